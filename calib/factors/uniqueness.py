"""Factors that the portfolio cannot determine, and the optimum nearest today's values."""

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective


def undetermined(sweep: PortfolioEvaluation, objective: Objective) -> BoolArray:
    """The factors that take part in some change which leaves every β as it is."""
    free = objective.lower < objective.upper
    rows = _rows(objective)
    slopes = np.nan_to_num(sweep.predict_with_slopes(sweep.factors)[1][:, rows]) * (objective.scale * free)[:, None]
    # The extra rows give a full set of directions, also with fewer situations than factors.
    _, sizes, directions = np.linalg.svd(np.vstack([slopes.T, np.zeros((free.size, free.size))]), full_matrices=False)
    flat = directions[sizes <= 1e-6 * sizes[0]] * free
    # The first step from a kink may be flat on one side only, and a bound may bar both sides.
    trials = np.vstack([flat, np.diag(floats(free))])
    trials = np.vstack([trials, -trials, *(_mixed(flat) if len(flat) > 1 else ())])
    trials = trials[np.abs(trials).max(axis=1) > 1e-3]
    moved = sweep.factors + 1e-3 * trials * objective.scale
    allowed = ((moved >= objective.lower - 1e-8) & (moved <= objective.upper + 1e-8)).all(axis=1)
    change = np.abs(sweep.predict(moved)[:, rows] - sweep.beta[rows]).max(axis=1)
    in_flat = np.linalg.norm(trials - trials @ flat.T @ flat, axis=1) < 1e-6
    still = allowed & (change < np.where(in_flat, 3e-5, 1e-8))
    return np.asarray((np.abs(trials[still]) > 1e-3).any(axis=0))


def nearest_today(sweep: PortfolioEvaluation, objective: Objective) -> FloatArray:
    """Among the factors that give the same β everywhere, those with the least sum of squared changes."""
    from scipy.optimize import least_squares

    free, rows = objective.lower < objective.upper, _rows(objective)
    factors, wanted = sweep.factors.copy(), sweep.beta[rows]

    def evaluate(x: FloatArray, weight: float) -> tuple[FloatArray, FloatArray]:
        factors[free] = x
        beta, slopes = sweep.predict_with_slopes(factors)
        residual = np.concatenate([weight * (beta[rows] - wanted), x - objective.today[free]])
        return residual, np.vstack([weight * np.nan_to_num(slopes[free][:, rows].T), np.eye(x.size)])

    x = factors[free]
    for weight in floats([1e1, 1e2, 1e3, 1e4, 1e5]) / np.sqrt(wanted.size):
        x = least_squares(
            lambda x, weight: evaluate(x, weight)[0],
            x,
            lambda x, weight: evaluate(x, weight)[1],
            (objective.lower[free], objective.upper[free]),
            args=(weight,),
            xtol=1e-12,
            ftol=1e-12,
        ).x
    factors[free] = x
    for exact in (objective.today, objective.lower, objective.upper):
        factors = np.where(np.abs(factors - exact) < 1e-8 * objective.scale, exact, factors)
    return factors


def _rows(objective: Objective) -> BoolArray:
    return objective.counts & ((objective.weights > 0) | (objective.floor is not None))


def _mixed(flat: FloatArray) -> FloatArray:
    """Further flat directions, since those of the basis may all run into bounds."""
    return floats(np.random.default_rng(0).standard_normal((32, len(flat))) @ flat / np.sqrt(len(flat)))
