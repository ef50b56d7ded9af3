"""The exact β of a designed portfolio, by sampling: that of the load processes where loads lead in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.factors.correction import SampledBetas
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.load_combination import combined_estimates, has_processes, obstacles
from calib.reliability.estimate import Estimate
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.row_warnings import has_warning
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

SEED_GROUPS = 16
"""A sampler gives all situations of a batch the same random numbers. So many groups have their own, so that their
errors average out: situation i is in group i mod 16."""
_SEEDS_PER_STATE = 2**24
_INTERVAL_WIDTH = 3.92
"""Of a 95 % interval, in standard errors."""
_SHARE_OF_CALLS = 1 / 8
"""Of those that a Python function has left. The rest are for the searches and the samples to come."""


def sampled_betas(evaluation: PortfolioEvaluation, settings: Settings) -> SampledBetas:
    """At the sizes of an evaluation. A mere bound on β counts as none."""
    problem, batch = evaluation.problem, evaluation.batch
    beta, error = evaluation.uncorrected_beta.copy(), np.zeros(evaluation.uncorrected_beta.shape)
    for state, group in enumerate(problem.case_slices):
        cases = problem.cases[group]
        own = replace(_within_calls(cases, batch, settings), seed=settings.seed + state * _SEEDS_PER_STATE)
        pending = ~np.isnan(beta[state])
        if len(cases) > 1:
            lacking = has_warning(obstacles(cases, batch, refuse=True), batch.size)
            situations = np.flatnonzero(np.isfinite(beta[state]) & has_processes(cases, batch) & ~lacking)
            searches = [answer.search for answer in evaluation.answers[group]]
            estimate = combined_estimates(cases, batch, searches, situations, own).take(situations)
            beta[state, situations], error[state, situations] = estimate.beta, standard_error(estimate)
            pending[situations] = False
        for number in range(SEED_GROUPS):
            situations = np.flatnonzero(pending & (batch.situations % SEED_GROUPS == number))
            if situations.size:
                of_group = replace(own, seed=own.seed + number)
                beta[state, situations], error[state, situations] = _lowest(cases, batch, situations, of_group)
    return SampledBetas(evaluation.uncorrected_beta, np.where(np.isinf(error), np.nan, beta), error)


@np.errstate(invalid="ignore")
def standard_error(estimate: Estimate) -> FloatArray:
    """Of β. Infinite for a bound, and 0 without an estimate."""
    return floats(np.nan_to_num((estimate.high - estimate.low) / _INTERVAL_WIDTH, posinf=np.inf))


def _within_calls(cases: Sequence[LoadCase], batch: Batch, settings: Settings) -> Settings:
    if cases[0].call_log is None:
        return settings
    calls_left = min(case.problem(batch).calls_left().min() for case in cases)
    return replace(settings, samples=max(int(min(settings.samples, calls_left * _SHARE_OF_CALLS)), 1))


def _lowest(
    cases: Sequence[LoadCase], batch: Batch, situations: IntArray, settings: Settings
) -> tuple[FloatArray, FloatArray]:
    """β over the load cases, and its standard error."""
    part, unchecked = batch.take(situations), replace(settings, verify="off")
    answers = [solve(case.problem(part), unchecked, final=False) for case in cases]
    beta = floats([answer.extended_beta for answer in answers])
    error = floats([standard_error(answer.estimate or Estimate.empty(part.size)) for answer in answers])
    governing = beta.argmin(axis=0), np.arange(part.size)
    return beta[governing], np.where(np.isfinite(beta[governing]), error[governing], 0)
