"""From start points to design points: FORM from all of them, then the non-smooth searches where it fails.

The non-smooth searches cost far more than FORM, so only the most promising starts get them.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, norm
from calib.reliability.design_point.candidates import Candidates, lowest_distinct
from calib.reliability.design_point.effort import MAX_RADIUS, SAME_BETA, Effort, search_radius
from calib.reliability.design_point.form import DesignPoints, local_form, nudge
from calib.reliability.design_point.nonsmooth import cutting_planes, evolution_strategy
from calib.reliability.design_point.rays import JUST_PAST, Starts
from calib.reliability.problem import Problem, beyond, median_sign

_TURNS = ((True, 1), (True, 3), (False, 3))
"""For each turn of the non-smooth searches: whether it takes starts beyond the surface, and how many of them.

A start that stalled before a jump promises much, and must not crowd out those that are beyond the surface.
"""

_PROMISE_SLACK = 1.0
"""How far outside the search radius a start may lie, since its search can still move inward."""

_ALONG_LINE = np.linspace(0.05, 0.95, 10)
"""Where the line between two points is tested, as shares of its length."""

_CONFIRMING_ITERATIONS = 5
_CONFIRMING_DISTANCE = 0.02
_CONFIRMING_BETA = 1e-4
"""FORM confirms the end of a non-smooth search if it converges at once, so near it, and at most so much farther out."""


@dataclass(frozen=True, eq=False)
class _Leads:
    """What FORM leaves to the non-smooth searches, with one entry for each start."""

    situations: IntArray
    problem: Problem
    u: FloatArray
    """The start if it lies beyond the surface, and else the point where FORM stopped."""
    is_beyond: BoolArray
    promise: FloatArray
    """The distance from the origin at which the surface is expected."""


def search_from_starts(problem: Problem, known: DesignPoints, starts: Starts, effort: Effort) -> Candidates:
    situations, places = np.nonzero(np.isfinite(starts.u).all(axis=0))
    start, is_beyond = starts.u[:, situations, places], starts.is_beyond[situations, places]
    per_start = problem.take(situations)
    points = local_form(per_start, start + nudge(problem.dimension), effort.form_iterations)
    candidates = Candidates(known)
    candidates.add(situations, points)

    # FORM may run from a jump to a smooth point farther out.
    ran_outward = is_beyond & (np.abs(points.beta) > norm(start) + SAME_BETA)
    linear_estimate = norm(points.u) + np.abs(per_start.value(points.u)) / points.gradient_norm
    leads = _Leads(
        situations,
        per_start,
        u=np.where(is_beyond, start, points.u),
        is_beyond=is_beyond,
        promise=np.where(is_beyond, norm(start), linear_estimate),
    )
    _follow_up(leads, ~points.converged | ran_outward, candidates, effort)
    return candidates


def _follow_up(leads: _Leads, unfinished: BoolArray, candidates: Candidates, effort: Effort) -> None:
    """Add what cutting planes find from the unfinished starts, and the evolution strategy where they fail."""
    untried = unfinished.copy()
    for beyond_surface, count in _TURNS:
        chosen = _most_promising(leads, untried & (leads.is_beyond == beyond_surface), count, candidates, effort)
        if not chosen.size:
            continue
        untried[chosen] = False
        ends = cutting_planes(leads.problem.take(chosen), leads.u[:, chosen])
        points = _as_design_points(leads.problem.take(chosen), ends)
        candidates.add(leads.situations[chosen], points)

        kept_promise = norm(points.u) <= leads.promise[chosen] + SAME_BETA
        unsolved = np.zeros_like(untried)
        unsolved[chosen] = leads.is_beyond[chosen] & ~kept_promise
        chosen = _most_promising(leads, unsolved, count, candidates, effort)
        if chosen.size:
            ends = evolution_strategy(leads.problem.take(chosen), leads.u[:, chosen])
            candidates.add(leads.situations[chosen], _as_design_points(leads.problem.take(chosen), ends))


def _most_promising(leads: _Leads, among: BoolArray, count: int, candidates: Candidates, effort: Effort) -> IntArray:
    """For each situation, up to ``count`` starts that no design point found so far accounts for."""
    if not among.any():
        return np.flatnonzero(among)
    nearest = candidates.distinct()[0].take(leads.situations)
    distance = np.abs(nearest.beta)
    if effort.nearer_only:
        limit = np.fmin(distance - SAME_BETA, MAX_RADIUS)
    else:
        limit = search_radius(distance) + _PROMISE_SLACK
    worthwhile = among & (leads.promise < limit)
    behind = np.flatnonzero(worthwhile & leads.is_beyond & (leads.promise > distance - SAME_BETA))
    worthwhile[behind] = ~_in_one_region(leads.problem.take(behind), leads.u[:, behind], nearest.u[:, behind])
    return lowest_distinct(leads.situations, np.where(worthwhile, leads.promise, np.nan), leads.u, count)


def _in_one_region(problem: Problem, start: FloatArray, end: FloatArray) -> BoolArray:
    """Whether the straight line between two points stays beyond the surface."""
    line = start[..., None] + (end - start)[..., None] * _ALONG_LINE
    g = problem.with_sample_axis().value(JUST_PAST * line)
    return np.asarray(beyond(g, problem.at_median()[:, None]).all(axis=1))


def _as_design_points(problem: Problem, u: FloatArray) -> DesignPoints:
    """Design points from the ends of a non-smooth search; with a tangent plane, where FORM confirms them."""
    beta = median_sign(problem.at_median()) * norm(u)
    points = DesignPoints(beta, u, direction=-u / beta, gradient_norm=np.full(problem.size, np.nan))
    smooth = local_form(problem, u, _CONFIRMING_ITERATIONS)
    stayed = norm(smooth.u - u) < _CONFIRMING_DISTANCE
    no_farther = np.abs(smooth.beta) < np.abs(beta) + _CONFIRMING_BETA
    confirmed = np.flatnonzero(stayed & no_farther)
    points.put(confirmed, smooth.take(confirmed))
    return points
