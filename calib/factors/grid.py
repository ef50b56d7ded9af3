"""The grid of the factors' steps, and two ways to pick promising points from it without trying them all."""

import numpy as np

from calib.arrays import FloatArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective

_ROUND_OFF = 1e-9
"""A bound this near a multiple of the step, in steps, is that multiple."""
_DECIMALS = 12
"""Makes 3 × 0.1 into 0.3."""
_TIE_WEIGHT = 1e-8
"""Of the squared distance from today's factors, in the objective's unit."""

_RIDGE = 1e-5
_LEAST_RIDGE = 1e-12
"""Keep the metric invertible where factors have no effect: a share of its largest entry, and a least value."""
_BEAM_WIDTH = 4
"""Partial sets kept for each point that is asked for."""
_MAX_BEAM_OPTIONS = 2_000_000
"""Partial sets × values of the next factor."""

_MAX_SIFTED = 2**19
"""The most grid points that are sifted, and the most predicted rows in each pass."""
_HOPELESS_SHORTFALL = 0.05
"""A point predicted this far under the floor is sifted out."""


@np.errstate(over="ignore")
def grid_limits(objective: Objective) -> tuple[FloatArray, FloatArray]:
    """The first and last multiple of each step within the bounds."""
    first = np.ceil(objective.lower / objective.steps - _ROUND_OFF)
    last = np.floor(objective.upper / objective.steps + _ROUND_OFF)
    return first, last


def grid_shape(objective: Objective) -> FloatArray:
    """How many values each factor has on the grid: 1 without a step, and ∞ without a bound."""
    first, last = grid_limits(objective)
    return np.where(objective.stepped, last - first + 1, 1)


def on_grid(factors: FloatArray, objective: Objective) -> FloatArray:
    """Each factor at the nearest of its allowed values."""
    multiples = np.clip(np.round(factors / objective.steps), *grid_limits(objective))
    within_bounds = np.clip(factors, objective.lower, objective.upper)
    return np.where(objective.stepped, np.round(multiples * objective.steps, _DECIMALS), within_bounds)


def tie_break(factors: FloatArray, objective: Objective) -> FloatArray:
    """A tiny addition to the penalty: between sets that are equally good, the one nearer today's wins."""
    return floats(_TIE_WEIGHT * objective.unit * ((factors - objective.today) ** 2).sum(axis=-1))


def nearest_points(optimum: PortfolioEvaluation, objective: Objective, count: int) -> FloatArray:
    """Grid points in order of Σ w Δβ², to second order, by a beam search over one factor after another."""
    order = np.argsort(~objective.stepped, kind="stable")
    # With the inverse's factor, each factor has a best value and a standard deviation, given those before it.
    cholesky = np.linalg.cholesky(np.linalg.inv(_metric(optimum, objective))[np.ix_(order, order)])
    standardised, sets = np.zeros((1, 0)), np.zeros((1, 0))
    for place, factor in enumerate(order.tolist()):
        centres = optimum.factors[factor] + standardised @ cholesky[place, :place]
        options = _values_around(centres, objective, factor, count + 1)
        offsets = (options - centres[:, None]) / cholesky[place, place]
        distances = (standardised**2).sum(axis=1)[:, None] + offsets**2
        beam = count if place == order.size - 1 else _BEAM_WIDTH * count
        nearest = np.argsort(distances, axis=None, kind="stable")[:beam]
        parent, option = np.unravel_index(nearest, distances.shape)
        standardised = np.column_stack([standardised[parent], offsets[parent, option]])
        sets = np.column_stack([sets[parent], options[parent, option]])
    return sets[:, np.argsort(order)]


@np.errstate(all="ignore")
def sifted_points(optimum: PortfolioEvaluation, objective: Objective, ceiling: float, *, room_for: int) -> FloatArray:
    """Grid points whose penalty may be under a ceiling, judged on ever more situations.

    No loss is negative, so a point is out once its sum so far is over. If too many stay, the worst go too,
    but there is always ``room_for`` so many.
    """
    generator = np.random.default_rng(0)
    sets = _whole_grid(optimum, objective, generator)
    # A draw in proportion to the weights, without replacement.
    order = np.argsort(generator.exponential(size=optimum.batch.size) / objective.weights.sum(axis=0))
    sums, judged = tie_break(sets, objective), 0
    while judged < order.size and len(sets):
        situations = order[judged : judged + max(judged, 2)]
        judged += situations.size
        target = objective.target[:, situations]
        beta = optimum.predict(sets, situations)
        losses = objective.penalty.loss(np.where(objective.can_fail[:, situations], beta, target), target)[0]
        sums = sums + (objective.weights[:, situations] * losses).sum(axis=(1, 2))
        remaining = np.flatnonzero((sums <= ceiling) & (objective.shortfall(beta) < _HOPELESS_SHORTFALL))
        affordable = _MAX_SIFTED // (judged * len(target))
        keep = remaining[np.argsort(sums[remaining])[: max(affordable, room_for)]]
        sets, sums = sets[keep], sums[keep]
    return sets


def _metric(optimum: PortfolioEvaluation, objective: Objective) -> FloatArray:
    """The matrix M in Σ w Δβ² ≈ Δγᵀ M Δγ."""
    slopes = np.nan_to_num(optimum.predict_with_slopes(optimum.factors)[1]).reshape(optimum.factors.size, -1)
    slopes *= objective.bounds.free[:, None]
    metric = (slopes * objective.weights.ravel()) @ slopes.T
    ridge = _RIDGE * np.max(np.diag(metric) * objective.scale**2) + _LEAST_RIDGE
    return floats(metric + np.diag(ridge / objective.scale**2))


def _values_around(centres: FloatArray, objective: Objective, factor: int, most: int) -> FloatArray:
    """The allowed values of a factor nearest each centre, as (centre, value)."""
    if not objective.stepped[factor]:
        return floats(np.clip(centres, objective.lower[factor], objective.upper[factor])[:, None])
    first, last = (limit[factor] for limit in grid_limits(objective))
    step = objective.steps[factor]
    width = int(min(last - first + 1, most, _MAX_BEAM_OPTIONS // centres.size))
    lowest = np.clip(np.round(centres / step) - width // 2, first, last - width + 1)
    return floats(np.round((lowest[:, None] + np.arange(width)) * step, _DECIMALS))


def _whole_grid(optimum: PortfolioEvaluation, objective: Objective, generator: np.random.Generator) -> FloatArray:
    """Every point, or a random draw if they are too many. A factor without a step stays at the optimum."""
    shape = grid_shape(objective)
    if shape.prod() <= _MAX_SIFTED:
        places = floats(np.indices(shape.astype(int).tolist()).reshape(shape.size, -1).T)
    else:
        places = np.floor(generator.uniform(0, shape, (_MAX_SIFTED, shape.size)))
    first, _ = grid_limits(objective)
    return np.where(objective.stepped, np.round((first + places) * objective.steps, _DECIMALS), optimum.factors)
