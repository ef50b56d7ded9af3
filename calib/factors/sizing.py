"""The design parameter z at which β equals the target.

Inverse FORM comes first. Where that does not end on the target, as with other methods or several design points,
a root search on β finishes. Where β has an interval, that aims at its lower end, so that the row meets its target.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.factors.derivatives import is_first_order
from calib.factors.inverse_form import Sizes, inverse_form, target_beta
from calib.factors.rules import with_design_parameter
from calib.findings import Code
from calib.parallel import mapped
from calib.reliability.answer import Answer
from calib.reliability.call_budget import Refusals, naming_share, with_share_of_calls
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.estimate_warnings import RAISE_MAX_CALLS, RAISE_SAMPLES, WIDE_INTERVAL, naming_max_calls
from calib.reliability.methods import find_method
from calib.reliability.problem import search_blocks
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.reliability.status import NOT_CONVERGED, OK
from calib.roots import bracket_outwards, step_scale
from calib.row_warnings import RowWarning, restricted_to, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_INVERSE_FORM_TOLERANCE = 1e-5
"""How near the target the β of inverse FORM's size must be, to need no root search."""
_BETA_TOLERANCE = 1e-4
"""How far under the target a root search may end."""
_ACCEPTED_SHARE = 0.5
"""A search ends once the lower end of an interval is over the target by less than this share of its half-width."""
_RUNS_IN_SEARCH = 12
"""The calls of a Python function are divided among the samples of so many trials."""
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


@dataclass(frozen=True, eq=False)
class _Tried:
    """What the trials of a root search showed, in each situation."""

    lowest: FloatArray
    highest: FloatArray
    """Of β."""
    short_of_samples: BoolArray
    """Whether a budget left it open if some trial reached the target."""
    short_of_calls: BoolArray
    """Whether that budget was a Python function's."""
    refused: BoolArray
    """Whether such a function was refused a point."""

    @classmethod
    def nothing(cls, size: int) -> "_Tried":
        return cls(np.full(size, np.nan), np.full(size, np.nan), *np.zeros((3, size), dtype=bool))

    def add(self, situations: IntArray, answer: Answer, target: FloatArray) -> None:
        np.fmin.at(self.lowest, situations, answer.beta)
        np.fmax.at(self.highest, situations, answer.beta)
        is_clearly_below = answer.beta + _half_width(answer) < target
        if answer.estimate is not None:
            is_clearly_below &= np.isfinite(answer.estimate.high)
        is_open = ~is_clearly_below & ~(_assured_beta(answer) >= target)
        for warning in restricted_to(answer.warnings, is_open):
            self.short_of_samples[situations[warning.situations]] |= RAISE_SAMPLES in warning.text
            self.short_of_calls[situations[warning.situations]] |= RAISE_MAX_CALLS in warning.text


def size_to_target(case: LoadCase, batch: Batch, settings: Settings, rows: int) -> TargetDesign:
    """``rows`` counts the rows of the whole study."""
    target = target_beta(case, batch)
    sizes, converged = _by_inverse_form(case, batch)
    share = settings
    if find_method(settings.method).is_sampled and case.call_log is not None:
        share = with_share_of_calls(case.problem(with_design_parameter(batch, sizes.value)), settings, _RUNS_IN_SEARCH)

    def solve_at_sizes() -> Answer:
        return solve(case.problem(with_design_parameter(batch, sizes.value)), share, sizes.u, rows)

    reached = converged & is_first_order(case, settings)
    answer = None
    if reached.all():
        answer = solve_at_sizes()
        reached = np.abs(answer.beta - target) < _INVERSE_FORM_TOLERANCE
    tried = _Tried.nothing(batch.size)
    # A first pass may miss a nearer design point that the check then finds, so the second looks for it.
    thorough = share if settings.verify == "off" else replace(share, verify="all")
    for pass_settings in (share, thorough):
        pending = np.flatnonzero(~reached & np.isfinite(sizes.value))
        if answer is not None and not pending.size:
            break
        search = _RootSearch(case, batch, pending, pass_settings, rows, tried)
        sizes.put(pending, search.root_near(sizes.take(pending)))
        answer = solve_at_sizes()
        tried.add(np.arange(batch.size), answer, target)
        reached = (_assured_beta(answer) > target - _BETA_TOLERANCE) & ~tried.refused
    assert answer is not None  # The first pass runs unless there is one.
    answer = answer.withdrawn(~reached)
    answer = replace(answer, warnings=_warnings(batch.model.design.parameter, answer, target, tried, share.cov))
    sized = with_design_parameter(batch, np.where(reached, sizes.value, np.nan))
    return TargetDesign(sized, naming_share(answer, share, settings), sizes.rising)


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


