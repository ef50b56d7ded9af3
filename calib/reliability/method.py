"""What a reliability method is, and the steps from its β to an answer that the modules in ``methods`` share."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.errors import listed
from calib.findings import Code
from calib.probability.distribution import Distribution
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate
from calib.reliability.estimate_warnings import sampling_warnings, undefined_warnings
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.reliability.status import NOT_CONVERGED, OK, has_infinite_beta
from calib.row_warnings import RowWarning, restricted_to, warn_where

NO_ESTIMATE = "The samples give no estimate: g is undefined, or the budget is too small. Raise `samples`."


def _never_refuses(problem: Problem) -> None:
    return None


@dataclass(frozen=True)
class Method:
    function: Callable[[Problem, DesignPointSearch, Settings], Answer]
    """Takes the design points of FORM, and may correct them."""
    description: str
    """Ends the sentence "β comes from …". Empty for a method that only chooses among the others."""
    is_sampled: bool = False
    """Whether its β has sampling noise."""
    works_on_system_g: bool = False
    """Whether it takes a system's own g. If not, it gives the β of each mode, and those are combined."""
    uses_moments_alone: bool = False
    conditions_on_evidence: bool = False
    """Whether it may be chosen for a study with evidence on events, or with [time]."""
    refusal: Callable[[Problem], str | None] = _never_refuses
    """Why it does not apply to a problem, with the way out."""


def missing_moments(name: str, problem: Problem) -> str | None:
    """The refusal of a method that needs the mean and the standard deviation of every variable."""
    marginals = zip(problem.names, problem.joint.marginals, strict=True)
    lacking = [variable for variable, marginal in marginals if _lacks_moments(marginal)]
    if not lacking:
        return None
    return f"{name} needs a mean and a standard deviation, which {listed(lacking)} does not have. Use --method form."


def _lacks_moments(marginal: Distribution) -> bool:
    mean, std = marginal.moments()
    return bool((~np.isfinite(mean + std) & np.isfinite(marginal.loc)).any())


def unproved_situations(search: DesignPointSearch) -> IntArray:
    """Those that need an estimate, since the bounds of g have not settled them."""
    return np.flatnonzero(~search.proved)


def answer_from_beta(search: DesignPointSearch, beta: FloatArray, why_missing: str) -> Answer:
    """β from a method other than FORM. A limit state that never or always fails stays so."""
    return _answer(search, beta, why_missing, keeps_status=search.proved | has_infinite_beta(search.status))


def answer_from_estimate(
    search: DesignPointSearch,
    of_unproved: Estimate,
    settings: Settings,
    why_missing: str = NO_ESTIMATE,
    *,
    suggest_auto: bool = True,
    further_warnings: Callable[[Estimate], list[RowWarning]] | None = None,
) -> Answer:
    """From an estimate for the ``unproved_situations``.

    A limit state that never or always fails stays so, unless the estimate shows otherwise.
    ``further_warnings`` takes the estimate for the whole batch.
    """
    estimate = Estimate.empty(search.status.size)
    estimate.put(unproved_situations(search), of_unproved)
    infinite = has_infinite_beta(search.status)
    beta = np.where(estimate.is_bound & infinite, np.nan, estimate.beta)
    answer = _answer(search, beta, why_missing, keeps_status=search.proved | (infinite & ~np.isfinite(beta)))
    on_precision = sampling_warnings(estimate, settings.cov, suggest_auto=suggest_auto)
    if further_warnings is not None:
        on_precision += further_warnings(estimate)
    warnings = [*restricted_to(on_precision, answer.status == OK), *undefined_warnings(estimate)]
    return replace(answer, estimate=estimate).with_warnings(warnings)


def _answer(search: DesignPointSearch, beta: FloatArray, why_missing: str, *, keeps_status: BoolArray) -> Answer:
    status = np.where(keeps_status, search.status, np.where(np.isfinite(beta), OK, NOT_CONVERGED))
    warnings = [
        *restricted_to(search.warnings, keeps_status),
        *warn_where(~keeps_status & ~np.isfinite(beta), Code.NO_ANSWER, why_missing),
        *warn_where(
            (status == OK) & ~search.points.converged,
            Code.NO_DESIGN_POINT,
            "No design point was found, so the variables have no values.",
        ),
    ]
    return Answer(np.where(status == OK, beta, np.nan), status, search, warnings)
