"""The sampled β of each situation given its evidence, as an answer with its check and its warnings."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray, IntArray, broadcast, floats
from calib.existing.posterior import REMOTE_BETA, PosteriorReliability, cov_of
from calib.existing.required_years import STANDARD_ERRORS_95
from calib.existing.structure import ExistingStructure
from calib.findings import Code
from calib.reliability.answer import Answer, Check
from calib.reliability.check.screening import TOLERANCE
from calib.reliability.estimate import Estimate
from calib.reliability.estimate_warnings import RAISE_SAMPLES, naming_max_calls, undefined_warnings
from calib.reliability.settings import Settings
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED, OK
from calib.row_warnings import RowWarning, restricted_to, warn_where

Sampled = Mapping[int, PosteriorReliability]
"""By situation."""

_UNLIKELY = 1e-3
RESOLVED_ERROR = 0.05
"""A year's β is reported if its standard error is below this, and its value is no guess."""


def posterior_answer(
    answer: Answer, structure: ExistingStructure, sampled: Sampled, again: Sampled, settings: Settings
) -> Answer:
    """The answer with the conditional estimates in the place of the plain ones. ``again`` are runs that check them."""
    if not sampled:
        return answer
    size, situations = structure.batch.size, np.array(list(sampled))
    is_sampled, reached = np.zeros((2, size), dtype=bool)
    is_sampled[situations] = True
    reached[situations] = [posterior.reached for posterior in sampled.values()]
    first, second = _estimate(size, sampled, settings), _estimate(size, again, settings)
    none_survive = (first.beta == -np.inf) & _marked(sampled, size, lambda run: run.stopped_by is None)
    keeps_sign = (np.isinf(first.beta) & ~reached) | none_survive
    first.cov[keeps_sign] = 0.0  # Such a situation did not run out of budget.
    status = np.select(
        [np.isfinite(first.beta), keeps_sign & (first.beta > 0), keeps_sign],
        [OK, NEVER_FAILS, ALWAYS_FAILS],
        NOT_CONVERGED,
    )
    disagrees = _disagree(first, second)
    second.beta[np.isinf(second.beta)] = np.nan
    warnings = [
        *restricted_to(answer.warnings, ~is_sampled),
        *_naming_limit(_sampling_warnings(first, reached, none_survive, settings.cov), sampled, size),
        *_cut_short_warnings(sampled, again, size),
        *warn_where(
            disagrees,
            Code.CHECK_DISAGREES,
            "A second run gives β = {:.2f}, not {:.2f}. Compare with --method monte-carlo.",
            second.beta,
            first.beta,
        ),
        *undefined_warnings(first),
        *_evidence_warnings(structure, sampled),
    ]
    return Answer(
        beta=np.where(is_sampled, np.where(status == OK, first.beta, np.nan), answer.beta),
        status=np.where(is_sampled, status, answer.status),
        search=answer.search,
        warnings=warnings,
        estimate=_overwritten(answer.estimate, situations, first),
        check=answer.check if settings.verify == "off" else _check(answer.check, situations, second, disagrees),
    )


def lowest_answer(
    answer: Answer, structure: ExistingStructure, sampled: Sampled, again: Sampled, settings: Settings
) -> Answer:
    """The lowest β over the required years. Its warnings are those that ``answer``, on the first period, lacks."""
    size = structure.batch.size
    first, second = (_lowest_estimate(structure, runs, settings) for runs in (sampled, again))
    status = np.select(
        [np.isfinite(first.beta), first.beta < 0, (first.beta > 0) & (answer.status == NEVER_FAILS)],
        [OK, ALWAYS_FAILS, NEVER_FAILS],
        NOT_CONVERGED,
    )
    # Two runs that both find the target missed by far need not agree on how far.
    disagrees = _disagree(first, second) & ~((first.high < 0) & (second.high < 0))
    was_stopped = _marked(sampled, size, lambda posterior: posterior.stopped_by is not None)
    is_rough = was_stopped & (np.abs(first.beta) < REMOTE_BETA) & (first.cov > settings.cov)
    is_other_period = first.beta != answer.beta
    rough = f"Sampling stopped at its budget, with a CoV of {{:.1%}} in the governing year. {RAISE_SAMPLES}."
    warnings = [
        *_naming_limit(warn_where(is_rough & is_other_period, Code.SAMPLE_BUDGET, rough, first.cov), sampled, size),
        *warn_where(
            disagrees & is_other_period,
            Code.CHECK_DISAGREES,
            "Over the required years, a second run gives β = {:.2f}, not {:.2f}. Compare with --method monte-carlo.",
            second.beta,
            first.beta,
        ),
    ]
    check = None if settings.verify == "off" else Check(second, disagrees, sampled=len(again), corrected=0)
    return Answer(np.where(status == OK, first.beta, np.nan), status, answer.search, warnings, first, check=check)


