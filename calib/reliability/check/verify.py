"""The independent check: a second estimate of β, which never changes the first.

The rows that the screening chose are sampled, and show how far its estimate of the others can be trusted. A row
whose verdict could flip within that allowance is sampled too, the closest call first. What the budget does not
reach is left in doubt, so that no row meets its target only because the study is large.
"""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats
from calib.reliability.answer import Answer, Check
from calib.reliability.check import messages
from calib.reliability.check.sampled import sampled_check
from calib.reliability.check.screening import TOLERANCE, Screening
from calib.reliability.check.union import with_ratio
from calib.reliability.design_point.search import search_globally
from calib.reliability.estimate import Estimate
from calib.reliability.estimate_warnings import undefined_warnings
from calib.reliability.problem import TARGET_TOLERANCE, Problem
from calib.reliability.settings import Settings
from calib.reliability.status import OK

_FURTHER_ROWS = (16, 48, 136, 200)
"""How many more rows each round may sample. A row takes some hundredths of a second."""
_FURTHER_EXPENSIVE_ROWS = (8,)
_GUARD_ONE_IN = 8
"""So few of the regular rows of a large study get a second opinion by subset simulation. They are much alike."""
_NOISE = 0.025
"""The half-width of the interval of a sampled check. A row alone disagrees only this far beyond the tolerance."""
_SHORTFALL_FACTOR = 1.5
"""Rows that were not sampled may fall short of their screening by this multiple of the most that was seen."""
_SORM_ERROR_SHARE = 0.25
"""The screening may be off by this share of its own correction."""
_WITHOUT_SORM = 1.0
"""How much too high β may be where the surface bends almost as the sphere does, or g is undefined nearby."""


def checked(
    problem: Problem, answer: Answer, screening: Screening, settings: Settings, shift_of_modes: FloatArray | float = 0.0
) -> Answer:
    """The answer with its check, and a warning wherever the two disagree.

    ``shift_of_modes`` is how far the screening of a system's modes could lower its β.
    """
    state = _Checking.start(problem, answer, screening, shift_of_modes)
    if problem.dimension:
        state.sample(screening.in_depth, settings)
        for most in _FURTHER_EXPENSIVE_ROWS if problem.g.is_expensive else _FURTHER_ROWS:
            state.sample(state.closest_calls()[:most], settings)
    estimate, disagrees = state.estimate, state.disagrees()
    in_doubt = state.may_be_lower() & ~disagrees
    could_flip = state.could_flip()

    answer = messages.without_refuted(answer, estimate)
    warnings = messages.disagreements(answer, estimate, disagrees, screening, settings.method)
    if answer.estimate is None:
        warnings += undefined_warnings(estimate)
        warnings += messages.unchecked_warnings(answer, estimate, screening, state.sampled)
    has_cause = state.sampled | (state.shortfall() > TOLERANCE)
    warnings += messages.doubt_warnings(could_flip | (in_doubt & has_cause), state.sampled)
    sampled = int(np.count_nonzero(state.sampled))
    check = Check(estimate, disagrees, sampled, screening.corrected, could_flip, screening.log_ratio)
    return replace(answer, check=check).with_warnings(warnings)


