"""What the evidence changed, the years ahead, and what to do."""

from collections.abc import Iterator

import numpy as np

from calib.arrays import IntArray
from calib.factors.adjusted import SOURCE
from calib.present.design_points import detailed_rows
from calib.present.records import Data, at, column, filled
from calib.present.rows import beta_format, describe, identity, left_out
from calib.results.outcome import Outcome
from reports import Block, Column, Section, Table, Text

_MOST_YEARS = 5000
"""Lines in the table of all rows and years."""
_STAGES = {"prior": "before", "data": "test results", "posterior": "after"}
_METHODS = {"design_value_method": "design value method", "adjusted_factor_method": "adjusted partial factor method"}


def conclusion(outcome: Outcome) -> Iterator[Text]:
    if (row := outcome.summary["governing_row"]) is None:
        return
    record = outcome.rows.record(row)
    if outcome.model.evidence and record["prior"]["beta"] not in (None, record["beta"]):
        yield Text(f"Without the evidence, β = {record['prior']['beta']:{beta_format(outcome)}}.")
    lives = outcome.rows.numbers("remaining_life")
    if np.isfinite(lives).any():
        shortest = outcome.rows.record(place := int(np.nanargmin(lives)))
        where = f" ({describe(outcome, place)})" if outcome.rows.size > 1 else ""
        yield Text(
            f"Remaining life: {'at least ' * shortest['beyond_horizon']}{shortest['remaining_life']} years{where}."
        )
    if (load := at(record, "proof_load/load")) is not None and outcome.model.sections.proof_load:
        yield Text(
            f"Carrying a proof load of {outcome.model.sections.proof_load.parameter} = {load:.4g} would reach the "
            "target. "
            f"The chance of failing in that test is {record['proof_load']['failure_in_test']:.2g}."
        )


def sections(outcome: Outcome, shown: IntArray, *, every_year: bool = False) -> Iterator[Section]:
    records = {
        describe(outcome, row) * (outcome.rows.size > 1): outcome.rows.record(row)
        for row in detailed_rows(outcome, shown)
    }
    yield Section(
        "Variables before and after",
        [_updated(record["updated"], title) for title, record in records.items() if record["updated"]],
    )
    yield Section(
        "Year by year",
        [_timeline(outcome, record, title, every_year) for title, record in records.items() if record.get("timeline")],
    )
    if every_year and outcome.model.horizon and len(records) < shown.size:
        yield Section("Year by year, for each row", [_timelines(outcome, shown)])
    yield Section("Proof load that reaches the target", list(_proof_loads(outcome, shown)))
    yield Section("Adjusted partial factors", list(_adjusted(outcome, shown)))


def _updated(variables: Data, title: str) -> Table:
    lines = [
        {"name": name, "stage": label, **stages[stage]}
        for name, stages in variables.items()
        for stage, label in _STAGES.items()
        if stages[stage]
    ]
    headers = {
        "name": "variable",
        "stage": "",
        "n": "n",
        "mean": "mean",
        "std": "deviation",
        "q05": "5 %",
        "median": "median",
        "q95": "95 %",
    }
    lacking = any(line["stage"] == "after" and line["mean"] is None for line in lines)
    note = "With an unknown scatter a variable may have no mean or deviation, so read its fractiles." * lacking
    return Table(filled(column(lines, header, key, ".4g") for key, header in headers.items()), title, note)


def _timeline(outcome: Outcome, record: Data, title: str, every_year: bool) -> Table:
    years, life = record["timeline"], record.get("remaining_life") or 0
    step = 1 if every_year else next((step for step in (1, 2, 5, 10, 25, 50) if len(years) <= 15 * step), 100)
    lines = [line for line in years if line["year"] % step == 0 or line["year"] in (1, life, life + 1, len(years))]
    period = at(record, "target/period")
    columns = [
        column(lines, "year", "year", "d"),
        column(lines, "annual β", "beta_annual", ".2f"),
        *([column(lines, "without evidence", "beta_annual_prior", ".2f")] if outcome.model.evidence else ()),
        *([column(lines, f"β over {period:g} years", "beta_period", ".2f")] if period and period > 1 else ()),
        column(lines, "cumulative β", "beta_cumulative", ".2f"),
    ]
    return Table(
        columns,
        title,
        "The annual β is given survival so far. A dash stands for a failure that is too rare to measure, or certain.",
    )


def _timelines(outcome: Outcome, shown: IntArray) -> Table:
    listed = shown[: max(_MOST_YEARS // (outcome.model.horizon or 1), 1)]
    timelines = [years or [] for years in outcome.rows.values(("timeline",), listed)]
    table = _timeline(outcome, {"timeline": [line for years in timelines for line in years]}, "", True)
    names = identity(outcome, np.repeat(listed, [len(years) for years in timelines]))
    # The rows may have reference periods of their own.
    period = column(
        [line for years in timelines for line in years], "β over the reference period", "beta_period", ".2f"
    )
    note = f"{table.note} {left_out(outcome, listed)}".strip()
    return Table([*names, *table.columns, period], note=note, name="Years of each row")


def _proof_loads(outcome: Outcome, shown: IntArray) -> Iterator[Block]:
    rows, entry, listed = outcome.rows, outcome.model.sections.proof_load, shown
    if entry and (shown := shown[np.isfinite(rows.numbers("proof_load", "load")[shown])]).size:
        headers = (
            (entry.parameter, "load", ".4g"),
            ("β after it", "beta", ".2f"),
            ("chance of failing in the test", "failure_in_test", ".2g"),
        )
        yield Table(
            [
                *identity(outcome, shown),
                *(Column(header, rows.values(("proof_load", key), shown), spec) for header, key, spec in headers),
            ],
            note=left_out(outcome, listed),
            name="Proof load needed",
        )


def _adjusted(outcome: Outcome, shown: IntArray) -> Iterator[Block]:
    rows, names = outcome.rows, outcome.model.sections.adjusted_factors
    for method, title in _METHODS.items() if names else ():
        factors = (
            Column(name, rows.values(("adjusted_factors", method, "factors", name), shown), ".3f") for name in names
        )
        check = Column("unity check", rows.values(("adjusted_factors", method, "unity_check"), shown), ".3f")
        yield Table(
            filled([*identity(outcome, shown), *factors, check]),
            f"By the {title}",
            left_out(outcome, shown),
            title.capitalize(),
        )
    if names:
        yield Text(f"The formulas are those of {SOURCE}. They know the test results, but no other evidence.", "note")
