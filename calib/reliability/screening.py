"""The tests of the design points that every row gets, and the choice of the rows that are checked in depth.

Is the point a minimum of the distance? Does any probe at the same distance lie beyond the surface? What do the
curvatures make of P_f? Some or all rows also get the multistart search, which may correct the design point.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import GOLDEN_FRACTION, BoolArray, FloatArray, IntArray, blocks, norm
from calib.parallel import mapped
from calib.reliability.design_point.multistart import branch_points
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.design_point.start_points import pair_corners
from calib.reliability.problem import Problem, beyond
from calib.reliability.settings import Settings
from calib.reliability.sorm import SecondOrder, second_order

SMALL_STUDY = 50
"""Up to this many rows, every one is checked in depth."""

TOLERANCE = 0.1
"""How far β may lie outside the interval of the check."""

_WORST_ROWS, _EVENLY_SPACED_ROWS, _SUSPICIOUS_ROWS = 8, 16, 48
"""So many of a large study are checked in depth."""
_FEWEST_OF_A_KIND = 3
_GUARD_ONE_IN = 4
"""The rows of a large study are much alike, so this will do, beside those whose curvature is suspicious."""
_SADDLE_TOLERANCE = 1e-3
_JUST_NEARER, _JUST_BEYOND = 0.995, 1.0002
"""Factors on the distance of a probe."""
_CLEARLY_NEARER = 3e-3


@dataclass(frozen=True, eq=False)
class Screening:
    second_order: SecondOrder
    in_depth: IntArray
    """The situations that had the multistart search, and are to be sampled."""
    corrected: int
    guarded: BoolArray | None = None
    """Those of them that also get a second opinion by subset simulation; None for all."""


def screen(problem: Problem, search: DesignPointSearch, settings: Settings, rows: int) -> Screening:
    """Test the design points, and correct those that are not the nearest. ``rows`` counts the whole study."""
    unproved = np.flatnonzero(~search.proved)
    if settings.verify == "all" or rows <= SMALL_STUDY:
        corrected = search_globally(problem, search, unproved, thorough=settings.verify == "all").sum()
        return Screening(second_order(problem, search.points), unproved, int(corrected))
    second = second_order(problem, search.points)
    not_nearest = np.flatnonzero(is_saddle(second) | _has_nearer_probe(problem, search))
    corrected = search_globally(problem, search, not_nearest).sum()
    in_depth = _chosen_for_depth(search, second, unproved, problem.size / rows)
    if missed := search_globally(problem, search, in_depth).sum():
        # Curvatures and probes are blind to something in this limit state, so no row can rest on them.
        corrected += missed + search_globally(problem, search, unproved).sum()
    if corrected:
        second = second_order(problem, search.points)
    is_flat = np.abs(second.hohenbichler - search.points.beta)[in_depth] <= TOLERANCE
    rank = np.argsort(np.argsort(search.points.beta[in_depth]))
    return Screening(second, in_depth, int(corrected), ~is_flat | (rank % _GUARD_ONE_IN == 0))


def is_saddle(second: SecondOrder) -> BoolArray:
    """Whether the curvatures show that the point is no minimum of the distance."""
    return second.least_curvature_term < -_SADDLE_TOLERANCE


def _has_nearer_probe(problem: Problem, search: DesignPointSearch) -> BoolArray:
    nearer = np.zeros(problem.size, dtype=bool)
    pending = np.flatnonzero(search.points.converged & ~search.searched_globally)
    jobs = [pending[block] for block in blocks(pending.size, problem.block_size(2 * problem.dimension + 1))]
    done = mapped("Probes", _probe, jobs, lambda job: (problem.take(job), search.points.u[:, job]), problem.placement())
    for situations, is_nearer in done:
        nearer[situations] = is_nearer
    return nearer


@np.errstate(all="ignore")
def _probe(problem: Problem, u: FloatArray) -> BoolArray:
    """Whether a point nearer than the design point lies beyond the surface: on an axis, opposite, or on a branch."""
    axes = np.hstack([np.eye(problem.dimension), -np.eye(problem.dimension)])[..., None]
    radius = _JUST_NEARER * norm(u)
    branches = branch_points(problem)
    if branches.size:
        corners = pair_corners(branches)
        towards_corners = corners / norm(corners) * radius[:, None]
        branches = np.concatenate([_JUST_BEYOND * branches, corners, towards_corners], axis=-1)
    branches = branches.swapaxes(1, 2)
    opposite, halfway = -_JUST_NEARER * u[:, None], 0.5 * u[:, None]
    on_branches = np.where(norm(branches) < norm(u) - _CLEARLY_NEARER, branches, 0)
    probes = np.concatenate([axes * radius, opposite, halfway, on_branches], axis=1)
    return np.asarray(beyond(problem.value(probes), problem.at_median()).any(axis=0))


def _chosen_for_depth(search: DesignPointSearch, second: SecondOrder, situations: IntArray, share: float) -> IntArray:
    """The worst situations, the most suspicious, and evenly spaced others. ``share`` is the batch's of all rows."""

    def quota(rows: int) -> int:
        return max(int(rows * share), _FEWEST_OF_A_KIND)

    beta = search.points.beta[situations]
    worst = np.argsort(beta)[: quota(_WORST_ROWS)]
    doubt = np.nan_to_num(np.abs(second.hohenbichler[situations] - beta), nan=np.inf)
    doubt[search.searched_globally[situations]] += 1
    doubtful = np.flatnonzero(doubt > TOLERANCE)
    suspicious = doubtful[np.argsort(-doubt[doubtful], kind="stable")][: quota(_SUSPICIOUS_ROWS)]
    fractions = np.arange(quota(_EVENLY_SPACED_ROWS)) * GOLDEN_FRACTION % 1
    evenly_spaced = (fractions * situations.size).astype(np.intp)[: situations.size]
    return np.unique(situations[np.concatenate([worst, suspicious, evenly_spaced])])
