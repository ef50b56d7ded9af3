"""Rows of cells to sheets, with drop-downs and notes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from calib import limits
from calib.errors import StudyError
from calib.files.portable import Portable
from calib.files.table_copies import TableCopy
from calib.files.vocabulary import SECTION_NOTES, choices, meaning
from calib.files.workbook import layout
from calib.files.workbook.pages import Page, pages
from calib.files.workbook.values import NAME_LISTS, TEXT_KEYS, TRUTH_KEYS
from calib.tables.cells import MAX_CELL_LENGTH, MAX_ROWS, Cell
from calib.tables.numerals import written
from reports.new_workbook import new_workbook
from reports.signposts import INPUT_COLOUR

_SPARE_ROWS = 100
"""Empty rows that get the drop-downs too."""
_LINE_HEIGHT, _TALLEST_ROW = 15, 409
"""In points. The second is Excel's limit."""
_LONGEST_TITLE, _LONGEST_NOTE, _LONGEST_LIST = 32, 255, 255
"""Excel's limits, in characters, for the note on a cell and for its drop-down."""
_WIDTHS, _NOTE_WIDTHS = (9, 70), (30, 110)
"""The least and the most characters of a column."""
_NAME_WIDTH, _FORMULA_WIDTH = 14, 30
_MEASURED_ROWS = 100
"""Of a table, for the widths of its columns."""
_FORMULAS = ("formula", "g", "rules", "condition", "quantity", "detection")
_INSTRUCTIONS = (
    "Each sheet is a section of the study, and an empty one is not used. Select a header or a key to see what it "
    "means. A list runs on in the rows below its entry. A column whose header starts with # is not read."
)


class _Exact(float):
    """XlsxWriter formats a number with 16 digits, and a float needs up to 17."""

    def __format__(self, _: str) -> str:
        return written(self).upper()


def write_study(study: Portable, path: Path) -> None:
    with new_workbook(path) as workbook:
        add_study(workbook, study, template=True)


def add_study(workbook: Any, study: Portable, *, template: bool) -> None:
    """Add the sheets to an open XlsxWriter workbook. If the study does not fit, that is raised before any is added."""
    if alike := [sheet.name for sheet in workbook.worksheets() if layout.meant_sheet(sheet.name)]:
        study = replace(study, typed={**study.typed, layout.IGNORED: alike})
    study_pages = fitting_pages(study, template=template)
    writer = _Writer.of(workbook)
    for page in study_pages:
        writer.page(page, study)
    for name, table in study.tables.items():
        writer.table(name, table)


def fitting_pages(study: Portable, *, template: bool) -> list[Page]:
    """Raises if the study or one of its tables does not fit a workbook."""
    study_pages = pages(study, template=template)
    for table in study.tables.values():
        _check_fit(table)
    return study_pages


def _check_fit(table: TableCopy) -> None:
    if table.size >= MAX_ROWS - 1 or len(table.columns) > limits.MAX_COLUMNS:
        raise StudyError(f"{table.source}: the table is larger than a sheet of {MAX_ROWS:,} rows. Keep it as CSV.")
    if any(isinstance(cell, str) and len(cell) > MAX_CELL_LENGTH for cells in table.columns.values() for cell in cells):
        raise StudyError(f"{table.source}: a text is longer than the {MAX_CELL_LENGTH:,} characters of a cell. Cut it.")


