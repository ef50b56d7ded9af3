"""What `assess` adds to the rows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from calib.arrays import FloatArray, broadcast, floats
from calib.data.normal_gamma import of_results
from calib.existing.posterior_answer import RESOLVED_ERROR, Sampled
from calib.existing.predictive import VariableUpdate
from calib.existing.structure import ExistingStructure
from calib.existing.summary import described
from calib.factors import adjusted
from calib.factors.rules import unity_checks
from calib.reliability.answer import Answer
from calib.results.rows import Column, Key, strict
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

Columns = Iterator[tuple[Key, Column]]


def evidence_columns(structure: ExistingStructure, sampled: Sampled) -> Columns:
    probability, density = np.full((2, structure.batch.size), np.nan)
    for row, found in sampled.items():
        if structure.entries(row):
            (density if found.is_density else probability)[row] = found.evidence
    yield ("evidence_probability",), np.minimum(probability, 1)
    if np.isfinite(density).any():
        yield ("evidence_density",), density


def updated_column(batch: Batch, case: LoadCase, updates: Sequence[VariableUpdate], sampled: Sampled) -> Column:
    """For each variable that the evidence bears on: its prior, the test results, and its posterior."""
    column = np.full(batch.size, None)

    def entry(row: int, name: str, prior: Mapping[str, FloatArray]) -> dict[str, Any]:
        column[row] = column[row] or {}
        own = {key: broadcast(value, batch.size)[row] for key, value in prior.items()}
        found: dict[str, Any] = column[row].setdefault(name, {"prior": own, "data": None})
        return found

    for update in updates:
        before, after, data = vars(described(update.before)), vars(described(update.after)), of_results(update.results)
        for row in update.situations.tolist():
            values = update.results[:, row]
            figures = {"n": int(data.n[row]), "mean": data.mean[row], "std": data.std[row] if data.dof[row] else None}
            posterior = {key: broadcast(value, batch.size)[row] for key, value in after.items()}
            entry(row, update.name, before).update(
                data={**figures, "values": values[np.isfinite(values)]}, posterior=posterior
            )
    for name in dict.fromkeys(name for found in sampled.values() for name in found.posterior):
        before = vars(described(case.marginal(batch, name)))
        renews, has_mean = (
            broadcast(batch.variable(name).period, batch.size) > 0,
            np.isfinite(broadcast(before["std"], batch.size)),
        )
        for row, found in sampled.items():
            if name in found.posterior and not renews[row] and broadcast(before["std"], batch.size)[row] != 0:
                lacking = {} if has_mean[row] else {"mean": None, "std": None}
                entry(row, name, before)["posterior"] = {**vars(found.posterior[name]), **lacking}
    return _plain(column)


def _plain(column: NDArray[Any]) -> NDArray[Any]:
    """Cells as JSON has them, since a frame or a CSV file takes them as they are."""
    for row, cell in enumerate(column):
        column[row] = strict(cell)
    return column


def time_columns(structure: ExistingStructure, sampled: Sampled, prior: Sampled) -> Columns:
    size, horizon = structure.batch.size, structure.batch.model.horizon or 0
    timeline, beyond, life = np.full(size, None), np.full(size, None), np.full(size, np.nan)
    for row, found in ((row, found) for row, found in sampled.items() if not found.is_blind):
        series = {
            "beta_annual": found.index(),
            "beta_cumulative": found.index(cumulative=True),
            "beta_period": found.index(found.spans),
            "beta_annual_prior": prior[row].index(),
        }
        values = {
            key: np.where(error < RESOLVED_ERROR + 0.05 * np.maximum(np.abs(beta) - 5, 0), beta, np.nan)
            for key, (beta, error) in series.items()
        }
        timeline[row] = [
            {"year": year + 1, **{key: each[year] if year < each.size else None for key, each in values.items()}}
            for year in range(horizon)
        ]
        if not np.isnan(target := structure.target(row)):
            holds = series["beta_period"][0][:horizon] >= target
            life[row], beyond[row] = holds.size if holds.all() else holds.argmin(), bool(holds.all())
    yield from ((("timeline",), _plain(timeline)), (("remaining_life",), life), (("beyond_horizon",), beyond))


def adjusted_columns(case: LoadCase, typed: Batch, updated: Batch, updates: Sequence[VariableUpdate]) -> Columns:
    """Each method's factors, and the unity check that they give with the updated nominal values."""
    model = typed.model
    if not model.sections.adjusted_factors:
        return
    tested = {update.name: np.isfinite(update.results).any(axis=0) for update in updates}
    methods: dict[str, dict[str, FloatArray]] = {"design_value_method": {}, "adjusted_factor_method": {}}
    for factor, entry in ((factor, entry) for factor, entry in model.sections.adjusted_factors.items() if entry):
        name, today = entry.variable, typed.evaluate(model.constants[factor])[0]
        as_new = case.with_period(adjusted.NEW_PERIOD).marginal(typed, name)
        new = adjusted.Basis(floats(adjusted.NEW_BETA), as_new, typed.variable(name).nominal, np.False_)
        existing = adjusted.Basis(
            case.limit_state.target.beta,
            case.marginal(updated, name),
            updated.variable(name).nominal,
            tested.get(name, np.False_),
        )
        methods["design_value_method"][factor] = adjusted.design_value_method(entry.kind, existing, entry.model_cov)
        methods["adjusted_factor_method"][factor] = adjusted.adjusted_method(
            entry.kind, today, new, existing, entry.model_cov
        )
    for method, factors in methods.items():
        yield from ((("adjusted_factors", method, "factors", name), value) for name, value in factors.items())
        checks = unity_checks(updated.with_values(factors)).max(axis=0) if model.rules else floats(np.nan)
        yield ("adjusted_factors", method, "unity_check"), checks


def prior_columns(answer: Answer) -> Columns:
    yield ("prior", "beta"), answer.beta
    yield ("prior", "pf"), special.ndtr(-answer.extended_beta)
