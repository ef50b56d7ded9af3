"""Factors that the portfolio cannot determine, and the optimum nearest today's values.

The null space of dβ/dγ holds the flat directions, which leave every β as it is to first order. A small step tests
each of them, since from a kink it may be flat on one side only, and a bound may bar both sides.
"""

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective

_NULL_SPACE_TOLERANCE = 1e-6
"""Of a singular value over the largest, and of a direction's distance from the null space."""
_MIXED_DIRECTIONS = 32
_LEAST_COMPONENT = 1e-3
"""A factor with a smaller component takes no part in a direction."""
_PROBE_STEP = 1e-3
"""Relative to the scale of each factor."""
_FLAT_CHANGE = 3e-5
"""The change in β that counts as none after a step in a flat direction, where second-order terms remain."""
_ROUND_OFF = 1e-8
"""Of a factor, and of β after a step in any other direction."""
_BETA_WEIGHTS = (1e1, 1e2, 1e3, 1e4, 1e5)
"""Of the change in β against the distance from today's factors. They rise until β is held, as in a penalty method."""
_LEAST_SQUARES_TOLERANCE = 1e-12


def undetermined(optimum: PortfolioEvaluation, objective: Objective) -> BoolArray:
    """The factors that take part in some change which leaves every β as it is."""
    rows = _relevant_rows(objective)
    flat = _flat_directions(optimum, objective)
    directions = _trial_directions(flat, objective.bounds.free)
    moved = optimum.factors + _PROBE_STEP * directions * objective.scale
    in_bounds = ((moved >= objective.lower - _ROUND_OFF) & (moved <= objective.upper + _ROUND_OFF)).all(axis=1)
    change = np.abs(optimum.predict(moved)[:, rows] - optimum.beta[rows]).max(axis=1)
    is_flat = np.linalg.norm(directions - directions @ flat.T @ flat, axis=1) < _NULL_SPACE_TOLERANCE
    keeps_beta = change < np.where(is_flat, _FLAT_CHANGE, _ROUND_OFF)
    takes_part = np.abs(directions[in_bounds & keeps_beta]) > _LEAST_COMPONENT
    return np.asarray(takes_part.any(axis=0))


def nearest_today(optimum: PortfolioEvaluation, objective: Objective) -> FloatArray:
    """Among the factors that give the same β everywhere, those with the least sum of squared changes."""
    from scipy.optimize import least_squares

    free, rows = objective.bounds.free, _relevant_rows(objective)
    optimal_beta = optimum.beta[rows]

    def all_factors(x: FloatArray) -> FloatArray:
        factors = optimum.factors.copy()
        factors[free] = x
        return factors

    def residuals(x: FloatArray, weight: float) -> FloatArray:
        beta, _ = optimum.predict_with_slopes(all_factors(x))
        return np.concatenate([weight * (beta[rows] - optimal_beta), x - objective.today[free]])

    def jacobian(x: FloatArray, weight: float) -> FloatArray:
        _, slopes = optimum.predict_with_slopes(all_factors(x))
        return np.vstack([weight * np.nan_to_num(slopes[free][:, rows].T), np.eye(x.size)])

    x = optimum.factors[free]
    for weight in floats(_BETA_WEIGHTS) / np.sqrt(optimal_beta.size):
        x = least_squares(
            residuals,
            x,
            jacobian,
            (objective.lower[free], objective.upper[free]),
            args=(weight,),
            xtol=_LEAST_SQUARES_TOLERANCE,
            ftol=_LEAST_SQUARES_TOLERANCE,
        ).x
    factors = all_factors(x)
    for exact in (objective.today, objective.lower, objective.upper):
        factors = np.where(np.abs(factors - exact) < _ROUND_OFF * objective.scale, exact, factors)
    return factors


def _relevant_rows(objective: Objective) -> BoolArray:
    """A row without a weight matters only to a floor."""
    return objective.can_fail & ((objective.weights > 0) | (objective.floor is not None))


def _flat_directions(optimum: PortfolioEvaluation, objective: Objective) -> FloatArray:
    """A basis of the null space in the scaled factors, as (direction, factor)."""
    free = objective.bounds.free
    slopes = optimum.predict_with_slopes(optimum.factors)[1][:, _relevant_rows(objective)]
    scaled = np.nan_to_num(slopes) * (objective.scale * free)[:, None]
    # The zeros give a full set of directions, also with fewer situations than factors.
    padded = np.vstack([scaled.T, np.zeros((free.size, free.size))])
    _, singular_values, directions = np.linalg.svd(padded, full_matrices=False)
    return floats(directions[singular_values <= _NULL_SPACE_TOLERANCE * singular_values[0]] * free)


def _trial_directions(flat: FloatArray, free: BoolArray) -> FloatArray:
    """Each flat direction and each free factor alone, both ways."""
    forwards = np.vstack([flat, np.diag(floats(free))])
    directions = np.vstack([forwards, -forwards])
    if len(flat) > 1:  # Those of the basis may all run into bounds, where a mixture of them does not.
        mixtures = np.random.default_rng(0).standard_normal((_MIXED_DIRECTIONS, len(flat)))
        directions = np.vstack([directions, mixtures @ flat / np.sqrt(len(flat))])
    return floats(directions[np.abs(directions).max(axis=1) > _LEAST_COMPONENT])
