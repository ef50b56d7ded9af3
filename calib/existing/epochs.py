"""Evidence dated in the future says nothing about the years before it, so each stretch between dates has its run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from calib.existing.posterior import PosteriorReliability


def epochs(dates: Iterable[float], years: range) -> list[range]:
    """The stretches of years, counted from 0, that have the same evidence. A year has that dated up to its start."""
    starts = sorted({years.start, *(year for year in map(math.ceil, dates) if year in years)})
    return [range(start, stop) for start, stop in pairwise([*starts, years.stop])]


def spliced(runs: Sequence[PosteriorReliability], spans: int, counted: int, *, is_trial: bool) -> PosteriorReliability:
    """The years of one epoch after another. What the evidence says of the variables is that of the last.

    So many years are ``counted``: those of the first reference period, or the required ones.
    """
    last, governing = runs[-1], min(runs, key=lambda run: run.beta_by_year()[0].min())
    starts = np.cumsum([0, *(run.failing.shape[1] for run in runs[:-1])])

    def within(years: int) -> list[PosteriorReliability]:
        return [run for run, start in zip(runs, starts, strict=True) if start < years]

    return replace(
        last,
        failing=np.hstack([run.failing for run in runs]),
        surviving=np.hstack([run.surviving for run in runs]),
        spans=spans,
        alpha_squared=governing.alpha_squared,
        reached=any(run.reached for run in within(counted if is_trial else spans)),
        samples=sum(run.samples for run in runs),
        undefined=max(run.undefined for run in within(counted)),
        stopped_by=next((run.stopped_by for run in runs if run.stopped_by), None),
        is_cut_short=any(run.is_cut_short for run in runs),
    )
