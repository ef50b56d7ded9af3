"""A document on the terminal."""

import re
import shutil
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TextIO, TypeAlias

from rich.cells import cell_len

from reports.document import Column, Document, Table, Text
from reports.spelling import spelt_out

Line: TypeAlias = list[tuple[str, str]]
"""Pieces of text, each with its style."""

_STYLES = {"headline": "bold", "good": "bold green", "bad": "bold red", "warning": "yellow", "note": "dim"}
_VERDICTS = {"meets": "green", "below": "bold red", "unclear": "bold yellow"}
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_GAP = "  "
"""Between two columns."""
_NARROWEST_WINDOW, _PIPE_WIDTH = 20, 120
_WIDEST_PARAGRAPH = 110
_NARROWEST_TEXT_COLUMN = 20
"""Texts are not wrapped to fewer characters."""


def printable(text: str, encoding: str = "utf-8") -> str:
    """Text without control codes, and with what the encoding lacks spelt out."""
    text = _CONTROL.sub(" ", text)
    if encoding.lower().startswith("utf"):
        return text.encode("utf-8", "replace").decode()
    return spelt_out(text, encoding)


def show(document: Document, file: TextIO, width: int | None = None) -> None:
    encoding = getattr(file, "encoding", None) or "utf-8"
    if not width:
        width = shutil.get_terminal_size().columns if file.isatty() else _PIPE_WIDTH
    lines = _lines(document, width, encoding)
    if not file.isatty():
        file.writelines(_unstyled(line) + "\n" for line in lines)
        return
    from rich.console import Console
    from rich.text import Text as Styled

    # A table too wide for the window runs over its edge: a number is never cut.
    console = Console(file=file, highlight=False, soft_wrap=True)
    for line in lines:
        console.print(Styled.assemble(*line))


def as_text(document: Document, width: int = 110, *, encoding: str = "utf-8") -> str:
    """Without styles. What the ``encoding`` lacks is spelt out before the columns are laid out."""
    return "\n".join(map(_unstyled, _lines(document, width, encoding)))


def _unstyled(line: Line) -> str:
    return "".join(text for text, _ in line).rstrip()


def _lines(document: Document, width: int, encoding: str) -> Iterator[Line]:
    width = max(width, _NARROWEST_WINDOW)

    def paragraph(text: str, style: str) -> list[Line]:
        lines = _wrapped(printable(text, encoding), min(width, _WIDEST_PARAGRAPH))
        return [[(line, style)] for line in lines if line]

    yield from paragraph(document.title, "bold underline")
    for section in document.brief().sections:
        yield []
        yield from paragraph(section.title, "bold")
        for number, block in enumerate(section.blocks):
            if number and (isinstance(block, Table) or isinstance(section.blocks[number - 1], Table)):
                yield []
            if isinstance(block, Text):
                yield from paragraph(block.labelled, _STYLES.get(block.tone, ""))
            elif isinstance(block, Table):
                yield from paragraph(block.title, "italic")
                yield from _table_lines(block, width, encoding)
                yield from paragraph(block.note, "dim")


def _table_lines(table: Table, room: int, encoding: str) -> Iterator[Line]:
    if not table.columns:
        return
    texts = [_texts(column, encoding) for column in table.columns]
    widths = _column_widths(texts, room)
    to_right = [column.is_numeric for column in table.columns]
    header, *rows = zip(*texts, strict=True)
    for cells in _wrapped_row(header, widths, from_bottom=True):
        yield _aligned([(text, "bold") for text in cells], widths, to_right)
    yield [(printable("─", encoding) * _total_width(widths), "dim")]
    for row in rows:
        for cells in _wrapped_row(row, widths, from_bottom=False):
            styled = [(text, _style(column, text)) for column, text in zip(table.columns, cells, strict=True)]
            yield _aligned(styled, widths, to_right)


def _texts(column: Column, encoding: str) -> list[str]:
    """The header, and then the cells."""
    return [printable(text, encoding) for text in (column.header, *map(column.shown, column.cells))]


def _style(column: Column, text: str) -> str:
    return _VERDICTS.get(text, "") if column.verdicts else ""


def _column_widths(columns: list[list[str]], room: int) -> list[int]:
    """In a narrow window the headers wrap first, and then the longest texts."""
    widths, with_header_wrapped, with_texts_wrapped = [], [], []
    for texts in columns:
        longest_word = max((cell_len(word) for text in texts for word in text.split()), default=0)
        longest_cell = max(map(cell_len, texts[1:]), default=0)
        widths.append(max(cell_len(texts[0]), longest_cell))
        with_header_wrapped.append(max(longest_word, longest_cell))
        with_texts_wrapped.append(max(longest_word, min(longest_cell, _NARROWEST_TEXT_COLUMN)))
    for least in (with_header_wrapped, with_texts_wrapped):
        while _total_width(widths) > room and widths != least:
            slack = [width - floor for width, floor in zip(widths, least, strict=True)]
            widths[slack.index(max(slack))] -= 1
    return widths


def _total_width(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _wrapped_row(row: Sequence[str], widths: list[int], *, from_bottom: bool) -> list[tuple[str, ...]]:
    """The lines that a row takes. A cell with fewer lines starts at the top, or ends at the bottom."""
    cells = list(map(_wrapped, row, widths))
    if from_bottom:
        return list(zip_longest(*map(reversed, cells), fillvalue=""))[::-1]
    return list(zip_longest(*cells, fillvalue=""))


def _aligned(cells: Line, widths: list[int], to_right: list[bool]) -> Line:
    line: Line = []
    for (text, style), width, is_right in zip(cells, widths, to_right, strict=True):
        if line:
            line.append((_GAP, ""))
        padding = (" " * (width - cell_len(text)), "")
        line += [padding, (text, style)] if is_right else [(text, style), padding]
    return line


def _wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width and "\n" not in text:
        return [text]
    return textwrap.wrap(text, max(width, 1), break_long_words=False, break_on_hyphens=False)
