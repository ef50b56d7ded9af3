"""Which factors serve a whole portfolio best?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.errors import Diagnostics, StudyError
from calib.factors import calibration
from calib.factors.correction import through
from calib.factors.evaluation import CalibrationProblem, PortfolioEvaluation
from calib.factors.exact_calibration import by_form, standard_errors
from calib.factors.factor_response import factor_response
from calib.factors.objective import Objective
from calib.factors.rules import unmet_rule_warnings
from calib.findings import Code, Finding
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.results.calibration import CalibratedFactor, CalibrationSummary, SampledCheck
from calib.results.solved_case import SolvedCase
from calib.results.summary import beta_statistics
from calib.results.task_result import CalibrationResult, TaskResult
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, counted_load_cases, load_cases
from calib.study.model import Model
from calib.study.portfolio import SET
from calib.tasks.steps.calibration_summary import calibrated_factors, calibration_findings, calibration_summary
from calib.tasks.steps.call_limit import (
    calibrate_exactly_within_calls,
    calibrate_within_calls,
    calibration_cut_short,
    out_of_calls,
)
from calib.tasks.steps.combination import with_combination
from calib.tasks.steps.exact_results import as_reported, exact_findings, sample_of_rows, sampled_correction
from calib.tasks.steps.options import Options, settings_for, takes_options
from calib.tasks.steps.solving import require_method, require_rules, require_timeless, solve_all, unused_evidence
from calib.tasks.steps.tabulate import tabulate

_SAME_BETA = 1e-3


@takes_options
def calibrate(study: Study, **options: Unpack[Options]) -> Result:
    """The free factors that bring β nearest the target over all situations. The rows are for the recommended set.

    >>> import calib
    >>> result = calib.calibrate(calib.example("eurocode"), verify="off")
    >>> round(result.factors["gamma_Q"].optimum, 2)
    1.75
    """
    model = model_of(study)
    return Result(calibrated(calibration_problem(model, settings_for(model, options))))


def calibrated(problem: CalibrationProblem) -> TaskResult:
    if find_method(problem.settings.method).is_sampled:
        return _calibrated_exactly(problem)
    settings = problem.settings
    for thorough in (False, True):
        outcome = calibrate_within_calls(problem, thorough=thorough)
        cut_short = out_of_calls(problem.cases)
        last = outcome.last
        solved = _solved(last, settings)
        checked = np.array([each.answer.beta for each in solved if each.case in problem.cases])
        # If the check moved a design point, the optimum rests on a wrong β: go again, screening every evaluation.
        is_final = outcome.stopped is not None or not (np.abs(checked - last.beta_by_case) > _SAME_BETA).any()
        if is_final:
            break
        problem = replace(problem, settings=replace(settings, verify="all"))

    factors = calibrated_factors(outcome)
    findings = _findings(outcome, factors, cut_short)
    if not is_final:
        text = "The search used other design points than the results show. Run again with --verify all."
        findings.append(Finding(Code.INEXACT_OPTIMUM, "factors", text))
    is_checked = settings.verify != "off" and not outcome.stopped
    summary = calibration_summary(outcome, _sampled_check(last, outcome.objective, settings) if is_checked else None)
    result = CalibrationResult(factors, summary, factor_response(outcome))
    return tabulate("calibrate", with_combination(solved, settings), settings, findings, calibration=result)


def _calibrated_exactly(problem: CalibrationProblem) -> TaskResult:
    """The rows are those of `analyze` with the recommended factors, from samples that the search has not seen."""
    settings = problem.settings
    exact = calibrate_exactly_within_calls(problem)
    outcome, cut_short = exact.calibration, out_of_calls(problem.cases)
    factors = calibrated_factors(outcome, standard_errors(exact, settings.seed))
    solved = with_combination(_solved(outcome.last, settings), settings)
    rows = sample_of_rows(outcome.last, solved)
    findings = [*_findings(outcome, factors, cut_short), *exact_findings(exact, rows)]
    summary = calibration_summary(as_reported(outcome, rows), correction=sampled_correction(exact, rows))
    result = CalibrationResult(factors, summary, factor_response(outcome))
    return tabulate("calibrate", solved, settings, findings, calibration=result)


def summary_of_today(problem: CalibrationProblem, analysis: TaskResult) -> CalibrationSummary:
    """For a study without a free factor. A sampled β is taken from its analysis."""
    if not find_method(problem.settings.method).is_sampled:
        return calibration_summary(calibration.evaluate_today(problem))
    before = calibration.evaluate_today(by_form(problem)).before
    sampled = before.with_correction(through(sample_of_rows(before, analysis.cases)))
    return calibration_summary(calibration.starting_from(sampled))


def _solved(evaluation: PortfolioEvaluation, settings: Settings) -> list[SolvedCase]:
    unmet = unmet_rule_warnings(evaluation.batch.model, evaluation.design)
    return solve_all(evaluation.batch, _all_load_cases(evaluation.problem), settings, unmet)


def _findings(
    outcome: calibration.Calibration, factors: Mapping[str, CalibratedFactor], cut_short: Sequence[str]
) -> list[Finding]:
    """``cut_short`` names the limit states whose calls ran out."""
    of_search = [calibration_cut_short(cut_short)] if cut_short else calibration_findings(outcome, factors)
    return [*of_search, *unused_evidence(outcome.before.batch.model, "calibrate")]


def _all_load_cases(problem: CalibrationProblem) -> list[LoadCase]:
    """Those that count are the problem's own, since they hold the log of a Python function's calls."""
    model = problem.batch.model
    every = load_cases(problem.batch, [model.design.parameter, *problem.factor_names])
    members = [case for case in every if case.limit_state.name not in model.counted]
    order = list(model.limit_states)
    return sorted([*problem.cases, *members], key=lambda case: order.index(case.limit_state.name))


def _sampled_check(recommended: PortfolioEvaluation, objective: Objective, settings: Settings) -> SampledCheck:
    shift, error, rows = calibration.sampled_shift(recommended, objective, settings)
    mean = beta_statistics(recommended.beta, recommended.batch.model.portfolio.weights).mean
    return SampledCheck(beta_mean=mean + shift, shift=shift, standard_error=error, rows=rows)


def calibration_problem(model: Model, settings: Settings, names: tuple[str, ...] | None = None) -> CalibrationProblem:
    """The portfolio with the factors to move: by default those given as a table, less those that `--set` has fixed."""
    diagnostics = Diagnostics(model.source)
    require_timeless(model, "calibrate")
    names = _free_factors(model, diagnostics) if names is None else names
    _check_design(model, diagnostics)
    _check_target(model, diagnostics)
    diagnostics.raise_errors()
    batch = Batch.whole(model)
    counted = counted_load_cases(batch, names)
    require_method(batch, counted, settings)
    return CalibrationProblem(batch, counted, names, settings)


def _free_factors(model: Model, diagnostics: Diagnostics) -> tuple[str, ...]:
    setters = {factor: model.portfolio.setters(factor) for factor in model.factors}
    for factor, axes in setters.items():
        if axes and axes[0].name != SET:
            message = f"the axis {axes[0].name} sets this free factor. Let its cases choose among factors"
            diagnostics.error(f"factors.{factor}", f'{message}, as in gamma_Q = "gamma_wind".')
    names = tuple(factor for factor, axes in setters.items() if not axes)
    if not names and not diagnostics.errors:
        diagnostics.error("factors", "no factor is free. Write one as gamma_Q = { value = 1.5, min = 1.0, max = 2.5 }.")
    return names


def _check_design(model: Model, diagnostics: Diagnostics) -> None:
    name = model.parameter
    if name is None:
        diagnostics.error("design", "factors act through design rules. Add [design] with `parameter` and `rules`.")
    elif model.as_built is not None:
        diagnostics.error(
            "design.parameter",
            f"{name} has a value, so it is as built and no factor can change it. Remove the value.",
        )
    else:
        try:
            require_rules(model, "")
        except StudyError as error:
            diagnostics.errors += error.problems
        if not any(name in model.limit_states[state].symbols for state in model.counted):
            diagnostics.error("design.parameter", f"no limit state depends on {name}. Use it in one, or in a variable.")


def _check_target(model: Model, diagnostics: Diagnostics) -> None:
    if model.sections.calibration.target is None:
        for state in model.counted:
            missing = np.isnan(model.limit_states[state].target.beta)
            if missing.any():
                where = model.name_situations(missing)
                diagnostics.error("target", f"there is no β to calibrate to. Add [target] with `beta`.{where}")
