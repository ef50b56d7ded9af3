"""β with a part of the evidence: what each entry added, and whether a verdict rests on some test results."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from calib.existing.posterior_answer import RESOLVED_ERROR
from calib.existing.structure import ExistingStructure
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.study.batch import Batch
from calib.study.model import Evidence


def with_part_of_evidence(
    structure: ExistingStructure, as_typed: Batch, tested: Collection[str], events: Sequence[Evidence]
) -> ExistingStructure:
    """With the test results of the ``tested`` variables, and these events alone."""
    batch = as_typed
    for name in tested:
        batch = batch.with_variable(name, structure.batch.variable(name))
    return replace(structure, batch=batch, evidence=events)


def first_beta(structure: ExistingStructure, situation: int, settings: Settings) -> float:
    """Over the first reference period; NaN where sampling leaves it a guess."""
    if not structure.needs_sampling(situation):
        problem = structure.case.problem(structure.batch.take(np.array([situation])))
        return float(solve(problem, replace(settings, verify="off"), rows=1).extended_beta.item())
    posterior = structure.posterior_reliability(situation, settings)
    beta, error = posterior.first_period()
    return beta if error < RESOLVED_ERROR and not posterior.is_blind else math.nan


def deciding_beta(structure: ExistingStructure, situation: int, settings: Settings) -> float:
    """The β that is held against the target."""
    if structure.batch.model.horizon is None:
        return first_beta(structure, situation, settings)
    posterior = structure.posterior_reliability(situation, settings)
    return math.nan if posterior.is_blind else posterior.lowest(structure.required(situation)).beta
