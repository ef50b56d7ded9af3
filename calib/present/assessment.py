"""What the evidence changed, the years ahead, and what to do."""

from collections.abc import Iterator, Mapping, Sequence

from calib.factors.adjusted import SOURCE
from calib.findings import Code
from calib.present import evidence_effects, inspection_plan
from calib.present.records import column, filled
from calib.present.records import years as years_text
from calib.present.required_years import remaining_life, survival_note
from calib.present.rows import beta_format
from calib.present.selection import Shown, detailed_rows, identity, left_out, row_title, without_repeats
from calib.results.row import AdjustedFactors, Row, Specimens, Statistics, UpdatedVariable, Year
from calib.results.task_result import TaskResult
from reports import Block, Column, Section, Table, Text

_MOST_YEARS = 5000
"""Lines in the table of all rows and years."""
_MOST_PRINTED_YEARS = 15
_YEAR_STEPS = (1, 2, 5, 10, 25, 50, 100)
_DASH_NOTE = "A dash stands for a failure that is too rare to measure, or certain."
_METHODS = {"design_value_method": "design value method", "adjusted_factor_method": "adjusted partial factor method"}


def conclusion(result: TaskResult) -> Iterator[Text]:
    if result.summary.governing_row is None:
        return
    row = result.rows[result.summary.governing_row]
    if result.model.evidence and row.prior and row.prior.beta not in (None, row.beta):
        yield Text(f"Without the evidence, {_prior_beta(result, row)}.")
    if any(finding.code == Code.FUTURE_EVIDENCE for finding in row.findings):
        yield Text("Some evidence is dated in the future. Any years after it count on that outcome.")
    yield from remaining_life(result)
    yield from inspection_plan.conclusion(result)
    test, entry = row.proof_load, result.model.sections.proof_load
    if test and entry and test.load is not None:
        for_years = f" for the {years_text(row.required_years)} required" if row.required_years else ""
        yield Text(
            f"Carrying a proof load of {entry.parameter} = {test.load:.4g} would reach the target{for_years}. "
            f"The chance of failing in that test is {test.failure_in_test:.2g}."
        )


def _prior_beta(result: TaskResult, row: Row) -> str:
    """In the governing year, where the timeline has it."""
    assert row.prior is not None
    if row.timeline and row.year_lowest and row.period_lowest == 1:
        prior = row.timeline[row.year_lowest - 1].beta_annual_prior
        if prior is not None:
            return f"β = {prior:.2f} in that year"
    period = " over the first reference period" if row.timeline else ""
    return f"β = {row.prior.beta:{beta_format(result)}}{period}"


def sections(result: TaskResult, shown: Shown, *, every_year: bool = False) -> Iterator[Section]:
    in_detail = detailed_rows(result, shown)
    detailed = {row_title(result, number): row for number, row in without_repeats(result, in_detail).items()}
    updated = [_updated(row.updated, title) for title, row in detailed.items() if row.updated]
    yield Section("Variables before and after", updated)
    yield from evidence_effects.sections(result, detailed, is_every_row=len(in_detail) == len(result.rows))
    timelines = [_timeline(result, row, title, every_year) for title, row in detailed.items() if row.timeline]
    yield Section("Year by year", timelines)
    if every_year and result.model.horizon and len(in_detail) < len(shown):
        yield Section("Year by year, for each row", [_timelines(result, shown, result.model.horizon)])
    yield Section("Inspection plan", list(inspection_plan.tables(result, shown, every_year=every_year)))
    yield Section("Proof load that reaches the target", list(_proof_loads(result, shown)))
    yield Section("Adjusted partial factors", list(_adjusted(result, shown)))


def _updated(variables: Mapping[str, UpdatedVariable], title: str) -> Table:
    lines = [
        (name, stage, figures)
        for name, variable in variables.items()
        for stage, figures in (
            ("before", variable.prior),
            ("test results", variable.data),
            _after(variable),
        )
        if figures is not None
    ]
    moments = [figures for _, _, figures in lines]
    tests = [figures if isinstance(figures, Specimens) else None for figures in moments]
    distributions = [figures if isinstance(figures, Statistics) else None for figures in moments]
    columns = [
        Column("variable", [name for name, _, _ in lines], ".4g"),
        Column("", [stage for _, stage, _ in lines], ".4g"),
        column("n", tests, lambda each: each.n, ".4g"),
        Column("mean", [each.mean for each in moments], ".4g"),
        Column("std", [each.std for each in moments], ".4g"),
        column("5 %", distributions, lambda each: each.q05, ".4g"),
        column("median", distributions, lambda each: each.median, ".4g"),
        column("95 %", distributions, lambda each: each.q95, ".4g"),
    ]
    note = ""
    if any(variable.posterior.mean is None for variable in variables.values()):
        note = "With an unknown scatter a variable may have no mean or standard deviation, so read its fractiles."
    if any(variable.unchanged and not variable.data for variable in variables.values()):
        note = f"{note} Unchanged: the evidence moves none of these figures by more than its sampling error.".strip()
    return Table(filled(columns), title, note)


