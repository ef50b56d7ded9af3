"""The full report of a study: what the terminal shows, with figures, sliders, inputs and more rows."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from calib.factors.factor_response import FactorResponse, factor_response
from calib.present import inputs, portfolio_charts, rows, study
from calib.present.design_points import design_point_applies, detailed_rows
from calib.present.evidence_charts import evidence_charts
from calib.present.penalty import penalty_charts
from calib.present.point_charts import point_charts
from calib.present.what_if import is_slow, what_if
from calib.reliability.methods import find_method
from calib.results.outcome import Outcome
from reports import Block, Chart, Document, Full, Section, Text

MOST_ROWS = 2000
"""The page lists so many rows, the least reliable first. The workbook has all."""
_OPENING_WARNINGS = 5


def full_document(outcome: Outcome, *, sliders: bool) -> Document:
    shown = rows.chosen_rows(outcome, MOST_ROWS, in_order=30)
    found = factor_response(outcome) if outcome.task == "calibrate" else None
    warnings = list(rows.row_warnings(outcome, shown, most=200))
    opening = warnings[:_OPENING_WARNINGS]
    if len(warnings) > len(opening):
        opening.append(Text("These are the first warnings on single rows; more follow the results.", "warning"))
    stages = _stages(outcome, found)
    groupings = portfolio_charts.groupings(outcome, next(iter(stages.values()))) if outcome.task != "design" else []
    trying: list[Block] = []
    if sliders and found:
        views = groupings or [portfolio_charts.by_number(found.before.beta, outcome.model.counted)]
        trying.append(Full(partial(what_if, found, views)))
    elif sliders and outcome.task == "calibrate":
        reason = "nothing was calibrated" if not outcome.complete else "today's β could not be found again"
        trying.append(Text(f"There are no sliders, because {reason}.", "note"))
    tables = rows.result_tables(outcome, shown, more="the workbook and the CSV file have every row")
    sections = [
        Section("", [*study.conclusion(outcome), *opening]),
        Section("What if the factors were different?", trying),
        Section("Reliability over the portfolio", list(_portfolio_charts(outcome, found, stages, groupings))),
        *study.leading_sections(outcome),
        Section("Results", [*tables, *(warnings if len(warnings) > _OPENING_WARNINGS else ())]),
        *study.detail_sections(outcome, shown, full=True),
        Section(
            "Figures" if outcome.rows.size <= 4 else "Figures of the governing case", list(_row_charts(outcome, shown))
        ),
        Section("Inputs as understood", list(inputs.input_blocks(outcome))),
        Section("Limit states and rules", list(inputs.formula_blocks(outcome.model))),
        Section("Method and checks", [Text(note) for note in (*_method(outcome), *outcome.notes)]),
        Section(
            "Target",
            [Text(note) for note in study.targets(outcome)] or [Text("None is given, so there is no verdict.")],
        ),
    ]
    return Document(study.title(outcome), sections, study.symbols(outcome.model))


def _stages(outcome: Outcome, found: FactorResponse | None) -> dict[str, np.ndarray]:
    beta = portfolio_charts.counted_betas(outcome)
    return {"today": found.before.beta, "recommended": beta} if found else {"": beta}


def _portfolio_charts(
    outcome: Outcome,
    found: FactorResponse | None,
    stages: dict[str, np.ndarray],
    groupings: list[portfolio_charts.Grouping],
) -> Iterator[Chart]:
    if outcome.task == "design" or outcome.rows.size == 1:
        yield from penalty_charts(found) if found and not is_slow(found) else ()
        return
    weights = outcome.model.portfolio.weights
    targets = found.objective.target if found else portfolio_charts.counted_targets(outcome)
    for grouping in groupings:
        yield from portfolio_charts.group_charts(stages, weights, targets, grouping)
    if not groupings:
        yield from portfolio_charts.row_chart(outcome)
    if targets.size >= 8:
        yield from portfolio_charts.spread_chart(stages, weights, targets)
    if found and not is_slow(found):
        yield from penalty_charts(found)


def _row_charts(outcome: Outcome, shown: np.ndarray) -> Iterator[Chart]:
    detailed = detailed_rows(outcome, shown)
    for row in detailed:
        if outcome.task == "assess":
            yield from evidence_charts(outcome, row)
        if design_point_applies(outcome):
            governs = len(detailed) == 1 or row == outcome.summary["governing_row"]
            yield from point_charts(outcome, row, every=governs and outcome.task != "calibrate")


def _method(outcome: Outcome) -> Iterator[str]:
    methods = [find_method(name) for name in dict.fromkeys(outcome.rows.values(("method",))) if name]
    used = [method.description for method in methods if method.description]
    if used:
        yield f"β comes from {' or '.join(used)}, and P_f = Φ(−β)."
    if design_point_applies(outcome):
        yield "Design values, α and factors come from FORM. α is positive for a resistance and negative for a load."
    if np.isfinite(outcome.rows.numbers("target", "beta")).any():
        yield (
            "A verdict is unclear if there is no answer, or if the sampling interval, the check or undefined samples "
            "could put β on the other side of the target."
        )
