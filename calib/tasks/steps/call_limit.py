"""Searches over many values of β, of which nothing stands once a Python function was refused a point."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from calib.errors import StudyError, listed
from calib.factors.calibration import Calibration, calibrate, evaluate_today
from calib.factors.evaluation import CalibrationProblem
from calib.factors.exact_calibration import ExactCalibration, by_form, calibrate_exactly
from calib.findings import Code, Finding
from calib.reliability.estimate_warnings import RAISE_MAX_CALLS
from calib.study.load_cases import LoadCase
from calib.study.model import Model


def out_of_calls(cases: Iterable[LoadCase]) -> list[str]:
    """The names of the limit states whose function was refused a point."""
    names = (case.limit_state.name for case in cases if case.call_log is not None and case.call_log.refused.any())
    return list(dict.fromkeys(names))


def calibrate_within_calls(problem: CalibrationProblem, *, thorough: bool) -> Calibration:
    """A refused point makes a slope 0, on which the search would end as if at an optimum."""
    try:
        outcome = calibrate(problem, thorough=thorough)
    except StudyError:
        if not out_of_calls(problem.cases):
            raise
        outcome = evaluate_today(problem)
    if out_of_calls(problem.cases):
        return Calibration(outcome.objective, outcome.before, stopped=outcome.before)
    return outcome


def calibrate_exactly_within_calls(problem: CalibrationProblem) -> ExactCalibration:
    try:
        exact = calibrate_exactly(problem)
    except StudyError:
        if not out_of_calls(problem.cases):
            raise
        exact = ExactCalibration(evaluate_today(by_form(problem)), samples=())
    if out_of_calls(problem.cases):
        objective, before = exact.calibration.objective, exact.calibration.before
        return replace(exact, calibration=Calibration(objective, before, stopped=before))
    return exact


def calibration_cut_short(names: Sequence[str]) -> Finding:
    text = (
        f"Nothing was calibrated, because the calls of {listed(names)} ran out. "
        f"{RAISE_MAX_CALLS}, which has to cover all the trials of a row."
    )
    return Finding(Code.CALIBRATION_STOPPED, "calibration", text)


@contextmanager
def needing_every_call(model: Model, cases: Sequence[LoadCase], purpose: str) -> Iterator[None]:
    """Refuse what was worked out within this, or the fault that it ended on, if the calls ran out."""
    try:
        yield
    except ValueError:
        if not out_of_calls(cases):
            raise
    if names := out_of_calls(cases):
        text = f"the function's calls ran out before {purpose} was found. {RAISE_MAX_CALLS}."
        raise model.error(f"limit_states.{names[0]}", text)
