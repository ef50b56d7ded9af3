"""Updating on a grid, for families without a conjugate form.

The unknowns are the mean a and the deviation b of y, which is x or ln(x − lower). The vague prior is flat in
a and in ln b, and a stated one is the normal-gamma, as in the conjugate case. The predictive distribution
is tabulated on normal probability paper.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from calib.arrays import FloatArray, blocks, floats
from calib.data.normal_gamma import Knowledge, combined, of_results
from calib.probability.distribution import NODES, WEIGHTS, Distribution
from calib.probability.families import Beta, Gamma, LogGumbel, Lognormal, Tabulated, from_tails
from calib.probability.kinds import KINDS, Faults

Builder: TypeAlias = Callable[[FloatArray, FloatArray], Distribution]

_GUMBEL_STD = np.pi / np.sqrt(6)


def log_origin(typed: Distribution) -> FloatArray | None:
    """The lower bound of a family that is updated in logarithms."""
    return typed.loc if isinstance(typed.family, Lognormal | LogGumbel | Gamma) else None


@np.errstate(all="ignore")
def moments_of_y(distribution: Distribution) -> tuple[FloatArray, FloatArray]:
    """For one column."""
    if log_origin(distribution) is None:
        return distribution.moments()
    y = np.log(np.maximum(distribution.scale * distribution.family.quantile(NODES, distribution.shapes), 1e-300))
    return floats(y @ WEIGHTS), floats(np.sqrt((y - y @ WEIGHTS) ** 2 @ WEIGHTS))


@np.errstate(all="ignore")
def predictive(typed: Distribution, y: FloatArray, prior: Knowledge, std: float | None) -> Distribution | None:
    """For one column: of one more value. None if the family cannot give the results."""
    origin = log_origin(typed)
    build = _builder(typed)

    def to_x(value: FloatArray) -> FloatArray:
        return value if origin is None else origin + np.exp(np.clip(value, -300, 300))

    known = combined(prior, of_results(y))
    centre, spread = float(known.mean), std or float(known.std)
    # A family that fits badly moves the posterior away from the moments, so the grid follows it in.
    for n in np.unique(np.minimum([6, 36, 216, 1296, np.inf], known.n)):
        a, b = _grid(centre, spread, n, max(float(min(known.dof, n)), 1.0), std is None)
        members = build(a[:, None], b[:, None])
        log_weight = _log_likelihood(members, to_x(y)) + _log_prior(a, b, prior, std is None) + np.log(b)
        if not np.isfinite(log_weight).any():
            return None
        weights = np.nan_to_num(np.exp(log_weight - np.nanmax(log_weight)))
        weights /= weights.sum()
        near = weights / b**2
        centre, spread = float(near @ a / near.sum()), float(np.exp(weights @ np.log(b)))
    keep = np.flatnonzero(weights > 1e-13)
    x = to_x(centre + spread * np.sinh(np.linspace(-12, 12, 385)))
    if isinstance(typed.family, Beta):
        x = typed.loc + typed.scale * special.expit(np.linspace(-25, 25, 1001))
    u = build(a[keep, None], b[keep, None]).to_normal(x)
    return _tabulated(x, from_tails(weights[keep] @ special.ndtr(u), weights[keep] @ special.ndtr(-u)))


def _builder(typed: Distribution) -> Builder:
    family, loc = typed.family, typed.loc
    if isinstance(family, LogGumbel):
        return lambda a, b: Distribution(
            family, loc, np.exp(a - family.side * np.euler_gamma * b / _GUMBEL_STD), (b / _GUMBEL_STD,)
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
        return lambda a, b: KINDS["beta"].fit(a, b, bounds, Faults())
    mean, std = family.moments(typed.shapes)
    return lambda a, b: Distribution(family, a - b / std * mean, b / std, typed.shapes)


def _grid(centre: float, spread: float, n: float, dof: float, unknown: bool) -> tuple[FloatArray, FloatArray]:
    """Even in ln b and in (a − centre) / b, far enough out for the tails that few results leave."""
    width = 7 / np.sqrt(2 * dof)
    b = spread * np.exp(np.linspace(-min(width, 3), width + 14 / dof, 110) if unknown else np.zeros(1))
    offsets = np.linspace(-9, 9, 61 if unknown else 601)[:, None] / np.sqrt(n)
    return (centre + offsets * b).ravel(), np.tile(b, len(offsets))


def _log_likelihood(members: Distribution, x: FloatArray) -> FloatArray:
    total = floats(0)
    for block in blocks(x.size, 64):
        total = total + members.log_density(x[block]).sum(axis=1)
    return np.where(np.isfinite(total), total, -np.inf)


def _log_prior(a: FloatArray, b: FloatArray, prior: Knowledge, unknown: bool) -> FloatArray:
    """As a density of a and ln b."""
    of_mean = -np.log(b) * (prior.n > 0) - prior.n * (a - prior.mean) ** 2 / (2 * b**2)
    return floats(of_mean - unknown * prior.dof * (np.log(b) + prior.std**2 / (2 * b**2)))


def _tabulated(x: FloatArray, u: FloatArray) -> Distribution:
    inside = np.abs(u) < 7
    x, u = x[inside], u[inside]
    rising = np.concatenate([[True], (np.diff(x) > 0) & (np.diff(np.maximum.accumulate(u)) > 1e-9)])
    return Distribution(Tabulated(tuple(x[rising].tolist()), tuple(u[rising].tolist())), floats(0), floats(1))
