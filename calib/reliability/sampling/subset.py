"""Subset simulation (Au and Beck): P_f as a product of conditional probabilities of a tenth each.

Markov chains (preconditioned Crank–Nicolson, with an adapted step) fill each level. The error bar comes
from the scatter between independent runs, because the usual formula for one run ignores the
correlation between its levels and is too small. The runs of one column make the batch.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, dot, floats
from calib.progress import track
from calib.reliability.estimate import Estimate, beta_of, of_the_smaller
from calib.reliability.problem import Problem, beyond, counts_beyond
from calib.reliability.settings import Settings

_CHAIN = 10
_RUNS = 10
_LEVELS = 40
_PILOT = 100


class _Round(NamedTuple):
    p: FloatArray
    """The estimate of each run; 0 for one that saw no failure."""
    levels: int
    """Those that g led the way through. On a plateau the chains go outwards blindly, which bounds nothing."""
    samples: int
    undefined: float
    reached: FloatArray
    """The points beyond the surface in the last level of each run."""


def subset_simulation(problem: Problem, settings: Settings, *, rounds: int = 3) -> Estimate:
    """``rounds`` is the least number of rounds of ten runs. One gives a second opinion, with too narrow an interval."""
    estimate = Estimate.empty(problem.size, "subset")
    medians = problem.at_median()
    for column in track("Subset simulation", np.flatnonzero(~np.isnan(medians))):
        index = np.array([column])
        budget = int(min(settings.samples, problem.calls_left()[column]))
        with np.errstate(all="ignore"):
            estimate.put(index, _column(problem.with_sample_axis(index), medians[index], budget, settings, rounds)[0])
    return estimate


@np.errstate(all="ignore")
def explore(problem: Problem, settings: Settings) -> tuple[Estimate, float, FloatArray]:
    """For one column: its estimate, the sign of g on the likely side, and points that were reached on the other."""
    budget = int(min(settings.samples, problem.calls_left()[0]))
    return _column(problem.with_sample_axis(), problem.at_median(), budget, settings, rounds=1)


def wander(problem: Problem, start: FloatArray, settings: Settings) -> tuple[FloatArray, int]:
    """For one column: points of the far side, by chains that leave a design point and never cross back.

    Also returns how many samples that took.
    """
    generator, part, median = np.random.default_rng([settings.seed, 4]), problem.with_sample_axis(), problem.at_median()
    chains, length, step = 400, int(min(settings.samples, problem.calls_left()[0] / 2, 200_000)) // 400, 0.05
    u = np.repeat(1.001 * start[:, None, None], chains, axis=2)
    kept = [np.empty((problem.dimension, 0))]
    for turn in range(length):
        trial = np.sqrt(1 - step**2) * u + step * generator.standard_normal(u.shape)
        moves = beyond(part.value(trial), median)
        u, step = np.where(moves, trial, u), min(step * np.exp(moves.mean() - 0.3), 1.0)
        if turn > length // 2 and turn % 10 == 0:
            kept.append(u[:, 0])
    return np.hstack(kept), chains * length


def _column(
    problem: Problem, median: FloatArray, budget: int, settings: Settings, rounds: int
) -> tuple[Estimate, float, FloatArray]:
    estimate = Estimate.empty(1, "subset")
    if budget >= 50 * _PILOT:
        # With many variables, or an island around the origin, the median can lie on the rare side.
        u = np.random.default_rng([settings.seed, 3]).standard_normal((problem.dimension, 1, _PILOT))
        estimate.samples[0] = _PILOT
        if counts_beyond(problem.value(u), median).mean() > 0.7:
            median = np.where(median < 0, 1.0, -1.0)
    side = np.where(median < 0, -1.0, 1.0)
    # A coarse goal needs no long runs; a fine one does, since short runs scatter with a long tail.
    chains = int(np.clip(min(budget / (_RUNS * _CHAIN * 8), 5 / settings.cov), 1, 200))
    chains = min(chains, max(20_000 // max(problem.dimension, 1), 10))
    done: list[_Round] = []
    while (left := min(budget - estimate.samples[0], problem.calls_left()[0])) >= (
        1.2 * done[-1].samples if done else _RUNS * _CHAIN * chains
    ):
        generator = np.random.default_rng([settings.seed, 2, len(done)])
        latest = _round(problem, median, chains, int(left), generator)
        estimate.samples[0] += latest.samples
        if done and not latest.p.all() and done[0].p.all():
            break  # The budget cut this round short.
        done.append(latest)
        p = np.concatenate([each.p for each in done])
        estimate.undefined[0] = np.mean([each.undefined for each in done])
        if not p.any():
            bound = side * beta_of(np.log(floats([min(3 / chains, 0.5)])) - latest.levels * np.log(_CHAIN))
            estimate.beta[:], ends = bound, np.sort([bound[0], side[0] * np.inf])
            estimate.low[0], estimate.high[0] = ends
            break
        log_p, cov = np.log(floats([p.mean()])), floats([np.std(p / p.mean(), ddof=1) / np.sqrt(p.size)])
        estimate.record(slice(None), side, log_p, cov, special.stdtrit(p.size - 1, 0.975) * cov)
        # Stopping on the scatter of a few runs would favour those that happen to agree.
        if of_the_smaller(cov, log_p)[0] <= settings.cov and len(done) >= rounds:
            break
    return estimate, float(side[0]), done[0].reached if done else np.empty((problem.dimension, 0))


def _round(problem: Problem, median: FloatArray, chains: int, budget: int, generator: np.random.Generator) -> _Round:
    side = -1.0 if median[0] < 0 else 1.0

    def scores(u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Lower is nearer to the far side, which is −∞. On a plateau of g, farther out counts as lower."""
        g = problem.value(u.reshape(len(u), 1, -1)).reshape(u.shape[1:])
        radius = dot(u, u)
        height = side * g * (1 - 1e-9 * radius) - 1e-300 * radius
        far = counts_beyond(g, median)
        return g, np.where(far, -np.inf, np.where(np.isnan(g), np.inf, height))

    u = generator.standard_normal((problem.dimension, _RUNS, chains * _CHAIN))
    g, score = scores(u)
    samples, undefined = score.size, float(np.isnan(g).mean())
    p, live, step = np.zeros(_RUNS), np.arange(_RUNS), np.full((_RUNS, 1), 0.6)
    reached, led, mass = [], 0, np.ones(_RUNS)
    for level in range(_LEVELS + 1):
        share = np.mean(score == -np.inf, axis=1)
        p[live] = share * mass[live]
        going = share < 1 / _CHAIN
        reached.append(u[:, ~going[:, None] & (score == -np.inf)])
        live, u, score, step = live[going], u[:, going], score[going], step[going]
        left = min(budget - samples, problem.calls_left()[0] - 3 * _CHAIN)
        if not live.size or level == _LEVELS or live.size * chains * (_CHAIN - 1) > left:
            break
        threshold, seeds, kept = _next_level(score, chains, generator)
        mass[live] *= kept
        descent = np.median(score, axis=1) - threshold[:, 0]
        led += led == level and bool((descent > 1e-6 * threshold[:, 0] + 1e-200).all())
        states = [(np.take_along_axis(u, seeds[None], 2), np.take_along_axis(score, seeds, 1))]
        for _ in range(_CHAIN - 1):
            here, height = states[-1]
            trial = np.sqrt(1 - step**2) * here + step * generator.standard_normal(here.shape)
            trial_height = scores(trial)[1]
            moves = trial_height <= threshold
            states.append((np.where(moves, trial, here), np.where(moves, trial_height, height)))
            step = np.minimum(step * np.exp(0.5 * (moves.mean(axis=1, keepdims=True) - 0.4)), 1.0)
            samples += moves.size
        u, score = (np.concatenate(parts, axis=-1) for parts in zip(*states, strict=True))
    return _Round(p, led, samples, undefined, np.hstack(reached))


def _next_level(
    score: FloatArray, chains: int, generator: np.random.Generator
) -> tuple[FloatArray, IntArray, FloatArray]:
    """For each run: the threshold, the points that start the chains, and the share of points below the threshold.

    The point that sets the threshold is left out. Counting it would raise P_f by 1 / chains in every level.
    """
    order = np.argsort(score, axis=1, kind="stable")
    threshold = np.take_along_axis(score, order[:, chains : chains + 1], 1)
    threshold = np.where(score.min(axis=1, keepdims=True) < threshold, np.nextafter(threshold, -np.inf), threshold)
    below = np.count_nonzero(score <= threshold, axis=1, keepdims=True)
    places = np.where(
        np.arange(chains) < below, np.arange(chains), generator.integers(below, size=(len(score), chains))
    )
    return threshold, np.take_along_axis(order, places, 1), below[:, 0] / score.shape[1]
