"""Sets of factors that give the same β as the optimum, in every row that counts.

The one nearest a given set follows from a penalty method: least squares on the distance and on the misfit in β,
with ever more weight on the misfit. It counts only once an evaluation of the portfolio has confirmed its β.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective
from calib.factors.rules import moves_by_rule
from calib.study.batch import Batch
from calib.study.model import Rule

_Misfit: TypeAlias = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""From factors to residuals in units of β, and their slopes as (residual, factor)."""

_WEIGHTS = (1e1, 1e2, 1e3, 1e4, 1e5)
"""Of the misfit against the distance."""
_NOISY_WEIGHTS = _WEIGHTS[:3]
"""More would only magnify the noise of a β whose slopes are finite differences."""
_ROUGH_WEIGHTS = _WEIGHTS[:2]
_TOLERANCE = 1e-12
_ROUGH_TOLERANCE = 1e-4
_MAX_STEPS = 200
_MAX_STEPS_IF_SOLVED = 20
"""For each weight. The second holds where each step solves the portfolio."""
_MISFIT_WITHOUT_BETA = 100.0
_SAME_BETA = 1e-5
_SAME_NOISY_BETA = 1e-4
_ROUND_OFF = 1e-6
"""A factor this near today's value or a bound, relative to its scale, is set to it."""
_TRIAL_SETS = 16
_TRIAL_RANGE = 0.5
"""So many sets, within this share of each factor's scale, test whether a rule is the least of its branches."""


class Equivalent(NamedTuple):
    evaluation: PortfolioEvaluation
    settled: bool
    """False if least squares ran out of steps, so that a nearer one may lie beside it."""


class _Fit(NamedTuple):
    factors: FloatArray
    cost: float
    settled: bool


