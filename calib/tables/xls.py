"""The cells of an .xls workbook. xlrd gives the values of formulas, and not their text."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from calib.tables.cells import Area, Cell, SheetCells, date_cell, error_cell, number_cell, padded, text_cell


class XlsBook:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.is_hidden = {sheet.name: bool(sheet.visibility) for sheet in self._book.sheets()}

    def numbered_rows(self, name: str) -> Iterator[tuple[int, dict[int, Cell]]]:
        return iter(self.sheet(name).rows.items())

    def sheet(self, name: str) -> SheetCells:
        stored = self._book.sheet_by_name(name)
        sheet = SheetCells(
            merged={Area(range(top + 1, end + 1), range(left, right)) for top, end, left, right in stored.merged_cells},
            hidden_lines={row + 1 for row, look in stored.rowinfo_map.items() if look.hidden},
        )
        for line, row in enumerate(stored.get_rows(), 1):
            for column, cell in enumerate(row):
                if (value := self._value(cell)) != "":
                    sheet.rows.setdefault(line, {})[column] = value
                    if text := padded(value, self._number_format(cell)):
                        sheet.padded[line, column] = text
        return sheet

    def _number_format(self, cell: Any) -> str:
        look = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        return str(look.format_str) if look else ""

    def _value(self, cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return date_cell(str(xlrd.xldate_as_datetime(cell.value, self._book.datemode)))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return number_cell(cell.value, self._number_format(cell))
        return text_cell(cell.value)
