"""The document of `analyze`, `design`, `calibrate` and `assess`: the conclusion first."""

from collections.abc import Iterator

import numpy as np

from calib.errors import count_of
from calib.present import assessment, calibration, code_formats, decision, design_points
from calib.present.records import years
from calib.present.required_years import lowest_beta
from calib.present.row_findings import row_warnings
from calib.present.rows import beta_format, result_tables
from calib.present.selection import Shown, chosen_rows, row_title
from calib.results.remarks import model_targets
from calib.results.summary import Summary
from calib.results.task_result import TaskResult
from calib.study.model import Model
from reports import Block, Document, Section, Text
from reports.document import Tone

_TITLES = {
    "analyze": "Reliability",
    "design": "Design for the target",
    "calibrate": "Calibration",
    "assess": "Assessment",
}
_MOST_TARGETS = 10


def study_document(result: TaskResult, most_rows: int | None = None) -> Document:
    shown = chosen_rows(result, most_rows)
    sections = [
        Section("", list(conclusion(result))),
        *calibration.sections(result),
        Section("Results", [*result_tables(result, shown), *row_warnings(result, shown)]),
        *detail_sections(result, shown),
        Section("Basis", [Text(note, "note") for note in (*target_notes(result.model), *result.notes)]),
    ]
    return Document(title(result), sections, symbols(result.model))


def title(result: TaskResult) -> str:
    task, study = _TITLES[result.task], result.model.sections.title
    return f"{task}: {study}" if study else task


def symbols(model: Model) -> frozenset[str]:
    sections = model.sections
    return frozenset({*model.variables, *model.constants, *sections.formulas, *sections.factors, model.parameter or ""})


def conclusion(result: TaskResult) -> Iterator[Block]:
    if result.in_doubt:
        yield Text("The study may hold a slip: take no number from it until that is corrected or accepted.", "bad")
    yield from calibration.conclusion(result)
    yield from _design_conclusion(result) if result.task == "design" else _reliability_conclusion(result)
    if result.task == "assess":
        yield from assessment.conclusion(result)
        yield from decision.conclusion(result)
    yield from (Text(finding.text, "warning") for finding in result.findings)


def detail_sections(result: TaskResult, shown: Shown, *, full: bool = False) -> Iterator[Section]:
    if result.task == "assess":
        yield from decision.sections(result, shown)
        yield from assessment.sections(result, shown, every_year=full)
    yield from design_points.sections(result, shown, full=full)
    if result.task == "design":
        yield from code_formats.sections(result, shown, full=full)


def _reliability_conclusion(result: TaskResult) -> Iterator[Text]:
    summary = result.summary
    if summary.judged == 1 or (summary.judged and result.task != "calibrate"):
        yield _verdicts(summary)
    if summary.governing_row is not None:
        yield from _governing(result, summary.governing_row, "plain" if summary.judged else "headline")
    if summary.situations > 1 and summary.beta_mean is not None and result.task == "analyze":
        yield Text(
            f"Over {count_of(summary.situations, 'situation')}: weighted mean β {summary.beta_mean:.4f}, "
            f"from {summary.beta_min:.4f} to {summary.beta_max:.4f}."
        )


def _design_conclusion(result: TaskResult) -> Iterator[Text]:
    """A value is announced only if it serves every check."""
    name, summary = result.model.parameter, result.summary
    governing = result.rows.of_each_row(lambda case: case.governing)
    sizes = result.rows.of_each_row(lambda case: case.design_parameter)[governing]
    if not result.complete:
        yield Text(f"The design is incomplete: take no value of {name} from it without reading the warnings.", "bad")
    elif summary.below:
        yield Text(f"The target is not reached in every check, so no value of {name} below is enough by itself.", "bad")
    elif sizes.size and not result.in_doubt:
        span = f"= {sizes[0]:.5g}" if np.ptp(sizes) == 0 else f"from {sizes.min():.5g} to {sizes.max():.5g}"
        yield _size_statement(result, f"{name} {span}")
    if result.model.horizon and result.complete and summary.governing_row is not None:
        yield from _governing(result, summary.governing_row, "plain")
    if summary.below or summary.unclear:
        yield _verdicts(summary)


def _size_statement(result: TaskResult, size: str) -> Text:
    if result.summary.unclear:
        text = f"The search ended on {size}, but that is not shown to reach the target: read the warnings first."
        return Text(text, "bad")
    counted = (each.deciding.check for each in result.cases if each.name in result.model.counted)
    if any(check is not None and check.disagrees.any() for check in counted):
        text = f"The search ended on {size}. The check meets the target too, but with another β: read the warnings."
        return Text(text, "headline")
    return Text(f"The target is reached with {size}.", "headline")


def _verdicts(summary: Summary) -> Text:
    tone: Tone = "good" if summary.meets == summary.judged else "bad"
    if summary.judged == 1:
        if summary.unclear:
            return Text("The verdict is unclear.", tone)
        return Text("Meets the target." if summary.meets else "Below the target.", tone)
    meet, fall = "meets" if summary.meets == 1 else "meet", "falls" if summary.below == 1 else "fall"
    counts = f"Of {summary.judged:,} checks, {summary.meets:,} {meet} the target, {summary.below:,} {fall} below it"
    return Text(f"{counts}, {summary.unclear:,} cannot be judged." if summary.unclear else f"{counts}.", tone)


def _governing(result: TaskResult, number: int, tone: Tone) -> Iterator[Text]:
    row, name = result.rows[number], row_title(result, number)
    where = f"Governing: {name}, " if name else ""
    against = f" against {row.target.beta:.3g}" if row.target else ""
    if row.year_lowest is not None:
        yield Text(f"{where or 'Governing: '}{lowest_beta(row)}", tone)
    elif row.combined and result.origin_of(number)[0].followed:
        yield Text(
            f"{where}β = {row.combined.beta:.2f}{against}, P_f = {row.combined.pf:.3g}, with all loads as processes.",
            tone,
        )
    elif row.beta is not None:
        yield Text(f"{where}β = {row.beta:{beta_format(result)}}{against}, P_f = {row.pf:.3g}.", tone)
    elif row.status == "always_fails":
        yield Text(f"{where}which always fails." if where else "The limit state always fails.", tone)


def target_notes(model: Model) -> Iterator[str]:
    targets = model_targets(model)
    for target in targets[:_MOST_TARGETS]:
        period = "" if target.period is None else f" over {years(target.period)}"
        status = "" if target.status == "user" and not target.standard else f"; {target.checked}"
        remarks = f" ({'; '.join(target.notes)})" if target.notes else ""
        yield f"Target β = {target.beta:.3g}{period}: {target.source}{status}{remarks}."
    if len(targets) > _MOST_TARGETS:
        yield f"There are {len(targets) - _MOST_TARGETS:,} more targets; each row names its own."
