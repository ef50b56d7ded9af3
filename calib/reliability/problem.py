"""A batch of limit states in standard normal space.

Points have the shape (variable, column). After ``sampled``, they are (variable, column, sample).
"""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BLOCK, BoolArray, FloatArray, Index, IntArray, broadcast, even_blocks, pick, picked_shape
from calib.formulas.bounds import Interval
from calib.parallel import Placement
from calib.probability.joint import Joint
from calib.reliability.limit_state_functions import LimitStateFunction, Values


@dataclass(frozen=True, eq=False)
class Problem:
    names: tuple[str, ...]
    joint: Joint
    constants: Values
    g: LimitStateFunction
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return self.shape[0]

    @property
    def dimension(self) -> int:
        return len(self.names)

    def block_size(self, points: int = 1) -> int:
        """How many columns to take at a time, if each needs so many points."""
        points = max(points, 1)
        return max(min(BLOCK, 16 * BLOCK // points, 256 * BLOCK // (points * max(self.dimension, 1))), 1)

    def placement(self, reach: Placement = "anywhere") -> Placement:
        """Who may work on this. A Python function's calls are counted here, and shared out one by one."""
        return reach if self.g.difference_step is None else "here"

    def take(self, index: Index) -> "Problem":
        constants = {name: pick(value, index) for name, value in self.constants.items()}
        return Problem(self.names, self.joint.take(index), constants, self.g, picked_shape(self.size, index))

    def with_sample_axis(self, columns: IntArray | None = None) -> "Problem":
        return self.take((np.arange(self.size) if columns is None else columns)[:, None])

    def with_g(self, margin: LimitStateFunction) -> "Problem":
        return replace(self, g=margin)

    def calls_left(self) -> FloatArray:
        return broadcast(self.g.calls_left(self.constants).squeeze(), self.size)

    def at_median(self) -> FloatArray:
        return self.value(np.zeros((self.dimension, *[1] * len(self.shape))))

    def values(self, u: FloatArray) -> Values:
        return {**self.constants, **dict(zip(self.names, self.joint.from_normal(u), strict=True))}

    def value(self, u: FloatArray) -> FloatArray:
        return self._full(self.g.value(self.values(u)), u)

    @np.errstate(all="ignore")
    def linearise(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """g and its gradient in u."""
        if (step := self.g.difference_step) is not None:
            return self._by_differences(u, step)
        pairs = [each.with_slope(y) for each, y in zip(self.joint.marginals, self.joint.scores(u), strict=True)]
        values = {**self.constants, **{name: x for name, (x, _) in zip(self.names, pairs, strict=True)}}
        g, *partials = self.g.derivatives(values, self.names)
        g = self._full(g, u)
        gradient = np.empty((self.dimension, *g.shape))
        for row, partial, (_, slope) in zip(gradient, partials, pairs, strict=True):
            np.multiply(partial, slope, out=row)
        if np.isnan(gradient.sum()):  # A constant has no part in the gradient, even where ∂g/∂x is infinite.
            for row, (_, slope) in zip(gradient, pairs, strict=True):
                np.copyto(row, 0.0, where=slope == 0)
        return g, self.joint.gradient_in_u(gradient)

    def bounds(self) -> Interval:
        """Limits that g cannot pass; NaN where none are known."""
        intervals = {name: (value, value) for name, value in self.constants.items()}
        intervals |= {name: each.support() for name, each in zip(self.names, self.joint.marginals, strict=True)}
        low, high = self.g.bounds(intervals)
        return broadcast(low, self.size), broadcast(high, self.size)

    def _full(self, g: FloatArray, u: FloatArray) -> FloatArray:
        if g.shape == u.shape[1:] and g.shape[-len(self.shape)] == self.size:
            return g
        return np.array(np.broadcast_to(g, np.broadcast_shapes(self.shape, u.shape[1:])))

    def _by_differences(self, u: FloatArray, step: float) -> tuple[FloatArray, FloatArray]:
        size = self.dimension
        offsets = step * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
        g = self.value(u[:, None] + offsets.reshape(*offsets.shape, *[1] * (u.ndim - 1)))
        centre, ahead, behind = g[0], g[1 : size + 1], g[size + 1 :]
        one_sided = np.where(np.isnan(ahead), centre - behind, ahead - centre) / step
        return centre, np.where(np.isnan(ahead + behind), one_sided, (ahead - behind) / (2 * step))


def beyond(g: FloatArray, median: FloatArray) -> BoolArray:
    """Whether points lie on the other side of the surface from the median. An undefined point does not."""
    return np.where(median < 0, g >= 0, g < 0)


def counts_beyond(g: FloatArray, median: FloatArray) -> BoolArray:
    """``beyond`` for estimates of P_f. An undefined point is no failure, so it lies beyond a median that fails."""
    return beyond(np.where(np.isnan(g), 1.0, g), median)


def search_blocks(size: int, dimension: int) -> list[slice]:
    """For an iteration: few enough numbers to stay in cache, and NumPy calls long enough for threads to overlap."""
    return even_blocks(size, max(2**18 // max(dimension, 5), BLOCK))
