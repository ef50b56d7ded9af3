"""What a calibration aims at, and within which limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.penalties import Penalty

FLOOR_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Objective:
    penalty: Penalty
    target: FloatArray
    """As (limit state, situation)."""
    weights: FloatArray
    counts: BoolArray
    """False for a row that never fails: it has no β to bring nearer the target."""
    floor: float | None
    today: FloatArray
    lower: FloatArray
    upper: FloatArray
    steps: FloatArray
    """NaN for a factor without a step."""

    @cached_property
    def scale(self) -> FloatArray:
        """The size of each factor."""
        return np.maximum(np.abs(self.today), 0.1 * np.minimum(self.upper - self.lower, 10)) + 1e-12

    @cached_property
    def unit(self) -> float:
        """The penalty that a small miss d in β gives, over d²."""
        return float(self.value(self.target - 0.01)) * 1e4

    def value(self, beta: FloatArray) -> FloatArray:
        """The penalty over the last two axes; NaN if a row has no β."""
        return floats((self.weights * self._loss(beta)[0]).sum(axis=(-1, -2)))

    def gradient(self, beta: FloatArray, slopes: FloatArray) -> FloatArray:
        return floats(slopes.reshape(len(slopes), -1) @ (self.weights * self._loss(beta)[1]).ravel())

    def shortfall(self, beta: FloatArray) -> FloatArray:
        """How far the lowest β lies under the floor."""
        return floats(np.maximum((-np.inf if self.floor is None else self.floor) - beta.min(axis=(-1, -2)), 0))

    def rank(self, beta: FloatArray) -> tuple[float, float]:
        """Lower is better: meeting the floor comes first."""
        shortfall, value = float(self.shortfall(beta)), float(self.value(beta))
        return (np.inf, np.inf) if np.isnan(value) else (shortfall if shortfall > FLOOR_TOLERANCE else 0.0, value)

    @np.errstate(all="ignore")
    def _loss(self, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.penalty.loss(np.where(self.counts, beta, self.target), self.target)
