"""A table on a worksheet: real numbers, live formulas with their values stored, and text that stays text."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from reports.copies import Sources
from reports.document import Cell, Column, Table
from reports.signposts import BANNER_HEIGHT, add_banner
from reports.symbols import Symbols, legible

HEADER = {"bold": True, "bg_color": "#DDE6EE", "bottom": 1, "text_wrap": True}
TONES: dict[str, dict[str, Any]] = {
    "meets": {"font_color": "#14632F", "bg_color": "#DFF2E3"},
    "below": {"font_color": "#9C1C14", "bg_color": "#FBDDDA", "bold": True},
    "unclear": {"font_color": "#6E4800", "bg_color": "#FFF0C2", "bold": True},
}
_LONGEST_TEXT = 32_000
_WIDEST = 72
_FEW_COLUMNS = 10
"""In a wider table, long texts do not wrap."""
_CHUNK_ROWS = 4096
_MEASURED_ROWS = 500
"""For the widths of the columns and the heights of the rows."""
_SAMPLED_NUMBERS = 100
"""Of each chunk, for the number format."""
_PORTRAIT_WIDTH, _LANDSCAPE_WIDTH = 95, 190
"""The characters that are printed across a page."""
_WIDEST_FROZEN = 30
"""A first column that is narrower stays in view."""
_LONGEST_HEADING = 110
_LINE_HEIGHT = 15
_FILTER_BUTTON_INDENT = 2
TALLEST_ROW = 409
"""Excel's limit, in points."""
_SPECIFICATION = re.compile(r"(\+?)(,?)(?:\.(\d+))?([a-z%]?)")


@dataclass(frozen=True)
class _Formula:
    text: str
    """With # for the row."""
    arguments: list[int]
    """The places of the columns that it reads."""


@dataclass(frozen=True)
class _CellStyle:
    """How the cells of one column are written."""

    text_format: Any
    number_format: Any
    formula: _Formula | None


@dataclass(frozen=True)
class ReportWorkbook:
    """An open xlsxwriter Workbook, with what its sheets share."""

    workbook: Any
    title: str
    symbols: Symbols
    _formats: dict[str, Any] = field(default_factory=dict)

    def format(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]

    def sheet(self, name: str, heading: str = "", *, landscape: bool = False, pages_wide: int = 1) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.set_paper(9)  # A4
        sheet.set_margins(left=0.6, right=0.6, top=0.9)
        sheet.fit_to_pages(pages_wide, 0)
        if landscape:
            sheet.set_landscape()
        # The font's name keeps a title that starts with a digit from being read as part of the size.
        lines = (self.symbols.plain(text).replace("&", "&&") for text in (self.title, heading) if text)
        # Excel takes 255 characters. Cutting must not leave half of a doubled ampersand.
        sheet.set_header('&L&9&"-,Regular"' + "\n".join(line[:_LONGEST_HEADING].rstrip("&") for line in lines))
        sheet.set_footer("&L&9&A&R&9Page &P of &N")
        return sheet

    def typeset(self, sheet: Any, row: int, place: int, text: str, **properties: Any) -> None:
        """A text whose symbols have real subscripts."""
        pieces, look = list(self.symbols.pieces(text[:_LONGEST_TEXT])), self.format(**properties)
        if len(pieces) < 2:
            write_text(sheet, row, place, self.symbols.plain(text), look)
            return
        font = {key: value for key, value in properties.items() if key.startswith(("font", "bold"))}
        fonts = {False: self.format(**font), True: self.format(**font, font_script=2)}
        runs = [part for kind, piece in pieces for part in (fonts[kind == "subscript"], piece)]
        sheet.write_rich_string(row, place, *runs, look)

    def headers(self, table: Table) -> list[str]:
        """As a program reads them from the sheet."""
        if table.verbatim:
            return [as_written(column.header) for column in table.columns]
        return ["".join(piece for _, piece in self.symbols.pieces(column.header)) for column in table.columns]


def as_written(text: str) -> str:
    return legible(text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]} [cut short]")


def write_text(sheet: Any, row: int, place: int, text: str, look: Any = None) -> None:
    """Never a formula, a link or a number, whatever it looks like."""
    text = as_written(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for XML of its own, and would not escape it.
        looks = [look] if look else []
        sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:], *looks)
    elif text:
        sheet.write_string(row, place, text, look)
    else:
        sheet.write_blank(row, place, None, look)


