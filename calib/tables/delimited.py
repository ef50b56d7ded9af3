"""CSV text to cells, whatever separates them."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import IntArray
from calib.errors import StudyError
from calib.tables.grid import HEADER_ROWS, TEXT, Grid, check_shape
from calib.tables.header import is_unit
from calib.tables.numerals import readings

_NO_DELIMITER = "\x1f"
"""For a table of one column, in which no sign separates anything."""
_BLOCK_ROWS = 500
"""Few enough for their lists to be gone before the garbage collector looks."""
_PIECE_CHARACTERS = 2**20
_SNIFFED_CHARACTERS, _SNIFFED_LINES = 400_000, 200
"""How much of a file is looked at to tell its delimiter."""
_LEGEND_LINES = 10
"""More lines than this without a number are a legend, whose punctuation says nothing of the table."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Consecutive rows of a file, without the empty ones. The fields are as in a Grid."""

    texts: NDArray[Any]
    lines: IntArray
    lengths: IntArray


def tidied(text: str) -> str:
    """Without the differences that nobody can see."""
    if text.isascii():
        return text
    visible = re.sub("[\u200b\u200e\u200f\u202a-\u202c\u2060\ufeff]", "", text)
    return unicodedata.normalize("NFC", re.sub("[\u00a0\u2009\u202f]", " ", visible))


def split(text: str, path: Path | None, source: str = "") -> Grid:
    """The cells of a CSV text. A first line such as sep=; declares the delimiter, as it does for Excel."""
    source = source or str(path)
    text = tidied(text)
    check_shape(source, text.count("\n") - text.count("\n\n"), 1)
    declared = re.match(r'"?sep=(.)"?[;,\t ]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]  # Its line end stays, so that the rows keep their numbers.
    delimiter = declared[1] if declared and declared[1] != '"' else _delimiter(text)
    blocks = list(_blocks(text, delimiter, source))
    if not blocks:
        return Grid(source, path, np.empty((0, 1), dtype=TEXT), np.arange(0))
    lines = np.concatenate([block.lines for block in blocks])
    lengths = np.concatenate([block.lengths for block in blocks])
    return Grid(source, path, _drain(blocks), lines, lengths, delimiter)


def _blocks(text: str, delimiter: str, source: str) -> Iterator[_Block]:
    """Each is as wide as the widest row up to its end."""
    reader = csv.reader(
        chain.from_iterable(_pieces(text)),
        delimiter=delimiter or _NO_DELIMITER,
        skipinitialspace=delimiter != " ",
        strict=True,
    )
    rows_read, width = 0, 1
    try:
        while rows := list(islice(reader, _BLOCK_ROWS)):
            lengths = np.fromiter(map(len, rows), np.int32, len(rows))
            width = max(width, int(lengths.max()))
            check_shape(source, rows_read + len(rows), width)
            for short in np.flatnonzero(lengths < width).tolist():
                rows[short] += [""] * (width - len(rows[short]))
            texts = np.strings.strip(np.array(rows, dtype=TEXT))
            filled = np.flatnonzero((texts != "").any(axis=1))
            if filled.size < len(rows):
                texts = texts[filled]
            yield _Block(texts, rows_read + 1 + filled, lengths[filled])
            rows_read += len(rows)
    except csv.Error as error:
        cause = f"this is not CSV ({error}). Check its quotes."
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters. Close its quotes, or shorten it."
        raise StudyError(f"{source}, row {reader.line_num}: {cause}") from None


def _drain(blocks: list[_Block]) -> NDArray[Any]:
    """Move the texts into one array. The list is emptied on the way, so that a large table is not held twice."""
    height, width = sum(len(block.texts) for block in blocks), blocks[-1].texts.shape[1]
    texts, end = np.empty((height, width), dtype=TEXT), 0
    blocks.reverse()
    while blocks:
        moved = blocks.pop().texts
        texts[end : end + len(moved), : moved.shape[1]] = moved
        end += len(moved)
    return texts


def _pieces(text: str) -> Iterator[io.StringIO]:
    """Whole lines, a part at a time: StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE_CHARACTERS) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _delimiter(text: str) -> str:
    """The sign that splits the first lines most evenly. A comma may be a decimal mark, so it comes last."""
    lines = _sniffed_lines(text)
    evenness = {delimiter: _evenness(lines, delimiter) for delimiter in "\t;|,"}
    best = max(evenness, key=evenness.__getitem__)
    if not evenness[best]:
        return ""
    if best != ",":
        return best
    # Titles with commas can outnumber a short table; the last line is surely of the table.
    last = next(csv.reader(lines[-1:], delimiter=";"))
    if evenness[";"] > 1 and len(last) > 1 and any(readings(cell.strip()) for cell in last):
        return ";"
    return "" if _is_one_column(lines) else ","


def _sniffed_lines(text: str) -> list[str]:
    """The first lines; or below a legend, the first with numbers and the header above them."""
    lines = [line for line in text[:_SNIFFED_CHARACTERS].split("\n")[: HEADER_ROWS + _SNIFFED_LINES] if line.strip()]
    of_table: list[str] = []
    legend_lines = 0
    for number, line in enumerate(lines):
        if not any(readings(cell.strip(' "')) for cell in re.split("[\t;|,]", line)):
            legend_lines += 1
            continue
        if legend_lines > _LEGEND_LINES or not of_table:
            of_table = lines[max(number - 1, 0) : number]
        of_table.append(line)
        legend_lines = 0
        if len(of_table) >= _SNIFFED_LINES:
            break
    has_legend = bool(of_table) and lines.index(of_table[0]) > _LEGEND_LINES
    return of_table if has_legend else lines[:_SNIFFED_LINES]


def _evenness(lines: list[str], delimiter: str) -> int:
    """The most lines that a delimiter splits into the same number of cells."""
    try:
        counts = [len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
    except csv.Error:
        return 0
    return max((counts.count(count) for count in set(counts) if count > 1), default=0)


def _is_one_column(lines: list[str]) -> bool:
    """Where most lines are one number each, their commas are decimal marks, unless the header has two names."""
    is_number = [bool(readings(line.strip())) for line in lines]
    first = is_number.index(True) if any(is_number) else 0
    if first == 0 or 2 * sum(is_number) <= len(lines) - first:
        return False
    _, comma, rest = lines[first - 1].partition(",")
    ends_in_unit = rest.startswith(" ") and len(rest) > 2 and is_unit(rest.strip())
    return not comma or ends_in_unit
