"""Which row of a grid is the header, and whether a row of units follows it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from calib.errors import Diagnostics, StudyError
from calib.findings import Code
from calib.tables.grid import HEADER_ROWS, USUAL_HEADER_ROWS, Grid
from calib.tables.numerals import readings
from calib.tables.table import unit_in

_UNIT = (
    r"(?:[kMGmcdµμ]?(?:N|Pa|m|g|s|Hz|J|W)|[kM]?N ?[mc]?m|MPA|KN|KNm|t|tf|kgf|lbf?|lbs|kips?|[kp]si|[kp]sf|[kp]lf|pcf"
    r"|ft|in|bar|rad|deg|°C?|K|h|min|d|days?|a|yrs?|years?|cycles|%|‰)(?:\^?-?[234]|[²³⁴])?"
)
_UNITS = re.compile(rf"(?:1/)?{_UNIT}(?: ?[/·*.-] ?{_UNIT})*")
_NO_VALUE = re.compile(r"n[./]?[ad]\.?|nan|null|none|missing|unknown|tbd|error|empty|blank|\?+|[<>≤≥].*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    names: list[str]
    units: list[str] | None
    """The row of units below the names, if there is one."""
    row: int
    """Of the names, in the grid."""
    line: int
    """The number under which the user sees that row."""
    body_start: int
    """The first row of data, in the grid."""


def is_expected(header: str, names: Collection[str]) -> bool:
    """``names`` are in folded case."""
    name = unit_in(header.lstrip("# "))[0].casefold()
    return header.casefold() in names or name in names or name.partition(".")[0].strip() in names


def is_unit(text: str) -> bool:
    if inner := re.fullmatch(r"\[(.*)\]|\((.*)\)", text):
        unit = (inner[1] or inner[2] or "").strip()
        return unit == "1" or not (readings(unit) or _NO_VALUE.fullmatch(unit))
    return bool(_UNITS.fullmatch(text))


def find_header(grid: Grid, expected: Collection[str], diagnostics: Diagnostics) -> Header:
    row = _header_row(grid, {name.casefold() for name in expected}) if len(grid.texts) else 0
    top = grid.texts[: row + USUAL_HEADER_ROWS].tolist()
    below = top[row + 1 :]
    has_units = bool(below) and _is_units_row(top[row], below[0], below[1:])
    if not has_units and len(below) > 1 and _is_dashes(below[0]):
        message = "this holds only dashes, and is taken for a row of units."
        diagnostics.warn(Code.ROW_LEFT_OUT, f"row {grid.lines[row + 1]}", message)
        has_units = True
    body_start = row + 2 if has_units else row + 1
    if body_start >= len(grid.texts):
        raise StudyError(
            f"{grid.source}: the table has no rows. Put names in the first row, and one case in each next."
        )
    names = [" ".join(cell.split()) for cell in top[row]]
    return Header(names, below[0] if has_units else None, row, int(grid.lines[row]), body_start)


def _is_dashes(row: list[str]) -> bool:
    return set(row) <= {"", "-"} and row.count("-") > 1


@dataclass(frozen=True, order=True)
class _Candidate:
    """A row that may be the header. The greater is the more likely."""

    known: int
    """How many of the expected names it has."""
    heads_numbers: bool
    row: int = field(compare=False)


def _header_row(grid: Grid, expected: Collection[str]) -> int:
    """It is looked for below a long legend only where the first rows do not show it."""
    best = _best_candidate(grid.texts[:USUAL_HEADER_ROWS].tolist(), expected)
    is_plain = best.heads_numbers and (best.known or not expected)
    if not is_plain and len(grid.texts) > USUAL_HEADER_ROWS:
        best = max(best, _best_candidate(grid.texts[:HEADER_ROWS].tolist(), expected))
    return best.row


def _best_candidate(top: list[list[str]], expected: Collection[str]) -> _Candidate:
    """The first row that is about as wide as the table, unless another has more of the expected names.

    A legend may explain those names too, but no numbers follow it.
    """
    filled = [[cell for cell in row if cell] for row in top]
    widest = max(map(len, filled))
    has_numbers = [any(map(readings, row)) for row in filled]
    known = [sum(is_expected(cell, expected) for cell in row) for row in filled]
    wide = (number for number, row in enumerate(filled) if 2 * len(row) > widest and not row[0].endswith(":"))
    head = next(wide, 0)
    if head and has_numbers[head] and not known[head]:  # These are data, below a header with gaps.
        is_below_units = head > 1 and all(map(is_unit, filled[head - 1]))
        head -= 2 if is_below_units else 1

    def candidate(row: int) -> _Candidate:
        below = row + 1
        if below < len(top) and all(is_unit(cell) or cell == "-" for cell in filled[below]):
            below += 1
        return _Candidate(known[row], any(has_numbers[below : below + 1]), row)

    is_legend = not any(has_numbers[head : head + USUAL_HEADER_ROWS]) and len(top) > USUAL_HEADER_ROWS
    rows_of_words = [row for row in range(len(top) - 1) if not has_numbers[row] and (known[row] or is_legend)]
    return max(map(candidate, [head, *rows_of_words]))


def _is_units_row(header: list[str], row: list[str], below: list[list[str]]) -> bool:
    """Only what is plainly a unit counts, so that a first row with "n/a" in it stays a row, and is refused."""
    cells = {place: cell for place, cell in enumerate(row) if cell not in ("", "-", "–", "—", header[place])}
    first = next(place for place, name in enumerate(header) if name)
    if re.fullmatch(r"(units?|einheit(en)?|eenheid|unités?):?", cells.get(first, ""), re.IGNORECASE):
        return not any(readings(cell) for cell in cells.values())
    if any(header[place].casefold() == "name" and cell[0] not in "[(" for place, cell in cells.items()):
        return False  # A case may be called N.
    if not cells or not all(map(is_unit, cells.values())):
        return False
    over_numbers = any(readings(lower[place]) for place in cells for lower in below)
    return over_numbers or all(cell[0] == "[" for cell in cells.values())
