"""A data frame as CSV that a spreadsheet opens safely."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas


def write_csv(frame: "pandas.DataFrame", path: Path) -> None:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    safe = frame.copy(deep=False)
    for name, column in frame.items():
        if column.dtype.kind not in "fiub":
            safe[name] = column.map(_inert, na_action="ignore")
    safe.to_csv(path, index=False, encoding="utf-8-sig", header=[_inert(name) for name in frame.columns])


def _inert(cell: object) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(cell, tuple):
        text = " ".join(cell)
    elif isinstance(cell, dict | list):
        text = json.dumps(cell)
    else:
        text = str(cell)
    would_run = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if would_run else text
