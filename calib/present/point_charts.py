"""Charts of one row: α², resistance and load, probability paper, and the limit state in standard normal space."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.formulas.balance import balance
from calib.formulas.capacity_demand import capacity_and_demand
from calib.present.contours import contour
from calib.present.selection import in_brackets
from calib.probability.distribution import Distribution
from calib.reliability.problem import Problem
from calib.results.row import Row
from calib.results.solved_case import SolvedCase
from calib.results.task_result import TaskResult
from calib.study.model import Model
from calib.study.roles import stated_roles
from reports import Chart, Guide, Series

_MOST_BARS, _MOST_PAPERS = 15, 4
_NOTABLE_ALPHA_SQUARED = 0.05
_MOST_EARLIER_STEPS = 5
_FEWEST_FOR_DENSITY = 1000
_SCORE = "Φ⁻¹(F)"


def point_charts(result: TaskResult, number: int, row: Row, *, every: bool = True) -> Iterator[Chart]:
    """Without ``every``, α² and the densities alone."""
    solved, situation = result.origin_of(number)
    solved = replace(solved, batch=solved.batch.take(np.array([situation])))
    u = solved.answer.search.points.u[:, situation]
    alphas = {name: alpha for name in solved.case.random_variables if (alpha := row.variables[name].alpha)}
    charts = []
    if alphas:
        problem = solved.case.problem(solved.batch)
        charts += [_importance(alphas), *_densities(solved, problem, u, result.settings.seed)]
        if every:
            charts += _papers(result.model, problem, row, alphas)
        if every and problem.dimension == 2 and not problem.g.is_expensive:
            charts.append(_plane(problem, u))
    charts += _sampled(row)
    return (replace(chart, title=chart.title + in_brackets(result, number)) for chart in charts)


def axis_label(model: Model, name: str) -> str:
    unit = model.variables[name].text("unit")
    return f"{name} ({unit})" if unit else name


def _importance(alphas: dict[str, float]) -> Chart:
    names = sorted(alphas, key=lambda name: -abs(alphas[name]))[:_MOST_BARS]
    series = []
    for colour, (label, sign) in enumerate((("resistance, α > 0", 1), ("load, α < 0", -1))):
        if places := [place for place, name in enumerate(names) if sign * alphas[name] > 0]:
            series.append(Series(label, [100 * alphas[names[place]] ** 2 for place in places], places, "bars", colour))
    note = f"The {len(names)} largest of {len(alphas)}." if len(names) < len(alphas) else ""
    return Chart("alpha", "Each variable's share α² of the uncertainty", "α² (%)", "", series, (), note, names)


@np.errstate(all="ignore")
def _densities(solved: SolvedCase, problem: Problem, u: FloatArray, seed: int) -> Iterator[Chart]:
    """Of the capacity and of the demand."""
    model, node = solved.batch.model, solved.case.limit_state.node
    if node is None:
        return
    sides = capacity_and_demand(model.graph, node, stated_roles(model.sections, model.variables), model.parameter)
    if model.graph.zero in sides:
        return
    program = model.compiler.program(*sides)
    count = int(np.clip(4_000_000 // problem.dimension, 10_000, 400_000))
    scores = np.random.default_rng(seed).standard_normal((problem.dimension, count))
    samples = program(problem.values(scores))
    nominals = solved.batch.run(program)
    design = float(broadcast(program(problem.values(u[:, None]))[0], 1)[0])
    curves, marks = [], []
    for colour, (name, values, nominal) in enumerate(zip(("resistance", "load"), samples, nominals, strict=True)):
        value, values = float(broadcast(nominal, 1)[0]), values[np.isfinite(values)]
        if values.size > _FEWEST_FOR_DENSITY and np.ptp(np.quantile(values, [0.25, 0.75])) > 0:
            x, density = _smoothed(values)
            curves.append(Series(name, x.tolist(), density.tolist(), "area", colour))
            height = float(np.interp(value, x, density, left=0, right=0))
            marks.append(Series(f"characteristic {name} {value:.4g}", [value], [height], "points", colour))
        else:
            marks.append(Series(f"characteristic {name} {value:.4g}", [value], [0.0], "points", colour))
    if curves and np.isfinite(design):
        units = {model.variables[name].text("unit") for name in problem.names}
        note = (
            "Resistance and load are the two sides of g = 0, with ratios and logarithms undone; their densities are "
            "sampled. A characteristic value has each variable at its nominal value."
        )
        terms = balance(model.graph, node, model.variables).terms
        plain = len(units) == 1 and all(model.graph.nodes[term.node].operation == "symbol" for term in terms)
        x_label = (units.pop() if plain else None) or "in the units of the load effect"
        guides = [Guide(f"design value {design:.4g}", "x", design)]
        yield Chart("densities", "Resistance and load", x_label, "density", [*curves, *marks], guides, note)


def _smoothed(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    first, last, lower, upper = np.quantile(values, [2e-5, 1 - 2e-5, 0.25, 0.75])
    limits = (max(first, lower - 7 * (upper - lower)), min(last, upper + 7 * (upper - lower)))
    counts, edges = np.histogram(values, 160, limits)
    kernel = np.exp(-0.5 * (np.arange(-6, 7) / 1.6) ** 2)
    smooth = np.convolve(counts, kernel, "same") / np.convolve(np.ones(counts.size), kernel, "same")
    return (edges[1:] + edges[:-1]) / 2, smooth / (values.size * (edges[1] - edges[0]))


def _papers(model: Model, problem: Problem, row: Row, alphas: dict[str, float]) -> Iterator[Chart]:
    """For the variables that matter most and are not normal: a normal one is its own tangent."""
    marginals = dict(zip(problem.names, problem.joint.marginals, strict=True))
    by_importance = sorted(alphas, key=lambda name: -abs(alphas[name]))
    names = [
        name for name in by_importance if alphas[name] ** 2 > _NOTABLE_ALPHA_SQUARED and _is_curved(marginals[name])
    ]
    for name in names[:_MOST_PAPERS]:
        marginal, value = marginals[name], floats(row.variables[name].design_value).item()
        score = marginal.to_normal(floats(value)).item()
        if not np.isfinite(score):
            continue
        z = np.linspace(min(-3, score - 1), max(3, score + 1), 81)
        ends = z[[0, -1]]
        with np.errstate(all="ignore"):
            std = marginal.with_slope(floats(score))[1].item()
        series = [
            Series(name, marginal.from_normal(z).tolist(), z.tolist(), "line", 0),
            *_earlier_tangents(row, name, ends),
            Series("tangent", (value + std * (ends - score)).tolist(), ends.tolist(), "dashed", 1),
            Series("design point", [value], [score], "points", 1),
        ]
        note = (
            f"The Rackwitz–Fiessler tangent is the equivalent normal: μ′ = {value - std * score:.4g}, σ′ = {std:.4g}."
        )
        title = f"{name} on normal probability paper"
        yield Chart(f"paper_{name}", title, axis_label(model, name), _SCORE, series, note=note)


def _earlier_tangents(row: Row, name: str, ends: FloatArray) -> Iterator[Series]:
    steps = (row.trace or ())[:-1][:_MOST_EARLIER_STEPS]
    for place, normal in enumerate(step.variables[name] for step in steps):
        if normal.mean is not None and normal.std is not None:
            x = normal.mean + normal.std * ends
            yield Series("" if place else "earlier steps", x.tolist(), ends.tolist(), "dashed")


def _is_curved(marginal: Distribution) -> bool:
    steps = np.diff(marginal.from_normal(np.linspace(-2, 2, 5)))
    return bool(np.isfinite(steps).all() and np.ptp(steps) > 1e-6 * steps.max())


def _plane(problem: Problem, u: FloatArray) -> Chart:
    distance = float(np.hypot(*u))
    half_width = max(1.35 * distance, 3)
    axis, angles = np.linspace(-half_width, half_width, 121), np.linspace(0, 2 * np.pi, 91)
    with np.errstate(all="ignore"):
        g = (
            problem.with_sample_axis()
            .value(np.reshape(np.meshgrid(axis, axis), (2, 1, -1)))
            .reshape(axis.size, axis.size)
        )
    circle = distance * np.cos(angles), distance * np.sin(angles)
    series = [
        Series("g = 0", *contour(axis, axis, g, 0.0), "line", 0),
        Series(f"distance {distance:.2f}", circle[0].tolist(), circle[1].tolist(), "dashed"),
        Series("", [0.0, float(u[0])], [0.0, float(u[1])], "line", 1),
        Series("design point", [float(u[0])], [float(u[1])], "points", 1),
    ]
    note = "The design point is the point of g = 0 nearest the origin."
    if problem.joint.correlated:
        note += " The variables are correlated, so the second axis is that of the second given the first."
    first, second = (f"u of {name}" for name in problem.names)
    title, span = "The limit state in standard normal space", (-half_width, half_width)
    return Chart("limit_state", title, first, second, series, note=note, x_range=span, y_range=span, square=True)


def _sampled(row: Row) -> Iterator[Chart]:
    paper = row.probability_paper
    if paper is None or not paper.g:
        return
    series = [Series("samples", floats(paper.g).tolist(), floats(paper.z).tolist(), "points", 0)]
    if row.beta is not None:
        series.append(Series(f"−β = {-row.beta:.2f}".replace("-", "−"), [0.0], [-row.beta], "points", 1))
    note = "The lowest samples, and some fractiles of the rest. They cross g = 0 at −β."
    title = "Monte Carlo samples of g on normal probability paper"
    yield Chart("monte_carlo", title, "g", _SCORE, series, [Guide("g = 0", "x", 0.0)], note)
