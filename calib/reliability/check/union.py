"""What further design points add to the probability around the nearest, to first order.

Each point stands for the half-space behind its tangent plane, and adds what it does not share with the earlier
point that overlaps it most. This is Hunter's upper bound on a union. The overlap of two half-spaces comes from the
normal with the mean and the variance of one coordinate given the other's failure.
"""

import numpy as np
from scipy import special

from calib.arrays import FloatArray, dot, floats, norm
from calib.probability.families import log_phi

_NEGLIGIBLE_SQUARED = 14
"""A point whose squared distance exceeds the nearest one's by this adds less than a thousandth."""
_SAME_DIRECTION = 0.995
"""The cosine above which two points stand for one half-space."""


@np.errstate(all="ignore")
def log_union_ratio(nearest: FloatArray, others: FloatArray) -> FloatArray:
    """ln(P of the union / P of the nearest), from ``others`` as (variable, situation, point), with NaN for none."""
    log_ratio = np.zeros(nearest.shape[1])
    distance = norm(others)
    distance[~(distance**2 < dot(nearest, nearest)[:, None] + _NEGLIGIBLE_SQUARED)] = np.nan
    situations = np.flatnonzero(np.isfinite(distance).any(axis=1))
    if not situations.size:
        return log_ratio
    count = np.isfinite(distance).sum(axis=1).max()
    order = np.argsort(distance[situations], axis=1)[:, :count]
    points = np.take_along_axis(others[:, situations], order[None], axis=2)
    points = np.concatenate([nearest[:, situations, None], points], axis=-1)
    beta = norm(points)
    directions, log_p = points / beta, special.log_ndtr(-beta)
    added = np.zeros(situations.size)
    for point in range(1, count + 1):
        rho = dot(directions[..., :point], directions[..., point, None])
        shared = _overlap(beta[:, :point], beta[:, point, None], rho).max(axis=1)
        added += np.nan_to_num(np.exp(log_p[:, point] - log_p[:, 0]) * (1 - shared))
    log_ratio[situations] = np.log1p(added)
    return log_ratio


def _overlap(beta: FloatArray, given: FloatArray, rho: FloatArray) -> FloatArray:
    """The probability of the half-space at ``beta``, given that at the distance ``given``."""
    mean = np.exp(log_phi(given) - special.log_ndtr(-given))
    variance = 1 - rho**2 * mean * (mean - given)
    return np.where(rho > _SAME_DIRECTION, 1.0, special.ndtr((rho * mean - beta) / np.sqrt(variance)))


@np.errstate(all="ignore")
def with_ratio(beta: FloatArray, log_ratio: FloatArray) -> FloatArray:
    """β when the probability of the side away from the median grows by a ratio; that side stays the less likely."""
    grown = np.flatnonzero(log_ratio > 0)
    log_p = np.minimum(special.log_ndtr(-np.abs(beta[grown])) + log_ratio[grown], np.log(0.5))
    result = floats(beta).copy()
    result[grown] = -np.sign(beta[grown]) * special.ndtri_exp(log_p)
    return result
