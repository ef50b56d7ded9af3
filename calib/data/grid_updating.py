"""Updating on a grid, for families without a conjugate form.

The unknowns are the mean a and the standard deviation b of y, which is x or ln(x − lower). The vague prior is
flat in a and in ln b, and a stated one is the normal-gamma, as in the conjugate case. The predictive distribution
is tabulated on normal probability paper.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from calib.arrays import FloatArray, blocks, floats
from calib.data.normal_gamma import Knowledge, combined, of_results
from calib.probability.distribution import NODES, WEIGHTS, Distribution
from calib.probability.distribution_types import DISTRIBUTION_TYPES
from calib.probability.families import Beta, Gamma, LogGumbel, Lognormal, Tabulated, from_tails
from calib.probability.faults import ParameterDiagnostics

Builder: TypeAlias = Callable[[FloatArray, FloatArray], Distribution]
"""Gives the members of a family from a and b."""

GUMBEL_STD = np.pi / np.sqrt(6)

_ZOOM = (6, 36, 216, 1296, np.inf)
"""Each grid in turn is as wide as the posterior of so many results."""
_B_NODES, _A_NODES, _A_NODES_ALONE = 110, 61, 601
_A_STANDARD_ERRORS, _B_STANDARD_ERRORS = 9, 7
_MOST_BELOW_LOG_B, _LOG_B_TAIL = 3, 14
"""The density of ln b falls as exp(−dof · ln b) above its peak, so the grid goes on for this over dof."""
_NEGLIGIBLE_WEIGHT = 1e-13
_TABLE_STDS = np.sinh(np.linspace(-12, 12, 385))
_TABLE_LOGITS = np.linspace(-25, 25, 1001)
"""The nodes of the predictive distribution: in standard deviations of y, and between the bounds of a beta family."""
_FARTHEST_SCORE = 7
_RESULTS_PER_BLOCK = 64


def log_origin(typed: Distribution) -> FloatArray | None:
    """The lower bound of a family that is updated in logarithms."""
    return typed.loc if isinstance(typed.family, Lognormal | LogGumbel | Gamma) else None


@np.errstate(all="ignore")
def moments_of_y(distribution: Distribution) -> tuple[FloatArray, FloatArray]:
    """For one situation."""
    if log_origin(distribution) is None:
        return distribution.moments()
    y = np.log(np.maximum(distribution.scale * distribution.family.quantile(NODES, distribution.shapes), 1e-300))
    return floats(y @ WEIGHTS), floats(np.sqrt((y - y @ WEIGHTS) ** 2 @ WEIGHTS))


@np.errstate(all="ignore")
def predictive(typed: Distribution, y: FloatArray, prior: Knowledge, std: float | None) -> Distribution | None:
    """For one situation: of one more value. None if the family cannot give the results."""
    lower = log_origin(typed)
    build = _builder(typed)

    def to_x(value: FloatArray) -> FloatArray:
        return value if lower is None else lower + np.exp(np.clip(value, -300, 300))

    posterior = combined(prior, of_results(y))
    typical_a = float(posterior.mean)
    typical_b = std or float(posterior.std)
    # A family that fits badly moves the posterior away from the moments, so the grid follows it in.
    for n in np.unique(np.minimum(_ZOOM, posterior.n)):
        dof = max(float(min(posterior.dof, n)), 1.0)
        a, b = _grid(typical_a, typical_b, n, dof, std_is_unknown=std is None)
        members = build(a[:, None], b[:, None])
        log_weight = _log_likelihood(members, to_x(y)) + _log_prior(a, b, prior, std_is_unknown=std is None) + np.log(b)
        if not np.isfinite(log_weight).any():
            return None
        weights = np.nan_to_num(np.exp(log_weight - np.nanmax(log_weight)))
        weights /= weights.sum()
        precisions = weights / b**2
        typical_a = float(precisions @ a / precisions.sum())
        typical_b = float(np.exp(weights @ np.log(b)))
    keep = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
    x = to_x(typical_a + typical_b * _TABLE_STDS)
    if isinstance(typed.family, Beta):
        x = typed.loc + typed.scale * special.expit(_TABLE_LOGITS)
    u = build(a[keep, None], b[keep, None]).to_normal(x)
    return _tabulated(x, from_tails(weights[keep] @ special.ndtr(u), weights[keep] @ special.ndtr(-u)))


def _builder(typed: Distribution) -> Builder:
    family, loc = typed.family, typed.loc
    if isinstance(family, LogGumbel):
        return lambda a, b: Distribution(
            family, loc, np.exp(a - family.side * np.euler_gamma * b / GUMBEL_STD), (b / GUMBEL_STD,)
        )
    if isinstance(family, Gamma):
        shapes = np.geomspace(1e9, 1e-3, 2000)  # The variance of ln x is the trigamma function of the shape.
        log_stds = np.log(special.polygamma(1, shapes)) / 2

        def gamma(a: FloatArray, b: FloatArray) -> Distribution:
            shape = np.exp(np.interp(np.log(b), log_stds, np.log(shapes)))
            return Distribution(family, loc, np.exp(a - special.digamma(shape)), (shape,))

        return gamma
    if isinstance(family, Beta):
        bounds = {"lower": loc, "upper": loc + typed.scale, "std": loc}
        return lambda a, b: DISTRIBUTION_TYPES["beta"].fit(a, b, bounds, ParameterDiagnostics())
    mean, std = family.moments(typed.shapes)
    return lambda a, b: Distribution(family, a - b / std * mean, b / std, typed.shapes)


def _grid(
    typical_a: float, typical_b: float, n: float, dof: float, *, std_is_unknown: bool
) -> tuple[FloatArray, FloatArray]:
    """Even in ln b and in (a − ``typical_a``) / b, far enough out for the tails that few results leave."""
    if std_is_unknown:
        width = _B_STANDARD_ERRORS / np.sqrt(2 * dof)
        log_b = np.linspace(-min(width, _MOST_BELOW_LOG_B), width + _LOG_B_TAIL / dof, _B_NODES)
        a_nodes = _A_NODES
    else:
        log_b, a_nodes = np.zeros(1), _A_NODES_ALONE
    b = typical_b * np.exp(log_b)
    offsets = np.linspace(-_A_STANDARD_ERRORS, _A_STANDARD_ERRORS, a_nodes)[:, None] / np.sqrt(n)
    return (typical_a + offsets * b).ravel(), np.tile(b, len(offsets))


def _log_likelihood(members: Distribution, x: FloatArray) -> FloatArray:
    total = floats(0)
    for block in blocks(x.size, _RESULTS_PER_BLOCK):
        total = total + members.log_density(x[block]).sum(axis=1)
    return np.where(np.isfinite(total), total, -np.inf)


def _log_prior(a: FloatArray, b: FloatArray, prior: Knowledge, *, std_is_unknown: bool) -> FloatArray:
    """As a density of a and ln b."""
    of_mean = np.where(prior.n > 0, -np.log(b), 0.0) - prior.n * (a - prior.mean) ** 2 / (2 * b**2)
    if not std_is_unknown:
        return floats(of_mean)
    return floats(of_mean - prior.dof * (np.log(b) + prior.std**2 / (2 * b**2)))


def _tabulated(x: FloatArray, u: FloatArray) -> Distribution:
    inside = np.abs(u) < _FARTHEST_SCORE
    x, u = x[inside], u[inside]
    rising = np.concatenate([[True], (np.diff(x) > 0) & (np.diff(np.maximum.accumulate(u)) > 1e-9)])
    return Distribution(Tabulated(tuple(x[rising].tolist()), tuple(u[rising].tolist())), floats(0), floats(1))
