"""A workbook of any format to rows and grids."""

import re
import warnings as python_warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Protocol

import numpy as np

from calib.errors import Diagnostics, StudyError, count_of, listed, suggestion
from calib.findings import Code, Finding
from calib.tables.archive import as_transitional, checked_archive, is_strict
from calib.tables.cells import MAX_ROWS, MERGED, Cell, Position, Rows, SheetCells, Unreadable, sheet_source, shown
from calib.tables.grid import HEADER_ROWS, TEXT, Grid, check_shape, folded, letter
from calib.tables.header import is_expected
from calib.tables.text import OLD_OFFICE

_MAX_MERGED_CELLS = 10 * MAX_ROWS


class _Book(Protocol):
    """What each format gives."""

    is_hidden: dict[str, bool]
    """For each sheet, by name."""

    def numbered_rows(self, name: str) -> Iterator[tuple[int, dict[int, Cell]]]:
        """Those that hold anything, without reading more than is asked for."""

    def sheet(self, name: str) -> SheetCells: ...


class WorkbookReader:
    """An .xlsx, .xls or .ods workbook, open for reading. Its content tells the format."""

    def __init__(self, data: bytes, path: Path) -> None:
        self.path, self._is_old = path, data.startswith(OLD_OFFICE)
        with self._reading():
            self._book = _opened(data, path)

    @property
    def names(self) -> list[str]:
        return list(self._book.is_hidden)

    def is_hidden(self, name: str) -> bool:
        return self._book.is_hidden[name]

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
            used = [sheet for sheet in self.names if not self.is_hidden(sheet) and any(self._book.numbered_rows(sheet))]
            fitting = [sheet for sheet in used if len(used) == 1 or self._has_header(sheet, expected)]
        if len(fitting) == 1:
            return fitting[0]
        if not used:
            raise StudyError(f"{self.path}: the workbook is empty. Put the table on a sheet that is not hidden.")
        names = listed((f'"{sheet}"' for sheet in used), "or")
        raise StudyError(f"{self.path}: there are several sheets. Give `sheet` (for `fit`: --sheet), one of {names}.")

    def source(self, name: str) -> str:
        return sheet_source(self.path, name)

    def rows(self, name: str, warnings: list[Finding]) -> Rows:
        return self._sheet(name, warnings).rows

    def each_row(self, name: str) -> Iterator[tuple[int, dict[int, Cell]]]:
        """The stored values of each row that holds anything, with its number, without keeping the sheet in memory."""
        rows = self._book.numbered_rows(name)
        while True:
            with self._reading():
                row = next(rows, None)
            if row is None:
                return
            yield row

    def grid(self, name: str, warnings: list[Finding]) -> Grid:
        sheet = self._sheet(name, warnings)
        rows, seen_as = sheet.rows, _padded_names(sheet)
        width = 1 + max((max(row) for row in rows.values()), default=0)
        check_shape(self.source(name), len(rows), width)
        texts, stored = np.empty((len(rows), width), dtype=TEXT), np.full((len(rows), width), np.nan)
        faults = {}
        for number, (line, row) in enumerate(rows.items()):
            for column, cell in row.items():
                texts[number, column] = seen_as.get((line, column)) or shown(cell)
                if isinstance(cell, Unreadable):
                    stored[number, column] = np.inf
                    faults[f"{letter(column)}{line}"] = cell.why
                elif not isinstance(cell, str | bool):
                    stored[number, column] = cell
        formulas = {f"{letter(column)}{line}": formula for (line, column), formula in sheet.formulas.items()}
        lines = np.array(list(rows))
        return Grid(self.source(name), self.path, texts, lines, stored=stored, faults=faults, formulas=formulas)

    def _sheet(self, name: str, warnings: list[Finding]) -> SheetCells:
        source = self.source(name)
        with self._reading():
            sheet = self._book.sheet(name)
            _merge(sheet, source)
        _remove_total_rows(sheet, Diagnostics(source, warnings=warnings))
        if hidden := sorted(sheet.hidden_lines & sheet.rows.keys()):
            message = (
                f"{source}: {count_of(len(hidden), 'hidden row')}, from row {hidden[0]} on, read like the "
                "others. To leave a row out, delete it."
            )
            warnings.append(Finding(Code.HIDDEN_ROWS, source, message))
        return sheet

    def _has_header(self, name: str, expected: Collection[str]) -> bool:
        names = {header.casefold() for header in expected}
        top = islice(self._book.numbered_rows(name), HEADER_ROWS)
        return any(is_expected(shown(cell), names) for _, row in top for cell in row.values())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with python_warnings.catch_warnings(action="ignore"):  # On styles and extensions, which hold no values.
                yield
        except (StudyError, MemoryError):
            raise
        except Exception as error:  # A damaged file fails in the zip reader, the XML parser or anywhere after them.
            message = f"this is not an .xlsx workbook, or it is damaged ({str(error)[:80]}). Save it again as .xlsx."
            if self._is_old:
                message = (
                    "this has a password, or is an old .xls workbook that is damaged. Save it as .xlsx, without one."
                )
            raise StudyError(f"{self.path}: {message}") from None


def _opened(data: bytes, path: Path) -> _Book:
    """Each format loads its own library."""
    if data.startswith(OLD_OFFICE):
        from calib.tables.xls import XlsBook

        return XlsBook(data)
    archive = checked_archive(data, path)
    if "content.xml" in archive.namelist():
        from calib.tables.ods import OdsBook

        return OdsBook(archive, path)
    from calib.tables.xlsx import XlsxBook

    return XlsxBook(as_transitional(archive) if is_strict(archive) else data, path)


def _merge(sheet: SheetCells, source: str) -> None:
    """A cell that spans several rows holds for each. One that spans columns cannot be taken for either."""
    count, rows = 0, sheet.rows
    for area in sheet.merged:
        left, *others = area.columns
        if (value := rows.get(area.lines[0], {}).get(left)) is None:
            continue
        count += len(area.lines) * len(area.columns)
        if count > _MAX_MERGED_CELLS:
            raise StudyError(f"{source}: too many cells are merged. Unmerge them.")
        for line in filter(rows.__contains__, area.lines):
            rows[line].update({left: value, **dict.fromkeys(others, MERGED)})


def _remove_total_rows(sheet: SheetCells, diagnostics: Diagnostics) -> None:
    """Cells beside an Excel table stay."""
    for area in sheet.total_rows:
        for line in filter(sheet.rows.__contains__, area.lines):
            sheet.rows[line] = {column: cell for column, cell in sheet.rows[line].items() if column not in area.columns}
            if not sheet.rows[line]:
                del sheet.rows[line]
            diagnostics.warn(Code.ROW_LEFT_OUT, f"row {line}", "left out, since it is the Total Row of an Excel table.")


def _padded_names(sheet: SheetCells) -> Mapping[Position, str]:
    """The padded numbers whose zeros matter: codes such as 007, and 1.10 in a column that has 1.1 too."""
    columns = {column for _, column in sheet.padded}
    plain = {
        (column, cell)
        for line, row in sheet.rows.items()
        for column in columns
        if (line, column) not in sheet.padded and isinstance(cell := row.get(column), float) and cell % 1
    }
    return {
        (line, column): text
        for (line, column), text in sheet.padded.items()
        if re.match("0[0-9]", text) or (column, float(text)) in plain
    }