@np.errstate(all="ignore")
def _lowest_estimate(structure: ExistingStructure, sampled: Sampled, settings: Settings) -> Estimate:
    estimate = _estimate(structure.batch.size, sampled, settings)
    for situation, posterior in sampled.items():
        if posterior.is_blind:
            continue
        lowest = posterior.lowest(structure.required(situation))
        estimate.beta[situation], estimate.cov[situation] = lowest.beta, cov_of(lowest.beta, lowest.error)
        estimate.low[situation] = lowest.low if lowest.has_interval else -np.inf
        estimate.high[situation] = lowest.high
    return estimate


@np.errstate(all="ignore")
def _estimate(size: int, sampled: Sampled, settings: Settings) -> Estimate:
    estimate = Estimate.empty(size)
    for situation, posterior in sampled.items():
        beta, error = (np.nan, np.nan) if posterior.is_blind else posterior.first_period()
        estimate.beta[situation], estimate.cov[situation] = beta, cov_of(beta, error)
        estimate.low[situation], estimate.high[situation] = (
            beta - STANDARD_ERRORS_95 * error,
            beta + STANDARD_ERRORS_95 * error,
        )
        estimate.samples[situation], estimate.undefined[situation] = posterior.samples, posterior.undefined
        estimate.set_method(situation, "monte-carlo" if settings.method == "monte-carlo" else "importance")
    return estimate


def _overwritten(old: Estimate | None, situations: IntArray, new: Estimate) -> Estimate:
    merged = Estimate.empty(new.beta.size) if old is None else deepcopy(old)
    merged.put(situations, new.take(situations))
    return merged


@np.errstate(invalid="ignore")
def _disagree(first: Estimate, second: Estimate) -> BoolArray:
    far_apart = np.fmax(second.low - first.high, first.low - second.high) > TOLERANCE
    missed_by_first = np.isinf(first.beta) & (np.abs(second.beta) < REMOTE_BETA)
    return np.asarray(far_apart | missed_by_first)


def _check(old: Check | None, situations: IntArray, second: Estimate, disagrees: BoolArray) -> Check:
    """The check with the second runs in the place of what it had for these situations."""
    if old is None:
        old = Check(Estimate.empty(disagrees.size), np.zeros_like(disagrees), sampled=0, corrected=0)
    estimate = _overwritten(old.estimate, situations, second)
    all_disagreements = old.disagrees.copy()
    all_disagreements[situations] = disagrees[situations]
    return replace(old, estimate=estimate, disagrees=all_disagreements, sampled=int(np.isfinite(estimate.cov).sum()))


def _marked(sampled: Sampled, size: int, test: Callable[[PosteriorReliability], bool]) -> BoolArray:
    marks = np.zeros(size, dtype=bool)
    marks[list(sampled)] = [test(posterior) for posterior in sampled.values()]
    return marks


def _naming_limit(warnings: Iterable[RowWarning], sampled: Sampled, size: int) -> list[RowWarning]:
    return naming_max_calls(warnings, _marked(sampled, size, lambda posterior: posterior.stopped_by == "max_calls"))


def _cut_short_warnings(sampled: Sampled, again: Sampled, size: int) -> list[RowWarning]:
    unanswered, unchecked = (_marked(runs, size, lambda run: run.is_cut_short) for runs in (sampled, again))
    no_answer = f"The budget ended before there were enough samples for a β. {RAISE_SAMPLES}."
    no_check = f"The budget left too few samples for the check. {RAISE_SAMPLES}."
    return [
        *_naming_limit(warn_where(unanswered, Code.NO_ANSWER, no_answer), sampled, size),
        *_naming_limit(warn_where(unchecked & ~unanswered, Code.UNCHECKED, no_check), again, size),
    ]


