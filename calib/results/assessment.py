"""What `assess` adds to the rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats
from calib.data.normal_gamma import of_results
from calib.errors import listed
from calib.existing.predictive import VariableUpdate, described
from calib.existing.sampling import INTERVAL, REMOTE, PosteriorReliability, cov_of
from calib.existing.structure import ExistingStructure
from calib.factors import adjusted
from calib.factors.rules import unity_checks
from calib.reliability.answer import Answer, Check
from calib.reliability.estimate import Estimate
from calib.reliability.methods import undefined_warnings
from calib.reliability.settings import METHODS, Settings
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED, OK
from calib.reliability.verify import TOLERANCE
from calib.results.rows import Column, Key, strict
from calib.results.verdicts import extended_beta
from calib.row_warnings import RowWarning, restricted_to, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

Columns = Iterator[tuple[Key, Column]]
Sampled = Mapping[int, PosteriorReliability]

_UNLIKELY = 1e-3
_RESOLVED = 0.05
"""A year's β is reported if its standard error is below this, and its value is no guess."""


@np.errstate(all="ignore")
def _estimate(structure: ExistingStructure, sampled: Sampled, settings: Settings) -> Estimate:
    estimate = Estimate.empty(structure.batch.size)
    for row, found in sampled.items():
        beta, error = (np.nan, np.nan) if found.is_blind else found.first_period()
        estimate.beta[row], estimate.cov[row] = beta, cov_of(beta, error)
        estimate.low[row], estimate.high[row] = beta - INTERVAL * error, beta + INTERVAL * error
        estimate.samples[row], estimate.undefined[row] = found.samples, found.undefined
        estimate.method[row] = METHODS.index("monte-carlo" if settings.method == "monte-carlo" else "importance")
    return estimate


def replace_rows(
    answer: Answer, structure: ExistingStructure, sampled: Sampled, again: Sampled, settings: Settings
) -> None:
    """Put the conditional estimates in the place of the plain ones. ``again`` are second runs, as their check."""
    if not sampled:
        return
    size, rows = structure.batch.size, np.array(list(sampled))
    marked, reached = np.zeros((2, size), dtype=bool)
    marked[rows], reached[rows] = True, [found.reached for found in sampled.values()]
    estimate, second = _estimate(structure, sampled, settings), _estimate(structure, again, settings)
    endless = np.isinf(estimate.beta) & ~reached
    status = np.select(
        [np.isfinite(estimate.beta), endless & (estimate.beta > 0), endless],
        [OK, NEVER_FAILS, ALWAYS_FAILS],
        NOT_CONVERGED,
    )
    answer.status[rows], answer.beta[rows] = status[rows], np.where(status == OK, estimate.beta, np.nan)[rows]
    estimate.cov[endless] = 0.0  # Such a row did not run out of budget.
    answer.estimate = answer.estimate or Estimate.empty(size)
    answer.estimate.put(rows, estimate.take(rows))
    answer.sorm = answer.probability_paper = answer.system = None
    disagrees = _put_check(answer, rows, estimate, second, settings)
    answer.warnings = [
        *restricted_to(answer.warnings, ~marked),
        *warn_where(
            marked & np.isinf(estimate.beta) & reached,
            "No sample fell on the other side of g = 0. Raise `samples`, or use --method auto.",
        ),
        *warn_where(
            endless,
            "Given the evidence, g kept its sign down to a probability of 1e-28. "
            "This is the outcome of a search, not a proof.",
        ),
        *warn_where(
            (np.abs(estimate.beta) < REMOTE) & (estimate.cov > settings.cov),
            "Sampling stopped at its budget, with a CoV of {:.1%}. Raise `samples`.",
            estimate.cov,
        ),
        *warn_where(
            disagrees,
            "A second run gives β = {:.2f}, not {:.2f}. Compare with --method monte-carlo.",
            second.beta,
            estimate.beta,
        ),
        *undefined_warnings(estimate),
        *_evidence_notes(structure, sampled),
    ]


def _put_check(answer: Answer, rows: IntArray, first: Estimate, second: Estimate, settings: Settings) -> BoolArray:
    """Returns where the two runs disagree."""
    with np.errstate(invalid="ignore"):
        disagrees = np.fmax(second.low - first.high, first.low - second.high) > TOLERANCE
    disagrees |= np.isinf(first.beta) & (np.abs(second.beta) < REMOTE)
    second.beta[np.isinf(second.beta)] = np.nan
    if settings.verify != "off":
        check = answer.check or Check(Estimate.empty(disagrees.size), np.zeros_like(disagrees), 0, 0)
        check.estimate.put(rows, second.take(rows))
        check.disagrees[rows] = disagrees[rows]
        answer.check = replace(check, sampled=int(np.isfinite(check.estimate.cov).sum()))
    return np.asarray(disagrees)


