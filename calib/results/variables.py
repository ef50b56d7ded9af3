"""What the design point says of each variable."""

from collections.abc import Iterator

import numpy as np

from calib.arrays import FloatArray, floats, norm
from calib.findings import Code
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.problem import Problem
from calib.results.rows import Column, Key
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, correlated_pairs


@np.errstate(all="ignore")
def variable_columns(case: LoadCase, batch: Batch, problem: Problem, points: DesignPoints) -> dict[Key, FloatArray]:
    """α is the gradient of g in the variables' own normal scores, scaled to length 1.

    For independent variables that is the usual −u*/β. For correlated ones it is Der Kiureghian's
    importance vector, which depends neither on their order nor on variables that g does not use.
    """
    blank = floats(0) if points.converged.all() else np.where(points.converged, 0.0, np.nan)
    alpha = problem.joint.gradient_in_scores(points.direction)
    alphas = dict(zip(case.random_variables, alpha / norm(alpha) if problem.joint.linked else alpha, strict=True))
    scores = dict(zip(case.random_variables, problem.joint.scores(points.u), strict=True))
    scores |= _followers(case, batch, problem, points)
    columns: dict[Key, FloatArray] = {}
    for name in batch.model.variables:
        nominal = batch.variable(name).nominal
        value = case.marginal(batch, name).from_normal(scores.get(name, floats(0))) + blank
        columns["variables", name, "nominal"] = nominal
        columns["variables", name, "design_value"] = value
        columns["variables", name, "alpha"] = alphas.get(name, floats(0)) + blank
        columns["variables", name, "factor"] = value / np.where(nominal == 0, np.nan, nominal)
        columns["variables", name, "psi_0"] = floats(np.nan)
    return columns


def period_notes(case: LoadCase, batch: Batch, columns: dict[Key, Column]) -> Iterator[RowWarning]:
    """Changes of period that may not mean what the user thinks."""
    everywhere = np.ones(batch.size, dtype=bool)
    for name in case.random_variables:
        if not batch.model.variables[name].has("period"):
            continue
        variable, years = batch.variable(name), case.period_of_maximum(batch, name)
        alpha = np.asarray(columns["variables", name, "alpha"])
        yield from warn_where(
            everywhere & (years > variable.period) & (alpha > 1e-6),
            Code.FAVOURABLE_MAXIMUM,
            f"{name} is raised to its maximum over {{:g}} years, but acts favourably here, which overstates β. "
            "Give a favourable action as a variable without `period`.",
            years,
        )
        yield from warn_where(
            everywhere & (years < variable.period) & np.isnan(variable.pulse),
            Code.SHORTER_PERIOD,
            f"{name} is taken from {{:g}} years to the shorter period of {{:g}}, as if it renewed that often. "
            "Give its `pulse`, the time that one value lasts.",
            variable.period,
            years,
        )
        if any(
            name in each.between and set(each.between) <= set(case.random_variables)
            for each in batch.model.correlations
        ):
            yield from warn_where(
                everywhere & ((years < variable.period) | (years > variable.period)),
                Code.CORRELATION_OF_MAXIMA,
                f"The correlation of {name} is taken to hold for its maximum over {{:g}} years, not as typed.",
                years,
            )


def _followers(case: LoadCase, batch: Batch, problem: Problem, points: DesignPoints) -> dict[str, FloatArray]:
    """The most likely scores of variables that g does not use, but that are correlated with some that it does."""
    pairs = [
        each.between for each in batch.model.correlations if len(set(each.between) & set(case.random_variables)) == 1
    ]
    if not pairs:
        return {}
    weights = dict(zip(case.random_variables, problem.joint.gradient_in_scores(points.u), strict=True))
    marginals = {name: case.marginal(batch, name) for pair in pairs for name in pair}
    scores: dict[str, FloatArray] = {}
    for correlation, _, normal in correlated_pairs(batch, marginals):
        if correlation.between in pairs:
            other, used = sorted(correlation.between, key=lambda name: name in weights)
            scores[other] = scores.get(other, floats(0)) + normal.value * weights[used]
    return scores
