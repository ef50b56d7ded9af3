"""The design point of every column, with as much effort as each needs, and a status that says how it went."""

from dataclasses import dataclass, field

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, norm
from calib.findings import Code
from calib.reliability.design_point.form import DesignPoints, local_form
from calib.reliability.design_point.multistart import KEPT, MAX_RADIUS, multistart_search
from calib.reliability.problem import Problem
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED, OK
from calib.row_warnings import RowWarning, renumbered, warn_where


@dataclass(eq=False)
class DesignPointSearch:
    points: DesignPoints
    status: IntArray
    searched_globally: BoolArray
    """Columns that the wide search has seen, or that need none."""
    proved: BoolArray
    """Columns whose status follows from the bounds of g, or from g being undefined."""
    warnings: list[RowWarning] = field(default_factory=list)
    all_points: dict[int, FloatArray] = field(default_factory=dict)
    """For each column of a wide search: its design points and then an undefined point, or NaN for each."""

    def centres(self, columns: IntArray) -> FloatArray:
        """As (variable, column, point): the design points, nearest first, and last an undefined point."""
        centres = np.full((len(self.points.u), columns.size, KEPT + 1), np.nan)
        centres[..., 0] = np.where(self.points.converged[columns], self.points.u[:, columns], np.nan)
        for place, column in enumerate(columns.tolist()):
            if column in self.all_points:
                centres[:, place] = self.all_points[column]
        return centres


def find_design_points(problem: Problem, start: FloatArray | None = None) -> DesignPointSearch:
    points = local_form(problem, start) if problem.dimension else DesignPoints.empty(0, problem.size)
    status = np.where(points.converged, OK, NOT_CONVERGED).astype(np.int8)
    found = DesignPointSearch(points, status, np.zeros(problem.size, dtype=bool), np.zeros(problem.size, dtype=bool))
    hard: IntArray = np.flatnonzero(~points.converged)
    if hard.size:
        hard = _without_search(problem.take(hard), hard, found)
    if hard.size:
        patience = 60 if problem.g.is_expensive else 300
        points.put(hard, local_form(problem.take(hard), points.u[:, hard], patience))
        status[points.converged] = OK
        search_globally(problem, found, hard)
    return found


def search_globally(
    problem: Problem, found: DesignPointSearch, columns: IntArray, *, thorough: bool = False
) -> BoolArray:
    """Give these columns the wide search, unless they had it. Returns which of them it corrected.

    A costly function gets a short search, unless ``thorough``.
    """
    before = found.points.beta[columns]
    todo = columns[~found.searched_globally[columns]]
    if todo.size:
        part = problem.take(todo)
        survey = multistart_search(part, found.points.take(todo), thorough=thorough)
        lost = ~survey.nearest.converged
        empty = lost & ~survey.crossed & (part.calls_left() > 4 * problem.dimension + 2000)
        fails = part.at_median() < 0 if empty.any() else empty
        found.points.put(todo, survey.nearest)
        found.status[todo] = np.select([empty & fails, empty, lost], [ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED], OK)
        found.searched_globally[todo] = True
        every = np.concatenate([survey.u, survey.undefined[..., None]], axis=-1)
        found.all_points.update(zip(todo.tolist(), every.swapaxes(0, 1), strict=True))
        unproved = f"was found within {MAX_RADIUS:g} standard deviations. This is the outcome of a search, not a proof."
        gap = norm(survey.undefined)
        warnings = [
            *warn_where(empty & ~fails, Code.NO_LIMIT_SURFACE, f"No failure {unproved}"),
            *warn_where(empty & fails, Code.NO_LIMIT_SURFACE, f"No safe point {unproved}"),
            *warn_where(
                empty & (gap < 8), Code.UNDEFINED_G, "g is undefined from about {:.1f} standard deviations out.", gap
            ),
            *warn_where(
                lost & ~empty,
                Code.NO_DESIGN_POINT,
                "No design point was found. Try --method subset or --method monte-carlo, which need none.",
            ),
        ]
        found.warnings += renumbered(warnings, todo)
    return ~np.isnan(before) & ~(np.abs(found.points.beta[columns] - before) < 1e-3)


def _without_search(part: Problem, columns: IntArray, found: DesignPointSearch) -> IntArray:
    """Settle the columns that cannot fail, must fail or are undefined. Returns the others."""
    median = part.at_median()
    low, high = part.bounds() if part.dimension else (median, median)
    undefined = ~np.isfinite(median)
    found.status[columns] = np.select(
        [undefined, low >= 0, high < 0], [NOT_CONVERGED, NEVER_FAILS, ALWAYS_FAILS], NOT_CONVERGED
    )
    message = "g has no finite value at the medians. Check for a division by 0, or a root or logarithm below 0."
    found.warnings += renumbered(warn_where(undefined, Code.UNDEFINED_G, message), columns)
    done = undefined | (low >= 0) | (high < 0)
    found.searched_globally[columns[done]] = found.proved[columns[done]] = True
    return columns[~done]