def evidence_columns(structure: ExistingStructure, sampled: Sampled) -> Columns:
    probability, density = np.full((2, structure.batch.size), np.nan)
    for row, found in sampled.items():
        if structure.entries(row):
            (density if found.is_density else probability)[row] = found.evidence
    yield ("evidence_probability",), np.minimum(probability, 1)
    if np.isfinite(density).any():
        yield ("evidence_density",), density


def _evidence_notes(structure: ExistingStructure, sampled: Sampled) -> Iterator[RowWarning]:
    size, model = structure.batch.size, structure.batch.model
    plausibility = np.full(size, np.nan)
    plausibility[list(sampled)] = [found.plausibility for found in sampled.values()]
    yield from warn_where(
        plausibility < _UNLIKELY,
        "The evidence is very unlikely under the model (about {:.1g}), so the model may be wrong. "
        "Check both, and the units.",
        plausibility,
    )
    for entry in structure.evidence:
        if model.horizon is not None:
            at = broadcast(structure.batch.evaluate(entry.nodes["at"])[0], size)
            ahead = "lies at t = {:g}, in the future. The years before it are judged knowing its outcome."
            yield from warn_where((at > 0) & entry.present, f"{entry.place} {ahead}", at)
        elif entry.kind == "service":
            variables = {name: model.variables[name] for name in entry.variables}
            loads = [name for name, each in variables.items() if each.has("period") and not each.has("pulse")]
            yield from warn_where(
                np.broadcast_to(entry.present, size) & (len(loads) > 1),
                f"The past maxima of {listed(loads)} are taken to have come together, which overstates what the "
                "structure has carried. Give each load a `pulse`, or add [time].",
            )


def updated_column(batch: Batch, case: LoadCase, updates: Sequence[VariableUpdate], sampled: Sampled) -> Column:
    """For each variable that the evidence bears on: its prior, the test results, and its posterior."""
    column = np.full(batch.size, None)

    def entry(row: int, name: str, prior: Mapping[str, FloatArray]) -> dict[str, Any]:
        column[row] = column[row] or {}
        own = {key: broadcast(value, batch.size)[row] for key, value in prior.items()}
        found: dict[str, Any] = column[row].setdefault(name, {"prior": own, "data": None})
        return found

    for update in updates:
        before, after, data = described(update.before), described(update.after), of_results(update.results)
        for row in update.situations.tolist():
            values = update.results[:, row]
            figures = {"n": int(data.n[row]), "mean": data.mean[row], "std": data.std[row] if data.dof[row] else None}
            posterior = {key: broadcast(value, batch.size)[row] for key, value in after.items()}
            entry(row, update.name, before).update(
                data={**figures, "values": values[np.isfinite(values)]}, posterior=posterior
            )
    for name in dict.fromkeys(name for found in sampled.values() for name in found.posterior):
        before = described(case.marginal(batch, name))
        renews, has_mean = (
            broadcast(batch.variable(name).period, batch.size) > 0,
            np.isfinite(broadcast(before["std"], batch.size)),
        )
        for row, found in sampled.items():
            if name in found.posterior and not renews[row] and broadcast(before["std"], batch.size)[row] != 0:
                lacking = {} if has_mean[row] else {"mean": None, "std": None}
                entry(row, name, before)["posterior"] = {**found.posterior[name], **lacking}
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
            key: np.where(error < _RESOLVED + 0.05 * np.maximum(np.abs(beta) - 5, 0), beta, np.nan)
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


@np.errstate(all="ignore")
def life_notes(structure: ExistingStructure, sampled: Sampled) -> list[RowWarning]:
    """Where a year that sampling has not resolved may decide the remaining life."""
    horizon, rough = structure.batch.model.horizon, np.zeros(structure.batch.size, dtype=bool)
    for row, found in sampled.items() if horizon else ():
        beta, error = (each[:horizon] for each in found.index(found.spans))
        margin = beta - structure.target(row)
        reached = np.cumsum(margin < -INTERVAL * error) == 0
        rough[row] = (reached & (error > _RESOLVED / 2) & (np.abs(margin) < INTERVAL * error)).any()
    return warn_where(
        rough, "The remaining life is uncertain, because sampling stopped at its budget. Raise `samples`."
    )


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
    yield ("prior", "pf"), special.ndtr(-extended_beta(answer))
