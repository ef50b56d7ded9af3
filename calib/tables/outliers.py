"""Cells among test results that can hardly be results: a code for a missing value, or a value in other units.

This is no test for statistical outliers. A weak specimen is a result like any other.
"""

import re

import numpy as np

from calib.arrays import BoolArray, FloatArray

_MISSING_CODE = re.compile(r"-?9{2,}(\.9+)?")
_LEAST_OTHERS = 4
_RANGES_AWAY = 5
"""A code lies so many times the range of the other results outside it."""
_OTHER_UNITS, _USUAL_SCATTER = 100, 5
"""Factors on the median: of a value in other units, and of all the rest. Fatigue lives scatter more than that."""
_GREATEST_SHARE = 0.2
"""More such values than this are another series."""


def looks_like_missing_code(value: float) -> bool:
    """Such as -999 and 9999.9."""
    return bool(_MISSING_CODE.fullmatch(f"{value:.10g}"))


def missing_codes(values: FloatArray) -> BoolArray:
    """NaN stands for an empty cell."""
    codes = [value for value in np.unique(values[np.abs(values) >= 99]).tolist() if looks_like_missing_code(value)]
    is_code = np.isin(values, codes)
    others = values[~is_code & ~np.isnan(values)]
    if not codes or others.size < _LEAST_OTHERS:
        return np.zeros_like(is_code)
    allowance = _RANGES_AWAY * np.ptp(others)
    return np.asarray(is_code & ((values < others.min() - allowance) | (values > others.max() + allowance)))


def in_other_units(values: FloatArray) -> BoolArray:
    """NaN stands for an empty cell."""
    given, none = values[~np.isnan(values)], np.zeros(values.size, dtype=bool)
    if given.size <= _LEAST_OTHERS or (given <= 0).any():
        return none
    distance = np.abs(np.log(values) - np.log(np.median(given)))
    is_far = distance > np.log(_OTHER_UNITS)
    stands_out = not (~is_far & (distance > np.log(_USUAL_SCATTER))).any()
    return is_far if stands_out and is_far.sum() <= _GREATEST_SHARE * given.size else none
