"""A sheet's rows as entries: a first cell that starts each, and lists that run on below it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from calib.errors import Diagnostics, count_of
from calib.files.workbook.layout import CASES, Layout
from calib.tables.grid import folded, letter
from calib.tables.sheets import MERGED, Cell, Rows, Unreadable, shown

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")


class Typed(NamedTuple):
    cell: Cell
    line: int
    where: str
    """Such as 'sheet "variables", cell C4'."""


@dataclass(frozen=True)
class Entry:
    first: Typed
    cells: dict[str, list[Typed]] = field(default_factory=dict)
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


def read_entries(name: str, rows: Rows, layout: Layout, diagnostics: Diagnostics) -> Sheet:
    sheet, title = Sheet(name, {}, [], []), layout.columns[0]
    firsts = (
        (line, column)
        for line, row in rows.items()
        for column, cell in row.items()
        if folded(shown(cell)) in (title, *layout.other_names)
    )
    head, first = next(firsts, (0, 0))
    if not head:
        if rows:
            diagnostics.error(
                f'sheet "{name}"', f"the header is missing. Start with the row: {', '.join(layout.columns)}."
            )
        return sheet
    remarks = _read_header(sheet, rows[head], head, first, layout, diagnostics)
    for line, row in rows.items():
        if line < head and (count := sum(cell is not MERGED for cell in row.values())) > 1:
            message = f"this row of {count_of(count, 'cell')} is above the header, where only a title may be. Move it."
            diagnostics.error(sheet.where(line, min(row)), message)
        elif line > head:
            typed = {column: Typed(cell, line, sheet.where(line, column)) for column, cell in row.items()}
            notes = [shown(typed.pop(column).cell) for column in remarks if column in typed]
            entry = _read_row(sheet, typed, first, layout, diagnostics) if typed else None
            (entry or sheet).notes.extend(filter(None, notes))
    return sheet


def _read_header(
    sheet: Sheet, row: dict[int, Cell], line: int, first: int, layout: Layout, diagnostics: Diagnostics
) -> list[int]:
    """Returns the columns of notes."""
    remarks = []
    for column, cell in row.items():
        text = shown(cell)
        start, dot, rest = text.partition(".")
        header = text if layout is CASES else f"{folded(start)}{dot}{rest}"
        if isinstance(cell, Unreadable):
            diagnostics.error(sheet.where(line, column), cell.why)
        elif text.startswith("#") or (header in _NOTES and layout is not CASES):
            remarks.append(column)
        elif header in sheet.headers.values():
            diagnostics.error(sheet.where(line, column), f'"{text}" stands twice in the header. Remove or rename one.')
        elif column != first:
            sheet.headers[column] = header
    return remarks


def _read_row(
    sheet: Sheet, row: dict[int, Typed], first: int, layout: Layout, diagnostics: Diagnostics
) -> Entry | None:
    start = row.pop(first, None)
    for column in sorted(row.keys() - sheet.headers.keys()):
        message = 'this cell is under no header. Name its column; one whose name starts with "#" is not read.'
        diagnostics.error(row.pop(column).where, message)
    cells = {sheet.headers[column]: typed for column, typed in row.items()}
    last = sheet.entries[-1] if sheet.entries else None
    runs_on = last is not None and bool(cells) and all(header in layout.lists for header in cells)
    if start is not None and not (runs_on and last and start.cell == last.first.cell):
        sheet.entries.append(Entry(start))
    elif not runs_on:
        if row:
            line = next(iter(row.values())).line
            diagnostics.error(
                sheet.where(line, first), f"this row has no {layout.columns[0]}. Give one, or clear the row."
            )
        return None
    for header, typed in cells.items():
        sheet.entries[-1].cells.setdefault(header, []).append(typed)
    return sheet.entries[-1]
