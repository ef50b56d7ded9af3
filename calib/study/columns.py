"""A table to an axis: what each column means."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, IntArray, floats
from calib.errors import MOST_REPEATS, Diagnostics, StudyError, mistyped
from calib.findings import Code
from calib.study.near_headers import StudyNames, is_physical_weight, meant_key
from calib.study.portfolio import Axis, Setting
from calib.study.schema import to_formula
from calib.study.variable_keys import TEXT_KEYS
from calib.tables.names import as_label, find_column
from calib.tables.table import Table, as_typed, numbers, unit_in

_CARRIED = "this column sets nothing, and is only carried into the results."


@dataclass(frozen=True)
class CaseTable:
    """A table of situations, as a study names it."""

    table: Table
    headers: Mapping[str, str]
    """The header that `columns` gives to each name."""


def table_axis(name: str, source: CaseTable, names: StudyNames, diagnostics: Diagnostics) -> Axis:
    """One case a row. An axis without a name is a DataFrame that stands for all the situations."""
    table = source.table
    in_table = diagnostics.within(table.source)
    renamed = _renamed(source, names, f"situations.{name}.columns", diagnostics)
    columns, carried = _read_header(table, renamed, names, in_table)
    setting_columns = {key: column for key, column in columns.items() if key not in ("name", "weight")}
    weights = floats(np.ones(table.lines.size))
    if weight_column := columns.get("weight"):
        given = np.nan_to_num(numbers(table, weight_column, diagnostics), nan=1.0)
        weights = checked_weights(given, lambda row, message: in_table.error(table.place(row, weight_column), message))
    labels = {}
    if "name" in columns:
        cells = table.texts(columns["name"])
        labels[name or "name"] = cells if cells.dtype.kind == "f" else case_names(cells, table.lines)
        if name in carried and np.array_equal(cells, table.texts(name)):  # An index that is called as its axis.
            carried.remove(name)
    else:
        labels[name or "row"] = np.arange(1, table.lines.size + 1)
    label_columns = carried if name else [*setting_columns.values(), *carried]
    for column in label_columns:
        heading = f"{column} (column)" if column in labels else column
        labels[heading] = as_label(table, column) if column in carried else as_typed(table, column)
    settings = {key: _setting(key, column, table, names, diagnostics) for key, column in setting_columns.items()}
    return Axis(name, weights, labels, settings, table, columns=columns, carried=tuple(carried))


def _renamed(source: CaseTable, names: StudyNames, place: str, diagnostics: Diagnostics) -> dict[str, str]:
    """The column that `columns` gives to each key."""
    columns: dict[str, str] = {}
    for name, header in source.headers.items():
        try:
            column = find_column(source.table, header)
        except StudyError as error:
            diagnostics.error(f"{place}.{name}", str(error))
            continue
        key = _meaning(name, source.table, names)
        if key is None:
            meant = f"{name}.mean" if name in names.variables else mistyped(name, names.constants)
            message = f'the study has no constant or key "{name}", so the column "{column}" sets nothing.'
            diagnostics.warn(Code.UNUSED_COLUMN, f"{place}.{name}", message, meant=meant)
        elif columns.setdefault(key, column) != column:
            diagnostics.error(f"{place}.{name}", f'column "{columns[key]}" gives {key} too. Remove one.')
    return columns


def _read_header(
    table: Table, renamed: Mapping[str, str], names: StudyNames, diagnostics: Diagnostics
) -> tuple[dict[str, str], list[str]]:
    """The column that gives each key, and the columns that are only carried into the results."""
    columns = dict(renamed)
    carried = []
    for column in (column for column in table.columns if column not in renamed.values()):
        place = f'column "{column}"'
        key = _meaning(column, table, names)
        is_also_a_name = unit_in(column)[0] in (*names.constants, *names.variables)
        if key is None or (key == "weight" and not is_also_a_name and is_physical_weight(column, table)):
            carried.append(column)
            _warn_of_carried(column, table, names, diagnostics)
            continue
        owner = key.partition(".")[0]
        if columns.setdefault(key, column) != column:
            diagnostics.error(place, f'column "{columns[key]}" gives {key} too. Remove one.')
        elif key == "weight" and is_also_a_name:
            message = f"this column weighs the cases, but {column} is also a name in the study. Rename that name."
            diagnostics.error(place, message)
        elif owner not in ("name", "weight", "target") and not column.startswith(owner):
            message = f"this is read as {key}, though its letter case differs. Rename it if that is not meant."
            diagnostics.warn(Code.COLUMN_CASE, place, message)
    return columns, carried


def _warn_of_carried(column: str, table: Table, names: StudyNames, diagnostics: Diagnostics) -> None:
    place, meant = f'column "{column}"', meant_key(column, table, names)
    if meant in (None, "weight") and is_physical_weight(column, table):
        message = (
            "a mass or a force is no statistical weight, so this column is only carried into the results. "
            f'To weigh the cases by it, add columns = {{ weight = "{column}" }} beside `file`; else rename it.'
        )
        diagnostics.warn(Code.UNUSED_COLUMN, place, message)
    elif meant:
        diagnostics.warn(Code.UNUSED_COLUMN, place, _CARRIED, meant=meant)


def checked_weights(weights: FloatArray, error: Callable[[int, str], None]) -> FloatArray:
    for case in np.flatnonzero(weights < 0)[:MOST_REPEATS]:
        error(case, f"the weight {weights[case]:g} is negative. Give 0 or more.")
    if not weights.any():
        error(0, "all the weights are 0. Give some case a weight.")
    usable = weights.min() >= 0 and weights.any()
    return weights / weights.max() if usable else np.ones(weights.size)


def case_names(names: NDArray[Any], lines: IntArray) -> NDArray[Any]:
    """A case without a name is called after its row."""
    names, blank = names.copy(), names == ""
    names[blank] = [f"row {line}" for line in lines[blank]]
    return names


def _meaning(column: str, table: Table, names: StudyNames) -> str | None:
    """The key that a header names."""
    word = unit_in(column)[0]
    owner, dot, key = (piece.strip() for piece in word.partition("."))
    if dot:
        owner_name = _match(owner, names.variables) or _match(owner, ["target"])
        return f"{owner_name}.{key.lower()}" if owner_name else None
    if word in names.variables:
        return None
    if word in names.constants and word.casefold() == "weight":
        return word
    headers = [unit_in(header)[0] for header in table.columns]
    return _match(word, ["name", "weight"]) or _match(word, names.constants, taken=headers)


def _match(word: str, names: Collection[str], taken: Collection[str] = ()) -> str | None:
    """Another letter case will do where only one name can be meant."""
    if word in names:
        return word
    alike = [name for name in names if name.casefold() == word.casefold() and name not in taken]
    return alike[0] if len(alike) == 1 else None


def _setting(key: str, column: str, table: Table, names: StudyNames, diagnostics: Diagnostics) -> Setting:
    owner, _, field = key.partition(".")
    is_text = field not in ("", "beta", "period") if owner == "target" else field in (*TEXT_KEYS, "truncate")
    cells = table.columns[column]
    if not is_text or cells.dtype.kind == "f":
        named = {} if owner == "target" else _named_cells(cells, set(names.defined) - {key})
        plain = table.emptied(column, named) if named else table
        values = numbers(plain, column, diagnostics, truths=key in names.truths)
        if "%" in (table.units.get(column), unit_in(column)[1]):
            values = _in_percent(values, field, column, table, diagnostics.within(table.source))
        return _with_names(Setting.of_numbers(values, column), named)
    if column in table.stored:
        for row in np.flatnonzero(np.isinf(table.stored[column]))[:MOST_REPEATS]:
            diagnostics.within(table.source).error(table.place(row, column), table.faults[table.cell(row, column)])
    return Setting.of_values([cell or None for cell in cells.tolist()], column)


def _named_cells(cells: NDArray[Any], names: Collection[str]) -> dict[int, str]:
    """The cells that name a constant or a factor, by row."""
    if cells.dtype.kind == "f" or not names:
        return {}
    rows = np.flatnonzero(cells >= "A")  # Digits and signs sort before the letters.
    return {row: cell for row, cell in zip(rows.tolist(), cells[rows].tolist(), strict=True) if cell in names}


def _with_names(setting: Setting, named: Mapping[int, str]) -> Setting:
    if not named:
        return setting
    places = {name: place for place, name in enumerate(dict.fromkeys(named.values()))}
    codes = setting.codes.copy()
    codes[list(named)] = [places[name] for name in named.values()]
    return replace(setting, codes=codes, options=tuple(map(to_formula, places)))


def _in_percent(values: FloatArray, field: str, column: str, table: Table, diagnostics: Diagnostics) -> FloatArray:
    """A column whose unit is %. Only of a CoV or a fractile is it known that the study wants a fraction."""
    bare = ~np.isnan(values) & ~np.strings.endswith(table.columns[column].astype(np.dtypes.StringDType()), "%")
    if field not in ("cov", "fractile"):
        for row in np.flatnonzero(bare)[:1]:
            message = f"a unit is only a label, so {values[row]:g} is not divided by 100. For that, add a % sign."
            diagnostics.warn(Code.PERCENT_UNIT, table.place(row, column), message)
        return values
    for row in np.flatnonzero(bare & (values > 0) & (values < 1))[:MOST_REPEATS]:
        message = f"under the unit %, this may be {values[row]:g}% or {100 * values[row]:g}%. Write it with its % sign."
        diagnostics.error(table.place(row, column), message)
    return np.where(bare, values / 100, values)
