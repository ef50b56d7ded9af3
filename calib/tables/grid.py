"""The cells of a CSV file or a sheet, before any row is taken for the header."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib import limits
from calib.arrays import FloatArray, IntArray
from calib.errors import StudyError

TEXT = np.dtypes.StringDType()
USUAL_HEADER_ROWS, HEADER_ROWS = 50, 2000
"""The rows among which the header stands: below titles, and below a long legend."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows of a file or a sheet that hold anything."""

    source: str
    path: Path | None
    texts: NDArray[Any]
    """As (row, column), trimmed."""
    lines: IntArray
    lengths: IntArray | None = None
    """In CSV, the cells that each row was written with."""
    delimiter: str = ""
    """In CSV; empty where no line has one."""
    stored: FloatArray | None = None
    """In a sheet: as ``Table.stored``."""
    faults: Mapping[str, str] = field(default_factory=dict)
    formulas: Mapping[str, str] = field(default_factory=dict)
    """In a sheet, by cell."""


def folded(name: str) -> str:
    """A sheet's or a key's name, whatever its case and its spaces."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def letter(column: int) -> str:
    """A for 0, and AA for 26."""
    cycles, last = divmod(column, 26)
    leading = letter(cycles - 1) if cycles else ""
    return leading + chr(ord("A") + last)


def check_shape(source: str, rows: int, columns: int) -> None:
    """Of a grid, whose first rows may be a legend."""
    check_size(source, min(rows, max(rows - HEADER_ROWS, limits.MAX_SITUATIONS)), columns)


def check_size(source: str, rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, limits.MAX_SITUATIONS, "rows"),
        (columns, limits.MAX_COLUMNS, "columns"),
        (rows * columns, limits.MAX_CELLS, "cells"),
    ):
        if count > most:
            raise StudyError(f"{source}: the table has more than the limit of {most:,} {what}. Split it.")
