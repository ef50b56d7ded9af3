"""The sampled estimate with which a row is checked in depth."""

from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, norm
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate
from calib.reliability.methods import find_method
from calib.reliability.problem import Problem
from calib.reliability.sampling.auto import best_estimate
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.sampling.subset import subset_simulation
from calib.reliability.settings import Settings

_SAMPLES, _EXPENSIVE_SAMPLES, _COV = 2_000_000, 600, 0.05
_SEED_OFFSET = 2**32
_VAGUE_COV = 0.35
_FARTHEST_SAMPLED = 10
"""The distance from the origin up to which undefined points are sampled, and subset simulation is run."""


def sampled_check(
    problem: Problem, answer: Answer, situations: IntArray, settings: Settings, guarded: BoolArray | None
) -> Estimate:
    """For situations that have had the multistart search. NaN where the samples tell nothing.

    ``guarded`` marks those that also get a second opinion by subset simulation; None for all.
    """
    budget = _EXPENSIVE_SAMPLES if problem.g.is_expensive else _SAMPLES
    settings = replace(settings, seed=settings.seed + _SEED_OFFSET, samples=budget, cov=_COV)
    sampled = _independent_estimate(problem, answer, situations, settings, guarded)
    # A few hits can show that the far side is more likely than was thought, but never that it is less.
    vague = (sampled.cov > _VAGUE_COV) & (np.abs(sampled.beta) > np.abs(answer.beta[situations]))
    usable = np.flatnonzero(np.isfinite(sampled.beta) & ~sampled.is_bound & ~vague)
    estimate = Estimate.empty(situations.size)
    estimate.put(usable, sampled.take(usable))
    undefined = _undefined_without_design_point(problem, answer.search, situations, settings)
    estimate.undefined[:] = np.fmax(sampled.undefined, undefined)
    return estimate


def _independent_estimate(
    problem: Problem, answer: Answer, situations: IntArray, settings: Settings, guarded: BoolArray | None
) -> Estimate:
    """An estimate from other random numbers and, if the answer is sampled itself, by another sampler."""
    if answer.estimate is None or not find_method(settings.method).is_sampled:
        return best_estimate(problem, answer.search, situations, settings, sample=True, guarded=guarded)
    estimate = Estimate.empty(situations.size)
    by_importance = answer.estimate.is_from("importance")[situations]
    places = np.flatnonzero(~by_importance)
    centres = answer.search.centres(situations[places])
    estimate.put(places, importance_sampling(problem.take(situations[places]), centres, settings, patient=False))
    if not problem.g.is_expensive:
        places = np.flatnonzero(by_importance & (np.abs(answer.beta[situations]) < _FARTHEST_SAMPLED))
        estimate.put(places, subset_simulation(problem.take(situations[places]), replace(settings, cov=2 * _COV)))
    return estimate


def _undefined_without_design_point(
    problem: Problem, search: DesignPointSearch, situations: IntArray, settings: Settings
) -> FloatArray:
    """The probability that g is undefined, for the situations that have no design point to sample around."""
    centres = search.centres(situations)
    centres[..., 0] = np.where(search.points.converged[situations], np.nan, centres[..., -1])
    probability = np.full(situations.size, np.nan)
    places = np.flatnonzero(norm(centres[..., 0]) < _FARTHEST_SAMPLED)
    if places.size:
        estimate = importance_sampling(problem.take(situations[places]), centres[:, places], settings, patient=False)
        probability[places] = estimate.undefined
    return probability
