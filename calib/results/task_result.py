"""All that `analyze`, `design`, `calibrate` or `assess` found."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from calib.findings import INCOMPLETE, Finding
from calib.reliability.settings import Settings
from calib.results.calibration import CalibratedFactor, CalibrationSummary
from calib.results.record import plain
from calib.results.remarks import overall_findings, overall_notes
from calib.results.solved_case import SolvedCase
from calib.results.summary import Summary, summarise
from calib.results.table import RowTable
from calib.study.model import Model

if TYPE_CHECKING:  # It would load the whole of calibration for every task.
    from calib.factors.factor_response import FactorResponse


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    factors: Mapping[str, CalibratedFactor]
    summary: CalibrationSummary
    response: "FactorResponse | None"
    """What the full report needs to try other factors. None if nothing was calibrated."""


@dataclass(frozen=True, eq=False)
class TaskResult:
    task: str
    model: Model
    settings: Settings
    cases: tuple[SolvedCase, ...]
    rows: RowTable
    summary: Summary
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    calibration: CalibrationResult | None
    accepted: tuple[Finding, ...] = ()
    """The warnings that `[analysis] accept` has turned into notes."""
    in_doubt: bool = False
    """Whether a suspected slip that could pass an unsafe member has not been accepted."""

    @classmethod
    def of(
        cls,
        task: str,
        cases: Sequence[SolvedCase],
        rows: RowTable,
        settings: Settings,
        findings: Iterable[Finding] = (),
        calibration: CalibrationResult | None = None,
    ) -> "TaskResult":
        model = cases[0].batch.model
        return cls(
            task=task,
            model=model,
            settings=settings,
            cases=tuple(cases),
            rows=rows,
            summary=summarise(cases, rows),
            findings=(*findings, *overall_findings(model, rows)),
            notes=tuple(overall_notes(task, cases, settings)),
            calibration=calibration,
        )

    @property
    def complete(self) -> bool:
        """Whether every row has an answer and the task reached its end."""
        return not any(finding.code in INCOMPLETE for finding in self.findings)

    @property
    def beta_decides(self) -> bool:
        """Whether every margin and verdict follows from the row's own β, and not from another."""
        return all(each.deciding is each.answer for each in self.cases)

    def origin_of(self, row: int) -> tuple[SolvedCase, int]:
        """The load case and the situation of a row."""
        situation, case = divmod(row, len(self.cases))
        return self.cases[case], situation

    def to_dict(self) -> dict[str, Any]:
        data = {
            "task": self.task,
            "title": self.model.sections.title,
            "warnings": [finding.text for finding in self.findings],
            "findings": plain(self.findings),
            "notes": list(self.notes),
            "summary": self.summary.to_dict(),
        }
        if self.calibration is not None:
            data["factors"] = plain(self.calibration.factors)
            data["calibration"] = self.calibration.summary.to_dict()
        return {**data, "results": list(self.rows.to_dicts())}
