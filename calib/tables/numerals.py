"""Numbers as people write them: either decimal mark, grouped thousands, a percent sign, a typeset minus."""

import math
import re
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray, floats

TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
GAPS = frozenset(
    (
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "null",
        "none",
        "missing",
        "k.a.",
        "s.o.",
        "s/d",
        "n.v.t.",
        "н/д",
        "?",
        ".",
        "-",
        "--",
        "---",
        "–",
        "—",
        "−",
    )
)
"""What people write for a test result that is missing, in lower case. "n.d." is none: it may mean "not detected"."""
_MINUS = "-−–‑"
_SPACES = " \u00a0\u202f\u2009'’"
_MARK_BLOCK = 4096
"""Cells that are looked at before a decimal mark counts as settled."""
_PARSE_BLOCK = 65536
"""Cells that are held as Python strings at a time."""


@cache
def _pattern(mark: str) -> re.Pattern[str]:
    grouping = _SPACES + ("," if mark == "." else ".")
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<by>[{grouping}])[0-9]{{3}}(?:(?P=by)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[{_MINUS}+]?)\s*(?P<digits>(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        rf"(?:[eE](?P<power>[-+−]?[0-9]{{1,4}}))?\s*(?P<percent>%?)"
    )


def reading(text: str, mark: str) -> float | None:
    """The number that a text is with this decimal mark."""
    if not (match := _pattern(mark).fullmatch(text)):
        return None
    digits = re.sub(rf"[^0-9{mark}]", "", match["digits"]).replace(mark, ".")
    power = int((match["power"] or "0").replace("−", "-"))
    # A percentage moves the exponent, so that 1.1% is the very same float as 0.011.
    if match["percent"]:
        power -= 2
    sign = "" if match["sign"] in ("", "+") else "-"
    return float(f"{sign}{digits}e{power}")


def readings(text: str, marks: str | None = None) -> set[float]:
    """Empty for a text that is no number, and two for one such as 1,250 when either mark may be the decimal one."""
    return {number for mark in marks or ".," if (number := reading(text, mark)) is not None}


def contains(cells: NDArray[Any], sign: str) -> BoolArray:
    return np.strings.find(cells, sign) >= 0


def only_mark(cells: NDArray[Any]) -> str | None:
    """The decimal mark of a column that holds only numbers and can be read in one way alone."""
    marks = {".", ","}
    for start in range(0, cells.size, _MARK_BLOCK):
        for cell in set(cells[start : start + _MARK_BLOCK].tolist()) - {""}:
            if cell.lower() in GAPS:
                continue
            marks = {mark for mark in marks if _pattern(mark).fullmatch(cell)}
            if not marks:
                return None
        if len(marks) == 1:  # A later cell that disagrees is refused when it is read.
            return marks.pop()
    return None


def parsed(cells: NDArray[Any], mark: str | None) -> FloatArray:
    """NaN for an empty cell, and infinity for one that cannot be read."""
    values = np.empty(cells.size)
    for start in range(0, cells.size, _PARSE_BLOCK):
        block = slice(start, start + _PARSE_BLOCK)
        values[block] = _parsed(cells[block].tolist(), mark)
    return values


def _parsed(cells: list[str], mark: str | None) -> FloatArray:
    joined = "|".join(cells)
    is_plain = not re.search(rf"[^0-9{mark or ''}eE+|-]", joined) and joined.count("|") == len(cells) - 1
    if is_plain:  # NumPy converts these in one call.
        with suppress(ValueError):
            return floats([cell or "nan" for cell in joined.replace(",", ".").split("|")])
    values = {cell: _only_reading(cell, mark) for cell in set(cells)}
    values[""] = math.nan
    return floats([values[cell] for cell in cells])


def _only_reading(cell: str, mark: str | None) -> float:
    candidates = readings(cell, mark)
    return candidates.pop() if len(candidates) == 1 else math.inf


def written(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0")
