"""What does the evidence change?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.arrays import broadcast, floats
from calib.existing.decisions import proof_load
from calib.existing.posterior_answer import life_warnings, posterior_answer
from calib.existing.predictive import VariableUpdate, with_test_results
from calib.existing.sampling import PosteriorReliability
from calib.existing.structure import ExistingStructure
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.settings import Settings
from calib.reliability.verify import SMALL_STUDY
from calib.results import assessment
from calib.results.assemble import Solved, assemble
from calib.results.outcome import outcome
from calib.results.rows import Column, Key, Rows
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, load_cases
from calib.tasks.options import Options, settings_for, shared
from calib.tasks.solving import as_built_or_by_rules, needs_design, solve_all
from calib.tasks.updating import at_end_of_period, check_assessable, condition_rows, sampled_variables, update_warnings


@shared
def assess(study: Study, **options: Unpack[Options]) -> Result:
    """β of an existing structure before and after its evidence, and under [time] year by year.

    >>> import calib
    >>> study = calib.Study(
    ...     variables={"R": calib.Normal(mean=100, std=20), "E": calib.Normal(mean=50, std=10)},
    ...     limit_states={"strength": "R - E"},
    ...     evidence=[{"kind": "holds", "condition": "R > 80"}],
    ... )
    >>> row = calib.assess(study).to_dict()["results"][0]
    >>> round(row["prior"]["beta"], 1), round(row["beta"], 1)
    (2.2, 3.8)
    """
    model = model_of(study)
    settings = settings_for(model, options, method="auto")
    check_assessable(model, settings)
    typed = Batch.whole(model)
    every = load_cases(typed, [str(model.parameter)] if needs_design(model) else [], sampled_variables(model))
    typed, unmet = as_built_or_by_rules(typed, every)
    batch, updates = with_test_results(typed)
    plain = _without_events(batch, every, settings, unmet)
    priors = _without_events(typed, every, replace(settings, verify="off"), unmet) if updates else plain
    undesigned = {column for each in unmet for column in each.situations.tolist()}
    solved = []
    for case, one, other in zip(every, plain, priors, strict=True):
        answer, structure = one.answer, ExistingStructure(case, every, batch, one.answer.search, model.evidence)
        prior = Answer(other.answer.beta.copy(), other.answer.status.copy(), other.answer.search)
        rows = [row for row in range(batch.size) if row not in undesigned and structure.needs_sampling(row)]
        answer, sampled = condition_rows(structure, answer, rows, settings, every_year=True)
        answer.warnings += [*update_warnings(model, case, updates), *life_warnings(structure, sampled)]
        extra = dict(_columns(structure, typed, updates, sampled, prior, settings))
        extra.update(_proof_loads(structure, answer, settings))
        extra.update(assessment.adjusted_columns(case, typed, batch, updates))
        solved.append(Solved(case, one.batch, answer, extra))
    return Result(outcome("assess", solved, _ranked(assemble(solved, settings), solved), settings))


def _without_events(
    batch: Batch, every: Sequence[LoadCase], settings: Settings, unmet: Sequence[RowWarning]
) -> list[Solved]:
    """With the test results alone. Under [time], only design points."""
    if batch.model.horizon is not None:
        own = replace(settings, method="form", verify="off")
        return [solve_all(at_end_of_period(batch, case), [case], own, unmet)[0] for case in every]
    if not any(entry.kind != "samples" and entry.present.all() for entry in batch.model.evidence):
        # A CoV of 2.5 % alone would not keep a low β within 0.03.
        return solve_all(batch, every, replace(settings, cov=0.6 * settings.cov), unmet)
    # Every row is judged again with its evidence, so this is only the β before, which decides nothing.
    quick = settings.method == "auto" and batch.size * len(every) > SMALL_STUDY
    own = replace(
        settings,
        verify="off",
        samples=_spare_samples(batch, settings),
        method="importance" if quick else settings.method,
    )
    return solve_all(batch, every, own, unmet)


def _spare_samples(batch: Batch, settings: Settings) -> int:
    """Most of a Python function's calls are kept for the β that counts."""
    functions = [state.function for state in batch.model.limit_states.values() if state.function]
    return min([settings.samples, *(each.max_calls // 8 for each in functions if each.max_calls)])


def _columns(
    structure: ExistingStructure,
    typed: Batch,
    updates: Sequence[VariableUpdate],
    sampled: dict[int, PosteriorReliability],
    prior: Answer,
    settings: Settings,
) -> Iterator[tuple[Key, Column]]:
    """Before and after. Under [time] the prior is worked out here, year by year."""
    model, before = typed.model, sampled
    if model.horizon is not None:
        bare, own = replace(structure, batch=typed, evidence=()), replace(settings, verify="off")
        if model.evidence:
            before = bare.for_each_situation(
                "Prior", ExistingStructure.posterior_reliability, sampled, own, every_year=True
            )
        prior = posterior_answer(prior, bare, before, {}, own)
    yield from assessment.prior_columns(prior)
    yield from assessment.evidence_columns(structure, sampled)
    yield ("updated",), assessment.updated_column(structure.batch, structure.case, updates, sampled)
    if model.horizon is not None:
        yield from assessment.time_columns(structure, sampled, before)


def _proof_loads(structure: ExistingStructure, answer: Answer, settings: Settings) -> Iterator[tuple[Key, Column]]:
    if structure.batch.model.proof_load is None:
        return
    short = answer.extended_beta < structure.case.limit_state.target.beta
    found = np.full((3, short.size), np.nan)
    for row, load in structure.for_each_situation(
        "Proof loads", proof_load, np.flatnonzero(short).tolist(), settings
    ).items():
        found[:, row] = load
    yield from (
        (("proof_load", key), values) for key, values in zip(("load", "beta", "failure_in_test"), found, strict=True)
    )
    answer.warnings += warn_where(
        short & np.isnan(found[0]),
        Code.NO_PROOF_LOAD,
        "No proof load that the structure could carry lifts β to the target.",
    )


def _ranked(rows: Rows, solved: Sequence[Solved]) -> Rows:
    """1 for the row with the least margin, or the lowest β. Rows without an answer come first."""
    margins = [
        each.answer.extended_beta - np.nan_to_num(broadcast(each.case.limit_state.target.beta, each.batch.size))
        for each in solved
    ]
    order = np.argsort(np.nan_to_num(floats(margins).T.ravel(), nan=-np.inf), kind="stable")
    return replace(rows, columns={**rows.columns, ("rank",): np.argsort(order) + 1})
