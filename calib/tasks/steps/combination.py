"""Holding Turkstra's rule against the load processes that it approximates.

With a sampling method, the β of the processes is the one that counts. With any other it is a check, as sampling is
a check of FORM: it never changes β, and leaves the verdict unclear where the two disagree about it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from calib.arrays import GOLDEN_FRACTION, BoolArray, FloatArray, IntArray, floats
from calib.factors.load_combination import combined_estimates, has_processes, obstacles, union_of_load_cases
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.check.screening import SMALL_STUDY, TOLERANCE
from calib.reliability.estimate import Estimate
from calib.reliability.estimate_warnings import undefined_warnings
from calib.reliability.methods import find_method
from calib.reliability.problem import TARGET_TOLERANCE
from calib.reliability.settings import Settings
from calib.reliability.status import NOT_CONVERGED, OK
from calib.results.solved_case import SolvedCase
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch

_CHECK_COV, _CHECK_SAMPLES, _CHECK_SEED = 0.04, 2_000_000, 2**32
_WORST, _EVENLY_SPACED = 6, 10
_FURTHER_SITUATIONS = (16, 48, 136)
"""How many more each round may sample, of those whose verdict could flip."""
_SHORTFALL_FACTOR = 1.5
_LEAST_ALLOWANCE = 0.03


def by_limit_state(solved: Sequence[SolvedCase]) -> Iterator[list[SolvedCase]]:
    return (list(group) for _, group in groupby(solved, key=lambda each: each.name))


def with_combination(solved: Sequence[SolvedCase], settings: Settings) -> list[SolvedCase]:
    """For load cases that share their batch."""
    return [each for group in by_limit_state(solved) for each in combined(group, group[0].batch, settings)]


def combined(group: Sequence[SolvedCase], batch: Batch, settings: Settings) -> list[SolvedCase]:
    """The load cases of one limit state, with the β of their processes in ``batch``."""
    is_followed = find_method(settings.method).is_sampled
    if len(group) < 2 or (settings.verify == "off" and not is_followed):
        return list(group)
    cases = [each.case for each in group]
    lacking = obstacles(cases, batch, refuse=is_followed)
    answered = np.all([each.answer.status != NOT_CONVERGED for each in group], axis=0)
    has_beta = np.any([each.answer.status == OK for each in group], axis=0)
    possible = answered & has_beta & has_processes(cases, batch)
    for warning in lacking:
        possible[warning.situations] = False
    group = [replace(each, answer=each.answer.with_warnings(lacking)) for each in group]
    if is_followed:
        searches = [each.answer.search for each in group]
        return following(
            group, combined_estimates(cases, batch, searches, np.flatnonzero(possible), settings), possible, settings
        )
    return _checked(group, batch, possible, settings)


def following(
    group: Sequence[SolvedCase], estimate: Estimate, wanted: BoolArray, settings: Settings
) -> list[SolvedCase]:
    """With the estimate as the β that counts. A situation that ``wanted`` one and has none is without an answer."""
    found, missing = np.isfinite(estimate.beta), wanted & ~np.isfinite(estimate.beta)
    warnings = [
        *warn_where(missing, Code.NO_ANSWER, "The samples of the load processes give no estimate. Raise `samples`."),
        *warn_where(
            found & (estimate.cov > settings.cov),
            Code.SAMPLE_BUDGET,
            "Sampling the load processes stopped at its budget, with a CoV of {:.1%}. Raise `samples`.",
            estimate.cov,
        ),
        *undefined_warnings(estimate),
    ]
    completed = []
    for each in group:
        answer = each.answer.withdrawn(missing).with_warnings(warnings)
        completed.append(replace(each, answer=answer, combined=estimate, followed=_in_place_of(answer, estimate)))
    return completed


def _in_place_of(answer: Answer, estimate: Estimate) -> Answer:
    """The estimate where there is one, and else the answer. Its check was of one load case, and does not apply."""
    found = np.isfinite(estimate.beta)
    merged = Estimate.empty(found.size) if answer.estimate is None else answer.estimate.take(np.arange(found.size))
    merged.put(np.flatnonzero(found), estimate.take(np.flatnonzero(found)))
    check = answer.check and replace(answer.check, disagrees=answer.check.disagrees & ~found, in_doubt=None)
    beta, status = np.where(found, estimate.beta, answer.beta), np.where(found, OK, answer.status)
    return replace(answer, beta=beta, status=status, estimate=merged, check=check)


@np.errstate(invalid="ignore")
def _checked(group: Sequence[SolvedCase], batch: Batch, possible: BoolArray, settings: Settings) -> list[SolvedCase]:
    turkstra = floats(np.min([each.answer.extended_beta for each in group], axis=0))
    needed = group[0].target - TARGET_TOLERANCE
    estimate, in_doubt, in_vain = _sampled_where_it_matters(group, batch, possible, turkstra, settings)
    disagrees = np.fmax(estimate.low - turkstra, turkstra - estimate.high) > TOLERANCE
    flips = disagrees & ((estimate.beta >= needed) != (turkstra >= needed))
    text = "The load processes give β = {:.2f}, where Turkstra's rule gives {:.2f}. Use --method auto."
    unsampled = "Turkstra's rule may be clearly unsafe here, and this row was not sampled. Use --method auto."
    no_estimate = (
        "β rests on Turkstra's rule: the check's samples give no estimate to hold it against. Use --method auto."
    )
    warnings: list[RowWarning] = [
        *warn_where(
            flips | (disagrees & (estimate.beta < turkstra)), Code.TURKSTRA_DISAGREES, text, estimate.beta, turkstra
        ),
        *warn_where(in_doubt & ~in_vain, Code.TURKSTRA_UNCHECKED, unsampled),
        *warn_where(in_vain, Code.TURKSTRA_UNCHECKED, no_estimate),
    ]
    completed = []
    for each in group:
        answer = each.answer.with_warnings(warnings)
        # Where the rule is too cautious, a load case that meets the target is in no doubt.
        unclear = in_doubt | (flips & ((answer.extended_beta >= needed) == (turkstra >= needed)))
        if answer.check is not None:
            earlier = np.False_ if answer.check.in_doubt is None else answer.check.in_doubt
            answer = replace(answer, check=replace(answer.check, in_doubt=unclear | earlier))
        completed.append(replace(each, answer=answer, combined=estimate))
    return completed


class _Sampled(NamedTuple):
    estimate: Estimate
    in_doubt: BoolArray
    """The situations without an estimate whose verdict could flip."""
    in_vain: BoolArray
    """Those that were sampled, and have none."""


def _sampled_where_it_matters(
    group: Sequence[SolvedCase], batch: Batch, possible: BoolArray, turkstra: FloatArray, settings: Settings
) -> _Sampled:
    """The union of the load cases predicts the β of the processes, and the sampled situations show how well."""
    cases, searches = [each.case for each in group], [each.answer.search for each in group]
    for_check = replace(settings, cov=_CHECK_COV, samples=_CHECK_SAMPLES, seed=settings.seed + _CHECK_SEED)
    estimate, sampled = Estimate.empty(batch.size), np.zeros(batch.size, dtype=bool)
    predicted, needed = union_of_load_cases(cases, searches, turkstra), group[0].target - TARGET_TOLERANCE

    def sample(situations: IntArray) -> None:
        estimate.put(situations, combined_estimates(cases, batch, searches, situations, for_check).take(situations))
        sampled[situations] = True

    def could_flip() -> BoolArray:
        shortfall = np.fmax.reduce(predicted - estimate.high, initial=0)
        lowest = predicted - _LEAST_ALLOWANCE - _SHORTFALL_FACTOR * shortfall
        is_open = possible & np.isnan(estimate.beta)
        return np.asarray(is_open & (turkstra >= needed) & (lowest < needed) & (turkstra - lowest > TOLERANCE))

    sample(_first_chosen(np.flatnonzero(possible), predicted - np.nan_to_num(needed), settings))
    for most in _FURTHER_SITUATIONS:
        situations = np.flatnonzero(could_flip() & ~sampled)
        sample(situations[np.argsort((predicted - needed)[situations], kind="stable")[:most]])
    return _Sampled(estimate, could_flip(), in_vain=sampled & np.isnan(estimate.beta) & (turkstra > 0))


def _first_chosen(situations: IntArray, margin: FloatArray, settings: Settings) -> IntArray:
    if settings.verify == "all" or situations.size <= SMALL_STUDY:
        return situations
    evenly_spaced = (np.arange(_EVENLY_SPACED) * GOLDEN_FRACTION % 1 * situations.size).astype(np.intp)
    return np.unique(situations[np.concatenate([np.argsort(margin[situations])[:_WORST], evenly_spaced])])
