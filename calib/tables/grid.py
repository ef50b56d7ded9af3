"""Cells to a table: which row is the header, and what the rows around it are."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib import limits
from calib.arrays import FloatArray, IntArray
from calib.errors import Diagnostics, StudyError, count_of
from calib.findings import Code, Finding
from calib.tables.numerals import only_mark, readings
from calib.tables.table import SHOWN, Table, unit_in

TEXT = np.dtypes.StringDType()
TOP = 50
"""The rows among which the header stands."""
_UNIT = (
    r"(?:[kMGmcdµμ]?(?:N|Pa|m|g|s|Hz|J|W)|[kM]?N ?[mc]?m|MPA|KN|KNm|t|tf|kgf|lbf?|lbs|kips?|[kp]si|[kp]sf|[kp]lf|pcf"
    r"|ft|in|bar|rad|deg|°C?|K|h|min|d|days?|a|yrs?|years?|cycles|%|‰)(?:\^?-?[234]|[²³⁴])?"
)
_UNITS = re.compile(rf"(?:1/)?{_UNIT}(?: ?[/·*.-] ?{_UNIT})*")
_NO_VALUE = re.compile(r"n[./]?[ad]\.?|nan|null|none|missing|unknown|tbd|error|empty|blank|\?+|[<>≤≥].*", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|std|st\.? ?dev|standard deviation"
    r"|summe|gesamt|mittelwert|totaal|gemiddelde|moyenne|somme)[.:]?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows of a file or a sheet that hold anything."""

    source: str
    path: Path | None
    texts: NDArray[Any]
    """As (row, column), trimmed."""
    lines: IntArray
    lengths: IntArray | None = None
    """In CSV, the cells that each row was written with."""
    delimiter: str = ""
    """In CSV; empty where no line has one."""
    stored: FloatArray | None = None
    """In a sheet: as ``Table.stored``."""
    faults: Mapping[str, str] = field(default_factory=dict)


def folded(name: str) -> str:
    """A sheet's or a key's name, whatever its case and its spaces."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def letter(column: int) -> str:
    """A for 0, and AA for 26."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def check_shape(source: str, rows: int, columns: int) -> None:
    for count, most, what in (
        (rows - TOP, limits.MAX_SITUATIONS, "rows"),
        (columns, limits.MAX_COLUMNS, "columns"),
        (rows * columns, limits.MAX_CELLS, "cells"),
    ):
        if count > most:
            raise StudyError(f"{source}: the table has more than the limit of {most:,} {what}. Split it.")


def is_expected(header: str, names: Collection[str]) -> bool:
    """``names`` are in folded case."""
    name = unit_in(header)[0].casefold()
    return header.casefold() in names or name in names or name.partition(".")[0].strip() in names


def is_unit(text: str) -> bool:
    if inner := re.fullmatch(r"\[(.*)\]|\((.*)\)", text):
        unit = (inner[1] or inner[2] or "").strip()
        return unit == "1" or not (readings(unit) or _NO_VALUE.fullmatch(unit))
    return bool(_UNITS.fullmatch(text))


def table_of(grid: Grid, warnings: list[Finding], decimal: str | None, expected: Collection[str]) -> Table:
    diagnostics = Diagnostics(grid.source, warnings=warnings)
    top = grid.texts[:TOP].tolist()
    head = _header_row(top, {name.casefold() for name in expected}) if top else 0
    has_units = head + 1 < len(top) and _is_units_row(top[head], top[head + 1], top[head + 2 :])
    if not has_units and head + 2 < len(top) and {*top[head + 1]} <= {"", "-"} and top[head + 1].count("-") > 1:
        diagnostics.warn(
            Code.ROW_LEFT_OUT, f"row {grid.lines[head + 1]}", "this holds only dashes, and is taken for a row of units."
        )
        has_units = True
    start = head + 1 + has_units
    if start >= len(grid.texts):
        raise StudyError(
            f"{grid.source}: the table has no rows. Put names in the first row, and one case in each next."
        )
    header = [" ".join(cell.split()) for cell in top[head]]
    if all(readings(name) for name in header if name):
        diagnostics.error(f"row {grid.lines[head]}", "the header holds only numbers. Add a row of names above it.")
    _check_lengths(grid, header, start, diagnostics)
    diagnostics.raise_errors()
    places = _places(grid, header, head, start, diagnostics)
    diagnostics.raise_errors()
    _warn_of_other_rows(grid, head, start, diagnostics)
    columns = {name: grid.texts[start:, place] for name, place in places.items()}
    units = {name: top[head + 1][place].strip("[]() ") for name, place in places.items() if has_units}
    units = {name: unit for name, unit in units.items() if unit and unit != name}
    letters: dict[str, str] = {}
    stored: dict[str, FloatArray] = {}
    if grid.stored is not None:
        letters = {name: letter(place) for name, place in places.items()}
        stored = {name: grid.stored[start:, place] for name, place in places.items()}
        mark = decimal or _decimal_mark([cells[np.isnan(stored[name])] for name, cells in columns.items()], "\t")
        doubtful = ".," if mark and not decimal else ""
    else:
        mark = decimal or _decimal_mark(columns.values(), grid.delimiter)
        doubtful = "" if decimal or mark != "." else ".," if grid.delimiter in (";", "") else ","
    return Table(
        source=grid.source,
        columns=columns,
        lines=grid.lines[start:],
        decimal=mark,
        doubtful=doubtful,
        path=grid.path,
        units=units,
        letters=letters,
        stored=stored,
        faults=grid.faults,
    )


