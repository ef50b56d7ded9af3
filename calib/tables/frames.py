"""A data frame to a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.errors import StudyError
from calib.tables.table import Table

_EXACT_INTEGERS = 2**53
"""A float loses digits from here on, and with them a long code."""


def from_frame(frame: Any, source: str) -> Table:
    """Each named level of the index is a column. An index of texts names the cases too, unless a column does."""
    given = {str(name).strip(): column for name, column in frame.items()}
    levels = {
        str(name).strip(): frame.index.get_level_values(level).to_series()
        for level, name in enumerate(frame.index.names)
        if name is not None and str(name).strip() not in given
    }
    if len(given) < len(frame.columns) or not len(frame) or not (given or levels):
        raise StudyError(f"{source}: the DataFrame is empty or has a column twice. Give each column once, with rows.")
    columns = {name: _cells(column) for name, column in (given | levels).items()}
    has_names = any(name.lower() == "name" for name in columns)
    if frame.index.inferred_type in ("string", "categorical") and not has_names:
        columns = {"name": _texts(frame.index.to_series()), **columns}
    return Table(source, columns, np.arange(1, len(frame) + 1))


def _cells(column: Any) -> NDArray[Any]:
    if column.dtype.kind not in "fiu":
        return _texts(column)
    values: NDArray[Any] = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    has_long_codes = column.dtype.kind != "f" and (np.abs(values) >= _EXACT_INTEGERS).any()
    return _texts(column) if has_long_codes else values


def _texts(column: Any) -> NDArray[Any]:
    texts: NDArray[Any] = column.astype(object).where(column.notna(), "").astype(str).str.strip().to_numpy(dtype=object)
    return texts
