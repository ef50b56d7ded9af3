"""The inspection plan: its years, the chance of a find at each, and the saw-tooth of the annual β."""

from collections.abc import Iterator, Sequence

from calib.arrays import floats
from calib.errors import listed
from calib.findings import Code
from calib.present.names import situation_name
from calib.present.selection import Shown, identity, left_out
from calib.results.row import InspectionPlan, Row
from calib.results.task_result import TaskResult
from reports import Chart, Column, Guide, Series, Table, Text

_MOST_YEARS = 5000
"""Lines in the table of all rows and years."""
_NOTE = (
    "Each inspection is at the end of its year, and year 0 is now. The chance is given survival and no earlier find. "
    "After a find, enter it as evidence and plan again."
)


def conclusion(result: TaskResult) -> Iterator[Text]:
    """On the situation that is to be inspected first."""
    if result.model.inspection_plan is None:
        return
    plans: dict[int, InspectionPlan] = {}
    for case in result.rows.cases:
        if case.assessment and case.assessment.inspection_plan is not None:
            plans |= {situation: plan for situation, plan in enumerate(case.assessment.inspection_plan) if plan}
    due = {situation: plan for situation, plan in plans.items() if plan.years}
    if due:
        situation = min(due, key=lambda situation: due[situation].years)
        name = situation_name(result.model.portfolio, situation)
        others = " Each situation has a plan of its own, and this one starts first." if len(plans) > 1 else ""
        yield Text(_advice(due[situation], f" ({name})" if name else "") + others)
    unplanned = result.rows.situations - len(plans)
    if any(warning.code == Code.NO_INSPECTION_PLAN for warning in result.rows.warnings):
        yield Text("Inspections cannot keep every check at its target: see the warnings.", "bad")
    elif not plans:
        yield Text("There is no inspection plan.", "bad")
    elif unplanned:
        yield Text(f"There is no inspection plan for {unplanned:,} of the {result.rows.situations:,} situations.")
    elif not due:
        yield Text("The annual target holds without an inspection.")


def _advice(plan: InspectionPlan, where: str) -> str:
    last = len(plan.beta_annual)
    later = [str(year) for year in plan.years if year]
    times = ["now"] if plan.years[0] == 0 else []
    if later:
        times.append(f"at the end of year{'s' if len(later) > 1 else ''} {listed(later, most=len(later))}")
    return (
        f"Inspect {', and '.join(times)}{where}. If nothing is found, that keeps the annual target up to year {last}."
    )


def tables(result: TaskResult, shown: Shown, *, every_year: bool) -> Iterator[Table]:
    planned = [
        (row, row.inspection_plan) for row in shown.values() if row.inspection_plan and row.inspection_plan.years
    ]
    if not planned:
        return
    plans = [plan for _, plan in planned]
    columns = [
        *identity(result, (row for row, plan in planned for _ in plan.years)),
        Column("year", [year for plan in plans for year in plan.years], "d"),
        Column("annual β before", [_beta_in(plan, year) for plan in plans for year in plan.years], ".2f"),
        Column("in the year after", [_beta_in(plan, year + 1) for plan in plans for year in plan.years], ".2f"),
        Column("chance of a find", [chance for plan in plans for chance in plan.chance_of_finding], ".2g"),
    ]
    yield Table(columns, note=f"{_NOTE} {left_out(result, len(shown))}".strip(), name="Inspection plan")
    if every_year:
        yield _yearly(result, planned[: max(_MOST_YEARS // len(plans[0].beta_annual), 1)])


def _beta_in(plan: InspectionPlan, year: int) -> float | None:
    return plan.beta_annual[year - 1] if year else None


def _yearly(result: TaskResult, planned: Sequence[tuple[Row, InspectionPlan]]) -> Table:
    lines = [(row, plan, year) for row, plan in planned for year in range(1, len(plan.beta_annual) + 1)]
    columns = [
        *identity(result, (row for row, _, _ in lines)),
        Column("year", [year for _, _, year in lines], "d"),
        Column("annual β", [_beta_in(plan, year) for _, plan, year in lines], ".2f"),
        Column("at its end", ["inspect" if year in plan.years else "" for _, plan, year in lines]),
    ]
    return Table(columns, "Year by year, if nothing is found", name="Years with inspections")


def saw_tooth(row: Row, where: str) -> Iterator[Chart]:
    plan = row.inspection_plan
    if plan is None or not plan.years:
        return
    years = [float(year) for year in range(1, len(plan.beta_annual) + 1)]
    uninspected = floats([year.beta_annual for year in row.timeline or ()])[: len(years)]
    series = [
        Series("with inspections that find nothing", years, floats(plan.beta_annual).tolist(), "marked", 0),
        Series("without them", years[: uninspected.size], uninspected.tolist(), "dashed", 1),
    ]
    guides = []
    if row.target:
        guides.append(Guide(f"target {row.target.beta:.3g}, annual", "y", row.target.beta))
        series.append(Series("inspection", plan.years, [row.target.beta] * len(plan.years), "points", 2))
    note = "Each inspection is marked on the target. The line of β has a gap where failure is too rare to measure."
    yield Chart(
        "inspection_plan", f"Annual β with the inspection plan{where}", "years from now", "β", series, guides, note
    )
