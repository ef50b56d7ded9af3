"""The tables of one study: in files beside it, on sheets of its workbook, or as texts under [tables]."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from calib.errors import Diagnostics, StudyError, suggestion
from calib.findings import Finding
from calib.tables.from_grid import table_of
from calib.tables.grid import Grid
from calib.tables.reading import read_table
from calib.tables.table import Table
from calib.tables.text import named_file

_KEYS = ("file", "sheet", "encoding", "decimal", "column")
"""Two entries that agree in these name the same table."""


@dataclass(frozen=True, eq=False)
class TableStore:
    """Each table is read once, so that a copy of the study and its report hold the numbers that were analysed."""

    folder: Path
    embedded: Mapping[str, Grid] = field(default_factory=dict)
    """The tables within the study's file, by the name that `sheet` gives."""
    _read: dict[tuple[str | None, ...], tuple[Table, list[Finding]]] = field(default_factory=dict)

    def table(
        self, entry: Mapping[str, Any], place: str, diagnostics: Diagnostics, expected: Collection[str]
    ) -> Table | None:
        """The table that `file`, `sheet`, `encoding` and `decimal` name; or None, with its faults recorded."""
        key = tuple(map(entry.get, _KEYS))
        if key not in self._read:
            source = self._source(entry, place, diagnostics)
            if source is None:
                return None
            try:
                self._read[key] = _table_and_warnings(source, entry, expected)
            except StudyError as error:
                diagnostics.errors += error.problems
                return None
        table, warnings = self._read[key]
        diagnostics.warnings += warnings
        return table

    def _source(self, entry: Mapping[str, Any], place: str, diagnostics: Diagnostics) -> Path | Grid | None:
        file, sheet = entry.get("file"), entry.get("sheet")
        if file is not None:
            try:
                return named_file(self.folder, file)
            except StudyError as error:
                diagnostics.error(f"{place}.file", str(error))
                return None
        if sheet not in self.embedded:
            hint = suggestion(str(sheet), self.embedded, "Add `file`, the workbook that has it.")
            diagnostics.error(f"{place}.sheet", f'the study has no sheet "{sheet}". {hint}')
            return None
        return self.embedded[str(sheet)]


def _table_and_warnings(
    source: Path | Grid, entry: Mapping[str, Any], expected: Collection[str]
) -> tuple[Table, list[Finding]]:
    warnings: list[Finding] = []
    sheet, encoding, decimal = entry.get("sheet"), entry.get("encoding"), entry.get("decimal")
    if isinstance(source, Grid):
        table = table_of(source, warnings, decimal, expected)
    else:
        table = read_table(source, warnings, sheet=sheet, encoding=encoding, decimal=decimal, expected=expected)
    return table, warnings
