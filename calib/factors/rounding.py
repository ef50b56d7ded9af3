"""The best factors on the grid of their steps. Rounding each on its own often misses it.

Grid points are ranked by the penalty that the evaluation at the optimum predicts: all of them if they are few,
and else ever more of those nearest the optimum, measured by how much they change β. Where rules take
turns to govern, a point far away may be better still, so the whole grid is sifted as well. The best are then
evaluated in turn, until the prediction, less its error so far, cannot beat the best true penalty.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.grid import grid_shape, nearest_points, sifted_points, tie_break
from calib.factors.objective import WORST, Bounds, Objective, Rank
from calib.factors.optimum import Optimum, descend, has_kinks
from calib.factors.predicted_optimum import minimise_prediction
from calib.progress import track

_MIN_EVALUATIONS = 3
_MAX_EVALUATIONS = 60
_ERROR_ALLOWANCE = 3
"""A prediction may err by this many times the largest error seen."""

_EXHAUSTIVE_ROWS = 200_000
"""The most predicted rows for which the whole grid is tried."""
_FIRST_CANDIDATES = 24
_CANDIDATE_GROWTH = 4
_CANDIDATES_PER_PLACE = 6
"""There are enough candidates when the winner is among the nearest sixth of them."""
_MAX_CANDIDATES = 8192
_MAX_OPTIMISED_CANDIDATES = 96
"""Where factors without a step are optimised for each candidate."""
_MAX_PREDICTED_ROWS = 5e7
_SIFTING_CEILING = 1.5
"""Points far away stay in up to this many times the best penalty nearby."""

_BETA_ERROR = 1e-3
_BETA_ERROR_GROWTH = 0.05
"""A predicted β may err by the first, plus the second times the square of the largest predicted change."""
_FINGERPRINT_DECIMALS = 11


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Sets of factors, and what the optimum predicts for each."""

    factors: FloatArray
    """As (set, factor)."""
    penalty: FloatArray
    """With the tie-break."""
    shortfall: FloatArray
    certain_shortfall: FloatArray
    """The part that an error of the prediction cannot explain."""
    fingerprint: FloatArray
    """A number that sets with the same β share."""

    @property
    def winner(self) -> int:
        return int(np.lexsort((self.penalty, self.shortfall))[0])

    def by_promise(self) -> IntArray:
        """The most promising first. Of sets that differ only in a factor without effect, one is enough."""
        order = np.lexsort((self.penalty, self.certain_shortfall))
        _, distinct = np.unique(self.fingerprint[order], return_index=True)
        return order[np.sort(distinct)]


def best_on_grid(optimum: PortfolioEvaluation, objective: Objective) -> Optimum:
    """If no grid point meets the floor, the one that comes nearest."""
    candidates = _candidates(optimum, objective)
    order = candidates.by_promise()[:_MAX_EVALUATIONS].tolist()
    best, best_rank = Optimum(optimum, converged=True), WORST
    largest_error = 0.0
    for tried, place in enumerate(track("Rounding", order)):
        predicted = candidates.penalty[place]
        too_high = predicted - _ERROR_ALLOWANCE * largest_error > best_rank.penalty
        cannot_win = best_rank.shortfall == 0 and (too_high or candidates.certain_shortfall[place] > 0)
        if cannot_win and tried >= _MIN_EVALUATIONS:
            break
        trial = _evaluated(candidates.factors[place], optimum, objective)
        evaluation = trial.evaluation
        if evaluation.lacks_beta.any():
            return trial
        shortfall, penalty = objective.rank(evaluation.beta)
        rank = Rank(shortfall, penalty + float(tie_break(evaluation.factors, objective)))
        largest_error = max(largest_error, abs(rank.penalty - predicted))
        if rank < best_rank:
            best, best_rank = trial, rank
    return best


def _evaluated(factors: FloatArray, optimum: PortfolioEvaluation, objective: Objective) -> Optimum:
    """A grid point, with the factors without a step at their true best."""
    evaluation = optimum.problem.evaluate(factors, optimum)
    if objective.continuous.any() and not evaluation.lacks_beta.any():
        return descend(evaluation, objective, evaluation.factors, objective.continuous)
    return Optimum(evaluation, converged=True)


def _candidates(optimum: PortfolioEvaluation, objective: Objective) -> _Candidates:
    """Those near the optimum and, where there are kinks, those sifted from the whole grid."""
    grid_size = float(grid_shape(objective).prod())
    nearby, count = _nearby(optimum, objective, grid_size)
    can_sift = count < grid_size < np.inf and not objective.continuous.any()
    if not can_sift or not has_kinks(optimum):
        return nearby
    meets_floor = nearby.shortfall[nearby.winner] == 0
    ceiling = _SIFTING_CEILING * nearby.penalty[nearby.winner] if meets_floor else np.inf
    sifted = sifted_points(optimum, objective, ceiling, room_for=_MAX_EVALUATIONS)
    return _predicted(optimum, objective, np.vstack([nearby.factors, sifted]))


def _nearby(optimum: PortfolioEvaluation, objective: Objective, grid_size: float) -> tuple[_Candidates, int]:
    """Ever more points around the optimum, until the winner lies well inside them; and how many were asked for."""
    rows, has_continuous = optimum.beta.size, objective.continuous.any()
    exhaustive = grid_size * rows <= _EXHAUSTIVE_ROWS and not has_continuous
    count = int(grid_size) if exhaustive else _FIRST_CANDIDATES
    limit = _MAX_OPTIMISED_CANDIDATES if has_continuous else _MAX_CANDIDATES
    most = min(grid_size, limit, _MAX_PREDICTED_ROWS / rows)
    while True:
        sets = nearest_points(optimum, objective, count)
        if has_continuous:
            sets = floats([_with_best_continuous(optimum, objective, factors) for factors in sets])
        candidates = _predicted(optimum, objective, sets)
        winner = candidates.winner
        enough = candidates.shortfall[winner] == 0 and winner < count / _CANDIDATES_PER_PLACE
        if enough or count >= most:
            return candidates, count
        count *= _CANDIDATE_GROWTH


def _with_best_continuous(optimum: PortfolioEvaluation, objective: Objective, factors: FloatArray) -> FloatArray:
    """The same grid point, with the factors without a step at their predicted best."""
    lower = np.where(objective.stepped, factors, objective.lower)
    upper = np.where(objective.stepped, factors, objective.upper)
    return minimise_prediction(optimum, objective, factors, Bounds(lower, upper)).factors


@np.errstate(invalid="ignore")
def _predicted(optimum: PortfolioEvaluation, objective: Objective, sets: FloatArray) -> _Candidates:
    beta = optimum.predict(sets)
    change = (beta - optimum.beta)[:, objective.can_fail]
    error = _BETA_ERROR + _BETA_ERROR_GROWTH * np.abs(change).max(axis=1) ** 2
    shortfall = np.nan_to_num(objective.shortfall(beta), nan=np.inf)
    projection = np.random.default_rng(0).standard_normal(change.shape[1])
    return _Candidates(
        factors=sets,
        penalty=np.nan_to_num(objective.value(beta), nan=np.inf) + tie_break(sets, objective),
        shortfall=shortfall,
        certain_shortfall=np.maximum(shortfall - np.nan_to_num(error), 0),
        fingerprint=np.round(change @ projection, _FINGERPRINT_DECIMALS),
    )
