"""Warnings on how far an estimate can be trusted."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray
from calib.findings import Code
from calib.reliability.estimate import Estimate
from calib.row_warnings import RowWarning, restricted_to, warn_where

RAISE_SAMPLES, RAISE_MAX_CALLS = "Raise `samples`", "Raise `max_calls`"
WIDE_INTERVAL = 0.05
"""A size or a proof load is only a bound if a budget left β farther than this from the lower end of its interval."""

_ROUGHEST_COV, _FEWEST_SAMPLES = 0.3, 200
"""Beyond these, a few weights or chains carry an estimate, and its interval misses far more often than it says."""
_NOTABLE_SHARE_OF_PF, _NEGLIGIBLE_PROBABILITY = 0.01, 1e-15
_ROUGH_INTEGRATION = 4e-3
"""The width of the interval of β."""


def is_too_rough(cov: FloatArray | float, samples: FloatArray | float) -> BoolArray:
    """Of an estimate from weighted samples or from chains, which a budget has stopped."""
    return np.asarray(np.greater(cov, _ROUGHEST_COV) | np.less(samples, _FEWEST_SAMPLES))


def naming_max_calls(warnings: Iterable[RowWarning], where: BoolArray) -> list[RowWarning]:
    """A sampler knows only that its budget ended. In the marked situations, that was the calls of a Python function."""
    named = []
    for warning in warnings:
        if RAISE_SAMPLES in warning.text:
            text = warning.text.replace(RAISE_SAMPLES, RAISE_MAX_CALLS)
        elif warning.code in (Code.BOUND_ONLY, Code.ROUGH_INTEGRATION) and RAISE_MAX_CALLS not in warning.text:
            text = f"{warning.text} {RAISE_MAX_CALLS}, which set the budget."
        else:
            named.append(warning)
            continue
        code = Code.CALL_BUDGET if warning.code == Code.SAMPLE_BUDGET else warning.code
        named += restricted_to([warning], ~where)
        named += restricted_to([replace(warning, code=code, text=text)], where)
    return named


def undefined_warnings(estimate: Estimate) -> list[RowWarning]:
    """Say so where the undefined points would add a hundredth or more to P_f."""
    pf = np.where(estimate.is_bound, 0, special.ndtr(-estimate.beta))
    return warn_where(
        estimate.undefined > np.maximum(_NOTABLE_SHARE_OF_PF * pf, _NEGLIGIBLE_PROBABILITY),
        Code.UNDEFINED_G,
        "g is undefined with a probability of {:.2g}, which is not counted as failure. "
        "Define g there, with where(), max() or a bounded distribution.",
        estimate.undefined,
    )


def sampling_warnings(estimate: Estimate, target_cov: float, *, suggest_auto: bool) -> list[RowWarning]:
    """Where an estimate is only a bound, or less precise than was asked."""
    if suggest_auto:
        past_bound, past_budget = "Use --method auto.", f"{RAISE_SAMPLES}, or use --method auto."
    else:
        past_bound = past_budget = f"{RAISE_SAMPLES}."
    return [
        *warn_where(
            np.isinf(estimate.high),
            Code.BOUND_ONLY,
            "No failure was seen in {:,.0f} samples: P_f is an upper bound, and β a lower one. " + past_bound,
            estimate.samples,
        ),
        *warn_where(
            np.isinf(estimate.low),
            Code.BOUND_ONLY,
            "All {:,.0f} samples failed: P_f is a lower bound, and β an upper one. " + past_bound,
            estimate.samples,
        ),
        *warn_where(
            ~estimate.is_bound & (estimate.cov > target_cov),
            Code.SAMPLE_BUDGET,
            f"Sampling stopped at its budget, after {{:,.0f}} samples, with a CoV of {{:.1%}} and not "
            f"{target_cov:.1%}. {past_budget}",
            estimate.samples,
            estimate.cov,
        ),
        *warn_where(
            estimate.is_from("integration") & (estimate.high - estimate.low > _ROUGH_INTEGRATION),
            Code.ROUGH_INTEGRATION,
            "The integration settled to {:.1g} in β only.",
            (estimate.high - estimate.low) / 2,
        ),
    ]
