"""Words and numbers as people type them, and as messages print them."""

import math
import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import TypeAlias

from targets.errors import TargetError

Choice: TypeAlias = str | bool
Pairs: TypeAlias = tuple[tuple[str, Choice], ...]

_LEAST_LIKENESS = 0.75
"""Of a known word to the typed one, from 0 to 1, for it to be offered as what was meant."""


def plain(value: object) -> str:
    """A value as text, without the ".0" that a spreadsheet adds to a whole number."""
    if isinstance(value, bool):
        return str(value).lower()
    return re.sub(r"^(\d+)\.0+$", r"\1", str(value).strip())


def folded(value: object) -> str:
    """What is left to compare once case, spaces, hyphens and underscores are gone."""
    return re.sub(r"[\s_\-\u2010-\u2015]", "", plain(value)).casefold()


def truth(value: object) -> bool | None:
    word = folded(value)
    if word in ("true", "yes", "y", "1"):
        return True
    return False if word in ("false", "no", "n", "0") else None


def number(value: object, key: str) -> float:
    """A finite number, from a number or from text."""
    try:
        result = float(str(value).replace("−", "-").replace("_", " "))
    except ValueError:
        hint = ", with a decimal point and no separator of thousands" if "," in str(value) else ""
        raise TargetError(f'"{plain(value)}" is not a number. Give `{key}` as a number{hint}.', key) from None
    if not math.isfinite(result):
        raise TargetError(f"{result} is not a finite number. Give `{key}` a value.", key)
    return result


def positive(value: object, key: str, *, or_zero: bool = False) -> float:
    result = number(value, key)
    if result < 0 or (result == 0 and not or_zero):
        wanted = "of 0 or more" if or_zero else "above 0"
        raise TargetError(f"{result:g} is impossible here. Give `{key}` a value {wanted}.", key)
    return result


def by_folded_name(section: Mapping[str, object]) -> dict[str, tuple[str, object]]:
    """Each key as it was typed, and its value, under the folded key. None counts as not given."""
    entries: dict[str, tuple[str, object]] = {}
    for name, value in section.items():
        if value is None:
            continue
        if folded(name) in entries:
            raise TargetError(f'"{entries[folded(name)][0]}" and "{name}" are the same key. Keep one.', name)
        entries[folded(name)] = name, value
    return entries


def listed(words: Iterable[object], last: str = "or") -> str:
    items = [plain(word) for word in words]
    return "".join(items) if len(items) < 2 else f"{', '.join(items[:-1])} {last} {items[-1]}"


def choose_from(word: object, known: Iterable[object]) -> str:
    """A sentence with every valid word, led by the likely one if a single one is closest."""
    names = {folded(name): plain(name) for name in known}
    likeness = {name: SequenceMatcher(None, folded(word), name).ratio() for name in names}
    needed = max([_LEAST_LIKENESS, *likeness.values()])
    close = [name for name in names if likeness[name] >= needed]
    # A word with other digits is another standard or class, however alike it looks.
    close = [name for name in close if re.findall(r"\d", name) == re.findall(r"\d", folded(word))]
    guess = f'Did you mean "{names[close[0]]}"? ' if len(close) == 1 else ""
    return f"{guess}Choose from {listed(names.values())}."


def years(period: float) -> str:
    return "1 year" if period == 1 else f"{period:.10g} years"


def assignments(keys: Pairs) -> str:
    return ", ".join(f"{name} = {plain(value)}" for name, value in keys)