def number_format(specification: str, numbers: Sequence[float]) -> str:
    """Excel's form of a Python format. Significant digits become the decimals that the column's numbers need."""
    match = _SPECIFICATION.fullmatch(specification)
    sign, comma, digits, kind = match.groups() if match else ("", "", None, "")
    decimals = int(digits or 0)
    if kind in ("g", ""):
        kind, decimals = _for_significant_digits(decimals or 6, numbers)
    if kind == "general":
        return "General"
    whole = "#,##0" if comma else "0"
    fraction = "." + "0" * decimals if decimals else ""
    plain = whole + fraction + {"e": "E+00", "%": "%"}.get(kind, "")
    return f"+{plain};-{plain};{plain}" if sign else plain


def _for_significant_digits(digits: int, numbers: Sequence[float]) -> tuple[str, int]:
    """The kind of format, "f", "e" or "general", and its decimals."""
    sizes = [abs(number) for number in numbers if number]
    if not sizes:
        return "f", 0
    suits_fixed_point = min(sizes) >= 1e-4 and max(sizes) < 1e10
    if suits_fixed_point:
        rounded = (float(f"{size:.{digits}g}") for size in sizes)
        fractions = (f"{size:.10f}".rstrip("0").partition(".")[2] for size in rounded)
        return "f", max(map(len, fractions))
    all_far_from_one = max(sizes) < 1e-2 or min(sizes) > 1e5
    return ("e", digits - 1) if all_far_from_one else ("general", 0)


def add_table(book: ReportWorkbook, name: str, table: Table, rows: range, sources: Sources = ()) -> None:
    """Some rows of a table on a sheet of their own, under a header in the first row.

    ``sources`` are the sheets that the table is a copy of, which a banner then names.
    """
    samples = [_sample(column, rows) for column in table.columns]
    widths = [_width(column, sample) for column, sample in zip(table.columns, samples, strict=True)]
    pages_wide = math.ceil(sum(widths) / _LANDSCAPE_WIDTH)
    sheet = book.sheet(name, table.title, landscape=sum(widths) > _PORTRAIT_WIDTH, pages_wide=pages_wide)
    for place, width in enumerate(widths):
        sheet.set_column(place, place, width)
    lines = max(
        math.ceil(len(column.header) / (width - 2)) for column, width in zip(table.columns, widths, strict=True)
    )
    height = _LINE_HEIGHT * (max(lines, 1) + 1)  # With a line for the filters' buttons.
    sheet.set_row(0, height + BANNER_HEIGHT if sources else height)
    if sources:
        add_banner(sheet, sources, widths)
    if len(widths) <= _FEW_COLUMNS and not book.workbook.constant_memory:
        _fit_rows(sheet, [sample for sample, width in zip(samples, widths, strict=True) if width == _WIDEST])
    write_table(book, sheet, 0, table, rows, header_at="bottom" if sources else "top")
    sheet.freeze_panes(1, 1 if widths[0] < _WIDEST_FROZEN else 0)
    sheet.autofilter(0, 0, len(rows), len(widths) - 1)
    sheet.repeat_rows(0)
    if pages_wide > 1:
        sheet.repeat_columns(0)


def _fit_rows(sheet: Any, wrapped_columns: Sequence[Sequence[Cell]]) -> None:
    """LibreOffice does not fit the rows to wrapped text."""
    for row, cells in enumerate(zip(*wrapped_columns, strict=True), 1):
        lines = max(len(textwrap.wrap(str(cell), _WIDEST - 6)) for cell in cells)
        sheet.set_row(row, min(_LINE_HEIGHT * max(lines, 1), TALLEST_ROW))


def write_table(book: ReportWorkbook, sheet: Any, top: int, table: Table, rows: range, header_at: str = "top") -> None:
    """Row by row, as a sheet that is streamed to disk needs. ``header_at`` is the header's place within its row."""
    styles = _write_header(book, sheet, top, table, rows, header_at=header_at)
    for row, cells in enumerate(rows_of(table.columns, rows), top + 1):
        _write_row(sheet, row, cells, styles)


def rows_of(columns: Sequence[Column], rows: range) -> Iterator[tuple[Cell, ...]]:
    """A chunk at a time, since a column may make its cells only when they are asked for."""
    for start in range(rows.start, rows.stop, _CHUNK_ROWS):
        chunk = slice(start, min(start + _CHUNK_ROWS, rows.stop))
        yield from zip(*(column.cells[chunk] for column in columns), strict=True)


