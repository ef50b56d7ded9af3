"""Inverse FORM (Der Kiureghian, Zhang and Li): the design parameter z at which FORM's β equals the target.

It moves u and z together: u to the target distance against the gradient, and z to where the linearised g is
zero there. It starts where g is zero at the median.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from calib.arrays import BoolArray, FloatArray, Index, IntArray, broadcast, compacted, dot, floats, norm, pick
from calib.factors.derivatives import g_derivative, is_direct
from calib.factors.rules import with_design_parameter
from calib.reliability.design_point.form import TOLERANCE, local_form, nudge
from calib.roots import first_roots
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_MAX_ITERATIONS = 60
_LOOSER_WITH_DIFFERENCES = 10
"""The factor on FORM's tolerance where the gradient of g is a finite difference."""
_STEP_SHARE = 1 / 2
_RESIDUAL_SHARE = 1 / 100
"""The shares of FORM's tolerance left for the step in u and for |g| / ‖∇g‖, so that FORM accepts the point."""


@dataclass(frozen=True, eq=False)
class Sizes:
    """The design parameter of each situation, as a search has it. The situations are on the last axis."""

    value: FloatArray
    u: FloatArray
    """The design point at that value."""
    rising: BoolArray
    """Whether β rises with the parameter."""

    @classmethod
    def at(cls, value: FloatArray, case: LoadCase) -> "Sizes":
        return cls(value, np.zeros((len(case.random_variables), value.size)), np.ones(value.size, dtype=bool))

    def take(self, situations: IntArray) -> "Sizes":
        return Sizes(*compacted(situations, self.value, self.u, self.rising))

    def put(self, situations: Index, sizes: "Sizes") -> None:
        self.value[situations] = sizes.value
        self.u[:, situations] = sizes.u
        self.rising[situations] = sizes.rising


def target_beta(case: LoadCase, batch: Batch) -> FloatArray:
    return broadcast(pick(case.limit_state.target.beta, batch.situations), batch.size)


@np.errstate(all="ignore")
def inverse_form(case: LoadCase, batch: Batch) -> tuple[Sizes, BoolArray]:
    """The sizes, and where the iteration converged. The other situations have their starting value."""
    for name in case.limit_state.variables:  # Fitted here, those that do not depend on the parameter are kept.
        batch.variable(name)
    start = _starting_value(case, batch)
    if case.call_log is not None:  # What a model says to the scan's absurd sizes is of no interest.
        for situation in batch.situations.tolist():
            case.call_log.errors.pop(situation, None)
    if not case.random_variables:
        return Sizes.at(start, case), np.zeros(batch.size, dtype=bool)
    return _iterate(case, batch, start)


def _iterate(case: LoadCase, batch: Batch, start: FloatArray) -> tuple[Sizes, BoolArray]:
    design = batch.model.design
    tolerance = TOLERANCE if case.g.difference_step is None else _LOOSER_WITH_DIFFERENCES * TOLERANCE
    sizes, converged = Sizes.at(start.copy(), case), np.zeros(batch.size, dtype=bool)
    situations, target = np.arange(batch.size), target_beta(case, batch)
    z, u = start, np.zeros_like(sizes.u)
    length, previous_step = floats(np.ones(batch.size)), np.zeros_like(u)
    for iteration in range(_MAX_ITERATIONS):
        sized = with_design_parameter(batch, z)
        problem = case.problem(sized)
        g, gradient = problem.linearise(u)
        gradient_norm = norm(gradient)
        slope = g_derivative(case, sized, problem, design.parameter, u)
        step = gradient * (-target / gradient_norm) - u
        on_surface = np.abs(g) < _RESIDUAL_SHARE * tolerance * gradient_norm
        ended = on_surface & (norm(step) < _STEP_SHARE * tolerance)
        if ended.any():
            sizes.put(situations[ended], Sizes(z[ended], u[:, ended], slope[ended] > 0))
            converged[situations[ended]] = True
        length = _damped(length, step, previous_step)
        previous_step = step
        step = step * length
        if iteration == 0:
            step = step + nudge(len(u))
        z = z + _limited(-(g + dot(gradient, step)) / slope, z, *design.bounds)
        u = u + step
        active = ~ended & np.isfinite(z) & np.isfinite(length)
        if not active.any():
            break
        if not active.all():
            keep = np.flatnonzero(active)
            batch = batch.take(keep)
            situations, target, z, u = compacted(keep, situations, target, z, u)
            length, previous_step = compacted(keep, length, previous_step)
    return sizes, converged


def _damped(length: FloatArray, step: FloatArray, previous_step: FloatArray) -> FloatArray:
    """The step length that would have cancelled the new step along the last one; at most doubled, and at most 1."""
    repeated_share = np.nan_to_num(dot(step, previous_step) / dot(previous_step, previous_step))
    return np.minimum(length / np.maximum(1 - repeated_share, 0.5), 1.0)


def _limited(change: FloatArray, z: FloatArray, lower: float, upper: float) -> FloatArray:
    """The linearised g is trusted only half way to a bound, and upwards by twice the distance from the lower one."""
    room_below = np.where(np.isfinite(lower), z - lower, np.inf)
    room_above = upper - z
    return np.clip(change, -room_below / 2, np.minimum(room_above / 2, 2 * room_below))


def _starting_value(case: LoadCase, batch: Batch) -> FloatArray:
    """Where g is zero at the median; or else where FORM's β is the target; or else a value within the range."""
    lower, upper = batch.model.design.bounds
    value = _affine_root(case, batch)

    def g_at_median(unsolved: Batch, situations: IntArray, trial: FloatArray) -> FloatArray:
        return case.problem(with_design_parameter(unsolved.take(situations), trial)).at_median()

    def beta_margin(unsolved: Batch, situations: IntArray, trial: FloatArray) -> FloatArray:
        sized = with_design_parameter(unsolved.take(situations), trial)
        return local_form(case.problem(sized)).beta - target_beta(case, sized)

    functions: list[Callable[[Batch, IntArray, FloatArray], FloatArray]] = [g_at_median]
    if case.random_variables and case.call_log is None:
        functions.append(beta_margin)
    for function in functions:
        missing = np.flatnonzero(np.isnan(value))
        if missing.size:
            of_missing = partial(function, batch.take(missing))
            value[missing] = first_roots(of_missing, missing.size, lower, upper, finer=False).value
    return np.where(np.isnan(value), _within(lower, upper), value)


def _affine_root(case: LoadCase, batch: Batch) -> FloatArray:
    """Where a g that is affine in the parameter is zero at the median; NaN for any other g, or out of bounds."""
    model, node = batch.model, case.limit_state.node
    name, (lower, upper) = model.design.parameter, model.design.bounds
    if node is None or not is_direct(case, batch, name) or not model.graph.is_affine(node, name):
        return np.full(batch.size, np.nan)
    problem = case.problem(with_design_parameter(batch, floats(0)))
    median = np.zeros((problem.dimension, 1))
    g, slope = case.g.derivatives(problem.values(median), (name,))
    root = np.empty(batch.size)
    root[:] = -g / slope
    return np.where((lower < root) & (root < upper), root, np.nan)


def _within(lower: float, upper: float) -> float:
    """The middle of a finite range; else 1, as far as the one bound allows."""
    if np.isfinite(upper - lower):
        return (lower + upper) / 2
    if np.isfinite(lower):
        return max(1.0, lower + abs(lower) / 2)
    return min(1.0, upper)
