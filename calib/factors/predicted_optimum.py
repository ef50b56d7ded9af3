"""A local minimum of the penalty that one evaluation predicts, by SLSQP with exact gradients.

A floor on β is an elastic constraint: the shortfall under it is one more unknown, with a price, so a solution
always exists. Only the lowest rows can hold the optimum back, so only they are constraints.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import FLOOR_TOLERANCE, Bounds, Objective, Rank
from calib.factors.penalties import PENALTIES

_ROUND_OFF = 1e-13
"""Of a penalty, in the objective's unit."""
_FLAT_MARGIN = 0.5
"""This far above the target β, the penalty on P_f is nearly flat."""
_DETOUR_GAIN = 1e-4
"""The share of the penalty on P_f that a detour by that on log P_f must save."""

_MAX_FLOOR_ROUNDS = 12
_WATCHED_PER_UNKNOWN = 10
"""The lowest rows that each round adds to the constraints."""
_FIRST_PRICE = 100.0
_PRICE_GROWTH = 100
_MAX_PRICE = 1e6
"""A shortfall that stays at this price cannot be avoided."""

_SLSQP_OPTIONS = {"ftol": 1e-15, "maxiter": 200}
_CURVATURE = 20
"""Roughly the penalty's curvature in the scaled factors, over its unit. SLSQP assumes a curvature of 1 at first."""
_COST_WITHOUT_DESIGN = 1e30
_BETA_WITHOUT_DESIGN = -100
"""Where the rules cannot be met, these turn the line search back."""
_ON_BOUND = 1e-9
"""A factor this near a bound, relative to its scale, is set to it."""


@dataclass(frozen=True, eq=False)
class _Floor:
    watched: IntArray
    """The rows that are constraints, as places in the flattened β."""
    price: float
    """Of a shortfall of 1."""


class LocalMinimum(NamedTuple):
    factors: FloatArray
    failure: str | None = None
    """SLSQP's message, unless it reported success. At a kink it often fails on the very minimum."""


def minimise_prediction(
    evaluation: PortfolioEvaluation, objective: Objective, start: FloatArray, bounds: Bounds
) -> LocalMinimum:
    """A local minimum of the predicted penalty. If the floor cannot be met, the least shortfall."""
    if not bounds.free.any():
        return LocalMinimum(start)
    direct = _minimise(evaluation, objective, start, bounds)
    if objective.penalty != PENALTIES["pf"]:
        return direct
    if not (evaluation.predict(direct.factors[None]) > objective.target + _FLAT_MARGIN).any():
        return direct
    # A search stalls where the penalty on P_f is flat. That on log P_f leads it back.
    guide = _minimise(evaluation, replace(objective, penalty=PENALTIES["log_pf"]), direct.factors, bounds)
    detour = _minimise(evaluation, objective, guide.factors, bounds)
    direct_rank, detour_rank = map(objective.rank, evaluation.predict(floats([direct.factors, detour.factors])))
    return detour if is_clearly_better(detour_rank, direct_rank, objective, gain=_DETOUR_GAIN) else direct


def is_clearly_better(rank: Rank, other: Rank, objective: Objective, *, gain: float) -> bool:
    """Whether a rank has less shortfall than another, or saves the share ``gain`` of its penalty."""
    return rank < Rank(other.shortfall, other.penalty * (1 - gain) - _ROUND_OFF * objective.unit)


def _minimise(evaluation: PortfolioEvaluation, objective: Objective, start: FloatArray, bounds: Bounds) -> LocalMinimum:
    """Watch more rows, or raise the price, until the floor is met."""
    floor = _Floor(watched=np.zeros(0, dtype=np.intp), price=_FIRST_PRICE)
    if objective.floor is None:
        return _Programme(evaluation, objective, bounds, floor).solve(start)
    count = min(_WATCHED_PER_UNKNOWN * (start.size + 1), int(objective.can_fail.sum()))
    minimum, beta = LocalMinimum(start), evaluation.predict(start[None])[0]
    for _ in range(_MAX_FLOOR_ROUNDS):
        lowest = np.argsort(np.where(objective.can_fail, beta, np.inf), axis=None)[:count]
        floor = replace(floor, watched=np.union1d(floor.watched, lowest))
        minimum = _Programme(evaluation, objective, bounds, floor).solve(minimum.factors)
        beta = evaluation.predict(minimum.factors[None])[0]
        if not objective.shortfall(beta) > FLOOR_TOLERANCE / 10:
            break
        if beta.argmin() in floor.watched:  # The search knew of the lowest row, so its shortfall was too cheap.
            floor = replace(floor, price=floor.price * _PRICE_GROWTH)
            if floor.price > _MAX_PRICE:
                break
    return minimum


