"""Factors that the portfolio cannot determine, and the optimum nearest today's values."""

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.evaluation import Sweep
from calib.factors.objective import Goal


def undetermined(sweep: Sweep, goal: Goal) -> BoolArray:
    """The factors that take part in some change which leaves every β as it is."""
    free = goal.lower < goal.upper
    rows = _rows(goal)
    slopes = np.nan_to_num(sweep.predict_with_slopes(sweep.factors)[1][:, rows]) * (goal.scale * free)[:, None]
    # The extra rows give a full set of directions, also with fewer situations than factors.
    _, sizes, directions = np.linalg.svd(np.vstack([slopes.T, np.zeros((free.size, free.size))]), full_matrices=False)
    flat = directions[sizes <= 1e-6 * sizes[0]] * free
    # The first step from a kink may be flat on one side only, and a bound may bar both sides.
    trials = np.vstack([flat, np.diag(floats(free))])
    trials = np.vstack([trials, -trials, *(_mixed(flat) if len(flat) > 1 else ())])
    trials = trials[np.abs(trials).max(axis=1) > 1e-3]
    moved = sweep.factors + 1e-3 * trials * goal.scale
    allowed = ((moved >= goal.lower - 1e-8) & (moved <= goal.upper + 1e-8)).all(axis=1)
    change = np.abs(sweep.predict(moved)[:, rows] - sweep.beta[rows]).max(axis=1)
    in_flat = np.linalg.norm(trials - trials @ flat.T @ flat, axis=1) < 1e-6
    still = allowed & (change < np.where(in_flat, 3e-5, 1e-8))
    return np.asarray((np.abs(trials[still]) > 1e-3).any(axis=0))


def nearest_today(sweep: Sweep, goal: Goal) -> FloatArray:
    """Among the factors that give the same β everywhere, those with the least sum of squared changes."""
    from scipy.optimize import least_squares

    free, rows = goal.lower < goal.upper, _rows(goal)
    factors, wanted = sweep.factors.copy(), sweep.beta[rows]

    def evaluate(x: FloatArray, weight: float) -> tuple[FloatArray, FloatArray]:
        factors[free] = x
        beta, slopes = sweep.predict_with_slopes(factors)
        residual = np.concatenate([weight * (beta[rows] - wanted), x - goal.today[free]])
        return residual, np.vstack([weight * np.nan_to_num(slopes[free][:, rows].T), np.eye(x.size)])

    x = factors[free]
    for weight in floats([1e1, 1e2, 1e3, 1e4, 1e5]) / np.sqrt(wanted.size):
        x = least_squares(
            lambda x, weight: evaluate(x, weight)[0],
            x,
            lambda x, weight: evaluate(x, weight)[1],
            (goal.lower[free], goal.upper[free]),
            args=(weight,),
            xtol=1e-12,
            ftol=1e-12,
        ).x
    factors[free] = x
    for exact in (goal.today, goal.lower, goal.upper):
        factors = np.where(np.abs(factors - exact) < 1e-8 * goal.scale, exact, factors)
    return factors


def _rows(goal: Goal) -> BoolArray:
    return goal.counts & ((goal.weights > 0) | (goal.floor is not None))


def _mixed(flat: FloatArray) -> FloatArray:
    """Further flat directions, since those of the basis may all run into bounds."""
    return floats(np.random.default_rng(0).standard_normal((32, len(flat))) @ flat / np.sqrt(len(flat)))