def _write_header(
    book: ReportWorkbook, sheet: Any, top: int, table: Table, rows: range, *, header_at: str
) -> list[_CellStyle]:
    """Returns the style of the cells below each header."""
    styles = []
    for place, column in enumerate(table.columns):
        numbers = _telling_numbers(column, rows)
        align = {"align": "right"} if numbers else {"align": "left", "indent": 1}
        header = {**HEADER, **align, "valign": header_at}
        if numbers and header_at == "bottom":
            header["indent"] = _FILTER_BUTTON_INDENT
        if table.verbatim:
            write_text(sheet, top, place, column.header, book.format(**header))
        else:
            book.typeset(sheet, top, place, column.header, **header)
        wraps = len(table.columns) <= _FEW_COLUMNS and _width(column, _sample(column, rows)) == _WIDEST
        for_text = book.format(valign="top", text_wrap=wraps, **align)
        for_numbers = book.format(valign="top", align="right", num_format=number_format(column.format, numbers))
        styles.append(_CellStyle(for_text, for_numbers, _formula(column, table)))
        if column.verdicts and rows:
            for verdict, tone in TONES.items():
                rule = {"type": "cell", "criteria": "==", "value": f'"{verdict}"', "format": book.format(**tone)}
                sheet.conditional_format(top + 1, place, top + len(rows), place, rule)
    return styles


def _write_row(sheet: Any, row: int, cells: Sequence[Cell], styles: Sequence[_CellStyle]) -> None:
    for place, cell in enumerate(cells):
        if not _exists(cell):
            continue
        style = styles[place]
        look = style.text_format if isinstance(cell, str | bool) else style.number_format
        if style.formula and all(_exists(cells[argument]) for argument in style.formula.arguments):
            sheet.write_formula(row, place, style.formula.text.replace("#", str(row + 1)), look, cell)
        elif isinstance(cell, str):
            write_text(sheet, row, place, cell, look)
        elif isinstance(cell, bool):
            sheet.write_boolean(row, place, cell, look)
        else:
            sheet.write_number(row, place, cell, look)


def _sample(column: Column, rows: range) -> Sequence[Cell]:
    return column.cells[rows.start : min(rows.stop, rows.start + _MEASURED_ROWS)]


def _telling_numbers(column: Column, rows: range) -> list[float]:
    """Some of the numbers, and those that a format is likeliest to hide: the extremes, and one with decimals."""
    telling: list[float] = []
    for start in range(rows.start, rows.stop, _CHUNK_ROWS):
        cells = column.cells[start : min(start + _CHUNK_ROWS, rows.stop)]
        numbers = [cell for cell in cells if isinstance(cell, float | int) and not isinstance(cell, bool)]
        sizes = sorted({abs(number) for number in numbers if math.isfinite(number)})
        evenly_spaced = sizes[:: len(sizes) // _SAMPLED_NUMBERS + 1]
        with_decimals = [size for size in sizes if size % 1]
        telling += [*sizes[:2], *evenly_spaced, *sizes[-1:], *with_decimals[:1]]
        if telling and column.format.endswith(("f", "e", "d", "%")):
            break
    return telling


def _exists(cell: Cell) -> bool:
    return math.isfinite(cell) if isinstance(cell, float) else cell is not None and cell != ""


def _formula(column: Column, table: Table) -> _Formula | None:
    """None unless the table has all its arguments."""
    places = {id(other): place for place, other in enumerate(table.columns)}
    if column.live is None or not all(id(argument) in places for argument in column.live.arguments):
        return None
    arguments = [places[id(argument)] for argument in column.live.arguments]
    references = (f"{xl_col_to_name(place)}#" for place in arguments)
    return _Formula("=" + column.live.template.format(*references), arguments)


def _width(column: Column, sample: Sequence[Cell]) -> int:
    """Room for the longest word of the header beside the filter's button, and for the cells."""
    word = max(map(len, column.header.split()), default=0)
    start_of_header = min(len(column.header), 12)
    cells = max((_cell_width(column, cell) for cell in sample), default=0)
    return min(max(word + 4, start_of_header + 3, cells + 3), _WIDEST)


def _cell_width(column: Column, cell: Cell) -> int:
    further_decimals = 4 if isinstance(cell, float) else 0  # Those of the column's other numbers.
    return len(column.shown(cell)) + further_decimals
