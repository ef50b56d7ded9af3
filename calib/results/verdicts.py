"""Whether β meets its target, and when that cannot be said."""

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.estimate import Estimate
from calib.reliability.problem import TARGET_TOLERANCE
from calib.reliability.status import NOT_CONVERGED
from calib.results.columns import NO_LABEL
from calib.row_warnings import has_warning

VERDICTS = ("meets", "unclear", "below")
"""From best to worst."""
MEETS, UNCLEAR, BELOW = range(3)


def verdicts(answer: Answer, target: FloatArray) -> IntArray:
    """A place in VERDICTS, or NO_LABEL without a target."""
    if np.isnan(target).all():
        return np.array(NO_LABEL)
    beta, needed = answer.extended_beta, target - TARGET_TOLERANCE
    meets = beta >= needed
    unclear = answer.status == NOT_CONVERGED
    unclear |= meets & has_warning((each for each in answer.warnings if each.code == Code.SEARCH_CUT_SHORT), beta.size)
    if (estimate := answer.estimate) is not None:
        unclear |= np.isfinite(beta) & (estimate.low < needed) & (estimate.high >= needed)
        unclear |= meets & _fails_if_undefined_does(beta, estimate, needed)
    if (check := answer.check) is not None:
        unclear |= check.disagrees & ((check.estimate.beta >= needed) != meets)
        unclear |= meets & _fails_if_undefined_does(beta, check.estimate, needed)
        if check.in_doubt is not None:
            unclear |= check.in_doubt
    return np.select([np.isnan(target), unclear, meets], [NO_LABEL, UNCLEAR, MEETS], BELOW).astype(np.int8)


def _fails_if_undefined_does(beta: FloatArray, sampled: Estimate, needed: FloatArray) -> BoolArray:
    """Whether the target would be missed if the points at which g is undefined were failures."""
    has_undefined = sampled.undefined > 0
    if not has_undefined.any():
        return has_undefined
    return np.asarray(has_undefined & (special.ndtr(-beta) + sampled.undefined > special.ndtr(-needed)))
