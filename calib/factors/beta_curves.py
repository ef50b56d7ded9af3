"""β against the design parameter, as a curve for each situation that can be interpolated to a known accuracy."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from calib.arrays import FloatArray, IntArray, blocks, broadcast, floats
from calib.factors.factor_response import FactorResponse
from calib.factors.rules import meet_rules, with_design_parameter
from calib.progress import track
from calib.reliability.solve import solve
from calib.reliability.status import NEVER_FAILS
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

TOLERANCE = 0.003
"""In β, at the midpoints of a curve with half as many knots as the one that is kept."""

_FIRST_KNOTS, _MOST_KNOTS = 7, 385
_REACH = np.log(10)
"""A curve spans at most a tenth to ten times the recommended size."""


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
        part = self.batch.take(np.repeat(situations, shares.size))
        return with_design_parameter(part, np.exp(value) if self.logarithmic else value)


@np.errstate(all="ignore")
def span_of(found: FactorResponse) -> Span:
    """From the rules at the corners of the factors' ranges, or at each situation's own two extreme corners."""
    code, count = found.problem, len(found.recommended)
    lower, upper = code.batch.model.design.bounds
    logarithmic = lower > 0
    own = meet_rules(code.with_factors(found.recommended), code.cases, found.before.design)

    def sizes(factors: FloatArray) -> FloatArray:
        value = meet_rules(code.with_factors(factors), code.cases, own).value
        return floats(np.log(value) if logarithmic else value)

    ends = np.array([found.low, found.high])
    alone = floats([[sizes(np.where(mask, end, found.recommended)) for mask in np.eye(count) > 0] for end in ends])
    raises = alone[1] > alone[0]
    corners = [np.where(raises == side, found.high[:, None], found.low[:, None]) for side in (True, False)]
    corners += [floats(corner) for corner in product(*ends.T)] if count <= 4 else []
    inner = np.random.default_rng(0).uniform(found.low, found.high, (12, count))
    middle = sizes(found.recommended)
    reached = floats([middle, *alone[0], *alone[1], *map(sizes, [found.objective.today, *corners, *inner])])
    reach = _REACH if logarithmic else np.inf
    least, most = (
        np.fmax(np.nanmin(reached, axis=0), middle - reach),
        np.fmin(np.nanmax(reached, axis=0), middle + reach),
    )
    room = 0.02 * (most - least) + 0.01 * (1 if logarithmic else np.where(middle == 0, 1, np.abs(middle)))
    limits = np.log([lower, upper]) if logarithmic else (lower, upper)
    least, most = np.maximum(least - room, limits[0]), np.minimum(most + room, limits[1])
    start, end = np.where(own.rising, least, most), np.where(own.rising, most, least)
    # Rounded as the page stores them, so that the knots lie exactly where it takes them to be.
    stored = (floats([float(f"{value:.9g}") for value in each]) for each in (start, end))
    return Span(code.with_factors(found.recommended), next(stored), next(stored), logarithmic)


def beta_curves(found: FactorResponse, span: Span, case: LoadCase) -> list[FloatArray]:
    """Infinite where nothing fails, and NaN where there is no β or where it jumps."""
    settings, rows = found.problem.settings, found.problem.batch.size * len(found.problem.cases)

    def beta(batch: Batch) -> FloatArray:
        answer = solve(case.problem(batch), settings, rows=rows, final=False)
        return np.where(answer.status == NEVER_FAILS, np.inf, answer.beta)

    return _refined(span, beta, lambda values: floats(TOLERANCE))


def nominal_curves(span: Span, name: str) -> list[FloatArray]:
    """The nominal value of a variable that has the design parameter in it."""
    return _refined(
        span, lambda batch: broadcast(batch.variable(name).nominal, batch.size), lambda values: 3e-5 * np.abs(values)
    )


def _refined(
    span: Span, function: Callable[[Batch], FloatArray], tolerance: Callable[[FloatArray], FloatArray]
) -> list[FloatArray]:
    """Halve the spacing of each curve until its new knots lie where the old ones predict."""

    def values(situations: IntArray, shares: FloatArray) -> FloatArray:
        parts = track("Curves for the sliders", blocks(situations.size, 2**17 // shares.size))
        return np.concatenate([function(span.at(situations[part], shares)) for part in parts]).reshape(-1, shares.size)

    going = np.arange(span.start.size)
    knots = values(going, np.linspace(0, 1, _FIRST_KNOTS))
    curves: dict[int, FloatArray] = {}
    while going.size:
        count = 2 * knots.shape[1] - 1
        between = values(going, np.linspace(0, 1, count)[1::2])
        with np.errstate(invalid="ignore"):
            wrong = np.abs(_midpoints(knots) - between) > tolerance(between)
        finer = np.empty((going.size, count))
        finer[:, ::2], finer[:, 1::2] = knots, np.where(wrong & (count >= _MOST_KNOTS), np.nan, between)
        # Beside a gap nothing was predicted, so nothing is known of the accuracy. A finer curve narrows the gap.
        untested = np.isfinite(between) & ~np.isfinite(_midpoints(knots))
        wrong &= ~untested
        done = ~(wrong | (untested & (count < 49))).any(axis=1) | (count >= _MOST_KNOTS)
        curves.update(zip(going[done].tolist(), finer[done], strict=True))
        going, knots = going[~done], finer[~done]
    return [curves[situation] for situation in range(span.start.size)]


@np.errstate(invalid="ignore")
def _midpoints(knots: FloatArray) -> FloatArray:
    """By the cubic through the four nearest knots, as the page interpolates."""
    inner = (9 * (knots[:, 1:-2] + knots[:, 2:-1]) - knots[:, :-3] - knots[:, 3:]) / 16
    edge = floats([5, 15, -5, 1]) / 16
    return np.column_stack([knots[:, :4] @ edge, inner, knots[:, :-5:-1] @ edge])
