"""Names to nodes: constants, factors and formulas, with what the situations make of them, in one graph.

Every plain number is an input of the graph, so that any of them can be varied or differentiated later.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.errors import MOST_REPEATS, Diagnostics, listed, mistyped
from calib.formulas.graph import Graph
from calib.formulas.parse import Formula, FormulaError
from calib.study.axes import case_variables
from calib.study.portfolio import KEEP, NUMBER, Axis, Layer, Portfolio
from calib.study.schema import FactorEntry
from calib.study.sections import Sections

Report: TypeAlias = Callable[[str], None]
"""Records a message at the place of one formula."""

BROKEN = "#broken"
"""The input that stands for whatever is at fault, so that one fault is reported once."""

_MOST_SUGGESTIONS = 50
"""The search for a near name takes long in a large study, and nobody reads more errors than this."""

_CUSTOMARY_NAMES = {
    "e": "For a power of Euler's number, write exp(x).",
    "t": "If it is the time in years, add [time] with its `years`.",
}
"""Their capitals are other quantities."""


def _way_out(name: str, known: Iterable[str]) -> str:
    """Symbols that differ in letter case alone are often two quantities, as g and G are."""
    hint = _CUSTOMARY_NAMES.get(name)
    if hint is None and (meant := mistyped(name, known)):
        hint = f'Did you mean "{meant}"?'
    if hint is None:
        return "Define it under [constants] or [variables]."
    return f"{hint} If it is another quantity, define it under [constants] or [variables]."


class Linker:
    """Builds the graph. Unless the axes are ``complete``, a name without a value is not reported."""

    def __init__(self, sections: Sections, portfolio: Portfolio, complete: bool, diagnostics: Diagnostics) -> None:
        self.sections, self.portfolio, self.diagnostics = sections, portfolio, diagnostics
        self._complete = complete
        self.met_unknown_name = False
        self.graph = Graph()
        self.inputs: dict[str, FloatArray] = {BROKEN: floats(np.nan)}
        self.broken = self.graph.symbol(BROKEN)
        self.variables = list(dict.fromkeys([*sections.variables, *case_variables(portfolio.axes)]))
        self.nodes = {name: self.graph.symbol(name) for name in self.variables}
        self._random = set(self.nodes.values())
        self._varies: list[bool] = []
        self.as_built: int | None = None
        """The value that the study gives to the design parameter, if any."""
        self.homes = self._homes()
        """The section that defines each name other than the variables."""
        for name in self._order():
            self.nodes[name] = self._define(name)

    def add(self, formula: Formula, report: Report, *, constant: bool = False) -> int:
        """The node of a formula. With ``constant``, it may not depend on a variable."""
        try:
            node = self.graph.add(formula, partial(self.look_up, report=report))
        except FormulaError as error:
            report(str(error))
            return self.broken
        if constant and self._is_random(node):
            random = self.variables_in(node)
            report(
                f"this must be one number for each situation, but it depends on the variable {listed(random)}. "
                "Use constants alone here; a formula of variables goes under [formulas]."
            )
            return self.broken
        return node

    def look_up(self, name: str, report: Report) -> int:
        if name in self.nodes:
            return self.nodes[name]
        if name.lower() == "pi" or name == "π":
            return self.graph.number(math.pi)
        if name in self.sections.limit_states:
            report(f'"{name}" is a limit state. To use its value, define it under [formulas].')
        elif name not in self.homes and self._complete:
            self.met_unknown_name = True
            known = [*self.variables, *self.homes] if len(self.diagnostics.errors) < _MOST_SUGGESTIONS else []
            report(f'unknown name "{name}". {_way_out(name, known)}')
        return self.broken

    def quantity(self, value: float | Formula | None, report: Report) -> int:
        if isinstance(value, Formula):
            return self.add(value, report, constant=True)
        return self.broken if value is None else self.graph.number(value)

    def input(self, name: str, value: FloatArray) -> int:
        self.inputs[name] = value
        return self.graph.symbol(name)

    def variables_in(self, *nodes: int) -> list[str]:
        return [self.graph.nodes[place].name for place in self.graph.needed(nodes) if place in self._random]

    def at(self, place: str) -> Report:
        return partial(self.diagnostics.error, place)

    def setter(self, key: str) -> Axis | None:
        """The one axis that sets a key."""
        axes = self.portfolio.setters(key)
        if len(axes) > 1:
            message = f"the axis {axes[0].name} sets {key} too. Set it in one axis, or combine two names in a formula."
            axes[1].error(self.diagnostics, axes[1].settings[key].first_given, key, message)
        return axes[0] if axes else None

    def layers(self, keys: Iterable[str]) -> list[Layer]:
        """Those of the keys that an axis sets, each with that axis."""
        return [Layer(axis, key) for key in keys if (axis := self.setter(key))]

    def missing(self, axis: Axis, key: str, cases: IntArray) -> None:
        """Report cases that leave a key to the study, which has no value for it."""
        if not self._complete:
            return
        cause = "the cell is empty" if axis.table else "this case gives no value"
        for case in cases[:MOST_REPEATS].tolist():
            axis.error(self.diagnostics, case, key, f"{cause}, and the study has none for {key}. Give one in either.")

    def _is_random(self, node: int) -> bool:
        """Each node is judged once, so that a long chain of constants takes time in step with its length."""
        for place in range(len(self._varies), node + 1):
            arguments = self.graph.nodes[place].arguments
            self._varies.append(place in self._random or any(self._varies[argument] for argument in arguments))
        return self._varies[node]

    def _homes(self) -> dict[str, str]:
        sections = self.sections
        homes: dict[str, str] = {}
        tables: Mapping[str, Collection[str]] = {
            "variables": sections.variables,
            "constants": sections.constants,
            "factors": sections.factors,
            "formulas": sections.formulas,
        }
        for section, names in tables.items():
            for name in names:
                if homes.setdefault(name, section) != section:
                    self.diagnostics.error(f"{section}.{name}", f"{name} is also under [{homes[name]}]. Remove one.")
        for axis in self.portfolio.axes:
            for key, setting in axis.settings.items():
                if "." not in key and key != "target" and homes.setdefault(key, "situations") == "formulas":
                    message = f"{key} is a formula, which cases cannot replace. Set constants that it uses."
                    axis.error(self.diagnostics, setting.first_given, key, message)
        parameter = sections.parameter
        if parameter is not None and (
            parameter in self.variables or homes.setdefault(parameter, "design") == "formulas"
        ):
            message = (
                f'{parameter} is not a constant. Name one; it may stand in a variable, as in nominal = "{parameter}_n".'
            )
            self.diagnostics.error("design.parameter", message)
        return {name: home for name, home in homes.items() if name not in self.nodes}

    def _typed_value(self, name: str) -> float | Formula | None:
        sections = self.sections
        value = sections.constants.get(name, sections.factors.get(name, sections.formulas.get(name)))
        return value.value if isinstance(value, FactorEntry) else value

    def _order(self) -> list[str]:
        """The names, each after those that it uses. Names in a circle are reported and left out."""
        uses = {}
        for name in self.homes:
            values = (self._typed_value(name), *self.portfolio.options(name))
            formulas = [value for value in values if isinstance(value, Formula)]
            uses[name] = [used for formula in formulas for used in formula.names if used in self.homes]
        while True:
            try:
                return [name for name in TopologicalSorter(uses).static_order() if name in uses]
            except CycleError as error:
                circle = error.args[1][::-1]
                message = f"this is defined through itself: {' -> '.join(circle)}. Break the circle."
                self.diagnostics.error(f"{self.homes[circle[0]]}.{circle[0]}", message)
                uses = {name: used for name, used in uses.items() if name not in circle}

    def _define(self, name: str) -> int:
        home = self.homes[name]
        typed = self._typed_value(name)
        if home == "formulas":
            return self.add(typed, self.at(f"formulas.{name}")) if isinstance(typed, Formula) else self.broken
        if name != self.sections.parameter:
            return self._constant(name, name)
        if home != "design":
            self.as_built = self._constant(name, f"{name}#as built")
        return self.input(name, floats(np.nan))

    def _constant(self, name: str, symbol: str) -> int:
        """The node of a constant whose plain numbers are the input ``symbol``. It chooses among the cases' formulas."""
        typed = self._typed_value(name)
        axis = self.setter(name)
        node = self.quantity(typed, self.at(f"{self.homes[name]}.{name}"))
        if axis is None:
            return self.input(symbol, floats(typed)) if isinstance(typed, float) else node
        setting = axis.settings[name]
        codes, numbers = setting.codes, setting.numbers
        if isinstance(typed, float):
            numbers = np.where(setting.given, numbers, typed)
            codes = np.where(setting.given, codes, NUMBER)
        choices = {KEEP: node}
        if np.any(codes == NUMBER):
            plain = symbol if np.all(codes == NUMBER) else f"{symbol}#number"
            choices[NUMBER] = self.input(plain, self.portfolio.quantity(axis, numbers))
        for code in np.unique(codes[codes >= 0]).tolist():
            report = partial(axis.error, self.diagnostics, int(np.argmax(codes == code)), name)
            choices[code] = self.quantity(setting.options[code], report)
        present = np.unique(codes).tolist()
        node = choices[present[0]]
        for code in present[1:]:
            is_case = self.input(f"{symbol}#{code}", self.portfolio.quantity(axis, floats(codes == code)))
            node = self.graph.apply("where", is_case, choices[code], node)
        return node
