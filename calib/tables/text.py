"""Files to text, in the encodings that editors and spreadsheets write."""

import codecs
import os
import unicodedata
from pathlib import Path

from calib import limits
from calib.errors import StudyError, suggestion
from calib.findings import Code, Finding

ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xltx", ".xltm", ".xls", ".ods")

_BYTE_ORDER_MARKS = (
    *((mark, "utf-32") for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    *((mark, "utf-16") for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFFED_BYTES = 200
_UTF16_ZEROS = 1 / 8
"""A greater share of zero bytes marks UTF-16, in which each Latin letter has one."""


def read_bytes(path: Path, most: int) -> bytes:
    try:
        if path.is_dir():
            raise StudyError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            if not path.is_file():
                data: bytes | None = file.read(most + 1)
            else:
                data = file.read() if path.stat().st_size <= most else None
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*") if other.suffix.lower() == path.suffix.lower()]
        hint = suggestion(path.name, beside, "Check the name and the folder.")
        raise StudyError(f"{path}: there is no such file. {hint}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise StudyError(f"{path}: the file cannot be opened ({cause}). Check its name and permissions.") from None
    if data is None or len(data) > most:
        raise StudyError(f"{path}: the file is larger than the limit of {limits.size_text(most)}. Split it.")
    return data


def is_remote(name: str) -> bool:
    """Windows signs in to the machine that such a path names as soon as anything looks at it."""
    return name.strip().replace("\\", "/").startswith(("//", "/??/"))


def named_file(folder: Path, name: str) -> Path:
    """A file that a study names. It may come from anybody, so it reaches no other machine, device or pipe."""
    name = name.strip().replace("\\", "/")
    if is_remote(name):
        raise StudyError(f'"{name}" is on another machine. Copy it beside the study, and give its name alone.')
    path = folder / name
    if os.path.exists(path) and not (path.is_file() or path.is_dir()):
        raise StudyError(f'"{name}" is a device or a pipe. Name a file.')
    return path


def decoded(data: bytes, source: str, warnings: list[Finding], encoding: str | None = None, way_out: str = "") -> str:
    """The text, with "\\n" for every kind of line end. ``way_out`` is another remedy than to save as UTF-8."""
    encoding = encoding_of(data, encoding)
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text = data.decode("cp1252")
            message = (
                f"{source}: the file is not UTF-8, and was read as Windows-1252. "
                f"If a name looks wrong, save it as UTF-8{way_out}."
            )
            warnings.append(Finding(Code.GUESSED_ENCODING, source, message))
        if encoding:
            text.encode()  # Some codecs let half a character through.
    except LookupError:
        raise StudyError(f'{source}: there is no encoding "{encoding}". Give one such as utf-8 or cp1250.') from None
    except ValueError:
        message = f"the file cannot be read as {encoding or 'text'}. Save it as UTF-8{way_out}."
        raise StudyError(f"{source}: {message}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise StudyError(f"{source}, line {line}: there is a NUL byte, as in no text. Save the file as UTF-8 or .xlsx.")
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes, given: str | None) -> str | None:
    """A byte-order mark wins over the encoding that was given. None where nothing tells."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:_SNIFFED_BYTES]
    if given is None and start.count(0) > _UTF16_ZEROS * len(start):
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return given
