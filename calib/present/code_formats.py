"""The factor set, the hand formulas and the design equation of `design`."""

from collections.abc import Iterator, Mapping

from calib.factors.hand_formulas import FORMULAS, MOST_LOGNORMAL_COV, VALID_RATIOS
from calib.formulas.parse import parse
from calib.present.design_points import factor_header, role
from calib.present.records import filled
from calib.present.selection import Shown, describe, detailed_rows, identity, row_title
from calib.results.row import HandDesign, Row
from calib.results.task_result import TaskResult
from calib.study.model import Model
from reports import Block, Column, Equation, Section, Table, Text

_BY_TURKSTRA = "Each β is that of one load case by Turkstra's rule, and the load processes may give a lower one."


def sections(result: TaskResult, shown: Shown, *, full: bool = False) -> Iterator[Section]:
    detailed = detailed_rows(result, shown)
    yield Section("One factor set for all load cases", list(_factor_set(result, shown)))
    equations = [block for number, row in detailed.items() for block in _equation(result, number, row, full)]
    yield Section("Design equation", equations)
    tables = [
        _hand(result.model, row, row.hand, row_title(result, number))
        for number, row in detailed.items()
        if row.hand and row.design_parameter is not None
    ]
    yield Section("Hand formulas, and the β that each achieves", tables)


def _factor_set(result: TaskResult, shown: Shown) -> Iterator[Block]:
    rows = [row for row in shown.values() if row.factor_set and row.factor_set.beta is not None]
    if not rows:
        return
    sets = [row.factor_set for row in rows if row.factor_set]
    columns = identity(result, rows)
    for name in sets[0].factors:
        header = factor_header(result.model, name, rows)
        columns.append(Column(header, [each.factors[name] for each in sets], ".3f"))
    columns += [Column(f"ψ₀ {name}", [each.psi_0[name] for each in sets], ".3f") for name in sets[0].psi_0]
    columns.append(Column(str(result.model.parameter), [each.design_parameter for each in sets]))
    columns.append(Column("β", [each.beta for each in sets], ".4f"))
    note = (
        "Each factor is the harshest over the load cases in which its variable acts the same way, and the most "
        "demanding case sets the size."
    )
    yield Table(columns, note=f"{note} {_BY_TURKSTRA}", name="One factor set")


def _equation(result: TaskResult, number: int, row: Row, full: bool) -> Iterator[Block]:
    of_set = row.factor_set.equation if row.factor_set else None
    if equation := of_set or row.equation:
        if full:
            yield Equation(describe(result, number), equation, parse(equation).steps)
        else:
            title = row_title(result, number)
            yield Text(f"{title}: {equation}" if title else equation)
    if row.phi is not None:
        given = row.phi_for_load_factors
        other = "" if given is None else f", and {given:.3f} with the given load factors"
        place = f"In g it stands as {row.phi_substitution}.".replace("phi * ", "φ × ").replace(" / phi", " / φ")
        yield Text(f"One φ on the nominal capacity: {row.phi:.3f} with the exact load factors{other}. {place}", "note")


def _hand(model: Model, row: Row, hand: Mapping[str, HandDesign], title: str) -> Table:
    variables = {name: each for name, each in row.variables.items() if each.alpha}
    exact = HandDesign(
        design_parameter=row.design_parameter,
        beta=row.beta,
        factors={name: each.factor for name, each in variables.items()},
        psi_0={name: each.psi_0 for name, each in variables.items()},
    )
    designs = {"exact": exact} | {FORMULAS[key]: each for key, each in hand.items()}
    columns = [Column("formula", list(designs))]
    for name, variable in variables.items():
        factors = [design.factors.get(name) for design in designs.values()]
        columns.append(Column(factor_header(model, name, [row]), factors, ".3f"))
        if role(model, name, variable) == "resistance":
            columns.append(Column(f"γ_m {name}", [1 / factor if factor else None for factor in factors], ".3f"))
        psis = [design.psi_0.get(name) if design.psi_0 else None for design in designs.values()]
        columns.append(Column(f"ψ₀ {name}", psis, ".3f"))
    columns.append(Column(str(model.parameter), [design.design_parameter for design in designs.values()]))
    columns.append(Column("β", [design.beta for design in designs.values()], ".3f"))
    notes = [*_combination_notes(row), *_hand_notes(hand)]
    return Table(filled(columns), title, " ".join(notes), "Hand formulas")


def _combination_notes(row: Row) -> Iterator[str]:
    if row.leading:
        yield _BY_TURKSTRA
    if row.combined and row.combined.beta is not None and row.governing:
        yield f"With the exact factors they give {row.combined.beta:.2f}."


def _hand_notes(hand: Mapping[str, HandDesign]) -> Iterator[str]:
    valid, annex_c = f"{VALID_RATIOS[0]} to {VALID_RATIOS[1]}", hand["annex_c"]
    if annex_c.in_range:
        yield (
            f"σ_E/σ_R = {annex_c.sigma_ratio:.2f} lies within {valid}, so EN 1990:2002, C7 fixes α at 0.8 for the "
            "resistance, −0.7 for the leading load and −0.28 for an accompanying one. A lesser resistance takes 0.32, "
            "which is not in EN 1990."
        )
    else:
        yield (
            f"σ_E/σ_R lies outside {valid}, so EN 1990:2002, C7 fixes |α| at 1 for the larger side and 0.4 for the "
            "other. Lesser variables take 0.4 of that, which is not in EN 1990."
        )
    if not hand["table_c3"].in_range:
        yield f"Table C3 covers only normal and Gumbel variables, and lognormal ones with V < {MOST_LOGNORMAL_COV}."
    if "psi_general" in hand:
        yield (
            "The corrected general ψ₀ leaves out the power N₁ that Table C4 prints in the denominator, and so agrees "
            "with the form for a large N₁."
        )
    if any(design.design_parameter is None for design in hand.values()):
        yield "A formula has no size if it lacks a design value, takes a resistance below 0, or leaves g with no zero."
