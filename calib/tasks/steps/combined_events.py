"""With evidence on events or with time, the β of a row that has a leading load is that of the load processes."""

from dataclasses import replace

import numpy as np

from calib.findings import Code
from calib.reliability.estimate import Estimate
from calib.results.solved_case import SolvedCase
from calib.row_warnings import has_warning


def with_own_combined(solved: SolvedCase) -> SolvedCase:
    """With its β as `combined`, except where Turkstra's rule had to stand in."""
    answer, size = solved.answer, solved.batch.size
    if solved.case.leading is None or answer.estimate is None:
        return solved
    by_rule = has_warning([warning for warning in answer.warnings if warning.code == Code.TURKSTRA_UNCHECKED], size)
    situations = np.flatnonzero(~by_rule & np.isfinite(answer.beta))
    combined = Estimate.empty(size)
    combined.put(situations, answer.estimate.take(situations))
    return replace(solved, combined=combined)
