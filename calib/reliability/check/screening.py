"""The tests that every row gets, and the first choice of the rows that are checked in depth.

Is the design point a minimum of the distance? Is there a nearer one? What do its curvatures, and the other design
points, make of P_f? Some or all rows also get the multistart search, which may correct the design point.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import GOLDEN_FRACTION, BoolArray, FloatArray, IntArray, blocks, norm
from calib.reliability.check.probes import Probed, probe
from calib.reliability.check.union import log_union_ratio, with_ratio
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.reliability.sorm import SecondOrder, second_order

SMALL_STUDY = 50
"""Up to this many rows, every one is checked in depth."""

TOLERANCE = 0.1
"""How far β may lie outside the interval of the check."""

_WORST_ROWS, _EVENLY_SPACED_ROWS, _SUSPICIOUS_ROWS = 8, 16, 48
"""So many of a large study are checked in depth."""
_FEWEST_OF_A_KIND = 3
_MOST_IRREGULAR_ROWS = 5000
"""So many rows in which the probes may be blind get the multistart search, which takes about a millisecond each."""
_UNSEEN_LOG_RATIO = np.log(1.25)
"""Further design points that raise P_f by so much lower a usual β by more than half the tolerance."""
_UNDEFINED_MATTERS_SQUARED = 9
"""An undefined point matters if its squared distance exceeds β² by less than this."""


@dataclass(frozen=True, eq=False)
class Screening:
    second_order: SecondOrder
    log_ratio: FloatArray
    """Of the probability around all known design points, over that around the nearest."""
    meets_undefined: BoolArray
    """Whether g is undefined somewhere near enough to matter."""
    in_depth: IntArray
    """The situations that had the multistart search, and are to be sampled."""
    corrected: int

    @property
    def beta(self) -> FloatArray:
        """By SORM, with the other design points taken to be as curved as the nearest. NaN where SORM does not apply."""
        return with_ratio(self.second_order.hohenbichler, self.log_ratio)


def screen(
    problem: Problem, search: DesignPointSearch, settings: Settings, rows: int, *, final: bool = True
) -> Screening:
    """Test the design points, and correct those that are not the nearest. ``rows`` counts the whole study."""
    unproved = np.flatnonzero(~search.proved)
    if settings.verify == "all" or rows <= SMALL_STUDY:
        corrected = search_globally(problem, search, unproved, thorough=settings.verify == "all").sum()
        probed = Probed.nothing(problem.size)
        return _screening(search, second_order(problem, search.points), probed, unproved, int(corrected))

    second = second_order(problem, search.points)
    probed = probe(problem, search.points.u, np.flatnonzero(search.points.converged & ~search.searched_globally))
    suspects = np.flatnonzero(second.is_saddle | probed.has_nearer_point)
    if final:
        suspects = np.union1d(suspects, _irregular(problem, search, probed))
    moved = np.zeros(problem.size, dtype=bool)
    moved[suspects] = search_globally(problem, search, suspects)

    in_depth = _chosen_for_depth(
        search, with_ratio(second.hohenbichler, probed.log_ratio), unproved, problem.size / rows
    )
    rested_on_probes = in_depth[~search.searched_globally[in_depth]]
    if (missed := search_globally(problem, search, in_depth)).any():
        # Curvatures and probes are blind to something in this limit state, so no row can rest on them.
        moved[in_depth] |= missed
        moved[unproved] |= search_globally(problem, search, unproved)
    elif final and _has_unseen_points(search, probed, rested_on_probes):
        unsearched = _closest_first(problem, search, unproved[~search.searched_globally[unproved]])
        moved[unsearched] |= search_globally(problem, search, unsearched)
    if moved.any():
        second = second_order(problem, search.points)
        again = np.flatnonzero(moved & search.points.converged)
        probed.log_ratio[moved] = probe(problem, search.points.u, again).log_ratio[moved]
    return _screening(search, second, probed, in_depth, int(moved.sum()))


def _irregular(problem: Problem, search: DesignPointSearch, probed: Probed) -> IntArray:
    """Where probes may miss a design point, nearest the target first. A Python function's branches are not known."""
    if problem.g.is_expensive:
        return np.flatnonzero(probed.is_irregular)[:_SUSPICIOUS_ROWS]
    is_function = problem.g.difference_step is not None
    situations = np.flatnonzero((probed.is_irregular | is_function) & ~search.searched_globally)
    return _closest_first(problem, search, situations)


def _closest_first(problem: Problem, search: DesignPointSearch, situations: IntArray) -> IntArray:
    """As many as can have the multistart search. Those clearly below their target come last."""
    most = _SUSPICIOUS_ROWS if problem.g.is_expensive else _MOST_IRREGULAR_ROWS
    margin = (search.points.beta - np.nan_to_num(problem.target))[situations]
    return situations[np.argsort(np.where(margin < -TOLERANCE, np.inf, margin))[:most]]


def _has_unseen_points(search: DesignPointSearch, probed: Probed, situations: IntArray) -> bool:
    """Whether the multistart search found further design points that matter, and that the probes had missed."""
    centres = search.centres(situations)
    log_ratio = log_union_ratio(centres[..., 0], centres[..., 1:-1])
    return bool((log_ratio > probed.log_ratio[situations] + _UNSEEN_LOG_RATIO).any())


def _screening(
    search: DesignPointSearch, second: SecondOrder, probed: Probed, in_depth: IntArray, corrected: int
) -> Screening:
    """With what the multistart search has seen, beside the probes."""
    log_ratio, meets_undefined = probed.log_ratio.copy(), probed.meets_undefined.copy()
    searched = np.fromiter(search.all_points, dtype=np.intp)
    for situations in (searched[block] for block in blocks(searched.size)):
        centres = search.centres(situations)
        nearest, others, undefined = centres[..., 0], centres[..., 1:-1], centres[..., -1]
        log_ratio[situations] = np.fmax(log_ratio[situations], log_union_ratio(nearest, others))
        meets_undefined[situations] |= norm(undefined) ** 2 < norm(nearest) ** 2 + _UNDEFINED_MATTERS_SQUARED
    return Screening(second, log_ratio, meets_undefined, in_depth, corrected)


def _chosen_for_depth(search: DesignPointSearch, screened: FloatArray, situations: IntArray, share: float) -> IntArray:
    """The worst situations, the most suspicious, and evenly spaced others. ``share`` is the batch's of all rows."""

    def quota(rows: int) -> int:
        return max(int(rows * share), _FEWEST_OF_A_KIND)

    beta = search.points.beta[situations]
    worst = np.argsort(beta)[: quota(_WORST_ROWS)]
    doubt = np.nan_to_num(np.abs(screened[situations] - beta), nan=np.inf)
    doubt[search.searched_globally[situations]] += 1
    doubtful = np.flatnonzero(doubt > TOLERANCE)
    suspicious = doubtful[np.argsort(-doubt[doubtful], kind="stable")][: quota(_SUSPICIOUS_ROWS)]
    fractions = np.arange(quota(_EVENLY_SPACED_ROWS)) * GOLDEN_FRACTION % 1
    evenly_spaced = (fractions * situations.size).astype(np.intp)[: situations.size]
    return np.unique(situations[np.concatenate([worst, suspicious, evenly_spaced])])
