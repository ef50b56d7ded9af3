"""What does the evidence change?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from scipy import special

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.existing.decisions import proof_load
from calib.existing.failed_already import failed_already_warnings
from calib.existing.posterior_answer import Sampled, life_warnings, posterior_answer
from calib.existing.predictive import VariableUpdate, with_test_results
from calib.existing.structure import ExistingStructure
from calib.existing.trials import RUNS_IN_SEARCH
from calib.reliability.answer import Answer
from calib.reliability.call_budget import naming_share, with_share_of_calls
from calib.reliability.check.screening import SMALL_STUDY
from calib.reliability.settings import Settings
from calib.results.columns import AssessmentColumns, IndexColumns, ProofLoadColumns
from calib.results.solved_case import SolvedCase
from calib.row_warnings import RowWarning, has_warning
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, load_cases
from calib.study.model import Model
from calib.tasks.steps import assessment
from calib.tasks.steps.adjusted_factors import adjusted_factors, false_pass_warnings
from calib.tasks.steps.assessed_case import AssessedCase
from calib.tasks.steps.combination import with_combination
from calib.tasks.steps.combined_events import with_own_combined
from calib.tasks.steps.decision import with_decision
from calib.tasks.steps.evidence_effects import with_evidence_effects
from calib.tasks.steps.inspection_plans import with_inspection_plans
from calib.tasks.steps.options import Options, settings_for, takes_options
from calib.tasks.steps.solving import as_built_or_by_rules, solve_all, undesigned_inputs
from calib.tasks.steps.tabulate import tabulate
from calib.tasks.steps.updating import (
    at_end_of_period,
    check_assessable,
    condition_rows,
    decision_warnings,
    update_warnings,
    with_required_years,
)

_FINER_COV = 0.6
"""A CoV of 2.5 % alone would not keep a low β within 0.03."""
_PRIOR_SHARE_OF_CALLS = 8
"""One in so many calls of a Python function may go to the β before the evidence."""
_SHARE_BEFORE_PROOF_LOAD = 4
"""And one in so many to the β with it, if the search for a proof load may follow."""
_SHARE_BEFORE_FURTHER_RUNS = 1.4
"""Else it leaves enough for the check, which needs a quarter of the samples."""


@takes_options
def assess(study: Study, **options: Unpack[Options]) -> Result:
    """β of an existing structure before and after its evidence, and under [time] year by year.

    >>> import calib
    >>> study = calib.Study(
    ...     variables={"R": calib.Normal(mean=100, std=20), "E": calib.Normal(mean=50, std=10)},
    ...     limit_states={"strength": "R - E"},
    ...     evidence=[{"kind": "holds", "condition": "R > 80"}],
    ... )
    >>> row = calib.assess(study).rows[0]
    >>> round(row.prior.beta, 1), round(row.beta, 1)
    (2.2, 3.8)
    """
    model = model_of(study)
    settings = settings_for(model, options, method="auto")
    check_assessable(model, settings)
    as_typed = Batch.whole(model)
    cases = load_cases(as_typed, undesigned_inputs(model), model.tested_variables)
    as_typed, unmet = as_built_or_by_rules(as_typed, cases)
    batch, updates = with_test_results(as_typed)
    with_tests = _without_events(batch, cases, settings, unmet)
    priors = with_tests
    if updates:
        priors = _without_events(as_typed, cases, replace(settings, verify="off"), unmet)
    designed = np.flatnonzero(~has_warning(unmet, batch.size)).tolist()

    assessed_cases: list[AssessedCase] = []
    for solved, prior in zip(with_tests, priors, strict=True):
        structure = ExistingStructure(solved.case, cases, batch, solved.answer.search, model.evidence)
        if assessed_cases and assessed_cases[-1].answers_for(solved.case):
            assessed_cases.append(assessed_cases[-1].with_load_case(solved, structure))
        else:
            assessed_cases.append(
                _assessed(solved, structure, _Prior(as_typed, updates, prior.answer), designed, settings)
            )
    assessed_cases = with_evidence_effects(assessed_cases, as_typed, updates, settings)
    assessed = [case.solved for case in with_inspection_plans(assessed_cases, settings)]
    if model.has_events:
        assessed = [with_own_combined(each) for each in assessed]
    else:
        assessed = with_combination(assessed, settings)
    structures = [case.structure for case in assessed_cases]
    assessed = with_decision(assessed, structures, designed, settings)
    return Result(tabulate("assess", assessed, settings))


@dataclass(frozen=True, eq=False)
class _Prior:
    """A load case before any evidence."""

    as_typed: Batch
    updates: Sequence[VariableUpdate]
    """What the test results then did to its variables."""
    answer: Answer


def _assessed(
    solved: SolvedCase, structure: ExistingStructure, prior: _Prior, designed: Sequence[int], settings: Settings
) -> AssessedCase:
    case, batch, model = solved.case, structure.batch, structure.batch.model
    situations = [situation for situation in designed if structure.needs_sampling(situation)]
    rationed = structure.sharing_calls(_runs_to_share(model, settings))
    conditioned = condition_rows(rationed, solved.answer, situations, settings, every_year=True)
    sampled = conditioned.sampled
    deciding = conditioned.required.answer if conditioned.required else conditioned.answer
    columns = _before_and_after(structure, prior.as_typed, prior.updates, sampled, prior.answer, settings)
    warnings = [
        *update_warnings(model, case, prior.updates),
        *life_warnings(structure, sampled),
        *false_pass_warnings(case, batch, deciding, columns.adjusted_factors),
    ]
    if model.proof_load is not None:
        proof_loads, on_proof_loads = _proof_loads(structure, deciding, settings)
        columns = replace(columns, proof_load=proof_loads)
        warnings += on_proof_loads
    warnings += failed_already_warnings(structure, sampled, settings)
    solved = replace(solved, answer=conditioned.answer.with_warnings(warnings), assessment=columns)
    return AssessedCase(with_required_years(solved, conditioned.required), structure, sampled)


def _without_events(
    batch: Batch, cases: Sequence[LoadCase], settings: Settings, unmet: Sequence[RowWarning]
) -> list[SolvedCase]:
    """With the test results alone. Under [time], only design points."""
    if batch.model.horizon is not None:
        by_form = replace(settings, method="form", verify="off")
        return [solve_all(at_end_of_period(batch, case), [case], by_form, unmet)[0] for case in cases]
    if not any(entry.kind != "samples" and entry.present.all() for entry in batch.model.evidence):
        finer = replace(settings, cov=_FINER_COV * settings.cov)
        is_last_run = batch.model.proof_load is None and not batch.model.has_events and not batch.model.decision
        return _solved_on_share(batch, cases, finer, unmet, None if is_last_run else _SHARE_BEFORE_PROOF_LOAD)
    # Every row is judged again with its evidence, so this is only the β before, which decides nothing.
    rough = replace(settings, verify="off")
    if settings.method == "auto" and batch.size * len(cases) > SMALL_STUDY:
        rough = replace(rough, method="importance")
    return _solved_on_share(batch, cases, rough, unmet, _PRIOR_SHARE_OF_CALLS)


def _solved_on_share(
    batch: Batch, cases: Sequence[LoadCase], settings: Settings, unmet: Sequence[RowWarning], runs: int | None
) -> list[SolvedCase]:
    """A Python function's samples take one in so many ``runs`` of its calls; without a number, all that they need."""
    if runs is None or all(case.call_log is None for case in cases):
        return solve_all(batch, cases, settings, unmet)
    solved = []
    for case in cases:
        share = with_share_of_calls(case.problem(batch), settings, runs)
        (alone,) = solve_all(batch, [case], share, unmet)
        solved.append(replace(alone, answer=naming_share(alone.answer, share, settings)))
    return solved


