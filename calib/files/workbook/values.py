"""A value of a study as a cell, and back. What a plain cell cannot hold is written in it as TOML."""

import math
import re
import tomllib
from contextlib import suppress
from typing import Any

from calib.files.toml_writing import inline
from calib.tables.cells import Cell, Unreadable, shown
from calib.tables.numerals import TRUTHS, readings

TEXT_KEYS = frozenset(
    (
        *("name", "title", "dist", "model", "role", "unit", "label", "kind", "variable", "parameter", "python"),
        *("file", "sheet", "column", "by", "decimal", "encoding", "standard", "edition", "between", "and", "cases"),
    )
)
TRUTH_KEYS = frozenset(("free", "found", "vectorized", "strict", "trace", "sensitivities", "hand"))
NAME_LISTS = frozenset(("series", "parallel", "limit_states", "accept", "ignored_sheets"))
_EXACT_INTEGERS = 2**53
"""A cell holds a float, which loses digits from here on."""
_EXCEL_ESCAPE = re.compile("_x[0-9A-F]{4}_")


def decoded(cell: Cell, key: str) -> Any:
    """``key`` is empty where the user chose the name. Raises ValueError with the cause and the way out."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    if isinstance(cell, str):
        return _decoded_text(cell, key)
    if key in TEXT_KEYS or key in NAME_LISTS:
        return shown(cell)
    return float(cell) if isinstance(cell, float) else cell  # A Percentage becomes a plain float.


def _decoded_text(cell: str, key: str) -> Any:
    may_be_toml = cell.startswith('"') or (cell.startswith(("[", "{")) and key not in TEXT_KEYS)
    if may_be_toml:
        with suppress(ValueError, RecursionError):
            (value,) = tomllib.loads(f"value = {cell}").values()
            return [value] if key in NAME_LISTS and isinstance(value, str) else value
    if key in NAME_LISTS:
        return [name.strip() for name in re.split("[,;\n]", cell) if name.strip()]
    if key in TEXT_KEYS:
        return cell
    if key in TRUTH_KEYS and cell.lower() in TRUTHS:
        return TRUTHS[cell.lower()]
    if key in ("min", "max") and cell in ("inf", "-inf"):
        return float(cell)
    if key in ("values", "weights") and ";" in cell:
        return [_number(part.strip()) for part in cell.split(";") if part.strip()]
    return _number(cell)


def encoded(value: Any, key: str) -> Cell:
    """The plainest cell that reads back as the value."""
    if isinstance(value, bool):
        word = "yes" if value else "no"
        return word if key in TRUTH_KEYS else value
    if isinstance(value, int):
        return value if abs(value) < _EXACT_INTEGERS else inline(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else inline(value)
    if not isinstance(value, str):
        return inline(value)
    return value if _reads_back(value, key) else inline(value).replace("_x", "\\u005fx")


def _reads_back(text: str, key: str) -> bool:
    """Whether a cell that holds just this text is read as it."""
    is_visible = bool(text) and text == text.strip() and text.replace("\n", "").isprintable()
    if not is_visible or _EXCEL_ESCAPE.search(text):
        return False
    expected = [text] if key in NAME_LISTS else text
    try:
        return bool(decoded(text, key) == expected)
    except ValueError:
        return False


def key_path(header: str) -> tuple[str, ...]:
    """The parts of a dotted key. As in TOML, a dot within quotes divides nothing."""
    return tuple(part.strip().strip('"') for part in re.findall(r'\s*"[^"]*"\s*|[^.]+', header)) or (header,)


def last_key(path: tuple[str, ...]) -> str:
    """The key that decides how a cell is read: "cov" for R.cov."""
    return path[-1].rpartition(".")[2].lower()


def dotted(path: tuple[str, ...]) -> str:
    return ".".join(f'"{part}"' if "." in part else part for part in path)


def _number(text: str) -> Any:
    """A number that is stored as text; any other text as it is."""
    if re.fullmatch(r"-?[0-9]{1,300}", text):
        return int(text)
    candidates = readings(text)
    if len(candidates) > 1:
        raise ValueError(
            f'"{text}" is stored as text, and may hold a decimal mark or a thousands separator. '
            "Format the cell as a number, and type it again."
        )
    is_percentage = re.fullmatch(r"[0-9.]+%", text)  # A study takes one as it is typed.
    return candidates.pop() if candidates and not is_percentage else text
