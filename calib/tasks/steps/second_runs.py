"""The check of a β given evidence: a second run, with other random numbers and fresh chains.

A large study repeats some rows, which speak for the rest. If one of those disagrees, they cannot, and every row is
repeated. That at most doubles the time, so no row is left in doubt.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from calib.arrays import GOLDEN_FRACTION
from calib.existing.posterior import REMOTE_BETA, RESOLVED_BETA, PosteriorReliability
from calib.existing.required_years import STANDARD_ERRORS_95
from calib.reliability.check.screening import TOLERANCE

Runs = Mapping[int, PosteriorReliability]
"""By situation."""

_WORST_ROWS, _CLOSEST_PASSES, _EVENLY_SPACED_ROWS = 12, 6, 6
"""A run that misses a failure region gives too high a β, so the worst rows alone would not show it."""


def repeated_in_part(
    run: Callable[[Sequence[int]], Runs], first: Runs, worst_first: Sequence[int], passes: Sequence[int]
) -> dict[int, PosteriorReliability]:
    """``passes`` are the situations that meet their target, the closest call first."""
    fractions = np.arange(1, _EVENLY_SPACED_ROWS + 1) * GOLDEN_FRACTION % 1
    places = (fractions * len(worst_first)).astype(np.intp)[: len(worst_first)]
    evenly_spaced = [worst_first[place] for place in places.tolist()]
    chosen = dict.fromkeys([*worst_first[:_WORST_ROWS], *passes[:_CLOSEST_PASSES], *evenly_spaced])
    again = dict(run(list(chosen)))
    if any(_differ(first[situation], second) for situation, second in again.items()):
        again.update(run([situation for situation in worst_first if situation not in chosen]))
    return again


@np.errstate(invalid="ignore")
def _differ(first: PosteriorReliability, second: PosteriorReliability) -> bool:
    """In the first reference period, or in any later one."""
    if first.is_blind or second.is_blind:
        return False
    beta, error = first.beta_by_year(first.spans)
    other, other_error = second.beta_by_year(second.spans)
    periods = min(beta.size, other.size)
    beta, error, other, other_error = beta[:periods], error[:periods], other[:periods], other_error[:periods]
    far_apart = np.abs(beta - other) - STANDARD_ERRORS_95 * (error + other_error) > TOLERANCE
    missed_at_first = np.isinf(beta[0]) and abs(other[0]) < REMOTE_BETA
    missed_later = np.isposinf(beta) & (other < RESOLVED_BETA)
    return bool(far_apart.any() or missed_at_first or missed_later.any())
