"""Beside the exact factors of `design`: one set for all load cases, the hand formulas, and the forms of codes.

The fields of the results here are named as the keys of the JSON.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.factors import hand_formulas
from calib.factors.derivatives import g_derivative
from calib.factors.design_values import achieved_beta, envelope, size_from_values
from calib.factors.partial_factors import at_design_point, partial_factor
from calib.formulas.capacity_demand import capacity_and_demand
from calib.formulas.printing import design_equation
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

ByVariable = Mapping[str, FloatArray]


@dataclass(frozen=True, eq=False)
class ExactDesign:
    """One load case, designed to its target. The mappings hold its random variables."""

    case: LoadCase
    batch: Batch
    problem: Problem
    points: DesignPoints
    nominals: ByVariable
    design_values: ByVariable
    alphas: ByVariable
    factors: ByVariable

    @classmethod
    def of(cls, case: LoadCase, batch: Batch, points: DesignPoints) -> "ExactDesign":
        problem = case.problem(batch)
        variables = at_design_point(case, batch, problem, points)
        names, size = case.random_variables, batch.size
        return cls(
            case,
            batch,
            problem,
            points,
            nominals={name: broadcast(variables[name].nominal, size) for name in names},
            design_values={name: broadcast(variables[name].design_value, size) for name in names},
            alphas={name: broadcast(variables[name].alpha, size) for name in names},
            factors={name: broadcast(variables[name].factor, size) for name in names},
        )

    def beta_at(self, size: FloatArray, settings: Settings) -> FloatArray:
        return achieved_beta(self.case, self.batch, size, self.points.u, settings)


@dataclass(frozen=True, eq=False)
class FactorSet:
    """The same factors for all load cases of a limit state, and the β that they give this one."""

    equation: NDArray[Any] | None
    design_parameter: FloatArray
    beta: FloatArray
    factors: ByVariable
    psi_0: ByVariable


@dataclass(frozen=True, eq=False)
class HandDesign:
    """The design that one hand formula gives."""

    design_parameter: FloatArray
    beta: FloatArray
    factors: ByVariable
    psi_0: ByVariable
    sigma_ratio: FloatArray | None = None
    in_range: BoolArray | None = None


@dataclass(frozen=True, eq=False)
class CodeFormats:
    factor_set: FactorSet | None
    phi: FloatArray | None
    phi_for_load_factors: FloatArray | None
    hand: Mapping[str, HandDesign] | None
    equation: NDArray[Any] | None


@np.errstate(all="ignore")
def code_formats(designs: Sequence[ExactDesign], settings: Settings, by_hand: bool) -> list[CodeFormats]:
    """For each load case of one limit state."""
    factor_sets = _factor_sets(designs, settings, by_hand) if len(designs) > 1 else [None]
    formats = []
    for design, factor_set in zip(designs, factor_sets, strict=True):
        others = [other for other in designs if other is not design]
        phi, phi_for_load_factors = _resistance_factors(design, others)
        hand = equation = None
        if by_hand and design.case.call_log is None:
            hand = _hand_designs(design, others, settings)
            equation = _equations(design, {name: [factor] for name, factor in design.factors.items()})
        formats.append(CodeFormats(factor_set, phi, phi_for_load_factors, hand, equation))
    return formats


def _factor_sets(designs: Sequence[ExactDesign], settings: Settings, by_hand: bool) -> Sequence[FactorSet | None]:
    gammas, psis = envelope(
        [design.case for design in designs],
        [design.factors for design in designs],
        [design.alphas for design in designs],
        {name: np.sign(nominal) for name, nominal in designs[0].nominals.items()},
    )

    def factors_in(case: LoadCase) -> dict[str, list[FloatArray]]:
        accompanying = psis.keys() - {case.leading}
        return {name: [psis[name], gamma] if name in accompanying else [gamma] for name, gamma in gammas.items()}

    sizes = [_size_from_factors(design, factors_in(design.case)) for design in designs]
    larger_is_safer = np.all([_g_rises_with_size(design) for design in designs], axis=0)
    size = np.where(larger_is_safer, np.max(sizes, axis=0), np.min(sizes, axis=0))
    return [
        FactorSet(
            equation=_equations(design, factors_in(design.case)) if by_hand else None,
            design_parameter=size,
            beta=design.beta_at(size, settings),
            factors=gammas,
            psi_0=psis,
        )
        for design in designs
    ]


def _size_from_factors(design: ExactDesign, factors: Mapping[str, Sequence[FloatArray]]) -> FloatArray:
    values = {}
    for name, parts in factors.items():
        factored = np.prod(parts, axis=0) * design.nominals[name]
        # A variable whose nominal value is 0 has no factor, and keeps its design value.
        values[name] = np.where(np.isnan(factored), design.design_values[name], factored)
    return size_from_values(design.case, design.batch, values)


def _g_rises_with_size(design: ExactDesign) -> BoolArray:
    parameter = design.batch.model.design.parameter
    return g_derivative(design.case, design.batch, design.problem, parameter, design.points.u) > 0


def _hand_designs(design: ExactDesign, others: Sequence[ExactDesign], settings: Settings) -> dict[str, HandDesign]:
    case, batch = design.case, design.batch
    target = broadcast(case.limit_state.target.beta, batch.size)
    fixed_alphas, sigma_ratio = hand_formulas.fixed_alphas(design.problem, case.leading)
    design_values = dict(hand_formulas.hand_values(design.problem, design.alphas, fixed_alphas, target))

    psis: dict[str, dict[str, FloatArray]] = {}
    for other in others:
        load = str(other.case.leading)
        if load not in design.design_values:
            continue
        pulses = other.case.period_of_maximum(batch, load) / case.period_of_maximum(batch, load)
        for formula, psi in hand_formulas.combination_factors(other.case.marginal(batch, load), pulses, target).items():
            values = design_values.setdefault(formula, dict(design.design_values))
            values[load] = psi * other.factors[load] * design.nominals[load]
            psis.setdefault(formula, {})[load] = psi

    designs = {}
    for formula, values in design_values.items():
        size = size_from_values(case, batch, values)
        factors = {name: partial_factor(value, design.nominals[name]) for name, value in values.items()}
        designs[formula] = HandDesign(size, design.beta_at(size, settings), factors, psis.get(formula, {}))
    least, most = hand_formulas.VALID_RATIOS
    in_range = (sigma_ratio > least) & (sigma_ratio < most)
    designs["annex_c"] = replace(designs["annex_c"], sigma_ratio=sigma_ratio, in_range=in_range)
    return designs


def _resistance_factors(
    design: ExactDesign, others: Sequence[ExactDesign]
) -> tuple[FloatArray | None, FloatArray | None]:
    """φ on the nominal capacity, where g is a capacity minus a demand: with the exact loads, and with given factors."""
    model, node = design.batch.model, design.case.limit_state.node
    if node is None:
        return None, None
    sides = capacity_and_demand(model.graph, node)
    if model.graph.zero in sides:
        return None, None
    program = model.compiler.program(*sides)
    nominal = design.batch.values(program.inputs)
    capacity = floats(program(nominal)[0])
    phi = program({**nominal, **design.design_values})[0] / capacity
    if not model.load_factors:
        return phi, None
    factors = dict(zip(model.load_factors, design.batch.evaluate(*model.load_factors.values()), strict=True))
    for other in others:
        load = str(other.case.leading)
        if load in factors and load in design.factors:
            factors[load] = factors[load] * design.factors[load] / other.factors[load]
    loads = {name: factor * nominal[name] for name, factor in factors.items() if name in nominal}
    return phi, program({**nominal, **loads})[1] / capacity


def _equations(design: ExactDesign, factors: Mapping[str, Sequence[FloatArray]]) -> NDArray[Any]:
    """The design equation of each situation as a text, with each variable times its ``factors``."""
    sections = design.batch.model.sections
    entry = sections.limit_states[design.case.limit_state.name]
    equations = np.full(design.batch.size, None)
    if entry is None or entry.g is None:
        return equations
    formulas = {name: formula for name, formula in sections.formulas.items() if formula}
    stacked = {name: floats(np.broadcast_arrays(*parts)) for name, parts in factors.items()}
    for situation in np.flatnonzero(design.points.converged).tolist():
        numbers = {name: parts[:, situation] for name, parts in stacked.items()}
        if all(np.isfinite(parts).all() for parts in numbers.values()):
            texts = {name: " * ".join(f"{part:.3f}" for part in parts) for name, parts in numbers.items()}
            equations[situation] = design_equation(entry.g, formulas, texts)
    return equations
