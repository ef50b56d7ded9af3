"""The fields of a table file: which exist, and what each may hold.

These are plain functions and not pydantic models, because loading pydantic would slow every look-up.
docs/architecture.md has the figures.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from targets.errors import TargetError
from targets.spelling import choose_from, folded, number, plain, positive, truth
from targets.target import CHECKED

Reader: TypeAlias = Callable[[object, str], Any]
# Φ(−12) is 2e-33: beyond this a number is a slip, such as 38 for 3.8.
LARGEST_BETA = 12


def text(value: object, key: str) -> str:
    if isinstance(value, list | dict):
        raise TargetError(f"one word or line is needed here. Write `{key}` in quotes.")
    return " ".join(plain(value).split())


def texts(value: object, key: str) -> tuple[str, ...]:
    items = value if isinstance(value, list) else [value]
    return tuple(text(item, key) for item in items)


def flag(value: object, key: str) -> bool:
    result = truth(value)
    if result is None:
        raise TargetError(f'"{plain(value)}" is neither true nor false. Give `{key}` one of the two.')
    return result


def section(value: object, key: str) -> Mapping[str, object]:
    if not isinstance(value, dict):
        raise TargetError(f"names with values are needed here. Write `{key} = {{ name = value }}`.")
    return value


def sections(value: object, key: str) -> list[Mapping[str, object]]:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise TargetError(f"a list of entries is needed here. Write `{key} = [{{ ... }}, {{ ... }}]`.")
    return value


def index(value: object, key: str) -> float:
    beta = number(value, key)
    if abs(beta) > LARGEST_BETA:
        raise TargetError(f"{beta:g} is no plausible reliability index. Give a value such as 3.8.", key)
    return beta


def _index_or_range(value: object, key: str) -> tuple[float, float | None]:
    if not isinstance(value, list):
        return index(value, key), None
    ends = [index(end, key) for end in value]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise TargetError("a range has a lower and an upper end. Write it as [1.5, 3.8].")
    return ends[0], ends[1]


def _probability(value: object, key: str) -> float:
    result = number(value, key)
    if not 0 < result < 1:
        raise TargetError(f"{result:g} is not between 0 and 1. Give a probability.")
    return result


def _one_of(*words: str) -> Reader:
    def read(value: object, key: str) -> str:
        if folded(value) not in words:
            raise TargetError(f'unknown {key} "{plain(value)}". {choose_from(value, words)}')
        return folded(value)

    return read


def _choices(value: object, key: str) -> tuple[str | bool, ...]:
    if not isinstance(value, list) or not value:
        raise TargetError('a list of choices is needed here. Write it as ["A", "B"].')
    return tuple(item if isinstance(item, bool) else text(item, key) for item in value)


VALUE: dict[str, Reader] = {
    "beta": _index_or_range,
    "period": positive,
    "other_periods": _one_of("convert", "same", "refuse"),
    "min_period": positive,
    "warn_below": positive,
    "table": text,
    "table_recalled": flag,
    "status": _one_of(*CHECKED),
    "checked_against": text,
    "note": texts,
    "warning": texts,
    "annual_pf": _probability,
    "max_annual_pf": _probability,
    "stated_for": section,
}
"""Set on a value, or on its part or the file for all the values below."""
PART: dict[str, Reader] = {"values": sections}
FILE: dict[str, Reader] = {
    "standard": text,
    "label": text,
    "title": text,
    "edition": text,
    "aliases": texts,
    "edition_aliases": texts,
    "default_period": positive,
    "keys": section,
    "parts": sections,
    "factors": sections,
    **PART,
}
KEY: dict[str, Reader] = {"choices": _choices, "aliases": section, "default": text}
FACTOR: dict[str, Reader] = {
    "name": text,
    "values": section,
    "table": text,
    "status": VALUE["status"],
    "note": text,
}
RESERVED = frozenset(map(folded, (*VALUE, *FILE, "file")))
