"""Design points: values, α and factors; and on request sensitivities and the iteration table."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from calib.arrays import IntArray
from calib.present import live
from calib.present.rows import describe, identity, left_out
from calib.results.outcome import Outcome
from reports import Block, Column, Live, Section, Table

_FEW = 4
"""Up to this many rows each get their design point; of more, the governing one."""


def detailed_rows(outcome: Outcome, shown: IntArray) -> list[int]:
    governing = outcome.summary["governing_row"]
    return list(shown.tolist()) if outcome.rows.size <= _FEW else [] if governing is None else [governing]


def design_point_applies(outcome: Outcome) -> bool:
    """FORM knows nothing of events or of time, so with them its design point would mislead."""
    return not (outcome.task in ("assess", "design") and outcome.model.has_events)


def sections(outcome: Outcome, shown: IntArray, *, full: bool = False) -> Iterator[Section]:
    detailed = detailed_rows(outcome, shown)
    if not design_point_applies(outcome):
        return
    if outcome.task == "design" and outcome.rows.size > 1:
        yield Section("Factors from the design points", [_factors(outcome, shown)])
    if outcome.task == "calibrate" and not (full or outcome.settings.trace or outcome.settings.sensitivities):
        return
    yield Section("Design point", [block for row in detailed for block in _design_point(outcome, row)])
    if outcome.settings.sensitivities:
        yield Section("Sensitivities", [block for row in detailed for block in _sensitivities(outcome, row)])
    if outcome.settings.trace:
        traced = [
            _trace(outcome, row) for row in shown[: 30 if full else None].tolist() if _cell(outcome, row, "trace")
        ]
        yield Section("Rackwitz–Fiessler iteration", traced)


def role(outcome: Outcome, name: str, alpha: float | None) -> str | None:
    """As the study states it, or else by the sign of α."""
    return outcome.model.variables[name].text("role") or (None if not alpha else "resistance" if alpha > 0 else "load")


def _cell(outcome: Outcome, row: int, *key: str) -> Any:
    return outcome.rows.values(key, np.array([row]))[0]


def _names(outcome: Outcome, row: int) -> Sequence[str]:
    return outcome.solved[row % len(outcome.solved)].case.limit_state.variables


def _per_variable(outcome: Outcome, row: int, key: str) -> list[Any]:
    return [_cell(outcome, row, "variables", name, key) for name in _names(outcome, row)]


def _title(outcome: Outcome, row: int) -> str:
    return describe(outcome, row) if outcome.rows.size > 1 else ""


def _design_point(outcome: Outcome, row: int) -> Iterator[Block]:
    names, variables = _names(outcome, row), outcome.model.variables
    alphas, factors = _per_variable(outcome, row, "alpha"), _per_variable(outcome, row, "factor")
    if not any(alphas):
        return
    roles = [role(outcome, name, alpha) for name, alpha in zip(names, alphas, strict=True)]

    def of(wanted: str, power: int = 1) -> list[float | None]:
        return [
            factor**power if factor and each == wanted else None for factor, each in zip(factors, roles, strict=True)
        ]

    values = [Column(key.replace("_", " "), _per_variable(outcome, row, key)) for key in ("design_value", "nominal")]
    alpha = Column("α", alphas, "+.3f")
    columns = [
        Column("variable", names),
        Column("", [variables[name].text("label") or "" for name in names]),
        Column("unit", [variables[name].text("unit") or "" for name in names]),
        *values[::-1],
        alpha,
        Column("α²", [each**2 for each in alphas], ".1%", live=Live(live.SQUARE, [alpha])),
        Column("γ", of("load"), ".3f", live=Live(live.RATIO, values)),
        Column("φ", of("resistance"), ".3f", live=Live(live.RATIO, values)),
        Column("γ_M", of("resistance", -1), ".3f", live=Live(live.INVERSE_RATIO, values)),
        Column("ψ₀", _per_variable(outcome, row, "psi_0"), ".3f"),
    ]
    yield Table(
        [column for column in columns if any(cell not in (None, "") for cell in column.cells)],
        _title(outcome, row),
    )
    if others := _cell(outcome, row, "other_design_points"):
        values = [
            Column(name, [other["design_values"][name] for other in others]) for name in others[0]["design_values"]
        ]
        yield Table([Column("β", [other["beta"] for other in others], ".4f"), *values[:12]], "Other design points")


def _factors(outcome: Outcome, shown: IntArray) -> Table:
    columns = identity(outcome, shown)
    for name in outcome.model.variables:
        alpha = np.nan_to_num(outcome.rows.numbers("variables", name, "alpha")[shown])
        factors = outcome.rows.values(("variables", name, "factor"), shown)
        if alpha.any():
            symbol = "φ" if role(outcome, name, float(alpha.sum())) == "resistance" else "γ"
            columns.append(
                Column(f"{symbol} {name}", [f if a else None for f, a in zip(factors, alpha, strict=True)], ".3f")
            )
        if any(psi := outcome.rows.values(("variables", name, "psi_0"), shown)):
            columns.append(Column(f"ψ₀ {name}", psi, ".3f"))
    for header, key in (("overall φ", "phi"), ("φ, given loads", "phi_for_load_factors")):
        if any(cells := outcome.rows.values((key,), shown)):
            columns.append(Column(header, cells, ".3f"))
    return Table(
        columns,
        note=f"Each factor is the design value over the nominal value; γ_M is 1/φ. {left_out(outcome, shown)}".strip(),
        name="Design point factors",
    )


def _sensitivities(outcome: Outcome, row: int) -> Iterator[Block]:
    yield Table(
        [
            Column("variable", _names(outcome, row)),
            Column("α²", _per_variable(outcome, row, "alpha_squared"), ".1%"),
            Column("∂β/∂mean", _per_variable(outcome, row, "dbeta_dmean"), "+.4g"),
            Column("∂β/∂std", _per_variable(outcome, row, "dbeta_dstd"), "+.4g"),
        ],
        _title(outcome, row),
    )
    slopes = {key[1]: _cell(outcome, row, *key) for key in outcome.rows.columns if key[0] == "sensitivities"}
    if slopes := {name: slope for name, slope in slopes.items() if slope is not None}:
        yield Table([Column("constant", list(slopes)), Column("∂β/∂constant", list(slopes.values()), "+.4g")])


def _trace(outcome: Outcome, row: int) -> Table:
    lines = [
        (step if place == 0 else {}, name, values)
        for step in _cell(outcome, row, "trace")
        for place, (name, values) in enumerate(step["variables"].items())
    ]
    return Table(
        [
            Column("step", [step.get("iteration", "") for step, _, _ in lines], "d"),
            Column("variable", [name for _, name, _ in lines]),
            *(
                Column(header, [values[key] for _, _, values in lines], spec)
                for header, key, spec in (
                    ("x", "value", ".5g"),
                    ("μ′", "mean", ".5g"),
                    ("σ′", "std", ".5g"),
                    ("α", "alpha", "+.4f"),
                )
            ),
            Column("g(x)", [step.get("g", "") for step, _, _ in lines], ".4g"),
            Column("β", [step.get("beta", "") for step, _, _ in lines], ".4f"),
        ],
        _title(outcome, row),
        "μ′ and σ′ are those of the equivalent normal at x. For independent variables the next x is μ′ − α β σ′.",
    )
