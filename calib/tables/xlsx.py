"""The cells of an .xlsx workbook, as the user sees them: values for formulas, and a reason where there is none."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils.cell import column_index_from_string, range_boundaries

from calib import limits
from calib.tables.cells import (
    MAX_ROWS,
    Area,
    Cell,
    SheetCells,
    date_cell,
    error_cell,
    number_cell,
    padded,
    sheet_source,
    text_cell,
    too_large,
    uncalculated_cell,
)
from calib.tables.stored_values import never_calculated

_CHUNK_BYTES, _OVERLAP_BYTES = 2**20, 500
"""A sheet's XML is searched in chunks, which overlap so that no tag is cut in two."""
_MARKUP = re.compile(
    rb"<(?:\w+:)?(?:(?P<formula>f)[ >/]|mergeCell ref=.(?P<merged>[A-Z]+\d+:[A-Z]+\d+)"
    rb"|row (?P<hidden>[^<>]*hidden=.(?:1|true)))"
)
_FAR_ROW = re.compile(rb'<row r="(\d{7,})"')
_FAR_LAST_CELL = re.compile(rb'<c r="([A-Z]{2,3})(\d+)"(?:[^<]|<(?!c |/row>))*</row>')


class XlsxBook:
    def __init__(self, data: bytes, path: Path) -> None:
        self._path, self._data = path, data
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._sheets = {sheet.title: sheet for sheet in self._open(data_only=True).worksheets}
        self.is_hidden = {name: sheet.sheet_state != "visible" for name, sheet in self._sheets.items()}

    def numbered_rows(self, name: str) -> Iterator[tuple[int, dict[int, Cell]]]:
        return self._rows(name, SheetCells(), has_formulas=False)

    def sheet(self, name: str) -> SheetCells:
        sheet = SheetCells(total_rows=list(self._total_rows(name)))
        has_formulas = self._read_markup(name, sheet)
        sheet.rows.update(self._rows(name, sheet, has_formulas=has_formulas))
        is_manual = bool(re.search(rb"calcMode=.manual|calcCompleted=.(0|false)", self._settings))
        # A program that writes formulas and cannot work them out asks Excel to do it on opening.
        if is_manual or re.search(rb"fullCalcOnLoad=.(1|true)", self._settings):
            for line, column in never_calculated(sheet, is_manual=is_manual):
                sheet.rows[line][column] = uncalculated_cell(sheet.formulas[line, column])
        return sheet

    def _open(self, *, data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    @cached_property
    def _settings(self) -> bytes:
        return b"".join(self._archive.read(name) for name in self._archive.namelist() if name.endswith("workbook.xml"))

    def _total_rows(self, name: str) -> Iterator[Area]:
        """Of the sheet's Excel tables."""
        folder, file = posixpath.split(self._sheets[name]._worksheet_path)
        links = f"{folder}/_rels/{file}.rels"
        if links not in self._archive.namelist():
            return
        for link in ElementTree.fromstring(self._archive.read(links)):
            if link.get("Type", "").endswith("/table"):
                part = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
                table = ElementTree.fromstring(self._archive.read(part))
                if count := int(table.get("totalsRowCount", 0)):
                    area = _area(table.attrib["ref"])
                    yield Area(area.lines[-count:], area.columns)

    def _read_markup(self, name: str, sheet: SheetCells) -> bool:
        """What openpyxl's streaming reader does not tell. Returns whether the sheet has formulas.

        This pass is fast, so it also refuses a sheet that is plainly too large.
        """
        has_formulas, tail = False, b""
        widths: dict[bytes, int] = {}
        with self._archive.open(self._sheets[name]._worksheet_path) as file:
            while chunk := file.read(_CHUNK_BYTES):
                text = tail + chunk
                for match in _MARKUP.finditer(text):
                    if match["formula"]:
                        has_formulas = True
                    elif match["merged"]:
                        sheet.merged.add(_area(match["merged"].decode()))
                    else:
                        sheet.hidden_lines.update(map(int, re.findall(rb"\br=.(\d+)", match["hidden"])))
                widths |= {line: column_index_from_string(last.decode()) for last, line in _FAR_LAST_CELL.findall(text)}
                last_line = max(map(int, _FAR_ROW.findall(text)), default=0)
                if last_line > MAX_ROWS or sum(widths.values()) > limits.MAX_CELLS:
                    raise too_large(sheet_source(self._path, name))
                tail = chunk[-_OVERLAP_BYTES:]
        return has_formulas

    def _rows(self, name: str, sheet: SheetCells, *, has_formulas: bool) -> Iterator[tuple[int, dict[int, Cell]]]:
        """Each row that holds anything, with its number. Formulas and padded numbers are entered in ``sheet``."""
        value_rows = _all_rows(self._sheets[name])
        formula_rows = _all_rows(self._formulas[name]) if has_formulas else repeat(())
        count = 0
        for line, (row, formulas) in enumerate(zip(value_rows, formula_rows, strict=False), 1):
            count += len(row)
            if count > limits.MAX_CELLS or line > MAX_ROWS:
                raise too_large(sheet_source(self._path, name))
            cells = {place: _value(cell) for place, cell in enumerate(row) if cell.value is not None}
            for place, cell in cells.items():
                if row[place].has_style and (text := padded(cell, row[place].number_format)):
                    sheet.padded[line, place] = text
            for place, formula in enumerate(formulas):
                if formula.data_type == "f":
                    sheet.formulas[line, place] = str(getattr(formula.value, "text", formula.value))
                    if row[place].value is None and row[place].data_type != "str":  # That type is an empty text.
                        cells[place] = uncalculated_cell(sheet.formulas[line, place])
            if filled := {place: cell for place, cell in sorted(cells.items()) if cell != ""}:
                yield line, filled


def _area(reference: str) -> Area:
    left, top, right, bottom = range_boundaries(reference)
    return Area(range(top, bottom + 1), range(left - 1, right))


def _all_rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state a size that would cut rows off.
    rows: Iterator[Any] = sheet.iter_rows()
    return rows


def _value(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return error_cell(value)
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return date_cell(str(value))
    return value if isinstance(value, bool) else number_cell(value, cell.number_format)
