"""What a cell of a sheet may hold."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from calib import limits
from calib.errors import StudyError
from calib.tables.delimited import tidied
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
Position: TypeAlias = tuple[int, int]
"""A row from 1 and a column from 0."""

MERGED = Unreadable("", "this cell is merged with the one to its left. Unmerge them, and give each its own value.")


@dataclass(frozen=True)
class Area:
    lines: range
    columns: range


@dataclass(frozen=True)
class SheetCells:
    """A sheet as its file holds it, in any format."""

    rows: Rows = field(default_factory=dict)
    formulas: dict[Position, str] = field(default_factory=dict)
    padded: dict[Position, str] = field(default_factory=dict)
    """The numbers that are shown with zeros added, as 007 and 1.10 are."""
    merged: set[Area] = field(default_factory=set)
    hidden_lines: set[int] = field(default_factory=set)
    total_rows: list[Area] = field(default_factory=list)
    """The Total Row of each Excel table."""


def sheet_source(path: Path, name: str) -> str:
    return f'{path}, sheet "{name}"'


def too_large(source: str) -> StudyError:
    return StudyError(
        f"{source}: the sheet is beyond the limit of {MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells. Split it."
    )


def text_cell(text: str) -> Cell:
    if len(text) > MAX_CELL_LENGTH:
        return Unreadable(text[:40], f"the cell is longer than {MAX_CELL_LENGTH:,} characters. Shorten it.")
    return tidied(text).replace("_x000D_", "").strip()


def number_cell(number: float, number_format: str) -> Cell:
    if not math.isfinite(number):
        return Unreadable(str(number), f"{number} is not a finite number. Correct it.")
    # A percent sign in quotes or after a backslash is only a label.
    is_percentage = "%" in number_format and "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
    return Percentage(number) if is_percentage else number


def error_cell(error: str) -> Unreadable:
    return Unreadable(error, f"the cell holds the error {error}. Mend its formula, or type the value.")


def date_cell(moment: str) -> Unreadable:
    text = moment.removesuffix(" 00:00:00")
    why = f"Excel holds the date {text} here, perhaps made of a number. Format the cell as a number, and retype it."
    return Unreadable(text, why)


def uncalculated_cell(formula: str) -> Unreadable:
    why = "this formula has no stored value that was calculated. Open the workbook in Excel, recalculate (F9) and save."
    return Unreadable(formula[:60], why)


def padded(cell: Cell, number_format: str) -> str:
    """A number as a format such as 000 or 0.00 shows it; empty unless that only adds zeros."""
    if type(cell) not in (int, float) or not re.fullmatch(r"0+(\.0+)?", number_format):
        return ""
    text = f"{cell:0{len(number_format)}.{len(number_format.partition('.')[2])}f}"
    return text if float(text) == cell and text != shown(cell) else ""


def shown(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        return cell.text
    if isinstance(cell, Percentage):
        return f"{cell * 100:.15g}%"
    if isinstance(cell, bool):
        return str(cell).lower()
    return written(cell) if isinstance(cell, float) else str(cell)
