"""The cells of a workbook that only show an input, which is edited on another sheet.

Each is marked for the reader, and the `seal` keeps its value, so that an edit does not pass unnoticed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from reports.document import Table

Sources: TypeAlias = Sequence[str]
"""The names of the sheets on which an input is edited."""

_MOST_NAMED = 12


@dataclass(frozen=True)
class Copies:
    """Those of one table. A cell has the sources of its row, if that has any, and else those of its column."""

    by_column: Mapping[int, Sources]
    """By place, for each column that holds a copy."""
    by_row: Mapping[str, Sources] = field(default_factory=dict)
    """By the text of the first such column."""
    of_table: Sources = ()
    """Given where the table holds nothing else, so that adding or removing a row or a column is an edit too."""


@dataclass(frozen=True)
class InputSheets:
    """The sheets that are added to a report so that it runs again."""

    about: Mapping[str, str]
    """What each holds, by its name."""
    copies: Callable[[str, Table], Copies]
    """From the name of a report's sheet, and a table on it."""


def named(sheets: Sources, last: str = "or") -> str:
    """Such as: the sheet "variables" or "table_beam"."""
    names = [f'"{name}"' for name in sheets[:_MOST_NAMED]]
    if len(sheets) > _MOST_NAMED:
        names.append(f"{len(sheets) - _MOST_NAMED:,} more")
    if len(names) == 1:
        return f"the sheet {names[0]}"
    return f"the sheets {', '.join(names[:-1])} {last} {names[-1]}"
