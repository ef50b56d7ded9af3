"""The Nataf model: the correlation of normal scores that gives a Pearson correlation in physical space.

By Mehler's formula ρ = Σ aₖ bₖ ρ₀ᵏ, where aₖ and bₖ are the Hermite coefficients of the two
standardised variables. The sum rises with ρ₀, so its values at ±1 bound what can be reached.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from calib.arrays import FloatArray, floats
from calib.probability.distribution import NODES, WEIGHTS, Distribution
from calib.roots import bisect

_TERMS = 60
"""Of Mehler's series."""

_BISECTIONS = 52
"""One for each bit of a float."""


class NormalCorrelation(NamedTuple):
    value: FloatArray
    """NaN where ρ cannot be reached."""
    lowest: FloatArray
    highest: FloatArray
    """The range of ρ that the two distributions allow; NaN if one has no standard deviation."""


@np.errstate(all="ignore")
def normal_correlation(a: Distribution, b: Distribution, rho: FloatArray) -> NormalCorrelation:
    terms = np.moveaxis(_coefficients(a) * _coefficients(b), -1, 0)

    def pearson(normal: FloatArray) -> FloatArray:
        return floats(normal * np.polynomial.polynomial.polyval(normal, terms, tensor=False))

    lowest, highest = pearson(floats(-1)), pearson(floats(1))
    low, high = bisect(lambda normal: pearson(normal) >= rho, floats(-1), floats(1), _BISECTIONS)
    value = np.where((lowest < rho) & (rho < highest), (low + high) / 2, np.nan)
    unrelated = (a.scale == 0) | (b.scale == 0) | (rho == 0)
    return NormalCorrelation(np.where(unrelated, 0.0, value), lowest, highest)


def _coefficients(distribution: Distribution) -> FloatArray:
    """Shape (situation, term), or (term,) when all situations share them."""
    raw = distribution.expectations(lambda t: _hermite_weights() @ t.T)
    unit = Distribution(distribution.family, floats(0), floats(1), distribution.shapes, distribution.power)
    std = unit.moments()[1]
    # The first coefficient of a rising map is positive; a mirrored lognormal falls in standard form.
    return floats((raw * np.sign(raw[0]) / np.where(np.isfinite(std), std, np.nan)).T)


@cache
def _hermite_weights() -> FloatArray:
    """Heₖ(u) / √k! times the quadrature weights, for k ≥ 1."""
    rows = [np.ones_like(NODES), NODES]
    for k in range(1, _TERMS):
        rows.append((NODES * rows[k] - np.sqrt(k) * rows[k - 1]) / np.sqrt(k + 1))
    return floats(np.array(rows[1:]) * WEIGHTS)
