"""β of one situation against its design parameter p, and the range of p in which to seek the cost optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, floats
from calib.factors.rules import with_design_parameter
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.roots import first_roots
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.tasks.steps.solving import require_method

_HIGHEST_BETA = 7.5
"""The range runs from about β = 0 to this."""
_BETA_LIMIT = 37
"""Stands for an infinite β. Little beyond it, Φ(−β) underflows."""
_GROWTH = 1.15
"""Of p, from one trial for the upper end of the range to the next."""
_MOST_TRIALS = 99
"""With that growth, these span a factor of a million."""


@dataclass(frozen=True)
class ReliabilityCurve:
    """β(p) as the package `targets` takes it. Without arguments, it is that package's curve of lognormal R and S."""

    beta_of: Callable[[FloatArray], NDArray[np.float64]] | None = None
    p_range: tuple[float, float] | None = None


def curve_of(batch: Batch, load_cases: Sequence[LoadCase], settings: Settings) -> ReliabilityCurve:
    """For a batch of one situation: the lowest β over its limit states and leading loads."""
    require_method(batch, load_cases, settings)
    low = lower_end(batch, load_cases)
    high = _upper_end(batch, load_cases, replace(settings, method="form", verify="off"), low)
    return ReliabilityCurve(partial(_lowest_beta, batch, load_cases, settings), (low, high))


def _copies_at(batch: Batch, p: FloatArray) -> Batch:
    """The one situation, once for each value of its design parameter."""
    return with_design_parameter(batch.take(np.zeros(p.size, dtype=np.intp)), floats(p).ravel())


def _lowest_beta(
    batch: Batch, load_cases: Sequence[LoadCase], settings: Settings, p: FloatArray
) -> NDArray[np.float64]:
    copies = _copies_at(batch, p)
    betas = [solve(load_case.problem(copies), settings, final=False).extended_beta for load_case in load_cases]
    lowest = np.clip(np.min(betas, axis=0), -_BETA_LIMIT, _BETA_LIMIT)
    return np.asarray(lowest, dtype=np.float64).reshape(p.shape)


def lower_end(batch: Batch, load_cases: Sequence[LoadCase]) -> float:
    """The p at which g is 0 at the medians, so that β is about 0. Without one, the design's own lower bound."""
    model = batch.model

    def g_at_median(_: object, p: FloatArray) -> FloatArray:
        copies = _copies_at(batch, p)
        return floats(np.min([load_case.problem(copies).at_median() for load_case in load_cases], axis=0))

    lower, upper = model.design.bounds
    roots, rising = first_roots(g_at_median, 1, lower, upper)
    if np.isfinite(roots[0]) and not rising[0]:
        raise model.error(
            "design.parameter",
            "β falls as this rises, so it has no cost of safety. Choose a size or a strength; "
            "if it is one, the sign of g is reversed.",
        )
    low = lower if np.isnan(roots[0]) else float(roots[0])
    if not low > 0:
        raise model.error("design", "a cost curve needs a positive design parameter. Give `min` above 0.")
    return low


def _upper_end(batch: Batch, load_cases: Sequence[LoadCase], settings: Settings, low: float) -> float:
    """The first trial that reaches the highest β, has no β, or meets the design's own upper bound."""
    model = batch.model

    def beta_at(p: float) -> float:
        return float(_lowest_beta(batch, load_cases, settings, floats([p]))[0])

    _, upper = model.design.bounds
    trials = np.minimum(low * _GROWTH ** np.arange(1, _MOST_TRIALS + 1), upper)
    for high in trials:
        if high == upper or not beta_at(high) < _HIGHEST_BETA:
            break
    if not beta_at(high) > 0:
        this_situation = np.arange(model.portfolio.size) == batch.situations[0]
        raise model.error(
            "limit_states",
            f"β has no value, or stays below 0, as {model.parameter} rises, so there is no cost curve. "
            "See `calib analyze` for the limit state at fault, and check `max` under [design]."
            f"{model.name_situations(this_situation)}",
        )
    return float(high)
