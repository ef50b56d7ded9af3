"""A report shows its inputs on sheets that are not read. One whose copies were edited is refused."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice

from calib import limits
from calib.errors import Diagnostics
from calib.tables.cells import Unreadable, shown
from calib.tables.grid import letter
from calib.tables.sheets import WorkbookReader
from reports.copies import named
from reports.document import Cell
from reports.edits import Edit, SheetRow, edits
from reports.seal import DIGITS, SEAL_SHEET, Seal, read_seals

_MOST_EDITS = 5
"""That are named on one sheet."""
_LONGEST_QUOTE = 60
_QUICK_CELLS = 100_000
"""A sheet with more takes over a second to read."""


def seals_of(book: WorkbookReader) -> list[Seal] | None:
    """None for a workbook that is no report, or one of calib 0.1, or one that has lost its seal."""
    if SEAL_SHEET not in book.names:
        return None
    texts = [shown(cells[0]) for _, cells in book.each_row(SEAL_SHEET) if 0 in cells]
    return read_seals(texts, limits.MAX_UNPACKED_BYTES)


def refuse_edits(book: WorkbookReader, seals: list[Seal], data: bytes, diagnostics: Diagnostics) -> None:
    """``data`` is the whole file. A sheet that was deleted misleads nobody."""
    for seal in seals:
        table = seal.table
        is_slow = table.size * len(table.headers) > _QUICK_CELLS
        if table.sheet not in book.names or (is_slow and is_as_written(data)):
            continue
        for edit in islice(edits(seal, plain_rows(book, table.sheet)), _MOST_EDITS):
            refuse(table.sheet, edit, diagnostics)


def refuse(sheet: str, edit: Edit, diagnostics: Diagnostics) -> None:
    place = f'sheet "{sheet}", cell {letter(edit.column)}{edit.line}'
    if edit.is_removal:
        change = f"the row or column {quoted(edit.before)} was removed or renamed"
    else:
        change = f"{quoted(edit.before)} was changed to {quoted(edit.after)}"
    diagnostics.error(
        place,
        f"{change}, but this only shows an input, and is not read. Make the change on {named(edit.sources)}. "
        "Then undo it here, or delete this sheet.",
    )


def quoted(cell: Cell) -> str:
    if cell is None or cell == "":
        return "an empty cell"
    if isinstance(cell, str):
        return f'"{cell}"' if len(cell) <= _LONGEST_QUOTE else f'"{cell[:_LONGEST_QUOTE]}…"'
    return shown(cell) if isinstance(cell, bool) else f"{cell:.{DIGITS}g}"


def plain_rows(book: WorkbookReader, sheet: str) -> Iterator[SheetRow]:
    for line, cells in book.each_row(sheet):
        yield line, {column: cell.text if isinstance(cell, Unreadable) else cell for column, cell in cells.items()}


def is_as_written(data: bytes) -> bool:
    """Whether no program has saved the file since XlsxWriter. Each leaves its version, and the time of saving."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            program, times = archive.read("docProps/app.xml"), archive.read("docProps/core.xml")
        except KeyError:
            return False
    moments = re.findall(rb"<dcterms:(?:created|modified)[^>]*>([^<]*)", times)
    return b"<AppVersion>12.0000<" in program and len(moments) == 2 and moments[0] == moments[1]
