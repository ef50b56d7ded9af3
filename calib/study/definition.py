"""A study as it was given, from a file of either kind or from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from calib.findings import Finding
from calib.tables.store import TableStore


@dataclass(frozen=True, eq=False)
class StudyDefinition:
    """All that is needed to build a study again, or to write it."""

    sections_as_typed: Mapping[str, Any]
    """The nested tables that TOML gives."""
    tables: TableStore
    source: str = ""
    warnings: tuple[Finding, ...] = ()
    text: str = ""
    """Of a TOML file, for its comments."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """A workbook's notes, by place."""
    values: Mapping[str, object] = field(default_factory=dict)
    """As `--set` gives them."""
    allow_python: bool = False
