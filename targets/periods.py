"""β, P_f and reference periods.

P_f = Φ(−β). Over n independent intervals the reliabilities multiply: Φ(β_n) = Φ(β_1)^n.
Arguments broadcast, and a NaN in β or P_f, which stands for "no answer", stays NaN.
SciPy loads on first use, so that looking up a printed value does not wait for it.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from targets.errors import TargetError

FloatArray: TypeAlias = NDArray[np.float64]

# The two measures of a P_f of about 1e-17, below which the hazard −ln Φ(β) equals P_f to the last digit.
_TAIL_BETA = 8.5
_TAIL_LOG_HAZARD = -39


def beta_to_pf(beta: ArrayLike) -> FloatArray:
    """Probability of failure, Φ(−β)."""
    from scipy.special import ndtr

    pf: FloatArray = ndtr(-_floats(beta, "beta"))
    return pf


def pf_to_beta(pf: ArrayLike) -> FloatArray:
    """Reliability index, −Φ⁻¹(P_f); infinite at 0 and 1."""
    from scipy.special import ndtri

    values = _floats(pf, "pf")
    outside = (values < 0) | (values > 1)
    if outside.any():
        raise TargetError(f"{values[outside][0]:g} is not a probability. Give a value from 0 to 1.", "pf")
    beta: FloatArray = 0.0 - ndtri(values)
    return beta


def over_period(
    beta: ArrayLike, *, from_years: ArrayLike, to_years: ArrayLike, independence: ArrayLike = 1
) -> FloatArray:
    """Reliability index for another period (EN 1990:2002, eq. C.3).

    Failures are independent between intervals of ``independence`` years and fully dependent within one,
    so a period shorter than that interval counts as one interval.
    """
    from scipy.special import log_ndtr, ndtri_exp

    values = _floats(beta, "beta")
    interval = _years(independence, "independence")
    start, end = _intervals(from_years, interval, "from_years"), _intervals(to_years, interval, "to_years")
    # The hazard grows in proportion to time. It is kept as a logarithm, so that neither tail rounds to 0 or 1.
    with np.errstate(divide="ignore", over="ignore"):
        log_hazard = np.where(values > _TAIL_BETA, log_ndtr(-values), np.log(-log_ndtr(values)))
        log_hazard = log_hazard + np.log(end) - np.log(start)
        result = np.where(log_hazard < _TAIL_LOG_HAZARD, -ndtri_exp(log_hazard), ndtri_exp(-np.exp(log_hazard)))
    return np.where(start == end, values, result)[()]


def _floats(values: ArrayLike, key: str) -> FloatArray:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise TargetError(f"{values!r} is not a number. Give `{key}` as numbers.", key) from None


def _years(values: ArrayLike, key: str) -> FloatArray:
    periods = _floats(values, key)
    bad = ~(np.isfinite(periods) & (periods > 0))
    if bad.any():
        raise TargetError(f"{periods[bad][0]:g} is not a period. Give a number of years above 0.", key)
    return periods


def _intervals(period: ArrayLike, interval: FloatArray, key: str) -> FloatArray:
    count = _years(period, key) / interval
    # Else a monthly β would come back unchanged as the annual one, only because of the default.
    if ((interval == 1) & (count < 1)).any():
        raise TargetError(
            "independent years say nothing about a part of a year. "
            "Give `independence`, the years after which failures are independent, such as 1/12.",
            key,
        )
    return np.maximum(count, 1.0)
