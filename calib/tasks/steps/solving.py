"""Solving all load cases of a study, and what must hold before."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from calib.errors import StudyError, located
from calib.factors.rules import meet_rules, rule_symbols, unmet_rule_warnings, with_design_parameter
from calib.findings import Code, Finding
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.results.solved_case import SolvedCase
from calib.row_warnings import RowWarning, has_warning, restricted_to
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import Model


def undesigned_inputs(model: Model) -> list[str]:
    """The design parameter, if it has no value and something depends on it; else nothing."""
    if model.parameter is None or model.as_built is not None:
        return []
    used = rule_symbols(model).union(*(state.symbols for state in model.limit_states.values()))
    return [model.parameter] if model.parameter in used else []


def require_rules(model: Model, way_out: str) -> None:
    """The rules must be able to set the design parameter."""
    name = model.parameter
    if not model.rules:
        raise model.error("design.rules", f"{name} has no value, and there are no rules to set it. Add them{way_out}.")
    if name not in rule_symbols(model):
        raise model.error("design.rules", f"no rule depends on {name}, so they cannot set it. Correct them{way_out}.")


def as_built_or_by_rules(batch: Batch, cases: Sequence[LoadCase]) -> tuple[Batch, list[RowWarning]]:
    """The batch with its design parameter set, and warnings on the situations that have no design."""
    model = batch.model
    if not undesigned_inputs(model):
        return batch, []
    require_rules(model, f", give {model.parameter} a value (--set {model.parameter}=...), or run `calib design`")
    design = meet_rules(batch, cases)
    return with_design_parameter(batch, design.value), unmet_rule_warnings(model, design)


def require_method(batch: Batch, cases: Sequence[LoadCase], settings: Settings) -> None:
    """The method must apply to every load case."""
    if settings.method == "form":
        return
    problems = []
    for case in cases:
        if reason := find_method(settings.method).refusal(case.problem(batch)):
            problems.append(located(batch.model.source, f"limit_states.{case.limit_state.name}", reason))
    if problems:
        raise StudyError(*dict.fromkeys(problems))


def solve_all(
    batch: Batch, cases: Sequence[LoadCase], settings: Settings, unmet: Sequence[RowWarning] = ()
) -> list[SolvedCase]:
    """``unmet`` says which situations have no design, and so no answer."""
    require_method(batch, cases, settings)
    undesigned = has_warning(unmet, batch.size)
    solved = []
    for case in cases:
        answer = solve(case.problem(batch), settings, rows=batch.size * len(cases))
        if unmet:
            warnings = [*unmet, *restricted_to(answer.warnings, ~undesigned)]
            answer = replace(answer.withdrawn(undesigned), warnings=warnings)
        solved.append(SolvedCase(case, batch, answer))
    return solved


def unused_evidence(model: Model, task: str) -> Iterator[Finding]:
    if model.sections.evidence:
        yield Finding(
            Code.UNUSED_EVIDENCE, "evidence", f"`{task}` does not use the study's evidence. `calib assess` does."
        )
    if model.inspection_plan:
        yield Finding(Code.UNUSED_VALUE, "inspection_plan", f"`{task}` plans no inspections. `calib assess` does.")
    if model.sections.time and model.sections.time.required:
        text = (
            f"`{task}` judges one reference period, whatever `required` says. `calib assess` and `calib design` use it."
        )
        yield Finding(Code.UNUSED_VALUE, "time.required", text)


def require_timeless(model: Model, task: str) -> None:
    """β over a period in which g changes is a sum over its years, which `assess` alone works out."""
    timed = [name for name, state in model.limit_states.items() if "t" in state.symbols]
    if model.horizon is not None and timed:
        raise model.error(
            f"limit_states.{timed[0]}",
            f"this changes with t, and `{task}` cannot judge a whole reference period of that. "
            "Use `calib assess`, or look at one moment with --set t=VALUE.",
        )
