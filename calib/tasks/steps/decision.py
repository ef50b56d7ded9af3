"""[decision]: the actions of each situation by their expected cost, given the evidence."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.errors import listed
from calib.existing.required_years import STANDARD_ERRORS_95
from calib.existing.structure import ExistingStructure
from calib.findings import Code, Finding
from calib.reliability.limit_state_functions import SystemFunction
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.results.decision import DecisionResult
from calib.results.solved_case import SolvedCase
from calib.study.load_cases import LoadCase
from calib.study.model import Decision
from calib.tasks.steps.appraisal import Appraisal, Choice, Structures, with_cov
from calib.tasks.steps.updating import at_end_of_period, decision_warnings
from calib.tasks.steps.worth_of_tests import require_unlimited_calls

_PLACE = "decision"
_COV_WITHOUT_EVENTS = 0.4
"""Of the usual CoV. With events the usual one stays, so that an action that changes nothing has the row's own β."""
_COV_IN_A_TIE = 0.15
_NOTABLE_UNDEFINED = 0.01
"""As a share of P_f."""


def with_decision(
    assessed: Sequence[SolvedCase], structures: Sequence[ExistingStructure], situations: list[int], settings: Settings
) -> list[SolvedCase]:
    """All rows of a situation hold its decision, and the first also the warnings on it."""
    batch = structures[0].batch
    decision = batch.model.decision
    if decision is None:
        return list(assessed)
    costed = _costed(structures, decision, settings)
    if decision.tests:
        require_unlimited_calls(costed)
    judged = [each for each in structures if _has_target(each)]
    chosen = Structures(costed, judged)
    by_situation = structures[0].for_each_situation("Decisions", _decided, situations, settings, structures=chosen)
    column = np.full(batch.size, None)
    warnings = []
    for situation, (result, findings) in by_situation.items():
        column[situation] = result
        for finding in findings:
            warnings += decision_warnings({situation: finding}, finding.place)
    first, *others = (
        replace(each, assessment=each.assessment and replace(each.assessment, decision=column)) for each in assessed
    )
    return [replace(first, answer=first.answer.with_warnings(warnings)), *others]


def _has_target(structure: ExistingStructure) -> bool:
    state = structure.case.limit_state
    return state.name in structure.batch.model.counted and bool(np.isfinite(state.target.beta).any())


def _costed(structures: Sequence[ExistingStructure], decision: Decision, settings: Settings) -> list[ExistingStructure]:
    """Several limit states are one series system, with each of their loads leading in turn."""
    members = [each for each in structures if each.case.limit_state.name in decision.limit_states]
    if len(decision.limit_states) == 1:
        return members
    union = _in_series([each.case for each in members])
    leading_loads: list[str | None] = list(dict.fromkeys(each.case.leading for each in members if each.case.leading))
    by_form = replace(settings, method="form", verify="off")
    costed = []
    for leading in leading_loads or [None]:
        case = replace(union, leading=leading)
        search = solve(case.problem(at_end_of_period(members[0].batch, case)), by_form).search
        costed.append(replace(members[0], case=case, search=search))
    return costed


def _in_series(cases: Sequence[LoadCase]) -> LoadCase:
    by_name = {case.limit_state.name: case for case in cases}
    states = tuple(case.limit_state for case in by_name.values())
    state = replace(
        states[0],
        name=listed(by_name, "or"),
        variables=tuple(dict.fromkeys(name for state in states for name in state.variables)),
        symbols=frozenset().union(*(state.symbols for state in states)),
        node=None,
        function=None,
        system="series",
        members=states,
    )
    return LoadCase(
        limit_state=state,
        leading=None,
        random_variables=tuple(dict.fromkeys(name for case in cases for name in case.random_variables)),
        g=SystemFunction(series=True, members={name: case.g for name, case in by_name.items()}),
        call_log=next((case.call_log for case in cases if case.call_log is not None), None),
    )


def _decided(
    first: ExistingStructure, situation: int, settings: Settings, structures: Structures
) -> tuple[DecisionResult, list[Finding]]:
    decision = first.batch.model.decision
    assert decision is not None
    choice = Choice(decision, structures, situation, first.batch.take(np.array([situation])))
    usual = settings if first.needs_sampling(situation) else with_cov(settings, _COV_WITHOUT_EVENTS)
    appraisals = choice.appraise(list(decision.actions), usual)
    result = _ranked(appraisals)
    if result.best and result.tied_with and not choice.stopped_by(appraisals):
        finer = choice.appraise([result.best, *result.tied_with], with_cov(settings, _COV_IN_A_TIE))
        appraisals |= {name: each for name, each in finer.items() if each.pf.error < appraisals[name].pf.error}
        result = _ranked(appraisals)
    findings = list(_findings(result, appraisals, choice.stopped_by(appraisals)))
    if decision.tests and result.best:
        result, test_findings = choice.with_tests(result, appraisals, settings)
        findings += test_findings
    return result, findings


def _ranked(appraisals: Mapping[str, Appraisal]) -> DecisionResult:
    actions = {name: each.result for name, each in appraisals.items()}
    costs = {name: action.expected_cost for name, action in actions.items() if action.expected_cost is not None}
    order = sorted(costs, key=costs.__getitem__) if len(costs) == len(actions) else []

    def is_tied(name: str) -> bool:
        error = math.hypot(*(actions[each].expected_cost_error or 0.0 for each in (order[0], name)))
        return costs[name] - costs[order[0]] <= STANDARD_ERRORS_95 * error

    return DecisionResult(
        actions=actions,
        best=next(iter(order), None),
        tied_with=tuple(filter(is_tied, order[1:])),
        best_meeting_target=next((name for name in order if actions[name].verdict == "meets"), None),
        years=next(iter(appraisals.values())).outlook.years,
    )


def _findings(result: DecisionResult, appraisals: Mapping[str, Appraisal], limit: str | None) -> Iterator[Finding]:
    for name, appraisal in appraisals.items():
        place, undefined = f"{_PLACE}.actions.{name}", appraisal.outlook.posterior.undefined
        if undefined > 0 and not undefined <= _NOTABLE_UNDEFINED * appraisal.pf.value:
            text = (
                f'After "{name}", g has no value with a probability of {undefined:.2g}, which is not counted as '
                "failure. Check what the action sets."
            )
            yield Finding(Code.UNDEFINED_G, place, text)
        elif appraisal.result.expected_cost is None:
            text = f'The budget left no estimate of the risk after "{name}". Raise `{limit or "samples"}`.'
            yield Finding(Code.CALL_BUDGET if limit == "max_calls" else Code.SAMPLE_BUDGET, place, text)
    if result.best is None:
        yield Finding(Code.NO_DECISION, _PLACE, "No action is named the cheapest, because not every cost is known.")
        return
    if result.tied_with:
        rivals = listed(f'"{name}"' for name in result.tied_with)
        way_out = f"Raise `{limit}`" if limit else "Lower `cov`"
        text = (
            f'Sampling noise cannot tell the expected cost of "{result.best}" from that of {rivals}. '
            f"{way_out}, or choose on other grounds."
        )
        yield Finding(Code.CLOSE_DECISION, _PLACE, text)
    verdict = result.actions[result.best].verdict
    if verdict in ("below", "unclear"):
        misses = "misses" if verdict == "below" else "may miss"
        way_out = "No action is shown to meet it."
        if result.best_meeting_target:
            way_out = f'The cheapest that meets it is "{result.best_meeting_target}".'
        text = f'The cheapest action, "{result.best}", {misses} the target. {way_out}'
        yield Finding(Code.CHEAPEST_MISSES_TARGET, _PLACE, text)
