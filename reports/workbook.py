"""A document as a workbook: a summary, then one tidy table a sheet, the figures and the notes."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from reports.charts import Chart
from reports.copies import InputSheets
from reports.document import Column, Document, Equation, Table, Text
from reports.native import SIZE, chart_data, native_chart
from reports.new_workbook import new_workbook
from reports.seal import SEAL_SHEET, Seal, SealedTable, add_seals, sealed_rows
from reports.sheets import TALLEST_ROW, TONES, ReportWorkbook, add_table, write_table, write_text
from reports.signposts import INPUT_COLOUR, INPUT_TINT, guard_copies, invitation
from reports.symbols import Symbols, legible

MOST_ROWS = 1_048_575
"""Excel's limit, less the header."""
MOST_COLUMNS = 16_384

_STREAMED = 200_000
"""A sheet with more cells goes to disk row by row."""
_FIXED_NAMES = ("Summary", "Results", "Notes", "Figures", "Figure data", SEAL_SHEET, "History")
"""Excel keeps the last for itself."""
_ZIP64_CELLS = 20_000_000
"""With more, a sheet may pass the 4 GB that a plain zip file holds."""
_LONGEST_TITLE = 250
_LONGEST_STEM = 27
"""Excel allows 31 characters in the name of a sheet, and a number may follow."""
_SUMMARY_COLUMNS, _SUMMARY_COLUMN_WIDTH = 9, 13
_SUMMARY_CHARTS, _SUMMARY_TABLE_ROWS = 2, 6
"""The most that the summary shows."""
_FONT_SIZE, _LINE_SPACING = 11, 1.36
_CHART_ROWS, _CHART_COLUMNS = SIZE["height"] // 20 + 1, 10
"""The cells that a chart covers, with a gap. A row is 20 pixels high."""
_CHARTS_ACROSS, _CHARTS_DOWN = 2, 4
"""On a printed page."""
_LOOKS: dict[str, dict[str, Any]] = {
    "headline": {"bold": True, "font_size": 13},
    "good": {**TONES["meets"], "bold": True, "font_size": 13},
    "bad": {**TONES["below"], "font_size": 13},
    "warning": {**TONES["unclear"], "bold": False},
    "note": {"font_color": "#555C63"},
}


@dataclass(frozen=True)
class _Sheet:
    name: str
    about: str
    table: Table
    rows: range
    top: int = 0
    """The row of the header."""


def write_workbook(
    document: Document,
    results: Table,
    path: Path,
    *,
    reserved: Callable[[str], bool] = lambda name: False,
    add_sheets: Callable[[Any], None] | None = None,
    inputs: InputSheets | None = None,
) -> None:
    """``results`` has every row. No sheet of the report gets a ``reserved`` name.

    ``add_sheets`` receives the open xlsxwriter Workbook after the report's sheets, and may write in any order.
    If its sheets are the ``inputs``, the report points to them, and seals its own copies of them.
    """
    document = document.full()
    sheets = [*_split("Results", results.note, results), *_tables(document, reserved), *_notes(document)]
    with new_workbook(path) as workbook:
        book = ReportWorkbook(workbook, document.title, Symbols(document.symbols))
        workbook.set_properties({"title": legible(document.title)[:_LONGEST_TITLE]})
        on_summary = _add_report(book, document, sheets, inputs)
        if add_sheets is not None:
            add_sheets(workbook)
        if inputs is not None:
            add_seals(workbook, _guarded(book, [*on_summary, *sheets], inputs))
        if results.size * len(results.columns) > _ZIP64_CELLS:
            workbook.use_zip64()


