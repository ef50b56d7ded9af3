"""The tables of one study: in files beside it, on sheets of its workbook, or as texts under [tables]."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib.errors import Diagnostics, StudyError, suggestion
from calib.findings import Finding
from calib.tables.reading import read_table
from calib.tables.table import Table
from calib.tables.text import named_file

if TYPE_CHECKING:
    from calib.tables.grid import Grid


@dataclass(frozen=True, eq=False)
class TableStore:
    """Each table is read once, so that a copy of the study and its report hold the numbers that were analysed."""

    folder: Path
    own: Mapping[str, "Grid"] = field(default_factory=dict)
    """The tables within the study's file, by the name that `sheet` gives."""
    _read: dict[tuple[str | None, ...], tuple[Table, list[Finding]]] = field(default_factory=dict)

    def table(
        self, entry: Mapping[str, Any], place: str, diagnostics: Diagnostics, expected: Collection[str]
    ) -> Table | None:
        """The table that `file`, `sheet`, `encoding` and `decimal` name; or None, with its faults recorded."""
        file, sheet, encoding, decimal = options = tuple(map(entry.get, ("file", "sheet", "encoding", "decimal")))
        key = (*options, entry.get("column"))
        if key not in self._read:
            warnings: list[Finding] = []
            try:
                path = None if file is None else named_file(self.folder, file)
            except StudyError as error:
                diagnostics.error(f"{place}.file", str(error))
                return None
            if path is None and sheet not in self.own:
                hint = suggestion(str(sheet), self.own, "Add `file`, the workbook that has it.")
                diagnostics.error(f"{place}.sheet", f'the study has no sheet "{sheet}". {hint}')
                return None
            try:
                if path is None:
                    from calib.tables.grid import table_of

                    table = table_of(self.own[str(sheet)], warnings, decimal, expected)
                else:
                    table = read_table(
                        path, warnings, sheet=sheet, encoding=encoding, decimal=decimal, expected=expected
                    )
            except StudyError as error:
                diagnostics.errors += error.problems
                return None
            self._read[key] = table, warnings
        diagnostics.warnings += self._read[key][1]
        return self._read[key][0]