def _runs_to_share(model: Model, settings: Settings) -> float:
    if model.proof_load is not None or model.inspection_plan is not None or model.decision:
        return _SHARE_BEFORE_PROOF_LOAD
    has_prior_run = model.horizon is not None and bool(model.evidence)
    return _SHARE_BEFORE_FURTHER_RUNS if settings.verify != "off" or has_prior_run else 1


def _before_and_after(
    structure: ExistingStructure,
    as_typed: Batch,
    updates: Sequence[VariableUpdate],
    sampled: Sampled,
    prior: Answer,
    settings: Settings,
) -> AssessmentColumns:
    """Under [time] the prior is worked out here, year by year; and so is that of load processes."""
    model, years = as_typed.model, None
    if model.horizon is not None or (sampled and structure.case.leading is not None):
        bare, unchecked = replace(structure, batch=as_typed, evidence=()), replace(settings, verify="off")
        before = sampled
        if model.evidence:
            reliability = ExistingStructure.posterior_reliability
            if model.inspection_plan is not None:
                bare = bare.sharing_calls(_SHARE_BEFORE_PROOF_LOAD)
            before = bare.for_each_situation("Prior", reliability, sampled, unchecked, every_year=True)
        prior = posterior_answer(prior, bare, before, {}, unchecked)
        if model.horizon is not None:
            years = assessment.years_ahead(structure, sampled, before, model.horizon)
    probability, density = assessment.evidence_likelihoods(structure, sampled)
    return AssessmentColumns(
        prior=IndexColumns(prior.beta, special.ndtr(-prior.extended_beta)),
        evidence_probability=probability,
        evidence_density=density,
        updated=assessment.updated_variables(structure, updates, sampled),
        time=years,
        proof_load=None,
        adjusted_factors=adjusted_factors(structure, as_typed, updates),
    )


def _proof_loads(
    structure: ExistingStructure, answer: Answer, settings: Settings
) -> tuple[ProofLoadColumns, list[RowWarning]]:
    falls_short = answer.extended_beta < structure.case.limit_state.target.beta
    situations = np.flatnonzero(falls_short).tolist()
    load, beta, failure_in_test = np.full((3, falls_short.size), np.nan)
    tests = structure.sharing_calls(RUNS_IN_SEARCH).for_each_situation("Proof loads", proof_load, situations, settings)
    for situation, test in tests.items():
        load[situation], beta[situation], failure_in_test[situation] = test.load, test.beta, test.failure_in_test
    warnings = decision_warnings({situation: test.finding for situation, test in tests.items()}, "proof_load")
    return ProofLoadColumns(load, beta, failure_in_test), warnings
