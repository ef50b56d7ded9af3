"""A `truncate` that leaves next to nothing of a distribution: mostly ends in standard deviations, or in other units."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from calib.arrays import floats
from calib.findings import Code
from calib.probability.specify import TRUNCATE_ENDS
from calib.probability.truncation import before_cut
from calib.study.plausibility.keys import TypedVariable
from calib.study.plausibility.roles import LOAD, RESISTANCE
from calib.study.plausibility.slip import Slip

_LEAST_KEPT = 0.01
_LEAST_KEPT_OF_UNFAVOURABLE_TAIL = 0.001
"""That tail alone is a usual model, as of the loads above a threshold."""


def severe_truncation(variable: TypedVariable) -> Iterator[Slip]:
    low_key, high_key = TRUNCATE_ENDS
    if low_key not in variable.numbers and high_key not in variable.numbers:
        return
    low, high = variable.numbers.get(low_key, floats(-np.inf)), variable.numbers.get(high_key, floats(np.inf))
    uncut = before_cut(variable.batch.variable(variable.name).distribution.take(variable.situations))
    low_score, high_score = (np.where(np.isinf(end), end, uncut.to_normal(end)) for end in (low, high))
    is_upper_tail = low_score > 0
    kept = np.where(
        is_upper_tail,
        special.ndtr(-low_score) - special.ndtr(-high_score),
        special.ndtr(high_score) - special.ndtr(low_score),
    )
    is_unfavourable = np.where(is_upper_tail, LOAD, RESISTANCE) == variable.direction
    severe = (uncut.scale != 0) & (kept < np.where(is_unfavourable, _LEAST_KEPT_OF_UNFAVOURABLE_TAIL, _LEAST_KEPT))
    if severe.any():
        ends = f"{variable.first(low, severe):g} and {variable.first(high, severe):g}"
        median = variable.first(uncut.from_normal(floats(0)), severe)
        message = (
            f"the distribution, whose median is {median:.4g}, has a probability of only "
            f"{variable.first(kept, severe):.2g} between {ends}, so the cut removes nearly all of it. "
            f"Give the ends as values of {variable.name} in its own units, not in standard deviations."
        )
        unsafe = bool((severe & ~is_unfavourable).any())
        yield variable.slip(Code.SEVERE_TRUNCATION, "truncate", severe, message, unsafe=unsafe)
