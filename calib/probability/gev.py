"""The generalised extreme value (GEV) distribution of maxima, F(t) = exp(−(1 + ξt)^(−1/ξ)).

The shape ξ has the textbook's sign: above 0 the upper tail is heavy, below 0 it ends at −1/ξ, and 0 is the Gumbel.
SciPy's `genextreme` has c = −ξ.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats
from calib.probability.families import Family, Gumbel, Shapes

_GUMBEL = Gumbel(1)
_SMALL_SHAPE = 0.01
_SERIES_POWERS = range(2, 11)
"""Below that shape the log-gammas cancel, and these terms of their series are exact to the last digit."""


def from_gumbel(y: FloatArray, shape: FloatArray) -> FloatArray:
    """(exp(ξy) − 1) / ξ, the GEV value that has the probability of the standard Gumbel value y."""
    is_gumbel = shape == 0
    divisor = np.where(is_gumbel, 1.0, shape)
    return np.where(is_gumbel, y, np.expm1(shape * y) / divisor)


@dataclass(frozen=True)
class GEV(Family):
    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return from_gumbel(_GUMBEL.quantile(u, ()), shapes[0])

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        shape = shapes[0]
        y = np.where(shape == 0, t, np.log1p(np.maximum(shape * t, -1)) / shape)
        return _GUMBEL.score(y, ())

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        y = _GUMBEL.quantile(u, ())  # From u, since t loses its digits near the bound.
        return np.exp(shapes[0] * y) * _GUMBEL.slope(u, y, ())

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        """(Γ(1 − ξ) − 1) / ξ and √(Γ(1 − 2ξ) − Γ(1 − ξ)²) / |ξ|, in a form that holds through ξ = 0."""
        shape = shapes[0]
        first, second = _scaled_log_gammas(shape)
        mean = from_gumbel(first, shape)
        std = np.exp(shape * first) * np.sqrt(from_gumbel(second, shape**2))
        return np.where(shape >= 1, np.inf, mean), np.where(shape >= 0.5, np.inf, std)


def _scaled_log_gammas(shape: FloatArray) -> tuple[FloatArray, FloatArray]:
    """ln Γ(1 − ξ) / ξ, and (ln Γ(1 − 2ξ) − 2 ln Γ(1 − ξ)) / ξ²."""
    log_gamma = special.gammaln(1 - shape)
    first = log_gamma / shape
    second = (special.gammaln(1 - 2 * shape) - 2 * log_gamma) / shape**2
    first_series = np.euler_gamma + sum(special.zeta(k) / k * shape ** (k - 1) for k in _SERIES_POWERS)
    second_series = sum(special.zeta(k) * (2**k - 2) / k * shape ** (k - 2) for k in _SERIES_POWERS)
    is_small = np.abs(shape) < _SMALL_SHAPE
    return floats(np.where(is_small, first_series, first)), floats(np.where(is_small, second_series, second))
