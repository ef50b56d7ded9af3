"""The figures by which a report describes the prior or the posterior of a variable."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy import special

from calib.arrays import FloatArray, dot, floats
from calib.probability.distribution import Distribution

_Number = TypeVar("_Number", float, FloatArray)
_FRACTILES = (0.05, 0.5, 0.95)
_TESTED_FRACTILES = (0.01, 0.05, 0.5, 0.95, 0.99)
"""They reach further out than those reported, since survival cuts off a tail alone."""
_SIGNIFICANT = 4.0
"""Standard errors by which a fractile must move. Fewer would let noise through somewhere in a large table."""
_DRAWN_RANGE, _BINS = (0.002, 0.998), 48
_SMOOTHING = floats([1, 4, 6, 4, 1]) / 16
_ROUNDING = 1e-7
"""Values that differ by no more than this share are one value, as after an exact measurement."""


@dataclass(frozen=True, eq=False)
class DistributionSummary(Generic[_Number]):
    """Of one situation, or as arrays of several. A moment that does not exist is not finite."""

    mean: _Number
    std: _Number
    q05: _Number
    median: _Number
    q95: _Number


@dataclass(frozen=True, eq=False)
class SampleSummary(DistributionSummary[float]):
    """Of weighted samples."""

    fractiles: FloatArray
    fractile_errors: FloatArray
    """The standard error of the probability below each of the tested ``fractiles``."""
    x: FloatArray
    density: FloatArray
    """At ``x``. Both are empty if all samples have one value."""

    @np.errstate(all="ignore")
    def differs_from(self, distribution: Distribution) -> bool:
        """Whether a fractile is further from that of the distribution than sampling explains."""
        below = special.ndtr(distribution.to_normal(self.fractiles))
        return not (np.abs(below - _TESTED_FRACTILES) <= _SIGNIFICANT * self.fractile_errors).all()


@np.errstate(all="ignore")
def described(distribution: Distribution) -> DistributionSummary[FloatArray]:
    mean, std = distribution.moments()
    q05, median, q95 = (distribution.fractile(floats(p)) for p in _FRACTILES)
    return DistributionSummary(mean, std, q05, median, q95)


def described_sample(x: FloatArray, weights: FloatArray) -> SampleSummary:
    """The weights add up to 1."""
    mean = float(dot(weights, x))
    std = float(np.sqrt(dot(weights, (x - mean) ** 2)))
    order = np.argsort(x)
    x, weights = x[order], weights[order]
    positions = plotting_positions(weights)
    q05, median, q95 = np.interp(_FRACTILES, positions, x).tolist()
    tested, errors = floats(np.interp(_TESTED_FRACTILES, positions, x)), _fractile_errors(weights, positions)
    return SampleSummary(mean, std, q05, median, q95, tested, errors, *_density(x, positions))


def plotting_positions(weights: FloatArray) -> FloatArray:
    """The probability below each of some ordered samples."""
    return floats(weights.cumsum() - weights / 2)


def is_one_value(low: float, high: float) -> bool:
    return not high - low > _ROUNDING * max(abs(low), abs(high))


def _fractile_errors(weights: FloatArray, positions: FloatArray) -> FloatArray:
    """√Σ w²·(1[x < fractile] − p)², as for any ratio of weighted sums."""
    p, squares = floats(_TESTED_FRACTILES), (weights**2).cumsum()
    below = np.interp(p, positions, squares)
    return floats(np.sqrt(below * (1 - p) ** 2 + (squares[-1] - below) * p**2))


def _density(x: FloatArray, positions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A smoothed histogram. It is mirrored at its ends, so that the edge which a proof load cuts stays sharp."""
    low, high = np.interp(_DRAWN_RANGE, positions, x).tolist()
    if is_one_value(low, high):
        return floats([]), floats([])
    edges = np.linspace(low, high, _BINS + 1)
    heights = np.diff(np.interp(edges, x, positions)) / np.diff(edges)
    mirrored = np.pad(heights, _SMOOTHING.size // 2, mode="symmetric")
    return floats((edges[:-1] + edges[1:]) / 2), floats(np.convolve(mirrored, _SMOOTHING, mode="valid"))
