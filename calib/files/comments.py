"""The comments of a study, by the place that each is about, so that they survive a change of format."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*\''''
_TOKEN = re.compile(rf"""{_STRING}|#[^\n]*|[^"'#\[\]{{}}=\n]+|.""", re.DOTALL)
_NESTING = {"[": 1, "{": 1, "]": -1, "}": -1}


@dataclass(frozen=True)
class _Statement:
    """A header or a key of TOML, with the comments above it and those on its lines."""

    key: str
    above: list[str]
    beside: list[str]


def comments(text: str) -> dict[str, str]:
    """Of valid TOML. A comment belongs to the entry on its line or below it; those on top, to the study."""
    if "#" not in text:
        return {}
    by_place: dict[str, list[str]] = {}
    for number, (place, statement) in enumerate(_with_places(_statements(text))):
        is_on_top = number == 0
        by_place.setdefault("" if is_on_top else place, []).extend(statement.above)
        by_place.setdefault(place, []).extend(statement.beside)
    return {place: "\n".join(lines).strip() for place, lines in by_place.items() if any(lines)}


class Notes:
    """Comments that a writer takes one by one, so that what is left can be written too."""

    def __init__(self, notes: Mapping[str, str]) -> None:
        self._left = dict(notes)

    def take(self, place: str, *, within: bool = True) -> str:
        """Those on a place, and ``within`` it."""
        taken = [other for other in self._left if other == place or (within and other.startswith(f"{place}."))]
        return "\n".join(map(self._left.pop, taken))

    def rest(self) -> list[str]:
        return [f"{place}: {text}" if place else text for place, text in self._left.items()]


def _with_places(statements: Iterator[_Statement]) -> Iterator[tuple[str, _Statement]]:
    """Each with its place, such as "variables.R" or "evidence[2].kind"."""
    table, entries = "", Counter[str]()
    for statement in statements:
        if statement.key.startswith("["):
            table = _place(tomllib.loads(statement.key))
            if statement.key.startswith("[["):
                entries[table] += 1
                table = f"{table}[{entries[table]}]"
            yield table, statement
        elif statement.key:
            key = _place(tomllib.loads(f"{statement.key} = 0"))
            yield ".".join(filter(None, (table, key))), statement
        else:
            yield "", statement


def _statements(text: str) -> Iterator[_Statement]:
    """In order. The last has no key, and holds the comments at the end."""
    key, in_value, depth = "", False, 0
    above: list[str] = []
    beside: list[str] = []
    for token in (match[0] for match in _TOKEN.finditer(text + "\n")):
        if token.startswith("#"):
            lines = beside if key.strip() else above
            lines.append(token[1:].strip())
        elif token == "\n" and not depth:
            if key.strip():
                yield _Statement(key.strip(), above, beside)
                above, beside = [], []
            key, in_value = "", False
        else:
            depth += _NESTING.get(token, 0)
            in_value |= token == "="
            if not in_value:
                key += token
    yield _Statement("", above, beside)


def _place(nested: Any) -> str:
    parts = []
    while isinstance(nested, dict) and nested:
        ((part, nested),) = nested.items()
        parts.append(part)
    return ".".join(parts)
