"""What a cell of a sheet may hold."""

from dataclasses import dataclass
from typing import TypeAlias

from calib.tables.numerals import written

MAX_ROWS, MAX_CELL_LENGTH = 1_048_576, 32_767
"""Excel's own limits."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that shows something, and holds no value that can be used."""

    text: str
    why: str


class Percentage(float):
    """A number that is shown with a percent sign."""


Cell: TypeAlias = str | float | bool | Unreadable
Rows: TypeAlias = dict[int, dict[int, Cell]]
"""The cells that hold anything, by row from 1 and column from 0."""

MERGED = Unreadable("", "this cell is merged with the one to its left. Unmerge them, and give each its own value.")


def shown(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        return cell.text
    if isinstance(cell, Percentage):
        return f"{cell * 100:.15g}%"
    if isinstance(cell, bool):
        return str(cell).lower()
    return written(cell) if isinstance(cell, float) else str(cell)
