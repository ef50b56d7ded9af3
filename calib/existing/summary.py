"""The figures by which a report describes the prior or the posterior of a variable."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from calib.arrays import FloatArray, dot, floats
from calib.probability.distribution import Distribution

_Number = TypeVar("_Number", float, FloatArray)
_FRACTILES = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class DistributionSummary(Generic[_Number]):
    """Of one situation, or as arrays of several. A moment that does not exist is not finite."""

    mean: _Number
    std: _Number
    q05: _Number
    median: _Number
    q95: _Number


@np.errstate(all="ignore")
def described(distribution: Distribution) -> DistributionSummary[FloatArray]:
    mean, std = distribution.moments()
    q05, median, q95 = (distribution.fractile(floats(p)) for p in _FRACTILES)
    return DistributionSummary(mean, std, q05, median, q95)


def described_sample(x: FloatArray, weights: FloatArray) -> DistributionSummary[float]:
    """The weights add up to 1."""
    mean = float(dot(weights, x))
    std = float(np.sqrt(dot(weights, (x - mean) ** 2)))
    order = np.argsort(x)
    plotting_positions = weights[order].cumsum() - weights[order] / 2
    q05, median, q95 = np.interp(_FRACTILES, plotting_positions, x[order]).tolist()
    return DistributionSummary(mean, std, q05, median, q95)
