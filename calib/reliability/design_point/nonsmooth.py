"""Local searches for design points that have no tangent plane: on a kink, a jump or an undefined edge.

Both return a point that really lies beyond the surface, or NaN. Their random numbers are fixed.
"""

from collections import deque

import numpy as np

from calib.arrays import FloatArray, dot, floats, norm
from calib.reliability.problem import Problem, beyond


def unit_vectors(generator: np.random.Generator, dimension: int, count: int) -> FloatArray:
    vectors = generator.standard_normal((dimension, count))
    return floats(vectors / norm(vectors))


@np.errstate(all="ignore")
def cutting_planes(problem: Problem, start: FloatArray) -> FloatArray:
    """Step to the nearest point beyond all the tangent planes sampled around the current one.

    Where the surface has an edge, the planes of both faces meet in it. The radius of the samples is also
    the trust region: it grows while the steps keep their direction, and shrinks when they stop or turn.
    """
    generator = np.random.default_rng(1)
    dimension, median = problem.dimension, problem.at_median()
    u, last = np.nan_to_num(start), np.zeros_like(start)
    radius = np.full(problem.size, 0.3)
    count = min(dimension + 2, 16) if problem.g.difference_step else min(2 * dimension, 64)
    reserve = _reserve(problem)
    planes: deque[FloatArray] = deque(maxlen=4)
    for _ in range(150):
        if not (live := np.flatnonzero((radius > 2e-7) & (norm(u) < 45) & (problem.calls_left() > reserve))).size:
            break
        around = np.hstack([np.zeros((dimension, 1)), unit_vectors(generator, dimension, count)])
        points = u[:, live, None] + radius[live, None] * around[:, None]
        tangents = planes_at(problem.with_sample_axis(live), points, median[live, None], 2e-6)
        planes.append(np.full((2 * dimension + 1, problem.size, around.shape[1]), np.nan))
        planes[-1][:, live] = np.concatenate([points, tangents])
        known = np.concatenate([each[:, live] for each in planes], axis=-1)
        near = norm(known[:dimension] - u[:, live, None]) <= 3 * radius[live, None]
        usable = near & np.isfinite(known).all(axis=0)
        goals = [nearest_beyond(known[dimension:, place, usable[place]]) for place in range(live.size)]
        step = np.nan_to_num(np.stack(goals, axis=1) - u[:, live])
        reach = norm(step) / radius[live]
        step *= np.minimum(1, 2 / reach)
        onward = dot(step, last[:, live]) > 0.3 * norm(step) * norm(last[:, live])
        u[:, live] += step
        last[:, live] = step
        radius[live] = np.minimum(radius[live] * np.where(reach > 2, np.where(onward, 1.6, 0.7), 0.4), 2.0)
    return np.where((radius <= 2e-7) & beyond(problem.value(u), median), u, np.nan)


def _reserve(problem: Problem) -> FloatArray:
    """The calls that a search leaves for what comes after it."""
    return np.nan_to_num(problem.calls_left() / 2, posinf=0)


def planes_at(problem: Problem, points: FloatArray, median: FloatArray, margin: float) -> FloatArray:
    """Where g, linearised at each point, is zero: the normal towards the far side, and then the offset.

    The small margin makes a point on the plane lie beyond the surface, not on it.
    """
    g, gradient = problem.linearise(points)
    gradient_norm = np.where(median < 0, -1.0, 1.0) * norm(gradient)
    normals = -gradient / gradient_norm
    return np.concatenate([normals, (dot(normals, points) + g / gradient_norm + margin)[None]])


def nearest_beyond(planes: FloatArray) -> FloatArray:
    """The shortest v with normal·v ≥ offset for each plane (Lawson and Hanson's least-distance problem)."""
    from scipy.optimize import nnls

    last = np.zeros(len(planes))
    last[-1] = 1
    try:
        residual = planes @ nnls(planes, last)[0] - last if planes.size else last
    except RuntimeError:
        residual = last
    return floats(-residual[:-1] / residual[-1]) if residual[-1] < -1e-12 else np.full(len(planes) - 1, np.nan)


def crossing(
    problem: Problem, median: FloatArray, rays: FloatArray, low: FloatArray, high: FloatArray, steps: int
) -> FloatArray:
    """Bisect along rays, from a radius on the median's side and one beyond; returns a radius beyond."""
    for _ in range(steps):
        middle = (low + high) / 2
        past = beyond(problem.value(rays * middle), median)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


@np.errstate(all="ignore")
def evolution(problem: Problem, start: FloatArray) -> FloatArray:
    """Minimise the distance without derivatives, from points beyond the surface.

    A population walks on the far side, within a sphere that shrinks as its farthest members are replaced
    by copies of the others. Steps are differences between members, so they take the shape of what is left.
    """
    generator = np.random.default_rng(2)
    dimension, median = problem.dimension, problem.at_median()[:, None]
    count = 4 * dimension + (12 if problem.g.is_expensive else 100)
    staying, walk = 2 * count // 3, 2 + dimension // 3
    u = np.repeat(start[..., None], count, axis=2)
    limit, step = norm(start)[:, None] + 0.3, np.full((problem.size, 1), 0.5)
    best, scatter = start.copy(), np.full(problem.size, np.inf)
    live, reserve = np.arange(problem.size), _reserve(problem)
    for level in range(60 + 40 * min(dimension, 30)):
        part = problem.with_sample_axis(live)
        for _ in range(walk * (1 if level else 8)):
            others = generator.permutation(count)
            move = u[..., others] - u[..., np.roll(others, 1)]
            size = 0.02 * norm(move).mean(axis=1, keepdims=True) + (0 if level else 0.1)
            move += size * unit_vectors(generator, dimension, count)[:, None]
            trial = u + step * generator.exponential(size=count) * move
            inside = norm(trial) <= limit
            moves = inside & beyond(part.value(np.where(inside, trial, np.nan)), median[live])
            u = np.where(moves, trial, u)
            step = np.minimum(step * np.exp(moves.mean(axis=1, keepdims=True) - 0.3), 1.0)
        order = np.argsort(norm(u), axis=1, kind="stable")[:, np.arange(count) % staying]
        u = np.take_along_axis(u, order[None], axis=2)
        limit = norm(u[..., staying - 1 : staying])
        best[:, live] = np.where(norm(u[..., 0]) < norm(best[:, live]), u[..., 0], best[:, live])
        # With many variables the members crowd against the sphere, long before it is at its smallest.
        scatter[live] = (limit[:, 0] - norm(u[..., 0])) * (1 + dimension / 4)
        keep = np.flatnonzero((scatter[live] > 5e-5) & (problem.calls_left() > reserve)[live])
        if not keep.size:
            break
        live, u, limit, step = live[keep], u[:, keep], limit[keep], step[keep]
    return np.where(scatter < 3e-3, best, np.nan)
