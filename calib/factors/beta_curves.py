"""β against the design parameter, as a curve for each situation that can be interpolated to a known accuracy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from calib.arrays import FloatArray, IntArray, blocks, broadcast, floats
from calib.errors import listed
from calib.factors.factor_response import FactorResponse
from calib.factors.rules import CodeDesign, meet_rules, with_design_parameter
from calib.progress import track
from calib.reliability.solve import solve
from calib.reliability.status import NEVER_FAILS
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

MOST_ROWS = 20_000
_BETA_TOLERANCE = 0.003
"""At the midpoints of a curve with half as many knots as the one that is kept."""
_NOMINAL_TOLERANCE = 3e-5
"""Relative."""
_FIRST_KNOTS, _KNOTS_BESIDE_GAP, _MOST_KNOTS = 7, 49, 385
_MOST_LOG_RATIO = np.log(10)
"""A curve spans at most a tenth to ten times the recommended size."""
_MOST_FACTORS_FOR_CORNERS = 4
_RANDOM_SETS_FOR_SPAN, _RANDOM_PROBES = 12, 3
_ROWS_AT_ONCE = 2**17

Curves = Sequence[FloatArray]
"""The values at evenly spaced knots, for each situation."""


@dataclass(frozen=True, eq=False)
class Span:
    """The sizes that the factors can give each situation, from the end at which the rules fail."""

    batch: Batch
    start: FloatArray
    end: FloatArray
    logarithmic: bool

    def at(self, situations: IntArray, shares: FloatArray) -> Batch:
        """Each of the situations at each share of the way, the shares varying fastest."""
        start, end = self.start[situations, None], self.end[situations, None]
        value = (start + shares * (end - start)).ravel()
        repeated = self.batch.take(np.repeat(situations, shares.size))
        return with_design_parameter(repeated, np.exp(value) if self.logarithmic else value)


@dataclass(frozen=True, eq=False)
class ExactEvaluation:
    """One set of factors, solved in full, against which the interpolation can be tested."""

    label: str
    factors: FloatArray
    beta: FloatArray


@dataclass(frozen=True, eq=False)
class BetaCurves:
    span: Span
    beta: Sequence[Sequence[Curves]]
    """By limit state and load case. Infinite where nothing fails, and NaN where there is no β or where it jumps."""
    nominal: Mapping[str, Curves]
    """Of the variables in the rules that have the design parameter in them."""
    exact: Sequence[ExactEvaluation]


@dataclass(frozen=True)
class NoCurves:
    reason: str


def beta_curves(response: FactorResponse) -> BetaCurves | NoCurves:
    if reason := _obstacle(response):
        return NoCurves(reason)
    problem, span = response.problem, _span(response)
    model = problem.batch.model
    in_rules = model.graph.symbols(*(rule.margin for rule in model.rules))
    sized = [name for name, each in model.variables.items() if name in in_rules and model.parameter in each.symbols]
    drawn = np.random.default_rng(1).uniform(response.low, response.high, (_RANDOM_PROBES, response.low.size))
    sets = [("Recommended", response.recommended), ("Today", response.objective.today), *(("", each) for each in drawn)]
    return BetaCurves(
        span,
        beta=[
            [_curves_of_beta(response, span, case) for case in problem.cases[group]] for group in problem.case_slices
        ],
        nominal={name: _curves_of_nominal(span, name) for name in sized},
        exact=[ExactEvaluation(label, factors, problem.evaluate(factors).beta) for label, factors in sets],
    )


def _obstacle(response: FactorResponse) -> str | None:
    problem, model = response.problem, response.problem.batch.model
    in_rules = model.graph.symbols(*(rule.margin for rule in model.rules))
    beside_rules = {name for case in problem.cases for name in case.limit_state.symbols}
    beside_rules.update(*(variable.symbols for name, variable in model.variables.items() if name in in_rules))
    if direct := [name for name in problem.factor_names if name in beside_rules]:
        return f"a limit state or a variable has {listed(direct)} in it, so that the rules alone do not tell β"
    if response.rows > MOST_ROWS:
        return f"the page holds curves of β for up to {MOST_ROWS:,} rows, and this study has {response.rows:,}"
    if response.is_slow:
        return "the curves of β would take many more runs of a slow limit state or method than the calibration did"
    return None


@np.errstate(all="ignore")
def _span(response: FactorResponse) -> Span:
    problem = response.problem
    recommended = problem.with_factors(response.recommended)
    design = meet_rules(recommended, problem.cases, response.before.design)
    bounds = floats(problem.batch.model.design.bounds)
    logarithmic = bool(bounds[0] > 0)

    sizes = _sizes_over_range(response, design, logarithmic)
    middle = sizes[0]
    if logarithmic:
        bounds, farthest, unit = np.log(bounds), _MOST_LOG_RATIO, floats(1)
    else:
        farthest, unit = np.inf, np.where(middle == 0, 1, np.abs(middle))
    least = np.fmax(np.nanmin(sizes, axis=0), middle - farthest)
    most = np.fmin(np.nanmax(sizes, axis=0), middle + farthest)
    room = 0.02 * (most - least) + 0.01 * unit
    least, most = np.maximum(least - room, bounds[0]), np.minimum(most + room, bounds[1])
    start, end = np.where(design.rising, least, most), np.where(design.rising, most, least)
    return Span(recommended, _as_stored(start), _as_stored(end), logarithmic)


def _sizes_over_range(response: FactorResponse, design: CodeDesign, logarithmic: bool) -> FloatArray:
    """What the rules give for the recommended factors first, and then at the ends, corners and inside of the range."""
    problem, low, high = response.problem, response.low, response.high

    def size(factors: FloatArray) -> FloatArray:
        value = meet_rules(problem.with_factors(factors), problem.cases, design).value
        return floats(np.log(value) if logarithmic else value)

    def one_at_a_time(end: FloatArray) -> FloatArray:
        return floats([size(np.where(alone, end, response.recommended)) for alone in np.eye(low.size, dtype=bool)])

    at_low, at_high = one_at_a_time(low), one_at_a_time(high)
    raises_size = at_high > at_low
    corners = [np.where(raises_size == side, high[:, None], low[:, None]) for side in (True, False)]
    if low.size <= _MOST_FACTORS_FOR_CORNERS:
        corners += [floats(corner) for corner in product(*zip(low, high, strict=True))]
    inside = np.random.default_rng(0).uniform(low, high, (_RANDOM_SETS_FOR_SPAN, low.size))
    others = map(size, [response.objective.today, *corners, *inside])
    return floats([size(response.recommended), *at_low, *at_high, *others])


def _as_stored(values: FloatArray) -> FloatArray:
    """Rounded as the page stores them, so that the knots lie exactly where it takes them to be."""
    return floats([float(f"{value:.9g}") for value in values])


def _curves_of_beta(response: FactorResponse, span: Span, case: LoadCase) -> Curves:
    def beta(batch: Batch) -> FloatArray:
        answer = solve(case.problem(batch), response.problem.settings, rows=response.rows, final=False)
        return response.problem.corrected(case, batch, np.where(answer.status == NEVER_FAILS, np.inf, answer.beta))

    return _refined(span, beta, lambda values: floats(_BETA_TOLERANCE))


def _curves_of_nominal(span: Span, name: str) -> Curves:
    def nominal(batch: Batch) -> FloatArray:
        return broadcast(batch.variable(name).nominal, batch.size)

    return _refined(span, nominal, lambda values: _NOMINAL_TOLERANCE * np.abs(values))


def _refined(
    span: Span, function: Callable[[Batch], FloatArray], tolerance: Callable[[FloatArray], FloatArray]
) -> Curves:
    """Halve the spacing of each curve until its new knots lie where the old ones predict."""

    def values(situations: IntArray, shares: FloatArray) -> FloatArray:
        parts = track("Curves for the sliders", blocks(situations.size, _ROWS_AT_ONCE // shares.size))
        return np.concatenate([function(span.at(situations[part], shares)) for part in parts]).reshape(-1, shares.size)

    active = np.arange(span.start.size)
    knots = values(active, np.linspace(0, 1, _FIRST_KNOTS))
    curves: dict[int, FloatArray] = {}
    while active.size:
        count = 2 * knots.shape[1] - 1
        is_finest = count >= _MOST_KNOTS
        between, predicted = values(active, np.linspace(0, 1, count)[1::2]), _midpoints(knots)
        with np.errstate(invalid="ignore"):
            wrong = np.abs(predicted - between) > tolerance(between)
        finer = np.empty((active.size, count))
        finer[:, ::2] = knots
        finer[:, 1::2] = np.where(wrong & is_finest, np.nan, between)
        # Beside a gap nothing was predicted, so nothing is known of the accuracy. A finer curve narrows the gap.
        beside_gap = np.isfinite(between) & ~np.isfinite(predicted)
        needs_more = np.where(beside_gap, count < _KNOTS_BESIDE_GAP, wrong)
        done = ~needs_more.any(axis=1) | is_finest
        curves.update(zip(active[done].tolist(), finer[done], strict=True))
        active, knots = active[~done], finer[~done]
    return [curves[situation] for situation in range(span.start.size)]


@np.errstate(invalid="ignore")
def _midpoints(knots: FloatArray) -> FloatArray:
    """By the cubic through the four nearest knots, as the page interpolates."""
    inner = (9 * (knots[:, 1:-2] + knots[:, 2:-1]) - knots[:, :-3] - knots[:, 3:]) / 16
    edge = floats([5, 15, -5, 1]) / 16
    return np.column_stack([knots[:, :4] @ edge, inner, knots[:, :-5:-1] @ edge])
