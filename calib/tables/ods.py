"""The cells of an OpenDocument spreadsheet (.ods).

The XML is read here, because the libraries give an error cell as an empty one, and tell of no formula or hidden row.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

from calib import limits
from calib.tables.cells import (
    MAX_ROWS,
    Area,
    Cell,
    SheetCells,
    date_cell,
    error_cell,
    number_cell,
    sheet_source,
    text_cell,
    too_large,
    uncalculated_cell,
)

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")


class OdsBook:
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._sheets: dict[str, SheetCells] = {}
        self.is_hidden: dict[str, bool] = {}
        hidden_styles = set()
        reader = _SheetReader("")
        with archive.open("content.xml") as file:
            for event, element in iterparse(file, ("start", "end")):
                if event == "start" and element.tag == f"{_TABLE}table":
                    name = element.attrib[f"{_TABLE}name"]
                    reader = _SheetReader(sheet_source(path, name))
                    self._sheets[name] = reader.sheet
                    self.is_hidden[name] = element.get(f"{_TABLE}style-name") in hidden_styles
                elif event == "end" and element.tag == f"{_TABLE}table-row":
                    reader.add(element)
                    element.clear()
                elif event == "end" and element.tag == f"{_STYLE}style" and _hides(element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))

    def numbered_rows(self, name: str) -> Iterator[tuple[int, dict[int, Cell]]]:
        return iter(self._sheets[name].rows.items())

    def sheet(self, name: str) -> SheetCells:
        return self._sheets[name]


class _SheetReader:
    """One element stands for a run of equal rows or cells, and the empty ones run to the edge of the sheet."""

    def __init__(self, source: str) -> None:
        self.source, self.sheet = source, SheetCells()
        self._next_line, self._cell_count = 1, 0

    def add(self, row: Element) -> None:
        lines = range(self._next_line, self._next_line + _count(row, "rows-repeated"))
        self._next_line = lines.stop
        column = 0
        for element in row:
            columns = range(column, column + _count(element, "columns-repeated"))
            column = columns.stop
            if element.tag == f"{_TABLE}table-cell" and (value := _value(element)) != "":
                self._add_cells(element, value, Area(lines, columns))
        if lines.start in self.sheet.rows and row.get(f"{_TABLE}visibility", "visible") != "visible":
            self.sheet.hidden_lines.update(lines)

    def _add_cells(self, element: Element, value: Cell, area: Area) -> None:
        self._cell_count += len(area.lines) * len(area.columns)
        if self._cell_count > limits.MAX_CELLS or area.lines[-1] > MAX_ROWS or area.columns.stop > limits.MAX_COLUMNS:
            raise too_large(self.source)
        top, left = area.lines.start, area.columns.start
        height, width = _count(element, "rows-spanned"), _count(element, "columns-spanned")
        if height * width > 1:
            self.sheet.merged.add(Area(range(top, top + height), range(left, left + width)))
        formula, text = _formula(element), _text(element)
        is_padded = _is_padded(text, value)
        for line in area.lines:
            self.sheet.rows.setdefault(line, {}).update(dict.fromkeys(area.columns, value))
            positions = [(line, column) for column in area.columns]
            if formula:
                self.sheet.formulas.update(dict.fromkeys(positions, formula))
            if is_padded:
                self.sheet.padded.update(dict.fromkeys(positions, text))


def _is_padded(text: str, value: Cell) -> bool:
    """Whether a text is a number with zeros added, as 007 and 1.10 are."""
    return bool(re.fullmatch(r"0[0-9]+|[0-9]+\.[0-9]*0", text)) and float(text) == value


def _hides(style: Element) -> bool:
    return any(part.get(f"{_TABLE}display") == "false" for part in style)


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _formula(cell: Element) -> str:
    """As Excel writes it: =SUM(B2:B7) for of:=SUM([.B2:.B7])."""
    formula = cell.get(f"{_TABLE}formula", "").removeprefix("of:")
    return re.sub(r"\[\.|(?<=:)\.|\]", "", formula)


def _text(cell: Element) -> str:
    """Without the cell's comment."""
    return "\n".join(map(_inner_text, cell.findall(f"{_TEXT}p")))


def _inner_text(element: Element) -> str:
    own = " " if element.tag in _SPACES else element.text or ""
    return own + "".join(_inner_text(child) + (child.tail or "") for child in element)


def _value(cell: Element) -> Cell:
    kind, text, formula = cell.get(f"{_OFFICE}value-type"), _text(cell), _formula(cell)
    if cell.get(_LIBREOFFICE_TYPE) == "error" or (formula and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text)):
        return error_cell(text)
    if kind in ("float", "currency", "percentage"):
        return number_cell(float(cell.attrib[f"{_OFFICE}value"]), "0%" if kind == "percentage" else "")
    if kind in ("date", "time"):
        return date_cell(cell.get(f"{_OFFICE}date-value", text))
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if formula and kind is None and cell.find(f"{_TEXT}p") is None:
        return uncalculated_cell(formula)
    return text_cell(text or cell.get(f"{_OFFICE}string-value", ""))
