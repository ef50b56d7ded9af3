"""The files that a saved study still names, Python code and tables of targets, as seen from its new folder."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from calib.files.table_copies import TableCopy


def move_paths(typed: dict[str, Any], tables: Mapping[str, TableCopy], old: Path, new: Path | None) -> None:
    """Rewrite in place the paths from the ``old`` folder: from the ``new`` one, or without one, as whole paths."""
    moved = partial(_moved, old=old, new=new)
    _move_within(typed, "", moved)
    for table in tables.values():
        for header, cells in table.columns.items():
            if header.lower().replace(" ", "") == "target.file":
                cells[:] = map(moved, cells)


def _move_within(entry: dict[str, Any], place: str, moved: Callable[[Any], Any]) -> None:
    for key, value in entry.items():
        inner = f"{place}.{key}".lower()
        if isinstance(value, dict):
            _move_within(value, inner, moved)
        elif inner.endswith(("target.file", "target.file.values")):
            entry[key] = list(map(moved, value)) if isinstance(value, list) else moved(value)
        elif inner.startswith(".limit_states.") and inner.endswith(".python") and ".py:" in str(value):
            file, _, function = value.rpartition(":")
            entry[key] = f"{moved(file)}:{function}"


def _moved(name: Any, old: Path, new: Path | None) -> Any:
    if not isinstance(name, str):
        return name
    name = name.replace("\\", "/")
    if os.path.isabs(name):
        return name
    whole = os.path.realpath(old / name)
    try:
        path = os.path.relpath(whole, os.path.realpath(new)) if new else whole
    except ValueError:  # On another drive.
        path = whole
    return Path(path).as_posix()
