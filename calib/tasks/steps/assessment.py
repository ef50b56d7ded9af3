"""What `assess` adds to the rows: the evidence, the variables before and after it, and the years."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats, pick
from calib.data.normal_gamma import of_results
from calib.existing.importance import informed_variables
from calib.existing.posterior_answer import RESOLVED_ERROR, Sampled
from calib.existing.predictive import VariableUpdate
from calib.existing.structure import ExistingStructure
from calib.existing.summary import DistributionSummary, described
from calib.results.columns import Objects, TimeColumns
from calib.results.row import Specimens, Statistics, UpdatedVariable, Year

_HIGH_BETA, _ERROR_PER_BETA = 5, 0.05
"""Above that β, the standard error of a year that is reported may grow at this rate."""


def evidence_likelihoods(structure: ExistingStructure, sampled: Sampled) -> tuple[FloatArray, FloatArray | None]:
    """The probability of the evidence; and its density, where it has measurements."""
    probability, density = np.full((2, structure.batch.size), np.nan)
    for situation, posterior in sampled.items():
        if structure.entries(situation):
            column = density if posterior.is_density else probability
            column[situation] = posterior.evidence
    return np.minimum(probability, 1), density if np.isfinite(density).any() else None


def updated_variables(structure: ExistingStructure, updates: Sequence[VariableUpdate], sampled: Sampled) -> Objects:
    """For each variable that the evidence bears on: its prior, the test results, and its posterior."""
    batch = structure.batch
    by_situation: list[dict[str, UpdatedVariable]] = [{} for _ in range(batch.size)]
    for update in updates:
        for situation, variable in _by_test_results(update).items():
            by_situation[situation][update.name] = variable
    for name in dict.fromkeys(name for posterior in sampled.values() for name in posterior.posterior):
        marginal = structure.case.marginal(batch, name)
        before = described(marginal)
        time_variant = broadcast(batch.variable(name).period, batch.size) > 0
        for situation, posterior in sampled.items():
            prior = _statistics(before, situation)
            if name not in posterior.posterior or time_variant[situation] or prior.std == 0:
                continue
            sample = posterior.posterior[name]
            informed = informed_variables(batch.model, structure.entries(situation))
            unchanged = name not in informed or not sample.differs_from(marginal.take(np.array(situation)))
            after = prior if unchanged else _statistics(sample, situation)
            if prior.std is None:  # Samples have moments, even where their distribution has none.
                after = replace(after, mean=None, std=None)
            tested = by_situation[situation].get(name)
            by_situation[situation][name] = UpdatedVariable(
                prior=tested.prior if tested else prior,
                data=tested.data if tested else None,
                posterior=after,
                unchanged=unchanged,
            )
    return np.fromiter((variables or None for variables in by_situation), dtype=object, count=batch.size)


def _by_test_results(update: VariableUpdate) -> dict[int, UpdatedVariable]:
    before, after, data = described(update.before), described(update.after), of_results(update.results)
    variables = {}
    for situation in update.situations.tolist():
        results = update.results[:, situation]
        specimens = Specimens(
            n=int(data.n[situation]),
            mean=data.mean[situation],
            std=data.std[situation] if data.dof[situation] else None,
            results=tuple(results[np.isfinite(results)].tolist()),
        )
        variables[situation] = UpdatedVariable(
            prior=_statistics(before, situation), data=specimens, posterior=_statistics(after, situation)
        )
    return variables


def _statistics(of: DistributionSummary[Any], situation: int) -> Statistics:
    def here(values: FloatArray | float) -> float:
        return float(pick(floats(values), np.array(situation)))

    return Statistics(mean=here(of.mean), std=here(of.std), q05=here(of.q05), median=here(of.median), q95=here(of.q95))


def years_ahead(structure: ExistingStructure, sampled: Sampled, prior: Sampled, horizon: int) -> TimeColumns:
    size = structure.batch.size
    timeline, beyond_horizon, life = np.full(size, None), np.full(size, None), np.full(size, np.nan)
    from_today = np.full(size, np.nan)
    for situation, posterior in sampled.items():
        if posterior.is_blind:
            continue
        over_period = posterior.beta_by_year(posterior.spans)
        series = (
            posterior.beta_by_year(),
            posterior.beta_by_year(cumulative=True),
            over_period,
            prior[situation].beta_by_year(),
        )
        annual, cumulative, period, annual_prior = (resolved(beta, error, horizon) for beta, error in series)
        timeline[situation] = tuple(
            Year(
                year=year + 1,
                beta_annual=annual[year],
                beta_cumulative=cumulative[year],
                beta_period=period[year],
                beta_annual_prior=annual_prior[year],
            )
            for year in range(horizon)
        )
        if not np.isnan(target := structure.target(situation)):
            holds = over_period[0][:horizon] >= target
            beyond_horizon[situation] = bool(holds.all())
            life[situation] = _years_in_a_row(holds)
            if posterior.spans > 1:
                from_today[situation] = _years_in_a_row(posterior.beta_by_year(cumulative=True)[0][:horizon] >= target)
    return TimeColumns(timeline, life, from_today, beyond_horizon)


def _years_in_a_row(holds: BoolArray) -> int:
    return holds.size if holds.all() else int(holds.argmin())


def resolved(beta: FloatArray, error: FloatArray, years: int) -> FloatArray:
    """For each year, with NaN where sampling leaves β a guess, or has not reached."""
    allowed = RESOLVED_ERROR + _ERROR_PER_BETA * np.maximum(np.abs(beta) - _HIGH_BETA, 0)
    return np.concatenate([np.where(error < allowed, beta, np.nan), np.full(years, np.nan)])[:years]
