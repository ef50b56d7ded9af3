"""What a question about a study returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from calib.api.report import RESULT_FORMAT, Report
from calib.present.study import study_document
from calib.results.outcome import Outcome
from calib.results.rows import strict
from reports import Document, Table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class Result(Report):
    """The answer to one question about a study.

    >>> import calib
    >>> result = calib.analyze(calib.example("inventory"))
    >>> result.complete, result.summary["below"], len(result.to_frame())
    (True, 3, 5)
    """

    _outcome: Outcome

    @property
    def task(self) -> str:
        return self._outcome.task

    @property
    def title(self) -> str:
        return self._outcome.model.sections.title

    @property
    def summary(self) -> Mapping[str, Any]:
        return MappingProxyType(dict(self._outcome.summary))

    @property
    def warnings(self) -> tuple[str, ...]:
        """On the result as a whole. Each row has its own too."""
        return self._outcome.warnings

    @property
    def complete(self) -> bool:
        return self._outcome.complete

    @property
    def factors(self) -> Mapping[str, Mapping[str, Any]]:
        """From `calibrate`: for each free factor its `before`, `optimum`, `rounded` and `recommended` value."""
        return MappingProxyType(strict(self._outcome.extra.get("factors", {})))

    @property
    def calibration(self) -> Mapping[str, Any]:
        """From `calibrate`: the penalty and the figures of β `before`, at the `optimum` and `rounded`."""
        return MappingProxyType(strict(self._outcome.extra.get("calibration", {})))

    def to_dict(self) -> dict[str, Any]:
        outcome = self._outcome
        return {
            "format": RESULT_FORMAT,
            "task": self.task,
            "title": self.title,
            "warnings": list(self.warnings),
            "notes": list(outcome.notes),
            "summary": dict(outcome.summary),
            **strict(outcome.extra),
            "results": list(outcome.rows.records()),
        }

    def to_frame(self) -> "pandas.DataFrame":
        return self._outcome.rows.frame()

    def _document(self, most_rows: int | None = None) -> Document:
        return study_document(self._outcome, most_rows)

    def _inputs(self) -> tuple[Path, ...]:
        return self._outcome.model.files

    def _full_document(self, *, sliders: bool) -> Document:
        from calib.present.full import full_document

        return full_document(self._outcome, sliders=sliders)

    def _every_row(self) -> Table:
        from calib.present.every_row import of_study

        return of_study(self._outcome)

    def _facts(self) -> dict[str, str]:
        from calib.present.run import study_facts

        return study_facts(self._outcome)

    def _add_sheets(self, workbook: Any) -> None:
        from calib.files.saving import add_study_sheets

        add_study_sheets(workbook, self._outcome.model, self._outcome.settings)
