"""A table as it was understood, to be written with nothing left to guess."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from calib.study.columns import case_names
from calib.study.portfolio import Axis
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

    def only(self, rows: list[int]) -> "TableCopy":
        return replace(self, columns={name: [cells[row] for row in rows] for name, cells in self.columns.items()})

    def rows(self) -> Iterator[tuple[Value, ...]]:
        """Below the header."""
        if self.units.keys() & self.columns.keys():
            units = map(self.units.get, self.columns)
            yield tuple(f"[{unit}]" if unit else None for unit in units)
        yield from zip(*self.columns.values(), strict=True)


def copy_of(table: Table, axis: Axis | None) -> TableCopy:
    """For an axis: without the rows that `--set` did not choose, and the columns that it replaced."""
    columns = {name: _cells(table, name) for name in table.columns}
    if axis is None or axis.table is None:
        return TableCopy(table.source, columns, dict(table.units))
    if (name := axis.columns.get("name")) and table.columns[name].dtype.kind != "f":
        columns[name] = case_names(table.texts(name), table.lines).tolist()
    for key in axis.columns.keys() - {"name", "weight", *axis.settings}:
        del columns[axis.columns[key]]
    if axis.size < table.lines.size:
        columns = _chosen_case(columns, axis, row=int(np.searchsorted(table.lines, axis.table.lines[0])))
    # A row with no cell at all would not be read again.
    has_empty_row = any(all(cell is None for cell in row) for row in zip(*columns.values(), strict=True))
    if not columns or has_empty_row:
        weight = axis.columns.get("weight", "weight")
        columns[weight] = [1.0 if cell is None else cell for cell in columns.get(weight, [None] * axis.size)]
    return TableCopy(table.source, columns, dict(table.units))


def _chosen_case(columns: dict[str, list[Value]], axis: Axis, row: int) -> dict[str, list[Value]]:
    """One row, without its weight. If it has no name, its number becomes one."""
    chosen = {name: cells[row : row + 1] for name, cells in columns.items() if name != axis.columns.get("weight")}
    return chosen if "name" in axis.columns else {"name": [str(row + 1)], **chosen}


def _number_cell(number: float) -> Value:
    if math.isnan(number):
        return None
    return number if math.isfinite(number) else str(number)


def _cells(table: Table, name: str) -> list[Value]:
    values, texts = parsed_column(table, name), table.columns[name].tolist()
    if table.columns[name].dtype.kind == "f":
        return list(map(_number_cell, values.tolist()))
    if np.isinf(values).any():
        return [text or None for text in texts]
    in_percent = "%" in (table.units.get(name), unit_in(name)[1])

    def cell(text: str, value: float) -> Value:
        if in_percent and text.endswith("%"):  # Under that unit, a bare number means something else.
            return f"{value * 100:.15g}%"
        if not text:
            return None
        is_code = re.fullmatch("0[0-9]+|[0-9]{16,}", text)
        return text if is_code else value

    return list(map(cell, texts, values.tolist()))
