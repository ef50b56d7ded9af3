"""Bad input: every message names the place, the cause and the way out."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import zip_longest

from calib.findings import Code, Finding

MOST_REPEATS = 10
"""The cells or cases for which one fault is reported."""
_MOST_CHOICES = 30
_SHORTEST_WORD = 4
"""Shorter ones are symbols and subscripts, in which each letter counts."""
_MOST_LENGTH_DIFFERENCE = 3
_WORDS_OF_THEIR_OWN = frozenset({"mode", "year"})
"""One letter from a key, and yet no misspelling of it: `mode` is not `model`, nor is a `year` a number of `years`."""


class StudyError(ValueError):
    """The input cannot be used. ``problems`` holds one message for each fault found.

    >>> import calib
    >>> try:
    ...     calib.Study(variables={"R": calib.Normal(mean=4, std=-1)}, limit_states={"g": "R - 2"})
    ... except calib.StudyError as error:
    ...     print(error.problems[0])
    variables.R.std: -1 is negative. Give a positive value, or 0 for a constant.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class KeywordError(StudyError, TypeError):
    """A call with a key that it does not take: bad input, and what Python calls a TypeError."""


class MappedSource(str):
    """The name of a workbook, which knows the sheet and the cell of each place in its study."""

    cells: Mapping[str, str]

    def cell(self, place: str) -> str:
        """Where a place was typed; for one that was not, where the entry that should hold it was."""
        owner, dot, key = place.rpartition(".")
        enclosing = [place[: match.start()] for match in re.finditer(r"[.\[]", place)]
        candidates = (place, f"{owner}{dot}{key.lower()}", *reversed(enclosing))
        return next((self.cells[candidate] for candidate in candidates if candidate in self.cells), "")


@dataclass
class Diagnostics:
    """Collects the faults of one input, so that the user sees them all at once."""

    source: str = ""
    errors: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    likely_slips: list[Finding] = field(default_factory=list)
    """The warnings that name what was probably meant."""

    def error(self, place: str, message: str) -> None:
        self.errors.append(located(self.source, place, message))

    def warn(self, code: Code, place: str, message: str, *, meant: str | None = None) -> None:
        """``meant`` is the name that the user probably wanted to type."""
        if meant:
            message = f'{message} Did you mean "{meant}"?'
        warning = Finding(code, place or str(self.source), located(self.source, place, message))
        self.warnings.append(warning)
        if meant:
            self.likely_slips.append(warning)

    def within(self, source: str) -> "Diagnostics":
        """The same collection, for faults that lie in another file."""
        return replace(self, source=source)

    def raise_errors(self) -> None:
        if self.errors:
            raise StudyError(*dict.fromkeys(self.errors))


def located(source: str, place: str, message: str) -> str:
    if isinstance(source, MappedSource) and (cell := source.cell(place)):
        place = f"{cell} ({place})"
    where = ", ".join(filter(None, (source, place)))
    return f"{where}: {message}" if where else message


def mistyped(word: str, known: Iterable[str]) -> str | None:
    """The one known word of which this is a misspelling.

    Words that are merely alike are not offered, since they mean something else: `median` is not `mean`, `log_mean`
    is not either, and `gamma_Q` is not `gamma_G`.
    """
    if word.casefold() in _WORDS_OF_THEIR_OWN:
        return None
    parts = _parts(word)
    near = {name: _parts(name) for name in known if abs(len(name) - len(word)) <= _MOST_LENGTH_DIFFERENCE}
    respelt = [name for name, others in near.items() if "".join(others) == "".join(parts)]
    matches = respelt or [name for name, others in near.items() if _differ_by_a_typo(parts, others)]
    return matches[0] if len(matches) == 1 else None


def _parts(word: str) -> list[str]:
    """Its words, subscripts and numbers, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", word)
    return re.findall(r"\d+(?:\.\d+)*|[^\W\d_]+", spaced.casefold())


def _differ_by_a_typo(typed: list[str], known: list[str]) -> bool:
    if len(typed) != len(known):
        return False
    different = [(one, other) for one, other in zip(typed, known, strict=True) if one != other]
    return len(different) == 1 and _is_typo(*different[0])


def _is_typo(typed: str, known: str) -> bool:
    """Two letters swapped, or one left out, added or wrong. A short word or a number that differs is another one."""
    if not (typed + known).isalpha():
        return False
    pairs = enumerate(zip_longest(typed, known))
    start = next(place for place, (letter, wanted_letter) in pairs if letter != wanted_letter)
    rest, wanted = typed[start:], known[start:]
    if len(known) >= _SHORTEST_WORD - 1 and rest == wanted[:2][::-1] + wanted[2:]:
        return True
    if len(known) < _SHORTEST_WORD or start == 0:
        return False
    # A last letter is often a subscript, as in sigmax and sigmay.
    added = rest[1:] == wanted and (bool(wanted) or rest in ("s", "e", known[-1]))
    replaced = rest[1:] == wanted[1:] and len(rest) > 1
    return rest == wanted[1:] or added or replaced


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that is most like this one, if any is close. It may mean something else; see ``mistyped``."""
    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the word that was misspelt, else ``otherwise``, else the choices."""
    choices = list(known)
    if match := mistyped(word, choices):
        return f'Did you mean "{match}"?'
    if otherwise is not None:
        return otherwise
    return f"Choose from {listed(choices, 'or', most=_MOST_CHOICES)}."


def listed(words: Iterable[str], last: str = "and", most: int = 8) -> str:
    """Words as a sentence lists them: "a, b and c"."""
    items = list(words)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
