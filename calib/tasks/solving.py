"""Steps that several tasks share."""

from collections.abc import Iterator, Sequence

from calib.errors import StudyError, located
from calib.factors.rules import meet_rules, rule_symbols, unmet_rule_warnings, with_design_parameter
from calib.findings import Code, Finding
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.results.assemble import Solved
from calib.row_warnings import RowWarning, has_warning, restricted_to
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import Model


def needs_design(model: Model) -> bool:
    """Whether the design parameter has no value, and something depends on it."""
    if model.parameter is None or model.as_built is not None:
        return False
    used = any(model.parameter in state.symbols for state in model.limit_states.values())
    return used or model.parameter in rule_symbols(model)


def require_rules(model: Model, way_out: str) -> None:
    """The rules must be able to set the design parameter."""
    name = model.parameter
    if not model.rules:
        raise model.error("design.rules", f"{name} has no value, and there are no rules to set it. Add them{way_out}.")
    if name not in rule_symbols(model):
        raise model.error("design.rules", f"no rule depends on {name}, so they cannot set it. Correct them{way_out}.")


def as_built_or_by_rules(batch: Batch, cases: Sequence[LoadCase]) -> tuple[Batch, list[RowWarning]]:
    """The batch with its design parameter set, and notes on the situations that have no design."""
    model = batch.model
    if not needs_design(model):
        return batch, []
    require_rules(model, f", give {model.parameter} a value (--set {model.parameter}=...), or run `calib design`")
    design = meet_rules(batch, cases)
    return with_design_parameter(batch, design.value), unmet_rule_warnings(model, design)


def require_method(batch: Batch, cases: Sequence[LoadCase], settings: Settings) -> None:
    refusal = find_method(settings.method).refusal
    reasons = ((case, refusal(case.problem(batch))) for case in cases if settings.method != "form")
    problems = [
        located(batch.model.source, f"limit_states.{case.limit_state.name}", why) for case, why in reasons if why
    ]
    if problems:
        raise StudyError(*dict.fromkeys(problems))


def solve_all(
    batch: Batch, cases: Sequence[LoadCase], settings: Settings, unmet: Sequence[RowWarning] = ()
) -> list[Solved]:
    require_method(batch, cases, settings)
    lost = has_warning(unmet, batch.size)
    solved = []
    for case in cases:
        answer = solve(case.problem(batch), settings, rows=batch.size * len(cases))
        if unmet:
            answer = answer.withdrawn(lost)
            answer.warnings = [*unmet, *restricted_to(answer.warnings, ~lost)]
        solved.append(Solved(case, batch, answer))
    return solved


def unused_evidence(model: Model, task: str) -> Iterator[Finding]:
    if model.sections.evidence:
        yield Finding(
            Code.UNUSED_EVIDENCE, "evidence", f"`{task}` does not use the study's evidence. `calib assess` does."
        )


def require_timeless(model: Model, task: str) -> None:
    """β over a period in which g changes is a sum over its years, which `assess` alone works out."""
    if model.horizon is not None and (
        timed := [name for name, state in model.limit_states.items() if "t" in state.symbols]
    ):
        raise model.error(
            f"limit_states.{timed[0]}",
            f"this changes with t, and `{task}` cannot judge a whole reference period of that. "
            "Use `calib assess`, or look at one moment with --set t=VALUE.",
        )