@dataclass(frozen=True)
class _Writer:
    workbook: Any
    looks: dict[str, Any]

    @classmethod
    def of(cls, workbook: Any) -> "_Writer":
        top = {"valign": "top"}
        looks = {
            "header": {"bold": True, "bg_color": "#DDE6EE", "bottom": 1, "align": "left"},
            # As text, a formula that starts with a minus is not taken for one of Excel's, nor 6.10 for a number.
            "name": {**top, "bold": True, "num_format": "@"},
            "text": {**top, "num_format": "@", "text_wrap": True},
            "value": {**top, "align": "left", "text_wrap": True},
            "note": {**top, "font_color": "#555C63", "italic": True, "text_wrap": True},
        }
        return cls(workbook, {name: workbook.add_format(look) for name, look in looks.items()})

    def sheet(self, name: str, headers: Sequence[str], widths: Iterable[int], looks: Iterable[str]) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.set_tab_color(INPUT_COLOUR)
        sheet.freeze_panes(1, 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_header("&L&A")
        for column, (header, width, look) in enumerate(zip(headers, widths, looks, strict=True)):
            sheet.set_column(column, column, width, self.looks[look])
            sheet.write_string(0, column, header.strip(), self.looks["header"])
        return sheet

    def page(self, page: Page, study: Portable) -> None:
        is_pairs = layout.LAYOUTS.get(page.section) is layout.PAIRS
        widths = [_width(header, (row.get(header, "") for row in page.rows)) for header in page.headers]
        widths[0] = max(widths[0] + 2, _NAME_WIDTH)
        if is_pairs or page.headers[1] in _FORMULAS:
            widths[1] = max(widths[1], _FORMULA_WIDTH)
        looks = ["name", *(_look(header, page.section) for header in page.headers[1:])]
        sheet = self.sheet(page.name, page.headers, widths, looks)
        for line, row in enumerate(page.rows, 1):
            cells = [row.get(header) for header in page.headers]
            for column, cell in enumerate(cells):
                _write(sheet, line, column, cell)
            lines = max(map(_wrapped_lines, cells, widths))
            if lines > 1:
                sheet.set_row(line, min(_LINE_HEIGHT * lines, _TALLEST_ROW))
        if is_pairs:
            _guide_keys(sheet, page, study)
        about = _INSTRUCTIONS if page.section == "study" else SECTION_NOTES[page.section]
        _guide(sheet, (0, 0, 0, 0), page.name, about)
        if not is_pairs:
            _guide_columns(sheet, page, study)

    def table(self, name: str, table: TableCopy) -> None:
        widths = (_width(header, cells[:_MEASURED_ROWS]) for header, cells in table.columns.items())
        sheet = self.sheet(name, list(table.columns), widths, ["value"] * len(table.columns))
        for line, row in enumerate(table.rows(), 1):
            for column, cell in enumerate(row):
                _write(sheet, line, column, cell)


def _write(sheet: Any, line: int, column: int, cell: Cell | None) -> None:
    """By type, so that no text becomes a formula or a link."""
    if isinstance(cell, bool):
        sheet.write_boolean(line, column, cell)
    elif isinstance(cell, int | float):
        sheet.write_number(line, column, _Exact(cell))
    elif cell:
        sheet.write_string(line, column, cell)


def _wrapped_lines(cell: Cell | None, width: int) -> int:
    if not isinstance(cell, str):
        return 1
    return sum(max(math.ceil(len(line) / width), 1) for line in cell.split("\n"))


def _width(header: str, cells: Iterable[object]) -> int:
    longest = max((len(line) for cell in cells for line in str(cell or "").split("\n")), default=0)
    least, most = _NOTE_WIDTHS if header == layout.NOTE else _WIDTHS
    return min(max(longest + 2, len(header) + 3, least), most)


def _look(header: str, section: str) -> str:
    if header == layout.NOTE:
        return "note"
    is_text = section != "cases" and (header in TEXT_KEYS or header in NAME_LISTS or header in _FORMULAS)
    return "text" if is_text else "value"


def _choices(section: str, key: str, study: Portable) -> Sequence[str]:
    if key in ("variable", *layout.BETWEEN):
        return list(study.typed.get("variables", ()))
    return ("yes", "no") if key in TRUTH_KEYS else choices(section, key, study.typed.get("target", {}))


def _guide_keys(sheet: Any, page: Page, study: Portable) -> None:
    """On a sheet of keys and values, each row has its own note and drop-down."""
    for line, row in enumerate(page.rows, 1):
        if key := str(row.get("key", "")):
            note = meaning(page.section, key)
            _guide(sheet, (line, 0, line, 0), key, note)
            _guide(sheet, (line, 1, line, 1), key, note, _choices(page.section, key, study))


def _guide_columns(sheet: Any, page: Page, study: Portable) -> None:
    """A note on each header, and a drop-down in the cells below it."""
    for column, header in enumerate(page.headers):
        section, key = page.section, header
        if section == "cases" and "." in header:
            section, key = "variables", header.strip('"').rpartition(".")[2]
        if column:
            _guide(sheet, (0, column, 0, column), header, meaning(section, key))
        if section != "cases":
            _guide(sheet, (1, column, len(page.rows) + _SPARE_ROWS, column), "", "", _choices(section, key, study))


def _guide(sheet: Any, cells: tuple[int, int, int, int], title: str, note: str, options: Sequence[str] = ()) -> None:
    """A note that shows when a cell is selected, and a drop-down. Other values are allowed: calib judges them."""
    rule: dict[str, Any] = (
        {"input_title": title[:_LONGEST_TITLE], "input_message": note[:_LONGEST_NOTE]} if note else {}
    )
    if options and len(",".join(options)) <= _LONGEST_LIST and not any("," in option for option in options):
        rule |= {"validate": "list", "source": list(options), "show_error": False}
    if rule:
        sheet.data_validation(*cells, {"validate": "any", **rule})
