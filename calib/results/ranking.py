"""Which rows are the least reliable.

β is ±∞ for a limit state that never or always fails, and NaN without an answer.
"""

import numpy as np

from calib.arrays import FloatArray, IntArray


def least_margin_first(beta: FloatArray, target: FloatArray, decimals: int | None = None) -> IntArray:
    """The order along the first axis, by β less its target, or by β where there is none. No answer comes first.

    Margins that agree to so many ``decimals`` keep their order.
    """
    margin = np.where(np.isnan(beta), -np.inf, beta - np.nan_to_num(target))
    return np.argsort(margin if decimals is None else np.round(margin, decimals), axis=0, kind="stable")


def governing(beta: FloatArray, target: FloatArray, decimals: int | None = None) -> IntArray:
    """The first in that order. Beside rows that have a target, one without cannot govern."""
    passed_over = np.isnan(target) & ~np.isnan(target).all(axis=0)
    return np.asarray(least_margin_first(np.where(passed_over, np.inf, beta), target, decimals)[0])
