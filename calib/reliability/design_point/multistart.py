"""The wide search: all the design points that matter, wherever they lie.

1. Rays from the origin (the axes, the design point of each branch of the formula, and a spread of
   others) are followed until g changes sign.
2. FORM starts from the nearest crossings, and from the rays on which g comes closest to zero.
3. A start that FORM cannot finish goes to the searches for kinks and jumps.
4. Points scatter just inside the best distance. If one lies beyond the surface, all starts again from there.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, Index, IntArray, blocks, dot, floats, norm
from calib.parallel import mapped
from calib.reliability.design_point.form import DesignPoints, local_form, nudge
from calib.reliability.design_point.nonsmooth import crossing, cutting_planes, evolution, unit_vectors
from calib.reliability.design_point.start_points import common_corner, nearer_point, pair_corners, wedge_tip
from calib.reliability.problem import Problem, beyond

MAX_RADIUS = 37.0
"""How far out to look. Φ(−37) is near the smallest positive float."""

KEPT = 12
"""Design points kept for each column."""

_HOPS = 6

_SAME = 0.25
"""Points closer than this are one design point."""


@dataclass(frozen=True, eq=False)
class MultistartResult:
    nearest: DesignPoints
    u: FloatArray
    """Design points as (variable, column, point), nearest first, padded with NaN."""
    crossed: BoolArray
    """Whether any point beyond the surface was seen."""
    undefined: FloatArray
    """The nearest point seen at which g is undefined, or NaN."""

    def put(self, index: Index, other: "MultistartResult") -> None:
        self.nearest.put(index, other.nearest)
        self.u[:, index], self.crossed[index], self.undefined[:, index] = other.u, other.crossed, other.undefined


def multistart_search(problem: Problem, known: DesignPoints, *, thorough: bool = False) -> MultistartResult:
    """``known`` holds what the local search found, or where it stopped."""
    dimension, size = problem.dimension, problem.size
    survey = MultistartResult(
        DesignPoints.empty(dimension, size),
        np.full((dimension, size, KEPT), np.nan),
        np.zeros(size, dtype=bool),
        np.full((dimension, size), np.nan),
    )
    for block, part in mapped(
        "Wide search",
        _survey,
        list(blocks(size, max(256 // max(dimension // 4, 1), 1))),
        lambda block: (problem.take(block), known.take(block), thorough),
        problem.placement(),
    ):
        survey.put(block, part)
    return survey


def search_radius(beta: FloatArray) -> FloatArray:
    """The distance beyond which a design point adds less than about 0.2 % to P_f."""
    return np.where(np.isnan(beta), MAX_RADIUS, np.sqrt(beta * beta + 12))


def branch_points(problem: Problem) -> FloatArray:
    """The design point of each piece of the margin, as (variable, column, piece); NaN where it has none."""
    found = [local_form(problem.with_g(piece)) for piece in problem.g.branches(problem.names)]
    points = [np.where(each.converged, each.u, np.nan) for each in found]
    return np.stack(points, axis=-1) if points else np.empty((problem.dimension, problem.size, 0))


@np.errstate(all="ignore")
def _survey(problem: Problem, known: DesignPoints, thorough: bool) -> MultistartResult:
    frugal = problem.g.is_expensive and not thorough and bool((np.abs(known.beta) < 10).all())
    branches = branch_points(problem)
    corners = np.full((problem.dimension, problem.size, 3), np.nan)
    if (lost := np.flatnonzero(~known.converged)).size:
        corners[:, lost, 0], corners[:, lost, 1] = wedge_tip(problem.take(lost)), common_corner(branches[:, lost])
    if branches.shape[2] > 1:
        meetings = pair_corners(branches)
        past = beyond(problem.with_sample_axis().value(meetings), problem.at_median()[:, None])
        first = np.where(past, norm(meetings), np.inf).argmin(axis=1)
        corners[..., 2] = np.where(past.any(axis=1), meetings[:, np.arange(problem.size), first], np.nan)
    survey = _from_hints(problem, known, np.concatenate([branches, corners], axis=-1), frugal)
    columns = np.flatnonzero(survey.nearest.converged)
    for _ in range(2 if problem.g.is_expensive else _HOPS):
        nearer = nearer_point(problem.take(columns), survey.u[:, columns], 36 if frugal else 240)
        wrong = np.isfinite(nearer[0])
        if not (columns := columns[wrong]).size:
            break
        hints = np.concatenate([nearer[:, wrong, None], survey.u[:, columns, 1:]], axis=-1)
        survey.put(columns, _from_hints(problem.take(columns), survey.nearest.take(columns), hints, False))
        columns = columns[survey.nearest.converged[columns]]
    return survey


def _from_hints(problem: Problem, known: DesignPoints, hints: FloatArray, frugal: bool) -> MultistartResult:
    median, costly = problem.at_median(), problem.g.is_expensive
    hints = np.concatenate([known.u[..., None], hints], axis=-1)
    rays, radii, lowest, undefined = _follow_rays(problem, median, hints, search_radius(known.beta), frugal)
    starts, crossed = _starts(problem, median, rays, radii, lowest, hints, frugal)
    if frugal:  # The first hint is the known point, which needs no second search.
        starts[..., 0] = np.nan
    columns, places = np.nonzero(np.isfinite(starts).all(axis=0))
    start, past = starts[:, columns, places], crossed[columns, places]
    part = problem.take(columns)
    points = local_form(part, start + nudge(problem.dimension), 20 if frugal else 40 if costly else 120)
    # FORM may run from a jump to a smooth point farther out.
    open_ = ~points.converged | (past & (np.abs(points.beta) > norm(start) + 1e-3))
    found: list[tuple[IntArray, DesignPoints]] = [(np.arange(problem.size), known), (columns, points)]
    origin = np.where(past, start, points.u)
    promise = np.where(past, norm(start), norm(points.u) + np.abs(part.value(points.u)) / points.gradient_norm)

    def worth(among: BoolArray, count: int) -> IntArray:
        """The most promising starts that no design point found so far accounts for."""
        if not among.any():
            return np.flatnonzero(among)
        best = _distinct(problem, found)[0].take(columns)
        nearest = np.abs(best.beta)
        among = among & (promise < (np.fmin(nearest - 1e-3, MAX_RADIUS) if costly else search_radius(nearest) + 1))
        behind = np.flatnonzero(among & past & (promise > nearest - 1e-3))
        among[behind] = ~_joined(part.take(behind), origin[:, behind], best.u[:, behind])
        return _first_of_each(columns, np.where(among, promise, np.nan), origin, count)

    # A start that stalled before a jump promises much, and must not crowd out those that are beyond the surface.
    for among, count in ((open_ & past, 1), (open_ & past, 3), (open_ & ~past, 3)):
        if (chosen := worth(among & open_, count)).size:
            ends = cutting_planes(part.take(chosen), origin[:, chosen])
            found.append((columns[chosen], _settled(part.take(chosen), ends)))
            unsolved = np.zeros_like(past)
            unsolved[chosen], open_[chosen] = past[chosen] & ~(norm(ends) <= promise[chosen] + 1e-3), False
            if (chosen := worth(unsolved, count)).size:
                ends = evolution(part.take(chosen), start[:, chosen])
                found.append((columns[chosen], _settled(part.take(chosen), ends)))
    best, u = _distinct(problem, found)
    # A point beyond the surface that is nearer than every design point proves them all wrong.
    seen = np.where(crossed, norm(starts), np.inf)
    best.beta[np.abs(best.beta) > np.where(np.isnan(seen), np.inf, seen).min(axis=1) + 2e-3] = np.nan
    return MultistartResult(best, u, crossed.any(axis=1) | best.converged, undefined)


def _joined(problem: Problem, start: FloatArray, end: FloatArray) -> BoolArray:
    """Whether the straight line between two points stays beyond the surface."""
    line = 1.0005 * (start[..., None] + (end - start)[..., None] * np.linspace(0.05, 0.95, 10))
    return np.asarray(beyond(problem.with_sample_axis().value(line), problem.at_median()[:, None]).all(axis=1))


def _follow_rays(
    problem: Problem, median: FloatArray, hints: FloatArray, limit: FloatArray, frugal: bool
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The rays; on each, a bracket of the first crossing and the point where g is lowest; an undefined point."""
    dimension = problem.dimension
    shared = _directions(dimension, 4 if frugal else 64 if problem.g.is_expensive else 256)
    rays = np.concatenate(
        [hints / norm(hints), np.broadcast_to(shared[:, None], (dimension, problem.size, shared.shape[1]))],
        axis=-1,
    )
    count = 2 if frugal else 24 if dimension > 1 or problem.g.is_expensive else 400
    fractions = np.arange(1, count + 1) / count
    # Without a known point the steps grow, to be fine near the origin and still reach the horizon.
    steps = np.where(limit[:, None] >= MAX_RADIUS, np.sinh(3.5 * fractions) / np.sinh(3.5), fractions) * limit[:, None]
    radii = np.full((2, *rays.shape[1:]), np.nan)
    lowest = np.full((2, *rays.shape[1:]), np.inf)
    gap = np.full(rays.shape[1:], np.inf)
    side = np.where(median < 0, -1.0, 1.0)
    for block in blocks(problem.size, problem.block_size(rays.shape[2] * count)):
        own = np.repeat(steps[block, None], rays.shape[2], axis=1)
        # A hint is tried just past its own distance, so that a thin failure region is not stepped over.
        hinted = own[:, : hints.shape[2]]
        hinted[..., 0] = norm(hints[:, block]) * 1.0005 + 1e-4
        if not frugal:
            hinted[..., 1] = norm(hints[:, block])
        own.sort(axis=-1)
        points = rays[:, block, :, None] * own
        part = problem.with_sample_axis(np.arange(problem.size)[block])
        g = part.value(points.reshape(dimension, len(own), -1)).reshape(own.shape)
        past = beyond(g, median[block, None, None])
        first = past.argmax(axis=-1)[..., None]
        inner = np.where(first > 0, np.take_along_axis(own, first - 1, -1), 0.0)
        radii[:, block] = np.where(
            past.any(axis=-1), [inner[..., 0], np.take_along_axis(own, first, -1)[..., 0]], np.nan
        )
        height = np.where(np.isfinite(g), side[block, None, None] * g, np.inf)
        lowest[:, block] = (
            height.min(axis=-1),
            np.take_along_axis(own, height.argmin(axis=-1)[..., None], -1)[..., 0],
        )
        gap[block] = np.where(np.isnan(g) & np.isfinite(points).all(axis=0), own, np.inf).min(axis=-1)
    columns, ray = np.arange(problem.size), gap.argmin(axis=1)
    undefined = rays[:, columns, ray] * np.where(np.isinf(gap), np.nan, gap)[columns, ray]
    return rays, radii, lowest, undefined


