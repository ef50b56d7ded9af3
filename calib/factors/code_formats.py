"""Beside the exact factors of `design`: one set for all load cases, the hand formulas, and the forms of codes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.factors import hand_formulas
from calib.factors.derivatives import g_derivative
from calib.factors.design_values import achieved_beta, envelope, size_from_values
from calib.formulas.capacity_demand import capacity_and_demand
from calib.formulas.printing import design_equation
from calib.reliability.settings import Settings
from calib.results.assemble import Solved
from calib.results.rows import Column, Key
from calib.results.variables import variable_columns

MOST_ROWS = 1000
"""A larger study gets the hand formulas and design equations only on request."""

Columns = Iterator[tuple[Key, Column]]


def add_formats(solved: Sequence[Solved], settings: Settings, by_hand: bool) -> None:
    for _, group in groupby(solved, key=lambda each: each.case.limit_state.name):
        rows = [_Row(each) for each in group]
        state, model = rows[0].case.limit_state, rows[0].batch.model
        if model.parameter not in state.symbols or not rows[0].case.random_variables:
            continue
        with np.errstate(all="ignore"):
            if len(rows) > 1:
                _add_factor_set(rows, settings, by_hand)
            for row in rows:
                row.extra.update(_resistance_factors(row, rows))
                if by_hand and row.case.call_log is None:
                    row.extra.update(_hand_formulas(row, rows, settings))
                    row.extra["equation",] = _equations(row, {name: [factor] for name, factor in row.factors.items()})


class _Row:
    """The exact design of one case."""

    def __init__(self, solved: Solved) -> None:
        self.case, self.batch, self.extra = solved.case, solved.batch, solved.extra
        self.problem, self.points = self.case.problem(self.batch), solved.answer.search.points
        columns = variable_columns(self.case, self.batch, self.problem, self.points)
        self.nominals, self.values, self.alphas, self.factors = (
            {name: broadcast(columns["variables", name, key], self.batch.size) for name in self.case.random_variables}
            for key in ("nominal", "design_value", "alpha", "factor")
        )
        self.target = broadcast(self.case.limit_state.target.beta, self.batch.size)


def _add_factor_set(rows: Sequence[_Row], settings: Settings, by_hand: bool) -> None:
    signs = {name: np.sign(nominal) for name, nominal in rows[0].nominals.items()}
    gammas, psis = envelope(
        [row.case for row in rows], [row.factors for row in rows], [row.alphas for row in rows], signs
    )
    sizes, rising = [], []
    for row in rows:
        parts = {
            name: [psis[name], gamma] if name in psis and name != row.case.leading else [gamma]
            for name, gamma in gammas.items()
        }
        values = {name: np.prod(factors, axis=0) * row.nominals[name] for name, factors in parts.items()}
        # A variable whose nominal value is 0 has no factor, and keeps its design value.
        values = {name: np.where(np.isnan(value), row.values[name], value) for name, value in values.items()}
        sizes.append(size_from_values(row.case, row.batch, values))
        rising.append(g_derivative(row.case, row.batch, row.problem, str(row.batch.model.parameter), row.points.u) > 0)
        if by_hand:
            row.extra["factor_set", "equation"] = _equations(row, parts)
    size = np.where(np.all(rising, axis=0), np.max(sizes, axis=0), np.min(sizes, axis=0))
    for row in rows:
        row.extra["factor_set", "design_parameter"] = size
        row.extra["factor_set", "beta"] = achieved_beta(row.case, row.batch, size, row.points.u, settings)
        for key, values in (("factors", gammas), ("psi_0", psis)):
            row.extra.update({("factor_set", key, name): value for name, value in values.items()})


def _hand_formulas(row: _Row, rows: Sequence[_Row], settings: Settings) -> Columns:
    fixed, ratio = hand_formulas.fixed_alphas(row.problem, row.case.leading)
    formulas = dict(hand_formulas.hand_values(row.problem, row.alphas, fixed, row.target))
    psis: dict[str, dict[str, FloatArray]] = {}
    for other in (other for other in rows if other is not row and other.case.leading in row.values):
        name = str(other.case.leading)
        count = other.case.period_of_maximum(row.batch, name) / row.case.period_of_maximum(row.batch, name)
        for formula, psi in hand_formulas.combination_factors(
            other.case.marginal(row.batch, name), count, row.target
        ).items():
            formulas.setdefault(formula, dict(row.values))[name] = psi * other.factors[name] * row.nominals[name]
            psis.setdefault(formula, {})[name] = psi
    for formula, values in formulas.items():
        size = size_from_values(row.case, row.batch, values)
        yield ("hand", formula, "design_parameter"), size
        yield ("hand", formula, "beta"), achieved_beta(row.case, row.batch, size, row.points.u, settings)
        for name, value in values.items():
            yield (
                ("hand", formula, "factors", name),
                value / np.where(row.nominals[name] == 0, np.nan, row.nominals[name]),
            )
        yield from ((("hand", formula, "psi_0", name), psi) for name, psi in psis.get(formula, {}).items())
        if formula == "annex_c":
            yield ("hand", formula, "sigma_ratio"), ratio
            yield (
                ("hand", formula, "in_range"),
                (ratio > hand_formulas.VALID_RATIOS[0]) & (ratio < hand_formulas.VALID_RATIOS[1]),
            )


def _resistance_factors(row: _Row, rows: Sequence[_Row]) -> Columns:
    """φ on the nominal capacity, where g is a capacity minus a demand: with the exact loads, and with given factors."""
    model, node = row.batch.model, row.case.limit_state.node
    if node is None or model.graph.zero in (sides := capacity_and_demand(model.graph, node)):
        return
    program = model.compiler.program(*sides)
    nominal = row.batch.values(program.inputs)
    capacity = floats(program(nominal)[0])
    yield ("phi",), program({**nominal, **row.values})[0] / capacity
    if model.load_factors:
        factored = dict(zip(model.load_factors, row.batch.evaluate(*model.load_factors.values()), strict=True))
        for other in (
            other for other in rows if other is not row and other.case.leading in {*factored} & {*row.factors}
        ):
            name = str(other.case.leading)
            factored[name] = factored[name] * row.factors[name] / other.factors[name]
        loads = {name: factor * nominal[name] for name, factor in factored.items() if name in nominal}
        yield ("phi_for_load_factors",), program({**nominal, **loads})[1] / capacity


def _equations(row: _Row, factors: Mapping[str, Sequence[FloatArray]]) -> Column:
    model = row.batch.model
    entry = model.sections.limit_states[row.case.limit_state.name]
    column = np.full(row.batch.size, None)
    if entry is None or entry.g is None:
        return column
    formulas = {name: formula for name, formula in model.sections.formulas.items() if formula}
    table = {name: floats(np.broadcast_arrays(*parts)) for name, parts in factors.items()}
    for place in np.flatnonzero(row.points.converged).tolist():
        if all(np.isfinite(parts[:, place]).all() for parts in table.values()):
            texts = {name: " * ".join(f"{part:.3f}" for part in parts[:, place]) for name, parts in table.items()}
            column[place] = design_equation(entry.g, formulas, texts)
    return column
