"""The copies of inputs as they were written, kept on a hidden sheet.

It holds values and not hashes, since a spreadsheet program rounds a number when it saves it. They are lines of JSON,
compressed and cut into cells of text, which every such program keeps as they are.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

from reports.copies import Copies
from reports.document import Cell, Table
from reports.sheets import as_written, rows_of

SEAL_SHEET = "Seal"
DIGITS = 12
"""Of a number in the seal. Excel and LibreOffice keep 15."""

_HEADING = "calib tells from this sheet whether a copy of an input was edited. Leave it as it is."
_CELL_LENGTH = 30_000


@dataclass(frozen=True)
class SealedTable:
    sheet: str
    headers: Sequence[str]
    """Of all its columns, as the sheet has them."""
    size: int
    copies: Copies
    shares_sheet: bool
    """Whether other things stand below it."""


@dataclass(frozen=True)
class Seal:
    table: SealedTable
    rows: Iterable[Sequence[Cell]]
    """Each with its cells in the columns of ``table.copies``."""


def sealed_rows(table: Table, rows: range, copies: Copies) -> Iterator[list[Cell]]:
    for cells in rows_of([table.columns[place] for place in copies.by_column], rows):
        yield [_stored(cell) for cell in cells]


def _stored(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return as_written(cell)
    if cell is None or isinstance(cell, bool):
        return cell
    return float(f"{cell:.{DIGITS}g}") if math.isfinite(cell) else None


def add_seals(workbook: Any, seals: Iterable[Seal]) -> None:
    packer, packed = zlib.compressobj(), bytearray()
    for seal in seals:
        packed += packer.compress(_line(asdict(seal.table)))
        for row in seal.rows:
            packed += packer.compress(_line(row))
    text = base64.b32encode(packed + packer.flush()).decode()
    sheet = workbook.add_worksheet(SEAL_SHEET)
    sheet.very_hidden()
    sheet.write_string(0, 0, _HEADING)
    for line, start in enumerate(range(0, len(text), _CELL_LENGTH), 1):
        sheet.write_string(line, 0, text[start : start + _CELL_LENGTH])


def _line(content: object) -> bytes:
    return f"{json.dumps(content)}\n".encode()


def read_seals(texts: Sequence[str], most_bytes: int) -> list[Seal] | None:
    """From the first column of the sheet. None if that is damaged, or unpacks to more than ``most_bytes``."""
    unpacker = zlib.decompressobj()
    try:
        lines = unpacker.decompress(base64.b32decode("".join(texts[1:])), most_bytes).splitlines()
        return list(_seals(map(json.loads, lines))) if unpacker.eof else None
    except (ValueError, TypeError, KeyError, zlib.error):
        return None


def _seals(lines: Iterator[Any]) -> Iterator[Seal]:
    for fields in lines:
        copies = fields["copies"]
        by_column = {int(place): sources for place, sources in copies["by_column"].items()}
        table = SealedTable(**{**fields, "copies": Copies(**{**copies, "by_column": by_column})})
        yield Seal(table, list(islice(lines, table.size)))
