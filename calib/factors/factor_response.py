"""β of a calibrated portfolio under other factors: what the figures and the sliders of its report rest on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np

from calib.arrays import FloatArray, IntArray, blocks
from calib.factors.calibration import Calibration
from calib.factors.evaluation import CalibrationProblem, PortfolioEvaluation
from calib.factors.objective import Objective

MOST_SITUATIONS = 1000
"""The penalty over many sets of factors is that of a draw of so many situations."""
_ROWS_AT_ONCE = 2**16
_MOST_INTEGRATED_ROWS = 30
_CURVE_POINTS, _SURFACE_POINTS, _MOST_SURFACES = 41, 11, 3


@dataclass(frozen=True, eq=False)
class FactorResponse:
    problem: CalibrationProblem
    objective: Objective
    before: PortfolioEvaluation
    recommended: FloatArray
    low: FloatArray
    high: FloatArray
    """The range of each factor that is worth showing: its bounds, or else half its size either way."""

    @property
    def rows(self) -> int:
        return self.problem.batch.size * len(self.problem.cases)

    @property
    def is_slow(self) -> bool:
        """Whether solving the portfolio for hundreds of other factors would keep the user waiting."""
        if self.problem.settings.method == "integration" and self.rows > _MOST_INTEGRATED_ROWS:
            return True
        return any(case.g.is_expensive for case in self.problem.cases)


@dataclass(frozen=True, eq=False)
class PenaltyGrid:
    """The penalty over one factor or two, with the others as recommended."""

    factors: tuple[int, ...]
    """Their places among the free factors."""
    axes: tuple[FloatArray, ...]
    penalty: FloatArray
    """Over two factors as (second, first). NaN where a row has no β."""


def factor_response(calibration: Calibration) -> FactorResponse | None:
    """None if nothing was calibrated."""
    if calibration.recommended is None:
        return None
    problem = replace(calibration.before.problem, correction=calibration.recommended.problem.correction)
    objective = calibration.objective
    recommended = calibration.recommended.factors
    has_min = [problem.batch.model.factors[name].min is not None for name in problem.factor_names]
    low, high = _range(objective, recommended, has_min)
    return FactorResponse(problem, objective, calibration.before, recommended, low, high)


def penalty_grids(response: FactorResponse) -> list[PenaltyGrid]:
    """Over the one factor that can move, or over the first few pairs. None for a slow problem."""
    if response.is_slow:
        return []
    free = np.flatnonzero(response.high > response.low).tolist()
    if len(free) == 1:
        return [_penalty_grid(response, (free[0],), _CURVE_POINTS)]
    pairs = islice(combinations(free, 2), _MOST_SURFACES)
    return [_penalty_grid(response, pair, _SURFACE_POINTS) for pair in pairs]


def _penalty_grid(response: FactorResponse, factors: tuple[int, ...], points: int) -> PenaltyGrid:
    axes = tuple(_window(response, factor, points) for factor in factors)
    mesh = np.meshgrid(*axes)
    sets = np.tile(response.recommended, (mesh[0].size, 1))
    for factor, values in zip(factors, mesh, strict=True):
        sets[:, factor] = values.ravel()
    return PenaltyGrid(factors, axes, _penalties(response, sets).reshape(mesh[0].shape))


def _window(response: FactorResponse, factor: int, points: int) -> FloatArray:
    """Around today's value and the recommended one, within the factor's range."""
    least, most = sorted((response.objective.today[factor], response.recommended[factor]))
    low, high = response.low[factor], response.high[factor]
    room = 0.2 * (high - low)
    return np.linspace(max(least - room, low), min(most + room, high), points)


def _penalties(response: FactorResponse, sets: FloatArray) -> FloatArray:
    """For factors as (set, factor), solved in full but not checked."""
    situations, objective = _drawn_situations(response)
    problem = replace(response.problem, settings=replace(response.problem.settings, verify="off"))
    penalties = np.empty(len(sets))
    for block in blocks(len(sets), _ROWS_AT_ONCE // situations.size):
        count = len(sets[block])
        tiled = replace(problem, batch=problem.batch.take(np.tile(situations, count)))
        beta = tiled.evaluate(np.repeat(sets[block].T, situations.size, axis=1)).beta
        penalties[block] = objective.value(beta.reshape(len(beta), count, -1).swapaxes(0, 1))
    return np.where(np.isfinite(penalties), penalties, np.nan)


def _drawn_situations(response: FactorResponse) -> tuple[IntArray, Objective]:
    """All of them, or a draw in proportion to their weights; with the objective over those."""
    objective, size = response.objective, response.problem.batch.size
    if size <= MOST_SITUATIONS:
        return np.arange(size), objective
    shares = objective.weights.sum(axis=0)
    generator = np.random.default_rng(response.problem.settings.seed)
    draw = generator.choice(size, MOST_SITUATIONS, p=shares / shares.sum())
    weights = objective.weights[:, draw] / shares[draw] / MOST_SITUATIONS
    return draw, replace(
        objective, target=objective.target[:, draw], weights=weights, can_fail=objective.can_fail[:, draw]
    )


def _range(objective: Objective, recommended: FloatArray, has_min: Sequence[bool]) -> tuple[FloatArray, FloatArray]:
    least, most = np.minimum(objective.today, recommended), np.maximum(objective.today, recommended)
    half_size = 0.5 * np.maximum(np.maximum(np.abs(least), np.abs(most)), 0.2)
    lower_is_near = np.array(has_min) & (objective.lower > least - 4 * half_size)
    upper_is_near = objective.upper < most + 4 * half_size
    low = np.where(lower_is_near, objective.lower, least - np.minimum(half_size, 0.5 * np.abs(least) + 0.1))
    high = np.where(upper_is_near, objective.upper, most + half_size)
    return np.minimum(np.maximum(low, objective.lower), least), np.maximum(high, most)
