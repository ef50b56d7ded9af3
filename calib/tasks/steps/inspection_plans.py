"""The inspection plan of each situation, put into its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.errors import listed
from calib.existing.importance import linked_variables
from calib.existing.inspection_plan import InspectedCase, Plan, inspection_plan
from calib.findings import Code, Finding
from calib.reliability.settings import Settings
from calib.results.row import InspectionPlan
from calib.study.inspection_plan import PLACE
from calib.study.model import Evidence, Model
from calib.tasks.steps.assessed_case import AssessedCase
from calib.tasks.steps.assessment import resolved
from calib.tasks.steps.updating import decision_warnings


def with_inspection_plans(cases: Sequence[AssessedCase], settings: Settings) -> Sequence[AssessedCase]:
    """A situation without a plan gets a warning. If no inspection can save any situation, that is an error."""
    model = cases[0].structure.batch.model
    if model.inspection_plan is None or model.horizon is None:
        return cases
    assert model.sections.time is not None
    entry, last_year = model.inspection_plan.entry, model.sections.time.required or model.horizon
    inspected = _borne_on(model, entry, cases)
    present = np.broadcast_to(entry.present, model.portfolio.size)
    situations = [situation for situation in inspected[0].sampled if present[situation]]
    plans = inspected[0].structure.for_each_situation(
        "Inspection plans",
        inspection_plan,
        situations,
        settings,
        cases=[InspectedCase(case.structure, case.sampled, case.counts) for case in inspected],
        last_year=last_year,
    )
    _require_a_plan(model, plans)
    return [
        _with_plans(case, inspected.index(case), plans) if case in inspected else _out_of_reach(case, last_year)
        for case in cases
    ]


def _borne_on(model: Model, inspection: Evidence, cases: Sequence[AssessedCase]) -> list[AssessedCase]:
    """The load cases that share a variable with the inspection, or are tied to one by correlation or evidence."""
    ties = [*(pair.between for pair in model.correlations), *(entry.variables for entry in model.evidence)]
    time_invariant_ties = [[name for name in tie if not model.variables[name].has("period")] for tie in ties]
    informed = linked_variables(inspection.variables, time_invariant_ties)
    inspected = [case for case in cases if not informed.isdisjoint(case.structure.case.limit_state.variables)]
    if not any(case.counts for case in inspected):
        raise model.error(
            f"{PLACE}.detection",
            f"no limit state depends on {listed(inspection.variables)}, so no inspection can change β. "
            "Write the probability of detection in terms of the defect that g uses.",
        )
    return inspected


def _require_a_plan(model: Model, plans: Mapping[int, Plan]) -> None:
    findings = [
        plan.finding for plan in plans.values() if plan.finding and plan.finding.code == Code.NO_INSPECTION_PLAN
    ]
    if findings and len(findings) == model.portfolio.size:
        text = findings[0].text
        others = " No other situation has a plan either." if len(findings) > 1 else ""
        where = model.name_situations(np.arange(model.portfolio.size) == 0)
        raise model.error(PLACE, f"{text[0].lower()}{text[1:]}{where}{others}")


def _with_plans(case: AssessedCase, place: int, plans: Mapping[int, Plan]) -> AssessedCase:
    """``place`` is that of the load case among those that the plans were made for."""
    records = {}
    for situation, plan in plans.items():
        if plan.annual is not None:
            beta, error = plan.annual.beta[place], plan.annual.error[place]
            records[situation] = InspectionPlan(
                years=plan.years, chance_of_finding=plan.chances, beta_annual=tuple(resolved(beta, error, beta.size))
            )
    findings = {situation: plan.finding for situation, plan in plans.items() if case.counts}
    columns = replace(case.columns, inspection_plan=case.column_of(records))
    return case.with_results(columns, decision_warnings(findings, PLACE))


def _out_of_reach(case: AssessedCase, last_year: int) -> AssessedCase:
    """A load case that the inspection says nothing about must hold without it."""
    findings = {}
    for situation, posterior in case.sampled.items():
        is_short = posterior.beta_by_year()[0][:last_year] < case.structure.target(situation)
        if case.counts and is_short.any():
            text = (
                f"The inspection says nothing about this limit state, which falls below its target in year "
                f"{is_short.argmax() + 1} whatever the plan. Strengthen the structure, or plan for fewer years."
            )
            findings[situation] = Finding(Code.NO_INSPECTION_PLAN, "", text)
    columns = replace(case.columns, inspection_plan=case.column_of({}))
    return case.with_results(columns, decision_warnings(findings, PLACE))
