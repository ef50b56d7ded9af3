"""FORM: the point of g = 0 nearest the origin of standard normal space.

The Hasofer–Lind, Rackwitz–Fiessler step goes to the nearest point of the tangent plane,

    u' = (∇g·u − g) ∇g / ‖∇g‖²,

and is shortened where it neither shortens the next step clearly nor lowers the merit ½‖u‖² + c|g| (Zhang and
Der Kiureghian). This search is local.
``search`` decides what to do when it fails, and ``verify`` whether it found the nearest point.
"""

from dataclasses import dataclass, fields
from functools import cache
from typing import NamedTuple

import numpy as np

from calib.arrays import BoolArray, FloatArray, Index, IntArray, compacted, dot, floats
from calib.parallel import mapped
from calib.reliability.problem import Problem, beyond, search_blocks

TOLERANCE = 1e-5
"""On the length of the step in u, which includes |g| / ‖∇g‖. The error in β is of the order of its square."""

_PROBE = 1e-3


@dataclass(frozen=True, eq=False)
class DesignPoints:
    """One design point for each column: u = −β · direction."""

    beta: FloatArray
    """NaN where the search failed; ``u`` is then where it stopped."""
    u: FloatArray
    direction: FloatArray
    """The unit normal towards the safe side."""
    gradient_norm: FloatArray
    """‖∇g‖, and NaN for a point on a kink or a jump, which has no tangent plane."""

    @classmethod
    def empty(cls, dimension: int, size: int) -> "DesignPoints":
        return cls(*(np.full(shape, np.nan) for shape in (size, (dimension, size), (dimension, size), size)))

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
    if len(parts := search_blocks(problem.size, problem.dimension)) < 2:
        return _solved(problem, start, iterations)
    points = DesignPoints.empty(problem.dimension, problem.size)
    for block, found in mapped(
        "Design points",
        _solved,
        parts,
        lambda block: (problem.take(block), None if start is None else start[:, block], iterations),
        problem.placement(),
    ):
        points.put(block, found)
    return points


@np.errstate(all="ignore")
def _solved(problem: Problem, start: FloatArray | None, iterations: int) -> DesignPoints:
    points = DesignPoints.empty(problem.dimension, problem.size)
    if problem.size:
        _iterate(problem, None if start is None else np.nan_to_num(start), iterations, points)
        points.beta[~crosses(problem, points)] = np.nan
    return points


def crosses(problem: Problem, points: DesignPoints) -> BoolArray:
    """Whether g really changes sign at each point, and on the side that faces the origin.

    A small step also ends the search where g only touches zero, or where its gradient is infinite.
    """
    median = problem.at_median()
    side = np.where(median < 0, -1.0, 1.0)
    just_past = np.where(points.converged, points.u - _PROBE * side * points.direction, np.nan)
    return beyond(problem.value(just_past), median) & (side * points.beta > -_PROBE) & np.isfinite(median)


@cache
def nudge(dimension: int) -> FloatArray:
    """A small step in no special direction. Off a line of symmetry, the search cannot stay on a saddle."""
    return floats(0.02 * (np.arange(1, dimension + 1) * 0.6180339887 % 1 - 0.45))[:, None]


class _Iterate(NamedTuple):
    """A point for each column, and the full step from it."""

    u: FloatArray
    g: FloatArray
    gradient: FloatArray
    square: FloatArray
    """‖∇g‖²."""
    multiple: FloatArray
    """The step ends at this multiple of the gradient."""
    step: FloatArray
    size: FloatArray
    """‖step‖²."""


def _at(problem: Problem, u: FloatArray) -> _Iterate:
    g, gradient = problem.linearise(u)
    u = u if u.shape == gradient.shape else np.broadcast_to(u, gradient.shape)
    square = dot(gradient, gradient)
    multiple = (dot(gradient, u) - g) / square
    step = gradient * multiple
    step -= u
    return _Iterate(u, g, gradient, square, multiple, step, dot(step, step))


def _iterate(problem: Problem, start: FloatArray | None, iterations: int, out: DesignPoints) -> None:
    tolerance = (TOLERANCE if problem.g.difference_step is None else 10 * TOLERANCE) ** 2
    columns, live, length = np.arange(problem.size), np.ones(problem.size, dtype=bool), np.ones(problem.size)
    now = _at(problem, np.zeros((problem.dimension, 1)) if start is None else start)
    for iteration in range(iterations + 1):
        stopped = live & ~((now.size > tolerance) & (now.size < np.inf) & (length > 1e-7) & (iteration < iterations))
        if stopped.any():
            _record(now, np.flatnonzero(stopped), tolerance, columns, out)
            live &= ~stopped
            if not (remaining := np.count_nonzero(live)):
                return
            if remaining < 0.7 * live.size or problem.g.difference_step is not None:
                keep = np.flatnonzero(live)
                problem, now = problem.take(keep), _Iterate(*compacted(keep, *now))
                columns, live, length = compacted(keep, columns, live, length)
        if (now.size > 100).any():  # A long step is cut, though it may at least double the distance.
            length = np.minimum(length, np.sqrt((100 + dot(now.u, now.u)) / now.size))
        u = now.step * length
        u += now.u
        if iteration == 0 and start is None:
            u += nudge(len(u)) * np.minimum(now.size, 1)
        trial = _at(problem, u)
        # A step that leaves a clearly shorter one is good. Only the others need the merit.
        if (doubtful := np.flatnonzero(live & ~(trial.size < 0.6 * now.size))).size:
            refused = doubtful[~_gains(_Iterate(*compacted(doubtful, *now)), _Iterate(*compacted(doubtful, *trial)))]
            for new, old in zip(trial, now, strict=True) if refused.size else ():
                new[..., refused] = old[..., refused]
            length[refused] *= 0.2  # The same step comes again, which doubles this.
        # The length that would have cancelled the new step along the last one: it damps an oscillation.
        length = np.minimum(length / np.maximum(1 - dot(trial.step, now.step) / now.size, 0.5), 1.0)
        now = trial


def _gains(now: _Iterate, trial: _Iterate) -> BoolArray:
    radius = dot(now.u, now.u)
    weight = 2 * np.sqrt(np.maximum(radius / now.square, now.multiple**2))
    gain = 0.5 * (radius - dot(trial.u, trial.u)) + weight * (np.abs(now.g) - np.abs(trial.g))
    return np.asarray((gain > 0) & (trial.square > 0) & (trial.square < np.inf))


def _record(now: _Iterate, index: IntArray, tolerance: float, columns: IntArray, out: DesignPoints) -> None:
    where, done, gradient_norm = columns[index], now.size[index] <= tolerance, np.sqrt(now.square[index])
    beta, direction = -now.multiple[index] * gradient_norm, now.gradient.take(index, axis=1) / gradient_norm
    out.beta[where], out.gradient_norm[where] = np.where(done, beta, np.nan), gradient_norm
    out.u[:, where] = -beta * direction if done.all() else np.where(done, -beta * direction, now.u[:, index])
    out.direction[:, where] = direction