class _Programme:
    """The nonlinear programme that SLSQP solves. Its unknowns x are the scaled factors, and last the shortfall."""

    def __init__(self, evaluation: PortfolioEvaluation, objective: Objective, bounds: Bounds, floor: _Floor) -> None:
        self.evaluation, self.objective, self.bounds, self.floor = evaluation, objective, bounds, floor
        self._last_prediction: dict[bytes, tuple[FloatArray, FloatArray]] = {}

    def solve(self, start: FloatArray) -> LocalMinimum:
        from scipy.optimize import minimize

        objective, scale, price = self.objective, self.objective.scale, self.floor.price
        first = np.append(start / scale, 0.0)
        first_beta = self._predict(first)[0]
        first[-1] = np.nan_to_num(objective.shortfall(first_beta))
        unit = _CURVATURE * max(objective.unit, float(np.nan_to_num(objective.value(first_beta))))
        # At a kink SLSQP may end on a worse point than one that it passed.
        least_cost, best = np.inf, first[:-1]

        def cost_and_gradient(x: FloatArray) -> tuple[float, FloatArray]:
            nonlocal least_cost, best
            beta, slopes = self._predict(x)
            penalty = float(objective.value(beta)) / unit
            if not penalty < _COST_WITHOUT_DESIGN:
                return _COST_WITHOUT_DESIGN, np.zeros(x.size)
            true_cost = penalty + price * float(objective.shortfall(beta))
            if true_cost < least_cost:
                least_cost, best = true_cost, x[:-1].copy()
            return penalty + price * x[-1], np.append(objective.gradient(beta, slopes) * scale / unit, price)

        has_floor = self.floor.watched.size > 0
        factor_bounds = zip(self.bounds.lower / scale, self.bounds.upper / scale, strict=True)
        shortfall_bounds = (0, np.inf if has_floor else 0)
        outcome = minimize(
            cost_and_gradient,
            first,
            jac=True,
            method="SLSQP",
            bounds=[*factor_bounds, shortfall_bounds],
            constraints={"type": "ineq", "fun": self._margins, "jac": self._margin_slopes} if has_floor else (),
            options=_SLSQP_OPTIONS,
        )
        factors: FloatArray = np.clip(best * scale, *self.bounds)
        for bound in self.bounds:
            factors = np.where(np.abs(factors - bound) < _ON_BOUND * scale, bound, factors)
        return LocalMinimum(factors, None if outcome.success else str(outcome.message))

    def _predict(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """β and its slopes. The cost and the constraints ask at the same point, one after the other."""
        key = x[:-1].tobytes()
        if key not in self._last_prediction:
            factors = np.clip(x[:-1] * self.objective.scale, *self.bounds)
            self._last_prediction = {key: self.evaluation.predict_with_slopes(factors)}
        return self._last_prediction[key]

    def _margins(self, x: FloatArray) -> FloatArray:
        """Of the watched rows over the floor, which the shortfall lowers."""
        beta = self._predict(x)[0].ravel()[self.floor.watched]
        return floats(np.nan_to_num(beta, nan=_BETA_WITHOUT_DESIGN) + x[-1] - self.objective.floor)

    def _margin_slopes(self, x: FloatArray) -> FloatArray:
        scale, watched = self.objective.scale, self.floor.watched
        slopes = self._predict(x)[1].reshape(scale.size, -1)[:, watched]
        return np.column_stack([np.nan_to_num(slopes.T) * scale, np.ones(watched.size)])
