"""Several calibrations side by side: other rules or factors, or other values of some assumptions."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Unpack

from calib.api.study import Study, alternative, model_of
from calib.api.table_result import TableResult
from calib.errors import StudyError, listed
from calib.factors.rules import rule_symbols
from calib.findings import Code, Finding
from calib.present import compare as present
from calib.present.row_findings import first_row_findings
from calib.progress import track
from calib.results.acceptance import acceptance_notes
from calib.results.calibration import FixedFactor
from calib.results.comparison import Alternative, Comparison, Sweep, SweepPoint, Variation
from calib.study.model import Model
from calib.study.portfolio import SET, label
from calib.tasks.analyze import analyzed
from calib.tasks.calibrate import calibrated, calibration_problem, summary_of_today
from calib.tasks.steps.options import Options, settings_for, takes_options
from calib.tasks.steps.solving import require_timeless
from calib.tasks.steps.unused_values import unused_values

_MOST_GRID_POINTS = 10_000


@takes_options
def compare(
    study: Study, alternatives: Mapping[str, Mapping[str, Any]] | None = None, **options: Unpack[Options]
) -> TableResult[Comparison]:
    """The study's own rules and factors beside its [alternatives], or beside those given, on one portfolio.

    Each alternative has other `rules`, other `factors`, or both. One with free factors is also calibrated.

    >>> import calib
    >>> result = calib.compare(calib.example("eurocode-6-10ab"), verify="off")
    >>> [row.name for row in result.results]
    ['study', '6.10', 'one factor for each load']
    """
    model = model_of(study)
    others = model.sections.alternatives if alternatives is None else alternatives
    if not others:
        raise model.error(
            "alternatives", "there is nothing to compare. Add [alternatives.NAME] with `rules` or `factors`."
        )
    studies = [("study", study), *((name, alternative(study, name, changes)) for name, changes in others.items())]
    rows = [
        Alternative(name=name, **_variation(each, "compare", options).field_values())
        for name, each in track("Alternatives", studies)
    ]
    by_study = [list(unused_values(model_of(each), "compare")) for _, each in studies]
    unused = [finding for finding in by_study[0] if all(finding in findings for findings in by_study)]
    comparison = Comparison(
        title=study.title,
        parameter=model.design.parameter,
        findings=(*unused, *_each_once([(row.name, row) for row in rows])),
        notes=_distinct_notes(rows),
        complete=all(row.complete for row in rows),
        results=tuple(rows),
    )
    return TableResult("compare", comparison, present.comparison, model.files)


@takes_options
def sweep(
    study: Study,
    name: str | Mapping[str, Iterable[object]],
    values: Iterable[object] | None = None,
    **options: Unpack[Options],
) -> TableResult[Sweep]:
    """Calibrate once for each value of one assumption. ``name`` is as for ``Study.with_values``.

    A mapping from names to their values gives the grid of all combinations, with the last varying fastest.

    >>> import calib
    >>> result = calib.sweep(calib.example("eurocode"), "target.beta", [3.3, 3.8], verify="off")
    >>> [row.factors["gamma_Q"].rounded for row in result.results]
    [1.45, 1.75]
    >>> grid = calib.sweep(calib.example("asce7"), {"R.cov": [0.1, 0.15], "target.beta": [3, 3.5]}, verify="off")
    >>> grid.results[1].assumptions
    {'R.cov': 0.1, 'target.beta': 3.5}
    """
    model, grid = model_of(study), _grid(name, values)
    points = [dict(zip(grid, combination, strict=True)) for combination in product(*grid.values())]
    studies = [(point, study.with_values(point)) for point in points]
    rows = [_sweep_point(point, each, options) for point, each in track("Sweep", studies)]
    content = Sweep(
        varied=", ".join(grid),
        title=study.title,
        parameter=model.design.parameter,
        findings=(*_overruled(model, grid), *_each_once([(label(row.value), row) for row in rows])),
        notes=_distinct_notes(rows),
        complete=all(row.complete for row in rows),
        results=tuple(rows),
    )
    return TableResult("sweep", content, present.sweep, model.files)


def _grid(name: str | Mapping[str, Iterable[object]], values: Iterable[object] | None) -> dict[str, list[object]]:
    if isinstance(name, Mapping) == (values is not None) or not name:
        raise StudyError('sweep: give one name and its values, or a mapping such as {"R.cov": [0.1, 0.2]} alone.')
    grid = {}
    for key, choices in (name if isinstance(name, Mapping) else {name: values}).items():
        if not isinstance(choices, Iterable) or (isinstance(choices, str) and isinstance(name, Mapping)):
            raise StudyError(f"sweep, {key}: {choices!r} is not a list of values. Write it as [{choices!r}].")
        grid[key] = list(choices)
        if not grid[key]:
            raise StudyError(f"sweep, {key}: there are no values. Give one or more.")
    count = math.prod(map(len, grid.values()))
    if len(grid) > 1 and count > _MOST_GRID_POINTS:
        raise StudyError(
            f"sweep: the grid has {count:,} points, and the limit is {_MOST_GRID_POINTS:,}. Use fewer values."
        )
    return grid


def _sweep_point(point: Mapping[str, object], study: Study, options: Options) -> SweepPoint:
    assumptions = {name: _as_number(value) for name, value in point.items()}
    first, *others = assumptions.values()
    variation = _variation(study, "sweep", options)
    findings = (*variation.findings, *unused_values(model_of(study), "sweep"))
    return SweepPoint(
        value=", ".join(map(label, assumptions.values())) if others else first,
        assumptions=assumptions,
        **{**variation.field_values(), "findings": findings},
    )


def _overruled(model: Model, varied: Iterable[str]) -> Iterator[Finding]:
    for name in varied:
        if name in model.definition.values:
            text = f"{SET} {name}: the sweep varies {name}, so this value changes nothing."
            yield Finding(Code.UNUSED_VALUE, f"{SET} {name}", text)


def _as_number(value: Any) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return str(value)


def _variation(study: Study, task: str, options: Options) -> Variation:
    model = model_of(study)
    require_timeless(model, task)
    used = rule_symbols(model).union(*(state.symbols for state in model.limit_states.values()))
    free = tuple(name for name in model.factors if name in used and not model.portfolio.setters(name))
    problem = calibration_problem(model, settings_for(model, options), free)
    result = calibrated(problem) if free else analyzed(model, problem.settings)
    factors = _fixed_factors(model, used)
    if result.calibration is None:
        figures = summary_of_today(problem, result)
    else:
        figures = result.calibration.summary
        factors.update(result.calibration.factors)
    return Variation(
        factors=factors,
        calibration=figures,
        summary=result.summary,
        findings=(*result.findings, *first_row_findings(result)),
        notes=tuple(acceptance_notes(model, result.accepted)),
        complete=result.complete,
    )


def _fixed_factors(model: Model, used: frozenset[str]) -> dict[str, FixedFactor]:
    """Those in use that have one value in all situations."""
    inputs = {name: model.inputs[name] for name in model.sections.factors if name in used and name in model.inputs}
    values = {name: float(value) for name, value in inputs.items() if not value.ndim}
    return {name: FixedFactor(before=value, recommended=value) for name, value in values.items()}


def _each_once(variations: Sequence[tuple[object, Variation]]) -> tuple[Finding, ...]:
    """Each distinct warning, after the labels of the variations that have it, unless all do."""
    labels: dict[Finding, list[str]] = {}
    for name, variation in variations:
        for finding in variation.findings:
            labels.setdefault(finding, []).append(str(name))
    merged = []
    for finding, names in labels.items():
        if len(names) == len(variations):
            merged.append(finding)
        elif finding.code != Code.UNUSED_VARIABLE:  # The rules of another variation use it.
            merged.append(replace(finding, text=f"{listed(names)}: {finding.text}"))
    return tuple(merged)


def _distinct_notes(variations: Iterable[Variation]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for variation in variations for note in variation.notes))
