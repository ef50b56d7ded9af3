"""The sampled β of each situation given its evidence, as an answer with its check and its warnings."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray, IntArray, broadcast
from calib.errors import listed
from calib.existing.sampling import INTERVAL, REMOTE, PosteriorReliability, cov_of
from calib.existing.structure import ExistingStructure
from calib.findings import Code
from calib.reliability.answer import Answer, Check
from calib.reliability.estimate import Estimate
from calib.reliability.methods import undefined_warnings
from calib.reliability.settings import METHODS, Settings
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED, OK
from calib.reliability.verify import TOLERANCE
from calib.row_warnings import RowWarning, restricted_to, warn_where

Sampled = Mapping[int, PosteriorReliability]

_UNLIKELY = 1e-3
RESOLVED_ERROR = 0.05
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


def posterior_answer(
    answer: Answer, structure: ExistingStructure, sampled: Sampled, again: Sampled, settings: Settings
) -> Answer:
    """Put the conditional estimates in the place of the plain ones. ``again`` are second runs, as their check."""
    if not sampled:
        return answer
    answer = replace(
        answer,
        beta=answer.beta.copy(),
        status=answer.status.copy(),
        estimate=deepcopy(answer.estimate),
        check=deepcopy(answer.check),
    )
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
            Code.NO_ANSWER,
            "No sample fell on the other side of g = 0. Raise `samples`, or use --method auto.",
        ),
        *warn_where(
            endless,
            Code.NO_LIMIT_SURFACE,
            "Given the evidence, g kept its sign down to a probability of 1e-28. "
            "This is the outcome of a search, not a proof.",
        ),
        *warn_where(
            (np.abs(estimate.beta) < REMOTE) & (estimate.cov > settings.cov),
            Code.SAMPLE_BUDGET,
            "Sampling stopped at its budget, with a CoV of {:.1%}. Raise `samples`.",
            estimate.cov,
        ),
        *warn_where(
            disagrees,
            Code.CHECK_DISAGREES,
            "A second run gives β = {:.2f}, not {:.2f}. Compare with --method monte-carlo.",
            second.beta,
            estimate.beta,
        ),
        *undefined_warnings(estimate),
        *_evidence_warnings(structure, sampled),
    ]
    return answer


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


def _evidence_warnings(structure: ExistingStructure, sampled: Sampled) -> Iterator[RowWarning]:
    size, model = structure.batch.size, structure.batch.model
    plausibility = np.full(size, np.nan)
    plausibility[list(sampled)] = [found.plausibility for found in sampled.values()]
    yield from warn_where(
        plausibility < _UNLIKELY,
        Code.UNLIKELY_EVIDENCE,
        "The evidence is very unlikely under the model (about {:.1g}), so the model may be wrong. "
        "Check both, and the units.",
        plausibility,
    )
    for entry in structure.evidence:
        if model.horizon is not None:
            at = broadcast(structure.batch.evaluate(entry.nodes["at"])[0], size)
            ahead = "lies at t = {:g}, in the future. The years before it are judged knowing its outcome."
            yield from warn_where((at > 0) & entry.present, Code.FUTURE_EVIDENCE, f"{entry.place} {ahead}", at)
        elif entry.kind == "service":
            variables = {name: model.variables[name] for name in entry.variables}
            loads = [name for name, each in variables.items() if each.has("period") and not each.has("pulse")]
            yield from warn_where(
                np.broadcast_to(entry.present, size) & (len(loads) > 1),
                Code.PAST_MAXIMA_COINCIDE,
                f"The past maxima of {listed(loads)} are taken to have come together, which overstates what the "
                "structure has carried. Give each load a `pulse`, or add [time].",
            )


@np.errstate(all="ignore")
def life_warnings(structure: ExistingStructure, sampled: Sampled) -> list[RowWarning]:
    """Where a year that sampling has not resolved may decide the remaining life."""
    horizon, rough = structure.batch.model.horizon, np.zeros(structure.batch.size, dtype=bool)
    for row, found in sampled.items() if horizon else ():
        beta, error = (each[:horizon] for each in found.index(found.spans))
        margin = beta - structure.target(row)
        reached = np.cumsum(margin < -INTERVAL * error) == 0
        rough[row] = (reached & (error > RESOLVED_ERROR / 2) & (np.abs(margin) < INTERVAL * error)).any()
    return warn_where(
        rough,
        Code.UNCERTAIN_LIFE,
        "The remaining life is uncertain, because sampling stopped at its budget. Raise `samples`.",
    )
