"""A file to a table, whether it is a CSV file or a workbook."""

from collections.abc import Collection
from pathlib import Path

from calib import limits
from calib.errors import StudyError
from calib.findings import Finding
from calib.tables.delimited import split
from calib.tables.from_grid import table_of
from calib.tables.size import check_csv_size
from calib.tables.table import Table
from calib.tables.text import OLD_OFFICE, ZIP, decoded, read_bytes


def read_table(
    path: Path,
    warnings: list[Finding],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    expected: Collection[str] = (),
) -> Table:
    """A CSV file or a sheet. ``expected`` are names of columns, which tell the header from titles above it."""
    if decimal not in (None, ".", ","):
        raise StudyError(f'{path}: "{decimal}" is no decimal mark. Give "." or ",".')
    check_csv_size(path, expected)
    data = read_bytes(path, limits.MAX_TABLE_BYTES)
    if data.startswith((ZIP, OLD_OFFICE)):
        from calib.tables.sheets import WorkbookReader

        book = WorkbookReader(data, path)
        grid = book.grid(book.choose(sheet, expected), warnings)
    elif sheet is not None:
        raise StudyError(f"{path}: a CSV file has no sheets. Name a workbook, or leave `sheet` out.")
    else:
        text = decoded(data, str(path), warnings, encoding, way_out=', or give its `encoding`, such as "cp1250"')
        grid = split(text, path)
    return table_of(grid, warnings, decimal, expected)
