"""The key `truncate` of a variable, as typed: two ends, each a number, a formula, or open."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from calib.formulas.parse import Formula
from calib.probability.specify import TRUNCATE_ENDS
from calib.study.schema import to_quantity

NOT_IN_A_COLUMN = (
    "this takes two ends, which a column or a list of numbers cannot hold. "
    'Name an end in the study, as truncate = ["x_min", inf], and give x_min its values.'
)
_HOW = "Write [low, high] in the variable's own units, with -inf or inf for an open side, such as [0, inf]."
_INFINITY = re.compile(r"([-+−]?)(?:inf|infinity|∞)")


class Ends(NamedTuple):
    """An open side is infinite."""

    low: float | Formula
    high: float | Formula


def to_ends(value: object) -> Ends:
    """From a list, or from the text of one, as `--set` gives it."""
    items = _items(value) if isinstance(value, str) else value
    if not isinstance(items, list | tuple) or len(items) != len(Ends._fields):
        raise ValueError(f"this is not a pair of ends. {_HOW}")
    low, high = _end(items[0], -math.inf), _end(items[1], math.inf)
    if low == math.inf or high == -math.inf:
        raise ValueError(f"an open side is at the wrong end. {_HOW}")
    return Ends(low, high)


def _items(text: str) -> list[str] | None:
    """A comma within a formula's parentheses or brackets divides nothing. None for a text that is no list."""
    text = text.strip()
    if not (text.startswith("[") and text.endswith("]")):
        return None
    items, depth = [""], 0
    for character in text[1:-1]:
        depth += (character in "([") - (character in ")]")
        if character in ",;" and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip().strip("\"'") for item in items]


def _end(value: object, open_side: float) -> float | Formula:
    word = str(value).strip().lower()
    if word == "none":
        return open_side
    if isinstance(value, Real | str) and (match := _INFINITY.fullmatch(word)):
        return -math.inf if match[1] in ("-", "−") else math.inf
    return to_quantity(value)


def with_each_end(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A variable's keys, with a key for each end of `truncate` that is not open."""
    numbers = dict(keys)
    ends = numbers.pop("truncate", None)
    if isinstance(ends, Ends):
        pairs = zip(TRUNCATE_ENDS, ends, strict=True)
        numbers |= {key: end for key, end in pairs if isinstance(end, Formula) or math.isfinite(end)}
    return numbers


def formulas_among(values: Iterable[object]) -> Iterator[Formula]:
    """The values that are formulas, and the ends of `truncate` that are."""
    for value in values:
        items = value if isinstance(value, Ends) else (value,)
        yield from (item for item in items if isinstance(item, Formula))
