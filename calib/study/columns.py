"""A table to an axis: what each column means."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, IntArray, floats
from calib.errors import MOST_REPEATS, Diagnostics, nearest
from calib.findings import Code
from calib.probability.specify import COMMON_KEYS
from calib.study.portfolio import Axis, Setting
from calib.study.variable_keys import TEXT_KEYS
from calib.tables.table import Table, as_typed, numbers, unit_in

_USUAL_KEYS = (*COMMON_KEYS, "lower", "upper", "period")
_WORDS_FOR_TARGET = ("target", "beta", "β", "beta_target", "beta_t")
_NEAR_HEADER = 0.75
"""How alike a header and a name must be, from 0 to 1, for one to count as a slip for the other."""


@dataclass(frozen=True)
class StudyNames:
    """The names that a header may refer to."""

    constants: Collection[str]
    variables: Collection[str]
    truths: Collection[str]
    """The constants whose cells may say yes or no."""


def table_axis(name: str, table: Table, names: StudyNames, diagnostics: Diagnostics) -> Axis:
    """One case a row. An axis without a name is a DataFrame that stands for all the situations."""
    in_table = diagnostics.within(table.source)
    columns, carried = _read_header(table, names, in_table)
    setting_columns = {key: column for key, column in columns.items() if key not in ("name", "weight")}
    weights = floats(np.ones(table.lines.size))
    if weight_column := columns.get("weight"):
        given = np.nan_to_num(numbers(table, weight_column, diagnostics), nan=1.0)
        weights = checked_weights(given, lambda row, message: in_table.error(table.place(row, weight_column), message))
    labels = {}
    if "name" in columns:
        cells = table.texts(columns["name"])
        labels[name or "name"] = cells if cells.dtype.kind == "f" else case_names(cells, table.lines)
    else:
        labels[name or "row"] = np.arange(1, table.lines.size + 1)
    label_columns = carried if name else [*setting_columns.values(), *carried]
    for column in label_columns:
        heading = f"{column} (column)" if column in labels else column
        labels[heading] = as_typed(table, column)
    settings = {
        key: _setting(key, column, table, key in names.truths, diagnostics) for key, column in setting_columns.items()
    }
    return Axis(name, weights, labels, settings, table, columns=columns)


def _read_header(table: Table, names: StudyNames, diagnostics: Diagnostics) -> tuple[dict[str, str], list[str]]:
    """The column that gives each key, and the columns that are only carried into the results."""
    columns: dict[str, str] = {}
    carried = []
    for column in table.columns:
        place = f'column "{column}"'
        key = _meaning(column, table, names)
        if key is None:
            carried.append(column)
            if meant := _meant(column, names):
                message = "this column sets nothing, and is only carried into the results."
                diagnostics.warn(Code.UNUSED_COLUMN, place, message, meant=meant)
            continue
        owner = key.partition(".")[0]
        if columns.setdefault(key, column) != column:
            diagnostics.error(place, f'column "{columns[key]}" gives {key} too. Remove one.')
        elif key == "weight" and unit_in(column)[0] in (*names.constants, *names.variables):
            message = f"this column weighs the cases, but {column} is also a name in the study. Rename that name."
            diagnostics.error(place, message)
        elif owner not in ("name", "weight", "target") and not column.startswith(owner):
            message = f"this is read as {key}, though its letter case differs. Rename it if that is not meant."
            diagnostics.warn(Code.COLUMN_CASE, place, message)
    return columns, carried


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


def _meant(column: str, names: StudyNames) -> str | None:
    """The key that a header which names none may have been meant for."""
    word = unit_in(column)[0]
    if word.casefold() in _WORDS_FOR_TARGET:
        return "target.beta"
    if word in names.variables:
        return f"{word}.mean"
    variable_keys = [f"{variable}.{key}" for variable in names.variables for key in _USUAL_KEYS]
    known = [*names.constants, *variable_keys, "weight", "target.beta", "target.class", "target.period"]
    if near := nearest(word, known, cutoff=_NEAR_HEADER):
        return near
    # A short name before a unit or a remark, as in "k, kN", is far from the header as a whole.
    first = re.split(r"[^\w.]", word)[0]
    if first in names.variables:
        return f"{first}.mean"
    return first if first in known else None


def _setting(key: str, column: str, table: Table, truths: bool, diagnostics: Diagnostics) -> Setting:
    owner, _, field = key.partition(".")
    is_text = field not in ("", "beta", "period") if owner == "target" else field in (*TEXT_KEYS, "truncate")
    cells = table.columns[column]
    if not is_text or cells.dtype.kind == "f":
        values = numbers(table, column, diagnostics, truths=truths)
        if "%" in (table.units.get(column), unit_in(column)[1]):
            values = _in_percent(values, field, column, table, diagnostics.within(table.source))
        return Setting.of_numbers(values, column)
    if column in table.stored:
        for row in np.flatnonzero(np.isinf(table.stored[column]))[:MOST_REPEATS]:
            diagnostics.within(table.source).error(table.place(row, column), table.faults[table.cell(row, column)])
    return Setting.of_values([cell or None for cell in cells.tolist()], column)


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
