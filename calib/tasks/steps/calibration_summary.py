"""A calibration to its typed result, and to its warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calib.arrays import FloatArray, IntArray
from calib.errors import count_of, listed
from calib.factors.calibration import Calibration
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective
from calib.factors.rules import unity_checks
from calib.findings import Code, Finding
from calib.results.calibration import (
    CalibratedFactor,
    CalibrationSummary,
    CaseFigures,
    SampledCheck,
    SampledCorrection,
    StageFigures,
)
from calib.results.size_change import size_change
from calib.results.summary import beta_statistics

_MOST_CASES = 100
"""An axis with more cases is not broken down."""
_MOST_ROWS_NAMED = 5


def calibrated_factors(calibration: Calibration, errors: FloatArray | None = None) -> dict[str, CalibratedFactor]:
    """``errors`` are the standard errors from sampling."""
    names = calibration.before.problem.factor_names
    errors = np.full(len(names), np.nan) if errors is None else errors
    return {name: _factor(calibration, place, errors[place]) for place, name in enumerate(names)}


def _factor(calibration: Calibration, place: int, standard_error: float) -> CalibratedFactor:
    def value(evaluation: PortfolioEvaluation | None) -> float | None:
        return None if evaluation is None else float(evaluation.factors[place])

    objective, optimum = calibration.objective, value(calibration.optimum)
    at_bound: Literal["min", "max"] | None = None
    if optimum == objective.lower[place]:
        at_bound = "min"
    elif optimum == objective.upper[place]:
        at_bound = "max"
    determined = None if calibration.undetermined is None else not calibration.undetermined[place]
    return CalibratedFactor(
        before=calibration.before.factors[place],
        optimum=optimum,
        rounded=value(calibration.rounded),
        recommended=value(calibration.recommended),
        min=objective.lower[place],
        max=objective.upper[place],
        step=objective.steps[place],
        at_bound=at_bound,
        determined=determined,
        standard_error=standard_error if determined else None,
    )


@dataclass(frozen=True, eq=False)
class _Stage:
    """One set of factors, with what its figures need for each situation."""

    evaluation: PortfolioEvaluation
    objective: Objective
    weighted_loss: FloatArray
    size_today: FloatArray
    governing_rule: IntArray

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, evaluation: PortfolioEvaluation, calibration: Calibration) -> "_Stage":
        objective = calibration.objective
        beta = np.where(objective.can_fail, evaluation.beta, objective.target)
        loss = objective.weights * objective.penalty.loss(beta, objective.target)[0]
        today = calibration.before.design.value
        return cls(evaluation, objective, loss, today, unity_checks(evaluation.batch).argmax(axis=0))

    @np.errstate(all="ignore")
    def figures(self, situations: IntArray) -> StageFigures:
        """The penalty is their mean loss."""
        model = self.evaluation.batch.model
        weights = model.portfolio.weights[situations]
        total = weights.sum()
        beta = beta_statistics(self.evaluation.beta[:, situations], weights)
        sizes = self.evaluation.design.value[situations]
        change = size_change(self.size_today[situations], sizes, weights)
        return StageFigures(
            penalty=self.weighted_loss[:, situations].sum() / self.objective.weights[:, situations].sum(),
            beta_mean=beta.mean,
            beta_std=beta.std,
            beta_min=beta.min,
            beta_max=beta.max,
            design_parameter_mean=sizes @ weights / total,
            design_parameter_change=change.share,
            design_parameter_near_zero=change.near_zero,
            rule_shares=tuple(np.bincount(self.governing_rule[situations], weights, len(model.rules)) / total),
        )


def calibration_summary(
    calibration: Calibration, check: SampledCheck | None = None, correction: SampledCorrection | None = None
) -> CalibrationSummary:
    objective, model = calibration.objective, calibration.before.batch.model
    portfolio = model.portfolio
    before = _Stage.of(calibration.before, calibration)
    optimum = calibration.optimum and _Stage.of(calibration.optimum, calibration)
    rounded = calibration.rounded and _Stage.of(calibration.rounded, calibration)

    def of_case(label: str | float, situations: IntArray) -> CaseFigures:
        return CaseFigures(
            case=label,
            weight=portfolio.weights[situations].sum(),
            before=before.figures(situations),
            optimum=optimum.figures(situations) if optimum else None,
            rounded=rounded.figures(situations) if rounded else None,
        )

    by_case = {}
    for axis in portfolio.axes:
        if 1 < axis.size <= _MOST_CASES:
            name, labels = next(iter(axis.labels.items()))
            cases = portfolio.expand(axis, np.arange(axis.size))
            numbered = enumerate(labels.tolist())
            by_case[name] = tuple(of_case(label, np.flatnonzero(cases == case)) for case, label in numbered)
    whole, targets = of_case("", np.arange(portfolio.size)), np.unique(objective.target)
    return CalibrationSummary(
        before=whole.before,
        optimum=whole.optimum,
        rounded=whole.rounded,
        unique=None if calibration.undetermined is None else not calibration.undetermined.any(),
        penalty=model.sections.calibration.penalty,
        penalty_formula=objective.penalty.formula,
        target_beta=targets[0] if targets.size == 1 else None,
        floor=objective.floor,
        rules=tuple(rule.text for rule in model.rules),
        by_case=by_case,
        check=check,
        correction=correction,
    )


def calibration_findings(calibration: Calibration, factors: Mapping[str, CalibratedFactor]) -> Iterator[Finding]:
    if calibration.stopped is not None:
        yield Finding(Code.CALIBRATION_STOPPED, "calibration", _why_stopped(calibration.stopped, calibration.objective))
        return
    if left_out := int(np.count_nonzero(~calibration.objective.can_fail)):
        text = f"The penalty leaves out {count_of(left_out, 'row')} that cannot fail."
        yield Finding(Code.ROWS_NEVER_FAIL, "calibration", text)
    if undetermined := [name for name, factor in factors.items() if factor.determined is False]:
        if calibration.is_nearest:
            choice = "Of those that the search found, this optimum is nearest today's values."
        else:
            choice = "The search for the one nearest today's values failed, so this optimum is just one of them."
        text = (
            f"The portfolio does not determine {listed(undetermined, most=20)}: other values give the same β "
            f"everywhere. {choice} "
            "To make it unique, fix a factor, or add situations that tell them apart."
        )
        yield Finding(Code.UNDETERMINED_FACTORS, "factors", text)
    for name, factor in factors.items():
        # The bound of an undetermined factor holds nothing back, since values within it do as well.
        if factor.at_bound and factor.min != factor.max and factor.determined:
            text = f"{name} sits on its bound `{factor.at_bound}` = {factor.optimum:g}."
            yield Finding(Code.FACTOR_AT_BOUND, f"factors.{name}", f"{text} A wider one may give a better optimum.")
    if calibration.doubt:
        text = (
            f"The search for the optimum {calibration.doubt}, so it may be inexact. "
            "Give each factor a `min` and a `max`, or another `value` to start from."
        )
        yield Finding(Code.INEXACT_OPTIMUM, "factors", text)


def _why_stopped(evaluation: PortfolioEvaluation, objective: Objective) -> str:
    problem, model = evaluation.problem, evaluation.batch.model
    states, situations = np.nonzero(evaluation.lacks_beta | (np.isfinite(evaluation.beta) != objective.can_fail))
    if not states.size:
        return "Nothing was calibrated, because no situation with a weight can fail. Check the limit states."
    rows = [
        ", ".join(filter(None, (model.portfolio.describe(situation), model.counted[state])))
        for state, situation in zip(states[:_MOST_ROWS_NAMED], situations[:_MOST_ROWS_NAMED], strict=True)
    ]
    if states.size > _MOST_ROWS_NAMED:
        rows.append("...")
    values = zip(problem.factor_names, evaluation.factors, strict=True)
    factors = listed(f"{name} = {value:.4g}" for name, value in values)
    of_sampling = ""
    if problem.correction is not None:
        of_sampling = " Sampling needs FORM's β too, and more than a bound from its `samples`."
    return (
        f"Nothing was calibrated. With {factors}, there is no β for {count_of(states.size, 'row')}: {'; '.join(rows)}. "
        "The results are for these factors. Mend or remove those situations, or narrow the factors' bounds."
        f"{of_sampling}"
    )
