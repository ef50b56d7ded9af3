"""A value of a study as a cell, and back. What a plain cell cannot hold is written in it as TOML."""

import math
import re
import tomllib
from contextlib import suppress
from typing import Any

from calib.files.toml_writing import inline
from calib.tables.numerals import TRUTHS, readings
from calib.tables.sheets import Cell, Unreadable, shown

TEXT_KEYS = frozenset(
    (
        *("name", "title", "dist", "model", "role", "unit", "label", "kind", "variable", "parameter", "python"),
        *("file", "sheet", "column", "by", "decimal", "encoding", "standard", "edition", "between", "and", "cases"),
    )
)
TRUTH_KEYS = frozenset(("free", "found", "vectorized", "strict", "trace", "sensitivities", "hand"))
NAME_LISTS = frozenset(("series", "parallel", "limit_states", "ignored_sheets"))


def decoded(cell: Cell, key: str) -> Any:
    """``key`` is empty where the user chose the name. Raises ValueError with the cause and the way out."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    is_text = key in TEXT_KEYS or key in NAME_LISTS
    if not isinstance(cell, str):
        return shown(cell) if is_text else float(cell) if isinstance(cell, float) else cell
    if cell.startswith('"') or (cell.startswith(("[", "{")) and key not in TEXT_KEYS):
        with suppress(ValueError, RecursionError):
            (value,) = tomllib.loads(f"value = {cell}").values()
            return [value] if key in NAME_LISTS and isinstance(value, str) else value
    if key in NAME_LISTS:
        return [name.strip() for name in re.split("[,;\n]", cell) if name.strip()]
    if is_text:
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
        return ("yes" if value else "no") if key in TRUTH_KEYS else value
    if isinstance(value, int | float):
        return value if abs(value) < 2**53 or (isinstance(value, float) and math.isfinite(value)) else inline(value)
    if isinstance(value, str) and value and value == value.strip() and value.replace("\n", "").isprintable():
        with suppress(ValueError):
            if decoded(value, key) == ([value] if key in NAME_LISTS else value) and not re.search(
                "_x[0-9A-F]{4}_", value
            ):
                return value
    return inline(value).replace("_x", "\\u005fx") if isinstance(value, str) else inline(value)


def key_path(header: str) -> tuple[str, ...]:
    """The parts of a dotted key. As in TOML, a dot within quotes divides nothing."""
    return tuple(part.strip().strip('"') for part in re.findall(r'\s*"[^"]*"\s*|[^.]+', header)) or (header,)


def dotted(path: tuple[str, ...]) -> str:
    return ".".join(f'"{part}"' if "." in part else part for part in path)


def _number(text: str) -> Any:
    """A number that is stored as text; any other text as it is."""
    if re.fullmatch(r"-?[0-9]{1,300}", text):
        return int(text)
    found = readings(text)
    if len(found) > 1:
        raise ValueError(
            f'"{text}" is stored as text, and may hold a decimal mark or a thousands separator. '
            "Format the cell as a number, and type it again."
        )
    return found.pop() if found and not re.fullmatch(r"[0-9.]+%", text) else text
