"""Subset simulation (Au and Beck): P_f as a product of conditional probabilities of a tenth each.

Markov chains fill each level. The error bar comes from the scatter between independent runs, because the usual
formula for one run ignores the correlation between its levels and is too small. The runs of one situation make
the batch.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, dot, floats
from calib.progress import track
from calib.reliability.estimate import Estimate, beta_of, of_the_smaller
from calib.reliability.problem import Problem, beyond, counts_beyond
from calib.reliability.sampling.markov_chain import Adaptation, Chains, Kernel, pooled
from calib.reliability.sampling.rounds import Stream
from calib.reliability.settings import Settings

_CHAIN_LENGTH = 10
"""Also the inverse of the conditional probability of a level."""
_RUNS = 10
"""In a round."""
_MOST_LEVELS, _USUAL_LEVELS = 40, 8
_MOST_CHAINS, _FEWEST_CHAINS, _MOST_CHAINS_TIMES_VARIABLES = 200, 10, 20_000
_CHAINS_TIMES_COV = 5
"""A coarse goal needs no long runs; a fine one does, since short runs scatter with a long tail."""
_FIRST_STEP, _ADAPTATION = 0.6, Adaptation(target_acceptance=0.4, gain=0.5)
_ROUND_RESERVE = 1.2
"""A further round starts only if the budget holds so many times the cost of the last."""
_COV_PER_LEVEL = 5
"""The usual CoV is this times the levels, over √samples. The few runs of a small budget may agree better by chance."""
_SPARE_CALLS = 3 * _CHAIN_LENGTH
_PILOT_SAMPLES, _LEAST_BUDGET_FOR_PILOT = 100, 5000
_CLEAR_MAJORITY = 0.7

_WANDER_CHAINS, _MOST_WANDER_SAMPLES, _WANDER_THINNING = 400, 200_000, 10
_WANDER_FIRST_STEP, _WANDER_ADAPTATION = 0.05, Adaptation(target_acceptance=0.3)
_JUST_BEYOND = 1.001


@dataclass(frozen=True, eq=False)
class Exploration:
    """What subset simulation found in one situation."""

    estimate: Estimate
    side: float
    """The sign of g on the likely side."""
    points: FloatArray
    """Those that it reached on the other side, as (variable, point)."""


@dataclass(frozen=True, eq=False)
class _Round:
    p: FloatArray
    """The estimate of each run; 0 for one that saw no failure."""
    guided_levels: int
    """Those that g led the way through. On a plateau the chains go outwards blindly, which bounds nothing."""
    samples: int
    undefined: float
    reached: FloatArray
    """The points beyond the surface in the last level of each run."""


@dataclass(frozen=True, eq=False)
class _Level:
    """For each run."""

    threshold: FloatArray
    seeds: IntArray
    """The points that start the chains."""
    probability: FloatArray
    """The share of the points that lie below the threshold."""


def subset_simulation(problem: Problem, settings: Settings, *, rounds: int = 3) -> Estimate:
    """``rounds`` is the least number of rounds of ten runs. One gives a second opinion, with too narrow an interval."""
    estimate = Estimate.empty(problem.size, "subset")
    medians = problem.at_median()
    for situation in track("Subset simulation", np.flatnonzero(~np.isnan(medians))):
        index = np.array([situation])
        estimate.put(index, _simulate(problem.with_sample_axis(index), medians[index], settings, rounds).estimate)
    return estimate


def explore(problem: Problem, settings: Settings) -> Exploration:
    """A rough subset simulation of one situation."""
    return _simulate(problem.with_sample_axis(), problem.at_median(), settings, least_rounds=1)


def wander(problem: Problem, design_point: FloatArray, settings: Settings) -> tuple[FloatArray, int]:
    """For one situation: points of the far side, by chains that leave a design point and never cross back.

    Also returns how many samples that took.
    """
    generator = np.random.default_rng([settings.seed, Stream.WANDER])
    sampled, median = problem.with_sample_axis(), problem.at_median()
    moves = int(min(settings.samples, problem.calls_left()[0] / 2, _MOST_WANDER_SAMPLES)) // _WANDER_CHAINS
    kernel = Kernel(lambda u: np.where(beyond(sampled.value(u), median), 0.0, 1.0), 0.0, _WANDER_ADAPTATION)
    start = np.repeat(_JUST_BEYOND * design_point[:, None, None], _WANDER_CHAINS, axis=2)
    chains = Chains(start, np.zeros(start.shape[1:]), floats([[_WANDER_FIRST_STEP]]))
    kept: list[FloatArray] = [np.empty((problem.dimension, 0))]
    for move in range(moves):
        chains = kernel.advance(chains, generator)
        is_burnt_in = move > moves // 2
        if is_burnt_in and move % _WANDER_THINNING == 0:
            kept.append(chains.u[:, 0])
    return np.hstack(kept), _WANDER_CHAINS * moves


@np.errstate(all="ignore")
def _simulate(problem: Problem, median: FloatArray, settings: Settings, least_rounds: int) -> Exploration:
    """Rounds of runs for one situation, until the CoV is met or the budget is spent."""
    estimate = Estimate.empty(1, "subset")
    budget = int(min(settings.samples, problem.calls_left()[0]))
    side = -1.0 if median[0] < 0 else 1.0
    if budget >= _LEAST_BUDGET_FOR_PILOT:
        side = _likely_side(problem, side, settings.seed)
        estimate.samples[0] = _PILOT_SAMPLES
    chain_count = _chain_count(problem.dimension, budget, settings.cov)
    needed: float = _RUNS * _CHAIN_LENGTH * chain_count
    done: list[_Round] = []
    while (left := min(budget - estimate.samples[0], problem.calls_left()[0])) >= needed:
        generator = np.random.default_rng([settings.seed, Stream.SUBSET, len(done)])
        latest = _round(problem, side, chain_count, int(left), generator)
        estimate.samples[0] += latest.samples
        if done and done[0].p.all() and not latest.p.all():
            break  # The budget cut this round short.
        # Only the first round's points are used; those of all would grow with the budget.
        done.append(replace(latest, reached=np.empty((problem.dimension, 0))) if done else latest)
        needed = _ROUND_RESERVE * latest.samples
        p = np.concatenate([finished.p for finished in done])
        estimate.undefined[0] = np.mean([finished.undefined for finished in done])
        if not p.any():
            _record_bound(estimate, side, chain_count, latest.guided_levels)
            break
        log_p = np.log(floats([p.mean()]))
        cov = floats([np.std(p / p.mean(), ddof=1) / np.sqrt(p.size)])
        if len(done) < least_rounds:
            cov = np.maximum(cov, _COV_PER_LEVEL * -np.log10(p.mean()) / np.sqrt(estimate.samples))
        estimate.record(slice(None), floats([side]), log_p, cov, special.stdtrit(p.size - 1, 0.975) * cov)
        # Stopping on the scatter of a few runs would favour those that happen to agree.
        if of_the_smaller(cov, log_p)[0] <= settings.cov and len(done) >= least_rounds:
            break
    return Exploration(estimate, side, done[0].reached if done else np.empty((problem.dimension, 0)))


def _likely_side(problem: Problem, side_of_median: float, seed: int) -> float:
    """With many variables, or an island around the origin, the median can lie on the rare side."""
    u = np.random.default_rng([seed, Stream.PILOT]).standard_normal((problem.dimension, 1, _PILOT_SAMPLES))
    share_beyond = counts_beyond(problem.value(u), floats(side_of_median)).mean()
    return -side_of_median if share_beyond > _CLEAR_MAJORITY else side_of_median


def _chain_count(dimension: int, budget: int, cov: float) -> int:
    affordable = budget / (_RUNS * _CHAIN_LENGTH * _USUAL_LEVELS)
    wanted = int(np.clip(min(affordable, _CHAINS_TIMES_COV / cov), 1, _MOST_CHAINS))
    return min(wanted, max(_MOST_CHAINS_TIMES_VARIABLES // max(dimension, 1), _FEWEST_CHAINS))


def _record_bound(estimate: Estimate, side: float, chain_count: int, levels: int) -> None:
    """No run reached the far side, so the rule of three bounds the probability of the last level."""
    log_last_level = np.log(floats([min(3 / chain_count, 0.5)]))
    bound = side * beta_of(log_last_level - levels * np.log(_CHAIN_LENGTH))[0]
    estimate.beta[0] = bound
    estimate.low[0], estimate.high[0] = np.sort([bound, side * np.inf])


def _g(problem: Problem, u: FloatArray) -> FloatArray:
    """At points given as (variable, run, chain)."""
    return problem.value(u.reshape(len(u), 1, -1)).reshape(u.shape[1:])


def _score_of(g: FloatArray, u: FloatArray, side: float) -> FloatArray:
    """Lower is nearer to the far side, which is −∞. On a plateau of g, farther out counts as lower."""
    squared_radius = dot(u, u)
    height = side * g * (1 - 1e-9 * squared_radius) - 1e-300 * squared_radius
    return np.where(counts_beyond(g, floats(side)), -np.inf, np.where(np.isnan(g), np.inf, height))


def _score(problem: Problem, side: float, u: FloatArray) -> FloatArray:
    return _score_of(_g(problem, u), u, side)


def _round(problem: Problem, side: float, chain_count: int, budget: int, generator: np.random.Generator) -> _Round:
    u: FloatArray = generator.standard_normal((problem.dimension, _RUNS, chain_count * _CHAIN_LENGTH))
    g = _g(problem, u)
    cloud = Chains(u, _score_of(g, u, side), np.full((_RUNS, 1), _FIRST_STEP))
    p, level_probability, active = np.zeros(_RUNS), np.ones(_RUNS), np.arange(_RUNS)
    samples, guided_levels, reached = g.size, 0, []
    for number in range(_MOST_LEVELS + 1):
        is_beyond = cloud.score == -np.inf
        share_beyond = is_beyond.mean(axis=1)
        p[active] = share_beyond * level_probability[active]
        goes_on = share_beyond < 1 / _CHAIN_LENGTH
        reached.append(cloud.u[:, ~goes_on[:, None] & is_beyond])
        active, u, score = active[goes_on], cloud.u[:, goes_on], cloud.score[goes_on]
        cost = active.size * chain_count * (_CHAIN_LENGTH - 1)
        left = min(budget - samples, problem.calls_left()[0] - _SPARE_CALLS)
        if not active.size or number == _MOST_LEVELS or cost > left:
            break
        level = _next_level(score, chain_count, generator)
        level_probability[active] *= level.probability
        if guided_levels == number and _descends(score, level.threshold[:, 0]):
            guided_levels += 1
        seeds = Chains(
            np.take_along_axis(u, level.seeds[None], 2), np.take_along_axis(score, level.seeds, 1), cloud.step[goes_on]
        )
        kernel = Kernel(partial(_score, problem, side), level.threshold, _ADAPTATION)
        cloud = pooled([seeds, *kernel.run(seeds, _CHAIN_LENGTH - 1, generator)])
        samples += cost
    return _Round(p, guided_levels, samples, float(np.isnan(g).mean()), np.hstack(reached))


def _descends(score: FloatArray, threshold: FloatArray) -> bool:
    """Whether g itself falls in every run, by more than the tilt that ``_score_of`` gives a plateau."""
    descent = np.median(score, axis=1) - threshold
    return bool((descent > 1e-6 * threshold + 1e-200).all())


def _next_level(score: FloatArray, chain_count: int, generator: np.random.Generator) -> _Level:
    """The point that sets the threshold is left out. Counting it would raise P_f by 1 / chains in every level."""
    order = np.argsort(score, axis=1, kind="stable")
    threshold = np.take_along_axis(score, order[:, chain_count : chain_count + 1], 1)
    threshold = np.where(score.min(axis=1, keepdims=True) < threshold, np.nextafter(threshold, -np.inf), threshold)
    below = np.count_nonzero(score <= threshold, axis=1, keepdims=True)
    ranks = np.arange(chain_count)
    ranks = np.where(ranks < below, ranks, generator.integers(below, size=(len(score), chain_count)))
    return _Level(threshold, np.take_along_axis(order, ranks, 1), below[:, 0] / score.shape[1])
