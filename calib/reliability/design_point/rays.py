"""Rays from the origin, followed until g changes sign. They give the points from which FORM starts.

The rays are the axes, a fixed set of other directions, and one through each hint: a point at which there is
reason to expect the surface.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, blocks, dot, norm, unit_vectors
from calib.reliability.design_point.effort import MAX_RADIUS, Effort
from calib.reliability.problem import Problem, beyond, median_sign
from calib.roots import bisect

JUST_PAST = 1.0005
"""A point of the surface, moved outward by this factor, lies beyond it."""

_LEAST_STEP_PAST = 1e-4
"""Added to that, for a point so near the origin that the factor hardly moves it."""

_STEP_GROWTH = 3.5
"""Steps that grow follow sinh from 0 to this, which makes the last about 15 times the first."""

_SAME_DIRECTION = 0.94
"""The cosine of 20°. Rays closer than this give only one start."""


@dataclass(frozen=True, eq=False)
class Starts:
    u: FloatArray
    """As (variable, situation, start); NaN where there is none."""
    is_beyond: BoolArray
    """Which of them are known to lie beyond the surface."""
    undefined: FloatArray
    """For each situation, the nearest point on a ray at which g is undefined, or NaN."""


class _Scan(NamedTuple):
    """What the steps along the rays showed, each as (situation, ray)."""

    inner: FloatArray
    outer: FloatArray
    """The radii before and after the first crossing; NaN on a ray that has none."""
    lowest_g: FloatArray
    """With the sign that makes g positive at the median."""
    lowest_g_radius: FloatArray
    undefined_radius: FloatArray
    """Where g is first undefined; infinite if nowhere."""


def starts_on_rays(problem: Problem, hints: FloatArray, radius: FloatArray, effort: Effort) -> Starts:
    """The hints, the nearest crossings and the nearest misses, from rays that end at ``radius``.

    ``hints`` are (variable, situation, hint). The first of them is where FORM from the median ended.
    """
    median = problem.at_median()
    rays = _rays(hints, effort)
    scan = _scan(problem, median, rays, _radii(radius, hints, rays.shape[2], effort))
    crossing_radius = _crossing_radius(problem, median, rays, scan, effort.bisections)
    crossings = _best_apart(rays, crossing_radius, crossing_radius, effort.crossing_starts)
    miss = np.where(np.isnan(crossing_radius), scan.lowest_g, np.nan)
    near_misses = _best_apart(rays, miss, scan.lowest_g_radius, effort.near_miss_starts)

    u = np.concatenate([hints, crossings, near_misses], axis=-1)
    if effort.is_short:  # The first hint is a design point, which needs no second search.
        u[..., 0] = np.nan
    is_beyond = np.zeros(u.shape[1:], dtype=bool)
    first_crossing = hints.shape[2]
    is_beyond[:, first_crossing : first_crossing + effort.crossing_starts] = np.isfinite(crossings[0])
    return Starts(u, is_beyond, _nearest_undefined(rays, scan.undefined_radius))


def _rays(hints: FloatArray, effort: Effort) -> FloatArray:
    """Unit vectors as (variable, situation, ray), those through the hints first."""
    dimension, size, _ = hints.shape
    directions = _fixed_directions(dimension, effort)
    shared = np.broadcast_to(directions[:, None], (dimension, size, directions.shape[1]))
    return np.concatenate([hints / norm(hints), shared], axis=-1)


def _fixed_directions(dimension: int, effort: Effort) -> FloatArray:
    half = effort.rays // 2
    if dimension == 2 and not effort.is_short:  # At even angles, half as many rays cover the plane.
        angles = 2 * np.pi * np.arange(half) / half
        return np.stack([np.cos(angles), np.sin(angles)])
    axes = np.eye(dimension)
    others = unit_vectors(np.random.default_rng(0), dimension, half if dimension > 1 else 0)
    return np.hstack([axes, -axes, others, -others])


def _radii(end: FloatArray, hints: FloatArray, ray_count: int, effort: Effort) -> FloatArray:
    """The rising radii at which g is evaluated, as (situation, ray, step)."""
    count = effort.ray_steps if len(hints) > 1 else effort.ray_steps_one_variable
    even = np.arange(1, count + 1) / count
    # Without a known point the steps grow, to be fine near the origin and still reach the horizon.
    growing = np.sinh(_STEP_GROWTH * even) / np.sinh(_STEP_GROWTH)
    steps = np.where(end[:, None] >= MAX_RADIUS, growing, even) * end[:, None]
    radii = np.repeat(steps[:, None], ray_count, axis=1)
    # A hint is tried just past its own distance, so that a thin failure region is not stepped over.
    hint_count, hint_distance = hints.shape[2], norm(hints)
    radii[:, :hint_count, 0] = hint_distance * JUST_PAST + _LEAST_STEP_PAST
    if not effort.is_short:
        radii[:, :hint_count, 1] = hint_distance
    radii.sort(axis=-1)
    return radii


def _scan(problem: Problem, median: FloatArray, rays: FloatArray, radii: FloatArray) -> _Scan:
    situations = np.arange(problem.size)
    scans = [
        _scan_block(problem.with_sample_axis(situations[block]), median[block], rays[:, block], radii[block])
        for block in blocks(problem.size, problem.block_size(radii[0].size))
    ]
    return _Scan(*np.concatenate(scans, axis=1))


def _scan_block(sampled: Problem, median: FloatArray, rays: FloatArray, radii: FloatArray) -> _Scan:
    def radius_at(step: IntArray) -> FloatArray:
        return np.take_along_axis(radii, step[..., None], axis=-1)[..., 0]

    points = rays[..., None] * radii
    g = sampled.value(points.reshape(sampled.dimension, sampled.size, -1)).reshape(radii.shape)
    median = median[:, None, None]
    is_beyond = beyond(g, median)
    crosses, first_beyond = is_beyond.any(axis=-1), is_beyond.argmax(axis=-1)
    inner = np.where(first_beyond > 0, radius_at(first_beyond - 1), 0.0)
    signed_g = np.where(np.isfinite(g), median_sign(median) * g, np.inf)
    is_undefined = np.isnan(g) & np.isfinite(points).all(axis=0)
    return _Scan(
        inner=np.where(crosses, inner, np.nan),
        outer=np.where(crosses, radius_at(first_beyond), np.nan),
        lowest_g=signed_g.min(axis=-1),
        lowest_g_radius=radius_at(signed_g.argmin(axis=-1)),
        undefined_radius=np.where(is_undefined, radii, np.inf).min(axis=-1),
    )


def _crossing_radius(problem: Problem, median: FloatArray, rays: FloatArray, scan: _Scan, steps: int) -> FloatArray:
    """A radius just beyond the first crossing, as (situation, ray); NaN on a ray that has none."""
    crosses = np.isfinite(scan.outer)
    situations, ray = np.nonzero(crosses)
    per_ray, directions = problem.take(situations), rays[:, situations, ray]

    def is_beyond(radius: FloatArray) -> BoolArray:
        return beyond(per_ray.value(directions * radius), median[situations])

    radius = np.full(crosses.shape, np.nan)
    _, radius[crosses] = bisect(is_beyond, scan.inner[crosses], scan.outer[crosses], steps)
    return radius


def _best_apart(rays: FloatArray, score: FloatArray, radius: FloatArray, count: int) -> FloatArray:
    """Points on the rays with the lowest scores, no two of them in nearly the same direction."""
    situations = np.arange(len(score))
    score = np.where(np.isnan(score), np.inf, score)
    points = []
    for _ in range(count):
        best = score.argmin(axis=1)
        ray = rays[:, situations, best]
        any_left = np.isfinite(score[situations, best])
        points.append(ray * np.where(any_left, radius[situations, best], np.nan))
        score = np.where(dot(rays, ray[..., None]) > _SAME_DIRECTION, np.inf, score)
    return np.stack(points, axis=-1)


def _nearest_undefined(rays: FloatArray, undefined_radius: FloatArray) -> FloatArray:
    situations, ray = np.arange(len(undefined_radius)), undefined_radius.argmin(axis=1)
    radius = undefined_radius[situations, ray]
    return rays[:, situations, ray] * np.where(np.isinf(radius), np.nan, radius)
