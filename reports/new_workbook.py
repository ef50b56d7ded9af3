"""Opening and closing a workbook of XlsxWriter."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from reports.temporary import scratch_folder


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """It is written to ``path`` if the block ends well. XlsxWriter removes its temporary files only in that case."""
    import xlsxwriter

    with scratch_folder() as folder:
        options = {"strings_to_formulas": False, "strings_to_urls": False, "tmpdir": str(folder)}
        workbook = xlsxwriter.Workbook(str(path), options)
        yield workbook
        try:
            workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
