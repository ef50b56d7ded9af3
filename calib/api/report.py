"""What every result can do: give its numbers, show itself, and write itself to files."""

import os
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib.errors import StudyError
from calib.findings import Finding
from reports import Document, Table
from reports.files import WriteError, replacing

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from calib.files.saving import StudySheets

RESULT_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Report(ABC):
    """Printing a result gives the tables of its command."""

    _moment: float = field(default_factory=time.time, kw_only=True)
    """When it was computed. An input file that is newer may not be the one that was read."""
    _command: str = field(default="", kw_only=True)
    """The command line that gave it, if one did."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def to_frame(self) -> "pandas.DataFrame":
        """One row for each result. A nested key has dots in its name, as in `variables.R.alpha`."""

    @property
    @abstractmethod
    def findings(self) -> tuple[Finding, ...]:
        """The warnings on the result as a whole, each with its stable `code` and its `place`."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of ``findings``."""
        return tuple(finding.text for finding in self.findings)

    @property
    @abstractmethod
    def complete(self) -> bool:
        """Whether every row has an answer and the task reached its end."""

    @abstractmethod
    def _document(self, most_rows: int | None = None) -> Document: ...

    @abstractmethod
    def _inputs(self) -> tuple[Path, ...]:
        """The files that no output may overwrite."""

    @abstractmethod
    def _every_row(self) -> Table:
        """The workbook's sheet "Results"."""

    def _full_document(self, *, sliders: bool) -> Document:
        return self._document()

    def _facts(self) -> dict[str, str]:
        """What the record of the run says besides the version and the files."""
        return {}

    def _study_sheets(self) -> "StudySheets | None":
        """Those that follow the report's own in the workbook."""
        return None

    def _report(self, *, sliders: bool) -> Document:
        from calib.present.run import record
        from calib.version import __version__

        document = self._full_document(sliders=sliders)
        facts = {"command": self._command} if self._command else {}
        facts |= self._facts()
        return replace(
            document, sections=[*document.sections, record(__version__, self._moment, self._inputs(), facts)]
        )

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the full report as one file that needs no network."""
        from reports.webpage import page

        with self._writing(path) as temporary:
            temporary.write_text(page(self._report(sliders=True)), encoding="utf-8", errors="replace", newline="\n")

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the full report as a workbook, with every row on the sheet "Results"."""
        from calib.files.workbook.layout import is_study_sheet
        from reports.workbook import write_workbook

        with self._writing(path) as temporary:
            document, results = self._report(sliders=False), self._every_row()
            sheets = self._study_sheets()
            add_sheets, inputs = (sheets.add_to, sheets.inputs) if sheets else (None, None)
            write_workbook(document, results, temporary, reserved=is_study_sheet, add_sheets=add_sheets, inputs=inputs)

    def figures(self) -> "dict[str, Figure]":
        """The figures of the report by name, such as "alpha", as new Matplotlib figures."""
        from reports.figures import figure
        from reports.symbols import Symbols

        document = self._full_document(sliders=False).full()
        return {key: figure(chart, Symbols(document.symbols)) for key, chart in document.charts().items()}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows of ``to_frame``."""
        from reports.delimited import write_csv

        with self._writing(path) as temporary:
            write_csv(self.to_frame(), temporary)

    @contextmanager
    def _writing(self, path: str | os.PathLike[str]) -> Iterator[Path]:
        try:
            with replacing(Path(path), self._inputs()) as temporary:
                yield temporary
        except WriteError as error:
            raise StudyError(str(error)) from None

    def __repr__(self) -> str:
        from reports.terminal import as_text

        # Without Greek on the console, `print` would raise.
        return as_text(self._document(), encoding=getattr(sys.stdout, "encoding", None) or "utf-8")

    def _repr_html_(self) -> str:
        from reports.webpage import fragment

        return fragment(self._document())
