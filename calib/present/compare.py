"""The documents of `calib compare` and `calib sweep`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from calib.arrays import floats
from calib.errors import listed
from calib.formulas.parse import parse
from calib.present.calibration import MOST_CASES, change_columns, change_note, figure_columns, mean_size_column
from calib.present.records import filled, warning_texts
from calib.results.calibration import CalibratedFactor, Stage, StageFigures
from calib.results.comparison import Comparison, Sweep, SweepPoint, Variation
from calib.results.record import plain
from calib.results.size_change import LARGEST_CHANGE
from calib.study.portfolio import label
from reports import Chart, Column, Document, Full, Guide, Section, Series, Table, Text

_MOST_FACTORS_BESIDE_FIGURES = 3
_MOST_CURVES = 8
"""More cannot be told apart by their colours."""


@dataclass(frozen=True)
class _Line:
    """One variation at one stage."""

    name: str
    variation: Variation
    stage: Stage

    @property
    def figures(self) -> StageFigures:
        return self.variation.calibration.stages()[self.stage]

    def factor(self, name: str) -> float | None:
        factor = self.variation.factors.get(name)
        return None if factor is None else factor.at(self.stage)


def comparison(content: Comparison) -> Document:
    rows = content.results
    today = [_Line(row.name, row, "before") for row in rows]
    recommended = [_Line(row.name, row, row.calibration.last_stage) for row in rows]
    names = [Column("", [row.name for row in rows])]
    tables = partial(_tables, names, content.parameter, base=rows[0].calibration.before)
    sections = [
        Section("", [Full(partial(_best, content, recommended)), *warning_texts(content.findings)]),
        Section("With today's factors", tables(today)),
    ]
    if _any_calibrated(recommended):
        sections.append(Section("With the recommended factors", tables(recommended)))
    sections += [
        Section("Mean β by case, with the recommended factors", list(_by_case(recommended))),
        Section("Figures", [Full(lambda: [_range_chart(recommended)])]),
        Section("Rules", [Text(f"{row.name}: {'; '.join(row.calibration.rules)}", "note") for row in rows]),
        Section("Basis", [Text(note, "note") for note in content.notes]),
    ]
    return Document(f"Comparison: {content.title}".rstrip(": "), sections, _symbols(content))


def sweep(content: Sweep) -> Document:
    rows = content.results
    optimum = [_Line(label(row.value), row, "optimum" if row.calibration.optimum else "before") for row in rows]
    names = [Column(name, [label(row.assumptions[name]) for row in rows]) for name in rows[0].assumptions]
    sections = [
        Section("", [Full(partial(_range_of_optima, content)), *warning_texts(content.findings)]),
        Section("Optimum", _tables(names, content.parameter, optimum)),
    ]
    if any(row.calibration.rounded for row in rows):
        rounded = [_Line(label(row.value), row, row.calibration.last_stage) for row in rows]
        sections.append(Section("Rounded", _tables(names, content.parameter, rounded)))
    sections.append(Section("Figures", [Full(partial(_sweep_charts, content, optimum))]))
    sections.append(Section("Basis", [Text(note, "note") for note in content.notes]))
    return Document(f"Sweep of {content.varied}: {content.title}".rstrip(": "), sections, _symbols(content))


def _any_calibrated(lines: Sequence[_Line]) -> bool:
    return any(line.stage != "before" for line in lines)


def _symbols(content: Comparison | Sweep) -> frozenset[str]:
    rows = content.results
    in_rules = (name for row in rows for rule in row.calibration.rules for name in parse(rule).names)
    factors = (name for row in rows for name in row.factors)
    return frozenset({content.parameter, *in_rules, *rows[0].calibration.by_case, *factors})


def _best(content: Comparison, lines: Sequence[_Line]) -> Iterator[Text]:
    penalties = {line.name: line.figures.penalty for line in lines if line.figures.penalty is not None}
    one_target = len({row.calibration.target_beta for row in content.results}) == 1
    if content.complete and one_target and all(line.name in penalties for line in lines):
        best = min(penalties, key=lambda name: penalties[name])
        yield Text(f"The least penalty, {penalties[best]:.4g}, is that of “{best}”.", "headline")


def _optima(content: Sweep) -> dict[str, list[float | None]]:
    """For each factor that was calibrated, its optimum at each value."""
    by_row = [
        {name: factor.optimum for name, factor in row.factors.items() if isinstance(factor, CalibratedFactor)}
        for row in content.results
    ]
    names = dict.fromkeys(name for optima in by_row for name, optimum in optima.items() if optimum)
    return {name: [optima.get(name) for optima in by_row] for name in names}


def _range_of_optima(content: Sweep) -> Iterator[Text]:
    found = {name: [value for value in values if value is not None] for name, values in _optima(content).items()}
    if spans := [f"{name} between {min(values):.3f} and {max(values):.3f}" for name, values in found.items()]:
        yield Text(f"Over these values of {content.varied}, the optimum has {listed(spans, most=20)}.", "headline")


def _range_chart(lines: Sequence[_Line]) -> Chart:
    figures, places = [line.figures for line in lines], list(range(len(lines)))
    series = [
        Series("mean β", floats([each.beta_mean for each in figures]).tolist(), places, "points", 0),
        Series("lowest β", floats([each.beta_min for each in figures]).tolist(), places, "points", 2),
        Series("highest β", floats([each.beta_max for each in figures]).tolist(), places, "points", 3),
    ]
    target, *others = {line.variation.calibration.target_beta for line in lines}
    guides = [] if target is None or others else [Guide(f"target {target:.3g}", "x", target)]
    title = "β with the recommended factors" if _any_calibrated(lines) else "β with today's factors"
    return Chart("range", title, "β", "", series, guides, categories=[line.name for line in lines])


def _sweep_charts(content: Sweep, lines: Sequence[_Line]) -> Iterator[Chart]:
    if len(content.results[0].assumptions) > 1:
        yield from _grid_charts(content)
    elif _optima(content):
        yield _optimum_chart(content, [line.name for line in lines])
    yield replace(_range_chart(lines), title="β at the optimum", y_label=content.varied)


def _optimum_chart(content: Sweep, names: list[str]) -> Chart:
    title = f"The optimum against {content.varied}"
    optima = list(enumerate((name, floats(values)) for name, values in _optima(content).items()))
    if all(isinstance(row.value, float) for row in content.results):
        x = floats([row.value for row in content.results])
        order = x.argsort(kind="stable")
        series = [Series(name, x[order].tolist(), y[order].tolist(), "marked", colour) for colour, (name, y) in optima]
        return Chart("factors", title, content.varied, "factor", series, categories=[])
    places = list(range(len(names)))
    series = [Series(name, values.tolist(), places, "points", colour) for colour, (name, values) in optima]
    return Chart("factors", title, "factor", content.varied, series, categories=names)


def _grid_charts(content: Sweep) -> Iterator[Chart]:
    """Each factor against the numeric assumption with the most values, with a curve for each choice of the others."""
    rows = content.results
    values = {name: {row.assumptions[name] for row in rows} for name in rows[0].assumptions}
    numeric = [name for name in values if all(isinstance(value, float) for value in values[name])]
    along = max(numeric, key=lambda name: len(values[name]), default=None)
    curves: dict[str, list[int]] = {}
    for place, row in enumerate(rows):
        curves.setdefault(_other_assumptions(row, along), []).append(place)
    if along is None or len(curves) > _MOST_CURVES:
        if _optima(content):
            yield _optimum_chart(content, [label(row.value) for row in rows])
        return
    x = floats([row.assumptions[along] for row in rows])
    for factor, optima in _optima(content).items():
        series = []
        for colour, (name, places) in enumerate(curves.items()):
            ordered = sorted(places, key=lambda place: x[place])
            series.append(Series(name, x[ordered].tolist(), floats(optima)[ordered].tolist(), "marked", colour))
        yield Chart(f"factors-{factor}", f"The optimum of {factor} against {along}", along, factor, series)


def _other_assumptions(row: SweepPoint, along: str | None) -> str:
    return ", ".join(f"{name} = {label(value)}" for name, value in row.assumptions.items() if name != along)


def _tables(
    first: Sequence[Column], parameter: str, lines: Sequence[_Line], base: StageFigures | None = None
) -> list[Table]:
    """Sizes are compared with ``base``, or else with each line's own under today's factors."""
    names = dict.fromkeys(name for line in lines for name in line.variation.factors)
    factors = [Column(name, [line.factor(name) for line in lines], ".3f") for name in names]
    figures = [line.figures for line in lines]
    if base is None or base.design_parameter_mean is None:
        change, note = change_columns(parameter, figures), change_note(parameter, figures)
    else:
        change, note = [_change_of_mean(parameter, figures, base)], ""
    stopped = (not line.variation.complete and line.stage == "before" for line in lines)
    remark = Column("remark", ["incomplete, with today's factors" if each else "" for each in stopped])
    results = [*figure_columns(figures, ".3f"), *change, remark]
    if len(factors) <= _MOST_FACTORS_BESIDE_FIGURES:
        return [Table(filled([*first, *factors, *results]), note=note)]
    return [Table(filled([*first, *factors])), Table(filled([*first, *results]), note=note)]


def _change_of_mean(parameter: str, figures: Sequence[StageFigures], base: StageFigures) -> Column:
    """The means themselves, where that of the base may be near 0."""
    today = base.design_parameter_mean
    if today and not base.design_parameter_near_zero:
        changes = (floats([each.design_parameter_mean for each in figures]) - today) / abs(today)
        if not (abs(changes) > LARGEST_CHANGE).any():
            return Column(f"change in mean {parameter}", plain(changes), "+.1%")
    return mean_size_column(parameter, figures)


def _by_case(lines: Sequence[_Line]) -> Iterator[Table]:
    for axis, cases in lines[0].variation.calibration.by_case.items():
        if len(cases) <= MOST_CASES:
            columns = [Column(axis, [label(case.case) for case in cases])]
            for line in lines:
                own = line.variation.calibration.by_case[axis]
                columns.append(Column(line.name, [case.stages()[line.stage].beta_mean for case in own], ".3f"))
            yield Table(columns)
