"""FORM: the point of g = 0 nearest the origin of standard normal space.

The Hasofer–Lind, Rackwitz–Fiessler step goes to the nearest point of the tangent plane,

    u' = (∇g·u − g) ∇g / ‖∇g‖²,

and is shortened where it neither shortens the next step clearly nor lowers the merit ½‖u‖² + c|g| (Zhang and
Der Kiureghian). This search is local.
``search`` decides what to do when it fails, and ``verify`` whether it found the nearest point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import NamedTuple

import numpy as np

from calib.arrays import GOLDEN_FRACTION, BoolArray, FloatArray, Index, IntArray, compacted, dot, floats
from calib.parallel import mapped
from calib.reliability.problem import Problem, beyond, median_sign, search_blocks

TOLERANCE = 1e-5
"""On the length of the step in u, which includes |g| / ‖∇g‖. The error in β is of the order of its square."""

_TOLERANCE_BY_DIFFERENCES = 10 * TOLERANCE

_PROBE = 1e-3
"""How far past a design point the sign of g is tested."""

_NUDGE_SIZE = 0.02
_NUDGE_CENTRE = 0.45
"""The components of the nudge are spaced over an interval of that size, with this share of it below zero."""

_LONG_STEP_SQUARED = 10.0**2
"""A step longer than 10 is cut, though it may at least double the distance."""

_CLEARLY_SHORTER = 0.6
"""A step is good, whatever the merit, if it leaves a step whose square is below this share of its own."""

_AFTER_REFUSAL = 0.2
"""The factor on the share of a refused step. The same step comes again, which doubles this."""

_LEAST_SHARE = 1e-7
"""The search has stalled when it may take no more than this share of the full step."""

_COMPACT_BELOW = 0.7
"""Finished situations leave the arrays once the others are below this share. Until then, copying costs more."""


@dataclass(frozen=True, eq=False)
class DesignPoints:
    """One design point for each situation: u = −β · direction."""

    beta: FloatArray
    """NaN where the search failed; ``u`` is then where it stopped."""
    u: FloatArray
    direction: FloatArray
    """The unit normal towards the safe side."""
    gradient_norm: FloatArray
    """‖∇g‖, and NaN for a point on a kink or a jump, which has no tangent plane."""

    @classmethod
    def empty(cls, dimension: int, size: int) -> "DesignPoints":
        return cls(
            beta=np.full(size, np.nan),
            u=np.full((dimension, size), np.nan),
            direction=np.full((dimension, size), np.nan),
            gradient_norm=np.full(size, np.nan),
        )

    @classmethod
    def concatenate(cls, batches: Sequence["DesignPoints"]) -> "DesignPoints":
        whole = cls.empty(len(batches[0].u), sum(batch.beta.size for batch in batches))
        start = 0
        for batch in batches:
            whole.put(slice(start, start + batch.beta.size), batch)
            start += batch.beta.size
        return whole

    @property
    def converged(self) -> BoolArray:
        return ~np.isnan(self.beta)

    def take(self, index: Index) -> "DesignPoints":
        return DesignPoints(*(getattr(self, field.name)[..., index] for field in fields(self)))

    def put(self, index: Index, other: "DesignPoints") -> None:
        for field in fields(self):
            getattr(self, field.name)[..., index] = getattr(other, field.name)


def local_form(problem: Problem, start: FloatArray | None = None, iterations: int = 30) -> DesignPoints:
    """Design points from ``start``, or from the median."""
    jobs = search_blocks(problem.size, problem.dimension)
    if len(jobs) < 2:
        return _solve_block(problem, start, iterations)
    points = DesignPoints.empty(problem.dimension, problem.size)
    for block, block_points in mapped(
        "Design points",
        _solve_block,
        jobs,
        lambda block: (problem.take(block), None if start is None else start[:, block], iterations),
        problem.placement(),
    ):
        points.put(block, block_points)
    return points


@cache
def nudge(dimension: int) -> FloatArray:
    """A small step in no special direction. Off a line of symmetry, the search cannot stay on a saddle."""
    uneven = np.arange(1, dimension + 1) * GOLDEN_FRACTION % 1
    return floats(_NUDGE_SIZE * (uneven - _NUDGE_CENTRE))[:, None]


@np.errstate(all="ignore")
def _solve_block(problem: Problem, start: FloatArray | None, iterations: int) -> DesignPoints:
    points = DesignPoints.empty(problem.dimension, problem.size)
    if problem.size:
        _iterate(problem, None if start is None else np.nan_to_num(start), iterations, points)
        points.beta[~_changes_sign(problem, points)] = np.nan
    return points


def _changes_sign(problem: Problem, points: DesignPoints) -> BoolArray:
    """Whether g really changes sign at each point, and on the side that faces the origin.

    A small step also ends the search where g only touches zero, or where its gradient is infinite.
    """
    median = problem.at_median()
    sign = median_sign(median)
    just_past = np.where(points.converged, points.u - _PROBE * sign * points.direction, np.nan)
    faces_origin = sign * points.beta > -_PROBE
    return beyond(problem.value(just_past), median) & faces_origin & np.isfinite(median)


class _Iterate(NamedTuple):
    """A point for each situation, and the full step from it."""

    u: FloatArray
    g: FloatArray
    gradient: FloatArray
    gradient_squared: FloatArray
    """‖∇g‖²."""
    multiplier: FloatArray
    """The step ends at this multiple of the gradient."""
    step: FloatArray
    step_squared: FloatArray
    """‖step‖²."""

    def take(self, index: IntArray) -> "_Iterate":
        return _Iterate(*compacted(index, *self))


def _linearised_at(problem: Problem, u: FloatArray) -> _Iterate:
    g, gradient = problem.linearise(u)
    if u.shape != gradient.shape:
        u = np.broadcast_to(u, gradient.shape)
    gradient_squared = dot(gradient, gradient)
    multiplier = (dot(gradient, u) - g) / gradient_squared
    step = gradient * multiplier
    step -= u
    return _Iterate(u, g, gradient, gradient_squared, multiplier, step, dot(step, step))


def _iterate(problem: Problem, start: FloatArray | None, iterations: int, out: DesignPoints) -> None:
    """Step until each situation has converged or stalled, and write its last point into ``out``."""
    by_differences = problem.g.difference_step is not None
    tolerance_squared = (_TOLERANCE_BY_DIFFERENCES if by_differences else TOLERANCE) ** 2
    situations = np.arange(problem.size)
    live = np.ones(problem.size, dtype=bool)
    share: FloatArray = np.ones(problem.size)  # Of the full step.
    current = _linearised_at(problem, np.zeros((problem.dimension, 1)) if start is None else start)
    for iteration in range(iterations + 1):
        has_step = (current.step_squared > tolerance_squared) & (current.step_squared < np.inf)
        going = has_step & (share > _LEAST_SHARE) & (iteration < iterations)
        stopped = live & ~going
        if stopped.any():
            _record(current, np.flatnonzero(stopped), tolerance_squared, situations, out)
            live &= going
            remaining = np.count_nonzero(live)
            if not remaining:
                return
            # A Python model must not be called for a situation that has finished.
            if remaining < _COMPACT_BELOW * live.size or by_differences:
                keep = np.flatnonzero(live)
                problem, current = problem.take(keep), current.take(keep)
                situations, live, share = compacted(keep, situations, live, share)
        share = _cut_long_steps(current, share)
        u = current.step * share
        u += current.u
        if iteration == 0 and start is None:
            u += nudge(len(u)) * np.minimum(current.step_squared, 1)
        trial = _linearised_at(problem, u)
        _take_back_bad_steps(current, trial, live, share)
        share = _damped(current, trial, share)
        current = trial


def _cut_long_steps(current: _Iterate, share: FloatArray) -> FloatArray:
    if not (current.step_squared > _LONG_STEP_SQUARED).any():
        return share
    longest_squared = _LONG_STEP_SQUARED + dot(current.u, current.u)
    return np.minimum(share, np.sqrt(longest_squared / current.step_squared))


def _take_back_bad_steps(current: _Iterate, trial: _Iterate, live: BoolArray, share: FloatArray) -> None:
    """Where a step gained nothing, put the current point back into ``trial`` and lower ``share``."""
    clearly_shorter = trial.step_squared < _CLEARLY_SHORTER * current.step_squared
    doubtful = np.flatnonzero(live & ~clearly_shorter)
    if not doubtful.size:
        return
    refused = doubtful[~_lowers_merit(current.take(doubtful), trial.take(doubtful))]
    if not refused.size:
        return
    for trial_values, current_values in zip(trial, current, strict=True):
        trial_values[..., refused] = current_values[..., refused]
    share[refused] *= _AFTER_REFUSAL


def _lowers_merit(current: _Iterate, trial: _Iterate) -> BoolArray:
    distance_squared = dot(current.u, current.u)
    # The c of the merit: twice the larger of ‖u‖ and ‖u'‖, over ‖∇g‖.
    penalty = 2 * np.sqrt(np.maximum(distance_squared / current.gradient_squared, current.multiplier**2))
    gain = 0.5 * (distance_squared - dot(trial.u, trial.u)) + penalty * (np.abs(current.g) - np.abs(trial.g))
    has_gradient = (trial.gradient_squared > 0) & (trial.gradient_squared < np.inf)
    return np.asarray((gain > 0) & has_gradient)


def _damped(current: _Iterate, trial: _Iterate, share: FloatArray) -> FloatArray:
    """The share that would have cancelled the new step along the last one, which damps an oscillation.

    It at most doubles, and never passes the full step.
    """
    repeated = dot(trial.step, current.step) / current.step_squared
    return np.minimum(share / np.maximum(1 - repeated, 0.5), 1.0)


def _record(
    current: _Iterate, stopped: IntArray, tolerance_squared: float, situations: IntArray, out: DesignPoints
) -> None:
    converged = current.step_squared[stopped] <= tolerance_squared
    gradient_norm = np.sqrt(current.gradient_squared[stopped])
    beta = -current.multiplier[stopped] * gradient_norm
    direction = current.gradient.take(stopped, axis=1) / gradient_norm
    u = -beta * direction
    if not converged.all():
        u = np.where(converged, u, current.u[:, stopped])
        beta = np.where(converged, beta, np.nan)
    out.put(situations[stopped], DesignPoints(beta, u, direction, gradient_norm))
