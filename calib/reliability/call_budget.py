"""What is left of an answer when a budget ran out: the samples of a sampler, or the calls of a Python function.

A point that the budget refused comes back as NaN, like one at which g is undefined. So each stage of a solution is
watched, and whatever rests on a stage with a refused point is taken back.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.estimate import Estimate
from calib.reliability.estimate_warnings import RAISE_MAX_CALLS, RAISE_SAMPLES, is_too_rough, naming_max_calls
from calib.reliability.limit_state_functions import LimitStateFunction, SystemFunction
from calib.reliability.problem import Problem
from calib.reliability.python_model import SITUATION, CallLog, PythonModel
from calib.reliability.settings import Settings
from calib.reliability.status import NOT_CONVERGED, OK
from calib.row_warnings import restricted_to, warn_where

_CALLS_FOR_SEARCH = 2500
"""With fewer left, a search that found nothing may have held back for lack of calls."""


def call_log_of(g: LimitStateFunction) -> CallLog | None:
    """The modes of a system share one."""
    modes = [mode for _, mode in g.modes()] if isinstance(g, SystemFunction) else [g]
    return next((mode.call_log for mode in modes if isinstance(mode, PythonModel)), None)


class Refusals:
    """Tells in which situations a Python function was refused a point."""

    def __init__(self, log: CallLog | None, situations: IntArray) -> None:
        self._log, self._situations = log, situations
        self._seen = self._counts()

    @classmethod
    def of(cls, problem: Problem) -> "Refusals":
        log = call_log_of(problem.g)
        if log is None:
            return cls(None, np.zeros(problem.size, dtype=np.intp))
        return cls(log, broadcast(problem.constants[SITUATION], problem.size).astype(np.intp))

    def since_last_asked(self) -> BoolArray:
        if self._log is None:
            return np.zeros(self._situations.size, dtype=bool)
        earlier, self._seen = self._seen, self._counts()
        return np.asarray(self._seen > earlier)

    def _counts(self) -> IntArray:
        return np.zeros(0, dtype=np.intp) if self._log is None else self._log.refused[self._situations]


def any_refused(watched: Iterable[Refusals]) -> bool:
    return any(refusals.since_last_asked().any() for refusals in watched)


@dataclass(frozen=True, eq=False)
class CutShort:
    """The situations in which each stage of a solution was refused a point."""

    search: BoolArray
    screening: BoolArray
    method: BoolArray


def within_budget(problem: Problem, answer: Answer, settings: Settings, cut: CutShort) -> Answer:
    """The answer without what the budgets did not cover, and with warnings that name the limit that was hit."""
    if answer.estimate is not None:
        answer = _without_rough_estimates(answer, answer.estimate, settings)
    if call_log_of(problem.g) is None:
        return answer
    calls_left = problem.calls_left()
    if answer.estimate is not None:
        answer = replace(answer, warnings=naming_max_calls(answer.warnings, _calls_bind(answer, calls_left, settings)))
    lost = _rests_on_refused_points(answer, cut)
    text = f"The function's calls ran out before there was an answer. {RAISE_MAX_CALLS}."
    answer = _taken_back(answer, lost).with_warnings(warn_where(lost, Code.CALL_BUDGET, text))
    searched_in_part = (cut.search | cut.screening) & ~lost
    if answer.estimate is None:
        text = (
            "The function's calls ran out in the search for a nearer design point, "
            f"so β is only an upper bound. {RAISE_MAX_CALLS}."
        )
        answer = answer.with_warnings(warn_where(searched_in_part, Code.SEARCH_CUT_SHORT, text))
    held_back = (answer.status == NOT_CONVERGED) & ~lost & ~answer.search.proved & (calls_left < _CALLS_FOR_SEARCH)
    for warning in answer.warnings:
        held_back[warning.situations] &= RAISE_MAX_CALLS not in warning.text
    text = f"The function had few calls left, which may be why there is no answer. {RAISE_MAX_CALLS}."
    return answer.with_warnings(warn_where(held_back, Code.CALL_BUDGET, text))


def with_share_of_calls(problem: Problem, settings: Settings, runs: int) -> Settings:
    """Settings whose samples take one in so many ``runs`` of the calls that a Python function has left."""
    if call_log_of(problem.g) is None:
        return settings
    if not problem.g.is_expensive:
        problem.value(np.zeros((problem.dimension, 2, 1)))  # Its budget depends on whether it takes arrays.
    # A situation that has used up its calls must not take the samples of the others.
    share = problem.calls_left().max(initial=0) / runs
    return replace(settings, samples=int(min(settings.samples, max(share, 1))))


def naming_share(answer: Answer, share: Settings, settings: Settings) -> Answer:
    """For an answer from ``with_share_of_calls``, whose samples `max_calls` may have set."""
    if share.samples == settings.samples:
        return answer
    return replace(answer, warnings=naming_max_calls(answer.warnings, np.ones(answer.beta.size, dtype=bool)))


def without_cut_check(unchecked: Answer, checked: Answer, cut: BoolArray) -> Answer:
    """The ``checked`` answer, less the check of the situations in which that was refused a point."""
    if checked.check is None or not cut.any():
        return checked
    check = replace(
        checked.check, estimate=_blanked(checked.check.estimate, cut), disagrees=checked.check.disagrees & ~cut
    )
    text = f"The function's calls ran out before the check was done. {RAISE_MAX_CALLS}."
    warnings = [
        *restricted_to(checked.warnings, ~cut),
        *restricted_to(unchecked.warnings, cut),
        *warn_where(cut & (unchecked.status == OK), Code.UNCHECKED, text),
    ]
    return replace(checked, status=np.where(cut, unchecked.status, checked.status), check=check, warnings=warnings)


def _rests_on_refused_points(answer: Answer, cut: CutShort) -> BoolArray:
    """A local design point stands without the multistart search; an estimate around it would miss the others."""
    any_search = cut.search | cut.screening
    if answer.estimate is None:
        return np.asarray(cut.method | cut.search | (cut.screening & (answer.status != OK)))
    needs_no_design_point = answer.estimate.is_from("monte-carlo") | answer.estimate.is_from("subset")
    return np.asarray(cut.method | (any_search & ~(needs_no_design_point & (answer.status == OK))))


def _calls_bind(answer: Answer, calls_left: FloatArray, settings: Settings) -> BoolArray:
    """Whether the sampler had fewer calls than `samples` would have let it use."""
    assert answer.estimate is not None
    return np.asarray(calls_left + np.nan_to_num(answer.estimate.samples) < settings.samples)


def _without_rough_estimates(answer: Answer, estimate: Estimate, settings: Settings) -> Answer:
    """The interval of a count holds for any number of samples. Those of the other samplers need enough of them."""
    stopped = (answer.status == OK) & ~estimate.is_bound & (estimate.cov > settings.cov)
    rough = stopped & ~estimate.is_from("monte-carlo") & is_too_rough(estimate.cov, estimate.samples)
    if not rough.any():
        return answer
    text = f"Sampling stopped at its budget, after {{:,.0f}} samples, which are too few for a β. {RAISE_SAMPLES}."
    return _taken_back(answer, rough).with_warnings(warn_where(rough, Code.NO_ANSWER, text, estimate.samples))


def _taken_back(answer: Answer, where: BoolArray) -> Answer:
    """Without the β of some situations, and without what was said about it."""
    if not where.any():
        return answer
    estimate = None if answer.estimate is None else _blanked(answer.estimate, where)
    return replace(answer.withdrawn(where), estimate=estimate, warnings=restricted_to(answer.warnings, ~where))


def _blanked(estimate: Estimate, where: BoolArray) -> Estimate:
    """It keeps the count of its samples."""
    numbers = ("beta", "low", "high", "cov", "undefined")
    return replace(estimate, **{name: np.where(where, np.nan, getattr(estimate, name)) for name in numbers})  # type: ignore[arg-type]
