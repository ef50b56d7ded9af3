"""Places that rays from the origin miss: corners between branches, and pockets inside the design point's sphere.

These functions give points to search from, or NaN. Their random numbers are fixed.
"""

from itertools import product

import numpy as np

from calib.arrays import BoolArray, FloatArray, blocks, dot, norm
from calib.reliability.design_point.effort import STRAY_RADIUS
from calib.reliability.design_point.form import nudge
from calib.reliability.design_point.tangent_planes import CLEARANCE, nearest_beyond, planes_at
from calib.reliability.problem import Problem, beyond

_SPARE_PLANES = 12
"""Kelley's method may collect two planes for each variable, and so many more."""

_CLEARANCE_BY_DIFFERENCES = 1e-4
"""Differences across a kink would mix two faces, so they need a wider clearance than exact derivatives."""

_PAIRED_BRANCHES = 6
"""So many of the nearest branches are tried in pairs."""

_INTO_CORNER = 2e-3
"""How far from each of the two planes a point in their corner lies."""

_NEARER_BY = 3e-3
"""A point must be nearer than the design point by this much to prove it wrong."""

_SCATTER_STDS = (2.0, 1.0, 0.7, 0.5, 0.3, 0.15, 0.08)
"""The standard deviation of the moves from the leaders, in each round after the first."""

_POINTS_PER_LEADER = 12
"""One in so many points, those with the lowest g, leads the next round."""

_POINTS_PER_DESIGN_POINT = 24
_DESIGN_POINTS_LEAD_ABOVE = 0.6
"""For so many points one design point leads as well, until the standard deviation has fallen to this."""

_FEWEST_MOVED = 1.5
"""The mean number of variables that the sparsest move changes."""


@np.errstate(all="ignore")
def corner_hints(problem: Problem, branches: FloatArray, form_failed: BoolArray) -> FloatArray:
    """Three corners of the far side, as (variable, situation, hint), given the design points of the branches."""
    tip, common, paired = np.full((3, problem.dimension, problem.size), np.nan)
    failed = np.flatnonzero(form_failed)
    if failed.size:
        tip[:, failed] = _wedge_tip(problem.take(failed))
        common[:, failed] = _common_corner(branches[:, failed])
    if branches.shape[2] > 1:
        paired = _nearest_pair_corner(problem, branches)
    return np.stack([tip, common, paired], axis=-1)


def _wedge_tip(problem: Problem) -> FloatArray:
    """The nearest point beyond the tangent planes at all the earlier points, until that is beyond the surface.

    This is Kelley's method. It is exact where the far side is convex, as it is for linear modes in parallel.
    """
    median = problem.at_median()
    clearance = CLEARANCE if problem.g.difference_step is None else _CLEARANCE_BY_DIFFERENCES
    u = np.repeat(nudge(problem.dimension), problem.size, axis=1)
    tip = np.full(u.shape, np.nan)
    most_planes = 2 * problem.dimension + _SPARE_PLANES
    planes = np.full((problem.dimension + 1, problem.size, most_planes), np.nan)
    live = np.arange(problem.size)
    for iteration in range(most_planes):
        remaining = problem.take(live)
        planes[:, live, iteration] = planes_at(remaining, u[:, live], median[live], clearance)
        has_plane = np.isfinite(planes[:, live, iteration]).all(axis=0)
        for situation in live[has_plane]:
            u[:, situation] = nearest_beyond(planes[:, situation, : iteration + 1])
        arrived = has_plane & beyond(remaining.value(u[:, live]), median[live])
        tip[:, live[arrived]] = u[:, live[arrived]]
        live = live[has_plane & ~arrived & (norm(u[:, live]) < STRAY_RADIUS)]
        if not live.size:
            break
    return tip


def _common_corner(branches: FloatArray) -> FloatArray:
    """The nearest point beyond the tangent planes of all the design points (variable, situation, branch)."""
    distance = norm(branches)
    planes = np.concatenate([branches / distance, distance[None] + CLEARANCE])
    usable = np.isfinite(planes).all(axis=0)
    corner = np.full(branches.shape[:2], np.nan)
    for situation in np.flatnonzero(usable.sum(axis=1) > 1):
        corner[:, situation] = nearest_beyond(planes[:, situation, usable[situation]])
    return corner


def _nearest_pair_corner(problem: Problem, branches: FloatArray) -> FloatArray:
    """The nearest of the ``pair_corners`` that lies beyond the surface."""
    corners = pair_corners(branches)
    is_beyond = beyond(problem.with_sample_axis().value(corners), problem.at_median()[:, None])
    nearest = np.where(is_beyond, norm(corners), np.inf).argmin(axis=1)
    return np.where(is_beyond.any(axis=1), corners[:, np.arange(problem.size), nearest], np.nan)


