"""A batch of limit states in standard normal space.

Points have the shape (variable, situation). After ``with_sample_axis``, they are (variable, situation, sample).
"""

from dataclasses import dataclass, field, replace

import numpy as np

from calib.arrays import (
    BLOCK,
    BoolArray,
    FloatArray,
    Index,
    IntArray,
    broadcast,
    even_blocks,
    floats,
    pick,
    picked_shape,
)
from calib.formulas.bounds import Interval
from calib.parallel import Placement
from calib.probability.joint import Joint
from calib.reliability.limit_state_functions import LimitStateFunction, Values

_POINTS_AT_ONCE = 16 * BLOCK
_COORDINATES_AT_ONCE = 256 * BLOCK
"""Limits on the arrays of one block of situations."""

_COORDINATES_IN_CACHE = 2**18
_FEWEST_VARIABLES_COUNTED = 5
"""An iteration holds other arrays beside its points, so fewer variables than this allow no larger block."""

TARGET_TOLERANCE = 1e-4
"""A design made for its target meets it, whatever the last digits say."""


@dataclass(frozen=True, eq=False)
class Problem:
    names: tuple[str, ...]
    """Of the random variables, in the order of the first axis of a point."""
    joint: Joint
    constants: Values
    g: LimitStateFunction
    shape: tuple[int, ...]
    """(situations,), or (situations, 1) with a sample axis."""
    target: FloatArray = field(default_factory=lambda: floats(np.nan))
    """The β that each situation should reach, or NaN. It changes no answer, and tells the check where to look."""

    @property
    def size(self) -> int:
        return self.shape[0]

    @property
    def dimension(self) -> int:
        return len(self.names)

    def block_size(self, points: int = 1) -> int:
        """How many situations to take at a time, if each needs so many points."""
        points = max(points, 1)
        coordinates = points * max(self.dimension, 1)
        return max(min(BLOCK, _POINTS_AT_ONCE // points, _COORDINATES_AT_ONCE // coordinates), 1)

    def placement(self, for_formula: Placement = "anywhere") -> Placement:
        """Who may work on this. A Python function's calls are counted here, and shared out one by one."""
        return for_formula if self.g.difference_step is None else "here"

    def take(self, index: Index) -> "Problem":
        constants = {name: pick(value, index) for name, value in self.constants.items()}
        shape = picked_shape(self.size, index)
        return Problem(self.names, self.joint.take(index), constants, self.g, shape, pick(self.target, index))

    def with_sample_axis(self, situations: IntArray | None = None) -> "Problem":
        """These situations, or all, ready for points of the shape (variable, situation, sample)."""
        if situations is None:
            situations = np.arange(self.size)
        return self.take(situations[:, None])

    def with_g(self, g: LimitStateFunction) -> "Problem":
        return replace(self, g=g)

    def calls_left(self) -> FloatArray:
        return broadcast(self.g.calls_left(self.constants).squeeze(), self.size)

    def at_median(self) -> FloatArray:
        """g at the origin, where every variable has its median."""
        origin = np.zeros((self.dimension, *[1] * len(self.shape)))
        return self.value(origin)

    def values(self, u: FloatArray) -> Values:
        """The constants, and the variables in their own units."""
        return self._with_constants(self.joint.from_normal(u))

    def value(self, u: FloatArray) -> FloatArray:
        return self._broadcast(self.g.value(self.values(u)), u)

    @np.errstate(all="ignore")
    def linearise(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """g and its gradient in u."""
        if self.g.difference_step is not None:
            return self._by_differences(u, self.g.difference_step)
        x, slopes = self.joint.with_slopes(self.joint.scores(u))
        g, *partials = self.g.derivatives(self._with_constants(x), self.names)
        g = self._broadcast(g, u)
        gradient = np.empty((self.dimension, *g.shape))
        for component, partial, slope in zip(gradient, partials, slopes, strict=True):
            np.multiply(partial, slope, out=component)
        if np.isnan(gradient.sum()):  # A constant has no part in the gradient, even where ∂g/∂x is infinite.
            for component, slope in zip(gradient, slopes, strict=True):
                np.copyto(component, 0.0, where=slope == 0)
        return g, self.joint.gradient_in_u(gradient)

    def bounds(self) -> Interval:
        """Limits that g cannot pass; NaN where none are known."""
        intervals = {name: (value, value) for name, value in self.constants.items()}
        for name, marginal in zip(self.names, self.joint.marginals, strict=True):
            intervals[name] = marginal.support()
        low, high = self.g.bounds(intervals)
        return broadcast(low, self.size), broadcast(high, self.size)

    def _with_constants(self, x: list[FloatArray]) -> Values:
        return {**self.constants, **dict(zip(self.names, x, strict=True))}

    def _broadcast(self, g: FloatArray, u: FloatArray) -> FloatArray:
        """g with an entry for every situation and point, even if it does not vary among them."""
        if g.shape == u.shape[1:] and g.shape[-len(self.shape)] == self.size:
            return g
        return np.array(np.broadcast_to(g, np.broadcast_shapes(self.shape, u.shape[1:])))

    def _by_differences(self, u: FloatArray, step: float) -> tuple[FloatArray, FloatArray]:
        """Central differences, and one-sided ones where g is undefined on one side."""
        count = self.dimension
        offsets = step * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])
        offsets = offsets.reshape(*offsets.shape, *[1] * (u.ndim - 1))
        g = self.value(u[:, None] + offsets)
        centre, ahead, behind = g[0], g[1 : count + 1], g[count + 1 :]
        central = (ahead - behind) / (2 * step)
        one_sided = np.where(np.isnan(ahead), centre - behind, ahead - centre) / step
        return centre, np.where(np.isnan(ahead + behind), one_sided, central)


def median_sign(median: FloatArray) -> FloatArray:
    """The sign of β, from g at the median: −1 where the median fails, and else 1."""
    return np.where(median < 0, -1.0, 1.0)


def beyond(g: FloatArray, median: FloatArray) -> BoolArray:
    """Whether points lie on the other side of the surface from the median. An undefined point does not."""
    return np.where(median < 0, g >= 0, g < 0)


def counts_beyond(g: FloatArray, median: FloatArray) -> BoolArray:
    """``beyond`` for estimates of P_f. An undefined point is no failure, so it lies beyond a median that fails."""
    return beyond(np.where(np.isnan(g), 1.0, g), median)


def search_blocks(size: int, dimension: int) -> list[slice]:
    """For an iteration: few enough numbers to stay in cache, and NumPy calls long enough for threads to overlap."""
    in_cache = _COORDINATES_IN_CACHE // max(dimension, _FEWEST_VARIABLES_COUNTED)
    return even_blocks(size, max(in_cache, BLOCK))
