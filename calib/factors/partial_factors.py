"""What the design point says of each variable: its design value, its α and its partial factor."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, floats, norm
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.problem import Problem
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, correlated_pairs


@dataclass(frozen=True, eq=False)
class VariableAtDesignPoint:
    """For each situation. The names are the keys of the result."""

    nominal: FloatArray
    design_value: FloatArray
    alpha: FloatArray
    factor: FloatArray
    psi_0: FloatArray
    """NaN here, since it compares two load cases."""


@np.errstate(all="ignore")
def at_design_point(
    case: LoadCase, batch: Batch, problem: Problem, points: DesignPoints
) -> dict[str, VariableAtDesignPoint]:
    """α is the gradient of g in the variables' own normal scores, scaled to length 1.

    For independent variables that is the usual −u*/β. For correlated ones it is Der Kiureghian's
    importance vector, which depends neither on their order nor on variables that g does not use.
    """
    nan_without_point = floats(0) if points.converged.all() else np.where(points.converged, 0.0, np.nan)
    importance = problem.joint.gradient_in_scores(points.direction)
    if problem.joint.correlated:
        importance = importance / norm(importance)
    alphas = dict(zip(case.random_variables, importance, strict=True))
    scores = dict(zip(case.random_variables, problem.joint.scores(points.u), strict=True))
    scores |= _scores_of_unused(case, batch, problem, points)

    variables = {}
    for name in batch.model.variables:
        nominal = batch.variable(name).nominal
        value = case.marginal(batch, name).from_normal(scores.get(name, floats(0))) + nan_without_point
        variables[name] = VariableAtDesignPoint(
            nominal=nominal,
            design_value=value,
            alpha=alphas.get(name, floats(0)) + nan_without_point,
            factor=partial_factor(value, nominal),
            psi_0=floats(np.nan),
        )
    return variables


def partial_factor(design_value: FloatArray, nominal: FloatArray) -> FloatArray:
    """NaN where the nominal value is 0."""
    return design_value / np.where(nominal == 0, np.nan, nominal)


def _scores_of_unused(case: LoadCase, batch: Batch, problem: Problem, points: DesignPoints) -> dict[str, FloatArray]:
    """The most likely scores of variables that g does not use, but that are correlated with some that it does."""
    used = set(case.random_variables)
    pairs = [each.between for each in batch.model.correlations if len(used & set(each.between)) == 1]
    if not pairs:
        return {}
    weights = dict(zip(case.random_variables, problem.joint.gradient_in_scores(points.u), strict=True))
    marginals = {name: case.marginal(batch, name) for pair in pairs for name in pair}
    scores: dict[str, FloatArray] = {}
    for correlation, _, normal in correlated_pairs(batch, marginals):
        if correlation.between in pairs:
            unused, partner = sorted(correlation.between, key=lambda name: name in used)
            scores[unused] = scores.get(unused, floats(0)) + normal.value * weights[partner]
    return scores
