"""Charts of one row: α², resistance and load, probability paper, and the limit state in standard normal space."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.formulas.capacity_demand import capacity_and_demand
from calib.present.contours import contour
from calib.present.records import Data
from calib.present.rows import describe
from calib.probability.distribution import Distribution
from calib.reliability.problem import Problem
from calib.results.assemble import Solved
from calib.results.outcome import Outcome
from calib.study.model import Model
from reports import Chart, Guide, Series

_MOST_BARS, _MOST_PAPERS = 15, 4
_SCORE = "Φ⁻¹(F)"


def point_charts(outcome: Outcome, row: int, *, every: bool = True) -> Iterator[Chart]:
    """Without ``every``, α² and the densities alone."""
    situation, number = divmod(row, len(outcome.solved))
    solved, record = outcome.solved[number], outcome.rows.record(row)
    solved = replace(solved, batch=solved.batch.take(np.array([situation])))
    u = solved.answer.search.points.u[:, situation]
    alphas = {name: alpha for name in solved.case.random_variables if (alpha := record["variables"][name]["alpha"])}
    charts = list(_sampled(record))
    if alphas:
        problem = solved.case.problem(solved.batch)
        charts = [
            _importance(alphas),
            *_densities(solved, problem, u, outcome.settings.seed),
            *(_papers(outcome.model, problem, record, alphas) if every else ()),
            *(_plane(problem, u, record) if every and problem.dimension == 2 and not problem.g.is_expensive else ()),
            *charts,
        ]
    where = f" ({describe(outcome, row)})" if outcome.rows.size > 1 else ""
    return (replace(chart, title=chart.title + where) for chart in charts)


def axis_label(model: Model, name: str) -> str:
    unit = model.variables[name].text("unit")
    return f"{name} ({unit})" if unit else name


def _importance(alphas: dict[str, float]) -> Chart:
    names = sorted(alphas, key=lambda name: -abs(alphas[name]))[:_MOST_BARS]
    series = []
    for colour, (label, sign) in enumerate((("resistance, α > 0", 1), ("load, α < 0", -1))):
        if places := [place for place, name in enumerate(names) if sign * alphas[name] > 0]:
            series.append(Series(label, [100 * alphas[names[place]] ** 2 for place in places], places, "bars", colour))
    note = f"The {len(names)} largest of {len(alphas)}." * (len(names) < len(alphas))
    return Chart("alpha", "Each variable's share α² of the uncertainty", "α² (%)", "", series, (), note, names)


@np.errstate(all="ignore")
def _densities(solved: Solved, problem: Problem, u: FloatArray, seed: int) -> Iterator[Chart]:
    """Of the terms that g adds, and of those that it subtracts."""
    model, node = solved.batch.model, solved.case.limit_state.node
    if node is None or model.graph.zero in (sides := capacity_and_demand(model.graph, node)):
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
        if values.size > 1000 and np.ptp(np.quantile(values, [0.25, 0.75])) > 0:
            x, density = _smoothed(values)
            curves.append(Series(name, x.tolist(), density.tolist(), "area", colour))
            height = float(np.interp(value, x, density, left=0, right=0))
            marks.append(Series(f"characteristic {name} {value:.4g}", [value], [height], "points", colour))
        else:
            marks.append(Series(f"characteristic {name} {value:.4g}", [value], [0.0], "points", colour))
    if curves and np.isfinite(design):
        units = {model.variables[name].text("unit") for name in problem.names}
        note = (
            "Resistance is what g adds, and load what it subtracts; their densities are sampled. A characteristic "
            "value has each variable at its nominal value."
        )
        plain = len(units) == 1 and all(
            model.graph.nodes[each].operation in ("+", "-", "symbol") for each in model.graph.needed([node])
        )
        x_label = (units.pop() if plain else None) or "in the units of g"
        guides = [Guide(f"design value {design:.4g}", "x", design)]
        yield Chart("densities", "Resistance and load", x_label, "density", [*curves, *marks], guides, note)


def _smoothed(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    first, last, lower, upper = np.quantile(values, [2e-5, 1 - 2e-5, 0.25, 0.75])
    reach = (max(first, lower - 7 * (upper - lower)), min(last, upper + 7 * (upper - lower)))
    counts, edges = np.histogram(values, 160, reach)
    kernel = np.exp(-0.5 * (np.arange(-6, 7) / 1.6) ** 2)
    smooth = np.convolve(counts, kernel, "same") / np.convolve(np.ones(counts.size), kernel, "same")
    return (edges[1:] + edges[:-1]) / 2, smooth / (values.size * (edges[1] - edges[0]))


def _papers(model: Model, problem: Problem, record: Data, alphas: dict[str, float]) -> Iterator[Chart]:
    """For the variables that matter most and are not normal: a normal one is its own tangent."""
    marginals = dict(zip(problem.names, problem.joint.marginals, strict=True))
    names = [name for name in sorted(alphas, key=lambda name: -abs(alphas[name])) if alphas[name] ** 2 > 0.05]
    for name in [name for name in names if _is_curved(marginals[name])][:_MOST_PAPERS]:
        marginal, value = marginals[name], record["variables"][name]["design_value"]
        score = float(broadcast(marginal.to_normal(floats(value)), 1)[0])
        if not np.isfinite(score):
            continue
        z = np.linspace(min(-3, score - 1), max(3, score + 1), 81)
        x, ends = marginal.from_normal(z), z[[0, -1]]
        with np.errstate(all="ignore"):
            std = float(broadcast(marginal.with_slope(floats(score))[1], 1)[0])
        steps = [step["variables"][name] for step in record.get("trace") or ()][:-1][:5]
        series = [
            Series(name, x.tolist(), z.tolist(), "line", 0),
            *(
                Series(
                    "earlier steps" * (not place), (each["mean"] + each["std"] * ends).tolist(), ends.tolist(), "dashed"
                )
                for place, each in enumerate(steps)
                if None not in (each["mean"], each["std"])
            ),
            Series("tangent", (value + std * (ends - score)).tolist(), ends.tolist(), "dashed", 1),
            Series("design point", [value], [score], "points", 1),
        ]
        note = (
            f"The Rackwitz–Fiessler tangent is the equivalent normal: μ′ = {value - std * score:.4g}, σ′ = {std:.4g}."
        )
        title = f"{name} on normal probability paper"
        yield Chart(f"paper_{name}", title, axis_label(model, name), _SCORE, series, note=note)


def _is_curved(marginal: Distribution) -> bool:
    steps = np.diff(marginal.from_normal(np.linspace(-2, 2, 5)))
    return bool(np.isfinite(steps).all() and np.ptp(steps) > 1e-6 * steps.max())


def _plane(problem: Problem, u: FloatArray, record: Data) -> Iterator[Chart]:
    distance = float(np.hypot(*u))
    reach = max(1.35 * distance, 3)
    axis, angles = np.linspace(-reach, reach, 121), np.linspace(0, 2 * np.pi, 91)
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
    linked = " The variables are correlated, so the second axis is that of the second given the first."
    note = "The design point is the point of g = 0 nearest the origin." + linked * bool(problem.joint.linked)
    first, second = (f"u of {name}" for name in problem.names)
    title, span = "The limit state in standard normal space", (-reach, reach)
    yield Chart("limit_state", title, first, second, series, note=note, x_range=span, y_range=span, square=True)


def _sampled(record: Data) -> Iterator[Chart]:
    if not (paper := record.get("probability_paper")) or not paper["g"]:
        return
    series = [Series("samples", floats(paper["g"]).tolist(), floats(paper["z"]).tolist(), "points", 0)]
    if record["beta"] is not None:
        series.append(Series(f"−β = {-record['beta']:.2f}".replace("-", "−"), [0.0], [-record["beta"]], "points", 1))
    note = "The lowest samples, and some fractiles of the rest. They cross g = 0 at −β."
    title = "Monte Carlo samples of g on normal probability paper"
    yield Chart("monte_carlo", title, "g", _SCORE, series, [Guide("g = 0", "x", 0.0)], note)
