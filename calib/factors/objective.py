"""The objective of a calibration, and the limits on its factors and on β."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.penalties import Penalty

FLOOR_TOLERANCE = 1e-5
"""A β this little under the floor still meets it."""


class Bounds(NamedTuple):
    """On each factor."""

    lower: FloatArray
    upper: FloatArray

    @property
    def free(self) -> BoolArray:
        return self.lower < self.upper


class Rank(NamedTuple):
    """Of a set of factors. Lower is better, and meeting the floor comes first."""

    shortfall: float
    """Zero if the floor is met."""
    penalty: float


WORST = Rank(np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Objective:
    penalty: Penalty
    target: FloatArray
    """As (limit state, situation)."""
    weights: FloatArray
    can_fail: BoolArray
    """False for a row that never fails: it has no β to bring nearer the target."""
    floor: float | None
    """The least β that is allowed in any row."""
    today: FloatArray
    """The factors of the present code."""
    lower: FloatArray
    upper: FloatArray
    steps: FloatArray
    """NaN for a factor without a step."""

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.lower, self.upper)

    @property
    def stepped(self) -> BoolArray:
        return ~np.isnan(self.steps)

    @property
    def continuous(self) -> BoolArray:
        """The free factors without a step."""
        return self.bounds.free & ~self.stepped

    @cached_property
    def scale(self) -> FloatArray:
        """The size of each factor: today's value, or a tenth of its range (up to 1) if that is more. Never zero."""
        tenth_of_range = 0.1 * np.minimum(self.upper - self.lower, 10)
        return np.maximum(np.abs(self.today), tenth_of_range) + 1e-12

    @cached_property
    def unit(self) -> float:
        """The penalty that a small miss d in β gives, over d²."""
        miss = 0.01
        return float(self.value(self.target - miss)) * miss**-2

    def value(self, beta: FloatArray) -> FloatArray:
        """The penalty over the last two axes; NaN if a row has no β."""
        return floats((self.weights * self._loss(beta)[0]).sum(axis=(-1, -2)))

    def gradient(self, beta: FloatArray, slopes: FloatArray) -> FloatArray:
        """Of the penalty in the factors, from dβ/dγ as (factor, limit state, situation)."""
        return floats(slopes.reshape(len(slopes), -1) @ (self.weights * self._loss(beta)[1]).ravel())

    def shortfall(self, beta: FloatArray) -> FloatArray:
        """How far the lowest β lies under the floor."""
        floor = -np.inf if self.floor is None else self.floor
        return floats(np.maximum(floor - beta.min(axis=(-1, -2)), 0))

    def rank(self, beta: FloatArray) -> Rank:
        shortfall, penalty = float(self.shortfall(beta)), float(self.value(beta))
        if np.isnan(penalty):
            return WORST
        return Rank(shortfall if shortfall > FLOOR_TOLERANCE else 0.0, penalty)

    @np.errstate(all="ignore")
    def _loss(self, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.penalty.loss(np.where(self.can_fail, beta, self.target), self.target)
