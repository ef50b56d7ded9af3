"""The change of the design parameter z from today, as a share. The sliders repeat this in reports/page/model.js."""

from typing import NamedTuple

import numpy as np

from calib.arrays import FloatArray

_SMALL_SHARE = 0.25
"""A z under this share of the mean |z| is near 0, if its change is larger than itself."""
LARGEST_CHANGE = 10
"""A larger share says only that all of today's z are near 0."""


class SizeChange(NamedTuple):
    share: float
    """NaN if no share has a meaning."""
    near_zero: bool


@np.errstate(all="ignore")
def size_change(today: FloatArray, sizes: FloatArray, weights: FloatArray) -> SizeChange:
    """The mean of Δz / |z|; or, where some z is near 0 or their signs differ, the mean Δz over the mean |z|."""
    counts = weights > 0
    if not counts.any():
        return SizeChange(np.nan, near_zero=False)
    today, change, weights = today[counts], (sizes - today)[counts], weights[counts] / weights.sum()
    magnitude = np.abs(today)
    mean_magnitude = weights @ magnitude
    is_small = (magnitude < _SMALL_SHARE * mean_magnitude) & (magnitude < np.abs(change))
    near_zero = bool(is_small.any() or today.min() <= 0 <= today.max())
    share = weights @ change / mean_magnitude if near_zero else weights @ (change / magnitude)
    if abs(share) > LARGEST_CHANGE:
        return SizeChange(np.nan, near_zero=True)
    return SizeChange(float(share), near_zero)
