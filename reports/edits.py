"""Which copies of inputs differ from their seal.

Sorting, filtering and formatting are no edits. Nor is adding or removing rows and columns among results.
"""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from reports.copies import Sources
from reports.document import Cell
from reports.seal import DIGITS, Seal, SealedTable

SheetRow: TypeAlias = tuple[int, Mapping[int, Cell]]
"""The number of a row from 1, and the cells that hold anything, by column from 0."""

_TOLERANCE = 10.0 ** (2 - DIGITS)
_SORTING_DIGITS = 8
"""Rows are looked up by so many digits. The few that are then rounded apart are found by the slow search."""
_HEADER_ROWS = 1000
"""The header is looked for among so many."""
_UNSEEN = re.compile(r"_x[0-9A-Fa-f]{4}_|x005F_|[\s\u200b\u200e\u200f\u2060\ufeff]")
"""Spaces, and the escapes of the file format, on which programs disagree."""


@dataclass(frozen=True)
class Edit:
    line: int
    column: int
    before: Cell
    after: Cell
    sources: Sources
    is_removal: bool = False
    """Whether the row or the column that starts with ``before`` is gone. It was written at this place."""


@dataclass(frozen=True)
class _Row:
    line: int
    cells: Sequence[Cell]


def edits(seal: Seal, sheet_rows: Iterable[SheetRow]) -> Iterator[Edit]:
    """The sheet is read once, and only its rows that differ are kept."""
    table, rows = seal.table, iter(sheet_rows)
    of_table, sealed_places = table.copies.of_table, list(table.copies.by_column)
    top, columns = _find_header(table.headers, rows)
    if of_table and (lost := [place for place in sealed_places if place not in columns]):
        yield Edit(top, lost[0], table.headers[lost[0]], None, of_table, is_removal=True)
        return
    places = [place for place in sealed_places if place in columns]
    if not places:
        return
    kept = [sealed_places.index(place) for place in places]
    written = {line: [cells[index] for index in kept] for line, cells in enumerate(seal.rows, top + 1)}
    moved = []
    for line, cells in rows:
        if table.shares_sheet and line > top + table.size:
            break
        if of_table:
            added = sorted(cells.keys() - columns.values())
            yield from (Edit(line, column, None, cells[column], of_table) for column in added)
        row = [cells.get(columns[place]) for place in places]
        if line in written and not _differences(written[line], row):
            del written[line]
        elif any(cell is not None for cell in row):
            moved.append(_Row(line, row))
    missing = [_Row(line, cells) for line, cells in written.items()]
    yield from _changes(table, {place: columns[place] for place in places}, *_without_equals(missing, moved))


def _find_header(headers: Sequence[str], rows: Iterator[SheetRow]) -> tuple[int, dict[int, int]]:
    """The line of the first row that has most of the headers, and the column in which each of them stands."""
    wanted = [_plain(header) for header in headers]
    for line, cells in islice(rows, _HEADER_ROWS):
        by_text = defaultdict(list)
        for column, cell in cells.items():
            by_text[_plain(str(cell))].append(column)
        columns = {place: by_text[text].pop(0) for place, text in enumerate(wanted) if by_text[text]}
        if 2 * len(columns) >= sum(map(bool, wanted)):
            # A column without a header stands to the left of the next.
            for place in reversed(range(len(wanted))):
                if not wanted[place] and columns.get(place + 1):
                    columns[place] = columns[place + 1] - 1
            return line, columns
    return 1, {}


def _without_equals(missing: Sequence[_Row], moved: Sequence[_Row]) -> tuple[list[_Row], list[_Row]]:
    """Both lists, less the rows that have only changed their place."""
    by_key = defaultdict(list)
    for row in missing:
        by_key[_key(row)].append(row)
    changed = []
    for row in moved:
        alike = by_key[_key(row)]
        if alike and not _differences(alike[-1].cells, row.cells):
            alike.pop()
        else:
            changed.append(row)
    return [row for alike in by_key.values() for row in alike], changed


def _changes(
    table: SealedTable, columns: Mapping[int, int], missing: list[_Row], changed: list[_Row]
) -> Iterator[Edit]:
    """Each changed row is held against the missing one that is most like it."""
    copies, places = table.copies, list(columns)
    for row in changed:
        if not missing:
            if copies.of_table:
                first = _differences([None] * len(places), row.cells)[0]
                yield Edit(row.line, columns[places[first]], None, row.cells[first], copies.of_table)
            continue
        original = _most_alike(row, missing)
        missing.remove(original)
        for index in _differences(original.cells, row.cells):
            place = places[index]
            if sources := copies.by_row.get(str(original.cells[0])) or copies.by_column[place]:
                yield Edit(row.line, columns[place], original.cells[index], row.cells[index], sources)
    if copies.of_table:
        yield from (Edit(row.line, 0, row.cells[0], None, copies.of_table, is_removal=True) for row in missing)


def _most_alike(row: _Row, others: Sequence[_Row]) -> _Row:
    return min(others, key=lambda other: (len(_differences(other.cells, row.cells)), other.line != row.line))


def _differences(before: Sequence[Cell], after: Sequence[Cell]) -> list[int]:
    return [index for index, pair in enumerate(zip(before, after, strict=True)) if not is_same(*pair)]


def is_same(one: Cell, other: Cell) -> bool:
    """But for what saving changes: the last digits, and spaces. A number is the same as its text."""
    if one == other:
        return True
    first, second = _comparable(one), _comparable(other)
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_TOLERANCE)
    return first == second


def _key(row: _Row) -> tuple[str, ...]:
    values = map(_comparable, row.cells)
    return tuple(value if isinstance(value, str) else f"{value:.{_SORTING_DIGITS}g}" for value in values)


def _comparable(cell: Cell) -> str | float:
    if cell is None:
        return ""
    try:
        number = float(cell)
    except ValueError:
        return _plain(str(cell))
    return number if math.isfinite(number) else str(cell)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", _UNSEEN.sub("", text))