@dataclass(frozen=True, eq=False)
class Equivalents:
    optimum: PortfolioEvaluation
    objective: Objective

    @cached_property
    def rows(self) -> BoolArray:
        """Those that count. A row without a weight matters only to a floor."""
        objective = self.objective
        return objective.can_fail & ((objective.weights > 0) | (objective.floor is not None))

    def confirmed(self, factors: FloatArray) -> PortfolioEvaluation | None:
        """The evaluation of these factors, if its β is that of the optimum."""
        evaluation = self.optimum.problem.evaluate(factors, self.optimum)
        tolerance = _SAME_BETA if self.optimum.problem.has_exact_slopes else _SAME_NOISY_BETA
        change = np.abs(evaluation.beta[self.rows] - self.optimum.beta[self.rows])
        is_same = (change < tolerance).all() and not evaluation.lacks_beta.any()
        return evaluation if is_same else None

    def nearest(self, anchor: FloatArray, start: FloatArray) -> Equivalent | None:
        """The one nearest the anchor that a local search finds; None if it ends on another β."""
        if self.optimum.direct_slopes:  # The prediction cannot tell whether such a factor cancels.
            weights = _WEIGHTS if self.optimum.problem.has_exact_slopes else _NOISY_WEIGHTS
            fit = self._fit(self._solved_misfit, anchor, start, weights, steps=_MAX_STEPS_IF_SOLVED)
        else:
            fit = self._fit(self._unsolved_misfit, anchor, start, _WEIGHTS)
        evaluation = self.confirmed(self._tidied(fit.factors))
        return None if evaluation is None else Equivalent(evaluation, fit.settled)

    def rough_nearest(self, anchor: FloatArray, starts: Sequence[FloatArray]) -> list[FloatArray]:
        """Where a short search without any evaluation ends from each start, the most promising first."""
        fits = [
            self._fit(self._unsolved_misfit, anchor, start, _ROUGH_WEIGHTS, tolerance=_ROUGH_TOLERANCE)
            for start in starts
        ]
        return [fit.factors for fit in sorted(fits, key=lambda fit: fit.cost)]

    def _fit(
        self,
        misfit: _Misfit,
        anchor: FloatArray,
        start: FloatArray,
        weights: Sequence[float],
        *,
        tolerance: float = _TOLERANCE,
        steps: int = _MAX_STEPS,
    ) -> _Fit:
        from scipy.optimize import least_squares

        free = self.objective.bounds.free
        bounds = (self.objective.lower[free], self.objective.upper[free])
        last: dict[bytes, tuple[FloatArray, FloatArray]] = {}

        def all_factors(x: FloatArray) -> FloatArray:
            factors = self.optimum.factors.copy()
            factors[free] = x
            return factors

        def misfit_at(x: FloatArray) -> tuple[FloatArray, FloatArray]:
            nonlocal last
            if x.tobytes() not in last:
                last = {x.tobytes(): misfit(all_factors(x))}
            return last[x.tobytes()]

        def residuals(x: FloatArray, weight: float) -> FloatArray:
            in_beta = np.where(np.isfinite(misfit_at(x)[0]), misfit_at(x)[0], _MISFIT_WITHOUT_BETA)
            return np.concatenate([weight * in_beta, x - anchor[free]])

        def jacobian(x: FloatArray, weight: float) -> FloatArray:
            slopes = np.nan_to_num(misfit_at(x)[1][:, free], posinf=0, neginf=0)
            return np.vstack([weight * slopes, np.eye(x.size)])

        x, settled = np.clip(start[free], *bounds), False
        for weight in floats(weights) / np.sqrt(self.rows.sum()):
            outcome = least_squares(
                residuals, x, jacobian, bounds, args=(weight,), xtol=tolerance, ftol=tolerance, max_nfev=steps
            )
            # The higher weights only polish, so one run that settles has found the place.
            x, settled = outcome.x, settled or bool(outcome.success)
        return _Fit(all_factors(x), float(outcome.cost), settled)

    def _tidied(self, factors: FloatArray) -> FloatArray:
        objective = self.objective
        for exact in (np.clip(objective.today, *objective.bounds), *objective.bounds):
            factors = np.where(np.abs(factors - exact) < _ROUND_OFF * objective.scale, exact, factors)
        return factors

    def _solved_misfit(self, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._beta_misfit(self.optimum.problem.evaluate(factors, self.optimum), factors)

    def _predicted_misfit(self, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._beta_misfit(self.optimum, factors)

    def _beta_misfit(self, evaluation: PortfolioEvaluation, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        beta, slopes = evaluation.predict_with_slopes(factors)
        return beta[self.rows] - self.optimum.beta[self.rows], slopes[:, self.rows].T

    @cached_property
    def _unsolved_misfit(self) -> _Misfit:
        """That of the rules, unless β depends on more than z, or a size lies on a jump of a rule."""
        if self.optimum.direct_slopes or not (np.abs(self._rule_misfit(self.optimum.factors)[0]) < _SAME_BETA).all():
            return self._predicted_misfit
        return self._rule_misfit

    @np.errstate(invalid="ignore")
    def _rule_misfit(self, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The sizes stay if no rule asks for more, and one asks for as much.

        With a residual for each rule, a search can slide along a kink at which two of them tie.
        """
        problem = self.optimum.problem
        batch = problem.with_factors(factors, self._batch_by_branch)
        moves, slopes = moves_by_rule(batch, self.optimum.design, problem.factor_names)
        governs = np.arange(len(moves))[:, None] == moves.argmax(axis=0)
        counts = (governs | (moves > 0)) & (self._beta_per_size > 0)
        residuals = np.where(counts, moves * self._beta_per_size, 0)
        jacobian = np.where(counts[:, None], slopes * self._beta_per_size, 0)
        return residuals.ravel(), jacobian.swapaxes(1, 2).reshape(residuals.size, -1)

    @cached_property
    def _beta_per_size(self) -> FloatArray:
        """The steepest dβ/dz among the rows of each situation that count."""
        optimum = self.optimum
        steepest = np.zeros(optimum.batch.size)
        for counts, group in zip(self.rows, optimum.problem.case_slices, strict=True):
            governing = optimum.beta_by_case[group].argmin(axis=0)
            slope = np.take_along_axis(optimum.parameter_slope[group], governing[None], axis=0)[0]
            steepest = np.maximum(steepest, np.abs(slope) * counts)
        return steepest

    @cached_property
    def _batch_by_branch(self) -> Batch:
        """With a rule such as z ≥ max(a, b) split in two."""
        batch = self.optimum.problem.batch
        rules = tuple(branch for rule in batch.model.rules for branch in self._branches(rule))
        return replace(batch, model=replace(batch.model, rules=rules))

    @np.errstate(all="ignore")
    def _branches(self, rule: Rule) -> list[Rule]:
        """The rule itself, unless it holds just where all its branches do."""
        optimum, problem = self.optimum, self.optimum.problem
        pieces = optimum.batch.model.compiler.pieces(rule.margin, problem.factor_names)
        if not pieces:
            return [rule]
        shifts = np.random.default_rng(0).uniform(-_TRIAL_RANGE, _TRIAL_RANGE, (_TRIAL_SETS, optimum.factors.size))
        for factors in optimum.factors + shifts * self.objective.scale:
            values = problem.with_factors(factors, optimum.batch).evaluate(rule.margin, *pieces)
            whole, *by_branch = (broadcast(value, optimum.batch.size) for value in values)
            if not np.allclose(whole, np.min(by_branch, axis=0), atol=0, equal_nan=True):
                return [rule]
        return [replace(rule, margin=piece) for piece in pieces]
