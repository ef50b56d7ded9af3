"""Whether a situation has a β. A search that failed never becomes one."""

import numpy as np

from calib.arrays import BoolArray, IntArray

STATUSES = ("ok", "never_fails", "always_fails", "not_converged")
OK, NEVER_FAILS, ALWAYS_FAILS, NOT_CONVERGED = range(4)


def has_infinite_beta(status: IntArray) -> BoolArray:
    """Whether β is infinite: the limit state never fails, or always does."""
    return np.asarray((status == NEVER_FAILS) | (status == ALWAYS_FAILS))
