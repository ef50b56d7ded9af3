"""A sampler's budget, cut into rounds. Each round has its own random numbers, whoever works on it."""

import sys
from collections.abc import Iterator
from enum import IntEnum, unique

import numpy as np

from calib.progress import track
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings

_EXPENSIVE_ROUND = 200
_NUMBERS_PER_ROUND, _SMALLEST_ROUND, _LARGEST_ROUND = 2**17, 2**10, 2**13


@unique
class Stream(IntEnum):
    """Follows the seed, so that no two samplers see the same random numbers."""

    MONTE_CARLO = 0
    IMPORTANCE = 1
    SUBSET = 2
    PILOT = 3
    WANDER = 4


def rounds(
    problem: Problem, settings: Settings, stream: Stream, label: str
) -> Iterator[tuple[np.random.Generator, int]]:
    """A generator and a number of samples for each round, until the budget is spent."""
    starts = round_starts(problem, settings)
    for start in track(label, starts):
        count = affordable_samples(problem, starts, start)
        if not count:
            return
        yield np.random.default_rng([settings.seed, stream, start // starts.step]), count


def round_starts(problem: Problem, settings: Settings) -> range:
    """The number of the first sample of each round."""
    # No range is longer than sys.maxsize, and no run lasts long enough to draw so many.
    budget = int(min(settings.samples, sys.maxsize, problem.calls_left().min(initial=np.inf)))
    if problem.g.is_expensive:
        return range(0, budget, _EXPENSIVE_ROUND)
    samples = _NUMBERS_PER_ROUND // max(problem.dimension, 1)
    return range(0, budget, int(np.clip(samples, _SMALLEST_ROUND, _LARGEST_ROUND)))


def affordable_samples(problem: Problem, starts: range, start: int) -> int:
    """The size of the round that begins at ``start``."""
    # Testing whether a function takes arrays costs calls too.
    calls_left = np.inf if problem.g.difference_step is None else problem.calls_left().min(initial=np.inf)
    return max(int(min(starts.step, starts.stop - start, calls_left)), 0)
