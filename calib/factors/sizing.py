"""The design parameter z at which β equals the target.

Inverse FORM (Der Kiureghian, Zhang and Li) moves u and z together: u to the target distance against the
gradient, and z to where the linearised g is zero there. It starts where g is zero at the median. Where that
does not end on the target, as with other methods or several design points, a root search on β finishes.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from calib.arrays import BoolArray, FloatArray, Index, IntArray, broadcast, compacted, dot, floats, norm, pick
from calib.factors.derivatives import g_derivative, is_direct, step_scale
from calib.factors.rules import with_design_parameter
from calib.findings import Code
from calib.parallel import mapped
from calib.reliability.answer import Answer
from calib.reliability.design_point.form import TOLERANCE, DesignPoints, local_form, nudge
from calib.reliability.limit_state_functions import SystemFunction
from calib.reliability.problem import search_blocks
from calib.reliability.settings import SAMPLED, Settings
from calib.reliability.solve import solve
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, OK
from calib.roots import close_bracket, first_roots
from calib.row_warnings import RowWarning, restricted_to, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


@dataclass(frozen=True, eq=False)
class TargetDesign:
    batch: Batch
    """With the design parameter set; NaN where no value reaches the target."""
    answer: Answer
    rising: BoolArray
    """Whether β rises with the parameter."""


class _Sizes(NamedTuple):
    """What a search has for each column. The columns are on the last axis."""

    value: FloatArray
    u: FloatArray
    """The design point at that value."""
    rising: BoolArray

    @classmethod
    def at(cls, value: FloatArray, case: LoadCase) -> "_Sizes":
        return cls(value, np.zeros((len(case.random_variables), value.size)), np.ones(value.size, dtype=bool))

    def take(self, columns: IntArray) -> "_Sizes":
        return _Sizes(*compacted(columns, *self))

    def put(self, columns: Index, part: "_Sizes") -> None:
        self.value[columns], self.u[:, columns], self.rising[columns] = part


def size_to_target(case: LoadCase, batch: Batch, settings: Settings, rows: int) -> TargetDesign:
    target = _target(case, batch)
    sizes, done = _Sizes.at(np.empty(batch.size), case), np.zeros(batch.size, dtype=bool)
    for block, (part, converged) in mapped(
        "Design",
        _by_form,
        search_blocks(batch.size, len(case.random_variables)),
        lambda block: (case, batch.take(block)),
        "anywhere" if case.call_log is None else "here",
    ):
        sizes.put(block, part)
        done[block] = converged

    def solved() -> Answer:
        return solve(case.problem(with_design_parameter(batch, sizes.value)), settings, sizes.u, rows)

    exact = settings.method == "form" and not isinstance(case.g, SystemFunction)
    answer = None
    if exact and done.all():
        answer = solved()
        done = np.abs(answer.beta - target) < 1e-5
    reached = np.full((2, batch.size), np.nan)
    # A first pass may miss a nearer design point that the check then finds, so the second looks for it.
    for verify in (settings.verify, "off" if settings.verify == "off" else "all"):
        if answer is not None and (done | np.isnan(sizes.value)).all():
            break
        own = replace(settings, verify=verify)
        columns = np.flatnonzero(~(done & (exact or answer is not None)) & np.isfinite(sizes.value))
        part, reached[:, columns] = _search(case, batch.take(columns), sizes.take(columns), own, rows)
        sizes.put(columns, part)
        answer = solved()
        done = (answer.beta > target - _slack(answer)) | (answer.status == NEVER_FAILS)
    assert answer is not None  # The first pass runs unless there is one.
    answer = answer.withdrawn(~done)
    answer.warnings = _notes(batch.model.design.parameter, answer, target, done, reached)
    return TargetDesign(with_design_parameter(batch, np.where(done, sizes.value, np.nan)), answer, sizes.rising)


def _target(case: LoadCase, batch: Batch) -> FloatArray:
    return broadcast(pick(case.limit_state.target.beta, batch.situations), batch.size)


@np.errstate(all="ignore")
def _by_form(case: LoadCase, batch: Batch) -> tuple[_Sizes, BoolArray]:
    """The sizes, and where the search converged. The other columns have their starting value."""
    for name in case.limit_state.variables:  # Fitted now, those that do not depend on the parameter are kept.
        batch.variable(name)
    first = _first_value(case, batch)
    if case.call_log is not None:  # What a model says to the scan's absurd sizes is of no interest.
        for situation in batch.situations.tolist():
            case.call_log.errors.pop(situation, None)
    if not case.random_variables:
        return _Sizes.at(first, case), np.zeros(batch.size, dtype=bool)
    return _inverse_form(case, batch, first)


def _slack(answer: Answer) -> FloatArray:
    estimate = answer.estimate
    return floats(1e-4) if estimate is None else 1e-4 + np.nan_to_num(estimate.beta - estimate.low, posinf=0)


def _first_value(case: LoadCase, batch: Batch) -> FloatArray:
    """Where g is zero at the median; or else where FORM's β is the target; or else a value within the range."""
    model, name = batch.model, batch.model.design.parameter
    lower, upper = model.design.bounds
    value = np.full(batch.size, np.nan)
    if (
        case.limit_state.node is not None
        and is_direct(case, batch, name)
        and model.graph.is_affine(case.limit_state.node, name)
    ):
        problem = case.problem(with_design_parameter(batch, floats(0)))
        g, slope = case.g.derivatives(problem.values(np.zeros((problem.dimension, 1))), (name,))
        with np.errstate(all="ignore"):
            value[:] = -g / slope
        value[~np.isfinite(value) | (value <= lower) | (value >= upper)] = np.nan

    def at_median(open_: Batch, columns: IntArray, trial: FloatArray) -> FloatArray:
        return case.problem(with_design_parameter(open_.take(columns), trial)).at_median()

    def excess(open_: Batch, columns: IntArray, trial: FloatArray) -> FloatArray:
        part = open_.take(columns)
        return local_form(case.problem(with_design_parameter(part, trial))).beta - _target(case, part)

    for function in (at_median, excess) if case.random_variables and case.call_log is None else (at_median,):
        if (columns := np.flatnonzero(np.isnan(value))).size:
            of_open = partial(function, batch.take(columns))
            value[columns] = first_roots(of_open, columns.size, lower, upper, finer=False).value
    middle = (lower + upper) / 2 if np.isfinite(upper - lower) else np.clip(1.0, lower + abs(lower) * 0.5, upper)
    return np.where(np.isnan(value), np.nan_to_num(middle, nan=min(1.0, upper)), value)


