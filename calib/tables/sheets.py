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
from typing import Any

import numpy as np
import openpyxl
from openpyxl.utils.cell import range_boundaries

from calib import limits
from calib.errors import StudyError, count_of, listed, suggestion
from calib.findings import Code, Finding
from calib.tables.cells import MAX_CELL_LENGTH, MAX_ROWS, MERGED, Cell, Percentage, Rows, Unreadable, shown
from calib.tables.delimited import tidied
from calib.tables.grid import HEADER_ROWS, TEXT, Grid, check_shape, folded, letter
from calib.tables.header import is_expected

_MAX_MERGED_CELLS = 10 * MAX_ROWS
_PROLOG_BYTES = 4096
"""The start of an XML file, where it declares its entities."""
_CHUNK_BYTES, _OVERLAP_BYTES = 2**20, 500
"""A sheet's XML is searched in chunks, which overlap so that no tag is cut in two."""
_MARKUP = re.compile(
    rb"<(?:\w+:)?(?:(?P<formula>f)[ >/]|mergeCell ref=.(?P<merged>[A-Z]+\d+:[A-Z]+\d+)"
    rb"|row (?P<hidden>[^<>]*hidden=.(?:1|true)))"
)


@dataclass(frozen=True)
class _Markup:
    """What openpyxl's streaming reader does not tell of a sheet."""

    has_formulas: bool
    merged_ranges: set[str]
    hidden_lines: list[int]


class WorkbookReader:
    """An .xlsx workbook, open for reading."""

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
            alike = [sheet for sheet in self.names if folded(sheet) == folded(name)]
            if name in alike:
                return name
            if len(alike) == 1:
                return alike[0]
            raise StudyError(f'{self.path}: there is no sheet "{name}". {suggestion(name, self.names)}')
        with self._reading():
            used = [sheet for sheet in self.names if not self.is_hidden(sheet) and any(self._cells(sheet))]
            fitting = [sheet for sheet in used if len(used) == 1 or self._has_header(sheet, expected)]
        if len(fitting) == 1:
            return fitting[0]
        if not used:
            raise StudyError(f"{self.path}: the workbook is empty. Put the table on a sheet that is not hidden.")
        names = listed((f'"{sheet}"' for sheet in used), "or")
        raise StudyError(f"{self.path}: there are several sheets. Give `sheet` (for `fit`: --sheet), one of {names}.")

    def source(self, name: str) -> str:
        return f'{self.path}, sheet "{name}"'

    def rows(self, name: str, warnings: list[Finding]) -> Rows:
        with self._reading():
            markup = self._markup(name)
            rows = dict(self._cells(name, has_formulas=markup.has_formulas))
            self._merge(name, rows, markup.merged_ranges)
        if hidden := [line for line in markup.hidden_lines if line in rows]:
            message = (
                f"{self.source(name)}: {count_of(len(hidden), 'hidden row')}, from row {hidden[0]} on, read like the "
                "others. To leave a row out, delete it."
            )
            warnings.append(Finding(Code.HIDDEN_ROWS, self.source(name), message))
        return rows

    def each_row(self, name: str) -> Iterator[tuple[int, dict[int, Cell]]]:
        """The stored values of each row that holds anything, with its number, without keeping the sheet in memory."""
        rows = self._cells(name)
        while True:
            with self._reading():
                row = next(rows, None)
            if row is None:
                return
            yield row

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
                    stored[number, column] = np.inf
                    faults[f"{letter(column)}{line}"] = cell.why
                elif not isinstance(cell, str | bool):
                    stored[number, column] = cell
        return Grid(self.source(name), self.path, texts, np.array(list(rows)), stored=stored, faults=faults)

    def _has_header(self, name: str, expected: Collection[str]) -> bool:
        names = {header.casefold() for header in expected}
        top = islice(self._cells(name), HEADER_ROWS)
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
        size = sum(part.file_size for part in parts)
        if size > limits.MAX_UNPACKED_BYTES:
            raise StudyError(
                f"{self.path}: the workbook unpacks to {limits.size_text(size)}, and the limit is "
                f"{limits.size_text(limits.MAX_UNPACKED_BYTES)}. Remove sheets, or save the table as CSV."
            )
        if "content.xml" in self._archive.namelist():
            raise StudyError(f"{self.path}: this is an OpenDocument file. Save it as .xlsx.")
        for part in (part for part in parts if part.filename.endswith((".xml", ".rels"))):
            with self._archive.open(part) as file:
                if b"<!DOCTYPE" in file.read(_PROLOG_BYTES):
                    raise ValueError("it declares XML entities, which no spreadsheet does")

    def _markup(self, name: str) -> _Markup:
        has_formulas, tail = False, b""
        merged: set[str] = set()
        hidden: set[int] = set()
        with self._archive.open(self._sheets[name]._worksheet_path) as file:
            while chunk := file.read(_CHUNK_BYTES):
                for match in _MARKUP.finditer(tail + chunk):
                    if match["formula"]:
                        has_formulas = True
                    elif match["merged"]:
                        merged.add(match["merged"].decode())
                    else:
                        hidden.update(map(int, re.findall(rb"\br=.(\d+)", match["hidden"])))
                tail = chunk[-_OVERLAP_BYTES:]
        return _Markup(has_formulas, merged, sorted(hidden))

    def _cells(self, name: str, *, has_formulas: bool = False) -> Iterator[tuple[int, dict[int, Cell]]]:
        """Each row that holds anything, with its number."""
        value_rows = _all_rows(self._sheets[name])
        formula_rows = _all_rows(self._formulas[name]) if has_formulas else repeat(())
        count = 0
        for line, (row, formulas) in enumerate(zip(value_rows, formula_rows, strict=False), 1):
            count += len(row)
            if count > limits.MAX_CELLS or line > MAX_ROWS:
                message = f"the sheet is beyond the limit of {MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells. Split it."
                raise StudyError(f"{self.source(name)}: {message}")
            cells = {place: _value(cell) for place, cell in enumerate(row) if cell.value is not None}
            for place, formula in enumerate(formulas):
                if formula.data_type == "f" and self._lacks_value(row[place]):
                    why = "this formula has no stored value. Open the workbook in Excel, recalculate it and save it."
                    cells[place] = Unreadable(str(formula.value)[:60], why)
            if filled := {place: cell for place, cell in sorted(cells.items()) if cell != ""}:
                yield line, filled

    def _lacks_value(self, formula_cell: Any) -> bool:
        if formula_cell.value is None:
            gives_empty_text: bool = formula_cell.data_type == "str"
            return not gives_empty_text
        return bool(formula_cell.value == 0 and self._never_calculated)

    def _merge(self, name: str, rows: Rows, ranges: set[str]) -> None:
        """A cell that spans several rows holds for each. One that spans columns cannot be taken for either."""
        count = 0
        for left, top, right, bottom in map(range_boundaries, ranges):
            if (value := rows.get(top, {}).get(left - 1)) is None:
                continue
            count += (bottom - top + 1) * (right - left + 1)
            if count > _MAX_MERGED_CELLS:
                raise StudyError(f"{self.source(name)}: too many cells are merged. Unmerge them.")
            for line in filter(rows.__contains__, range(top, bottom + 1)):
                rows[line].update({left - 1: value, **dict.fromkeys(range(left, right), MERGED)})


def _all_rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state a size that would cut rows off.
    rows: Iterator[Any] = sheet.iter_rows()
    return rows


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