@dataclass(frozen=True, eq=False)
class _RootSearch:
    """For the ``pending`` situations of a batch. It adds its trials to ``tried``."""

    case: LoadCase
    batch: Batch
    pending: IntArray
    settings: Settings
    rows: int
    tried: _Tried

    def root_near(self, guess: Sizes) -> Sizes:
        batch = self.batch.take(self.pending)
        target = target_beta(self.case, batch)
        points = DesignPoints.empty(*guess.u.shape)
        refusals = Refusals(self.case.call_log, batch.situations)

        def margin(situations: IntArray, trial: FloatArray, accepted_share: float = 0.0) -> FloatArray:
            problem = self.case.problem(with_design_parameter(batch.take(situations), trial))
            answer = solve(problem, self.settings, guess.u[:, situations], self.rows, final=False)
            points.put(situations, answer.search.points)
            self.tried.add(self.pending[situations], answer, target[situations])
            excess = np.clip(_assured_beta(answer) - target[situations], -_INFINITE_MARGIN, _INFINITE_MARGIN)
            return np.where((excess > 0) & (excess < accepted_share * _half_width(answer)), 0.0, excess)

        bracket = bracket_outwards(margin, guess.value, trial_sizes(guess.value, *batch.model.design.bounds))
        is_sampled = find_method(self.settings.method).is_sampled
        tolerance = _SAMPLED_SIZE_TOLERANCE if is_sampled else _SIZE_TOLERANCE
        value = bracket.close(partial(margin, accepted_share=_ACCEPTED_SHARE), tolerance)
        refused = refusals.since_last_asked()
        self.tried.refused[self.pending] |= refused
        # From the same start, a sampler repeats the very trial that ended the search.
        start = guess.u if is_sampled else np.nan_to_num(points.u)
        return Sizes(np.where(refused, np.nan, value), start, bracket.rising)


def trial_sizes(guess: FloatArray, lower: float, upper: float) -> Iterator[FloatArray]:
    """Ever further below and above the guess in turn. They cross zero only if the range does."""
    may_cross_zero = lower < 0 < upper
    for ratio in _WIDENING_RATIOS:
        for direction in (-1, 1):
            away_from_zero = np.sign(guess) * direction >= 0
            relative_step = np.where(away_from_zero | may_cross_zero, ratio - 1, 1 - 1 / ratio)
            yield np.clip(guess + direction * step_scale(guess) * relative_step, lower, upper)


@np.errstate(invalid="ignore")
def _half_width(answer: Answer) -> FloatArray:
    """How far the lower end of its interval lies under β; 0 without one."""
    if answer.estimate is None:
        return np.zeros(answer.beta.size)
    return np.nan_to_num(answer.estimate.beta - answer.estimate.low, posinf=0)


def _assured_beta(answer: Answer) -> FloatArray:
    """The lower end of the interval of β; infinite where the limit state never or always fails."""
    return answer.extended_beta - _half_width(answer)


def _warnings(parameter: str, answer: Answer, target: FloatArray, tried: _Tried, cov: float) -> list[RowWarning]:
    """For an answer that is withdrawn where the target was not reached. ``cov`` is what sampling aimed at."""
    reached = answer.status != NOT_CONVERGED
    short_of_calls = tried.refused | tried.short_of_calls
    cut_short = ~reached & (short_of_calls | tried.short_of_samples)
    missed, had_beta = ~reached & ~cut_short, np.isfinite(tried.lowest)
    way_out = "Check the limit state, and `min` and `max` under [design]."
    overshoots = answer.beta > target + _JUMP_TOLERANCES * (_BETA_TOLERANCE + _half_width(answer))
    ended = f"The budget ended the search for {parameter}. {RAISE_SAMPLES}."
    return [
        *restricted_to(answer.warnings, reached),
        *naming_max_calls(warn_where(cut_short, Code.SAMPLE_BUDGET, ended), short_of_calls),
        *warn_where(
            missed & had_beta,
            Code.TARGET_NOT_REACHED,
            f"No value of {parameter} gives β = {{:g}}; those tried give {{:.2f}} to {{:.2f}}. {way_out}",
            target,
            tried.lowest,
            tried.highest,
        ),
        *warn_where(
            missed & ~had_beta, Code.TARGET_NOT_REACHED, f"No value of {parameter} gives a β at all. {way_out}"
        ),
        *warn_where(
            reached & ((answer.status != OK) | overshoots),
            Code.BETA_JUMPS,
            f"β jumps past the target at this value of {parameter}.",
        ),
        *warn_where(
            reached & _is_rough(answer, cov),
            Code.BOUND_ONLY,
            f"The budget left β so uncertain that this value of {parameter} is only a bound on the safe side.",
        ),
    ]


def _is_rough(answer: Answer, cov: float) -> BoolArray:
    if answer.estimate is None:
        return np.zeros(answer.beta.size, dtype=bool)
    stopped_early = (answer.estimate.cov > cov) & (_half_width(answer) > WIDE_INTERVAL)
    return np.asarray(stopped_early | answer.estimate.is_bound)
