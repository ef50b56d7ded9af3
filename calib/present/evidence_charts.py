"""Charts of an assessment: variables before and after the evidence, and β over time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, floats
from calib.present.inspection_plan import saw_tooth
from calib.present.point_charts import axis_label
from calib.present.required_years import survival_note, years_left
from calib.present.selection import in_brackets
from calib.probability.distribution import Distribution
from calib.probability.families import log_phi
from calib.results.row import Row, Statistics, UpdatedVariable
from calib.results.task_result import TaskResult
from calib.study.batch import Batch
from reports import Chart, Guide, Series

_MOST_VARIABLES = 6
_VISIBLE_SHIFT = 0.02
_PRIOR_SCORE, _PREDICTIVE_SCORE = 3.3, 2.6
"""How far out a density is drawn. The tails that few tests leave would squeeze all else out of the chart."""


def opening_charts(result: TaskResult) -> Iterator[Chart]:
    """β over time of the governing row, which belongs to the conclusion."""
    number = result.summary.governing_row
    if number is not None and (row := result.rows[number]).timeline:
        yield _over_time(result, number, row)


def evidence_charts(result: TaskResult, number: int, row: Row) -> Iterator[Chart]:
    where = in_brackets(result, number)
    if row.timeline and number != result.summary.governing_row:
        yield _over_time(result, number, row)
    yield from saw_tooth(row, where)
    solved, situation = result.origin_of(number)
    tested = solved.batch.take(np.array([situation]))
    as_typed = Batch(result.model, tested.situations, tested.inputs)
    most_moved = sorted((row.updated or {}).items(), key=lambda item: -_shift(item[1]))[:_MOST_VARIABLES]
    for name, variable in most_moved:
        if variable.data or variable.posterior_density or _shift(variable) > _VISIBLE_SHIFT:
            series = list(_updated(variable, as_typed.variable(name).distribution, tested.variable(name).distribution))
            note = "The bar runs from the 5 % fractile through the median to the 95 % fractile, given all the evidence."
            title = f"{name} before and after the evidence{where}"
            yield Chart(f"updated_{name}", title, axis_label(result.model, name), "density", series, note=note)


def _fractiles(statistics: Statistics) -> FloatArray:
    return floats([statistics.q05, statistics.median, statistics.q95])


@np.errstate(all="ignore")
def _shift(variable: UpdatedVariable) -> float:
    """How far the evidence moved the fractiles, as a share of their span."""
    before, after = _fractiles(variable.prior), _fractiles(variable.posterior)
    return float(np.nan_to_num(np.abs(after - before).max() / np.ptp(before)))


@np.errstate(all="ignore")
def _density(distribution: Distribution, farthest_score: float) -> tuple[FloatArray, FloatArray]:
    u = np.linspace(-farthest_score, farthest_score, 121)
    x, slope = distribution.with_slope(u)
    density = np.exp(log_phi(u)) / slope
    return x, np.where(np.isfinite(density), density, np.nan)


def _updated(variable: UpdatedVariable, prior: Distribution, predictive: Distribution) -> Iterator[Series]:
    x, density = _density(prior, _PRIOR_SCORE)
    curves = [Series("prior", x.tolist(), density.tolist(), "dashed", 1)]
    if variable.data:
        x, density = _density(predictive, _PREDICTIVE_SCORE)
        curves.append(Series("after the test results", x.tolist(), density.tolist(), "area", 0))
    if sampled := variable.posterior_density:
        if variable.data:
            curves[-1] = replace(curves[-1], style="line", colour=4)
        curves.append(Series("after all the evidence", sampled.x, sampled.density, "area", 0))
    yield from (curve for curve in curves if np.isfinite(curve.y).any())
    top = max(float(np.nan_to_num(curve.y).max()) for curve in curves) or 1.0
    yield Series("posterior", _fractiles(variable.posterior).tolist(), [1.1 * top] * 3, "marked", 2)
    if variable.data:
        yield Series("test results", list(variable.data.results), [0.0] * variable.data.n, "points", 3)


def _over_time(result: TaskResult, number: int, row: Row) -> Chart:
    years, period = row.timeline or (), row.target.period if row.target else None
    lines = {"annual": [year.beta_annual for year in years]}
    if result.model.evidence:
        lines["annual, without evidence"] = [year.beta_annual_prior for year in years]
    if period and period > 1:
        lines[f"over the next {period:g} years"] = [year.beta_period for year in years]
    lines["cumulative"] = [year.beta_cumulative for year in years]
    x = [float(year.year) for year in years]
    series = [
        Series(label, x, floats(betas).tolist(), "marked", colour)
        for colour, (label, betas) in enumerate(lines.items())
    ]
    guides = []
    if row.target:
        guides.append(Guide(f"target {row.target.beta:.3g}{_period_suffix(period)}", "y", row.target.beta))
    life = years_left(result, number, row)
    if life is not None and life < len(years):
        guides.append(Guide(f"remaining life {life}", "x", life))
    if row.required_years is not None and row.required_years < len(years):
        guides.append(Guide(f"required {row.required_years}", "x", row.required_years))
    note = f"{survival_note(result)} A line has a gap where failure is too rare to measure."
    return Chart("time", f"β over time{in_brackets(result, number)}", "years from now", "β", series, guides, note)


def _period_suffix(period: float | None) -> str:
    if not period:
        return ""
    return ", annual" if period == 1 else f", {period:g} years"
