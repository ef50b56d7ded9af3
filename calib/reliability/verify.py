"""The independent check: a second estimate of β, which never changes the first.

It comes from sampling for the rows that the screening chose, and from SORM for the others.
"""

from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, norm
from calib.findings import Code
from calib.reliability.answer import Answer, Check
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate
from calib.reliability.estimate_warnings import undefined_warnings
from calib.reliability.methods import find_method
from calib.reliability.problem import Problem
from calib.reliability.sampling.auto import best_estimate
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.sampling.subset import subset_simulation
from calib.reliability.screening import TOLERANCE, Screening
from calib.reliability.settings import Settings
from calib.reliability.status import NOT_CONVERGED, OK, has_infinite_beta
from calib.row_warnings import RowWarning, restricted_to, warn_where

_SAMPLES, _EXPENSIVE_SAMPLES, _COV = 2_000_000, 600, 0.05
_SEED_OFFSET = 2**32
_VAGUE_COV = 0.35
_FARTHEST_SAMPLED = 10
"""The distance from the origin up to which undefined points are sampled, and subset simulation is run."""
_HIGHEST_CHECKED_BETA = 30
_RIVAL_DESIGN_POINT = 4
"""A second design point matters if its squared distance exceeds that of the nearest by less than this."""


def checked(problem: Problem, answer: Answer, screening: Screening, settings: Settings) -> Answer:
    """The answer with its check, and a warning wherever the two disagree."""
    estimate = _second_estimate(problem, answer, screening, settings)
    if answer.estimate is None:
        low = high = answer.beta
    else:
        low, high = answer.estimate.low, answer.estimate.high
    with np.errstate(invalid="ignore"):
        disagrees = (answer.status == OK) & (np.fmax(estimate.low - high, low - estimate.high) > TOLERANCE)
    answer = _without_refuted(answer, estimate)
    warnings = _disagreements(answer, estimate, disagrees, screening, settings.method)
    if answer.estimate is None:
        warnings += undefined_warnings(estimate)
        warnings += _unchecked_warnings(answer, estimate, screening)
    check = Check(estimate, disagrees, int(screening.in_depth.size), screening.corrected)
    return replace(answer, check=check).with_warnings(warnings)


def _second_estimate(problem: Problem, answer: Answer, screening: Screening, settings: Settings) -> Estimate:
    estimate = Estimate.empty(problem.size)
    # SORM does not check itself or a system, and a sampled answer is not to be judged by a rougher one.
    if answer.sorm is None and answer.system is None and answer.estimate is None:
        beta = screening.second_order.hohenbichler
        estimate.beta[:] = estimate.low[:] = estimate.high[:] = beta
        estimate.set_method(np.isfinite(beta), "sorm")
    situations = screening.in_depth
    if situations.size and problem.dimension:
        budget = _EXPENSIVE_SAMPLES if problem.g.is_expensive else _SAMPLES
        for_check = replace(settings, seed=settings.seed + _SEED_OFFSET, samples=budget, cov=_COV)
        sampled = _sampled(problem, answer, screening, for_check)
        # A few hits can show that the far side is more likely than was thought, but never that it is less.
        vague = (sampled.cov > _VAGUE_COV) & (np.abs(sampled.beta) > np.abs(answer.beta[situations]))
        usable = np.flatnonzero(np.isfinite(sampled.beta) & ~sampled.is_bound & ~vague)
        estimate.put(situations[usable], sampled.take(usable))
        undefined = _undefined_without_design_point(problem, answer.search, situations, for_check)
        estimate.undefined[situations] = np.fmax(sampled.undefined, undefined)
    return estimate


def _sampled(problem: Problem, answer: Answer, screening: Screening, settings: Settings) -> Estimate:
    """An estimate from other random numbers and, if the answer is sampled itself, by another sampler."""
    situations = screening.in_depth
    if answer.estimate is None or not find_method(settings.method).is_sampled:
        return best_estimate(problem, answer.search, situations, settings, sample=True, guarded=screening.guarded)
    estimate = Estimate.empty(situations.size)
    by_importance = answer.estimate.is_from("importance")[situations]
    places = np.flatnonzero(~by_importance)
    centres = answer.search.centres(situations[places])
    estimate.put(places, importance_sampling(problem.take(situations[places]), centres, settings, patient=False))
    if not problem.g.is_expensive:
        places = np.flatnonzero(by_importance & (np.abs(answer.beta[situations]) < _FARTHEST_SAMPLED))
        estimate.put(places, subset_simulation(problem.take(situations[places]), replace(settings, cov=2 * _COV)))
    return estimate


