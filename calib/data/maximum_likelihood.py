"""Families fitted to test results by maximum likelihood, to compare."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats
from calib.probability.distribution import Distribution
from calib.probability.distribution_types import DISTRIBUTION_TYPES
from calib.probability.faults import ParameterDiagnostics

FAMILIES = ("normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma")

_GRID_POINTS = 7
"""Along the mean, and along the standard deviation."""
_SHRINKAGE = 0.6
"""Of the grid's width in each refinement: mild, so that the maximum stays within the grid."""
_REFINEMENTS = 26
"""These bring the grid's step to about a millionth of the standard deviation."""


@dataclass(frozen=True, kw_only=True)
class FittedFamily:
    name: str
    distribution: Distribution
    log_likelihood: float
    anderson_darling: float


def plotting_positions(count: int) -> FloatArray:
    """Φ⁻¹(i / (n + 1))."""
    return floats(special.ndtri(np.arange(1, count + 1) / (count + 1)))


@np.errstate(all="ignore")
def fit_families(x: FloatArray) -> list[FittedFamily]:
    """The best first. All have two parameters, so their likelihoods compare directly."""
    families = []
    for name in FAMILIES:
        bounded_below = "lower" in DISTRIBUTION_TYPES[name].optional
        if bounded_below and x.min() <= 0:
            continue
        distribution = _most_likely(name, x)
        families.append(
            FittedFamily(
                name=name,
                distribution=distribution,
                log_likelihood=float(distribution.log_density(x).sum()),
                anderson_darling=_anderson_darling(distribution, x),
            )
        )
    return sorted(families, key=lambda family: -family.log_likelihood)


def _anderson_darling(distribution: Distribution, x: FloatArray) -> float:
    """A² = −n − Σ (2i − 1) [ln F(x_i) + ln(1 − F(x_(n+1−i)))] / n, with x in rising order."""
    u = distribution.to_normal(np.sort(x))
    weights = 2 * np.arange(1, x.size + 1) - 1
    log_tails = special.log_ndtr(u) + special.log_ndtr(-u[::-1])
    return float(-x.size - (weights * log_tails).mean())


def _most_likely(name: str, x: FloatArray) -> Distribution:
    """By a grid over the mean and the standard deviation that closes in on its best point."""
    mean, std, width = x.mean(), x.std(), 1.0
    steps = np.linspace(-1, 1, _GRID_POINTS)
    shifts, stretches = (axis.reshape(-1, 1) for axis in np.meshgrid(steps, steps))
    for _ in range(_REFINEMENTS):
        means = mean + width * std * shifts
        stds = std * np.exp(width * stretches)
        log_likelihood = (
            DISTRIBUTION_TYPES[name].fit(means, stds, {}, ParameterDiagnostics()).log_density(x).sum(axis=1)
        )
        best = int(np.where(np.isfinite(log_likelihood), log_likelihood, -np.inf).argmax())
        mean, std = means[best, 0], stds[best, 0]
        width *= _SHRINKAGE
    return DISTRIBUTION_TYPES[name].fit(floats(mean), floats(std), {}, ParameterDiagnostics())
