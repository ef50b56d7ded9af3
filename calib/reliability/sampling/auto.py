"""The best estimate of P_f, by whatever fits each column: the method `auto`, and the sampled check.

1. One or two variables are integrated.
2. Where a failure is likely enough, Monte Carlo counts it, and assumes nothing.
3. Elsewhere importance sampling is efficient, but sees only what lies near the design points. Subset
   simulation needs none, so it runs beside it, and takes over where it finds clearly more.
4. Where the probability lies far from the design points, as it can with many variables, importance
   sampling is fitted to the points that subset simulation reaches.
"""

from dataclasses import replace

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

_GUARDED = 8.0
"""Beyond this β a second opinion costs many levels, and decides nothing."""


def best_estimate(
    problem: Problem,
    found: DesignPointSearch,
    columns: IntArray,
    settings: Settings,
    *,
    sample: bool = False,
    guarded: BoolArray | None = None,
) -> Estimate:
    """For columns that have had the wide search. With ``sample``, nothing is integrated.

    ``guarded`` marks the columns whose importance sampling gets a second opinion: all, by default.
    """
    marks = np.ones(columns.size, dtype=bool) if guarded is None else guarded
    return estimate_in_blocks(
        "Sampling",
        _best,
        problem.take(columns),
        lambda index: (
            found.points.take(columns[index]),
            found.centres(columns[index]),
            settings,
            sample,
            marks[index],
        ),
    )


def _best(
    problem: Problem, points: DesignPoints, centres: FloatArray, settings: Settings, sample: bool, guarded: BoolArray
) -> Estimate:
    costly, budget = problem.g.is_expensive, settings.samples
    estimate = Estimate.empty(problem.size)
    spent = np.zeros(problem.size)

    def run(where: BoolArray, share: float, cov: float, sampler: str) -> tuple[IntArray, Estimate]:
        index = np.flatnonzero(where)
        part, own = problem.take(index), replace(settings, samples=int(budget * share), cov=cov)
        if sampler == "importance":
            result = importance_sampling(part, centres[:, index], own, patient=costly)
        elif sampler == "fitted":
            result = _fitted(part, points.take(index), own)
        elif sampler == "monte-carlo":
            result = monte_carlo(part, own)[0]
        else:
            result = subset_simulation(part, own, rounds=1 if sampler == "guard" else 3)
        spent[index] += result.samples
        return index, result

    def adopt(index: IntArray, second: Estimate) -> None:
        first = estimate.take(index)
        steadier = ~(second.cov >= first.cov) & np.isfinite(second.cov) & ~_finds_more(first, second)
        better = _finds_more(second, first) | np.isnan(first.beta) | steadier
        second.undefined[:] = np.fmax(second.undefined, first.undefined)
        estimate.put(index[better], second.take(np.flatnonzero(better)))

    if problem.dimension <= 2 and not sample and not costly:
        estimate = integrate(problem, points)
        estimate.beta[~(estimate.high - estimate.low < 0.005)] = np.nan
    todo = np.isnan(estimate.beta)
    estimate.put(*run(todo & points.converged, 1.0 if costly else 0.15, settings.cov, "importance"))
    if costly:
        estimate.put(*run(todo & ~points.converged, 1.0, settings.cov, "subset"))
    else:
        needed = 1.3 / (special.ndtr(-np.abs(estimate.beta)) * settings.cov**2 + 1e-300)
        cheap = needed * max(problem.dimension / 10, 1) < 0.15 * budget
        index, counted = run(todo & cheap & (estimate.cov < 0.5), 0.15, settings.cov, "monte-carlo")
        enough = counted.cov <= 1.2 * settings.cov
        estimate.put(index[enough], counted.take(np.flatnonzero(enough)))
        todo[index[enough]] = False
        adopt(*run(todo & ~(estimate.cov <= settings.cov), 0.2, settings.cov, "fitted"))
        shaky = todo & ~(estimate.cov <= settings.cov)
        index, second = run(
            todo & guarded & ~shaky & (np.abs(estimate.beta) < _GUARDED), 0.1, max(3 * settings.cov, 0.08), "guard"
        )
        shaky[index] = _finds_more(second, estimate.take(index))
        adopt(*run(shaky, 0.4, settings.cov, "subset"))
    estimate.samples[:] = np.where(spent > 0, spent, estimate.samples)
    return estimate


def _fitted(problem: Problem, nearest: DesignPoints, settings: Settings) -> Estimate:
    """A rough subset simulation, refined by importance sampling around the points that it reached."""
    estimate = Estimate.empty(problem.size)
    for column in np.arange(problem.size)[:, None]:
        part = problem.take(column)
        best, side, points = explore(part, replace(settings, samples=settings.samples // 2, cov=0.1))
        spent = int(best.samples[0])
        rough = best.beta[0]
        if points.shape[1] < 100 and nearest.converged[column[0]]:
            points, cost = wander(part, nearest.u[:, column[0]], replace(settings, samples=settings.samples // 8))
            spent, side, rough = spent + cost, -1.0 if part.at_median()[0] < 0 else 1.0, nearest.beta[column[0]]
        if points.shape[1] >= 100:
            fine = fitted_sampling(part, points, side, rough, replace(settings, samples=settings.samples - spent))
            spent += int(fine.samples[0])
            fine.undefined[:] = np.fmax(fine.undefined, best.undefined)
            if np.isfinite(fine.cov[0]) and not fine.cov[0] >= best.cov[0] and not _finds_more(best, fine)[0]:
                best = fine
        best.samples[:] = spent
        estimate.put(column, best)
    return estimate


def _finds_more(one: Estimate, other: Estimate) -> BoolArray:
    """Whether the side away from the median is clearly more probable in one. Both err by missing a part of it."""
    with np.errstate(invalid="ignore"):
        noise = np.hypot(one.high - one.low, other.high - other.low) / 2
        return np.abs(one.beta) < np.abs(other.beta) - 1.2 * noise
