"""The factor set, the hand formulas and the design equation of `design`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from calib.arrays import IntArray
from calib.factors.hand_formulas import FORMULAS, VALID_RATIOS
from calib.formulas.parse import parse
from calib.present.design_points import detailed_rows, role
from calib.present.records import at, filled
from calib.present.rows import describe, identity
from calib.results.outcome import Outcome
from reports import Block, Column, Equation, Section, Table, Text


def sections(outcome: Outcome, shown: IntArray, *, full: bool = False) -> Iterator[Section]:
    records = {row: outcome.rows.record(row) for row in detailed_rows(outcome, shown)}
    yield Section("One factor set for all load cases", list(_factor_set(outcome, shown)))
    yield Section(
        "Design equation", [block for row, record in records.items() for block in _equation(outcome, row, record, full)]
    )
    tables = [
        _hand(outcome, row, record) for row, record in records.items() if at(record, "hand/linear/beta") is not None
    ]
    yield Section("Hand formulas, and the β that each achieves", tables)


def _symbol(outcome: Outcome, name: str, alpha: float | None) -> str:
    return f"{'φ' if role(outcome, name, alpha) == 'resistance' else 'γ'} {name}"


def _factor_set(outcome: Outcome, shown: IntArray) -> Iterator[Block]:
    rows = outcome.rows
    if not (shown := shown[np.isfinite(rows.numbers("factor_set", "beta")[shown])]).size:
        return
    columns = identity(outcome, shown)
    for key in (key for key in rows.columns if key[0] == "factor_set" and len(key) == 3):
        alpha = float(np.nansum(rows.numbers("variables", key[2], "alpha")[shown]))
        header = _symbol(outcome, key[2], alpha) if key[1] == "factors" else f"ψ₀ {key[2]}"
        columns.append(Column(header, rows.values(key, shown), ".3f"))
    columns.append(Column(str(outcome.model.parameter), rows.values(("factor_set", "design_parameter"), shown)))
    columns.append(Column("β", rows.values(("factor_set", "beta"), shown), ".4f"))
    yield Table(
        columns,
        note="Each factor is the harshest over the load cases, and the most demanding case sets the size.",
        name="One factor set",
    )


def _equation(outcome: Outcome, row: int, record: dict[str, Any], full: bool) -> Iterator[Block]:
    where = f"{describe(outcome, row)}: " if outcome.rows.size > 1 else ""
    if equation := at(record, "factor_set/equation") or record.get("equation"):
        label = describe(outcome, row)
        yield Equation(label, equation, parse(equation).steps) if full else Text(where + equation)
    if record.get("phi") is not None:
        given = record.get("phi_for_load_factors")
        other = "" if given is None else f", and {given:.3f} with the given load factors"
        yield Text(f"One φ on the nominal capacity: {record['phi']:.3f} with the exact load factors{other}.", "note")


def _hand(outcome: Outcome, row: int, record: dict[str, Any]) -> Table:
    variables = {name: each for name, each in record["variables"].items() if each["alpha"]}
    exact = {
        **record,
        "factors": {name: each["factor"] for name, each in variables.items()},
        "psi_0": {name: each["psi_0"] for name, each in variables.items()},
    }
    lines = {
        "exact": exact,
        **{FORMULAS[key]: each for key, each in record["hand"].items() if each["beta"] is not None},
    }
    columns = [Column("formula", list(lines))]
    for name, each in variables.items():
        factors = [line["factors"].get(name) for line in lines.values()]
        columns.append(Column(_symbol(outcome, name, each["alpha"]), factors, ".3f"))
        if role(outcome, name, each["alpha"]) == "resistance":
            columns.append(Column(f"γ_m {name}", [1 / factor if factor else None for factor in factors], ".3f"))
        columns.append(Column(f"ψ₀ {name}", [line.get("psi_0", {}).get(name) for line in lines.values()], ".3f"))
    columns.append(Column(str(outcome.model.parameter), [line["design_parameter"] for line in lines.values()]))
    columns.append(Column("β", [line["beta"] for line in lines.values()], ".3f"))
    ratio = at(record, "hand/annex_c/sigma_ratio")
    valid = f"{VALID_RATIOS[0]} to {VALID_RATIOS[1]}"
    if at(record, "hand/annex_c/in_range"):
        note = (
            f"σ_E/σ_R = {ratio:.2f} lies within {valid}, so Annex C takes α = 0.8 and −0.7, and 0.4 of that for "
            "lesser variables."
        )
    else:
        note = f"σ_E/σ_R lies outside {valid}, so Annex C takes |α| = 1 for the larger side and 0.4 for the other."
    recalled = " The rule outside that range and the forms of Table C4 are recalled, not checked against the standard."
    return Table(
        filled(columns), describe(outcome, row) if outcome.rows.size > 1 else "", note + recalled, "Hand formulas"
    )
