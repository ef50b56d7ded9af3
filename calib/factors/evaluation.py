"""The whole portfolio designed with one set of factors, and what that predicts for sets nearby.

Factors act on β through the design parameter z, and β is nearly linear in ln z. So an evaluation, which solves
every situation and keeps dβ/dz, is a model of β for other factors: the rules give z exactly, kinks and all,
and only β(z) is extrapolated. At the evaluation's own factors, its values and gradients are the true ones.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from calib.arrays import BoolArray, FloatArray, Index, IntArray, blocks, broadcast, floats
from calib.factors.correction import Correction
from calib.factors.derivatives import beta_derivative
from calib.factors.rules import CodeDesign, design_slopes, meet_rules, with_design_parameter
from calib.reliability.answer import Answer
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.reliability.status import NEVER_FAILS
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import LimitState

_PREDICTION_BLOCK = 2**14
"""Sets of factors × situations that are designed in one batch."""


@dataclass(frozen=True, eq=False)
class CalibrationProblem:
    """A portfolio whose factors can be changed."""

    batch: Batch
    cases: tuple[LoadCase, ...]
    """Those that count, in the order of their limit states."""
    factor_names: tuple[str, ...]
    settings: Settings
    correction: Correction | None = None
    """From the β of the method to the one that is calibrated."""

    @cached_property
    def case_slices(self) -> list[slice]:
        """The load cases of each limit state."""
        names = [case.limit_state.name for case in self.cases]
        return [slice(names.index(name), names.index(name) + names.count(name)) for name in dict.fromkeys(names)]

    @property
    def limit_states(self) -> list[LimitState]:
        return [self.cases[group.start].limit_state for group in self.case_slices]

    @property
    def has_exact_slopes(self) -> bool:
        """The slopes of β are finite differences for a Python model, and for any method but FORM."""
        return self.settings.method == "form" and all(case.call_log is None for case in self.cases)

    def corrected(self, case: LoadCase, batch: Batch, beta: FloatArray) -> FloatArray:
        """From the β that the method gives a load case, in any situations of the portfolio."""
        if self.correction is None:
            return beta
        offset = self.correction.offset[self._place_of_state(case), batch.situations]
        return floats(offset + self.corrected_slope(case, batch, beta))

    def corrected_slope(self, case: LoadCase, batch: Batch, slope: FloatArray) -> FloatArray:
        if self.correction is None:
            return slope
        return floats(self.correction.scale[self._place_of_state(case), batch.situations] * slope)

    def _place_of_state(self, case: LoadCase) -> int:
        return [state.name for state in self.limit_states].index(case.limit_state.name)

    def with_factors(self, factors: FloatArray, batch: Batch | None = None) -> Batch:
        return (batch or self.batch).with_values(dict(zip(self.factor_names, map(floats, factors), strict=True)))

    def evaluate(self, factors: FloatArray, near: "PortfolioEvaluation | None" = None) -> "PortfolioEvaluation":
        """Design and solve every situation, starting from the sizes and design points of a ``near`` evaluation."""
        design = meet_rules(self.with_factors(factors), self.cases, near.design if near else None)
        return self.evaluate_design(factors, design, near)

    def evaluate_design(
        self, factors: FloatArray, design: CodeDesign, near: "PortfolioEvaluation | None"
    ) -> "PortfolioEvaluation":
        """Solve every situation with given sizes."""
        batch = with_design_parameter(self.with_factors(factors), design.value)
        rows = batch.size * len(self.cases)
        starts = [answer.search.points.u for answer in near.answers] if near else [None] * len(self.cases)
        answers = tuple(
            solve(case.problem(batch), self.settings, start, rows, final=False)
            for case, start in zip(self.cases, starts, strict=True)
        )
        return PortfolioEvaluation(self, factors, batch, design, answers)


@dataclass(frozen=True, eq=False)
class PortfolioEvaluation:
    """The portfolio designed and solved with one set of factors."""

    problem: CalibrationProblem
    factors: FloatArray
    batch: Batch
    design: CodeDesign
    answers: tuple[Answer, ...]
    _uncorrected_slopes: dict[str, FloatArray] = field(default_factory=dict)

    def with_correction(self, correction: Correction) -> "PortfolioEvaluation":
        """Nothing is solved again."""
        return replace(self, problem=replace(self.problem, correction=correction))

    @cached_property
    def _uncorrected_by_case(self) -> FloatArray:
        betas = floats([np.where(answer.status == NEVER_FAILS, np.inf, answer.beta) for answer in self.answers])
        return np.where(np.isnan(self.design.value), np.nan, betas)

    @cached_property
    def uncorrected_beta(self) -> FloatArray:
        """``beta`` as the method gives it."""
        return floats([self._uncorrected_by_case[group].min(axis=0) for group in self.problem.case_slices])

    @cached_property
    def beta_by_case(self) -> FloatArray:
        """β as (load case, situation): infinite where nothing fails, and NaN without an answer or where all does."""
        by_case = zip(self.problem.cases, self._uncorrected_by_case, strict=True)
        return floats([self.problem.corrected(case, self.batch, beta) for case, beta in by_case])

    @cached_property
    def beta(self) -> FloatArray:
        """As (limit state, situation): the lowest over the leading loads."""
        return floats([self.beta_by_case[group].min(axis=0) for group in self.problem.case_slices])

    @property
    def lacks_beta(self) -> BoolArray:
        """Where there is no β, as (limit state, situation)."""
        return np.isnan(self.beta)

    def predict(self, factors: FloatArray, situations: IntArray | None = None) -> FloatArray:
        """β as (set, limit state, situation), for factors as (set, factor); in all situations by default."""
        situations = np.arange(self.batch.size) if situations is None else situations
        size = situations.size
        result = np.empty((len(factors), len(self.beta), size))
        for block in blocks(len(factors), _PREDICTION_BLOCK // size):
            sets = factors[block]
            tiled = np.tile(situations, len(sets))
            batch = self.problem.with_factors(np.repeat(sets.T, size, axis=1), self.problem.batch.take(tiled))
            z = meet_rules(batch, self.problem.cases, self.design.take(tiled)).value.reshape(len(sets), size)
            by_case = self._extrapolated(z[:, None], sets.T[..., None, None], situations)[0]
            for number, group in enumerate(self.problem.case_slices):
                result[block, number] = by_case[:, group].min(axis=1)
        return result

    def predict_with_slopes(self, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """β as (limit state, situation), and its gradient as (factor, limit state, situation)."""
        batch = self.problem.with_factors(factors)
        design = meet_rules(batch, self.problem.cases, self.design)
        beta, slope = self._extrapolated(design.value, factors, slice(None))
        gradient = slope * design_slopes(batch, design, self.problem.factor_names)[:, None]
        for place, direct in self.direct_slopes.items():
            gradient[place] += direct * self._direct_change(place, factors[place])[1]
        if len(self.problem.case_slices) == len(beta):
            return beta, gradient
        governing = np.array([group.start + beta[group].argmin(axis=0) for group in self.problem.case_slices])
        return np.take_along_axis(beta, governing, 0), np.take_along_axis(gradient, governing[None], 1)

    def _beta_slopes(self, name: str) -> FloatArray:
        """dβ/d(name) as (load case, situation)."""
        problem = self.problem
        if name not in self._uncorrected_slopes:
            slopes = [
                beta_derivative(case, self.batch, answer, name, problem.settings)
                for case, answer in zip(problem.cases, self.answers, strict=True)
            ]
            self._uncorrected_slopes[name] = np.nan_to_num(slopes)
        by_case = zip(problem.cases, self._uncorrected_slopes[name], strict=True)
        return floats([problem.corrected_slope(case, self.batch, slope) for case, slope in by_case])

    @cached_property
    def parameter_slope(self) -> FloatArray:
        """dβ/dz as (load case, situation)."""
        return self._beta_slopes(self.batch.model.design.parameter)

    @cached_property
    def direct_slopes(self) -> dict[int, FloatArray]:
        """dβ/dγ at a fixed z, by the place of the rare factor that stands in a limit state or a variable."""
        return {
            place: self._beta_slopes(name)
            for place, name in enumerate(self.problem.factor_names)
            if any(name in case.limit_state.symbols for case in self.problem.cases)
        }

    @np.errstate(all="ignore")
    def _extrapolated(self, z: FloatArray, factors: FloatArray, situations: Index) -> tuple[FloatArray, FloatArray]:
        """β for each load case at other values of z, and dβ/dz there: linear in ln z if z is positive, else in z."""
        solved_z = broadcast(self.design.value, self.batch.size)[situations]
        change, rate = _change(solved_z, z, is_positive=self.batch.model.design.bounds[0] > 0)
        slope = self.parameter_slope[:, situations]
        beta = self.beta_by_case[:, situations] + slope * change
        for place, direct in self.direct_slopes.items():
            beta += direct[:, situations] * self._direct_change(place, factors[place])[0]
        return beta, slope * rate

    def _direct_change(self, place: int, value: FloatArray) -> tuple[FloatArray, FloatArray]:
        """In logarithms like that of z, so that a factor which divides out of g is also predicted to."""
        least = self.batch.model.factors[self.problem.factor_names[place]].bounds[0]
        return _change(self.factors[place], value, is_positive=least > 0 and self.factors[place] > 0)


def _change(solved: FloatArray, value: FloatArray, *, is_positive: bool) -> tuple[FloatArray, FloatArray]:
    """The change that β is taken to be linear in, and its derivative."""
    if is_positive:
        return floats(solved * np.log(value / solved)), floats(solved / value)
    return value - solved, floats(1)
