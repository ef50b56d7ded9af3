"""Steps that `assess` and `design` share for a study with evidence or time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import floats
from calib.errors import Diagnostics
from calib.existing.posterior import PosteriorReliability
from calib.existing.posterior_answer import Sampled, lowest_answer, posterior_answer
from calib.existing.predictive import VariableUpdate
from calib.existing.structure import ExistingStructure
from calib.existing.trials import independent_of
from calib.findings import Code, Finding
from calib.reliability.answer import Answer
from calib.reliability.check.screening import SMALL_STUDY
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.reliability.status import ALWAYS_FAILS, OK
from calib.results.columns import LowestColumns
from calib.results.ranking import least_margin_first
from calib.results.solved_case import SolvedCase
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.inspection_plan import require_plannable
from calib.study.load_cases import LoadCase
from calib.study.model import TIME, Model
from calib.tasks.steps.second_runs import repeated_in_part


@dataclass(frozen=True, eq=False)
class RequiredAnswer:
    """The lowest β over the required years, and where it lies."""

    answer: Answer
    columns: LowestColumns


@dataclass(frozen=True, eq=False)
class Conditioned:
    answer: Answer
    """For the first reference period, with all warnings."""
    sampled: dict[int, PosteriorReliability]
    required: RequiredAnswer | None
    """None without [time]."""


def with_required_years(solved: SolvedCase, required: RequiredAnswer | None) -> SolvedCase:
    return solved if required is None else replace(solved, lowest=required.answer, lowest_columns=required.columns)


def update_warnings(model: Model, case: LoadCase, updates: Sequence[VariableUpdate]) -> list[RowWarning]:
    """On the test results that bear on a limit state, directly or through other evidence."""
    events = (entry for entry in model.evidence if entry.kind != "samples")
    names = {*case.limit_state.variables, *(name for entry in events for name in entry.variables)}
    return [each for update in updates if update.name in names for each in update.warnings]


def decision_warnings(findings: Mapping[int, Finding | None], place: str = "") -> list[RowWarning]:
    """From the finding on the decision in each situation, if it has one."""
    return [
        RowWarning(np.array([situation]), finding.code, finding.text, place=place)
        for situation, finding in findings.items()
        if finding is not None
    ]


def at_end_of_period(batch: Batch, case: LoadCase) -> Batch:
    """The moment for which design points are found under [time]."""
    horizon = batch.model.horizon
    return (
        batch
        if horizon is None
        else batch.with_values({TIME: np.nan_to_num(case.limit_state.target.period, nan=horizon)})
    )


def condition_rows(
    structure: ExistingStructure,
    answer: Answer,
    situations: Iterable[int],
    settings: Settings,
    *,
    every_year: bool = False,
    trials: Sampled | None = None,
) -> Conditioned:
    """Judge some situations with their evidence, check that, and put their β in the place of those in ``answer``.

    ``trials`` are the runs that a search ended on. They keep the lowest β, so that noise cannot undo the search.
    """
    sampled = structure.for_each_situation(
        "Evidence", ExistingStructure.posterior_reliability, situations, settings, every_year=every_year
    )
    again = _second_runs(structure, sampled, settings)
    answer = posterior_answer(answer, structure, sampled, again, settings)
    if structure.batch.model.horizon is None:
        return Conditioned(answer, sampled, None)
    deciding = {**sampled, **(trials or {})}
    lowest = lowest_answer(answer, structure, deciding, again, settings)
    required = RequiredAnswer(lowest, _lowest_columns(structure, deciding, lowest))
    warnings = [*lowest.warnings, *_short_requirement_warnings(structure.batch.model, required.columns)]
    return Conditioned(answer.with_warnings(warnings), sampled, required)


def _short_requirement_warnings(model: Model, columns: LowestColumns) -> Iterable[RowWarning]:
    time = model.sections.time
    if time is None or time.required is None:
        return []
    text = (
        f"`required` is {time.required}, but the target is for {{:g}} years, so all of those are judged. "
        "For a shorter life, give [target] that `period`, with the β that goes with it."
    )
    years = columns.required_years
    return warn_where(years > time.required, Code.UNUSED_VALUE, text, years, place="time.required")


def _lowest_columns(structure: ExistingStructure, sampled: Sampled, lowest: Answer) -> LowestColumns:
    year, period, years = np.full((3, structure.batch.size), np.nan)
    for situation, posterior in sampled.items():
        required = structure.required(situation)
        assert required is not None
        years[situation] = required.years
        if lowest.status[situation] in (OK, ALWAYS_FAILS):
            year[situation], period[situation] = posterior.lowest(required).year, required.period
    return LowestColumns(lowest.beta, year, period, years)


def _second_runs(
    structure: ExistingStructure, sampled: Mapping[int, PosteriorReliability], settings: Settings
) -> dict[int, PosteriorReliability]:
    """With other random numbers and fresh chains, for all rows or for those that speak for them."""
    if settings.verify == "off":
        return {}
    situations = list(sampled)
    beta = floats([sampled[situation].lowest(structure.required(situation)).beta for situation in situations])
    order = least_margin_first(beta, floats([structure.target(situation) for situation in situations]))
    worst_first = [situations[place] for place in order]

    def run(chosen: Sequence[int]) -> dict[int, PosteriorReliability]:
        return structure.for_each_situation(
            "Check", ExistingStructure.posterior_reliability, chosen, independent_of(settings)
        )

    if settings.verify == "all" or structure.batch.size * len(structure.all_cases) <= SMALL_STUDY:
        return run(worst_first)
    passes = [situations[place] for place in order if beta[place] >= structure.target(situations[place])]
    return repeated_in_part(run, sampled, worst_first, passes)


def check_assessable(model: Model, settings: Settings) -> None:
    diagnostics = Diagnostics(model.source)
    events = model.has_events or model.proof_load
    if events and not find_method(settings.method).conditions_on_evidence:
        message = f"{settings.method} cannot condition on events or follow time. Use auto, importance or monte-carlo."
        diagnostics.within("option").error("method", message)
    if settings.sensitivities and (events or model.evidence):
        diagnostics.within("option").error(
            "sensitivities", "these are for a study without evidence or time. Use `calib analyze`."
        )
    for state in model.limit_states.values():
        if (model.proof_load or model.sections.adjusted_factors) and np.isnan(state.target.beta).any():
            diagnostics.error("target", "a proof load and adjusted factors need a β to aim at. Add [target].")
    for name in model.sections.adjusted_factors:
        if name not in model.inputs:
            diagnostics.error(f"adjusted_factors.{name}", "this factor is a formula. Adjust the factors in it.")
    require_plannable(model, diagnostics)
    if model.horizon is not None:
        _check_yearly(model, diagnostics)
    diagnostics.raise_errors()


def _check_yearly(model: Model, diagnostics: Diagnostics) -> None:
    for name, state in model.limit_states.items():
        if (state.target.period < 1).any():
            message = "[time] goes by whole years, and this has a shorter period. Give one of a year or more."
            diagnostics.error(f"limit_states.{name}", message)
