"""Whether a large CSV file is within the limits, from one pass that holds little of it."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from calib import limits
from calib.errors import Diagnostics, StudyError
from calib.tables.delimited import split
from calib.tables.grid import Grid, check_shape, check_size
from calib.tables.header import find_header
from calib.tables.text import OLD_OFFICE, ZIP, encoding_of

_CHUNK_CHARACTERS = 2**20
_LEAST_ROW_BYTES = 2
_LINE_END, _QUOTE = b'\n"'


def check_csv_size(path: Path, expected: Collection[str]) -> None:
    """A file that is small, or no CSV, or cannot be opened, is left to its reader."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return
    if not _LEAST_ROW_BYTES * limits.MAX_SITUATIONS < path.stat().st_size <= limits.MAX_TABLE_BYTES:
        return
    with path.open("rb") as file:
        start = file.read(_CHUNK_CHARACTERS)
    if start.startswith((ZIP, OLD_OFFICE)):
        return
    with path.open(encoding=encoding_of(start, None) or "utf-8", errors="replace") as file:
        head = file.read(_CHUNK_CHARACTERS)
        top = _top(head, path)
        file.seek(0)
        lines = _count_lines(iter(lambda: file.read(_CHUNK_CHARACTERS), ""))
    if top is None:
        check_shape(str(path), lines, 1)
        return
    header = find_header(top, expected, Diagnostics())
    above = header.body_start + int(head[:5].lower().lstrip('"').startswith("sep="))
    check_size(str(path), lines - above, len(header.names))


def _top(head: str, path: Path) -> Grid | None:
    """The first rows; None where they cannot be read without the rest."""
    whole_lines, _, last = head.rpartition("\n")
    if '"' not in last:
        check_shape(str(path), 1, max(map(last.count, ",;\t|")))
    try:
        top = split(whole_lines, path)
    except StudyError:
        if '"' in whole_lines:  # The cut may lie within quotes.
            return None
        raise
    return top if len(top.texts) > 2 else None


def _count_lines(chunks: Iterator[str]) -> int:
    """Without empty lines, and without the line ends within quotes."""
    count, previous, in_quotes = 0, _LINE_END, False
    for chunk in chunks:
        signs = np.frombuffer(chunk.encode(), np.uint8)
        is_end = signs == _LINE_END
        ends_row = is_end & ~np.insert(is_end[:-1], 0, previous == _LINE_END)
        if in_quotes or '"' in chunk:
            quoted = np.logical_xor.accumulate(signs == _QUOTE) ^ in_quotes
            ends_row &= ~quoted
            in_quotes = bool(quoted[-1])
        count += int(np.count_nonzero(ends_row))
        previous = int(signs[-1])
    return count + int(previous != _LINE_END)
