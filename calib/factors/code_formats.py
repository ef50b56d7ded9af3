"""Beside the exact factors of `design`: one set for all load cases, the hand formulas, and the forms of codes.

The fields of the results here are named as the keys of the JSON.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.factors import hand_formulas
from calib.factors.derivatives import g_derivative
from calib.factors.design_values import envelope, size_from_values
from calib.factors.equations import design_equations, size_from_factors
from calib.factors.exact_design import ByVariable, ExactDesign
from calib.factors.partial_factors import partial_factor
from calib.findings import Code
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.row_warnings import RowWarning, warn_where
from calib.study.load_cases import LoadCase

_SHORTFALL, _SAMPLED_SHORTFALL = 0.01, 0.1
"""How far under the target a factor set's β may lie without a warning; a sampled one is only rough."""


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
    phi: FloatArray
    phi_for_load_factors: FloatArray | None
    phi_substitution: NDArray[Any]
    hand: Mapping[str, HandDesign] | None
    equation: NDArray[Any] | None


@np.errstate(all="ignore")
def code_formats(
    designs: Sequence[ExactDesign], settings: Settings, by_hand: bool
) -> list[tuple[CodeFormats, list[RowWarning]]]:
    """For each load case of one limit state."""
    factor_sets = _factor_sets(designs, settings, by_hand) if len(designs) > 1 else [None]
    results = []
    for design, factor_set in zip(designs, factor_sets, strict=True):
        others = [other for other in designs if other is not design]
        with _unlogged_errors(design.case):
            phi, phi_for_load_factors = _resistance_factors(design, others)
        hand = equation = None
        if by_hand and design.case.call_log is None:
            hand = _hand_designs(design, others, settings)
            equation = design_equations(design, {name: [factor] for name, factor in design.factors.items()})
        substitution = np.where(np.isnan(phi), np.array(None), design.resistance_factor.substitutions())
        formats = CodeFormats(factor_set, phi, phi_for_load_factors, substitution, hand, equation)
        results.append((formats, [*_load_factor_warnings(design, formats), *_shortfall(design, factor_set, settings)]))
    return results


@contextmanager
def _unlogged_errors(case: LoadCase) -> Iterator[None]:
    """What a Python model raises at a trial φ says nothing about its β."""
    errors = {} if case.call_log is None else case.call_log.errors
    before = dict(errors)
    yield
    errors.clear()
    errors.update(before)


def _factor_sets(designs: Sequence[ExactDesign], settings: Settings, by_hand: bool) -> Sequence[FactorSet | None]:
    envelopes = envelope(
        [design.case for design in designs],
        [design.factors for design in designs],
        [{name: design.alphas[name] * np.sign(design.nominals[name]) for name in design.alphas} for design in designs],
    )
    factors = []
    for design, (gammas, psis) in zip(designs, envelopes, strict=True):
        accompanying = psis.keys() - {design.case.leading}
        factors.append(
            {name: [psis[name], gamma] if name in accompanying else [gamma] for name, gamma in gammas.items()}
        )
    sizes = list(map(size_from_factors, designs, factors))
    larger_is_safer = np.all([_g_rises_with_size(design) for design in designs], axis=0)
    size = np.where(larger_is_safer, np.max(sizes, axis=0), np.min(sizes, axis=0))
    return [
        FactorSet(
            equation=design_equations(design, in_equation) if by_hand else None,
            design_parameter=size,
            beta=design.beta_at(size, settings),
            factors=gammas,
            psi_0=psis,
        )
        for design, in_equation, (gammas, psis) in zip(designs, factors, envelopes, strict=True)
    ]


def _shortfall(design: ExactDesign, factor_set: FactorSet | None, settings: Settings) -> list[RowWarning]:
    if factor_set is None:
        return []
    allowed = _SAMPLED_SHORTFALL if find_method(settings.method).is_sampled else _SHORTFALL
    return warn_where(
        factor_set.beta < design.case.limit_state.target.beta - allowed,
        Code.FACTORS_MISS_TARGET,
        "The one factor set gives this load case β = {:.2f}, below its target. Use the factors of each load case.",
        factor_set.beta,
    )


def _g_rises_with_size(design: ExactDesign) -> BoolArray:
    parameter = design.batch.model.design.parameter
    return g_derivative(design.case, design.batch, design.problem, parameter, design.points.u) > 0


