"""The full report of a study: what the terminal shows, with figures, sliders, inputs and more rows."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from calib.arrays import FloatArray
from calib.factors.beta_curves import BetaCurves, NoCurves
from calib.factors.factor_response import FactorResponse, PenaltyGrid
from calib.present import calibration, portfolio_charts, study
from calib.present.design_points import design_point_applies
from calib.present.evidence_charts import evidence_charts, opening_charts
from calib.present.formulas import formula_blocks
from calib.present.groupings import Grouping, by_number, groupings
from calib.present.inputs import input_blocks
from calib.present.penalty import penalty_charts
from calib.present.point_charts import point_charts
from calib.present.row_findings import row_warnings
from calib.present.rows import result_tables
from calib.present.selection import FEW, IN_ORDER, Shown, chosen_rows, detailed_rows, without_repeats
from calib.present.what_if import what_if
from calib.reliability.methods import find_method
from calib.results.solved_case import counted_betas, counted_targets
from calib.results.task_result import TaskResult
from reports import Block, Chart, Document, Section, Text

MOST_ROWS = 2000
"""The page lists so many rows, the least reliable first. The workbook has all."""
_OPENING_WARNINGS, _MOST_WARNINGS = 5, 200
_FEWEST_FOR_HISTOGRAM = 8


def full_document(
    result: TaskResult, penalties: Sequence[PenaltyGrid] = (), curves: BetaCurves | NoCurves | None = None
) -> Document:
    """A calibration has figures of its ``penalties``, and sliders if ``curves`` are given."""
    shown = chosen_rows(result, MOST_ROWS, in_order=IN_ORDER)
    warnings = row_warnings(result, shown, most=_MOST_WARNINGS)
    opening, later = warnings, []
    if len(warnings) > _OPENING_WARNINGS:
        more = Text("These are the first warnings on single rows; more follow the results.", "warning")
        opening, later = [*warnings[:_OPENING_WARNINGS], more], warnings

    response = result.calibration.response if result.calibration else None
    beta = counted_betas(result.cases)
    stages = {"today": response.before.beta, "recommended": beta} if response else {"": beta}
    views = [] if result.task == "design" else groupings(result.model, next(iter(stages.values())))
    charts = list(_portfolio_charts(result, response, stages, views))
    if response:
        charts += penalty_charts(response, penalties)

    tables = result_tables(result, shown, more="the workbook and the CSV file have every row")
    figures = "Figures" if len(result.rows) <= FEW else "Figures of the governing case"
    targets = list(study.target_notes(result.model)) or ["None is given, so there is no verdict."]
    sections = [
        Section("", [*study.conclusion(result), *opening, *opening_charts(result)]),
        Section("What if the factors were different?", _sliders(response, curves, views)),
        Section("Reliability over the portfolio", charts),
        *calibration.sections(result),
        Section("Results", [*tables, *later]),
        *study.detail_sections(result, shown, full=True),
        Section(figures, list(_row_charts(result, shown))),
        Section("Inputs as understood", list(input_blocks(result))),
        Section("Limit states and rules", list(formula_blocks(result.model))),
        Section("Method and checks", [Text(note) for note in (*_method_notes(result), *result.notes)]),
        Section("Target", [Text(note) for note in targets]),
    ]
    return Document(study.title(result), sections, study.symbols(result.model))


def _sliders(
    response: FactorResponse | None, curves: BetaCurves | NoCurves | None, views: Sequence[Grouping]
) -> list[Block]:
    if curves is None:
        return []
    if response is None:
        return [Text("There are no sliders, because nothing was calibrated.", "note")]
    return list(
        what_if(response, curves, views or [by_number(response.before.beta, response.before.batch.model.counted)])
    )


def _portfolio_charts(
    result: TaskResult, response: FactorResponse | None, stages: Mapping[str, FloatArray], views: Sequence[Grouping]
) -> Iterator[Chart]:
    if result.task == "design" or len(result.rows) == 1:
        return
    weights = result.model.portfolio.weights
    targets = response.objective.target if response else counted_targets(result.cases)
    for grouping in views:
        yield from portfolio_charts.group_charts(stages, weights, targets, grouping)
    if not views:
        yield from portfolio_charts.row_chart(result)
    if targets.size >= _FEWEST_FOR_HISTOGRAM:
        yield from portfolio_charts.histogram(stages, weights, targets)


def _row_charts(result: TaskResult, shown: Shown) -> Iterator[Chart]:
    detailed = detailed_rows(result, shown)
    distinct = without_repeats(result, detailed)
    for number, row in detailed.items():
        if result.task == "assess" and number in distinct:
            yield from evidence_charts(result, number, row)
        if design_point_applies(result):
            governs = len(detailed) == 1 or number == result.summary.governing_row
            yield from point_charts(result, number, row, every=governs and result.task != "calibrate")


def _method_notes(result: TaskResult) -> Iterator[str]:
    used = dict.fromkeys(name for case in result.rows.cases for name in case.method.in_use())
    if descriptions := [method.description for method in map(find_method, used) if method.description]:
        yield f"β comes from {' or '.join(descriptions)}, and P_f = Φ(−β)."
    if design_point_applies(result):
        yield "Design values, α and factors come from FORM. α is positive for a resistance and negative for a load."
    if any(np.isfinite(each.target).any() for each in result.cases):
        yield (
            "A verdict is unclear if there is no answer, or if the sampling interval, the check or undefined samples "
            "could put β on the other side of the target."
        )
