"""Places that rays from the origin miss: the tip of a narrow wedge, and pockets inside the design point's sphere.

These functions give points to search from, or NaN. Their random numbers are fixed.
"""

from itertools import product

import numpy as np

from calib.arrays import FloatArray, blocks, dot, norm
from calib.reliability.design_point.form import nudge
from calib.reliability.design_point.nonsmooth import nearest_beyond, planes_at
from calib.reliability.problem import Problem, beyond

_SPREADS = (4.0, 2.0, 1.0, 0.7, 0.5, 0.3, 0.15, 0.08)
_PAIRED = 6
_INSIDE = 2e-3


@np.errstate(all="ignore")
def wedge_tip(problem: Problem) -> FloatArray:
    """The nearest point beyond the tangent planes at all the earlier points, until that is beyond the surface.

    This is Kelley's method. It is exact where the far side is convex, as it is for linear modes in parallel.
    """
    median = problem.at_median()
    u = np.repeat(nudge(problem.dimension), problem.size, axis=1)
    tip = np.full(u.shape, np.nan)
    planes = np.full((problem.dimension + 1, problem.size, 2 * problem.dimension + 12), np.nan)
    live = np.arange(problem.size)
    for turn in range(planes.shape[2]):
        part = problem.take(live)
        # Differences across a kink would mix two faces, so they need a wider margin.
        planes[:, live, turn] = planes_at(
            part, u[:, live], median[live], 2e-6 if part.g.difference_step is None else 1e-4
        )
        sound = np.isfinite(planes[:, live, turn]).all(axis=0)
        for column in live[sound]:
            u[:, column] = nearest_beyond(planes[:, column, : turn + 1])
        past = sound & beyond(part.value(u[:, live]), median[live])
        tip[:, live[past]] = u[:, live[past]]
        if not (live := live[sound & ~past & (norm(u[:, live]) < 45)]).size:
            break
    return tip


@np.errstate(all="ignore")
def common_corner(branches: FloatArray) -> FloatArray:
    """The nearest point beyond the tangent planes of all the design points (variable, column, branch)."""
    distance = norm(branches)
    planes = np.concatenate([branches / distance, distance[None] + 2e-6])
    usable = np.isfinite(planes).all(axis=0)
    corner = np.full(branches.shape[:2], np.nan)
    for column in np.flatnonzero(usable.sum(axis=1) > 1):
        corner[:, column] = nearest_beyond(planes[:, column, usable[column]])
    return corner


@np.errstate(all="ignore")
def nearer_point(problem: Problem, centres: FloatArray, count: int) -> FloatArray:
    """A point beyond the surface that is nearer than the first of ``centres`` (variable, column, point).

    Points scatter everywhere inside that distance, and then around the centres and the points with the lowest g.
    """
    dimension = problem.dimension
    median = problem.at_median()[:, None]
    found = np.full((dimension, problem.size), np.nan)
    for block in blocks(problem.size, problem.block_size(count)):
        generator, part = np.random.default_rng(3), problem.with_sample_axis(np.arange(problem.size)[block])
        radius = np.maximum(norm(centres[:, block, :1]) - 3e-3, 0)
        known = np.where(np.isnan(centres[:, block]), centres[:, block, :1], centres[:, block])
        leaders = known
        for spread in _SPREADS:
            noise = generator.standard_normal((dimension, 1, count))
            if spread < _SPREADS[0]:
                # A move in a few variables reaches a neighbouring pocket, where a move in all would lose the way.
                noise *= generator.random(noise.shape) < np.geomspace(min(1.5 / dimension, 1), 1, count)
                u = leaders[..., np.arange(count) % leaders.shape[2]] + spread * noise
            else:
                u = noise / norm(noise) * radius * np.linspace(0.5, 1.5, count)
            u *= np.minimum(radius / norm(u), 1)
            g = part.value(u)
            past = beyond(g, median[block])
            first = np.take_along_axis(u, np.where(past, dot(u, u), np.inf).argmin(axis=1)[None, :, None], 2)[..., 0]
            better = past.any(axis=1) & ~(norm(found[:, block]) < norm(first))
            found[:, block] = np.where(better, first, found[:, block])
            order = np.argsort(np.where(median[block] < 0, -g, g), axis=1, kind="stable")
            leaders = np.take_along_axis(u, order[None, :, : count // 12], 2)
            if spread > 0.6:
                leaders = np.concatenate([leaders, known[..., : count // 24]], axis=-1)
    return found


@np.errstate(all="ignore")
def pair_corners(branches: FloatArray) -> FloatArray:
    """Points in the four corners where two tangent planes meet, for the nearest branches; as (variable, column, point).

    Behind a jump, the nearest failure lies where a branch meets the surface on which it takes over.
    """
    order = np.argsort(norm(branches), axis=1)[:, :_PAIRED]
    branches = np.take_along_axis(branches, order[None], axis=2)
    distance = norm(branches)
    normals = branches / distance
    i, j = np.triu_indices(order.shape[1], 1)
    cosine = dot(normals[..., i], normals[..., j])
    corners = []
    for one, other in product((-_INSIDE, _INSIDE), repeat=2):
        a, b = distance[:, i] + one, distance[:, j] + other
        corners.append((normals[..., i] * (a - cosine * b) + normals[..., j] * (b - cosine * a)) / (1 - cosine**2))
    return np.concatenate(corners, axis=-1)
