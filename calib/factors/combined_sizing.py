"""The design parameter at which the β of the load processes reaches the target."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, pick
from calib.factors.load_combination import combined_estimates
from calib.factors.rules import with_design_parameter
from calib.factors.sizing import trial_sizes
from calib.reliability.estimate import Estimate
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.roots import bracket_outwards
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_SIZE_TOLERANCE = 3e-4
_ACCEPTED_MARGIN = 0.008
"""The search ends once the lower end of the interval of β is over the target by less than this."""


def size_for_processes(
    cases: Sequence[LoadCase], batch: Batch, guess: FloatArray, wanted: BoolArray, settings: Settings
) -> tuple[FloatArray, Estimate]:
    """For the ``wanted`` situations, the size near a guess and the estimate that shows it; NaN where there is none."""
    chosen = np.flatnonzero(wanted)
    target = pick(cases[0].limit_state.target.beta, batch.situations[chosen])
    by_form = replace(settings, method="form")
    trials: dict[tuple[int, float], Estimate] = {}

    def margin(places: IntArray, trial: FloatArray) -> FloatArray:
        sized = with_design_parameter(batch.take(chosen[places]), trial)
        searches = [solve(case.problem(sized), by_form, final=False).search for case in cases]
        estimate = combined_estimates(cases, sized, searches, np.arange(places.size), settings)
        for number, key in enumerate(zip(places.tolist(), trial.tolist(), strict=True)):
            trials[key] = estimate.take(np.array([number]))
        return estimate.low - pick(target, places)

    bracket = bracket_outwards(margin, guess[chosen], trial_sizes(guess[chosen], *batch.model.design.bounds))
    roots = bracket.close(margin, _SIZE_TOLERANCE, value_tolerance=_ACCEPTED_MARGIN)
    sizes, estimate = np.full(batch.size, np.nan), Estimate.empty(batch.size)
    for place in np.flatnonzero(np.isfinite(roots)).tolist():
        sizes[chosen[place]] = roots[place]
        estimate.put(chosen[[place]], trials[place, float(roots[place])])
    return sizes, estimate
