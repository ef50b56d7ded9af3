"""Warnings on how far an estimate can be trusted."""

import numpy as np
from scipy import special

from calib.findings import Code
from calib.reliability.estimate import Estimate
from calib.row_warnings import RowWarning, warn_where

_NOTABLE_SHARE_OF_PF, _NEGLIGIBLE_PROBABILITY = 0.01, 1e-15
_ROUGH_INTEGRATION = 4e-3
"""The width of the interval of β."""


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
        past_bound, past_budget = "Use --method auto.", "Raise `samples`, or use --method auto."
    else:
        past_bound = past_budget = "Raise `samples`."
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