@dataclass(frozen=True, eq=False)
class _Checking:
    """The check while it grows. ``estimate`` and ``sampled`` are filled in."""

    problem: Problem
    answer: Answer
    screening: Screening
    claimed: FloatArray
    """β, or the lower end of its own interval."""
    expected: FloatArray
    """What sampling should give, by the screening."""
    uncertainty: FloatArray
    """How much lower it could be, before any row is sampled."""
    estimate: Estimate
    sampled: BoolArray

    @classmethod
    def start(
        cls, problem: Problem, answer: Answer, screening: Screening, shift_of_modes: FloatArray | float
    ) -> "_Checking":
        estimate, screened = Estimate.empty(problem.size), screening.beta
        claimed = answer.beta
        if answer.estimate is not None:  # A sampled answer is not to be judged by a rougher one.
            expected = claimed = np.where(np.isfinite(answer.estimate.low), answer.estimate.low, np.nan)
        elif answer.system is not None:
            expected = answer.beta + shift_of_modes
        else:
            first_order = with_ratio(answer.search.points.beta, screening.log_ratio)
            expected = np.where(np.isnan(screened), first_order, screened)
            usable = np.isfinite(screened)
            if answer.sorm is not None:  # SORM checks itself only where there are further design points.
                usable &= screening.log_ratio > 0
            estimate.beta[usable] = estimate.low[usable] = estimate.high[usable] = screened[usable]
            estimate.set_method(usable, "sorm")
        uncertainty = _SORM_ERROR_SHARE * np.abs(expected - claimed)
        if answer.estimate is None:
            is_smooth = np.isfinite(answer.search.points.gradient_norm)
            uncertainty[(is_smooth & np.isnan(screened)) | screening.meets_undefined] = _WITHOUT_SORM
        return cls(
            problem, answer, screening, claimed, expected, uncertainty, estimate, np.zeros(problem.size, dtype=bool)
        )

    def sample(self, situations: IntArray, settings: Settings) -> None:
        if not situations.size:
            return
        # On a copy, since the answer's design points must stay those of its β.
        answer = replace(self.answer, search=self.answer.search.copy())
        search_globally(self.problem, answer.search, situations)
        found = sampled_check(self.problem, answer, situations, settings, self._guarded(situations))
        usable = np.flatnonzero(np.isfinite(found.beta))
        self.estimate.put(situations[usable], found.take(usable))
        self.estimate.undefined[situations] = found.undefined
        self.sampled[situations] = True

    def disagrees(self) -> BoolArray:
        own = self.answer.estimate
        low, high = (self.answer.beta, self.answer.beta) if own is None else (own.low, own.high)
        with np.errstate(invalid="ignore"):
            gap = np.fmax(self.estimate.low - high, low - self.estimate.high)
        return np.asarray((self.answer.status == OK) & (gap > TOLERANCE))

    def shortfall(self) -> FloatArray:
        """For each row, the most by which a sampled row lies under its screening, where that is more than noise.

        Rows on a kink lack the correction for curvature, so their shortfall says nothing of the rows that have it.
        """
        with np.errstate(invalid="ignore"):
            is_clear = self.sampled & (self.estimate.high < self.expected - _NOISE)
            shortfall = np.where(is_clear, self.expected - self.estimate.beta, 0)
        has_sorm = np.isfinite(self.screening.second_order.hohenbichler)
        return floats(np.where(has_sorm, shortfall[has_sorm].max(initial=0), shortfall.max(initial=0)))

    def lowest(self) -> FloatArray:
        """The lowest β that a full check could plausibly give. NaN for a row that has had one."""
        unsampled = self.expected - self.uncertainty - _SHORTFALL_FACTOR * self.shortfall()
        # A rough interval settles nothing if it still allows what the screening expects.
        is_settled = self.estimate.high - self.estimate.low <= 2 * messages.ROUGH_HALF_WIDTH
        is_settled &= ~self.estimate.is_from("sorm")
        rough = np.where(is_settled, np.nan, np.fmax(self.expected, self.estimate.low))
        return np.where(self.sampled, rough, unsampled)

    def may_be_lower(self) -> BoolArray:
        """Where a full check could disagree with β."""
        return np.asarray((self.answer.status == OK) & (self.claimed - self.lowest() > TOLERANCE + _NOISE))

    def could_flip(self) -> BoolArray:
        """Where β meets the target, a full check could deny that, and the check so far does not."""
        needed = self.problem.target - TARGET_TOLERANCE
        is_denied = self.disagrees() & (self.estimate.beta < needed)
        return np.asarray(self.may_be_lower() & (self.claimed >= needed) & (self.lowest() < needed) & ~is_denied)

    def closest_calls(self) -> IntArray:
        """The rows that could flip and were not sampled, the most likely first."""
        situations = np.flatnonzero(self.could_flip() & ~self.sampled)
        margin = self.expected - broadcast(self.problem.target, self.problem.size)
        return situations[np.argsort(margin[situations], kind="stable")]

    def _guarded(self, situations: IntArray) -> BoolArray | None:
        if self.screening.in_depth.size == np.count_nonzero(~self.answer.search.proved):
            return None
        beta = self.answer.search.points.beta[situations]
        is_flat = np.abs(self.screening.second_order.hohenbichler[situations] - beta) <= TOLERANCE
        return np.asarray(~is_flat | (np.argsort(np.argsort(beta)) % _GUARD_ONE_IN == 0))
