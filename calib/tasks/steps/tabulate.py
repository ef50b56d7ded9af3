"""Answers to the rows of a result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray, floats
from calib.factors.partial_factors import VariableAtDesignPoint, at_design_point
from calib.factors.rules import rule_symbols, unity_checks
from calib.factors.sensitivities import sensitivities, sensitivity_warnings
from calib.findings import Code, Finding
from calib.reliability.answer import Answer
from calib.reliability.estimate import Estimate
from calib.reliability.methods import method_names
from calib.reliability.settings import Settings
from calib.reliability.status import NOT_CONVERGED, OK, STATUSES
from calib.results import ranking
from calib.results.columns import (
    NO_LABEL,
    CaseColumns,
    CheckColumns,
    EstimateColumns,
    ImportanceColumns,
    IndexColumns,
    Interval,
    Labels,
    SensitivityColumns,
    SormColumns,
    SystemColumns,
    TargetColumns,
)
from calib.results.solved_case import SolvedCase, betas_and_targets, betas_and_targets_by_row
from calib.results.table import RowTable
from calib.results.task_result import CalibrationResult, TaskResult
from calib.results.verdicts import VERDICTS, verdicts
from calib.row_warnings import RowWarning, renumbered, warn_where
from calib.study.batch import Batch
from calib.study.model import TargetReliability
from calib.tasks.steps import details
from calib.tasks.steps.review import reviewed
from calib.tasks.steps.row_findings import period_warnings, solver_warnings

_TIE_BREAK = 1e-9


def tabulate(
    task: str,
    cases: Sequence[SolvedCase],
    settings: Settings,
    findings: Iterable[Finding] = (),
    *,
    governing: BoolArray | None = None,
    calibration: CalibrationResult | None = None,
) -> TaskResult:
    """``governing`` is (load case, situation); by default, the counted row with the least margin over its target."""
    if governing is None:
        governing = _least_margin(cases)
    situations = cases[0].batch.size
    labels = cases[0].batch.model.portfolio.labels()
    columns, warnings = [], []
    for number, solved in enumerate(cases):
        own_columns, own_warnings = _case_rows(solved, settings, governing[number], labels)
        columns.append(own_columns)
        placed = (replace(each, place=each.place or f"limit_states.{solved.name}") for each in own_warnings)
        warnings += renumbered(placed, np.arange(situations) * len(cases) + number)
    columns = _with_combination_factors(cases, columns)
    if task == "assess":
        columns = [replace(each, rank=rank) for each, rank in zip(columns, _ranks(cases), strict=True)]
    return reviewed(
        TaskResult.of(task, cases, RowTable(situations, columns, warnings), settings, findings, calibration)
    )


def _least_margin(cases: Sequence[SolvedCase]) -> BoolArray:
    """A situation with a row that has no answer has no governing row."""
    if len(cases) == 1:
        return np.array([cases[0].deciding.status != NOT_CONVERGED])
    batch = cases[0].batch
    counted = np.flatnonzero([each.name in batch.model.counted for each in cases])
    beta, target = betas_and_targets([cases[place] for place in counted.tolist()])
    for row, place in zip(beta, counted.tolist(), strict=True):
        if cases[place].followed is not None:  # Load cases that follow one β are told apart by their own.
            row += _TIE_BREAK * np.nan_to_num(cases[place].answer.extended_beta, posinf=1, neginf=-1)
    marks = np.zeros((len(cases), batch.size), dtype=bool)
    marks[counted[ranking.governing(beta, target)], np.arange(batch.size)] = ~np.isnan(beta).any(axis=0)
    return marks


def _ranks(cases: Sequence[SolvedCase]) -> IntArray:
    """As (load case, situation), with 1 for the least reliable row."""
    order = ranking.least_margin_first(*betas_and_targets_by_row(cases))
    return (np.argsort(order) + 1).reshape(-1, len(cases)).T


@np.errstate(all="ignore")
def _with_combination_factors(cases: Sequence[SolvedCase], columns: Sequence[CaseColumns]) -> list[CaseColumns]:
    """ψ₀ of an accompanying load is its design value here over that in the load case where it leads."""
    leading_values: dict[str, dict[str, FloatArray]] = {solved.name: {} for solved in cases}
    for solved, own in zip(cases, columns, strict=True):
        if (load := solved.case.leading) is not None:
            leading_values[solved.name][load] = own.variables[load].design_value
    completed = []
    for solved, own in zip(cases, columns, strict=True):
        variables = dict(own.variables)
        for load, when_leading in leading_values[solved.name].items():
            if load != solved.case.leading:
                variables[load] = replace(variables[load], psi_0=variables[load].design_value / when_leading)
        completed.append(replace(own, variables=variables))
    return completed


def _case_rows(
    solved: SolvedCase, settings: Settings, governing: BoolArray, labels: Mapping[str, np.ndarray]
) -> tuple[CaseColumns, list[RowWarning]]:
    case, batch, answer = solved.case, solved.batch, solved.answer
    model, target, problem = batch.model, case.limit_state.target, case.problem(batch)
    warnings = solver_warnings(case, answer)
    unity_check, rule, rule_warnings = _unity_check(batch)
    variables = at_design_point(case, batch, problem, answer.search.points)
    warnings += [*rule_warnings, *period_warnings(case, batch, variables)]
    sensitivity_columns = _sensitivities(solved, variables, settings) if settings.sensitivities else None
    if settings.sensitivities:
        warnings += sensitivity_warnings(answer)
    trace = None
    if settings.trace and problem.dimension:
        trace, trace_warnings = details.iteration_tables(problem, settings.start or {}, answer.search.points.beta)
        warnings += trace_warnings
    columns = CaseColumns(
        situation=labels,
        weight=model.portfolio.weights,
        limit_state=Labels.same(solved.name),
        leading=Labels.same(case.leading),
        method=_method(answer, settings),
        status=Labels(answer.status, STATUSES),
        beta=answer.beta,
        pf=special.ndtr(-(answer.beta if (answer.status == OK).all() else answer.extended_beta)),
        design_parameter=batch.inputs.get(str(model.parameter), floats(np.nan)),
        unity_check=unity_check,
        rule=rule,
        governing=governing,
        target=_target(target),
        lowest=solved.lowest_columns,
        margin=solved.deciding.beta - target.beta,
        verdict=Labels(verdicts(solved.deciding, target.beta), VERDICTS),
        check=_check(answer),
        estimate=_estimate(answer, settings),
        sorm=None if answer.sorm is None else SormColumns(answer.sorm.breitung, answer.sorm.hohenbichler),
        probability_paper=details.probability_paper(answer),
        system=_system(answer),
        code_formats=solved.code_formats,
        assessment=solved.assessment,
        variables=variables,
        sensitivities=sensitivity_columns,
        other_design_points=details.other_design_points(problem, answer.search),
        trace=trace,
        calls=None if case.call_log is None else floats(case.call_log.calls),
        combined=_combined(solved.combined),
        rank=None,
    )
    return columns, warnings


def _target(target: TargetReliability) -> TargetColumns:
    return TargetColumns(
        beta=target.beta,
        period=np.where(np.isnan(target.beta), np.nan, target.period),
        source=Labels.chosen(target.which, [each.source if each else None for each in target.targets]),
        status=Labels.chosen(target.which, [each.status if each else None for each in target.targets]),
    )


def _unity_check(batch: Batch) -> tuple[FloatArray, FloatArray | None, list[RowWarning]]:
    """The highest among the rules, the number of that rule, and why there is none."""
    model = batch.model
    if not model.rules:
        return floats(np.nan), None, []
    checks = unity_checks(batch)
    highest = checks.max(axis=0)
    undefined = np.isnan(highest)
    if model.parameter in rule_symbols(model):  # A situation without a size has a warning already.
        undefined &= np.isfinite(batch.inputs[model.design.parameter])
    no_ratio = "A design rule is not met. It has no ratio of demand to capacity, so no unity check."
    no_value = "A design rule is undefined at the nominal values, so there is no unity check."
    warnings = [
        *warn_where(highest == np.inf, Code.NO_UNITY_CHECK, no_ratio, place="design.rules"),
        *warn_where(undefined, Code.NO_UNITY_CHECK, no_value, place="design.rules"),
    ]
    rule = np.where(highest > -np.inf, checks.argmax(axis=0) + 1.0, np.nan)
    return np.where(np.isinf(highest), np.nan, highest), rule, warnings


def _method(answer: Answer, settings: Settings) -> Labels:
    chosen = method_names().index(settings.method)
    return Labels(
        np.array(chosen) if answer.estimate is None else _method_codes(answer.estimate, chosen), method_names()
    )


def _method_codes(estimate: Estimate, default: int) -> IntArray:
    """Places in ``method_names()``, so that the categories of a frame do not depend on the study."""
    codes, names = estimate.method_labels()
    return np.array([*map(method_names().index, names), default], dtype=np.int8)[codes]


def _check(answer: Answer) -> CheckColumns:
    if answer.check is None:
        none = floats(np.nan)
        return CheckColumns(Labels.same(None), none, none, none, none, none)
    estimate = answer.check.estimate
    method = np.where(np.isnan(estimate.beta), NO_LABEL, _method_codes(estimate, NO_LABEL))
    has_interval = np.isfinite(estimate.beta) & ~estimate.is_from("sorm")
    return CheckColumns(
        method=Labels(method, method_names()),
        beta=estimate.beta,
        pf=floats(special.ndtr(-estimate.beta)),
        cov=estimate.cov,
        beta_low=np.where(has_interval, estimate.low, np.nan),
        beta_high=np.where(has_interval, estimate.high, np.nan),
    )


def _estimate(answer: Answer, settings: Settings) -> EstimateColumns | None:
    if (estimate := answer.estimate) is None:
        return None
    low, high = (np.where(answer.status == OK, end, np.nan) for end in (estimate.low, estimate.high))
    sampled = (estimate.samples > 0) & ~estimate.is_from("integration")
    out_of_budget = ~(estimate.cov <= settings.cov)
    return EstimateColumns(
        cov=estimate.cov,
        interval=Interval(special.ndtr(-high), special.ndtr(-low)),
        beta_interval=Interval(low, high),
        samples=estimate.samples,
        undefined_share=estimate.undefined,
        stopped=Labels(np.where(sampled, out_of_budget, NO_LABEL), ("cov", "budget")),
    )


def _combined(estimate: Estimate | None) -> IndexColumns | None:
    return None if estimate is None else IndexColumns(estimate.beta, special.ndtr(-estimate.beta))


def _system(answer: Answer) -> SystemColumns | None:
    if (system := answer.system) is None:
        return None
    mode = Labels(np.where(answer.status == OK, system.governing, NO_LABEL), system.modes)
    return SystemColumns(mode, system.lowest_pf, system.highest_pf)


def _sensitivities(
    solved: SolvedCase, variables: Mapping[str, VariableAtDesignPoint], settings: Settings
) -> SensitivityColumns:
    slopes = sensitivities(solved.case, solved.batch, solved.answer, settings)
    importance = {name: ImportanceColumns(variable.alpha**2) for name, variable in variables.items()}
    return SensitivityColumns(importance, slopes.variables, slopes.constants)
