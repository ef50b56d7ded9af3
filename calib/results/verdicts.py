"""Whether β meets its target, and when that cannot be said."""

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray
from calib.reliability.answer import Answer
from calib.reliability.status import NOT_CONVERGED

VERDICTS = ("meets", "unclear", "below")
"""From best to worst."""
MEETS, UNCLEAR, BELOW = range(3)

TOLERANCE = 1e-4
"""A design made for its target meets it, whatever the last digits say."""


def verdicts(answer: Answer, target: FloatArray) -> IntArray:
    """A place in VERDICTS, or −1 without a target."""
    if np.isnan(target).all():
        return np.array(-1)
    beta, needed = answer.extended_beta, target - TOLERANCE
    meets = beta >= needed
    unclear = answer.status == NOT_CONVERGED
    estimate, check = answer.estimate, answer.check
    if estimate is not None:
        unclear |= np.isfinite(beta) & (estimate.low < needed) & (estimate.high >= needed)
    if check is not None:
        unclear |= check.disagrees & ((check.estimate.beta >= needed) != meets)
    for sampled in (estimate, check.estimate if check else None):
        if sampled is not None and (undefined := sampled.undefined > 0).any():
            unclear |= undefined & meets & (special.ndtr(-beta) + sampled.undefined > special.ndtr(-needed))
    return np.select([np.isnan(target), unclear, meets], [-1, UNCLEAR, MEETS], BELOW).astype(np.int8)
