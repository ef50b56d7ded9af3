"""How g and β change with an input.

At the design point dβ/dθ = (∂g/∂θ) / ‖∇g‖, with u held still. ∂g/∂θ is exact where θ stands in a formula.
Where it stands in a distribution, or g is a Python function, it is a central difference at the same u.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, IntArray, broadcast, floats
from calib.reliability.answer import Answer
from calib.reliability.limit_state_functions import SystemFunction
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

Moved = Callable[[Batch, FloatArray], Batch]
"""The batch with one of its numbers moved by so much."""


def step_scale(value: FloatArray) -> FloatArray:
    """A scale for steps from a value."""
    return np.where(value == 0, 1.0, np.abs(value))


def moving(name: str) -> Moved:
    return lambda batch, change: batch.with_values({name: batch.inputs[name] + change})


def is_direct(case: LoadCase, batch: Batch, name: str) -> bool:
    """Whether an input reaches g through formulas alone."""
    model = batch.model
    inner = model.graph.symbols(*(each.node for each in model.correlations))
    return (
        case.g.difference_step is None
        and name not in inner
        and all(name not in model.variables[variable].symbols for variable in case.limit_state.variables)
    )


def g_derivative(case: LoadCase, batch: Batch, problem: Problem, name: str, u: FloatArray) -> FloatArray:
    """∂g/∂name at points of standard normal space."""
    if is_direct(case, batch, name):
        return broadcast(case.g.derivatives(problem.values(u), (name,))[1], batch.size)
    return _difference(case, batch, moving(name), step_scale(batch.inputs[name]), u)


def beta_derivative(case: LoadCase, batch: Batch, answer: Answer, name: str, settings: Settings) -> FloatArray:
    """dβ/d(name) for an input of the batch."""
    if name not in case.limit_state.symbols:
        return np.zeros(batch.size)
    slope = g_derivative(case, batch, case.problem(batch), name, answer.search.points.u)
    return _completed(case, batch, answer, slope, moving(name), step_scale(batch.inputs[name]), settings)


def beta_derivative_along(
    case: LoadCase, batch: Batch, answer: Answer, moved: Moved, scale: FloatArray, settings: Settings
) -> FloatArray:
    """dβ/dθ for any change of the batch; ``scale`` is the size of θ."""
    slope = _difference(case, batch, moved, scale, answer.search.points.u)
    return _completed(case, batch, answer, slope, moved, scale, settings)


@np.errstate(all="ignore")
def _difference(case: LoadCase, batch: Batch, moved: Moved, scale: FloatArray, u: FloatArray) -> FloatArray:
    step = scale * (1e-6 if case.g.difference_step is None else case.g.difference_step / 10)
    ahead, behind = (case.problem(moved(batch, change)).value(u) for change in (step, -step))
    slope = (ahead - behind) / (2 * step)
    if (np.isnan(ahead) != np.isnan(behind)).any():  # On the edge of what is allowed, such as a CoV of 0.
        here = case.problem(batch).value(u)
        slope = np.where(np.isnan(slope), np.where(np.isnan(ahead), here - behind, ahead - here) / step, slope)
    return floats(slope)


@np.errstate(all="ignore")
def _completed(
    case: LoadCase,
    batch: Batch,
    answer: Answer,
    of_margin: FloatArray,
    moved: Moved,
    scale: FloatArray,
    settings: Settings,
) -> FloatArray:
    """Where β is not the distance to one tangent plane, its slope is a difference of two more solutions."""
    points = answer.search.points
    plain = settings.method == "form" and not isinstance(case.g, SystemFunction)
    slope = np.where(np.isfinite(answer.beta) & plain, of_margin / points.gradient_norm, np.nan)
    columns: IntArray = np.flatnonzero(np.isnan(slope) & np.isfinite(answer.beta))
    if columns.size:
        part, step = batch.take(columns), 2e-3 * broadcast(scale, batch.size)[columns]
        own = replace(settings, verify="off")
        ahead, behind = (
            solve(case.problem(moved(part, change)), own, points.u[:, columns], final=False).beta
            for change in (step, -step)
        )
        slope[columns] = (ahead - behind) / (2 * step)
    return slope
