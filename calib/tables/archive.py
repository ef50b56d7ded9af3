"""The zip file of an .xlsx or .ods workbook."""

import io
import zipfile
from pathlib import Path

from calib import limits
from calib.errors import StudyError

_PROLOG_BYTES = 4096
"""The start of an XML file, where it declares its entities and its namespaces."""
_XML = (".xml", ".rels")
_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}


def checked_archive(data: bytes, path: Path) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    # The zip reader stops at the size that a part declares, so a false one gains nothing.
    size = sum(part.file_size for part in archive.infolist())
    if size > limits.MAX_UNPACKED_BYTES:
        raise StudyError(
            f"{path}: the workbook unpacks to {limits.size_text(size)}, and the limit is "
            f"{limits.size_text(limits.MAX_UNPACKED_BYTES)}. Remove sheets, or save the table as CSV."
        )
    if any(b"<!DOCTYPE" in _prolog(archive, name) for name in archive.namelist() if name.endswith(_XML)):
        raise ValueError("it declares XML entities, which no spreadsheet does")
    return archive


def is_strict(archive: zipfile.ZipFile) -> bool:
    return any(_STRICT in _prolog(archive, name) for name in archive.namelist() if name.endswith("workbook.xml"))


def as_transitional(archive: zipfile.ZipFile) -> bytes:
    """A Strict OOXML workbook in the usual namespaces, which are all that its cells differ by."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for name in dict.fromkeys(name for name in archive.namelist() if name.endswith(_XML)):
            part = archive.read(name)
            for strict, usual in _USUAL_NAMESPACES.items():
                part = part.replace(strict, usual)
            copy.writestr(name, part)
    return file.getvalue()


def _prolog(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as file:
        return file.read(_PROLOG_BYTES)