def _add_report(
    book: ReportWorkbook, document: Document, sheets: Sequence[_Sheet], inputs: InputSheets | None
) -> list[_Sheet]:
    """Returns the tables that stand on the summary."""
    charts = list(document.charts().values())
    data, starts = chart_data(charts)
    contents = [(sheet.name, sheet.about) for sheet in sheets]
    if charts:
        contents += [("Figures", "The charts."), ("Figure data", "The numbers behind them.")]
    summary = book.sheet("Summary")
    row, on_summary = _summary(book, summary, document, inputs)
    for sheet in sheets:
        book.workbook.constant_memory = len(sheet.rows) * len(sheet.table.columns) > _STREAMED
        sources = inputs.copies(sheet.name, sheet.table).of_table if inputs else ()
        add_table(book, sheet.name, sheet.table, sheet.rows, sources)
    book.workbook.constant_memory = False
    for place, chart in enumerate(charts[:_SUMMARY_CHARTS]):
        summary.insert_chart(row, 0, native_chart(book, chart, place + 1, "Figure data", starts[place]))
        row += _CHART_ROWS
    if charts:
        _figures(book, charts, starts)
        add_table(book, "Figure data", data, range(data.size))
    _contents(book, summary, row, "Sheets", contents)
    if inputs is not None:
        _contents(book, summary, row + len(contents) + 2, "Sheets to edit", list(inputs.about.items()))
    return on_summary


def _guarded(book: ReportWorkbook, sheets: Sequence[_Sheet], inputs: InputSheets) -> Iterator[Seal]:
    """Marks the copies of inputs in each table, and gives their seal."""
    for sheet in sheets:
        copies = inputs.copies(sheet.name, sheet.table)
        if copies.by_column:
            guard_copies(book.workbook.get_worksheet_by_name(sheet.name), copies, sheet.top, len(sheet.rows))
            headers = book.headers(sheet.table)
            sealed = SealedTable(sheet.name, headers, len(sheet.rows), copies, shares_sheet=sheet.top > 0)
            yield Seal(sealed, sealed_rows(sheet.table, sheet.rows, copies))


def _split(name: str, about: str, table: Table) -> Iterator[_Sheet]:
    """At Excel's limits, into "Results", "Results 2" and so on."""
    parts = [
        (range(start, min(start + MOST_ROWS, table.size)), table.columns[first : first + MOST_COLUMNS])
        for first in range(0, len(table.columns), MOST_COLUMNS)
        for start in range(0, table.size, MOST_ROWS)
    ]
    for number, (rows, columns) in enumerate(parts, 1):
        span = f" Rows {rows.start + 1:,} to {rows.stop:,} of {table.size:,}." if len(parts) > 1 else ""
        part = Table(columns, table.title, verbatim=table.verbatim, copy_of=table.copy_of)
        yield _Sheet(f"{name} {number}" if number > 1 else name, about + span, part, rows)


def _tables(document: Document, reserved: Callable[[str], bool]) -> Iterator[_Sheet]:
    taken = {name.casefold() for name in _FIXED_NAMES}
    for section in document.sections:
        for table in (block for block in section.blocks if isinstance(block, Table) and block.size):
            name = _sheet_name(table.name or section.title or table.title, taken, reserved)
            taken.add(name.casefold())
            about = ": ".join(filter(None, (section.title, table.title))) or name
            yield from _split(name, f"{about}. {table.note}".strip(), replace(table, title=about))


