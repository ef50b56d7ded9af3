"""The best estimate of P_f, by whatever fits each situation: the method `auto`, and the sampled check.

1. One or two variables are integrated.
2. Where a failure is likely enough, Monte Carlo counts it, and assumes nothing.
3. Elsewhere importance sampling is efficient, but sees only what lies near the design points. Subset
   simulation needs none, so it runs beside it, and takes over where it finds clearly more.
4. Where the probability lies far from the design points, as it can with many variables, importance
   sampling is fitted to the points that subset simulation reaches.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate, estimate_in_blocks
from calib.reliability.integration import integrate
from calib.reliability.problem import Problem
from calib.reliability.sampling.importance import fitted_sampling, importance_sampling
from calib.reliability.sampling.monte_carlo import monte_carlo
from calib.reliability.sampling.subset import explore, subset_simulation, wander
from calib.reliability.settings import Settings

_MOST_INTEGRATED_VARIABLES = 2
_WIDEST_INTEGRATION_INTERVAL = 0.005
_IMPORTANCE_SHARE, _MONTE_CARLO_SHARE, _FITTED_SHARE, _GUARD_SHARE, _SUBSET_SHARE = 0.15, 0.15, 0.2, 0.1, 0.4
"""Of the budget."""
_COUNT_RESERVE = 1.3
"""On the samples that Monte Carlo is expected to need."""
_VARIABLES_PER_UNIT_COST = 10
_ROUGHEST_FORECAST = 0.5
"""An estimate with a higher CoV does not tell how many samples Monte Carlo needs."""
_COUNT_SLACK = 1.2
"""A count is taken if its CoV is at most so many times the target."""
_GUARD_COV_FACTOR, _LEAST_GUARD_COV = 3, 0.08
_HIGHEST_GUARDED_BETA = 8.0
"""Beyond this β a second opinion costs many levels, and decides nothing."""
_EXPLORATION_COV = 0.1
_FEWEST_POINTS_TO_FIT = 100
_CLEAR_DIFFERENCE = 1.2
"""In half-widths of the 95 % interval of the difference."""


def best_estimate(
    problem: Problem,
    search: DesignPointSearch,
    situations: IntArray,
    settings: Settings,
    *,
    sample: bool = False,
    guarded: BoolArray | None = None,
) -> Estimate:
    """For situations that have had the multistart search. With ``sample``, nothing is integrated.

    ``guarded`` marks those whose importance sampling gets a second opinion: all, by default.
    """
    is_guarded = np.ones(situations.size, dtype=bool) if guarded is None else guarded

    def arguments(block: IntArray) -> tuple[object, ...]:
        chosen = situations[block]
        return _Hints(search.points.take(chosen), search.centres(chosen), is_guarded[block]), settings, sample

    return estimate_in_blocks("Sampling", _best, problem.take(situations), arguments)


@dataclass(frozen=True, eq=False)
class _Hints:
    """What the search and the screening say about the situations of a block."""

    nearest: DesignPoints
    centres: FloatArray
    guarded: BoolArray


@dataclass(frozen=True, eq=False)
class _Samplers:
    """Runs samplers on some situations of a block, each with a share of the budget, and counts what they spend."""

    problem: Problem
    hints: _Hints
    settings: Settings
    spent: FloatArray

    def importance(self, situations: IntArray, share: float) -> Estimate:
        centres, patient = self.hints.centres[:, situations], self.problem.g.is_expensive
        return self._run(
            lambda part, settings: importance_sampling(part, centres, settings, patient=patient), situations, share
        )

    def fitted(self, situations: IntArray, share: float) -> Estimate:
        nearest = self.hints.nearest.take(situations)
        return self._run(lambda part, settings: _fitted(part, nearest, settings), situations, share)

    def monte_carlo(self, situations: IntArray, share: float) -> Estimate:
        return self._run(lambda part, settings: monte_carlo(part, settings)[0], situations, share)

    def subset(self, situations: IntArray, share: float) -> Estimate:
        return self._run(subset_simulation, situations, share)

    def second_opinion(self, situations: IntArray, share: float) -> Estimate:
        cov = max(_GUARD_COV_FACTOR * self.settings.cov, _LEAST_GUARD_COV)
        return self._run(
            lambda part, settings: subset_simulation(part, replace(settings, cov=cov), rounds=1), situations, share
        )

    def _run(self, sampler: Callable[[Problem, Settings], Estimate], situations: IntArray, share: float) -> Estimate:
        settings = replace(self.settings, samples=int(self.settings.samples * share))
        estimate = sampler(self.problem.take(situations), settings)
        self.spent[situations] += estimate.samples
        return estimate


def _best(problem: Problem, hints: _Hints, settings: Settings, sample: bool) -> Estimate:
    is_expensive = problem.g.is_expensive
    estimate = Estimate.empty(problem.size)
    if problem.dimension <= _MOST_INTEGRATED_VARIABLES and not sample and not is_expensive:
        estimate = integrate(problem, hints.nearest)
        estimate.beta[~(estimate.high - estimate.low < _WIDEST_INTEGRATION_INTERVAL)] = np.nan
    samplers = _Samplers(problem, hints, settings, np.zeros(problem.size))
    pending = np.isnan(estimate.beta)
    with_point = np.flatnonzero(pending & hints.nearest.converged)
    if is_expensive:
        without_point = np.flatnonzero(pending & ~hints.nearest.converged)
        estimate.put(with_point, samplers.importance(with_point, 1.0))
        estimate.put(without_point, samplers.subset(without_point, 1.0))
    else:
        estimate.put(with_point, samplers.importance(with_point, _IMPORTANCE_SHARE))
        counted = _count_where_likely(estimate, pending, samplers)
        pending[counted] = False
        _improve(estimate, pending, samplers)
    estimate.samples[:] = np.where(samplers.spent > 0, samplers.spent, estimate.samples)
    return estimate


def _count_where_likely(estimate: Estimate, pending: BoolArray, samplers: _Samplers) -> IntArray:
    """Put in the count of Monte Carlo wherever the budget allows one. Returns the situations that this settles."""
    settings = samplers.settings
    needed = _COUNT_RESERVE / (special.ndtr(-np.abs(estimate.beta)) * settings.cov**2 + 1e-300)
    cost = needed * max(samplers.problem.dimension / _VARIABLES_PER_UNIT_COST, 1)
    affordable = (cost < _MONTE_CARLO_SHARE * settings.samples) & (estimate.cov < _ROUGHEST_FORECAST)
    situations = np.flatnonzero(pending & affordable)
    counted = samplers.monte_carlo(situations, _MONTE_CARLO_SHARE)
    precise = np.flatnonzero(counted.cov <= _COUNT_SLACK * settings.cov)
    estimate.put(situations[precise], counted.take(precise))
    return situations[precise]


def _improve(estimate: Estimate, pending: BoolArray, samplers: _Samplers) -> None:
    """Where importance sampling is imprecise or misses a part, try a fitted density and then subset simulation."""
    target_cov = samplers.settings.cov
    imprecise = np.flatnonzero(pending & ~(estimate.cov <= target_cov))
    _adopt_if_better(estimate, imprecise, samplers.fitted(imprecise, _FITTED_SHARE))
    doubtful = pending & ~(estimate.cov <= target_cov)
    worth_guarding = samplers.hints.guarded & (np.abs(estimate.beta) < _HIGHEST_GUARDED_BETA)
    guarded = np.flatnonzero(pending & ~doubtful & worth_guarding)
    doubtful[guarded] = _finds_more(samplers.second_opinion(guarded, _GUARD_SHARE), estimate.take(guarded))
    situations = np.flatnonzero(doubtful)
    _adopt_if_better(estimate, situations, samplers.subset(situations, _SUBSET_SHARE))


def _adopt_if_better(estimate: Estimate, situations: IntArray, second: Estimate) -> None:
    first = estimate.take(situations)
    better = np.flatnonzero(_finds_more(second, first) | np.isnan(first.beta) | _is_steadier(second, first))
    second = replace(second, undefined=np.fmax(second.undefined, first.undefined))
    estimate.put(situations[better], second.take(better))


def _fitted(problem: Problem, nearest: DesignPoints, settings: Settings) -> Estimate:
    estimate = Estimate.empty(problem.size)
    for situation in np.arange(problem.size)[:, None]:
        estimate.put(situation, _fitted_alone(problem.take(situation), nearest.take(situation), settings))
    return estimate


def _fitted_alone(problem: Problem, nearest: DesignPoints, settings: Settings) -> Estimate:
    """A rough subset simulation of one situation, refined by importance sampling around the points that it reached."""
    rough = explore(problem, replace(settings, samples=settings.samples // 2, cov=_EXPLORATION_COV))
    best, side, points = rough.estimate, rough.side, rough.points
    spent, rough_beta = int(best.samples[0]), best.beta[0]
    if points.shape[1] < _FEWEST_POINTS_TO_FIT and nearest.converged[0]:
        points, cost = wander(problem, nearest.u[:, 0], replace(settings, samples=settings.samples // 8))
        spent += cost
        side = -1.0 if problem.at_median()[0] < 0 else 1.0
        rough_beta = nearest.beta[0]
    if points.shape[1] >= _FEWEST_POINTS_TO_FIT:
        fine = fitted_sampling(problem, points, side, rough_beta, replace(settings, samples=settings.samples - spent))
        spent += int(fine.samples[0])
        if _is_steadier(fine, best)[0]:
            best = replace(fine, undefined=np.fmax(fine.undefined, best.undefined))
    return replace(best, samples=np.full(1, float(spent)))


def _is_steadier(one: Estimate, other: Estimate) -> BoolArray:
    """Whether one has the lower CoV, and misses nothing that the other finds."""
    return np.asarray(np.isfinite(one.cov) & ~(one.cov >= other.cov) & ~_finds_more(other, one))


def _finds_more(one: Estimate, other: Estimate) -> BoolArray:
    """Whether the side away from the median is clearly more probable in one. Both err by missing a part of it."""
    with np.errstate(invalid="ignore"):
        noise = np.hypot(one.high - one.low, other.high - other.low) / 2
        return np.abs(one.beta) < np.abs(other.beta) - _CLEAR_DIFFERENCE * noise