def _inverse_form(case: LoadCase, batch: Batch, first: FloatArray) -> tuple[_Sizes, BoolArray]:
    name, (lower, upper) = batch.model.design.parameter, batch.model.design.bounds
    sizes, done = _Sizes.at(first.copy(), case), np.zeros(batch.size, dtype=bool)
    columns, z, u, target = np.arange(batch.size), first, np.zeros_like(sizes.u), _target(case, batch)
    length, previous = np.ones(batch.size), np.zeros_like(u)
    tolerance = TOLERANCE if case.g.difference_step is None else 10 * TOLERANCE
    for iteration in range(60):
        part = with_design_parameter(batch, z)
        problem = case.problem(part)
        g, gradient = problem.linearise(u)
        slope, gradient_norm = g_derivative(case, part, problem, name, u), norm(gradient)
        step = gradient * (-target / gradient_norm) - u
        ended = (norm(step) < tolerance / 2) & (np.abs(g) < tolerance / 100 * gradient_norm)
        if ended.any():
            sizes.put(columns[ended], _Sizes(z[ended], u[:, ended], slope[ended] > 0))
            done[columns[ended]] = True
        turn = np.nan_to_num(dot(step, previous) / dot(previous, previous))
        length = np.minimum(length / np.maximum(1 - turn, 0.5), 1.0)
        previous = step
        step = step * length + (nudge(len(u)) if iteration == 0 else 0)
        # The linearised g is not to be trusted with more than a doubling, nor up to a bound.
        room = np.where(np.isfinite(lower), z - lower, np.inf)
        change = np.clip(-(g + dot(gradient, step)) / slope, -room / 2, np.minimum((upper - z) / 2, 2 * room))
        z, u = z + change, u + step
        going = ~ended & np.isfinite(z) & np.isfinite(length)
        if not going.any():
            break
        if not going.all():
            keep = np.flatnonzero(going)
            batch = batch.take(keep)
            columns, z, u, length, previous, target = compacted(keep, columns, z, u, length, previous, target)
    return sizes, done


