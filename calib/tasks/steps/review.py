"""The plausibility review of a study with its answers, and what its findings do to the result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.factors.rules import with_design_parameter
from calib.findings import Code, Finding
from calib.reliability.status import NOT_CONVERGED
from calib.results.acceptance import Acceptance, acceptance_notes
from calib.results.columns import CaseColumns
from calib.results.remarks import overall_findings
from calib.results.solved_case import SolvedCase
from calib.results.summary import summarise
from calib.results.task_result import TaskResult
from calib.results.verdicts import MEETS, UNCLEAR
from calib.row_warnings import RowWarning, has_warning, restricted_to
from calib.study.batch import Batch
from calib.study.load_cases import load_cases
from calib.study.model import Model
from calib.study.plausibility.review import review
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject

_WRONG_FORM = (Code.REVERSED_G, Code.RATIO_WITHOUT_ONE)
"""With these, a load only seems to act favourably."""


def reviewed(result: TaskResult) -> TaskResult:
    """With the suspected slips among its findings, no `meets` that rests on one, and accepted warnings as notes."""
    model, acceptance = result.model, Acceptance.of(result.model)
    slips = review(_subjects(result))
    if not slips and not model.sections.analysis.accept:
        return replace(result, findings=acceptance.remaining(result.findings))
    doubts = [slip for slip in slips if slip.unsafe and slip.code not in acceptance.codes]
    no_answer = result.rows.of_each_row(lambda case: case.status.codes) == NOT_CONVERGED
    warnings = _without_misleading_advice(result, doubts)
    columns = [_doubted(own, solved, doubts) for own, solved in zip(result.rows.cases, result.cases, strict=True)]
    rows = replace(result.rows, cases=columns, warnings=acceptance.remaining_on_rows(warnings, no_answer))
    findings = [
        *(finding for finding in result.findings if finding.code != Code.ROW_WARNINGS),
        *_findings(model, slips),
        *(finding for finding in overall_findings(model, rows) if finding.code == Code.ROW_WARNINGS),
    ]
    accepted = (*acceptance.accepted(findings), *acceptance.accepted_on_rows(warnings, no_answer))
    return replace(
        result,
        rows=rows,
        summary=summarise(result.cases, rows),
        findings=acceptance.remaining(findings),
        notes=(*acceptance_notes(model, accepted), *result.notes),
        accepted=accepted,
        in_doubt=bool(doubts),
    )


def slips_at_size(batch: Batch, size: FloatArray) -> list[Finding]:
    """For a task that has no rows: the review at these values of the design parameter."""
    sized = with_design_parameter(batch, size)
    by_limit_state = {case.limit_state.name: case for case in load_cases(sized)}
    unknown = np.full(batch.size, np.nan)
    return _findings(batch.model, review([Subject(case, sized, unknown) for case in by_limit_state.values()]))


def _findings(model: Model, slips: Iterable[Slip]) -> list[Finding]:
    accepted = Acceptance.of(model).codes
    findings = []
    for slip in slips:
        finding = slip.finding(model)
        if slip.code not in accepted:
            way_out = f'If it is as you mean it, add accept = ["{slip.code}"] under [analysis].'
            finding = replace(finding, text=f"{finding.text} {way_out}")
        findings.append(finding)
    return findings


def _subjects(result: TaskResult) -> list[Subject]:
    """Each limit state with its first load case, and the lowest β of all of them."""
    subjects: dict[str, Subject] = {}
    for solved, columns in zip(result.cases, result.rows.cases, strict=True):
        beta = _beta_for_review(solved)
        if first := subjects.get(solved.name):
            subjects[solved.name] = replace(first, beta=np.fmin(first.beta, beta))
        else:
            alphas = {name: variable.alpha for name, variable in columns.variables.items()}
            subjects[solved.name] = Subject(solved.case, _with_some_size(solved.batch), beta, alphas, solved.rising)
    return list(subjects.values())


def _beta_for_review(solved: SolvedCase) -> FloatArray:
    """The design point's where that is nearer to 0: sampling sees no far tail, and evidence may cut one off.

    Where sampling gave only a bound, it is the design point's in any case.
    """
    of_answer, of_point = solved.answer.extended_beta, solved.answer.search.points.beta
    bounds = [warning for warning in solved.answer.warnings if warning.code == Code.BOUND_ONLY]
    is_bound = has_warning(bounds, solved.batch.size) & ~np.isnan(of_point)
    use_point = np.isnan(of_answer) | is_bound | (np.abs(of_point) < np.abs(of_answer))
    return broadcast(np.where(use_point, of_point, of_answer), solved.batch.size)


def _with_some_size(batch: Batch) -> Batch:
    """Where no size was found, any will do to show which way the variables move g."""
    design = batch.model.sections.design
    if design is None or not np.isnan(size := batch.inputs[design.parameter]).any():
        return batch
    return with_design_parameter(batch, floats(np.where(np.isnan(size), np.clip(1.0, *design.bounds), size)))


def _doubted(columns: CaseColumns, solved: SolvedCase, doubts: Sequence[Slip]) -> CaseColumns:
    codes = columns.verdict.codes
    for slip in doubts:
        if slip.affects(solved.case.limit_state):
            codes = np.where(slip.situations & (codes == MEETS), UNCLEAR, codes)
    return replace(columns, verdict=replace(columns.verdict, codes=codes))


def _without_misleading_advice(result: TaskResult, doubts: Sequence[Slip]) -> list[RowWarning]:
    """Taking the `period` off a load would hide the sign that g is at fault."""
    of_form = [slip for slip in doubts if slip.code in _WRONG_FORM]
    is_sound = [not any(slip.affects(solved.case.limit_state) for slip in of_form) for solved in result.cases]
    sound_rows = np.tile(is_sound, result.rows.situations)
    kept = []
    for warning in result.rows.warnings:
        kept += restricted_to([warning], sound_rows) if warning.code == Code.FAVOURABLE_MAXIMUM else [warning]
    return kept
