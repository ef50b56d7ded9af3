"""The document of `calib optimum`."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import targets
from calib.arrays import BoolArray, FloatArray
from calib.present import live
from calib.present.records import filled, sentence, years
from calib.results.cost_optimum import CostOptimum, OptimumRow, UpgradeDecision
from calib.study.portfolio import label
from reports import Block, Chart, Column, Document, Full, Guide, Live, Section, Series, Table, Text

_MOST_CURVES = 10
_COST_SHOWN = 2
"""A chart goes up to this multiple of the least cost. At a lower β, the risk dwarfs all else."""
_BETA_SHOWN = 1.5
"""A chart goes this far beyond the highest requirement."""


def document(content: CostOptimum) -> Document:
    rows, parameter = content.results, content.parameter
    warnings = [Text(sentence(text), "warning") for text in content.warnings]
    situations = [Section(_situation(row), list(_target(row, parameter))) for row in rows]
    heading = "Cost curves"
    if len(rows) > _MOST_CURVES:
        heading += f" of the first {_MOST_CURVES} situations"
    charts = [Full(partial(_cost_charts, row, parameter)) for row in rows[:_MOST_CURVES]]
    notes = [Text(sentence(note), "note") for note in content.notes]
    sections = [Section("", warnings), *situations, Section(heading, charts), Section("Basis", notes)]
    return Document(content.title, sections, frozenset([parameter]))


def _situation(row: OptimumRow) -> str:
    return ", ".join(f"{name} {label(value)}" for name, value in row.situation.items())


def _target(row: OptimumRow, parameter: str) -> Iterator[Block]:
    target = f"β = {row.beta:.2f} over {years(row.period)}, from the {row.governs}."
    if row.decision is None:
        yield Text(f"Target: {target}", "headline")
    else:
        yield from _decision(row.decision, parameter)
        lead = "Aim of the upgrade" if row.decision.action == "upgrade" else "Accepted"
        yield Text(f"{lead}: {target}")
    yield _requirements(row, parameter)
    for requirement in row.requirements:
        source = f"{requirement.basis}: {requirement.source}"
        yield Text(sentence("; ".join([source, *requirement.notes])), "note")


def _decision(decision: UpgradeDecision, parameter: str) -> Iterator[Text]:
    yield Text(f"{decision.action.capitalize()}: {sentence(decision.reason)}", "headline")
    as_built = f"As it stands, {parameter} = {decision.present_p:.5g} and β = {decision.present_beta:.2f}."
    if decision.threshold_beta is not None:
        as_built += f" On cost alone, an upgrade pays below β = {decision.threshold_beta:.2f}."
    yield Text(as_built)


def _requirements(row: OptimumRow, parameter: str) -> Table:
    requirements = row.requirements
    beta = Column("β", [_finite_beta(requirement) for requirement in requirements], ".3f")
    columns = [
        Column("basis", [requirement.basis for requirement in requirements]),
        beta,
        Column("P_f", [requirement.pf for requirement in requirements], ".2e", live=Live(live.PF, [beta])),
        Column(parameter, [_size(requirement) for requirement in requirements]),
        Column("governs", [requirement.basis == row.governs for requirement in requirements]),
    ]
    return Table(filled(columns), name="Requirements")


def _finite_beta(requirement: targets.Requirement) -> float | None:
    """None for a floor that asks nothing."""
    return requirement.beta if math.isfinite(requirement.beta) else None


def _size(requirement: targets.Requirement) -> float | None:
    return requirement.p if isinstance(requirement, targets.Optimum) else None


def _cost_charts(row: OptimumRow, parameter: str) -> Iterator[Chart]:
    """For each requirement that minimises a cost: that cost against β, and against the design parameter."""
    situation = _situation(row)
    where = f" ({situation})" if situation else ""
    binding = [requirement for requirement in row.requirements if math.isfinite(requirement.beta)]
    for optimum in row.requirements:
        if not isinstance(optimum, targets.Optimum):
            continue
        shown = _near_optimum(optimum, binding)
        if shown.sum() < 2:
            continue
        others = [requirement for requirement in binding if requirement is not optimum]
        guides = [Guide(f"{other.basis} {other.beta:.2f}", "x", other.beta) for other in others]
        by_beta = _cost_series(optimum, optimum.curve.beta, optimum.beta, shown)
        by_size = _cost_series(optimum, optimum.curve.p, optimum.p, shown)
        yield Chart("cost", f"Cost against β{where}", "β", "cost", by_beta, guides)
        yield Chart("cost_by_size", f"Cost against {parameter}{where}", parameter, "cost", by_size, [])


def _near_optimum(optimum: targets.Optimum, requirements: Sequence[targets.Requirement]) -> BoolArray:
    curve = optimum.curve
    highest_beta = max(requirement.beta for requirement in requirements) + _BETA_SHOWN
    return (curve.total <= _COST_SHOWN * optimum.cost) & np.isfinite(curve.beta) & (curve.beta <= highest_beta)


def _cost_series(optimum: targets.Optimum, x: FloatArray, x_of_optimum: float, shown: BoolArray) -> list[Series]:
    curve = optimum.curve
    return [
        Series("total", x[shown].tolist(), curve.total[shown].tolist(), "line", 0),
        Series("paid for certain", x[shown].tolist(), curve.building[shown].tolist(), "dashed", 1),
        Series("expected cost of failure", x[shown].tolist(), curve.risk[shown].tolist(), "dashed", 2),
        Series(optimum.basis, [x_of_optimum], [optimum.cost], "points", 0),
    ]
