"""β of a calibrated portfolio under other factors: what the figures and the sliders of its report rest on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, IntArray, blocks, floats
from calib.factors.calibration import current_code
from calib.factors.evaluation import CalibrationProblem, PortfolioEvaluation
from calib.factors.objective import Objective
from calib.results.outcome import Outcome
from calib.study.batch import Batch
from calib.study.load_cases import counted_load_cases

MOST_SITUATIONS = 1000
"""The penalty over many sets of factors is that of a draw of so many situations."""


@dataclass(frozen=True, eq=False)
class FactorResponse:
    problem: CalibrationProblem
    objective: Objective
    before: PortfolioEvaluation
    recommended: FloatArray
    low: FloatArray
    high: FloatArray
    """The range of each factor that is worth showing: its bounds, or else half its size either way."""

    def penalties(self, sets: FloatArray) -> FloatArray:
        """For factors as (set, factor), solved in full but not checked. NaN where a row has no β."""
        situations, objective = self._drawn()
        code = replace(self.problem, settings=replace(self.problem.settings, verify="off"))
        found = np.empty(len(sets))
        for block in blocks(len(sets), 2**16 // situations.size):
            count = len(sets[block])
            tiled = replace(code, batch=code.batch.take(np.tile(situations, count)))
            beta = tiled.evaluate(np.repeat(sets[block].T, situations.size, axis=1)).beta
            found[block] = objective.value(beta.reshape(len(beta), count, -1).swapaxes(0, 1))
        return np.where(np.isfinite(found), found, np.nan)

    def _drawn(self) -> tuple[IntArray, Objective]:
        objective, size = self.objective, self.problem.batch.size
        if size <= MOST_SITUATIONS:
            return np.arange(size), objective
        shares = objective.weights.sum(axis=0)
        draw = np.random.default_rng(self.problem.settings.seed).choice(size, MOST_SITUATIONS, p=shares / shares.sum())
        weights = objective.weights[:, draw] / shares[draw] / MOST_SITUATIONS
        return draw, replace(
            objective, target=objective.target[:, draw], weights=weights, counts=objective.counts[:, draw]
        )


def factor_response(outcome: Outcome) -> FactorResponse | None:
    """None if nothing was calibrated, or if today's β cannot be found again as the calibration found it."""
    factors, figures, model = outcome.extra["factors"], outcome.extra["calibration"], outcome.model
    if figures["optimum"] is None:
        return None
    batch, names = Batch.whole(model), tuple(factors)
    counted = counted_load_cases(batch, names)
    for verify in dict.fromkeys((outcome.settings.verify, "all")):
        code = CalibrationProblem(batch, counted, names, replace(outcome.settings, verify=verify))
        today = current_code(code)
        if np.isclose(today.objective.value(today.before.beta), figures["before"]["penalty"], rtol=1e-3, atol=1e-14):
            recommended = floats([entry["recommended"] for entry in factors.values()])
            stated = [model.factors[name].min is not None for name in names]
            return FactorResponse(
                code, today.objective, today.before, recommended, *_range(today.objective, recommended, stated)
            )
    return None


def _range(objective: Objective, recommended: FloatArray, has_min: Sequence[bool]) -> tuple[FloatArray, FloatArray]:
    least, most = np.minimum(objective.today, recommended), np.maximum(objective.today, recommended)
    reach = 0.5 * np.maximum(np.maximum(np.abs(least), np.abs(most)), 0.2)
    low = np.where(
        np.array(has_min) & (objective.lower > least - 4 * reach),
        objective.lower,
        least - np.minimum(reach, 0.5 * np.abs(least) + 0.1),
    )
    high = np.where(objective.upper < most + 4 * reach, objective.upper, most + reach)
    return np.minimum(np.maximum(low, objective.lower), least), np.maximum(high, most)
