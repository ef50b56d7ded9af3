"""The multistart search: all the design points that matter, wherever they lie.

1. Rays from the origin (the axes, the design point of each branch of the formula, and a fixed set of
   others) are followed until g changes sign: ``rays``.
2. FORM starts from the nearest crossings, and from the rays on which g comes closest to zero.
3. A start that FORM cannot finish goes to the searches for kinks and jumps: ``local_searches``.
4. Points scatter just inside the best distance. If one lies beyond the surface, all starts again from there.

``effort`` holds the counts of each stage.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, Index, blocks, norm
from calib.parallel import mapped
from calib.reliability.design_point.candidates import MAX_DESIGN_POINTS
from calib.reliability.design_point.effort import SAME_BETA, SHORT, Effort, full_effort, search_radius
from calib.reliability.design_point.form import DesignPoints, local_form
from calib.reliability.design_point.local_searches import search_from_starts
from calib.reliability.design_point.rays import starts_on_rays
from calib.reliability.design_point.start_points import corner_hints, nearer_point
from calib.reliability.problem import Problem

_JOB_SITUATIONS = 256
_JOB_VARIABLES = 4
"""A job takes so many situations of so many variables, and fewer in proportion if they have more."""

_SHORT_BELOW_BETA = 10
"""A design point farther out than this is doubtful, and gets the full search even if the model is expensive."""


@dataclass(frozen=True, eq=False)
class MultistartResult:
    nearest: DesignPoints
    u: FloatArray
    """Design points as (variable, situation, point), nearest first, padded with NaN."""
    crossed: BoolArray
    """Whether any point beyond the surface was seen."""
    undefined: FloatArray
    """The nearest point seen at which g is undefined, or NaN."""

    @classmethod
    def empty(cls, dimension: int, size: int) -> "MultistartResult":
        return cls(
            nearest=DesignPoints.empty(dimension, size),
            u=np.full((dimension, size, MAX_DESIGN_POINTS), np.nan),
            crossed=np.zeros(size, dtype=bool),
            undefined=np.full((dimension, size), np.nan),
        )

    def put(self, index: Index, other: "MultistartResult") -> None:
        self.nearest.put(index, other.nearest)
        self.u[:, index] = other.u
        self.crossed[index] = other.crossed
        self.undefined[:, index] = other.undefined


def multistart_search(problem: Problem, known: DesignPoints, *, thorough: bool = False) -> MultistartResult:
    """``known`` holds what the local search found, or where it stopped."""
    result = MultistartResult.empty(problem.dimension, problem.size)
    job_size = _JOB_SITUATIONS // max(problem.dimension // _JOB_VARIABLES, 1)
    for block, block_result in mapped(
        "Multistart search",
        _search_block,
        list(blocks(problem.size, job_size)),
        lambda block: (problem.take(block), known.take(block), thorough),
        problem.placement(),
    ):
        result.put(block, block_result)
    return result


def branch_points(problem: Problem) -> FloatArray:
    """The design point of each branch of g, as (variable, situation, branch); NaN where it has none."""
    u = []
    for branch in problem.g.branches(problem.names):
        points = local_form(problem.with_g(branch))
        u.append(np.where(points.converged, points.u, np.nan))
    return np.stack(u, axis=-1) if u else np.empty((problem.dimension, problem.size, 0))


@np.errstate(all="ignore")
def _search_block(problem: Problem, known: DesignPoints, thorough: bool) -> MultistartResult:
    all_plausible = bool((np.abs(known.beta) < _SHORT_BELOW_BETA).all())
    short = problem.g.is_expensive and all_plausible and not thorough
    branches = branch_points(problem)
    hints = np.concatenate([branches, corner_hints(problem, branches, ~known.converged)], axis=-1)
    effort = SHORT if short else full_effort(problem)
    result = _search_from_hints(problem, known, hints, effort)
    _restart_from_nearer_points(problem, result, effort.scatter_points)
    return result


def _search_from_hints(problem: Problem, known: DesignPoints, hints: FloatArray, effort: Effort) -> MultistartResult:
    """Stages 1 to 3. ``hints`` are (variable, situation, hint)."""
    hints = np.concatenate([known.u[..., None], hints], axis=-1)
    starts = starts_on_rays(problem, hints, search_radius(known.beta), effort)
    nearest, u = search_from_starts(problem, known, starts, effort).distinct()
    # A point beyond the surface that is nearer than every design point proves them all wrong.
    nearest_crossing = np.where(starts.is_beyond, norm(starts.u), np.inf).min(axis=1)
    nearest.beta[np.abs(nearest.beta) > nearest_crossing + 2 * SAME_BETA] = np.nan
    crossed = starts.is_beyond.any(axis=1) | nearest.converged
    return MultistartResult(nearest, u, crossed, starts.undefined)


def _restart_from_nearer_points(problem: Problem, result: MultistartResult, scatter_points: int) -> None:
    """Stage 4, which corrects ``result``. A nearer point proves the search wrong, so a restart is never short."""
    situations = np.flatnonzero(result.nearest.converged)
    for _ in range(full_effort(problem).restarts):
        nearer = nearer_point(problem.take(situations), result.u[:, situations], scatter_points)
        has_nearer = np.isfinite(nearer[0])
        situations = situations[has_nearer]
        if not situations.size:
            break
        hints = np.concatenate([nearer[:, has_nearer, None], result.u[:, situations, 1:]], axis=-1)
        known = result.nearest.take(situations)
        result.put(situations, _search_from_hints(problem.take(situations), known, hints, full_effort(problem)))
        situations = situations[result.nearest.converged[situations]]
