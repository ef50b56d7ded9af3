"""What size, and which factors, reach the target?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from calib.api.result import Result
from calib.api.study import Study, model_of
from calib.arrays import BoolArray, broadcast, floats
from calib.errors import Diagnostics
from calib.existing.decisions import size_with_evidence
from calib.existing.predictive import with_test_results
from calib.existing.structure import ExistingStructure
from calib.factors.code_formats import MOST_ROWS, add_formats
from calib.factors.rules import with_design_parameter
from calib.factors.sizing import TargetDesign, size_to_target
from calib.findings import Code
from calib.progress import track
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.reliability.status import NOT_CONVERGED
from calib.results.assemble import Solved, assemble
from calib.results.outcome import outcome
from calib.row_warnings import warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, load_cases
from calib.study.model import Model
from calib.tasks.options import Options, settings_for, shared
from calib.tasks.solving import require_method
from calib.tasks.updating import at_end_of_period, check_assessable, condition_rows, sampled_variables, update_warnings


@shared
def design(study: Study, **options: Unpack[Options]) -> Result:
    """For each row, the design parameter at which β equals the target, and the factors of its design point.

    >>> import calib
    >>> study = calib.Study(
    ...     variables={"f": calib.Normal(mean=100, std=10)},
    ...     limit_states={"tension": "A * f - 700"},
    ...     design={"parameter": "A"},
    ...     target={"beta": 3.0},
    ... )
    >>> round(calib.design(study).to_dict()["results"][0]["design_parameter"], 4)
    10.0
    """
    model = model_of(study)
    settings = settings_for(model, options, method="auto" if model.evidence or model.horizon else "form")
    check_assessable(model, settings)
    name = _parameter(model)
    built = Batch.whole(model)
    found = load_cases(built.with_values({name: floats(np.nan)}), [name], sampled_variables(model))
    built, updates = with_test_results(built)
    batch = with_design_parameter(built, floats(np.nan))
    require_method(batch, found, settings)
    rows = batch.size * len(found)
    # With evidence on events, the design without it is only a first guess.
    first = replace(settings, method="form", verify="off") if model.has_events else settings
    sized, solved = {}, []
    for case in found:
        own = at_end_of_period(batch, case)
        if name in case.limit_state.symbols:
            sized[case] = size_to_target(case, own, first, rows)
            if model.has_events:
                structure = ExistingStructure(case, found, built, sized[case].answer.search, model.evidence)
                sized[case] = _with_events(structure, sized[case], settings)
            own, answer = sized[case].batch, sized[case].answer
        else:
            answer = solve(case.problem(own), first, rows=rows)
            if model.has_events:
                answer, _ = condition_rows(
                    ExistingStructure(case, found, built, answer.search, model.evidence),
                    answer,
                    range(own.size),
                    settings,
                )
            answer.warnings += warn_where(
                np.ones(batch.size, dtype=bool),
                Code.INDEPENDENT_OF_DESIGN,
                f"This limit state does not depend on {name}.",
            )
        answer.warnings += update_warnings(model, case, updates)
        solved.append(Solved(case, own, answer))
    if not model.has_events:
        choices = (options.get("hand"), model.sections.analysis.hand, rows <= MOST_ROWS)
        add_formats(solved, settings, next(each for each in choices if each is not None) and not updates)
    governing, conflicts = _most_demanding(found, sized, name)
    table = assemble(solved, settings, governing)
    warnings = (
        [f"No one value of {name} serves all limit states.{model.name_situations(conflicts)}"]
        if conflicts.any()
        else []
    )
    return Result(outcome("design", solved, table, settings, warnings, stopped=bool(warnings)))


def _with_events(structure: ExistingStructure, guess: TargetDesign, settings: Settings) -> TargetDesign:
    name, size = str(structure.batch.model.parameter), structure.batch.size
    # The search aims at the lower end of the interval, so a narrow one wastes less material.
    settings = replace(settings, cov=settings.cov / 2)
    values = np.array(broadcast(guess.batch.inputs[name], size))
    starts = np.where(np.isnan(values), structure.batch.inputs[name], values)
    for row in track("Design with evidence", np.flatnonzero(np.isfinite(starts)).tolist()):
        values[row] = size_with_evidence(structure, row, starts[row], guess.rising[row], settings)
    batch, lost = with_design_parameter(guess.batch, values), np.isnan(values)
    answer = solve(structure.case.problem(batch), replace(settings, method="form", verify="off"))
    answer.warnings = warn_where(
        lost,
        Code.TARGET_NOT_REACHED,
        f"No value of {name} gives the target β with this evidence. Check `min` and `max`.",
    )
    answer = answer.withdrawn(lost)
    answer, _ = condition_rows(
        replace(structure, future={name: values}), answer, np.flatnonzero(~lost).tolist(), settings
    )
    return TargetDesign(
        with_design_parameter(batch, np.where(answer.status == NOT_CONVERGED, np.nan, values)), answer, guess.rising
    )


def _parameter(model: Model) -> str:
    diagnostics, name = Diagnostics(model.source), model.parameter
    states = [state for state in model.limit_states.values() if name is None or name in state.symbols]
    if name is None:
        diagnostics.error("design", 'the constant to solve for is not named. Add [design] with parameter = "z".')
    elif not states:
        diagnostics.error("design.parameter", f"no limit state depends on {name}. Use it in one, or in a variable.")
    for state in states:
        if (missing := np.isnan(state.target.beta)).any():
            diagnostics.error(
                "target", f"there is no β to design for. Add [target] with `beta`.{model.name_situations(missing)}"
            )
    for entry in model.evidence:
        inside = any(name in model.variables[variable].symbols for variable in entry.variables)
        direct = name in model.graph.symbols(*entry.nodes.values(), entry.node or 0)
        survived = any(name in model.limit_states[state].symbols for state in entry.limit_states)
        if inside and entry.kind == "samples":
            message = f"{entry.variables[0]} depends on {name}, so these results would not hold for another design."
            diagnostics.error(entry.place, f"{message} Put {name} in the limit state, and test a strength.")
        elif (inside or direct or survived) and model.as_built is None:
            diagnostics.error(
                entry.place, f"this is evidence on the structure as built. Give {name} that value under [constants]."
            )
    diagnostics.raise_errors()
    return str(name)


def _most_demanding(
    found: Sequence[LoadCase], sized: dict[LoadCase, TargetDesign], name: str
) -> tuple[BoolArray, BoolArray]:
    """The highest value among rows where β rises with it, and the lowest where β falls; and where those two cross."""
    batch = next(iter(sized.values())).batch
    counted = [case for case in sized if case.limit_state.name in batch.model.counted]
    places, columns = np.array([found.index(case) for case in counted]), np.arange(batch.size)
    values = floats([broadcast(sized[case].batch.inputs[name], batch.size) for case in counted])
    rising = np.array([sized[case].rising for case in counted])
    known = ~np.isnan(values).any(axis=0)
    marks = np.zeros((len(found), batch.size), dtype=bool)
    least, most = np.where(rising, values, -np.inf), np.where(rising, np.inf, values)
    marks[places[least.argmax(axis=0)], columns] |= known & rising.any(axis=0)
    marks[places[most.argmin(axis=0)], columns] |= known & ~rising.all(axis=0)
    low, high = least.max(axis=0), most.min(axis=0)
    for case, place in zip(counted, places, strict=True):
        message = f"No one value serves all limit states: one needs {name} ≥ {{:.5g}}, and another {name} ≤ {{:.5g}}."
        sized[case].answer.warnings += warn_where(
            marks[place] & (low > high), Code.NO_COMMON_DESIGN, message, low, high
        )
    return marks, low > high
