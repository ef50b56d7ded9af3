"""A sheet's rows as entries: a first cell that starts each, and lists that run on below it."""

from dataclasses import dataclass, field

from calib.errors import Diagnostics, count_of
from calib.files.workbook.layout import CASES, Layout
from calib.tables.cells import MERGED, Cell, Rows, Unreadable, shown
from calib.tables.grid import folded, letter

_NOTE_HEADERS = ("note", "notes", "comment", "comments", "remark", "remarks")


@dataclass(frozen=True)
class LocatedCell:
    cell: Cell
    line: int
    where: str
    """Such as 'sheet "variables", cell C4'."""


@dataclass(frozen=True)
class Entry:
    first: LocatedCell
    cells: dict[str, list[LocatedCell]] = field(default_factory=dict)
    """By header; only a list has more than one."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    name: str
    headers: dict[int, str]
    entries: list[Entry]
    notes: list[str]
    """Those that stand beside no entry."""

    def where(self, line: int, column: int) -> str:
        return f'sheet "{self.name}", cell {letter(column)}{line}'


@dataclass(frozen=True)
class _Header:
    line: int
    first_column: int
    """The one that starts an entry."""


def read_entries(name: str, rows: Rows, layout: Layout, diagnostics: Diagnostics) -> Sheet:
    sheet = Sheet(name, {}, [], [])
    header = _find_header(rows, layout)
    if header is None:
        if rows:
            message = f"the header is missing. Start with the row: {', '.join(layout.columns)}."
            diagnostics.error(f'sheet "{name}"', message)
        return sheet
    reader = _RowReader(sheet, header, layout, diagnostics)
    note_columns = reader.read_header(rows[header.line])
    for line, row in rows.items():
        if line < header.line:
            reader.check_title(line, row)
        elif line > header.line:
            reader.read_row(line, row, note_columns)
    return sheet


def _find_header(rows: Rows, layout: Layout) -> _Header | None:
    first_names = (layout.columns[0], *layout.other_names)
    for line, row in rows.items():
        for column, cell in row.items():
            if folded(shown(cell)) in first_names:
                return _Header(line, column)
    return None


@dataclass(frozen=True)
class _RowReader:
    """Fills a sheet, row by row."""

    sheet: Sheet
    header: _Header
    layout: Layout
    diagnostics: Diagnostics

    def check_title(self, line: int, row: dict[int, Cell]) -> None:
        count = sum(cell is not MERGED for cell in row.values())
        if count > 1:
            message = f"this row of {count_of(count, 'cell')} is above the header, where only a title may be. Move it."
            self.diagnostics.error(self.sheet.where(line, min(row)), message)

    def read_header(self, row: dict[int, Cell]) -> list[int]:
        """Returns the columns of notes."""
        note_columns = []
        holds_keys = self.layout is not CASES  # Those of cases are the user's names, which stay as typed.
        for column, cell in row.items():
            where, text = self.sheet.where(self.header.line, column), shown(cell)
            key, dot, rest = text.partition(".")
            name = f"{folded(key)}{dot}{rest}" if holds_keys else text
            if isinstance(cell, Unreadable):
                self.diagnostics.error(where, cell.why)
            elif text.startswith("#") or (holds_keys and name in _NOTE_HEADERS):
                note_columns.append(column)
            elif name in self.sheet.headers.values():
                self.diagnostics.error(where, f'"{text}" stands twice in the header. Remove or rename one.')
            elif column != self.header.first_column:
                self.sheet.headers[column] = name
        return note_columns

    def read_row(self, line: int, row: dict[int, Cell], note_columns: list[int]) -> None:
        located = {column: LocatedCell(cell, line, self.sheet.where(line, column)) for column, cell in row.items()}
        notes = [shown(located.pop(column).cell) for column in note_columns if column in located]
        entry = self._add_to_entry(line, located)
        (entry or self.sheet).notes.extend(filter(None, notes))

    def _add_to_entry(self, line: int, row: dict[int, LocatedCell]) -> Entry | None:
        """Start an entry with the row, or let the lists of the last one run on. None if it does neither."""
        sheet = self.sheet
        first = row.pop(self.header.first_column, None)
        for column in sorted(row.keys() - sheet.headers.keys()):
            message = 'this cell is under no header. Name its column; one whose name starts with "#" is not read.'
            self.diagnostics.error(row.pop(column).where, message)
        cells = {sheet.headers[column]: located for column, located in row.items()}
        if not self._runs_on(first, cells):
            if first is None:
                if cells:
                    message = f"this row has no {self.layout.columns[0]}. Give one, or clear the row."
                    self.diagnostics.error(sheet.where(line, self.header.first_column), message)
                return None
            sheet.entries.append(Entry(first))
        entry = sheet.entries[-1]
        for header, located in cells.items():
            entry.cells.setdefault(header, []).append(located)
        return entry

    def _runs_on(self, first: LocatedCell | None, cells: dict[str, LocatedCell]) -> bool:
        """Whether a row holds only items of lists, under no first cell or under that of the last entry again."""
        if not self.sheet.entries or not cells or not all(header in self.layout.lists for header in cells):
            return False
        return first is None or first.cell == self.sheet.entries[-1].first.cell