def _search(case: LoadCase, batch: Batch, near: _Sizes, settings: Settings, rows: int) -> tuple[_Sizes, FloatArray]:
    """The root of β − target nearest a guess, and the lowest and highest β seen on the way."""
    lower, upper = batch.model.design.bounds
    guess, start, target = near.value, near.u, _target(case, batch)
    seen = np.full((2, batch.size), np.nan)
    points = DesignPoints.empty(*start.shape)

    def excess(columns: IntArray, trial: FloatArray) -> FloatArray:
        problem = case.problem(with_design_parameter(batch.take(columns), trial))
        answer = solve(problem, settings, start[:, columns], rows, final=False)
        points.put(columns, answer.search.points)
        np.fmin.at(seen[0], columns, answer.beta)
        np.fmax.at(seen[1], columns, answer.beta)
        endless = [answer.status == NEVER_FAILS, answer.status == ALWAYS_FAILS]
        return np.select(endless, [100.0, -100.0], answer.beta - target[columns])

    every = np.arange(batch.size)
    ends, at_ends = np.stack([guess, guess]), np.tile(excess(every, guess), (2, 1))
    bracket, rising = np.full((2, batch.size), np.nan), np.ones(batch.size, dtype=bool)
    for ratio in (1.02, 1.1, 1.3, 1.7, 2.5, 4, 10, 100, 1e4, 1e7):
        for side, sign in enumerate((-1, 1)):
            away = np.sign(guess) * sign >= 0
            reach = step_scale(guess) * (np.where(away | (lower < 0 < upper), ratio - 1, 1 - 1 / ratio))
            trial = np.clip(guess + sign * reach, lower, upper)
            if (columns := np.flatnonzero(np.isnan(bracket[0]) & (trial != ends[side]))).size:
                at_trial = excess(columns, trial[columns])
                crossed = at_trial * at_ends[side, columns] <= 0
                which = columns[crossed]
                bracket[:, which] = np.sort([ends[side, which], trial[which]], axis=0)
                rising[which] = (at_trial > at_ends[side, columns])[crossed] == (sign > 0)
                ends[side, columns], at_ends[side, columns] = trial[columns], at_trial
    value = np.full(batch.size, np.nan)
    if (columns := np.flatnonzero(np.isfinite(bracket[0]))).size:
        tolerance = 3e-4 if settings.method in SAMPLED else 1e-7
        value[columns] = close_bracket(excess, columns, bracket[0, columns], bracket[1, columns], tolerance)
    return _Sizes(value, np.nan_to_num(points.u), rising), seen


def _notes(name: str, answer: Answer, target: FloatArray, done: BoolArray, reached: FloatArray) -> list[RowWarning]:
    missed = ~done
    way_out = "Check the limit state, and `min` and `max` under [design]."
    known = np.isfinite(reached[0])
    return [
        *restricted_to(answer.warnings, done),
        *warn_where(
            missed & known,
            Code.TARGET_NOT_REACHED,
            f"No value of {name} gives β = {{:g}}; those tried give {{:.2f}} to {{:.2f}}. {way_out}",
            target,
            *reached,
        ),
        *warn_where(missed & ~known, Code.TARGET_NOT_REACHED, f"No value of {name} gives a β at all. {way_out}"),
        *warn_where(
            done & ((answer.status != OK) | (answer.beta > target + 10 * _slack(answer))),
            Code.BETA_JUMPS,
            f"β jumps past the target at this value of {name}.",
        ),
    ]