def _undefined_without_design_point(
    problem: Problem, search: DesignPointSearch, situations: IntArray, settings: Settings
) -> FloatArray:
    """The probability that g is undefined, for the situations that have no design point to sample around."""
    centres = search.centres(situations)
    centres[..., 0] = np.where(search.points.converged[situations], np.nan, centres[..., -1])
    probability = np.full(situations.size, np.nan)
    places = np.flatnonzero(norm(centres[..., 0]) < _FARTHEST_SAMPLED)
    if places.size:
        estimate = importance_sampling(problem.take(situations[places]), centres[:, places], settings, patient=False)
        probability[places] = estimate.undefined
    return probability


def _without_refuted(answer: Answer, estimate: Estimate) -> Answer:
    """Take back "never fails" and "always fails" where samples fell on both sides."""
    refuted = has_infinite_beta(answer.status) & np.isfinite(estimate.beta)
    warnings = [
        *restricted_to(answer.warnings, ~refuted),
        *warn_where(
            refuted,
            Code.CHECK_DISAGREES,
            "The search found no limit surface, but samples did: β ≈ {:.2f}. Use --method subset.",
            estimate.beta,
        ),
    ]
    return replace(answer, status=np.where(refuted, NOT_CONVERGED, answer.status), warnings=warnings)


def _unchecked_warnings(answer: Answer, estimate: Estimate, screening: Screening) -> list[RowWarning]:
    unchecked = (answer.status == OK) & np.isnan(estimate.beta)
    was_sampled = np.zeros_like(unchecked)
    was_sampled[screening.in_depth] = True
    warnings = warn_where(
        unchecked & was_sampled & (np.abs(answer.beta) < _HIGHEST_CHECKED_BETA),
        Code.UNCHECKED,
        "The check gave no estimate within its budget.",
    )
    if answer.system is None:
        lacks_sorm = np.isnan(screening.second_order.hohenbichler) & answer.search.points.converged
        warnings += warn_where(
            unchecked & ~was_sampled & lacks_sorm,
            Code.UNCHECKED,
            "The surface has a kink or a strong curvature here, and this row was not sampled. Use --verify all.",
        )
    return warnings


def _disagreements(
    answer: Answer, estimate: Estimate, disagrees: BoolArray, screening: Screening, method: str
) -> list[RowWarning]:
    """Each with the first cause that applies."""
    sorm_agrees = np.abs(screening.second_order.hohenbichler - estimate.beta) < TOLERANCE
    causes: list[tuple[BoolArray | bool, str]] = [
        (find_method(method).uses_moments_alone, f"{method} uses moments alone. Use --method form or auto."),
        (
            answer.estimate is not None,
            "One of the two misses a part of the failure region. Compare with --method monte-carlo.",
        ),
        (answer.system is not None, "The modes are far from linear. Use --method auto."),
        (
            _has_several_design_points(answer.search),
            "There is more than one design point, and the method counts the nearest alone. Use --method auto.",
        ),
        (
            np.isnan(answer.search.points.gradient_norm),
            "The design point lies on a kink or a jump of g. Use --method auto.",
        ),
        (sorm_agrees & (method == "form"), "The limit surface is curved. Use --method sorm or auto."),
        (True, "The limit surface is far from a plane, or a paraboloid. Use --method auto."),
    ]
    warnings, unexplained = [], disagrees
    for applies, cause in causes:
        text = f"The check gives β = {{:.2f}}, not {{:.2f}}. {cause}"
        warnings += warn_where(unexplained & applies, Code.CHECK_DISAGREES, text, estimate.beta, answer.beta)
        unexplained = unexplained & np.logical_not(applies)
    return warnings


def _has_several_design_points(search: DesignPointSearch) -> BoolArray:
    several = np.zeros(search.status.size, dtype=bool)
    for situation, centres in search.all_points.items():
        nearest, second = norm(centres[:, :2])
        several[situation] = second**2 < nearest**2 + _RIVAL_DESIGN_POINT
    return several
