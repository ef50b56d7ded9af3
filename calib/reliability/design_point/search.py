"""The design point of every situation, with as much effort as each needs, and a status that says how it went."""

from dataclasses import dataclass, field

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, norm
from calib.findings import Code
from calib.reliability.design_point.candidates import MAX_DESIGN_POINTS
from calib.reliability.design_point.effort import MAX_RADIUS, SAME_BETA, full_effort
from calib.reliability.design_point.form import DesignPoints, local_form
from calib.reliability.design_point.multistart import MultistartResult, multistart_search
from calib.reliability.problem import Problem
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED, OK
from calib.row_warnings import RowWarning, renumbered, warn_where

_SPARE_CALLS = 2000
_SPARE_CALLS_PER_VARIABLE = 4
"""With fewer calls left, a search that saw no surface may only have run out of them."""

_UNDEFINED_MATTERS_WITHIN = 8
"""An undefined g farther from the origin than this is too unlikely for a warning."""


@dataclass(eq=False)
class DesignPointSearch:
    points: DesignPoints
    status: IntArray
    searched_globally: BoolArray
    """Situations that the multistart search has seen, or that need none."""
    proved: BoolArray
    """Situations whose status follows from the bounds of g, or from g being undefined."""
    warnings: list[RowWarning] = field(default_factory=list)
    all_points: dict[int, FloatArray] = field(default_factory=dict)
    """For each situation of a multistart search: its design points and then an undefined point, or NaN for each."""

    def copy(self) -> "DesignPointSearch":
        """One in which the search can go on, and leave this as it is."""
        return DesignPointSearch(
            self.points.take(np.arange(self.status.size)),
            self.status.copy(),
            self.searched_globally.copy(),
            self.proved,
            list(self.warnings),
            dict(self.all_points),
        )

    def centres(self, situations: IntArray) -> FloatArray:
        """As (variable, situation, point): the design points, nearest first, and last an undefined point."""
        centres = np.full((len(self.points.u), situations.size, MAX_DESIGN_POINTS + 1), np.nan)
        centres[..., 0] = np.where(self.points.converged[situations], self.points.u[:, situations], np.nan)
        for place, situation in enumerate(situations.tolist()):
            if situation in self.all_points:
                centres[:, place] = self.all_points[situation]
        return centres


def find_design_points(problem: Problem, start: FloatArray | None = None) -> DesignPointSearch:
    """FORM; and where it fails, the bounds of g, more iterations and the multistart search."""
    points = local_form(problem, start) if problem.dimension else DesignPoints.empty(0, problem.size)
    search = DesignPointSearch(
        points,
        status=np.where(points.converged, OK, NOT_CONVERGED).astype(np.int8),
        searched_globally=np.zeros(problem.size, dtype=bool),
        proved=np.zeros(problem.size, dtype=bool),
    )
    unsolved: IntArray = np.flatnonzero(~points.converged)
    if unsolved.size:
        unsolved = _settle_without_search(problem, search, unsolved)
    if unsolved.size:
        iterations = full_effort(problem).retry_iterations
        points.put(unsolved, local_form(problem.take(unsolved), points.u[:, unsolved], iterations))
        search.status[points.converged] = OK
        search_globally(problem, search, unsolved)
    return search


def search_globally(
    problem: Problem, search: DesignPointSearch, situations: IntArray, *, thorough: bool = False
) -> BoolArray:
    """Give these situations the multistart search, unless they had it. Returns which of them it corrected.

    An expensive model gets a short search, unless ``thorough``.
    """
    beta_before = search.points.beta[situations]
    unsearched = situations[~search.searched_globally[situations]]
    if unsearched.size:
        batch = problem.take(unsearched)
        result = multistart_search(batch, search.points.take(unsearched), thorough=thorough)
        status = _status(batch, result)
        search.points.put(unsearched, result.nearest)
        search.status[unsearched] = status
        search.searched_globally[unsearched] = True
        centres = np.concatenate([result.u, result.undefined[..., None]], axis=-1)
        search.all_points.update(zip(unsearched.tolist(), centres.swapaxes(0, 1), strict=True))
        search.warnings += renumbered(_warnings(status, norm(result.undefined)), unsearched)
    unchanged = np.abs(search.points.beta[situations] - beta_before) < SAME_BETA
    return ~np.isnan(beta_before) & ~unchanged


def _status(problem: Problem, result: MultistartResult) -> IntArray:
    status = np.where(result.nearest.converged, OK, NOT_CONVERGED)
    had_calls = problem.calls_left() > _SPARE_CALLS_PER_VARIABLE * problem.dimension + _SPARE_CALLS
    no_surface = ~result.nearest.converged & ~result.crossed & had_calls
    if no_surface.any():
        status_of_median = np.where(problem.at_median() < 0, ALWAYS_FAILS, NEVER_FAILS)
        status = np.where(no_surface, status_of_median, status)
    return status


def _warnings(status: IntArray, undefined_distance: FloatArray) -> list[RowWarning]:
    never_fails, always_fails = status == NEVER_FAILS, status == ALWAYS_FAILS
    unproved = f"was found within {MAX_RADIUS:g} standard deviations. This is the outcome of a search, not a proof."
    return [
        *warn_where(never_fails, Code.NO_LIMIT_SURFACE, f"No failure {unproved}"),
        *warn_where(always_fails, Code.NO_LIMIT_SURFACE, f"No safe point {unproved}"),
        *warn_where(
            (never_fails | always_fails) & (undefined_distance < _UNDEFINED_MATTERS_WITHIN),
            Code.UNDEFINED_G,
            "g is undefined from about {:.1f} standard deviations out.",
            undefined_distance,
        ),
        *warn_where(
            status == NOT_CONVERGED,
            Code.NO_DESIGN_POINT,
            "No design point was found. Try --method subset or --method monte-carlo, which need none.",
        ),
    ]


def _settle_without_search(problem: Problem, search: DesignPointSearch, situations: IntArray) -> IntArray:
    """Settle the situations that cannot fail, must fail or are undefined. Returns the others."""
    batch = problem.take(situations)
    median = batch.at_median()
    low, high = batch.bounds() if batch.dimension else (median, median)
    undefined, never_fails, always_fails = ~np.isfinite(median), low >= 0, high < 0
    search.status[situations] = np.select(
        [undefined, never_fails, always_fails], [NOT_CONVERGED, NEVER_FAILS, ALWAYS_FAILS], NOT_CONVERGED
    )
    message = "g has no finite value at the medians. Check for a division by 0, or a root or logarithm below 0."
    search.warnings += renumbered(warn_where(undefined, Code.UNDEFINED_G, message), situations)
    settled = undefined | never_fails | always_fails
    search.searched_globally[situations[settled]] = True
    search.proved[situations[settled]] = True
    return situations[~settled]
