"""Structures that the model has failing at t = 0, which without a `service` entry count against year 1."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from calib.existing.build_problem import updating_problem
from calib.existing.conditional import condition
from calib.existing.posterior_answer import Sampled
from calib.existing.structure import ExistingStructure
from calib.findings import Code
from calib.reliability.settings import Settings
from calib.row_warnings import RowWarning, warn_where

_SHARE_OF_FIRST_YEAR = 1 / 3
"""So much of its failure probability takes 0.1 or more off the β of year 1."""
_SHARE_OF_TARGET = 0.1
"""Of the failure probability that the target allows. Less decides nothing."""
_BETA_WITHOUT_TARGET = 3.1
_ROUGH_COV = 0.1
_RUNS_IN_CALLS_LEFT = 2


def failed_already_warnings(structure: ExistingStructure, sampled: Sampled, settings: Settings) -> list[RowWarning]:
    if structure.batch.model.horizon is None:
        return []
    first_year = {
        situation: float(special.ndtr(-posterior.beta_by_year()[0][0]))
        for situation, posterior in sampled.items()
        if not posterior.is_blind and not _has_service(structure, situation)
    }
    # Where year 1 is certain to fail, no years of service can be entered.
    suspects = [situation for situation, pf in first_year.items() if _noticeable(structure, situation) <= pf < 1]
    rough = replace(settings, cov=max(settings.cov, _ROUGH_COV))
    rationed = structure.sharing_calls(_RUNS_IN_CALLS_LEFT)
    share = np.full(structure.batch.size, np.nan)
    for situation, failed in rationed.for_each_situation("At t = 0", _share_failed, suspects, rough).items():
        if failed >= max(_SHARE_OF_FIRST_YEAR * first_year[situation], _noticeable(structure, situation)):
            share[situation] = failed
    text = (
        "The structure has already failed at t = 0 with a probability of about {:.2g}, and year 1 counts those "
        'failures as its own. If it is known to stand today, add [[evidence]] with kind = "service" and its `years`.'
    )
    return list(warn_where(np.isfinite(share), Code.FAILED_ALREADY, text, share))


def _has_service(structure: ExistingStructure, situation: int) -> bool:
    name = structure.case.limit_state.name
    return any(entry.kind == "service" and name in entry.limit_states for entry in structure.entries_by(situation, 0))


def _noticeable(structure: ExistingStructure, situation: int) -> float:
    target = structure.target(situation)
    return _SHARE_OF_TARGET * float(special.ndtr(-(_BETA_WITHOUT_TARGET if math.isnan(target) else target)))


def _share_failed(structure: ExistingStructure, situation: int, settings: Settings) -> float:
    """The probability of failing at t = 0 under each of two years' loads; NaN if a budget leaves it unknown.

    A structure that fails only under a rare load is at risk, but has not failed.
    """
    batch = structure.batch.take(np.array([situation]))
    twice_now = np.zeros(2)
    entries = structure.entries_by(situation, 0)
    problem = updating_problem(structure.case, structure.all_cases, batch, batch, entries, twice_now.size)
    renewed = {name: min(pulse, 1.0) for name, pulse in problem.spans.pulses.items()}
    problem = replace(problem, times=twice_now, spans=replace(problem.spans, pulses=renewed))
    run = partial(condition, hints=np.zeros((problem.dimension, 0)), spans=1, settings=settings)
    posterior = structure.conditioned(problem, situation, run)
    if posterior.is_blind:
        return math.nan
    first, second_given_survival = special.ndtr(-posterior.beta_by_year()[0])
    return float(first - (1 - first) * second_given_survival)
