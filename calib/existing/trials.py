"""The search that decisions share: for the value at which the lower end of a sampled β reaches the target.

Under [time] that β is the lowest over the required years.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.existing.posterior import Limit, PosteriorReliability
from calib.existing.required_years import RequiredYears
from calib.findings import Code, Finding
from calib.reliability.settings import Settings
from calib.roots import close_bracket

RUNS_IN_SEARCH = 12
"""The calls of a Python function are divided among so many runs: the trials of a search, and those that prove it."""

_OTHER_SEED = 2**32
_ACCURACY = 0.03
"""Of β. An independent run refutes a decision if its whole interval lies this far under the target."""
_TOLERANCE = 0.008
"""The most by which a search overshoots the target β."""
_NARROWEST_BRACKET = 1e-4
"""As a share of the first. Noise can make β jump over the tolerance."""
_LARGEST_MARGIN = 10.0
"""A jump to an infinite β ends a search as a root does, and must not be taken for a pole."""


class CutShort(Exception):
    """A trial had no estimate within the budget that ``args[0]`` names."""


@dataclass(frozen=True)
class Trials:
    """The runs of one search, by the value that each tried."""

    run: Callable[[float, Settings], PosteriorReliability | None]
    """None if the structure cannot survive that value."""
    target: float
    settings: Settings
    required: RequiredYears | None = None
    done: dict[float, PosteriorReliability | None] = field(default_factory=dict)

    def at(self, value: float) -> PosteriorReliability | None:
        if value not in self.done:
            self.done[value] = completed(self.run(value, self.settings))
        return self.done[value]

    def margin(self, value: float) -> float:
        posterior = self.at(value)
        if posterior is None:
            return math.inf
        margin = posterior.assured(self.required) - self.target
        error = posterior.lowest(self.required).error
        # Where calls are few, further trials would only chase the noise.
        is_within_noise = posterior.stopped_by == "max_calls" and 0 < margin < error < math.inf
        return 0.0 if is_within_noise else margin

    def limit_that_hid_a_root(self) -> Limit | None:
        """The budget, if it left a trial so rough that its β may have reached the target."""
        for posterior in self.done.values():
            if posterior is None or not posterior.is_rough(self.required):
                continue
            if posterior.assured(self.required) < self.target <= posterior.lowest(self.required).high:
                return posterior.stopped_by
        return None

    def refutation(self, name: str, value: float) -> Finding | None:
        posterior = completed(self.run(value, independent_of(self.settings)))
        if posterior is None or posterior.lowest(self.required).high >= self.target - _ACCURACY:
            return None
        text = (
            f"The search ended on {name} = {value:.4g}, but a second run gives only β = "
            f"{posterior.lowest(self.required).beta:.2f} there. Compare with --method monte-carlo."
        )
        return Finding(Code.CHECK_DISAGREES, "", text)


def independent_of(settings: Settings) -> Settings:
    """For a second run, with other random numbers and fresh chains."""
    return replace(settings, method="auto", seed=settings.seed + _OTHER_SEED, cov=2 * settings.cov)


def completed(posterior: PosteriorReliability | None) -> PosteriorReliability | None:
    if posterior is not None and posterior.is_cut_short:
        raise CutShort(posterior.stopped_by)
    return posterior


def budget_finding(limit: Limit | None, text: str) -> Finding:
    return Finding(Code.CALL_BUDGET if limit == "max_calls" else Code.SAMPLE_BUDGET, "", f"{text} Raise `{limit}`.")


def rising_root(function: Callable[[float], float], steps: Iterable[float]) -> float:
    """Where an expensive, rising function just reaches zero; NaN if the ``steps`` away from 0 do not bracket that."""
    near = 0.0
    for far in steps:
        if (function(far) < 0) != (function(near) < 0):
            return _closed(function, min(near, far), max(near, far))
        near = far
    return math.nan


def _closed(function: Callable[[float], float], low: float, high: float) -> float:
    """The root in a bracket. The function is never negative at the result."""
    # The unknown runs from 1 to 2, so that the relative tolerance ends the search at a jump near 0 too.
    ends = floats([1, 2])

    def step_at(position: float) -> float:
        return float(np.interp(position, ends, [low, high]))

    def bounded(_: IntArray, positions: FloatArray) -> FloatArray:
        margins = floats([function(step_at(position)) for position in positions.tolist()])
        return np.clip(margins, -_LARGEST_MARGIN, _LARGEST_MARGIN)

    root = close_bracket(bounded, np.array([0]), ends[:1], ends[1:], _NARROWEST_BRACKET, value_tolerance=_TOLERANCE)[0]
    return high if math.isnan(root) else step_at(root)
