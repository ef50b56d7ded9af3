"""The design parameter z at which β equals the target.

Inverse FORM comes first. Where that does not end on the target, as with other methods or several design points,
a root search on β finishes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, floats
from calib.factors.derivatives import is_first_order
from calib.factors.inverse_form import Sizes, inverse_form, target_beta
from calib.factors.rules import with_design_parameter
from calib.findings import Code
from calib.parallel import mapped
from calib.reliability.answer import Answer
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.methods import find_method
from calib.reliability.problem import search_blocks
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, OK
from calib.roots import bracket_outwards, step_scale
from calib.row_warnings import RowWarning, restricted_to, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_INVERSE_FORM_TOLERANCE = 1e-5
"""How near the target the β of inverse FORM's size must be, to need no root search."""
_BETA_TOLERANCE = 1e-4
"""How far under the target a root search may end, beside the noise of a sampler."""
_JUMP_TOLERANCES = 10
"""A β that ends this many tolerances over the target has jumped past it."""
_WIDENING_RATIOS = (1.02, 1.1, 1.3, 1.7, 2.5, 4, 10, 100, 1e4, 1e7)
"""Of the trial sizes to the guess, which is usually close."""
_SIZE_TOLERANCE = 1e-7
_SAMPLED_SIZE_TOLERANCE = 3e-4
"""Both are relative to the size."""
_INFINITE_MARGIN = 100.0
"""Stands in for β − target where the limit state never or always fails."""


@dataclass(frozen=True, eq=False)
class TargetDesign:
    batch: Batch
    """With the design parameter set; NaN where no value reaches the target."""
    answer: Answer
    rising: BoolArray
    """Whether β rises with the parameter."""


def size_to_target(case: LoadCase, batch: Batch, settings: Settings, rows: int) -> TargetDesign:
    """``rows`` counts the rows of the whole study."""
    target = target_beta(case, batch)
    sizes, converged = _by_inverse_form(case, batch)

    def solve_at_sizes() -> Answer:
        return solve(case.problem(with_design_parameter(batch, sizes.value)), settings, sizes.u, rows)

    reached = converged & is_first_order(case, settings)
    answer = None
    if reached.all():
        answer = solve_at_sizes()
        reached = np.abs(answer.beta - target) < _INVERSE_FORM_TOLERANCE
    beta_range = np.full((2, batch.size), np.nan)
    # A first pass may miss a nearer design point that the check then finds, so the second looks for it.
    thorough = settings if settings.verify == "off" else replace(settings, verify="all")
    for pass_settings in (settings, thorough):
        pending = np.flatnonzero(~reached & np.isfinite(sizes.value))
        if answer is not None and not pending.size:
            break
        roots, beta_range[:, pending] = _root_search(
            case, batch.take(pending), sizes.take(pending), pass_settings, rows
        )
        sizes.put(pending, roots)
        answer = solve_at_sizes()
        reached = (answer.beta > target - _beta_tolerance(answer)) | (answer.status == NEVER_FAILS)
    assert answer is not None  # The first pass runs unless there is one.
    answer = answer.withdrawn(~reached)
    warnings = _warnings(batch.model.design.parameter, answer, target, reached, beta_range)
    sized = with_design_parameter(batch, np.where(reached, sizes.value, np.nan))
    return TargetDesign(sized, replace(answer, warnings=warnings), sizes.rising)


def _by_inverse_form(case: LoadCase, batch: Batch) -> tuple[Sizes, BoolArray]:
    """The sizes, and where they converged, block by block."""
    sizes, converged = Sizes.at(np.empty(batch.size), case), np.zeros(batch.size, dtype=bool)
    for block, (block_sizes, block_converged) in mapped(
        "Design",
        inverse_form,
        search_blocks(batch.size, len(case.random_variables)),
        lambda block: (case, batch.take(block)),
        "anywhere" if case.call_log is None else "here",
    ):
        sizes.put(block, block_sizes)
        converged[block] = block_converged
    return sizes, converged


def _root_search(case: LoadCase, batch: Batch, guess: Sizes, settings: Settings, rows: int) -> tuple[Sizes, FloatArray]:
    """The root of β − target nearest a guess, and the lowest and highest β seen on the way."""
    target = target_beta(case, batch)
    lowest, highest = np.full((2, batch.size), np.nan)
    points = DesignPoints.empty(*guess.u.shape)

    def margin(situations: IntArray, trial: FloatArray) -> FloatArray:
        problem = case.problem(with_design_parameter(batch.take(situations), trial))
        answer = solve(problem, settings, guess.u[:, situations], rows, final=False)
        points.put(situations, answer.search.points)
        np.fmin.at(lowest, situations, answer.beta)
        np.fmax.at(highest, situations, answer.beta)
        infinite = [answer.status == NEVER_FAILS, answer.status == ALWAYS_FAILS]
        return np.select(infinite, [_INFINITE_MARGIN, -_INFINITE_MARGIN], answer.beta - target[situations])

    bracket = bracket_outwards(margin, guess.value, _trial_sizes(guess.value, *batch.model.design.bounds))
    tolerance = _SAMPLED_SIZE_TOLERANCE if find_method(settings.method).is_sampled else _SIZE_TOLERANCE
    value = bracket.close(margin, tolerance)
    return Sizes(value, np.nan_to_num(points.u), bracket.rising), floats([lowest, highest])


def _trial_sizes(guess: FloatArray, lower: float, upper: float) -> Iterator[FloatArray]:
    """Ever further below and above the guess in turn. They cross zero only if the range does."""
    may_cross_zero = lower < 0 < upper
    for ratio in _WIDENING_RATIOS:
        for direction in (-1, 1):
            away_from_zero = np.sign(guess) * direction >= 0
            relative_step = np.where(away_from_zero | may_cross_zero, ratio - 1, 1 - 1 / ratio)
            yield np.clip(guess + direction * step_scale(guess) * relative_step, lower, upper)


def _beta_tolerance(answer: Answer) -> FloatArray:
    """For a sampled β it includes the lower half of the interval."""
    if answer.estimate is None:
        return floats(_BETA_TOLERANCE)
    return _BETA_TOLERANCE + np.nan_to_num(answer.estimate.beta - answer.estimate.low, posinf=0)


def _warnings(
    parameter: str, answer: Answer, target: FloatArray, reached: BoolArray, beta_range: FloatArray
) -> list[RowWarning]:
    way_out = "Check the limit state, and `min` and `max` under [design]."
    had_beta = np.isfinite(beta_range[0])
    overshoots = answer.beta > target + _JUMP_TOLERANCES * _beta_tolerance(answer)
    return [
        *restricted_to(answer.warnings, reached),
        *warn_where(
            ~reached & had_beta,
            Code.TARGET_NOT_REACHED,
            f"No value of {parameter} gives β = {{:g}}; those tried give {{:.2f}} to {{:.2f}}. {way_out}",
            target,
            *beta_range,
        ),
        *warn_where(
            ~reached & ~had_beta, Code.TARGET_NOT_REACHED, f"No value of {parameter} gives a β at all. {way_out}"
        ),
        *warn_where(
            reached & ((answer.status != OK) | overshoots),
            Code.BETA_JUMPS,
            f"β jumps past the target at this value of {parameter}.",
        ),
    ]
