"""The code's design rules, in which each variable stands for its nominal value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats
from calib.factors.derivatives import RELATIVE_STEP
from calib.findings import Code
from calib.roots import Roots, first_roots, newton, step_scale
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import Model

_TOLERANCE = 1e-9
"""Within this a rule is just met, and Newton's method has converged."""
_MAX_NEWTON_STEPS = 12
"""After these, a scan takes over."""
_PROBE_STEP = 1e-4
"""The relative step from a root into the range where the rules hold."""
_JUMP_TOLERANCE = 1e-7
"""A governing rule that is further than this, relatively, from being just met has a jump there."""


@dataclass(frozen=True, eq=False)
class CodeDesign:
    """The design parameter at which the governing rule is just met."""

    value: FloatArray
    """NaN where no value does that."""
    rising: BoolArray
    """Whether the rules hold above the value, as for a size; or below it, as for an allowed load."""

    def take(self, index: IntArray) -> "CodeDesign":
        return CodeDesign(self.value[index], self.rising[index])


def rule_symbols(model: Model) -> frozenset[str]:
    """Every input that the rules depend on, through nominal values too."""
    direct = model.graph.symbols(*(rule.margin for rule in model.rules))
    return direct.union(*(variable.symbols for name, variable in model.variables.items() if name in direct))


def with_design_parameter(batch: Batch, value: FloatArray) -> Batch:
    return batch.with_values({batch.model.design.parameter: value})


@np.errstate(all="ignore")
def unity_checks(batch: Batch) -> FloatArray:
    """Demand over capacity, as (rule, situation).

    A ratio counts only if it agrees with its rule. A rule without one has ∞ if it is not met, and −∞ if it is.
    """
    model = batch.model
    values = batch.evaluate(*(node for rule in model.rules for node in (rule.capacity, rule.demand, rule.margin)))
    capacity, demand, margin = (
        floats([broadcast(each, batch.size) for each in values[start::3]]) for start in range(3)
    )
    two_sided = np.array([model.graph.zero not in (rule.capacity, rule.demand) for rule in model.rules])[:, None]
    both_negative = (capacity < 0) & (demand < 0)
    ratio = np.select([capacity > 0, both_negative], [demand / capacity, capacity / demand], np.nan)
    agrees = np.where(margin < 0, ratio > 1 - _TOLERANCE, ratio < 1 + _TOLERANCE)
    just_met = ~two_sided & (np.abs(margin) < _TOLERANCE)
    return np.select(
        [np.isnan(margin), two_sided & agrees, just_met, margin < 0], [np.nan, ratio, 1.0, np.inf], -np.inf
    )


@np.errstate(all="ignore")
def action_in_rules(batch: Batch, factor: str, variable: str) -> tuple[FloatArray, FloatArray]:
    """Whether more of a factor helps (1) or harms (−1) the rules that have it, and the same for its variable there.

    Each is 0 where those rules do not say, or disagree.
    """
    model, nominal = batch.model, batch.variable(variable).nominal
    signs = np.zeros((len(model.rules), 2, batch.size))
    for rule, of_rule in zip(model.rules, signs, strict=True):
        _, by_factor, by_variable = batch.run(model.compiler.derivatives(rule.margin, (factor, variable)))
        of_rule[0] = np.sign(by_factor)
        of_rule[1] = np.where(by_factor == 0, 0.0, np.sign(by_variable * nominal))
    of_factor, of_variable = floats((signs > 0).any(axis=0)) - floats((signs < 0).any(axis=0))
    return of_factor, of_variable


def meet_rules(batch: Batch, cases: Sequence[LoadCase], guess: CodeDesign | None = None) -> CodeDesign:
    """Newton's method from a guess, or from anywhere if the rules are linear; else a scan of the whole range."""
    lower, upper = batch.model.design.bounds
    linear = _is_linear(batch.model)
    if guess is None and linear:
        guess = _linear_guess(batch)
    if guess is None:
        value, rising = np.full(batch.size, np.nan), np.ones(batch.size, dtype=bool)
    else:
        value, rising = _from_guess(batch, guess, linear=linear), guess.rising.copy()
    value[(value < lower) | (value > upper)] = np.nan
    unsolved = np.flatnonzero(np.isnan(value))
    if unsolved.size:
        value[unsolved], rising[unsolved] = _by_scan(batch.take(unsolved), cases)
    return CodeDesign(value, rising)


def unmet_rule_warnings(model: Model, design: CodeDesign) -> list[RowWarning]:
    return warn_where(
        np.isnan(design.value),
        Code.NO_CODE_DESIGN,
        f"No value of {model.parameter} just meets the rules: they hold everywhere in its range, or nowhere. "
        "Check the rules, and `min` and `max` under [design].",
    )


@np.errstate(all="ignore")
def design_slopes(batch: Batch, design: CodeDesign, names: tuple[str, ...]) -> FloatArray:
    """d(design parameter)/d(name) as (name, situation), from the rule that governs."""
    tangents = _margins(with_design_parameter(batch, design.value), (batch.model.design.parameter, *names))
    rule = _required_moves(tangents, design.rising).argmax(axis=0)
    governing = np.take_along_axis(tangents, rule[None, None], axis=0)[0]
    margin, by_parameter, by_name = governing[0], governing[1], governing[2:]
    # A value on a jump of a rule stays there.
    on_jump = np.abs(margin) > _JUMP_TOLERANCE * np.abs(by_parameter * step_scale(design.value))
    return np.where(on_jump | (by_parameter == 0), 0.0, -by_name / by_parameter)


