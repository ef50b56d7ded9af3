"""From the β of FORM to the exact one: a straight line for each limit state and situation, fitted to sampled values.

A sampled β is too noisy to optimise on. FORM's is smooth, and its error changes slowly with the size of a member. So
the search for the factors runs on FORM's β with this correction, which stays fixed while it runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, floats

_CURVATURE = 0.02
"""The line may miss a sample by this times the square of its distance, in β, from the last one."""
_STD_OF_SCALE = 0.3
"""About 1, before any sample. It keeps the noise of samples that lie close together out of the slope."""
_SCALE_LIMITS = (0.2, 5.0)
"""A positive scale keeps the order of the load cases."""
_LEAST_ERROR = 1e-4


@dataclass(frozen=True, eq=False)
class SampledBetas:
    """Of the portfolio with one size for each situation. Each array is (limit state, situation)."""

    form: FloatArray
    """The lowest over the leading loads."""
    beta: FloatArray
    standard_error: FloatArray

    @property
    @np.errstate(invalid="ignore")
    def shift(self) -> FloatArray:
        """0 where neither finds a failure, and NaN where only one has a β."""
        difference = np.where(self.beta == self.form, 0, self.beta - self.form)
        return np.where(np.isfinite(difference), difference, np.nan)


@dataclass(frozen=True, eq=False)
class Correction:
    """β = offset + scale · (FORM's β). Each array is (limit state, situation)."""

    offset: FloatArray
    scale: FloatArray


def through(sample: SampledBetas) -> Correction:
    """The correction that gives just this sample."""
    return Correction(sample.shift, np.ones_like(sample.form))


@np.errstate(invalid="ignore", divide="ignore")
def fitted(samples: Sequence[SampledBetas]) -> Correction:
    """By weighted least squares, to be most accurate at the last sample. NaN where that has no β."""
    last = samples[-1]
    centre = np.where(np.isfinite(last.form), last.form, 0)
    distance = floats([sample.form for sample in samples]) - centre
    shift = floats([sample.shift for sample in samples])
    error = np.fmax([sample.standard_error for sample in samples], _LEAST_ERROR)
    is_usable = np.isfinite(distance + shift)
    distance, shift = np.where(is_usable, distance, 0), np.where(is_usable, shift, 0)
    weights = is_usable / (error**2 + (_CURVATURE * distance**2) ** 2)

    mean_distance, mean_shift = ((weights * values).sum(axis=0) / weights.sum(axis=0) for values in (distance, shift))
    lever = distance - mean_distance
    slope = (weights * lever * shift).sum(axis=0) / ((weights * lever**2).sum(axis=0) + _STD_OF_SCALE**-2)
    scale = np.clip(1 + slope, *_SCALE_LIMITS)
    offset = mean_shift - (scale - 1) * (centre + mean_distance)
    return Correction(np.where(is_usable[-1], offset, last.shift), np.where(is_usable[-1], scale, 1))
