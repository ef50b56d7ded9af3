"""A workbook's sheets to cells, as the user sees them: values for formulas, and a reason where there is none."""

import datetime
import io
import math
import re
import warnings as python_warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, repeat
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import openpyxl
from openpyxl.utils.cell import range_boundaries

from calib import limits
from calib.errors import StudyError, count_of, listed, suggestion
from calib.findings import Code, Finding
from calib.tables.delimited import tidied
from calib.tables.grid import TEXT, TOP, Grid, check_shape, folded, is_expected, letter
from calib.tables.numerals import written

MAX_ROWS, MAX_CELL_LENGTH = 1_048_576, 32_767
"""Excel's own limits."""
_MARKUP = re.compile(
    rb"<(?:\w+:)?(?:(?P<formula>f)[ >/]|mergeCell ref=.(?P<merged>[A-Z]+\d+:[A-Z]+\d+)"
    rb"|row (?P<hidden>[^<>]*hidden=.(?:1|true)))"
)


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


class Book:
    def __init__(self, data: bytes, path: Path) -> None:
        self.path, self._data = path, data
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            self._check_archive()
            self._values = self._open(data_only=True)
            self._sheets = {sheet.title: sheet for sheet in self._values.worksheets}

    @property
    def names(self) -> list[str]:
        return list(self._sheets)

    def is_hidden(self, name: str) -> bool:
        return bool(self._sheets[name].sheet_state != "visible")

    def choose(self, name: str | None, expected: Collection[str] = ()) -> str:
        """The sheet with this name; or without a name, the only one in use, or with an ``expected`` header."""
        if name is not None:
            alike = [each for each in self.names if folded(each) == folded(name)]
            if name in alike or len(alike) == 1:
                return name if name in alike else alike[0]
            raise StudyError(f'{self.path}: there is no sheet "{name}". {suggestion(name, self.names)}')
        with self._reading():
            used = [each for each in self.names if not self.is_hidden(each) and any(self._cells(each, False))]
            fitting = [each for each in used if len(used) == 1 or self._has_header(each, expected)]
        if len(fitting) == 1:
            return fitting[0]
        if not used:
            raise StudyError(f"{self.path}: the workbook is empty. Put the table on a sheet that is not hidden.")
        names = listed((f'"{each}"' for each in used), "or")
        raise StudyError(f"{self.path}: there are several sheets. Give `sheet` (for `fit`: --sheet), one of {names}.")

    def source(self, name: str) -> str:
        return f'{self.path}, sheet "{name}"'

    def rows(self, name: str, warnings: list[Finding]) -> Rows:
        with self._reading():
            has_formulas, merged, hidden = self._markup(name)
            rows = dict(self._cells(name, has_formulas))
            self._merge(name, rows, merged)
        if hidden := [line for line in hidden if line in rows]:
            message = (
                f"{self.source(name)}: {count_of(len(hidden), 'hidden row')}, from row {hidden[0]} on, read like the "
                "others. To leave a row out, delete it."
            )
            warnings.append(Finding(Code.HIDDEN_ROWS, self.source(name), message))
        return rows

    def grid(self, name: str, warnings: list[Finding]) -> Grid:
        rows = self.rows(name, warnings)
        width = 1 + max((max(row) for row in rows.values()), default=0)
        check_shape(self.source(name), len(rows), width)
        texts, stored = np.empty((len(rows), width), dtype=TEXT), np.full((len(rows), width), np.nan)
        faults = {}
        for number, (line, row) in enumerate(rows.items()):
            for column, cell in row.items():
                texts[number, column] = shown(cell)
                if isinstance(cell, Unreadable):
                    stored[number, column], faults[f"{letter(column)}{line}"] = np.inf, cell.why
                elif not isinstance(cell, str | bool):
                    stored[number, column] = cell
        return Grid(self.source(name), self.path, texts, np.array(list(rows)), stored=stored, faults=faults)

    def _has_header(self, name: str, expected: Collection[str]) -> bool:
        names = {each.casefold() for each in expected}
        top = islice(self._cells(name, False), TOP)
        return any(is_expected(shown(cell), names) for _, row in top for cell in row.values())

    def _open(self, *, data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    @cached_property
    def _never_calculated(self) -> bool:
        """A program that writes formulas and cannot work them out stores 0, and asks Excel to do it on opening."""
        parts = (name for name in self._archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb"fullCalcOnLoad=.(1|true)", self._archive.read(name)) for name in parts)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with python_warnings.catch_warnings(action="ignore"):  # On styles and extensions, which hold no values.
                yield
        except (StudyError, MemoryError):
            raise
        except Exception as error:  # A damaged file fails in the zip reader, the XML parser or anywhere after them.
            message = f"this is not an .xlsx workbook, or it is damaged ({str(error)[:80]}). Save it again as .xlsx."
            raise StudyError(f"{self.path}: {message}") from None

    def _check_archive(self) -> None:
        parts = self._archive.infolist()
        # The zip reader stops at the size that a part declares, so a false one gains nothing.
        if (size := sum(part.file_size for part in parts)) > limits.MAX_UNPACKED_BYTES:
            raise StudyError(
                f"{self.path}: the workbook unpacks to {limits.size(size)}, and the limit is "
                f"{limits.size(limits.MAX_UNPACKED_BYTES)}. Remove sheets, or save the table as CSV."
            )
        if "content.xml" in self._archive.namelist():
            raise StudyError(f"{self.path}: this is an OpenDocument file. Save it as .xlsx.")
        for part in (part for part in parts if part.filename.endswith((".xml", ".rels"))):
            with self._archive.open(part) as file:
                if b"<!DOCTYPE" in file.read(4096):
                    raise ValueError("it declares XML entities, which no spreadsheet does")

    def _markup(self, name: str) -> tuple[bool, set[str], list[int]]:
        """What openpyxl's streaming reader does not tell: any formulas, the merged ranges and the hidden rows."""
        has_formulas, merged, hidden, tail = False, set[str](), set[int](), b""
        with self._archive.open(self._sheets[name]._worksheet_path) as file:
            while chunk := file.read(2**20):
                for match in _MARKUP.finditer(tail + chunk):
                    has_formulas |= bool(match["formula"])
                    merged.update([match["merged"].decode()] if match["merged"] else ())
                    hidden.update(map(int, re.findall(rb"\br=.(\d+)", match["hidden"] or b"")))
                tail = chunk[-500:]
        return has_formulas, merged, sorted(hidden)

    def _cells(self, name: str, has_formulas: bool) -> Iterator[tuple[int, dict[int, Cell]]]:
        sheets = [self._sheets[name], *([self._formulas[name]] if has_formulas else ())]
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs state a size that would cut rows off.
        typed = sheets[1].iter_rows() if has_formulas else repeat(())
        count = 0
        for line, (row, formulas) in enumerate(zip(sheets[0].iter_rows(), typed, strict=False), 1):
            if (count := count + len(row)) > limits.MAX_CELLS or line > MAX_ROWS:
                message = f"the sheet is beyond the limit of {MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells. Split it."
                raise StudyError(f"{self.source(name)}: {message}")
            cells = {place: _value(cell) for place, cell in enumerate(row) if cell.value is not None}
            for place in (place for place, cell in enumerate(formulas) if cell.data_type == "f"):
                value, is_text = row[place].value, row[place].data_type == "str"
                if (value is None and not is_text) or (value == 0 and self._never_calculated):
                    why = "this formula has no stored value. Open the workbook in Excel, recalculate it and save it."
                    cells[place] = Unreadable(str(formulas[place].value)[:60], why)
            if cells := {place: cell for place, cell in sorted(cells.items()) if cell != ""}:
                yield line, cells

    def _merge(self, name: str, rows: Rows, ranges: set[str]) -> None:
        """A cell that spans several rows holds for each. One that spans columns cannot be taken for either."""
        count = 0
        for left, top, right, bottom in map(range_boundaries, ranges):
            if (value := rows.get(top, {}).get(left - 1)) is None:
                continue
            if (count := count + (bottom - top + 1) * (right - left + 1)) > 10 * MAX_ROWS:
                raise StudyError(f"{self.source(name)}: too many cells are merged. Unmerge them.")
            for line in filter(rows.__contains__, range(top, bottom + 1)):
                rows[line].update({left - 1: value, **dict.fromkeys(range(left, right), MERGED)})


def _value(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(value, f"the cell holds the error {value}. Mend its formula, or type the value.")
    if isinstance(value, str):
        if len(value) > MAX_CELL_LENGTH:
            return Unreadable(value[:40], f"the cell is longer than {MAX_CELL_LENGTH:,} characters. Shorten it.")
        return tidied(value).replace("_x000D_", "").strip()
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        text = str(value).removesuffix(" 00:00:00")
        why = f"Excel holds the date {text} here, perhaps made of a number. Format the cell as a number, and retype it."
        return Unreadable(text, why)
    if isinstance(value, bool):
        return value
    if not math.isfinite(value):
        return Unreadable(str(value), f"{value} is not a finite number. Correct it.")
    # A percent sign in quotes or after a backslash is only a label.
    is_percentage = "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    number: float = Percentage(value) if is_percentage else value
    return number
