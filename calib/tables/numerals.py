"""Numbers as people write them: either decimal mark, grouped thousands, a percent sign, a typeset minus."""

import math
import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, floats

TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
_MINUS = "-−–‑"
_SPACES = " \u00a0\u202f\u2009'’"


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
    # A percentage moves the exponent, so that 1.1% is the very same float as 0.011.
    power = int((match["power"] or "0").replace("−", "-")) - 2 * len(match["percent"])
    return float(f"{'-' if match['sign'] not in '+' else ''}{digits}e{power}")


def readings(text: str, marks: str | None = None) -> set[float]:
    """Empty for a text that is no number, and two for one such as 1,250 when either mark may be the decimal one."""
    return {number for mark in marks or ".," if (number := reading(text, mark)) is not None}


def only_mark(cells: NDArray[Any]) -> str | None:
    """The decimal mark of a column that holds only numbers and can be read in one way alone."""
    marks = {".", ","}
    for start in range(0, cells.size, 4096):
        for cell in set(cells[start : start + 4096].tolist()) - {""}:
            marks = {mark for mark in marks if _pattern(mark).fullmatch(cell)}
            if not marks:
                return None
        if len(marks) == 1:  # A later cell that disagrees is refused when it is read.
            return marks.pop()
    return None


def parsed(cells: NDArray[Any], mark: str | None) -> FloatArray:
    """NaN for an empty cell, and infinity for one that cannot be read."""
    values = np.empty(cells.size)
    for start in range(0, cells.size, 65536):
        values[start : start + 65536] = _parsed(cells[start : start + 65536].tolist(), mark)
    return values


def _parsed(cells: list[str], mark: str | None) -> FloatArray:
    joined = "|".join(cells)
    if not re.search(rf"[^0-9{mark or ''}eE+|-]", joined) and joined.count("|") == len(cells) - 1:
        try:
            return floats([cell or "nan" for cell in joined.replace(",", ".").split("|")])
        except ValueError:
            pass
    known = {cell: found.pop() if len(found := readings(cell, mark)) == 1 else math.inf for cell in set(cells)}
    known[""] = math.nan
    return floats([known[cell] for cell in cells])


def written(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0")