def _sheet_name(title: str, taken: set[str], reserved: Callable[[str], bool]) -> str:
    """A name that Excel allows and that is not ``taken``, which is in folded case."""
    stem = re.sub(r"[\[\]:*?/\\'\s]+", " ", legible(title)).strip()
    if not stem or reserved(stem) or re.fullmatch(r"results( \d+)?", stem.casefold()):
        stem = f"Report {stem.lower() or 'table'}"
    # Excel counts a letter beyond the basic plane as two.
    stem = re.sub("[\U00010000-\U0010ffff]", "_", stem)
    if len(stem) > _LONGEST_STEM:
        whole_words = stem[: _LONGEST_STEM + 1].rpartition(" ")[0].strip(" ,")
        stem = whole_words or stem[:_LONGEST_STEM]
    names = (f"{stem} {number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name.casefold() not in taken)


def _notes(document: Document) -> Iterator[_Sheet]:
    """Every text and equation after the conclusion."""
    lines = [
        (section.title, f"{block.label}: {block.text}" if isinstance(block, Equation) else block.labelled)
        for section in document.sections
        for block in section.blocks
        if section.title and isinstance(block, Text | Equation)
    ]
    lines += [
        (f"Figure {number}", chart.note) for number, chart in enumerate(document.charts().values(), 1) if chart.note
    ]
    columns = [Column(header, [line[place] for line in lines]) for place, header in enumerate(("on", "text"))]
    yield from _split("Notes", "Warnings, formulas, method and sources.", Table(columns, verbatim=True))


def _paragraph(book: ReportWorkbook, sheet: Any, row: int, first: int, text: str, **look: Any) -> None:
    """Excel does not fit the height of merged cells, so it is estimated."""
    look = {"text_wrap": True, "valign": "top", **look}
    size = look.get("font_size", _FONT_SIZE)
    filled_share = 0.88 if look.get("bold") else 0.98
    line_length = (_SUMMARY_COLUMNS - first) * _SUMMARY_COLUMN_WIDTH * _FONT_SIZE / size * filled_share
    lines = max(math.ceil(len(text) / line_length), 1)
    sheet.set_row(row, min(_LINE_SPACING * size * lines + 3, TALLEST_ROW))
    sheet.merge_range(row, first, row, _SUMMARY_COLUMNS - 1, "", book.format(**look))
    book.typeset(sheet, row, first, text, **look)


def _summary(
    book: ReportWorkbook, sheet: Any, document: Document, inputs: InputSheets | None
) -> tuple[int, list[_Sheet]]:
    """The title, where to edit, and the conclusion. Returns the next free row, and the tables that it holds."""
    sheet.hide_gridlines(2)
    sheet.set_column(0, 60, _SUMMARY_COLUMN_WIDTH)
    _paragraph(book, sheet, 0, 0, document.title, bold=True, font_size=15)
    row, tables = 2, []
    if inputs is not None:
        _paragraph(book, sheet, 1, 0, invitation(list(inputs.about)), font_color=INPUT_COLOUR, bg_color=INPUT_TINT)
        row += 1
    opening = [block for section in document.sections if not section.title for block in section.blocks]
    opening += [
        Text(f"{section.title}: {block.text}", "headline")
        for section in document.sections
        for block in section.blocks
        if section.title and isinstance(block, Text) and block.tone == "headline"
    ]
    for block in opening:
        if isinstance(block, Text):
            _paragraph(book, sheet, row, 0, block.labelled, **_LOOKS.get(block.tone, {}))
            row += 1
        elif isinstance(block, Table) and block.size <= _SUMMARY_TABLE_ROWS and not block.title:
            sheet.set_row(row + 1, 34)
            write_table(book, sheet, row + 1, block, range(block.size))
            tables.append(_Sheet(sheet.name, "", block, range(block.size), row + 1))
            row += block.size + 2
            _paragraph(book, sheet, row, 0, block.note, **_LOOKS["note"])
            row += 2
    return row + 1, tables


def _contents(book: ReportWorkbook, sheet: Any, top: int, title: str, contents: Sequence[tuple[str, str]]) -> None:
    write_text(sheet, top, 0, title, book.format(bold=True, font_size=12))
    link = book.format(font_color=INPUT_COLOUR, underline=1, valign="top")
    for row, (name, about) in enumerate(contents, top + 1):
        sheet.merge_range(row, 0, row, 1, "", link)
        sheet.write_url(row, 0, f"internal:'{name}'!A1", link)
        write_text(sheet, row, 0, name, link)
        _paragraph(book, sheet, row, 2, about)


def _figures(book: ReportWorkbook, charts: Sequence[Chart], starts: Sequence[int]) -> None:
    sheet = book.sheet("Figures")
    sheet.hide_gridlines(2)
    for place, (chart, start) in enumerate(zip(charts, starts, strict=True)):
        down, across = divmod(place, _CHARTS_ACROSS)
        drawn = native_chart(book, chart, place + 1, "Figure data", start)
        sheet.insert_chart(down * _CHART_ROWS, across * _CHART_COLUMNS, drawn)
    rows = math.ceil(len(charts) / _CHARTS_ACROSS) * _CHART_ROWS
    page_rows = _CHARTS_DOWN * _CHART_ROWS
    sheet.set_h_pagebreaks(list(range(page_rows, rows, page_rows)))
    sheet.print_area(0, 0, rows - 1, _CHARTS_ACROSS * _CHART_COLUMNS - 1)