def _after(variable: UpdatedVariable) -> tuple[str, Statistics]:
    return "unchanged" if variable.unchanged and not variable.data else "after", variable.posterior


def _timeline(result: TaskResult, row: Row, title: str, every_year: bool) -> Table:
    years = row.timeline or ()
    if not every_year:
        step = next((step for step in _YEAR_STEPS if len(years) <= _MOST_PRINTED_YEARS * step), _YEAR_STEPS[-1])
        life, from_today = row.remaining_life or 0, row.life_from_today or 0
        notable = (1, life, life + 1, from_today, from_today + 1, row.year_lowest, row.required_years, len(years))
        years = tuple(each for each in years if each.year % step == 0 or each.year in notable)
    note = f"{survival_note(result)} {_DASH_NOTE}"
    return Table(_year_columns(result, years, row.target.period if row.target else None), title, note)


def _year_columns(result: TaskResult, years: Sequence[Year], period: float | None) -> list[Column]:
    columns = [
        Column("year", [each.year for each in years], "d"),
        Column("annual β", [each.beta_annual for each in years], ".2f"),
    ]
    if result.model.evidence:
        columns.append(Column("without evidence", [each.beta_annual_prior for each in years], ".2f"))
    if period and period > 1:
        columns.append(Column(f"β over {period:g} years", [each.beta_period for each in years], ".2f"))
    return [*columns, Column("cumulative β", [each.beta_cumulative for each in years], ".2f")]


def _timelines(result: TaskResult, shown: Shown, horizon: int) -> Table:
    rows = list(shown.values())[: max(_MOST_YEARS // horizon, 1)]
    years = [year for row in rows for year in row.timeline or ()]
    names = identity(result, (row for row in rows for _ in row.timeline or ()))
    # The rows may have reference periods of their own.
    over_period = Column("β over the reference period", [each.beta_period for each in years], ".2f")
    note = f"{survival_note(result)} {_DASH_NOTE} {left_out(result, len(rows))}".strip()
    return Table([*names, *_year_columns(result, years, None), over_period], note=note, name="Years of each row")


def _proof_loads(result: TaskResult, shown: Shown) -> Iterator[Block]:
    entry = result.model.sections.proof_load
    rows = [row for row in shown.values() if row.proof_load and row.proof_load.load is not None]
    if entry and rows:
        tests = [row.proof_load for row in rows]
        columns = [
            *identity(result, rows),
            column(entry.parameter, tests, lambda test: test.load, ".4g"),
            column("lowest β after it" if result.model.horizon else "β after it", tests, lambda test: test.beta, ".2f"),
            column("chance of failing in the test", tests, lambda test: test.failure_in_test, ".2g"),
        ]
        yield Table(columns, note=left_out(result, len(shown)), name="Proof load needed")


def _adjusted(result: TaskResult, shown: Shown) -> Iterator[Block]:
    if not (names := result.model.sections.adjusted_factors):
        return
    for method, title in _METHODS.items():
        adjusted: list[AdjustedFactors] = [
            row.adjusted_factors[method] for row in shown.values() if row.adjusted_factors
        ]
        columns = [
            *identity(result, shown.values()),
            *(Column(name, [each.factors[name] for each in adjusted], ".3f") for name in names),
            Column("unity check", [each.unity_check for each in adjusted], ".3f"),
        ]
        yield Table(filled(columns), f"By the {title}", left_out(result, len(shown)), title.capitalize())
    yield Text(f"The formulas are those of {SOURCE}. They know the test results, but no other evidence.", "note")
    if result.model.horizon:
        text = "The unity check is the highest over the required years, and knows only the deterioration in the rules."
        yield Text(text, "note")
