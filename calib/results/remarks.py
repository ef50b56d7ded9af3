"""What is said of a result as a whole: its warnings, and notes on things that are not wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from calib import library
from calib.errors import count_of, listed
from calib.findings import Code, Finding
from calib.reliability.settings import Settings
from calib.reliability.status import NEVER_FAILS, NOT_CONVERGED
from calib.results.solved_case import SolvedCase
from calib.results.table import RowTable
from calib.row_warnings import has_warning
from calib.study.model import Model
from targets import Target

MOST_TRACED = 200
"""Situations that get an iteration table."""


def overall_findings(model: Model, rows: RowTable) -> Iterator[Finding]:
    yield from model.warnings
    yield from _target_findings(model)
    no_answer = rows.of_each_row(lambda case: case.status.codes) == NOT_CONVERGED
    if count := int(np.count_nonzero(no_answer)):
        yield Finding(Code.NO_ANSWER, "", f"No answer for {count:,} of {count_of(len(rows), 'row')}. Each says why.")
    if count := int(np.count_nonzero(has_warning(rows.warnings, len(rows)) & ~no_answer)):
        several = f"There are warnings on {count:,} of {len(rows):,} rows."
        yield Finding(Code.ROW_WARNINGS, "", several if len(rows) > 1 else "The result has warnings.")


def _target_findings(model: Model) -> Iterator[Finding]:
    for text in dict.fromkeys(text for target in model_targets(model) for text in target.warnings):
        yield Finding(Code.DOUBTFUL_TARGET, "target", text)
    with_target = [name for name, entry in model.sections.limit_states.items() if entry and entry.target]
    if members := [name for name in with_target if name not in model.counted]:
        text = (
            f"A part of a system counts only through that system, so the target given to {listed(members)} decides "
            "nothing. To make it count, repeat the limit state under another name, outside the system."
        )
        yield Finding(Code.UNUSED_TARGET, f"limit_states.{members[0]}.target", text)


def model_targets(model: Model) -> list[Target]:
    """Each distinct target once."""
    every = (target for state in model.limit_states.values() for target in state.target.targets)
    return list(dict.fromkeys(target for target in every if target))


def overall_notes(task: str, cases: Sequence[SolvedCase], settings: Settings) -> Iterator[str]:
    """What the reader should know, though nothing is wrong."""
    model = cases[0].batch.model
    yield from _period_notes(cases)
    yield from _column_notes(model)
    for kind, name in model.library:
        entry = library.entries(kind)[name]
        remark = f" ({entry['note']})" if "note" in entry else ""
        yield f"{name} is from {entry['source']}; {library.CHECKED[entry['status']]}{remark}."
    if count := sum(int(np.count_nonzero(each.answer.status == NEVER_FAILS)) for each in cases):
        yield f"The mean and the extremes of β leave out {count_of(count, 'row')} that cannot fail."
    yield from _phi_notes(cases)
    yield from _check_notes(task, cases, settings)
    if settings.trace and model.portfolio.size > MOST_TRACED:
        yield f"The first {MOST_TRACED} situations have an iteration table. Choose another with --set."


def _column_notes(model: Model) -> Iterator[str]:
    for axis in model.portfolio.axes:
        if axis.carried:
            table = f"the table of {axis.name}" if axis.name else "the table of situations"
            yield f"Columns that set nothing, and are only carried along from {table}: {', '.join(axis.carried)}."
    for entry in model.evidence:
        if entry.unused_columns:
            yield f"Columns that {entry.place} does not use: {', '.join(entry.unused_columns)}."


def _phi_notes(cases: Sequence[SolvedCase]) -> Iterator[str]:
    without_phi = [
        each.name
        for each in cases
        if each.code_formats and (np.isnan(each.code_formats.phi) & np.isfinite(each.answer.beta)).any()
    ]
    if without_phi:
        yield (
            f"Rows of {listed(list(dict.fromkeys(without_phi)))} have no overall φ: no variable was found to which the "
            "capacity or the demand is proportional, or a Python function had no calls left for that search."
        )


def _check_notes(task: str, cases: Sequence[SolvedCase], settings: Settings) -> Iterator[str]:
    model = cases[0].batch.model
    rows = model.portfolio.size * len(cases)
    checks = [each.answer.check for each in cases if each.answer.check]
    in_depth = sum(check.sampled for check in checks)
    if settings.verify == "off":
        yield "The checks were off: nothing has tested these design points, or how well β gives P_f."
    elif task in ("assess", "design") and model.has_events:
        yield f"Rows checked by a second, independent run: {in_depth:,} of {rows:,}."
    elif in_depth >= sum(np.count_nonzero(~each.answer.search.proved) for each in cases):
        yield "Every row was checked with a multistart search for design points and a sampled estimate of P_f."
    else:
        yield (
            f"Every row was screened for nearer and further design points and for curvature. {in_depth:,} of {rows:,} "
            "(the worst, the suspicious, those whose verdict could flip, and some of the rest) also had a multistart "
            "search and a sampled estimate; --verify all gives that to each."
        )
    if corrected := sum(check.corrected for check in checks):
        where = count_of(corrected, "row")
        yield f"The multistart search found a nearer design point for {where}, and that one is reported."


def _period_notes(cases: Sequence[SolvedCase]) -> Iterator[str]:
    """Each statement once, with its limit states unless it holds for all."""
    limit_states: dict[str, list[str]] = {}
    for name, text in dict.fromkeys((each.name, _period_statement(each)) for each in cases):
        if text is not None:
            limit_states.setdefault(text, []).append(name)
    for text, names in limit_states.items():
        yield text if len(names) == len(cases[0].batch.model.limit_states) else f"{listed(names)}: {text}"


def _period_statement(solved: SolvedCase) -> str | None:
    state, model = solved.case.limit_state, solved.batch.model
    has_reference = ~np.isnan(state.target.period)
    periods = np.unique(state.target.period[has_reference])
    if not periods.size:
        return None
    if model.horizon is not None:
        return (
            "β is for the first reference period, summed over its years, each with new loads and judged at its end. "
            "The margin and the verdict follow the lowest β over the years that `required` under [time] asks for: "
            "by default all of them for an annual target, and else one reference period."
        )
    unit = "year" if periods[0] == 1 else "years"
    span = "each row's reference period" if periods.size > 1 else f"{periods[0]:g} {unit}"
    if not has_reference.all():
        span += " (in the rows that have a reference period)"
    if time_variant := [name for name in state.variables if model.variables[name].has("period")]:
        turns = ", or in turn over a pulse while another leads" if solved.case.leading else ""
        if solved.is_of_processes:
            return f"β is for {span}, in which each load with a `pulse` takes a new value with each one."
        exceptions = "".join(_without_period(model, name) for name in time_variant)
        only = " where it has a `period`" if exceptions else ""
        return f"β is for {span}, with the maximum of {listed(time_variant)} over that time{only}{turns}.{exceptions}"
    return f"No variable has a `period`, so the loads are taken as maxima over {span}."


def _without_period(model: Model, name: str) -> str:
    """Sentences on the situations in which a variable has no period; empty if it has one in all."""
    variable = model.variables[name]
    lacking = [number for number, variant in enumerate(variable.variants) if variant and "period" not in variant.nodes]
    if not lacking:
        return ""
    where = model.name_situations(np.isin(model.inputs[variable.selector], lacking))
    return f" Where {name} has none, it is taken as typed.{where}"
