"""Local searches for design points that have no tangent plane: on a kink, a jump or an undefined edge.

Both return a point that really lies beyond the surface, or NaN. Their random numbers are fixed.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, IntArray, dot, norm, unit_vectors
from calib.reliability.design_point.effort import STRAY_RADIUS, full_effort
from calib.reliability.design_point.tangent_planes import nearest_beyond, planes_at
from calib.reliability.problem import Problem, beyond


@dataclass(frozen=True)
class _CuttingPlaneSettings:
    iterations: int = 150
    first_radius: float = 0.3
    largest_radius: float = 2.0
    final_radius: float = 2e-7
    """The search has converged when the radius has shrunk to this."""
    most_samples: int = 64
    most_samples_by_differences: int = 16
    """Fewer, because each gradient then costs 2n + 1 evaluations."""
    remembered_iterations: int = 4
    usable_radii: float = 3.0
    """A plane counts while the point at which it was taken lies within so many radii."""
    longest_step: float = 2.0
    """In radii."""
    onward_cosine: float = 0.3
    """A step keeps its direction if its cosine with the last one is above this."""
    factor_onward: float = 1.6
    factor_turned: float = 0.7
    factor_arrived: float = 0.4
    """On the radius: after a cut step that keeps its direction, a cut step that turns, and a step that needs no cut."""


@dataclass(frozen=True)
class _EvolutionSettings:
    members_per_variable: int = 4
    base_generations: int = 60
    generations_per_variable: int = 40
    most_variables_counted: int = 30
    first_headroom: float = 0.3
    """How far outside the start the first sphere lies."""
    first_step_factor: float = 0.5
    first_walk_multiple: int = 8
    first_jitter: float = 0.1
    """The members begin as copies of the start, so the first walk is longer, and has random moves of this length."""
    jitter_share: float = 0.02
    """The length of the random part of every move, as a share of the mean distance between members."""
    target_acceptance: float = 0.3
    final_gap: float = 5e-5
    accepted_gap: float = 3e-3
    """Of the gap between the sphere and the nearest member: where the search stops, and where its end still counts."""


_CUTTING = _CuttingPlaneSettings()
_EVOLUTION = _EvolutionSettings()


def _reserved_calls(problem: Problem) -> FloatArray:
    """The calls that a search leaves for what comes after it."""
    return np.nan_to_num(problem.calls_left() / 2, posinf=0)


@np.errstate(all="ignore")
def cutting_planes(problem: Problem, start: FloatArray) -> FloatArray:
    """Step to the nearest point beyond all the tangent planes sampled around the current one.

    Where the surface has an edge, the planes of both faces meet in it. The radius of the samples is also
    the trust region: it grows while the steps keep their direction, and shrinks when they stop or turn.
    """
    generator = np.random.default_rng(1)
    dimension, median = problem.dimension, problem.at_median()
    u, last_step = np.nan_to_num(start), np.zeros_like(start)
    radius = np.full(problem.size, _CUTTING.first_radius)
    sample_count, reserved = _sample_count(problem), _reserved_calls(problem)
    recent: deque[FloatArray] = deque(maxlen=_CUTTING.remembered_iterations)
    for _ in range(_CUTTING.iterations):
        going = (radius > _CUTTING.final_radius) & (norm(u) < STRAY_RADIUS) & (problem.calls_left() > reserved)
        live = np.flatnonzero(going)
        if not live.size:
            break
        offsets = np.hstack([np.zeros((dimension, 1)), unit_vectors(generator, dimension, sample_count)])
        points = u[:, live, None] + radius[live, None] * offsets[:, None]
        planes = planes_at(problem.with_sample_axis(live), points, median[live, None])
        samples = np.full((len(points) + len(planes), problem.size, offsets.shape[1]), np.nan)
        samples[:, live] = np.concatenate([points, planes])
        recent.append(samples)

        remembered = np.concatenate([samples[:, live] for samples in recent], axis=-1)
        full_step = _step_beyond_planes(remembered, u[:, live], radius[live])
        step, radius[live] = _within_trust_region(full_step, last_step[:, live], radius[live])
        u[:, live] += step
        last_step[:, live] = step
    converged = (radius <= _CUTTING.final_radius) & beyond(problem.value(u), median)
    return np.where(converged, u, np.nan)


def _sample_count(problem: Problem) -> int:
    if problem.g.difference_step:
        return min(problem.dimension + 2, _CUTTING.most_samples_by_differences)
    return min(2 * problem.dimension, _CUTTING.most_samples)


def _step_beyond_planes(samples: FloatArray, u: FloatArray, radius: FloatArray) -> FloatArray:
    """The step from u to the nearest point beyond the planes sampled near u; zero if there is none.

    ``samples`` holds each point and then its plane on the first axis, followed by (situation, sample).
    """
    points, planes = samples[: len(u)], samples[len(u) :]
    near = norm(points - u[..., None]) <= _CUTTING.usable_radii * radius[:, None]
    usable = near & np.isfinite(samples).all(axis=0)
    goals = [nearest_beyond(planes[:, situation, usable[situation]]) for situation in range(radius.size)]
    return np.nan_to_num(np.stack(goals, axis=1) - u)


def _within_trust_region(step: FloatArray, last_step: FloatArray, radius: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The step, cut to the longest that is trusted, and the radius for the next one."""
    length_in_radii = norm(step) / radius
    step = step * np.minimum(1, _CUTTING.longest_step / length_in_radii)
    onward = dot(step, last_step) > _CUTTING.onward_cosine * norm(step) * norm(last_step)
    factor_if_cut = np.where(onward, _CUTTING.factor_onward, _CUTTING.factor_turned)
    factor = np.where(length_in_radii > _CUTTING.longest_step, factor_if_cut, _CUTTING.factor_arrived)
    return step, np.minimum(radius * factor, _CUTTING.largest_radius)


