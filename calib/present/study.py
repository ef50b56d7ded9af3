"""The document of `analyze`, `design` and `calibrate`: the conclusion first."""

from collections.abc import Iterator

import numpy as np

from calib.arrays import IntArray
from calib.errors import count_of
from calib.present import assessment, calibration, code_formats, design_points, rows
from calib.reliability.status import ALWAYS_FAILS
from calib.results.outcome import Outcome
from calib.study.model import Model
from reports import Block, Document, Section, Text
from reports.document import Tone

_TASKS = {
    "analyze": "Reliability",
    "design": "Design for the target",
    "calibrate": "Calibration",
    "assess": "Assessment",
}


def study_document(outcome: Outcome, most_rows: int | None = None) -> Document:
    shown = rows.chosen_rows(outcome, most_rows)
    sections = [
        Section("", list(conclusion(outcome))),
        *leading_sections(outcome),
        Section("Results", [*rows.result_tables(outcome, shown), *rows.row_warnings(outcome, shown)]),
        *detail_sections(outcome, shown),
        Section("Basis", [Text(note, "note") for note in (*targets(outcome), *outcome.notes)]),
    ]
    return Document(title(outcome), sections, symbols(outcome.model))


def title(outcome: Outcome) -> str:
    task = _TASKS[outcome.task]
    return f"{task}: {outcome.model.sections.title}" if outcome.model.sections.title else task


def symbols(model: Model) -> frozenset[str]:
    sections = model.sections
    return frozenset({*model.variables, *model.constants, *sections.formulas, *sections.factors, model.parameter or ""})


def conclusion(outcome: Outcome) -> Iterator[Block]:
    if outcome.task == "calibrate":
        yield from calibration.conclusion(outcome)
    yield from _verdict(outcome)
    if outcome.task == "assess":
        yield from assessment.conclusion(outcome)
    yield from (Text(warning, "warning") for warning in outcome.warnings)


def leading_sections(outcome: Outcome) -> Iterator[Section]:
    if outcome.task == "calibrate":
        yield from calibration.sections(outcome)


def detail_sections(outcome: Outcome, shown: IntArray, *, full: bool = False) -> Iterator[Section]:
    if outcome.task == "assess":
        yield from assessment.sections(outcome, shown, every_year=full)
    yield from design_points.sections(outcome, shown, full=full)
    if outcome.task == "design":
        yield from code_formats.sections(outcome, shown, full=full)


def _verdict(outcome: Outcome) -> Iterator[Text]:
    summary = outcome.summary
    row = summary["governing_row"]
    judged = summary["meets"] + summary["below"] + summary["unclear"]
    if outcome.task == "design":
        yield from _size(outcome)
        if not summary["below"] and not summary["unclear"]:
            return
    if judged == 1:
        verdict = next(name for name in ("meets", "below", "unclear") if summary[name])
        words = {
            "meets": "Meets the target.",
            "below": "Below the target.",
            "unclear": "The verdict is unclear.",
        }
        yield Text(words[verdict], "good" if verdict == "meets" else "bad")
    elif judged and outcome.task != "calibrate":
        meets, below = summary["meets"], summary["below"]
        counts = f"Of {judged:,} checks, {meets:,} meet{'s' * (meets == 1)} the target, "
        counts += f"{below:,} fall{'s' * (below == 1)} below it"
        tone: Tone = "good" if summary["meets"] == judged else "bad"
        yield Text(counts + (f", {summary['unclear']:,} cannot be judged." if summary["unclear"] else "."), tone)
    if row is not None and outcome.task != "design":
        yield from _governing(outcome, row, "plain" if judged else "headline")
    if summary["situations"] > 1 and summary["beta_mean"] is not None and outcome.task == "analyze":
        yield Text(
            f"Over {count_of(summary['situations'], 'situation')}: weighted mean β {summary['beta_mean']:.4f}, "
            f"from {summary['beta_min']:.4f} to {summary['beta_max']:.4f}."
        )


def _size(outcome: Outcome) -> Iterator[Text]:
    """A value is announced only if it serves every check."""
    name = outcome.model.parameter
    values = outcome.rows.numbers("design_parameter")[outcome.rows.numbers("governing")]
    if not outcome.complete:
        yield Text(f"The design is incomplete: take no value of {name} from it without reading the warnings.", "bad")
    elif outcome.summary["below"]:
        yield Text(f"The target is not reached in every check, so no value of {name} below is enough by itself.", "bad")
    elif values.size:
        span = f"= {values[0]:.5g}" if np.ptp(values) == 0 else f"from {values.min():.5g} to {values.max():.5g}"
        yield Text(f"The target is reached with {name} {span}.", "headline")


def _governing(outcome: Outcome, row: int, tone: Tone) -> Iterator[Text]:
    table = outcome.rows
    where = f"Governing: {rows.describe(outcome, row)}, " if table.size > 1 else ""
    if np.isfinite(beta := table.numbers("beta")[row]):
        target = table.numbers("target", "beta")[row]
        against = "" if np.isnan(target) else f" against {target:.3g}"
        yield Text(
            f"{where}β = {beta:{rows.beta_format(outcome)}}{against}, P_f = {table.numbers('pf')[row]:.3g}.", tone
        )
    elif table.numbers("status")[row] == ALWAYS_FAILS:
        yield Text(f"{where}which always fails." if where else "The limit state always fails.", tone)


def targets(outcome: Outcome) -> Iterator[str]:
    found = [target for state in outcome.model.limit_states.values() for target in state.target.targets if target]
    distinct = list(dict.fromkeys(found))
    for target in distinct[:10]:
        period = "" if target.period is None else f" over {target.period:g} year{'s' * (target.period != 1)}"
        status = "" if target.status == "user" and not target.standard else f"; {target.checked}"
        remarks = f" ({'; '.join(target.notes)})" if target.notes else ""
        yield f"Target β = {target.beta:.3g}{period}: {target.source}{status}{remarks}."
    if len(distinct) > 10:
        yield f"There are {len(distinct) - 10:,} more targets; each row names its own."
