"""The comments of a study, by the place that each is about, so that they survive a change of format."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*\''''
_TOKEN = re.compile(rf"""{_STRING}|#[^\n]*|[^"'#\[\]{{}}=\n]+|.""", re.DOTALL)


def comments(text: str) -> dict[str, str]:
    """Of valid TOML. A comment belongs to the entry on its line or below it; those on top, to the study."""
    found: dict[str, list[str]] = {}
    table, counts, started = "", Counter[str](), False
    for key, above, beside in _statements(text) if "#" in text else ():
        if key.startswith("["):
            table = place = _place(tomllib.loads(key))
            if key.startswith("[["):
                counts[table] += 1
                table = place = f"{table}[{counts[table]}]"
        else:
            place = ".".join(filter(None, (table, _place(tomllib.loads(f"{key} = 0"))))) if key else ""
        found.setdefault(place if started else "", []).extend(above)
        found.setdefault(place, []).extend(beside)
        started = True
    return {place: "\n".join(lines).strip() for place, lines in found.items() if any(lines)}


class Notes:
    """Comments that a writer takes one by one, so that what is left can be written too."""

    def __init__(self, notes: Mapping[str, str]) -> None:
        self._left = dict(notes)

    def take(self, place: str, *, within: bool = True) -> str:
        """Those on a place, and ``within`` it."""
        own = [each for each in self._left if each == place or (within and each.startswith(f"{place}."))]
        return "\n".join(self._left.pop(each) for each in own)

    def rest(self) -> list[str]:
        return [f"{place}: {text}" if place else text for place, text in self._left.items()]


def _statements(text: str) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each header or key, with the comments above it and those on its lines."""
    key, in_value, depth = "", False, 0
    above: list[str] = []
    beside: list[str] = []
    for token in (match[0] for match in _TOKEN.finditer(text + "\n")):
        if token.startswith("#"):
            (beside if key.strip() else above).append(token[1:].strip())
        elif token == "\n" and not depth:
            if key.strip():
                yield key.strip(), above, beside
                above, beside = [], []
            key, in_value = "", False
        else:
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            in_value |= token == "="
            key += "" if in_value else token
    yield "", above, beside


def _place(nested: Any) -> str:
    parts = []
    while isinstance(nested, dict) and nested:
        ((part, nested),) = nested.items()
        parts.append(part)
    return ".".join(parts)
