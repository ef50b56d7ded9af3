"""What size, and which factors, reach the target?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Unpack

import numpy as np

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.errors import Diagnostics
from calib.existing.decisions import size_with_evidence
from calib.existing.predictive import with_test_results
from calib.existing.structure import ExistingStructure
from calib.existing.trials import RUNS_IN_SEARCH
from calib.factors.code_formats import code_formats
from calib.factors.exact_design import ExactDesign
from calib.factors.rules import with_design_parameter
from calib.factors.sizing import TargetDesign, size_to_target
from calib.findings import Code, Finding
from calib.progress import track
from calib.reliability.call_budget import Refusals, any_refused
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.reliability.status import NOT_CONVERGED
from calib.results.solved_case import SolvedCase
from calib.row_warnings import RowWarning, restricted_to, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, load_cases
from calib.study.model import Evidence, Model
from calib.tasks.steps.combination import by_limit_state
from calib.tasks.steps.combined_design import designed_for_processes
from calib.tasks.steps.combined_events import with_own_combined
from calib.tasks.steps.options import Options, settings_for, takes_options
from calib.tasks.steps.solving import require_method
from calib.tasks.steps.tabulate import tabulate
from calib.tasks.steps.updating import (
    RequiredAnswer,
    at_end_of_period,
    check_assessable,
    condition_rows,
    decision_warnings,
    update_warnings,
    with_required_years,
)

_MOST_ROWS_BY_HAND = 1000
"""A larger study gets the hand formulas and design equations only on request."""


@dataclass(frozen=True, eq=False)
class _CaseDesign:
    design: TargetDesign
    required: RequiredAnswer | None = None

    def solved(self, case: LoadCase, warnings: Sequence[RowWarning]) -> SolvedCase:
        solved = SolvedCase(case, self.design.batch, self.design.answer.with_warnings(warnings))
        return with_required_years(solved, self.required)

    def answers_for(self, own: LoadCase, other: LoadCase) -> bool:
        """Whether it is a design for the load processes, and so for another load case of its limit state too."""
        by_rule = any(warning.code == Code.TURKSTRA_UNCHECKED for warning in self.design.answer.warnings)
        return own.shares_processes(other) and self.design.batch.model.has_events and not by_rule

    def with_load_case(self, case: LoadCase, settings: Settings) -> "_CaseDesign":
        """The same size and β, with the design points of another load case."""
        search = solve(case.problem(self.design.batch), replace(settings, method="form", verify="off")).search
        required = self.required and replace(self.required, answer=replace(self.required.answer, search=search))
        return _CaseDesign(replace(self.design, answer=replace(self.design.answer, search=search)), required)


@takes_options
def design(study: Study, **options: Unpack[Options]) -> Result:
    """For each row, the design parameter at which β equals the target, and the factors of its design point.

    >>> import calib
    >>> study = calib.Study(
    ...     variables={"f": calib.Normal(mean=100, std=10)},
    ...     limit_states={"tension": "A * f - 700"},
    ...     design={"parameter": "A"},
    ...     target={"beta": 3.0},
    ... )
    >>> round(calib.design(study).rows[0].design_parameter, 4)
    10.0
    """
    model = model_of(study)
    settings = settings_for(model, options, method="auto" if model.evidence or model.horizon else "form")
    check_assessable(model, settings)
    name = _checked_parameter(model)
    as_built = Batch.whole(model)
    cases = load_cases(as_built.with_values({name: floats(np.nan)}), [name], model.tested_variables)
    as_built, updates = with_test_results(as_built)
    require_method(with_design_parameter(as_built, floats(np.nan)), cases, settings)

    designs = [_design_case(cases[0], cases, as_built, settings)]
    for previous, case in pairwise(cases):
        if designs[-1].answers_for(previous, case):
            designs.append(designs[-1].with_load_case(case, settings))
        else:
            designs.append(_design_case(case, cases, as_built, settings))
    solved = [
        each.solved(case, update_warnings(model, case, updates)) for case, each in zip(cases, designs, strict=True)
    ]
    rising = [each.design.rising for each in designs]
    if model.has_events:
        solved = [with_own_combined(each) for each in solved]
    else:
        solved = designed_for_processes(solved, rising, settings)
        choices = (options.get("hand"), model.sections.analysis.hand, as_built.size * len(cases) <= _MOST_ROWS_BY_HAND)
        by_hand = next(choice for choice in choices if choice is not None)
        solved = _with_code_formats(solved, settings, by_hand and not updates)

    solved = [replace(each, rising=rises) for each, rises in zip(solved, rising, strict=True)]
    governing, least, most = _most_demanding(solved, rising)
    findings = []
    if (conflicts := least > most).any():
        text = f"No one value serves all limit states: one needs {name} ≥ {{:.5g}}, and another {name} ≤ {{:.5g}}."
        for place, each in enumerate(solved):
            warnings = warn_where(governing[place] & conflicts, Code.NO_COMMON_DESIGN, text, least, most)
            solved[place] = replace(each, answer=each.answer.with_warnings(warnings))
        text = f"No one value of {name} serves all limit states.{model.name_situations(conflicts)}"
        findings.append(Finding(Code.NO_COMMON_DESIGN, "design", text))
    return Result(tabulate("design", solved, settings, findings, governing=governing))


def _design_case(case: LoadCase, cases: Sequence[LoadCase], as_built: Batch, settings: Settings) -> _CaseDesign:
    """A load case that does not depend on the design parameter is only analysed."""
    model, rows = as_built.model, as_built.size * len(cases)
    name = model.design.parameter
    batch = at_end_of_period(with_design_parameter(as_built, floats(np.nan)), case)
    # With evidence on events, the design without it is only a first guess.
    first = replace(settings, method="form", verify="off") if model.has_events else settings
    if name in case.limit_state.symbols:
        guess = size_to_target(case, batch, first, rows)
        if not model.has_events:
            return _CaseDesign(guess)
        return _with_events(
            ExistingStructure(case, cases, as_built, guess.answer.search, model.evidence), guess, settings
        )
    answer = solve(case.problem(batch), first, rows=rows)
    required = None
    if model.has_events:
        structure = ExistingStructure(case, cases, as_built, answer.search, model.evidence)
        conditioned = condition_rows(structure, answer, range(batch.size), settings)
        answer, required = conditioned.answer, conditioned.required
    everywhere = np.ones(batch.size, dtype=bool)
    warnings = warn_where(everywhere, Code.INDEPENDENT_OF_DESIGN, f"This limit state does not depend on {name}.")
    return _CaseDesign(TargetDesign(batch, answer.with_warnings(warnings), everywhere), required)


def _with_events(structure: ExistingStructure, guess: TargetDesign, settings: Settings) -> _CaseDesign:
    name = structure.batch.model.design.parameter
    # The search aims at the lower end of the interval, so a narrow one wastes less material.
    # Over many years that would take more samples than the budget has.
    if not _judges_several_periods(structure):
        settings = replace(settings, cov=settings.cov / 2)
    structure = structure.sharing_calls(RUNS_IN_SEARCH)
    sizes = np.array(broadcast(guess.batch.inputs[name], structure.batch.size))
    starts = np.where(np.isnan(sizes), structure.batch.inputs[name], sizes)
    findings, trials = {}, {}
    for situation in track("Design with evidence", np.flatnonzero(np.isfinite(starts)).tolist()):
        size = size_with_evidence(structure, situation, starts[situation], guess.rising[situation], settings)
        sizes[situation], findings[situation] = size.value, size.finding
        if size.posterior is not None:
            trials[situation] = size.posterior

    batch, missed = with_design_parameter(guess.batch, sizes), np.isnan(sizes)
    answer = solve(structure.case.problem(batch), replace(settings, method="form", verify="off"))
    answer = replace(answer.withdrawn(missed), warnings=restricted_to(guess.answer.warnings, np.isnan(starts)))
    strengthened = replace(structure, future={name: sizes})
    conditioned = condition_rows(strengthened, answer, np.flatnonzero(~missed).tolist(), settings, trials=trials)
    answer = conditioned.answer.with_warnings(decision_warnings(findings))
    deciding = conditioned.required.answer if conditioned.required else answer
    answered = np.where(deciding.status == NOT_CONVERGED, np.nan, sizes)
    return _CaseDesign(TargetDesign(with_design_parameter(batch, answered), answer, guess.rising), conditioned.required)


def _judges_several_periods(structure: ExistingStructure) -> bool:
    return any(required and required.periods > 1 for required in map(structure.required, range(structure.batch.size)))


def _with_code_formats(solved: Sequence[SolvedCase], settings: Settings, by_hand: bool) -> list[SolvedCase]:
    completed = []
    for group in by_limit_state(solved):
        case, model = group[0].case, group[0].batch.model
        if model.parameter in case.limit_state.symbols and case.random_variables:
            designs = [ExactDesign.of(each.case, each.batch, each.answer.search.points) for each in group]
            watched = [Refusals(each.case.call_log, each.batch.situations) for each in group]
            pairs = zip(group, code_formats(designs, settings, by_hand), strict=True)
            if not any_refused(watched):
                group = [
                    replace(each, code_formats=formats, answer=each.answer.with_warnings(warnings))
                    for each, (formats, warnings) in pairs
                ]
        completed += group
    return completed


def _most_demanding(
    solved: Sequence[SolvedCase], is_rising: Sequence[BoolArray]
) -> tuple[BoolArray, FloatArray, FloatArray]:
    """The rows that govern, as (load case, situation), and the least and the most that they allow.

    The highest value governs among rows where β rises with it, and the lowest where β falls.
    """
    batch = solved[0].batch
    name, counted = batch.model.design.parameter, batch.model.counted
    states = [each.case.limit_state for each in solved]
    places = np.flatnonzero([state.name in counted and name in state.symbols for state in states])
    sizes = floats([broadcast(solved[place].batch.inputs[name], batch.size) for place in places.tolist()])
    rising = np.array([is_rising[place] for place in places.tolist()])
    at_least, at_most = np.where(rising, sizes, -np.inf), np.where(rising, np.inf, sizes)

    situations, known = np.arange(batch.size), ~np.isnan(sizes).any(axis=0)
    governing = np.zeros((len(solved), batch.size), dtype=bool)
    governing[places[at_least.argmax(axis=0)], situations] |= known & rising.any(axis=0)
    governing[places[at_most.argmin(axis=0)], situations] |= known & ~rising.all(axis=0)
    return governing, at_least.max(axis=0), at_most.min(axis=0)


def _checked_parameter(model: Model) -> str:
    diagnostics, name = Diagnostics(model.source), model.parameter
    states = [state for state in model.limit_states.values() if name is None or name in state.symbols]
    if name is None:
        diagnostics.error("design", 'the constant to solve for is not named. Add [design] with parameter = "z".')
    elif not states:
        diagnostics.error("design.parameter", f"no limit state depends on {name}. Use it in one, or in a variable.")
    for state in states:
        if (missing := np.isnan(state.target.beta)).any():
            where = model.name_situations(missing)
            diagnostics.error("target", f"there is no β to design for. Add [target] with `beta`.{where}")
    for entry in model.evidence:
        if fault := evidence_fault(model, entry):
            diagnostics.error(entry.place, fault)
    diagnostics.raise_errors()
    return str(name)


def evidence_fault(model: Model, entry: Evidence) -> str | None:
    name = model.parameter
    in_variable = any(name in model.variables[variable].symbols for variable in entry.variables)
    in_formula = name in model.graph.symbols(*entry.nodes.values(), entry.node or 0)
    in_survived = any(name in model.limit_states[state].symbols for state in entry.limit_states)
    if in_variable and entry.kind == "samples":
        return (
            f"{entry.variables[0]} depends on {name}, so these results would not hold for another design. "
            f"Put {name} in the limit state, and test a strength."
        )
    if (in_variable or in_formula or in_survived) and model.as_built is None:
        return f"this is evidence on the structure as built. Give {name} that value under [constants]."
    return None