@np.errstate(all="ignore")
def pair_corners(branches: FloatArray) -> FloatArray:
    """Points in the four corners where the tangent planes of two near branches meet, as (variable, situation, point).

    Behind a jump, the nearest failure lies where a branch meets the surface on which it takes over.
    """
    nearest = np.argsort(norm(branches), axis=1)[:, :_PAIRED_BRANCHES]
    branches = np.take_along_axis(branches, nearest[None], axis=2)
    distance = norm(branches)
    normals = branches / distance
    i, j = np.triu_indices(nearest.shape[1], 1)
    cosine = dot(normals[..., i], normals[..., j])
    corners = []
    for shift_i, shift_j in product((-_INTO_CORNER, _INTO_CORNER), repeat=2):
        # The shortest u with nᵢ·u = a and nⱼ·u = b.
        a, b = distance[:, i] + shift_i, distance[:, j] + shift_j
        corners.append((normals[..., i] * (a - cosine * b) + normals[..., j] * (b - cosine * a)) / (1 - cosine**2))
    return np.concatenate(corners, axis=-1)


@np.errstate(all="ignore")
def nearer_point(problem: Problem, design_points: FloatArray, count: int) -> FloatArray:
    """A point beyond the surface that is nearer than the first of ``design_points`` (variable, situation, point).

    ``count`` points scatter everywhere inside that distance, and then in ever smaller moves around the
    leaders: the design points, and the points with the lowest g.
    """
    median = problem.at_median()[:, None]
    nearer = np.full((problem.dimension, problem.size), np.nan)
    for block in blocks(problem.size, problem.block_size(count)):
        sampled = problem.with_sample_axis(np.arange(problem.size)[block])
        nearer[:, block] = _nearer_in_block(sampled, median[block], design_points[:, block], count)
    return nearer


def _nearer_in_block(sampled: Problem, median: FloatArray, design_points: FloatArray, count: int) -> FloatArray:
    generator = np.random.default_rng(3)
    first = design_points[..., :1]
    radius = np.maximum(norm(first) - _NEARER_BY, 0)
    design_points = np.where(np.isnan(design_points), first, design_points)
    nearer = np.full(design_points.shape[:2], np.nan)
    leaders = design_points
    for std in (np.inf, *_SCATTER_STDS):
        if std == np.inf:
            u = _scatter_everywhere(generator, sampled.dimension, radius, count)
        else:
            u = _scatter_around(generator, leaders, std, count)
        u *= np.minimum(radius / norm(u), 1)
        g = sampled.value(u)
        nearer = _nearest_so_far(nearer, u, beyond(g, median))
        by_g = np.argsort(np.where(median < 0, -g, g), axis=1, kind="stable")
        leaders = np.take_along_axis(u, by_g[None, :, : count // _POINTS_PER_LEADER], axis=2)
        if std > _DESIGN_POINTS_LEAD_ABOVE:
            leaders = np.concatenate([leaders, design_points[..., : count // _POINTS_PER_DESIGN_POINT]], axis=-1)
    return nearer


def _scatter_everywhere(generator: np.random.Generator, dimension: int, radius: FloatArray, count: int) -> FloatArray:
    """Points in all directions. Half of them lie outside the sphere, for the caller to pull back onto it."""
    noise = generator.standard_normal((dimension, 1, count))
    return noise / norm(noise) * radius * np.linspace(0.5, 1.5, count)


def _scatter_around(generator: np.random.Generator, leaders: FloatArray, std: float, count: int) -> FloatArray:
    dimension, _, leader_count = leaders.shape
    noise = generator.standard_normal((dimension, 1, count))
    # A move in a few variables reaches a neighbouring pocket, where a move in all would lose the way.
    share_moved = np.geomspace(min(_FEWEST_MOVED / dimension, 1), 1, count)
    noise *= generator.random(noise.shape) < share_moved
    return leaders[..., np.arange(count) % leader_count] + std * noise


def _nearest_so_far(earlier: FloatArray, u: FloatArray, is_beyond: BoolArray) -> FloatArray:
    """For each situation, the nearest among the earlier point and those of ``u`` that lie beyond the surface."""
    place = np.where(is_beyond, dot(u, u), np.inf).argmin(axis=1)
    nearest = np.take_along_axis(u, place[None, :, None], axis=2)[..., 0]
    keep_earlier = ~is_beyond.any(axis=1) | (norm(earlier) < norm(nearest))
    return np.where(keep_earlier, earlier, nearest)
