"""Steps that `assess` and `design` share for a study with evidence or time."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from calib.arrays import floats
from calib.errors import Diagnostics
from calib.existing.posterior_answer import posterior_answer
from calib.existing.predictive import VariableUpdate
from calib.existing.sampling import PosteriorReliability
from calib.existing.structure import ExistingStructure
from calib.existing.trials import independent_of
from calib.findings import Finding
from calib.reliability.answer import Answer
from calib.reliability.check.screening import SMALL_STUDY
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.results.ranking import least_margin_first
from calib.row_warnings import RowWarning
from calib.study.batch import Batch
from calib.study.inspection_plan import require_plannable
from calib.study.load_cases import LoadCase
from calib.study.model import TIME, Model
from calib.tasks.steps.second_runs import repeated_in_part


def sampled_variables(model: Model) -> list[str]:
    """Test results may give these a scatter, though they are typed without one."""
    return [entry.variables[0] for entry in model.evidence if entry.kind == "samples"]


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
) -> tuple[Answer, dict[int, PosteriorReliability]]:
    """Judge some situations with their evidence, check that, and put their β in the place of those in ``answer``."""
    sampled = structure.for_each_situation(
        "Evidence", ExistingStructure.posterior_reliability, situations, settings, every_year=every_year
    )
    answer = posterior_answer(answer, structure, sampled, _second_runs(structure, sampled, settings), settings)
    return answer, sampled


def _second_runs(
    structure: ExistingStructure, sampled: Mapping[int, PosteriorReliability], settings: Settings
) -> dict[int, PosteriorReliability]:
    """With other random numbers and fresh chains, for all rows or for those that speak for them."""
    if settings.verify == "off":
        return {}
    situations = list(sampled)
    beta = floats([posterior.first_period()[0] for posterior in sampled.values()])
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
