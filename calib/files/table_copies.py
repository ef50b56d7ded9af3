"""A table as it was understood, to be written with nothing left to guess."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from calib.study.columns import case_names
from calib.study.portfolio import Axis
from calib.tables.names import as_label
from calib.tables.numerals import readings
from calib.tables.table import Table, parsed_column, unit_in

Value: TypeAlias = float | str | None


@dataclass(frozen=True)
class TableCopy:
    source: str
    columns: dict[str, list[Value]]
    units: dict[str, str]

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def keys(self) -> dict[str, str]:
        """What its entry must say beside `sheet`. Names such as 1,10 would put the decimal mark in doubt."""
        texts = (cell for cells in self.columns.values() for cell in cells if isinstance(cell, str))
        return {"decimal": "."} if any("," in text and readings(text) for text in texts) else {}

    def only(self, rows: list[int]) -> "TableCopy":
        return replace(self, columns={name: [cells[row] for row in rows] for name, cells in self.columns.items()})

    def rows(self) -> Iterator[tuple[Value, ...]]:
        """Below the header."""
        if self.units.keys() & self.columns.keys():
            units = map(self.units.get, self.columns)
            yield tuple(f"[{unit}]" if unit else None for unit in units)
        yield from zip(*self.columns.values(), strict=True)


def copy_of(table: Table, axis: Axis | None, names: Collection[str] = ()) -> TableCopy:
    """For an axis: without the rows that `--set` did not choose, and the columns that it replaced.

    ``names`` are further columns that hold names, and stay as they were typed.
    """
    carried = axis.carried if axis else ()
    texts = {*names, *(column for column in carried if as_label(table, column).dtype.kind != "f")}
    columns = {name: _cells(table, name, as_text=name in texts) for name in table.columns}
    if axis is None or axis.table is None:
        return TableCopy(table.source, columns, dict(table.units))
    if (name := axis.columns.get("name")) and table.columns[name].dtype.kind != "f":
        columns[name] = case_names(table.texts(name), table.lines).tolist()
    for replaced in set(axis.columns.values()) - set(kept_columns(axis).values()):
        del columns[replaced]
    if axis.size < table.lines.size:
        columns = _chosen_case(columns, axis, row=int(np.searchsorted(table.lines, axis.table.lines[0])))
    # A row with no cell at all would not be read again.
    has_empty_row = any(all(cell is None for cell in row) for row in zip(*columns.values(), strict=True))
    if not columns or has_empty_row:
        weight = axis.columns.get("weight", "weight")
        columns[weight] = [1.0 if cell is None else cell for cell in columns.get(weight, [None] * axis.size)]
    return TableCopy(table.source, columns, dict(table.units))


def kept_columns(axis: Axis) -> dict[str, str]:
    """The column of each key that `--set` has left as it was. A case that it chose has no weight."""
    kept = {"name", *axis.settings} if axis.left_out else {"name", "weight", *axis.settings}
    return {key: column for key, column in axis.columns.items() if key in kept}


def _chosen_case(columns: dict[str, list[Value]], axis: Axis, row: int) -> dict[str, list[Value]]:
    """One row. If it has no name, its number becomes one."""
    chosen = {name: cells[row : row + 1] for name, cells in columns.items()}
    return chosen if "name" in axis.columns else {"name": [str(row + 1)], **chosen}


def _number_cell(number: float) -> Value:
    if math.isnan(number):
        return None
    return number if math.isfinite(number) else str(number)


def _cells(table: Table, name: str, *, as_text: bool) -> list[Value]:
    values, texts = parsed_column(table, name), table.columns[name].tolist()
    if table.columns[name].dtype.kind == "f":
        return list(map(_number_cell, values.tolist()))
    if as_text:
        return [text or None for text in texts]
    in_percent = "%" in (table.units.get(name), unit_in(name)[1])

    def cell(text: str, value: float) -> Value:
        if math.isinf(value):
            return text
        if in_percent and text.endswith("%"):  # Under that unit, a bare number means something else.
            return f"{value * 100:.15g}%"
        if not text:
            return None
        is_code = re.fullmatch("0[0-9]+|[0-9]{16,}", text)
        return text if is_code else value

    return list(map(cell, texts, values.tolist()))