def _directions(dimension: int, extra: int) -> FloatArray:
    if dimension == 2 and extra > 4:
        angles = 2 * np.pi * np.arange(extra // 2) / (extra // 2)
        return np.stack([np.cos(angles), np.sin(angles)])
    axes = np.eye(dimension)
    others = unit_vectors(np.random.default_rng(0), dimension, extra // 2 if dimension > 1 else 0)
    return np.hstack([axes, -axes, others, -others])


def _starts(
    problem: Problem,
    median: FloatArray,
    rays: FloatArray,
    radii: FloatArray,
    lowest: FloatArray,
    hints: FloatArray,
    frugal: bool,
) -> tuple[FloatArray, BoolArray]:
    """Points to start from, as (variable, column, start), and which of them lie beyond the surface."""
    columns, ray = np.nonzero(np.isfinite(radii[1]))
    exact = np.full(radii.shape[1:], np.nan)
    low, high = radii[:, columns, ray]
    exact[columns, ray] = crossing(
        problem.take(columns), median[columns], rays[:, columns, ray], low, high, 5 if frugal else 14
    )
    count = 3 if frugal else KEPT
    crossings = _apart(rays, exact, exact, count)
    misses = _apart(rays, np.where(np.isnan(exact), lowest[0], np.nan), lowest[1], 1 if frugal else count)
    starts = np.concatenate([hints, crossings, misses], axis=-1)
    crossed = np.zeros(starts.shape[1:], dtype=bool)
    crossed[:, hints.shape[2] : hints.shape[2] + count] = np.isfinite(crossings[0])
    return starts, crossed


def _apart(rays: FloatArray, score: FloatArray, radius: FloatArray, count: int) -> FloatArray:
    """Points on the rays with the lowest scores, no two of them in nearly the same direction."""
    columns = np.arange(len(score))
    score = np.where(np.isnan(score), np.inf, score)
    chosen = []
    for _ in range(count):
        best = score.argmin(axis=1)
        ray = rays[:, columns, best]
        chosen.append(ray * np.where(np.isfinite(score[columns, best]), radius[columns, best], np.nan))
        score = np.where(dot(rays, ray[..., None]) > 0.94, np.inf, score)
    return np.stack(chosen, axis=-1)


def _first_of_each(columns: IntArray, score: FloatArray, points: FloatArray, count: int) -> IntArray:
    """For each column, up to ``count`` entries with the lowest scores, passing over repeated points."""
    chosen = []
    score = score.copy()
    for _ in range(count):
        order = np.lexsort((score, columns))
        first = order[np.unique(columns[order], return_index=True)[1]]
        leader = first[np.searchsorted(columns[first], columns)]
        chosen.append(first[np.isfinite(score[first])])
        score[~(norm(points - points[:, leader]) > _SAME)] = np.nan
    return np.concatenate(chosen)


def _distances(size: int, found: list[tuple[IntArray, DesignPoints]]) -> FloatArray:
    nearest = np.full(size, np.nan)
    for columns, points in found:
        np.fmin.at(nearest, columns, np.abs(points.beta))
    return nearest


def _settled(problem: Problem, u: FloatArray) -> DesignPoints:
    """Design points from the ends of a non-smooth search; with a tangent plane, where FORM agrees with them."""
    beta = np.where(problem.at_median() < 0, -1, 1) * norm(u)
    points = DesignPoints(floats(beta), u, -u / beta, np.full(problem.size, np.nan))
    smooth = local_form(problem, u, 5)
    same = np.flatnonzero((norm(smooth.u - u) < 0.02) & (np.abs(smooth.beta) < np.abs(beta) + 1e-4))
    points.put(same, smooth.take(same))
    return points


def _distinct(problem: Problem, found: list[tuple[IntArray, DesignPoints]]) -> tuple[DesignPoints, FloatArray]:
    """The nearest point of each column, and all its distinct points within reach."""
    columns = np.concatenate([each for each, _ in found])
    every = DesignPoints.empty(problem.dimension, columns.size)
    start = 0
    for _, points in found:
        every.put(slice(start, start := start + points.beta.size), points)
    distance = np.abs(every.beta)
    distance[distance > search_radius(_distances(problem.size, found))[columns]] = np.nan
    distance[: problem.size] -= 1e-6  # Among equals, the known point stays.
    best = DesignPoints.empty(problem.dimension, problem.size)
    u = np.full((problem.dimension, problem.size, KEPT), np.nan)
    chosen = _first_of_each(columns, distance, every.u, KEPT)
    chosen = chosen[np.argsort(columns[chosen], kind="stable")]
    rank = np.arange(chosen.size) - np.searchsorted(columns[chosen], columns[chosen])
    u[:, columns[chosen], rank] = every.u[:, chosen]
    best.put(columns[chosen[rank == 0]], every.take(chosen[rank == 0]))
    return best, u