def _hand_designs(design: ExactDesign, others: Sequence[ExactDesign], settings: Settings) -> dict[str, HandDesign]:
    case, batch = design.case, design.batch
    target = broadcast(case.limit_state.target.beta, batch.size)
    fixed = hand_formulas.fixed_alphas(design)
    design_values = dict(hand_formulas.hand_values(design, fixed, target))

    psis: dict[str, dict[str, FloatArray]] = {}
    for other in others:
        load = str(other.case.leading)
        if load not in design.design_values:
            continue
        pulses = other.case.period_of_maximum(batch, load) / case.period_of_maximum(batch, load)
        favourable = design.is_favourable(load) | other.is_favourable(load)  # Table C4 is not for such a load.
        for formula, psi in hand_formulas.combination_factors(other.case.marginal(batch, load), pulses, target).items():
            values = design_values.setdefault(formula, dict(design.design_values))
            values[load] = np.where(favourable, values[load], psi * other.factors[load] * design.nominals[load])
            psis.setdefault(formula, {})[load] = np.where(favourable, np.nan, psi)

    designs = {}
    for formula, values in design_values.items():
        size = np.where(_are_possible(design, values), size_from_values(case, batch, values), np.nan)
        factors = {name: partial_factor(value, design.nominals[name]) for name, value in values.items()}
        designs[formula] = HandDesign(size, design.beta_at(size, settings), factors, psis.get(formula, {}))
    designs["annex_c"] = replace(designs["annex_c"], sigma_ratio=fixed.sigma_ratio, in_range=fixed.in_range)
    designs["table_c3"] = replace(designs["table_c3"], in_range=hand_formulas.within_table_c3(design))
    return designs


def _are_possible(design: ExactDesign, values: ByVariable) -> BoolArray:
    """A resistance that a formula takes past zero gives no design, even if a second one makes the product positive."""
    possible = np.ones(design.batch.size, dtype=bool)
    for name, value in values.items():
        changes_sign = (value * design.design_values[name] < 0) & (value * design.nominals[name] < 0)
        possible &= design.loads[name] | ~changes_sign
    return possible


def _resistance_factors(design: ExactDesign, others: Sequence[ExactDesign]) -> tuple[FloatArray, FloatArray | None]:
    """φ on the nominal capacity: with the loads at their design values, and with the given factors."""
    nominals, point = design.all_nominals, design.surface.point
    exact_loads = {name: np.where(design.loads[name], point[name], nominal) for name, nominal in nominals.items()}
    phi = design.resistance_factor.at(exact_loads)
    if not design.batch.model.load_factors:
        return phi, None
    factors = _given_factors(design)
    for other in others:
        load = str(other.case.leading)
        if load in factors and load in design.factors:
            psi = design.factors[load] / other.factors[load]
            factors[load] = factors[load] * np.where(nominals[load] == 0, 1.0, psi)
    factored = {name: factors.get(name, floats(1)) * nominal for name, nominal in nominals.items()}
    return phi, design.resistance_factor.at(factored)


def _given_factors(design: ExactDesign) -> dict[str, FloatArray]:
    nodes = {name: node for name, node in design.batch.model.load_factors.items() if name in design.all_nominals}
    return dict(zip(nodes, design.batch.evaluate(*nodes.values()), strict=True))


def _load_factor_warnings(design: ExactDesign, formats: CodeFormats) -> Iterator[RowWarning]:
    if formats.phi_for_load_factors is None:
        return
    is_missing, has_phi = np.isnan(formats.phi_for_load_factors), np.isfinite(formats.phi)
    designed = design.points.converged & np.isfinite(design.batch.inputs[design.batch.model.design.parameter])
    calls_spent = design.problem.calls_left() <= 0
    reasons = {
        "the function's calls ran out. Raise `max_calls`": calls_spent,
        "neither the capacity nor the demand is proportional to any of its variables. Use the factor of each "
        "variable, or state each `role`": ~calls_spent & ~has_phi,
        "no positive φ makes g zero under the factored loads. Check `load_factors`": ~calls_spent & has_phi,
    }
    for reason, applies in reasons.items():
        text = f"There is no φ for the given load factors: {reason}."
        yield from warn_where(designed & is_missing & applies, Code.NO_PHI, text, place="design.load_factors")
    for name, factor in _given_factors(design).items():
        exact = partial_factor(design.surface.point[name], design.all_nominals[name])
        yield from warn_where(
            ~is_missing & design.is_favourable(name) & (factor > np.maximum(exact, 1)),
            Code.FAVOURABLE_LOAD_FACTOR,
            f"{name} acts favourably here, but its load factor is {{:g}}, so φ holds only for a rule that counts on "
            "that much of it. Give the factor for a favourable load.",
            factor,
            place=f"design.load_factors.{name}",
        )
