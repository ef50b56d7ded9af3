"""A calibration to the keys `factors` and `calibration`, and to its warnings."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from calib.arrays import IntArray
from calib.errors import count_of, listed
from calib.factors.calibration import Calibration
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective
from calib.factors.rules import unity_checks
from calib.results.summary import statistics

STAGES = ("before", "optimum", "rounded")
_MOST_CASES = 100
"""An axis with more cases is not broken down."""


def factor_table(found: Calibration) -> dict[str, dict[str, Any]]:
    objective, table = found.objective, {}
    for place, name in enumerate(found.before.problem.factor_names):
        sweeps = {stage: getattr(found, stage) for stage in (*STAGES, "recommended")}
        values = {stage: sweep and float(sweep.factors[place]) for stage, sweep in sweeps.items()}
        bounds = {"min": objective.lower[place], "max": objective.upper[place]}
        table[name] = {
            **values,
            **bounds,
            "step": objective.steps[place],
            "at_bound": next((key for key, bound in bounds.items() if values["optimum"] == bound), None),
            "determined": None if found.undetermined is None else not found.undetermined[place],
        }
    return table


def calibration_table(found: Calibration) -> dict[str, Any]:
    objective, portfolio = found.objective, found.before.batch.model.portfolio
    sweeps: dict[str, PortfolioEvaluation | None] = {stage: getattr(found, stage) for stage in STAGES}
    every = np.arange(portfolio.size)

    figures = {stage: _figures(sweep, found.before, objective) for stage, sweep in sweeps.items() if sweep}

    def stages(situations: IntArray) -> dict[str, Any]:
        return {stage: figures[stage](situations) if stage in figures else None for stage in STAGES}

    by_case = {}
    for axis in portfolio.axes:
        if 1 < axis.size <= _MOST_CASES:
            name, labels = next(iter(axis.labels.items()))
            cases = portfolio.expand(axis, np.arange(axis.size))
            by_case[name] = [
                {
                    "case": label,
                    "weight": portfolio.weights[cases == case].sum(),
                    **stages(every[cases == case]),
                }
                for case, label in enumerate(labels.tolist())
            ]
    targets = np.unique(objective.target)
    return {
        **stages(every),
        "unique": None if found.undetermined is None else not found.undetermined.any(),
        "penalty": found.before.batch.model.sections.calibration.penalty,
        "penalty_formula": objective.penalty.formula,
        "target_beta": targets[0] if targets.size == 1 else None,
        "floor": objective.floor,
        "rules": [rule.text for rule in found.before.batch.model.rules],
        "by_case": by_case,
    }


def calibration_warnings(found: Calibration) -> Iterator[str]:
    names, objective = found.before.problem.factor_names, found.objective
    if found.stopped is not None:
        yield _stop_message(found.stopped, objective)
        return
    if left_out := int(np.count_nonzero(~objective.counts)):
        yield f"The penalty leaves out {count_of(left_out, 'row')} that cannot fail."
    if found.undetermined is not None and found.undetermined.any():
        loose = [name for name, marked in zip(names, found.undetermined, strict=True) if marked]
        yield (
            f"The portfolio does not determine {listed(loose, most=20)}: other values give the same β everywhere. "
            "This is the optimum nearest today's values. "
            "To make it unique, fix a factor, or add situations that tell them apart."
        )
    for name, entry in factor_table(found).items():
        if entry["at_bound"] and entry["min"] < entry["max"]:
            yield (
                f"{name} sits on its bound `{entry['at_bound']}` = {entry['optimum']:g}. "
                "A wider one may give a better optimum."
            )
    if not found.converged:
        yield "The search for the optimum did not settle, so it may be inexact. Give each factor a `min` and a `max`."


@np.errstate(all="ignore")
def _figures(
    sweep: PortfolioEvaluation, before: PortfolioEvaluation, objective: Objective
) -> Callable[[IntArray], dict[str, Any]]:
    """Of any set of situations. The penalty is their mean loss, and the change of z a mean of ratios."""
    loss = (
        objective.weights
        * objective.penalty.loss(np.where(objective.counts, sweep.beta, objective.target), objective.target)[0]
    )
    size, ratio = sweep.design.value, sweep.design.value / before.design.value
    checks = unity_checks(sweep.batch)
    governing = checks.argmax(axis=0)

    @np.errstate(all="ignore")
    def of(situations: IntArray) -> dict[str, Any]:
        weights = sweep.batch.model.portfolio.weights[situations]
        total = weights.sum()
        return {
            "penalty": loss[:, situations].sum() / objective.weights[:, situations].sum(),
            **statistics(sweep.beta[:, situations], weights),
            "design_parameter_mean": size[situations] @ weights / total,
            "design_parameter_change": ratio[situations] @ weights / total - 1,
            "rule_shares": np.bincount(governing[situations], weights, len(checks)) / total,
        }

    return of


def _stop_message(sweep: PortfolioEvaluation, objective: Objective) -> str:
    code, portfolio = sweep.problem, sweep.batch.model.portfolio
    states, situations = np.nonzero(sweep.failed | (np.isfinite(sweep.beta) != objective.counts))
    if not states.size:
        return "Nothing was calibrated, because no situation with a weight can fail. Check the limit states."
    rows = [
        ", ".join(filter(None, (portfolio.describe(situation), code.cases[code.groups[state].start].limit_state.name)))
        for state, situation in zip(states[:5], situations[:5], strict=True)
    ]
    factors = listed(f"{name} = {value:.4g}" for name, value in zip(code.factor_names, sweep.factors, strict=True))
    return (
        f"Nothing was calibrated. With {factors}, there is no β for {count_of(states.size, 'row')}: {'; '.join(rows)}"
        f"{'; ...' if states.size > 5 else ''}. The results are for these factors. "
        "Mend or remove those situations, or narrow the factors' bounds."
    )
