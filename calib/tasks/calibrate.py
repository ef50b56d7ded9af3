"""Which factors serve a whole portfolio best?"""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.errors import Diagnostics, StudyError
from calib.factors import calibration
from calib.factors.evaluation import CalibrationProblem
from calib.factors.rules import unmet_rule_warnings
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.results.assemble import assemble
from calib.results.calibration import calibration_table, calibration_warnings, factor_table
from calib.results.outcome import outcome
from calib.study.batch import Batch
from calib.study.load_cases import counted_load_cases, load_cases
from calib.study.model import Model
from calib.study.portfolio import SET
from calib.tasks.options import Options, settings_for, shared
from calib.tasks.solving import require_method, require_rules, require_timeless, solve_all, unused_evidence


@shared
def calibrate(study: Study, **options: Unpack[Options]) -> Result:
    """The free factors that bring β nearest the target over all situations. The rows are for the recommended set.

    >>> import calib
    >>> result = calib.calibrate(calib.example("eurocode"), verify="off")
    >>> round(result.factors["gamma_Q"]["optimum"], 2)
    1.75
    """
    model = model_of(study)
    return calibrated(calibration_problem(model, settings_for(model, options)))


def calibrated(code: CalibrationProblem) -> Result:
    model, settings = code.batch.model, code.settings
    # The ledgers of Python functions go with the cases, so the counted ones are not made twice.
    others = [
        case
        for case in load_cases(code.batch, [str(model.parameter), *code.factor_names])
        if case.limit_state.name not in model.counted
    ]
    every = sorted([*code.cases, *others], key=lambda case: list(model.limit_states).index(case.limit_state.name))
    for thorough in (False, True):
        found = calibration.calibrate(code, thorough=thorough)
        last = found.stopped or found.recommended or found.before
        solved = solve_all(last.batch, every, settings, unmet_rule_warnings(model, last.design))
        checked = np.array([each.answer.beta for each in solved if each.case in code.cases])
        # If the check moved a design point, the optimum rests on a wrong β: go again, screening every sweep.
        agrees = not (np.abs(checked - last.beta_by_case) > 1e-3).any()
        if agrees or found.stopped:
            break
        code = replace(code, settings=replace(settings, verify="all"))
    warnings = [*calibration_warnings(found), *(each.text for each in unused_evidence(model, "calibrate"))]
    if not agrees and not found.stopped:
        warnings.append("The search used other design points than the results show. Run again with --verify all.")
    table: dict[str, Any] = {**calibration_table(found), "check": None}
    if settings.verify != "off" and not found.stopped:
        shift, error, count = calibration.sampled_shift(last, found.objective, settings)
        mean = (table["rounded"] or table["optimum"])["beta_mean"]
        table["check"] = {"beta_mean": mean + shift, "shift": shift, "standard_error": error, "rows": count}
    extra = {"factors": factor_table(found), "calibration": table}
    rows = assemble(solved, settings)
    return Result(outcome("calibrate", solved, rows, settings, warnings, extra, stopped=found.stopped is not None))


def calibration_problem(model: Model, settings: Settings, names: tuple[str, ...] | None = None) -> CalibrationProblem:
    """The portfolio with the factors to move: by default those given as a table, less those that `--set` has fixed."""
    diagnostics = Diagnostics(model.source)
    require_timeless(model, "calibrate")
    names = _free_factors(model, diagnostics) if names is None else names
    _check(model, settings, diagnostics)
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


def _check(model: Model, settings: Settings, diagnostics: Diagnostics) -> None:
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
    for state in model.counted if model.sections.calibration.target is None else ():
        if (missing := np.isnan(model.limit_states[state].target.beta)).any():
            diagnostics.error(
                "target",
                f"there is no β to calibrate to. Add [target] with `beta`.{model.name_situations(missing)}",
            )
    if find_method(settings.method).is_sampled:
        message = (
            f"{settings.method} is too noisy to optimise on. "
            "Calibrate with form or sorm, then analyze the factors with it."
        )
        diagnostics.within("option").error("method", message)
    diagnostics.raise_errors()
