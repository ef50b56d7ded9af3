"""The code's design rules, in which each variable stands for its nominal value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats
from calib.factors.derivatives import step_scale
from calib.findings import Code
from calib.roots import first_roots
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import Model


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
    """Demand over capacity, as (rule, column). A rule without such a ratio has ∞ if it is not met, and −∞ if it is."""
    model = batch.model
    sides = batch.evaluate(*(side for rule in model.rules for side in (rule.capacity, rule.demand)))
    capacity, demand = (floats([broadcast(side, batch.size) for side in sides[start::2]]) for start in (0, 1))
    two_sided = np.array([model.graph.zero not in (rule.capacity, rule.demand) for rule in model.rules])[:, None]
    return np.select(
        [
            two_sided & (capacity > 0),
            two_sided & (capacity < 0) & (demand < 0),
            ~two_sided & (np.abs(capacity - demand) < 1e-9),
            demand > capacity,
            demand <= capacity,
        ],
        [demand / capacity, capacity / demand, 1.0, np.inf, -np.inf],
        np.nan,
    )


def meet_rules(batch: Batch, cases: Sequence[LoadCase], guess: CodeDesign | None = None) -> CodeDesign:
    """Newton's method from a guess, or from anywhere if the rules are linear; else a scan of the whole range."""
    model, name = batch.model, batch.model.design.parameter
    lower, upper = model.design.bounds
    linear = is_linear(model)
    if guess is None and linear:
        slopes = margins(with_design_parameter(batch, floats(1)), (name,))[:, 1]
        rising, falling = (slopes > 0).any(axis=0), (slopes < 0).any(axis=0)
        guess = CodeDesign(np.where(rising != falling, 0.0, np.nan), np.asarray(rising))
    value = np.full(batch.size, np.nan) if guess is None else _newton(batch, guess, linear)
    value[(value < lower) | (value > upper)] = np.nan
    rising = np.ones(batch.size, dtype=bool) if guess is None else guess.rising.copy()
    if (open_ := np.flatnonzero(np.isnan(value))).size:

        def least_margin(columns: IntArray, trial: FloatArray) -> FloatArray:
            return floats(margins(with_design_parameter(batch.take(open_[columns]), trial), ())[:, 0].min(axis=0))

        def is_cheapest(columns: IntArray, root: FloatArray, rises: BoolArray) -> BoolArray:
            """Between two ends of the allowed range, a designer takes the less safe one."""
            part, step = batch.take(open_[columns]), 1e-4 * step_scale(root) * np.where(rises, 1, -1)
            for case in (case for case in cases if name in case.limit_state.symbols):
                outer, inner = (
                    case.problem(with_design_parameter(part, root + change)).at_median() for change in (0, step)
                )
                return ~(inner < outer)
            return np.ones(columns.size, dtype=bool)

        value[open_], rising[open_] = first_roots(least_margin, open_.size, lower, upper, is_cheapest)
    return CodeDesign(value, rising)


def is_linear(model: Model) -> bool:
    name = model.design.parameter
    used = model.graph.symbols(*(rule.margin for rule in model.rules))
    nominal = any(name in variable.symbols for each, variable in model.variables.items() if each in used)
    return not nominal and all(model.graph.is_affine(rule.margin, name) for rule in model.rules)


def unmet_rule_warnings(model: Model, design: CodeDesign) -> list[RowWarning]:
    return warn_where(
        np.isnan(design.value),
        Code.NO_CODE_DESIGN,
        f"No value of {model.parameter} just meets the rules: they hold everywhere in its range, or nowhere. "
        "Check the rules, and `min` and `max` under [design].",
    )


@np.errstate(all="ignore")
def margins(batch: Batch, names: tuple[str, ...]) -> FloatArray:
    """Capacity minus demand and its derivative for each name, as (rule, 1 + name, column)."""
    model = batch.model
    moving = tuple(each for each, variable in model.variables.items() if not variable.symbols.isdisjoint(names))
    result = np.empty((len(model.rules), 1 + len(names) + len(moving), batch.size))
    for rule, rows in zip(model.rules, result, strict=True):
        for row, value in zip(rows, batch.run(model.compiler.derivatives(rule.margin, names + moving)), strict=True):
            row[:] = value
    for place, name in enumerate(names, 1):
        if inside := [each for each in moving if name in model.variables[each].symbols]:
            step = 1e-6 * step_scale(batch.inputs[name])
            ahead, behind = (batch.with_values({name: batch.inputs[name] + change}) for change in (step, -step))
            for each in inside:
                slope = (ahead.variable(each).nominal - behind.variable(each).nominal) / (2 * step)
                result[:, place] += result[:, 1 + len(names) + moving.index(each)] * slope
    return result[:, : 1 + len(names)]


@np.errstate(all="ignore")
def design_slopes(batch: Batch, design: CodeDesign, names: tuple[str, ...]) -> FloatArray:
    """d(design parameter)/d(name) as (name, column), from the rule that governs."""
    found = margins(with_design_parameter(batch, design.value), (batch.model.design.parameter, *names))
    governing = np.take_along_axis(found, _steps(found, design.rising).argmax(axis=0)[None, None], axis=0)[0]
    # A value on a step of a rule stays there.
    on_step = np.abs(governing[0]) > 1e-7 * np.abs(governing[1] * step_scale(design.value))
    return np.where(on_step | (governing[1] == 0), 0.0, -governing[2:] / governing[1])


def _steps(found: FloatArray, rising: BoolArray) -> FloatArray:
    """How far each rule's tangent wants the parameter moved towards the side where the rules hold."""
    slope = found[:, 1] * np.where(rising, 1, -1)
    return np.where(slope > 0, -found[:, 0] / slope, -np.inf)


@np.errstate(all="ignore")
def _newton(batch: Batch, guess: CodeDesign, linear: bool) -> FloatArray:
    name, side, value = batch.model.design.parameter, np.where(guess.rising, 1, -1), guess.value
    for _ in range(12):
        found = margins(with_design_parameter(batch, value), (name,))
        step = side * _steps(found, guess.rising).max(axis=0)
        value = value + step
        done = linear | (np.abs(step) <= 1e-9 * np.abs(value))
        if (done | ~np.isfinite(value)).all():
            break
    left = found[:, 0] + found[:, 1] * step
    holds = (left >= -1e-9 * (np.abs(found[:, 1] * value) + np.abs(found[:, 0]))).all(axis=0)
    return np.where(done & holds & np.isfinite(value), value, np.nan)