@dataclass(frozen=True, eq=False)
class _Population:
    u: FloatArray
    """The members, as (variable, situation, member). All lie beyond the surface."""
    radius: FloatArray
    """Of the sphere that no member may leave, as (situation, 1)."""
    step_factor: FloatArray
    """On the differences between members, as (situation, 1)."""

    def take(self, index: IntArray) -> "_Population":
        return _Population(self.u[:, index], self.radius[index], self.step_factor[index])


@np.errstate(all="ignore")
def evolution_strategy(problem: Problem, start: FloatArray) -> FloatArray:
    """Minimise the distance without derivatives, from points beyond the surface.

    A population walks on the far side, within a sphere that shrinks as its farthest members are replaced
    by copies of the others. Steps are differences between members, so they take the shape of what is left.
    """
    generator = np.random.default_rng(2)
    dimension, median = problem.dimension, problem.at_median()[:, None]
    member_count = _EVOLUTION.members_per_variable * dimension + full_effort(problem).base_population
    population = _Population(
        u=np.repeat(start[..., None], member_count, axis=2),
        radius=norm(start)[:, None] + _EVOLUTION.first_headroom,
        step_factor=np.full((problem.size, 1), _EVOLUTION.first_step_factor),
    )
    best, gap = start.copy(), np.full(problem.size, np.inf)
    live, reserved = np.arange(problem.size), _reserved_calls(problem)
    counted = min(dimension, _EVOLUTION.most_variables_counted)
    for generation in range(_EVOLUTION.base_generations + _EVOLUTION.generations_per_variable * counted):
        population = _walk(problem.with_sample_axis(live), median[live], population, generator, first=generation == 0)
        population = _select(population)
        nearest = population.u[..., 0]
        best[:, live] = np.where(norm(nearest) < norm(best[:, live]), nearest, best[:, live])
        # With many variables the members crowd against the sphere, long before it is at its smallest.
        crowding = 1 + dimension / 4
        gap[live] = (population.radius[:, 0] - norm(nearest)) * crowding
        going = (gap > _EVOLUTION.final_gap) & (problem.calls_left() > reserved)
        keep = np.flatnonzero(going[live])
        if not keep.size:
            break
        live, population = live[keep], population.take(keep)
    return np.where(gap < _EVOLUTION.accepted_gap, best, np.nan)


def _walk(
    sampled: Problem, median: FloatArray, population: _Population, generator: np.random.Generator, *, first: bool
) -> _Population:
    """Let each member try some moves. It takes those that end beyond the surface and inside the sphere."""
    u, step_factor = population.u, population.step_factor
    dimension, _, member_count = u.shape
    move_count, extra_jitter = 2 + dimension // 3, 0.0
    if first:
        move_count *= _EVOLUTION.first_walk_multiple
        extra_jitter = _EVOLUTION.first_jitter
    for _ in range(move_count):
        partners = generator.permutation(member_count)
        move = u[..., partners] - u[..., np.roll(partners, 1)]
        jitter = _EVOLUTION.jitter_share * norm(move).mean(axis=1, keepdims=True) + extra_jitter
        move += jitter * unit_vectors(generator, dimension, member_count)[:, None]
        trial = u + step_factor * generator.exponential(size=member_count) * move
        inside = norm(trial) <= population.radius
        g = sampled.value(np.where(inside, trial, np.nan))  # A Python model is not called at NaN.
        accepted = inside & beyond(g, median)
        u = np.where(accepted, trial, u)
        acceptance = accepted.mean(axis=1, keepdims=True)
        step_factor = np.minimum(step_factor * np.exp(acceptance - _EVOLUTION.target_acceptance), 1.0)
    return replace(population, u=u, step_factor=step_factor)


def _select(population: _Population) -> _Population:
    """Sort the members by distance, replace the farthest third by copies of the nearest, and shrink the sphere."""
    member_count = population.u.shape[2]
    survivors = 2 * member_count // 3
    by_distance = np.argsort(norm(population.u), axis=1, kind="stable")
    chosen = by_distance[:, np.arange(member_count) % survivors]
    u = np.take_along_axis(population.u, chosen[None], axis=2)
    return replace(population, u=u, radius=norm(u[..., survivors - 1 : survivors]))
