"""Columns of names. A name stays text, even where it looks like a number: 1.1 and 1.10 are two members."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray
from calib.errors import StudyError, suggestion
from calib.tables.table import Table, as_typed, text_cells, unit_in

_NAME_HEADER = re.compile(
    r"(.*[\W_])?(id|no|nr|number|code|name|label|mark|ref|tag|pos|position|item|member|element|section|clause|group)\.?",
    re.IGNORECASE,
)
_NOT_AS_WRITTEN = re.compile(r"[.,][0-9]*[1-9]0+$|[0-9][eE][0-9]", re.MULTILINE)
"""What a number would not keep: a last zero, as in 1.10, or the letter of a code such as 12E3."""
_LOOKED_AT = 10_000
"""The cells of a long column that tell whether it holds names."""


def find_column(table: Table, name: str) -> str:
    """A header, in any case and without its unit where only one can be meant."""
    if name in table.columns:
        return name
    word = " ".join(name.split()).casefold()
    alike = [header for header in table.columns if word in _spellings(header.casefold())]
    if len(alike) == 1:
        return alike[0]
    raise StudyError(f'{table.source}: there is no column "{name}". {suggestion(name, table.columns)}')


def _spellings(header: str) -> tuple[str, ...]:
    """Below a legend, the header often starts with its # too."""
    return header, unit_in(header)[0], unit_in(header.lstrip("# "))[0]


def names_in(table: Table, column: str) -> NDArray[np.str_]:
    """A column that is known to hold names, as they were typed."""
    cells = table.columns[column].tolist()
    return np.array([f"{cell:.15g}".replace("nan", "") if isinstance(cell, float) else cell for cell in cells], str)


def as_label(table: Table, column: str) -> NDArray[Any]:
    """A column that nothing uses: as numbers, unless it holds anything else or numbers would spoil its names."""
    values = as_typed(table, column)
    if values.dtype.kind != "f" or table.columns[column].dtype.kind == "f":
        return values
    has_unit = column in table.units or unit_in(column)[1]
    if has_unit or not _NOT_AS_WRITTEN.search("\n".join(text_cells(table, column)[:_LOOKED_AT].tolist())):
        return values
    texts = table.columns[column][:_LOOKED_AT].tolist()
    if _NAME_HEADER.fullmatch(column) or _merges_names(texts, values[:_LOOKED_AT]) or _counts_on(texts):
        return table.texts(column)
    return values


def _merges_names(texts: list[str], values: FloatArray) -> bool:
    return len(set(texts) - {""}) > np.unique(values[~np.isnan(values)]).size


def _counts_on(texts: list[str]) -> bool:
    """Whether a number such as 1.9 is followed by 1.10."""
    return any(first.endswith(".9") and second == f"{first[:-1]}10" for first, second in pairwise(texts))
