"""The inspection of [inspection_plan], linked to the graph and checked."""

import numpy as np

from calib.errors import Diagnostics, listed
from calib.study.evidence import EvidenceLinker
from calib.study.evidence_checks import MAX_YEARS
from calib.study.model import Evidence, Model, PlannedInspection

PLACE = "inspection_plan"


def planned_inspection(evidence: EvidenceLinker) -> PlannedInspection | None:
    linker = evidence.linker
    typed, time = linker.sections.inspection_plan, linker.sections.time
    if typed is None:
        return None
    report = linker.at(f"{PLACE}.detection")
    node = linker.add(typed.detection, report)
    variables = tuple(linker.variables_in(node))
    time_variant = [name for name in variables if evidence.variables[name].has("period")]
    if time_variant:
        report(f"{listed(time_variant)} has a `period`, and is no part of an inspection. Leave it out.")
    elif not variables and node != linker.broken:
        report('this uses no variable, so no inspection can teach anything. Write it as in "1 - exp(-a / 8)".')
    entry = Evidence("inspection", PLACE, None, {}, node, variables, evidence.present([typed.detection]))
    last_year = min(time.years, MAX_YEARS) if time else 1
    return PlannedInspection(entry, tuple(linker.quantity(float(year), report) for year in range(last_year + 1)))


def check_inspection_plan(model: Model, diagnostics: Diagnostics) -> None:
    """What the study as a whole must have. A value for t is left to `assess`, since other tasks need one."""
    if model.inspection_plan is None:
        return
    if model.sections.time is None:
        diagnostics.error(PLACE, "a plan needs years to plan for. Add [time] with `years`.")


def require_plannable(model: Model, diagnostics: Diagnostics) -> None:
    if model.inspection_plan is None:
        return
    if model.horizon is None:
        diagnostics.error(PLACE, "t is given a value, so there are no years to plan for. Remove one of the two.")
    for name in model.counted:
        target = model.limit_states[name].target
        if np.any(np.isnan(target.beta) | (target.period != 1)):
            message = f"a plan keeps the annual β at its target, and {name} has no annual target."
            diagnostics.error(PLACE, f"{message} Give [target] a `beta` with `period = 1`.")
