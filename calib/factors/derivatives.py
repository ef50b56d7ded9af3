"""How g and β change with an input.

At the design point dβ/dθ = (∂g/∂θ) / ‖∇g‖, with u held still. ∂g/∂θ is exact where θ stands in a formula.
Where it stands in a distribution, or g is a Python function, it is a central difference at the same u.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.reliability.answer import Answer
from calib.reliability.limit_state_functions import SystemFunction
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.roots import step_scale
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

Moved = Callable[[Batch, FloatArray], Batch]
"""The batch with one of its numbers moved by so much."""

RELATIVE_STEP = 1e-6
"""Of a central difference of a formula."""
_RELATIVE_STEP_OF_BETA = 2e-3
"""Longer, since each β is only as exact as its search."""


@dataclass(frozen=True, eq=False)
class _Perturbation:
    """A number θ of a batch, to differentiate by."""

    batch: Batch
    moved: Moved
    scale: FloatArray
    """The size of θ."""

    @classmethod
    def of_input(cls, batch: Batch, name: str) -> "_Perturbation":
        def moved(unmoved: Batch, change: FloatArray) -> Batch:
            return unmoved.with_values({name: unmoved.inputs[name] + change})

        return cls(batch, moved, step_scale(batch.inputs[name]))


def is_direct(case: LoadCase, batch: Batch, name: str) -> bool:
    """Whether an input reaches g through formulas alone."""
    model = batch.model
    in_correlations = model.graph.symbols(*(correlation.node for correlation in model.correlations))
    return (
        case.g.difference_step is None
        and name not in in_correlations
        and all(name not in model.variables[variable].symbols for variable in case.limit_state.variables)
    )


def is_first_order(case: LoadCase, settings: Settings) -> bool:
    """Whether β is the distance to one tangent plane."""
    return settings.method == "form" and not isinstance(case.g, SystemFunction)


def g_derivative(case: LoadCase, batch: Batch, problem: Problem, name: str, u: FloatArray) -> FloatArray:
    """∂g/∂name at points of standard normal space."""
    if is_direct(case, batch, name):
        return broadcast(case.g.derivatives(problem.values(u), (name,))[1], batch.size)
    return _g_difference(case, _Perturbation.of_input(batch, name), u)


def beta_derivative(case: LoadCase, batch: Batch, answer: Answer, name: str, settings: Settings) -> FloatArray:
    """dβ/d(name) for an input of the batch."""
    if name not in case.limit_state.symbols:
        return np.zeros(batch.size)
    g_slope = g_derivative(case, batch, case.problem(batch), name, answer.search.points.u)
    return _beta_slope(case, _Perturbation.of_input(batch, name), answer, g_slope, settings)


def beta_derivative_along(
    case: LoadCase, batch: Batch, answer: Answer, moved: Moved, scale: FloatArray, settings: Settings
) -> FloatArray:
    """dβ/dθ for any change of the batch; ``scale`` is the size of θ."""
    theta = _Perturbation(batch, moved, scale)
    g_slope = _g_difference(case, theta, answer.search.points.u)
    return _beta_slope(case, theta, answer, g_slope, settings)


@np.errstate(all="ignore")
def _g_difference(case: LoadCase, theta: _Perturbation, u: FloatArray) -> FloatArray:
    relative_step = RELATIVE_STEP if case.g.difference_step is None else case.g.difference_step / 10
    step = theta.scale * relative_step
    ahead, behind = (case.problem(theta.moved(theta.batch, change)).value(u) for change in (step, -step))
    slope = (ahead - behind) / (2 * step)
    if (np.isnan(ahead) != np.isnan(behind)).any():  # On the edge of what is allowed, such as a CoV of 0.
        here = case.problem(theta.batch).value(u)
        one_sided = np.where(np.isnan(ahead), here - behind, ahead - here) / step
        slope = np.where(np.isnan(slope), one_sided, slope)
    return floats(slope)


@np.errstate(all="ignore")
def _beta_slope(
    case: LoadCase, theta: _Perturbation, answer: Answer, g_slope: FloatArray, settings: Settings
) -> FloatArray:
    """Where β is not the distance to one tangent plane, its slope is a difference of two more solutions."""
    points, has_beta = answer.search.points, np.isfinite(answer.beta)
    slope = np.where(has_beta & is_first_order(case, settings), g_slope / points.gradient_norm, np.nan)
    situations = np.flatnonzero(np.isnan(slope) & has_beta)
    if situations.size:
        batch = theta.batch.take(situations)
        step = _RELATIVE_STEP_OF_BETA * broadcast(theta.scale, theta.batch.size)[situations]
        unscreened = replace(settings, verify="off")
        ahead, behind = (
            solve(case.problem(theta.moved(batch, change)), unscreened, points.u[:, situations], final=False).beta
            for change in (step, -step)
        )
        slope[situations] = (ahead - behind) / (2 * step)
    return slope
