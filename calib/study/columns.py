"""A table to an axis: what each column means."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, IntArray, floats
from calib.errors import Diagnostics, nearest
from calib.findings import Code
from calib.probability.specify import COMMON_KEYS
from calib.study.portfolio import Axis, Setting
from calib.tables.table import Table, as_typed, numbers, unit_in

TEXT_FIELDS = ("dist", "role", "unit", "label")
_USUAL_FIELDS = (*COMMON_KEYS, "lower", "upper", "period")


def table_axis(
    name: str,
    table: Table,
    constants: Collection[str],
    variables: Collection[str],
    truths: Collection[str],
    diagnostics: Diagnostics,
) -> Axis:
    """One case a row. An axis without a name is a DataFrame that stands for all the situations.

    ``truths`` are the constants whose cells may say yes or no.
    """
    inside = diagnostics.within(table.source)
    keys: dict[str, str] = {}
    carried = []
    for column in table.columns:
        key = _meaning(column, table, constants, variables)
        if key is None:
            carried.append(column)
            _warn_if_near(column, constants, variables, inside)
        elif keys.setdefault(key, column) != column:
            inside.error(f'column "{column}"', f'column "{keys[key]}" gives {key} too. Remove one.')
        elif key == "weight" and unit_in(column)[0] in (*constants, *variables):
            message = f"this column weighs the cases, but {column} is also a name in the study. Rename that name."
            inside.error(f'column "{column}"', message)
        elif (owner := key.partition(".")[0]) not in ("name", "weight", "target") and not column.startswith(owner):
            message = f"this is read as {key}, though its letter case differs. Rename it if that is not meant."
            inside.warn(Code.COLUMN_CASE, f'column "{column}"', message)
    size, columns = table.lines.size, dict(keys)
    weights = floats(np.ones(size))
    if column := keys.pop("weight", ""):
        given = np.nan_to_num(numbers(table, column, diagnostics), nan=1.0)
        weights = checked_weights(given, lambda row, message: inside.error(table.place(row, column), message))
    labels = {}
    if "name" in keys:
        names = table.texts(keys.pop("name"))
        labels[name or "name"] = names if names.dtype.kind == "f" else case_names(names, table.lines)
    else:
        labels[name or "row"] = np.arange(1, size + 1)
    for column in carried if name else [*keys.values(), *carried]:
        labels[f"{column} (column)" if column in labels else column] = as_typed(table, column)
    settings = {key: _setting(key, column, table, key in truths, diagnostics) for key, column in keys.items()}
    return Axis(name, weights, labels, settings, table, columns=columns)


def checked_weights(weights: FloatArray, error: Callable[[int, str], None]) -> FloatArray:
    for case in np.flatnonzero(weights < 0)[:10]:
        error(case, f"the weight {weights[case]:g} is negative. Give 0 or more.")
    if not weights.any():
        error(0, "all the weights are 0. Give some case a weight.")
    return weights / weights.max() if weights.min() >= 0 and weights.any() else np.ones(weights.size)


def case_names(names: NDArray[Any], lines: IntArray) -> NDArray[Any]:
    """A case without a name is called after its row."""
    names, blank = names.copy(), names == ""
    names[blank] = [f"row {line}" for line in lines[blank]]
    return names


def _meaning(column: str, table: Table, constants: Collection[str], variables: Collection[str]) -> str | None:
    """The key that a header names. Another letter case will do where only one name can be meant."""

    def match(word: str, names: Collection[str], taken: Collection[str] = ()) -> str | None:
        alike = [name for name in names if name.casefold() == word.casefold() and name not in taken]
        return word if word in names else alike[0] if len(alike) == 1 else None

    column = unit_in(column)[0]
    owner, dot, field = (part.strip() for part in column.partition("."))
    if dot:
        owner_name = match(owner, variables) or match(owner, ["target"])
        return owner_name and f"{owner_name}.{field.lower()}"
    if column in variables:
        return None
    if column in constants and column.casefold() == "weight":
        return column
    return match(column, ["name", "weight"]) or match(column, constants, [unit_in(each)[0] for each in table.columns])


def _warn_if_near(
    column: str, constants: Collection[str], variables: Collection[str], diagnostics: Diagnostics
) -> None:
    fields = [f"{variable}.{field}" for variable in variables for field in _USUAL_FIELDS]
    known = [*constants, *fields, "weight", "target.beta", "target.class", "target.period"]
    word = unit_in(column)[0]
    meant = f"{word}.mean" if word in variables else nearest(word, known, cutoff=0.75)
    # A short name before a unit or a remark, as in "k, kN", is far from the header as a whole.
    first = re.split(r"[^\w.]", word)[0]
    meant = meant or (f"{first}.mean" if first in variables else first if first in known else None)
    meant = "target.beta" if word.casefold() in ("target", "beta", "β", "beta_target", "beta_t") else meant
    if meant:
        message = f'this column sets nothing, and is only carried into the results. Did you mean "{meant}"?'
        diagnostics.warn(Code.UNUSED_COLUMN, f'column "{column}"', message)


def _setting(key: str, column: str, table: Table, truths: bool, diagnostics: Diagnostics) -> Setting:
    owner, _, field = key.partition(".")
    is_text = field not in ("", "beta", "period") if owner == "target" else field in TEXT_FIELDS
    cells = table.columns[column]
    if not is_text or cells.dtype.kind == "f":
        values = numbers(table, column, diagnostics, truths=truths)
        if "%" in (table.units.get(column), unit_in(column)[1]):
            values = _in_percent(values, field, column, table, diagnostics.within(table.source))
        return Setting.of_numbers(values, column)
    for row in np.flatnonzero(np.isinf(table.stored[column]))[:10] if column in table.stored else ():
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
    for row in np.flatnonzero(bare & (values > 0) & (values < 1))[:10]:
        message = f"under the unit %, this may be {values[row]:g}% or {100 * values[row]:g}%. Write it with its % sign."
        diagnostics.error(table.place(row, column), message)
    return np.where(bare, values / 100, values)
