"""CSV text to cells, whatever separates them."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from calib.errors import StudyError
from calib.tables.grid import TEXT, Grid, check_shape, is_unit
from calib.tables.numerals import readings


def tidied(text: str) -> str:
    """Without the differences that nobody can see."""
    if text.isascii():
        return text
    visible = re.sub("[\u200b\u200e\u200f\u202a-\u202c\u2060\ufeff]", "", text)
    return unicodedata.normalize("NFC", re.sub("[\u00a0\u2009\u202f]", " ", visible))


def split(text: str, path: Path | None, source: str = "") -> Grid:
    source = source or str(path)
    text = tidied(text)
    check_shape(source, text.count("\n") - text.count("\n\n"), 1)
    declared = re.match(r'"?sep=(.)"?[;,\t ]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared and declared[1] != '"' else _delimiter(text)
    # With one column, no sign separates anything.
    reader = csv.reader(
        chain.from_iterable(_pieces(text)),
        delimiter=delimiter or "\x1f",
        skipinitialspace=delimiter != " ",
        strict=True,
    )
    blocks, lines, lengths, count, width = [], [], [], 0, 1
    try:
        while rows := list(islice(reader, 500)):  # Few enough to be gone before the garbage collector looks.
            sizes = np.fromiter(map(len, rows), np.int32, len(rows))
            width = max(width, int(sizes.max()))
            check_shape(source, count + len(rows), width)
            for short in np.flatnonzero(sizes < width).tolist():
                rows[short] += [""] * (width - len(rows[short]))
            block = np.strings.strip(np.array(rows, dtype=TEXT))
            kept = np.flatnonzero((block != "").any(axis=1))
            blocks.append(block if kept.size == len(rows) else block[kept])
            lines.append(count + 1 + kept)
            lengths.append(sizes[kept])
            count += len(rows)
    except csv.Error as error:
        cause = f"this is not CSV ({error}). Check its quotes."
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters. Close its quotes, or shorten it."
        raise StudyError(f"{source}, row {reader.line_num}: {cause}") from None
    if not blocks:
        return Grid(source, path, np.empty((0, 1), dtype=TEXT), np.arange(0))
    texts, end = np.empty((sum(map(len, blocks)), width), dtype=TEXT), 0
    blocks.reverse()
    while blocks:
        block = blocks.pop()
        texts[end : end + len(block), : block.shape[1]] = block
        end += len(block)
    return Grid(source, path, texts, np.concatenate(lines), np.concatenate(lengths), delimiter)


def _pieces(text: str) -> Iterator[io.StringIO]:
    """Whole lines, a part at a time: StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _delimiter(text: str) -> str:
    """The sign that splits the first lines most evenly. A comma may be a decimal mark, so it comes last."""
    lines = [line for line in text[:100_000].split("\n")[:200] if line.strip()]

    def evenness(delimiter: str) -> int:
        try:
            counts = [len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
        except csv.Error:
            return 0
        return max((counts.count(count) for count in set(counts) if count > 1), default=0)

    scores = {delimiter: evenness(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if best != "," or not scores[best]:
        return best if scores[best] else ""
    # Titles with commas can outnumber a short table; the last line is surely of the table.
    last = next(csv.reader(lines[-1:], delimiter=";"))
    if scores[";"] > 1 and any(readings(cell.strip()) for cell in last) and len(last) > 1:
        return ";"
    first = next((number for number, line in enumerate(lines) if readings(line.strip())), 0)
    if first and 2 * sum(bool(readings(line.strip())) for line in lines[first:]) > len(lines) - first:
        # A line is one number, so its comma is a decimal mark, unless the header has two names.
        _, comma, rest = lines[first - 1].partition(",")
        return "" if not comma or (rest.startswith(" ") and len(rest) > 2 and is_unit(rest.strip())) else ","
    return ","
