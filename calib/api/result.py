"""What a question about a study returns."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, cast

from calib.api.report import RESULT_FORMAT, Report
from calib.errors import StudyError, count_of, listed
from calib.findings import Finding
from calib.present.study import study_document
from calib.results.calibration import CalibratedFactor, CalibrationSummary
from calib.results.ranking import least_margin_first
from calib.results.record import FrozenDict
from calib.results.row import Index, Row, Verdict
from calib.results.solved_case import betas_and_targets_by_row, counted_groups
from calib.results.summary import Summary
from calib.results.task_result import TaskResult
from calib.results.verdicts import VERDICTS
from reports import Document, Table

if TYPE_CHECKING:
    import pandas

    from calib.files.saving import StudySheets


class SeveralChecksError(StudyError, AttributeError):
    """One number was asked of a result that has several."""


class _Factors(FrozenDict[CalibratedFactor]):
    def __missing__(self, name: str) -> NoReturn:
        known = f"The calibrated ones are {listed(self)}." if self else "Only `calib.calibrate` gives factors."
        raise KeyError(f"{name} was not calibrated. {known}")


class _NoCalibration(FrozenDict[Any]):
    """Empty for a program that reads by key."""

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"only a result of `calib.calibrate` has `calibration.{name}`.")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Report):
    """The answer to one question about a study. Its rows, summary and factors can also be read by their JSON keys.

    >>> import calib
    >>> result = calib.analyze(calib.example("inventory"))
    >>> result.complete, result.summary.below, len(result.rows)
    (True, 3, 5)
    """

    _result: TaskResult

    @property
    def task(self) -> str:
        return self._result.task

    @property
    def title(self) -> str:
        return self._result.model.sections.title

    @property
    def beta(self) -> float | None:
        """Of a single check, which is one limit state or system in one situation: the lowest over its leading loads,
        or with a sampling method that of the load processes.

        None where there is no finite β; the ``status`` of the rows says why.
        """
        return self._index("beta").beta

    @property
    def pf(self) -> float | None:
        """The failure probability that goes with ``beta``."""
        return self._index("pf").pf

    @property
    def design_parameter(self) -> float | None:
        """Of a single situation. After `design`, it is the value that serves all its limit states."""
        if self.summary.situations > 1:
            raise SeveralChecksError(
                f"result.design_parameter: each of the {self.summary.situations:,} situations has its own. "
                "Read result.rows[i].design_parameter, or result.to_frame()."
            )
        if self.task != "design":
            return self.rows[0].design_parameter
        sizes = {row.design_parameter for row in self.rows if row.governing}
        if len(sizes) > 1 and self.complete:
            raise SeveralChecksError(
                "result.design_parameter: there is a least and a greatest value. Read result.rows."
            )
        return sizes.pop() if self.complete and not self.summary.below and sizes else None

    @property
    def verdict(self) -> Verdict | None:
        """Of a single check. None without a target."""
        verdicts = [self.rows[number].verdict for number in self._single_check("verdict")]
        return max(filter(None, verdicts), key=VERDICTS.index, default=None)

    @property
    def rows(self) -> Sequence[Row]:
        """By situation, then limit state, then leading load. For very many, ``to_frame`` is faster."""
        return self._result.rows

    @property
    def summary(self) -> Summary:
        return self._result.summary

    @property
    def findings(self) -> tuple[Finding, ...]:
        """On the result as a whole. Each row has its own too."""
        return self._result.findings

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know, though nothing is wrong."""
        return self._result.notes

    @property
    def complete(self) -> bool:
        return self._result.complete

    @property
    def factors(self) -> Mapping[str, CalibratedFactor]:
        """From `calibrate`: for each free factor its `before`, `optimum`, `rounded` and `recommended` value."""
        calibration = self._result.calibration
        return _Factors({} if calibration is None else {name: copy(each) for name, each in calibration.factors.items()})

    @property
    def calibration(self) -> CalibrationSummary:
        """From `calibrate`: the penalty and the figures of β `before`, at the `optimum` and `rounded`."""
        if self._result.calibration is None:
            return cast(CalibrationSummary, _NoCalibration())
        return copy(self._result.calibration.summary)  # What is read by key has lists, which a program may change.

    def to_dict(self) -> dict[str, Any]:
        return {"format": RESULT_FORMAT, **self._result.to_dict()}

    def to_frame(self) -> "pandas.DataFrame":
        return self._result.rows.to_frame()

    def _single_check(self, wanted: str) -> list[int]:
        """The numbers of its rows."""
        groups, situations = counted_groups(self._result.cases), self.summary.situations
        if len(groups) * situations > 1:
            raise SeveralChecksError(
                f"result.{wanted}: there are {len(groups) * situations:,} checks "
                f"({count_of(len(groups), 'limit state')} in {count_of(situations, 'situation')}). "
                f"Read result.rows[i].{wanted}, result.summary.beta_min or result.to_frame()."
            )
        return groups[0]

    def _index(self, wanted: str) -> Index:
        row = self._governing_row(wanted)
        is_followed = any(each.followed for each in self._result.cases)
        return row.combined if row.combined and is_followed else Index(beta=row.beta, pf=row.pf)

    def _governing_row(self, wanted: str) -> Row:
        numbers = self._single_check(wanted)
        beta, target = betas_and_targets_by_row(self._result.cases)
        order = least_margin_first(beta[numbers], target[numbers])
        return self.rows[numbers[int(order[0])]]

    def _document(self, most_rows: int | None = None) -> Document:
        return study_document(self._result, most_rows)

    def _inputs(self) -> tuple[Path, ...]:
        return self._result.model.files

    def _full_document(self, *, sliders: bool) -> Document:
        """A calibration's figures and sliders need more solving, which waits until a full report is asked for."""
        from calib.factors.beta_curves import NoCurves, beta_curves
        from calib.factors.factor_response import penalty_grids
        from calib.present.full import full_document

        calibration = self._result.calibration
        if calibration is None:
            return full_document(self._result)
        if (response := calibration.response) is None:
            curves = NoCurves("nothing was calibrated") if sliders else None
            return full_document(self._result, curves=curves)
        return full_document(self._result, penalty_grids(response), beta_curves(response) if sliders else None)

    def _every_row(self) -> Table:
        from calib.present.every_row import of_study

        return of_study(self._result)

    def _facts(self) -> dict[str, str]:
        from calib.present.run import study_facts

        return study_facts(self._result)

    def _study_sheets(self) -> "StudySheets":
        from calib.files.saving import study_sheets

        return study_sheets(self._result.model, self._result.settings)