def _sampling_warnings(
    estimate: Estimate, reached: BoolArray, none_survive: BoolArray, target_cov: float
) -> Iterator[RowWarning]:
    yield from warn_where(
        none_survive & reached,
        Code.NO_LIMIT_SURFACE,
        "No sample survived the first reference period, so failure is all but certain.",
    )
    yield from warn_where(
        np.isinf(estimate.beta) & reached & ~none_survive,
        Code.NO_ANSWER,
        f"No sample fell on the other side of g = 0. {RAISE_SAMPLES}, or use --method auto.",
    )
    yield from warn_where(
        np.isinf(estimate.beta) & ~reached,
        Code.NO_LIMIT_SURFACE,
        "Given the evidence, g kept its sign down to a probability of 1e-28. "
        "This is the outcome of a search, not a proof.",
    )
    yield from warn_where(
        (np.abs(estimate.beta) < REMOTE_BETA) & (estimate.cov > target_cov),
        Code.SAMPLE_BUDGET,
        f"Sampling stopped at its budget, with a CoV of {{:.1%}}. {RAISE_SAMPLES}.",
        estimate.cov,
    )


def _evidence_warnings(structure: ExistingStructure, sampled: Sampled) -> Iterator[RowWarning]:
    size = structure.batch.size
    plausibility = np.full(size, np.nan)
    plausibility[list(sampled)] = [posterior.plausibility for posterior in sampled.values()]
    yield from warn_where(
        plausibility < _UNLIKELY,
        Code.UNLIKELY_EVIDENCE,
        "The evidence is very unlikely under the model (about {:.1g}), so the model may be wrong. "
        "Check both, and the units.",
        plausibility,
    )
    for finding in dict.fromkeys(finding for posterior in sampled.values() for finding in posterior.findings):
        situations = [situation for situation, posterior in sampled.items() if finding in posterior.findings]
        yield RowWarning(np.array(situations), finding.code, finding.text, place=finding.place)
    if structure.batch.model.horizon is not None:
        yield from _future_warnings(structure)


def _future_warnings(structure: ExistingStructure) -> Iterator[RowWarning]:
    size = structure.batch.size
    for entry in structure.evidence:
        at = broadcast(structure.batch.evaluate(entry.nodes["at"])[0], size)
        is_ahead = (at > 0) & entry.present
        if not is_ahead.any():
            continue
        is_too_late = np.ceil(at) >= floats([structure.years_followed(situation) for situation in range(size)])
        effect = "The years after it are judged as if its outcome were known."
        if entry.kind == "service":
            effect = "Each year is judged given survival anyway, so only its years before today count, from then on."
        ahead = f"{entry.place} lies at t = {{:g}}, in the future."
        yield from warn_where(is_ahead & ~is_too_late, Code.FUTURE_EVIDENCE, f"{ahead} {effect}", at)
        no_effect = "No year that is followed comes after it, so it has no effect. For the past, `at` is negative."
        yield from warn_where(is_ahead & is_too_late, Code.FUTURE_EVIDENCE, f"{ahead} {no_effect}", at)


@np.errstate(all="ignore")
def life_warnings(structure: ExistingStructure, sampled: Sampled) -> list[RowWarning]:
    """Where a year that sampling has not resolved may decide the remaining life."""
    horizon = structure.batch.model.horizon
    if not horizon:
        return []
    uncertain = np.zeros(structure.batch.size, dtype=bool)
    for situation, posterior in sampled.items():
        beta, error = (by_year[:horizon] for by_year in posterior.beta_by_year(posterior.spans))
        margin = beta - structure.target(situation)
        before_clear_shortfall = np.cumsum(margin < -STANDARD_ERRORS_95 * error) == 0
        undecided = (error > RESOLVED_ERROR / 2) & (np.abs(margin) < STANDARD_ERRORS_95 * error)
        uncertain[situation] = (before_clear_shortfall & undecided).any()
    text = f"The remaining life is uncertain, because sampling stopped at its budget. {RAISE_SAMPLES}."
    return _naming_limit(warn_where(uncertain, Code.UNCERTAIN_LIFE, text), sampled, uncertain.size)