def _header_row(top: list[list[str]], expected: Collection[str]) -> int:
    """The first row that is about as wide as the table, unless another has more of the expected names."""
    filled = [[cell for cell in row if cell] for row in top]
    widest = max(map(len, filled))
    has_numbers = [any(map(readings, row)) for row in filled]
    known = [sum(is_expected(cell, expected) for cell in row) for row in filled]
    wide = (number for number, row in enumerate(filled) if 2 * len(row) > widest and not row[0].endswith(":"))
    head = next(wide, 0)
    if head and has_numbers[head] and not known[head]:  # These are data, below a header with gaps.
        head -= 2 if head > 1 and all(map(is_unit, filled[head - 1])) else 1
    return max((head, *(number for number in range(len(top) - 1) if not has_numbers[number])), key=known.__getitem__)


def _is_units_row(header: list[str], row: list[str], below: list[list[str]]) -> bool:
    """Only what is plainly a unit counts, so that a first row with "n/a" in it stays a row, and is refused."""
    cells = {place: cell for place, cell in enumerate(row) if cell not in ("", "-", "–", "—", header[place])}
    first = next(place for place, name in enumerate(header) if name)
    if re.fullmatch(r"(units?|einheit(en)?|eenheid|unités?):?", cells.get(first, ""), re.IGNORECASE):
        return not any(readings(cell) for cell in cells.values())
    if any(header[place].casefold() == "name" and cell[0] not in "[(" for place, cell in cells.items()):
        return False  # A case may be called N.
    over_numbers = any(readings(each[place]) for place in cells for each in below)
    return (
        (over_numbers or all(cell[0] == "[" for cell in cells.values()))
        and bool(cells)
        and all(map(is_unit, cells.values()))
    )


def _check_lengths(grid: Grid, header: list[str], start: int, diagnostics: Diagnostics) -> None:
    """A row of another length has lost a cell, or has split one, and its other cells may have moved."""
    if grid.lengths is None:
        return
    needed = max(place + 1 for place, name in enumerate(header) if name)
    lengths, written = grid.lengths[start:], int(grid.lengths[start - 1 : start].max(initial=needed))
    # Under a header that ends in separators, a cell that a decimal comma has split would seem to fit.
    room = needed if grid.delimiter == "," and len(set(lengths.tolist())) > 1 else max(written, needed)
    bad = (lengths < needed) | (grid.texts[start:, room:] != "").any(axis=1)
    for row in np.flatnonzero(bad)[:SHOWN]:
        diagnostics.error(
            f"row {grid.lines[start + row]}",
            f"the row has {count_of(int(lengths[row]), 'cell')} and the header {needed}. "
            "Give each column one cell, and put quotes around a cell that holds the separator.",
        )


def _places(grid: Grid, header: list[str], head: int, start: int, diagnostics: Diagnostics) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, name in enumerate(header):
        cell = f"{letter(place)}{grid.lines[head]}"
        if name and cell in grid.faults:
            diagnostics.error(f"cell {cell}", grid.faults[cell])
        elif name in places:
            diagnostics.error(f'column "{name}"', "this name stands twice in the header. Remove or rename one.")
        elif name:
            places[name] = place
        elif (grid.texts[start:, place] != "").any():
            places[f"column {place + 1}"] = place
            if any(header[:place]):
                diagnostics.warn(
                    Code.UNUSED_COLUMN,
                    f"column {place + 1}",
                    "this has cells but no name, so it sets nothing. Name it.",
                )
    return places


def _warn_of_other_rows(grid: Grid, head: int, start: int, diagnostics: Diagnostics) -> None:
    for line, row in zip(grid.lines, grid.texts[:head].tolist(), strict=False):
        if any(map(readings, row)) and not next(filter(None, row)).endswith(":"):
            message = f"this is above the header in row {grid.lines[head]}, and is left out. If it is a case, move it."
            diagnostics.warn(Code.ROW_LEFT_OUT, f"row {line}", message)
    last = max(start + 1, len(grid.texts) - 6)
    for line, row in zip(grid.lines[last:], grid.texts[last:].tolist(), strict=True):
        if _SUMMARY.fullmatch(word := next(filter(None, row))):
            diagnostics.warn(
                Code.SUMMARY_ROW,
                f"row {line}",
                f'"{word}" is read as a row like the others. If it sums them up, remove it.',
            )


def _decimal_mark(columns: Collection[NDArray[Any]], delimiter: str) -> str | None:
    """The mark that the columns of numbers agree on. Between commas, a point is the mark unless a cell objects."""
    marks = set()
    for cells in columns:
        if delimiter in (",", "") and not (np.strings.find(cells, ",") >= 0).any():
            pointed = cells[np.strings.find(cells, ".") >= 0][:100].tolist()
            marks |= {"."} if any(readings(cell, ".") for cell in pointed) else set()
        elif (np.strings.find(cells, ",") >= 0).any() or (np.strings.find(cells, ".") >= 0).any():
            marks.update(only_mark(cells) or ())
    return marks.pop() if len(marks) == 1 else None
