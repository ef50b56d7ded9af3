"""A study as the text of a TOML file."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from calib.files.comments import Notes
from calib.files.portable import Portable
from calib.files.table_copies import TableCopy
from calib.tables.numerals import written

_LONGEST_INLINE_LIST = 100
"""A list of texts with more characters gets a line for each."""


def inline(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {inline(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, str):
        return "".join(map(_visible, json.dumps(value, ensure_ascii=False)))
    return str(value).lower()


def document(study: Portable) -> str:
    notes = Notes(study.notes)
    top, lines = notes.take("", within=False), []
    for key, value in study.typed.items():
        if not isinstance(value, Mapping | list):
            lines += _commented(f"{key} = {inline(value)}", notes.take(key))
    for section, content in study.typed.items():
        if isinstance(content, Mapping):
            lines += _section(f"[{section}]", content, section, notes)
        elif isinstance(content, list):
            for number, entry in enumerate(content, 1):
                lines += _section(f"[[{section}]]", entry, f"{section}[{number}]", notes)
    if study.tables:
        lines += ["", "[tables]", *(f"{_key(name)} = {_csv(table)}" for name, table in study.tables.items())]
    heading = "\n".join(filter(None, (top, *notes.rest())))
    return "\n".join([*_comment(heading), *lines]).lstrip("\n") + "\n"


def _section(header: str, table: Mapping[str, Any], place: str, notes: Notes) -> list[str]:
    return ["", *_commented(header, notes.take(place, within=False)), *_entries(table, place, notes)]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline(key)


def _visible(character: str) -> str:
    return character if character.isprintable() else f"\\U{ord(character):08x}"


def _comment(note: str) -> list[str]:
    return [f"# {''.join(filter(str.isprintable, line))}".rstrip() for line in note.splitlines()]


def _commented(line: str, note: str) -> list[str]:
    comment = _comment(note)
    return [f"{line}   {comment[0]}"] if len(comment) == 1 else [*comment, line]


def _entries(table: Mapping[str, Any], place: str, notes: Notes, prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        inner = f"{place}.{key}"
        # A line for each case. Dotted keys keep the axes in their order, which further headers could not.
        if place == "situations" and isinstance(value, Mapping) and all(isinstance(v, Mapping) for v in value.values()):
            yield from _comment(notes.take(inner, within=False))
            yield from _entries(value, inner, notes, f"{_key(key)}.")
            continue
        text = inline(value)
        if (
            isinstance(value, list)
            and len(text) > _LONGEST_INLINE_LIST
            and all(isinstance(item, str) for item in value)
        ):
            text = "[\n" + "".join(f"  {inline(item)},\n" for item in value) + "]"
        yield from _commented(f"{prefix}{_key(key)} = {text}", notes.take(inner))


def _csv(table: TableCopy) -> str:
    file = io.StringIO()
    rows = ([written(cell) if isinstance(cell, float) else cell for cell in row] for row in table.rows())
    csv.writer(file, lineterminator="\n").writerows([list(table.columns), *rows])
    text = file.getvalue()
    if len(table.columns) == 1 or re.search("[;|\t]", text):  # A reader could take another sign for the delimiter.
        text = f"sep=,\n{text}"
    fits_literal = "'''" not in text and text.replace("\n", "").isprintable()
    return f"'''\n{text}'''" if fits_literal else inline(text)