@np.errstate(all="ignore")
def moves_by_rule(batch: Batch, design: CodeDesign, names: tuple[str, ...]) -> tuple[FloatArray, FloatArray]:
    """How much safer than this design each rule asks for, to first order, and how that changes with each name.

    As (rule, situation) and (rule, name, situation). −∞ for a rule that a safer design does not help.
    """
    tangents = _margins(with_design_parameter(batch, design.value), (batch.model.design.parameter, *names))
    return _required_moves(tangents, design.rising), -tangents[:, 2:] / np.abs(tangents[:, 1:2])


def _is_linear(model: Model) -> bool:
    """Whether every rule is affine in the design parameter, which no nominal value in them depends on."""
    parameter = model.design.parameter
    in_rules = model.graph.symbols(*(rule.margin for rule in model.rules))
    if any(parameter in variable.symbols for name, variable in model.variables.items() if name in in_rules):
        return False
    return all(model.graph.is_affine(rule.margin, parameter) for rule in model.rules)


def _linear_guess(batch: Batch) -> CodeDesign:
    """Any value will do, but only where all the rules that depend on the parameter pull the same way."""
    slopes = _margins(with_design_parameter(batch, floats(1)), (batch.model.design.parameter,))[:, 1]
    rising, falling = (slopes > 0).any(axis=0), (slopes < 0).any(axis=0)
    return CodeDesign(np.where(rising != falling, 0.0, np.nan), np.asarray(rising))


@np.errstate(all="ignore")
def _from_guess(batch: Batch, guess: CodeDesign, *, linear: bool) -> FloatArray:
    """By Newton's method on the most demanding rule; NaN where that fails, or leaves another rule unmet."""
    direction = np.where(guess.rising, 1, -1)
    tangents: FloatArray = np.empty(0)
    step: FloatArray = np.empty(0)

    def step_from(value: FloatArray) -> FloatArray:
        nonlocal tangents, step
        tangents = _margins(with_design_parameter(batch, value), (batch.model.design.parameter,))
        step = direction * _required_moves(tangents, guess.rising).max(axis=0)
        return floats(step)

    if linear:
        value = floats(guess.value + step_from(guess.value))
    else:
        value = newton(step_from, guess.value, tolerance=_TOLERANCE, max_steps=_MAX_NEWTON_STEPS)
    # The last tangents tell whether every rule holds, without another evaluation.
    margin, slope = tangents[:, 0], tangents[:, 1]
    round_off = _TOLERANCE * (np.abs(slope * value) + np.abs(margin))
    all_hold = (margin + slope * step >= -round_off).all(axis=0)
    return np.where(all_hold & np.isfinite(value), value, np.nan)


def _by_scan(batch: Batch, cases: Sequence[LoadCase]) -> Roots:
    design = batch.model.design
    affected = next((case for case in cases if design.parameter in case.limit_state.symbols), None)

    def least_margin(situations: IntArray, trial: FloatArray) -> FloatArray:
        margins = _margins(with_design_parameter(batch.take(situations), trial), ())[:, 0]
        return floats(margins.min(axis=0))

    def is_cheapest(situations: IntArray, root: FloatArray, rising: BoolArray) -> BoolArray:
        """Between two ends of the allowed range, a designer takes the less safe one."""
        if affected is None:
            return np.ones(situations.size, dtype=bool)
        chosen = batch.take(situations)
        inside = root + _PROBE_STEP * step_scale(root) * np.where(rising, 1, -1)
        g_at_end = affected.problem(with_design_parameter(chosen, root)).at_median()
        g_inside = affected.problem(with_design_parameter(chosen, inside)).at_median()
        return ~(g_inside < g_at_end)

    return first_roots(least_margin, batch.size, *design.bounds, is_cheapest)


@np.errstate(all="ignore")
def _margins(batch: Batch, names: tuple[str, ...]) -> FloatArray:
    """Capacity minus demand and its derivative for each name, as (rule, 1 + name, situation)."""
    model = batch.model
    # Variables whose nominal value depends on one of the names add a term by the chain rule.
    dependent = tuple(name for name, variable in model.variables.items() if not variable.symbols.isdisjoint(names))
    result = np.empty((len(model.rules), 1 + len(names) + len(dependent), batch.size))
    for rule, of_rule in zip(model.rules, result, strict=True):
        values = batch.run(model.compiler.derivatives(rule.margin, names + dependent))
        for entry, value in zip(of_rule, values, strict=True):
            entry[:] = value
    margins, by_nominal = result[:, : 1 + len(names)], result[:, 1 + len(names) :]
    for place, name in enumerate(names, 1):
        for variable, slope in _nominal_slopes(batch, name, dependent).items():
            margins[:, place] += by_nominal[:, dependent.index(variable)] * slope
    return margins


def _nominal_slopes(batch: Batch, name: str, variables: tuple[str, ...]) -> dict[str, FloatArray]:
    """d(nominal value)/d(name), for those of the variables that depend on the name."""
    dependent = [variable for variable in variables if name in batch.model.variables[variable].symbols]
    if not dependent:
        return {}
    step = RELATIVE_STEP * step_scale(batch.inputs[name])
    ahead, behind = (batch.with_values({name: batch.inputs[name] + change}) for change in (step, -step))
    return {
        variable: (ahead.variable(variable).nominal - behind.variable(variable).nominal) / (2 * step)
        for variable in dependent
    }


def _required_moves(tangents: FloatArray, rising: BoolArray) -> FloatArray:
    """How far each rule's tangent wants the parameter moved towards the side where the rules hold."""
    margin = tangents[:, 0]
    slope = tangents[:, 1] * np.where(rising, 1, -1)
    return np.where(slope > 0, -margin / slope, -np.inf)
