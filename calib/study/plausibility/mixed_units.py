"""Quantities whose labels name different units, where they are added or compared.

Nothing is converted, and most constants have no label. So a number in a formula may be a conversion factor, or
a length in disguise, and two sides are said to differ only where their numbers cannot make up for it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import isclose

import numpy as np

from calib.errors import listed
from calib.findings import Code
from calib.formulas.operations import COMPARISONS
from calib.formulas.units import NO_UNIT, Unit, read_unit
from calib.study.batch import Batch
from calib.study.model import Model
from calib.study.plausibility.slip import Slip, limit_states_with
from calib.study.plausibility.subject import sample_of
from calib.tables.table import unit_in

_LIKE_UNITS = frozenset({"+", "-", "min", "max", "where", *COMPARISONS})
"""The operations whose last two arguments must be in one unit."""
_EXPONENTS = {"square": 2.0, "sqrt": 0.5, "neg": 1.0, "abs": 1.0}
_KEYS_IN_OWN_UNIT = ("mean", "nominal", "std")
_PURE_FACTOR = (0.05, 5.0)
"""A factor without a label is taken for a pure number, such as a model uncertainty, if it lies in this range."""
_SCALING_PARAMETER = "z"
"""The customary factor on a resistance. Its solved value would take up any clash of units."""
_LEAST_CONVERSION = 1.4
_LEAST_DECIMAL_CONVERSION = 3.0
"""A conversion may be merged with other numbers, as 1000 / 250 is into 4. Less than these is no trace of one."""
_DECIMAL_STEP = 100.0
"""From this ratio of two units on, the second of those limits holds."""
_LOST_THOUSAND = 900.0
_MASS_BESIDE_FORCE = ((0, 1, -2), (0, -1, 2))
"""The dimensions of their ratio."""


@dataclass(frozen=True)
class _Quantity:
    """What is known of the unit of one part of a formula."""

    unit: Unit
    names: tuple[str, ...] = ()
    """The labelled quantities in it. Without any, it is a plain number that may stand for any unit."""
    raised: float = 1.0
    lowered: float = 1.0
    """The products of its numbers above 1, and of the reciprocals of those below."""
    is_bare: bool = True
    """Whether it holds labelled quantities alone, so that its dimension is certain."""

    @classmethod
    def number(cls, least: float, most: float) -> "_Quantity":
        return cls(NO_UNIT, (), max(most, 1.0), max(1 / least, 1.0), is_bare=False)

    def times(self, other: "_Quantity") -> "_Quantity":
        names = tuple(dict.fromkeys((*self.names, *other.names)))
        raised, lowered = self.raised * other.raised, self.lowered * other.lowered
        return _Quantity(self.unit.times(other.unit), names, raised, lowered, self.is_bare and other.is_bare)

    def power(self, exponent: float) -> "_Quantity":
        raised, lowered = np.power([self.raised, self.lowered], abs(exponent)).tolist()
        if exponent < 0:
            raised, lowered = lowered, raised
        unit = self.unit.power(exponent)
        # An empirical formula, such as one in sqrt(f_c), hides a unit in its coefficient.
        is_whole = all(float(each).is_integer() for each in unit.dimension)
        return _Quantity(unit, self.names, raised, lowered, self.is_bare and is_whole)


def _differ(one: _Quantity, other: _Quantity) -> bool:
    if one.unit.dimension != other.unit.dimension:
        return one.is_bare and other.is_bare
    if one.unit.same_as(other.unit):
        return False
    larger, smaller = (one, other) if one.unit.scale > other.unit.scale else (other, one)
    needed, available = larger.unit.scale / smaller.unit.scale, larger.raised * smaller.lowered
    if isclose(needed, available, rel_tol=0.02):
        return False
    least = _LEAST_DECIMAL_CONVERSION if needed >= _DECIMAL_STEP else _LEAST_CONVERSION
    return available < least or needed / available > _LOST_THOUSAND


def _common(one: _Quantity, other: _Quantity) -> _Quantity | None:
    """The unit of a sum whose sides do not differ."""
    if one.unit.same_as(other.unit):
        raised, lowered = max(one.raised, other.raised), max(one.lowered, other.lowered)
        return replace(one, raised=raised, lowered=lowered, is_bare=one.is_bare or other.is_bare)
    return next((side for side in (one, other) if side.is_bare), None)


class _Units:
    """Follows the labels through the graph, and keeps the places at which they clash."""

    def __init__(self, batch: Batch, labels: Mapping[str, str]) -> None:
        self._batch, self._labels, self._graph = batch, labels, batch.model.graph
        self._known: dict[int, _Quantity | None] = {}
        self._clashes: dict[int, tuple[_Quantity, _Quantity]] = {}

    def clashes(self, *nodes: int) -> list[tuple[_Quantity, _Quantity]]:
        needed = self._graph.needed(nodes)
        for place in needed:
            if place not in self._known:
                self._known[place] = self._of_node(place)
        return [self._clashes[place] for place in needed if place in self._clashes]

    def clashes_with(self, name: str, node: int) -> list[tuple[_Quantity, _Quantity]]:
        """Also between a formula and the variable whose mean or the like it gives."""
        inner = self.clashes(node)
        variable, value = self._of_symbol(name), self._known[node]
        if variable and value and variable.names and value.names and _differ(variable, value):
            return [*inner, (variable, value)]
        return inner

    def _of_node(self, place: int) -> _Quantity | None:
        node = self._graph.nodes[place]
        if node.operation == "symbol":
            return self._of_symbol(node.name)
        if node.operation == "number":
            return _Quantity.number(abs(node.number), abs(node.number)) if node.number else None
        if node.operation in _LIKE_UNITS:
            common = self._of_like_units(place, *node.arguments[-2:])
            return None if node.operation in COMPARISONS else common
        first, last = self._known[node.arguments[0]], self._known[node.arguments[-1]]
        if first is None or last is None:
            return None
        if node.operation in ("*", "/"):
            return first.times(last if node.operation == "*" else last.power(-1))
        exponent = self._graph.nodes[node.arguments[-1]]
        if node.operation == "^" and exponent.operation == "number":
            return first.power(exponent.number)
        return first.power(_EXPONENTS[node.operation]) if node.operation in _EXPONENTS else None

    def _of_like_units(self, place: int, left: int, right: int) -> _Quantity | None:
        sides = (self._known[left], self._known[right])
        labelled = [side for side in sides if side and side.names]
        if not labelled:
            return self._of_plain_sum(place)
        if len(labelled) == 1:
            return self._beside_number(place, labelled[0], left, right)
        one, other = labelled
        if _differ(one, other):
            self._clashes[place] = one, other
            return None
        return _common(one, other)

    def _beside_number(self, place: int, labelled: _Quantity, left: int, right: int) -> _Quantity:
        """A number may stand for any unit. But a ratio that is set against 1 must have none."""
        is_ratio = labelled.unit.dimension == NO_UNIT.dimension and len(labelled.names) > 1
        if is_ratio and self._graph.one in (left, right) and _differ(labelled, _Quantity(NO_UNIT)):
            self._clashes[place] = labelled, _Quantity(NO_UNIT)
        return labelled

    def _of_plain_sum(self, place: int) -> _Quantity | None:
        """Such as 1 − a, of pure numbers."""
        sides = [self._known[argument] for argument in self._graph.nodes[place].arguments[-2:]]
        least, most = _PURE_FACTOR
        is_pure = all(side and side.raised <= most and side.lowered <= 1 / least for side in sides)
        return _Quantity.number(1, 1) if is_pure else None

    def _of_symbol(self, name: str) -> _Quantity | None:
        if name in self._labels:
            unit = read_unit(self._labels[name])
            if unit is None or not unit.same_as(NO_UNIT):
                return None if unit is None else _Quantity(unit, (name,))
        if name not in self._batch.inputs and name not in self._batch.model.variables:
            return None
        if name == self._batch.model.parameter == _SCALING_PARAMETER:
            return _Quantity.number(1, 1)
        values = np.abs(self._batch.values([name])[name])
        least, most = float(values.min()), float(values.max())
        return _Quantity.number(least, most) if _PURE_FACTOR[0] <= least and most <= _PURE_FACTOR[1] else None


def mixed_units(batch: Batch) -> Iterator[Slip]:
    """One slip for each pair of units that clash."""
    model = batch.model
    labels = _labels(model)
    if len(labels) < 2:
        return
    units = _Units(batch.take(sample_of(np.arange(batch.size))), labels)
    slips: dict[frozenset[Unit], Slip] = {}
    for place, limit_states, clashes in _clashes_by_place(model, units):
        for one, other in clashes:
            new = Slip(Code.MIXED_UNITS, place, _message(one, other, labels), unsafe=True)
            pair = frozenset((one.unit, other.unit))
            slip = slips.get(pair, new)
            slips[pair] = replace(slip, limit_states=(*slip.limit_states, *limit_states))
    yield from slips.values()


def _clashes_by_place(
    model: Model, units: _Units
) -> Iterator[tuple[str, tuple[str, ...], list[tuple[_Quantity, _Quantity]]]]:
    """Each place, the limit states whose verdict rests on it, and its clashes."""
    every = tuple(model.limit_states)
    for name, state in model.limit_states.items():
        nodes = state.function.arguments.values() if state.function else [state.node]
        yield f"limit_states.{name}", (name,), units.clashes(*(node for node in nodes if node is not None))
    for number, rule in enumerate(model.rules, 1):
        yield f"design.rules[{number}]", every, units.clashes(rule.margin)
    inspection = model.inspection_plan.entry if model.inspection_plan else None
    for entry in (*model.evidence, model.proof_load, inspection):
        if entry is not None and entry.node is not None:
            yield entry.place, every, units.clashes(entry.node)
    for name, variable in model.variables.items():
        for variant in filter(None, variable.variants):
            for key in _KEYS_IN_OWN_UNIT:
                if key in variant.nodes and (clashes := units.clashes_with(name, variant.nodes[key])):
                    yield f"variables.{name}.{key}", limit_states_with(model, [name]), clashes


def _labels(model: Model) -> dict[str, str]:
    """Those of the variables, and of the columns that set something."""
    labels = {name: variable.text("unit") for name, variable in model.variables.items()}
    for axis in model.portfolio.axes:
        if axis.table is not None:
            for key, setting in axis.settings.items():
                labels.setdefault(key, axis.table.units.get(setting.column) or unit_in(setting.column)[1])
    return {name: label for name, label in labels.items() if label}


def _message(one: _Quantity, other: _Quantity, labels: Mapping[str, str]) -> str:
    first, second = (listed(f"{name} in {labels[name]}" for name in side.names) for side in (one, other))
    message = f"the units differ between a term with {first}, and one with {second}"
    if not second:
        message = f"the units do not cancel in the ratio with {first}"
    if one.unit.times(other.unit.power(-1)).dimension in _MASS_BESIDE_FORCE:
        return f"{message}: one is a mass and the other a force. Convert the mass, with 9.81 kN for each tonne."
    if one.unit.dimension != other.unit.dimension:
        return f"{message}: they are not the same kind of quantity. Add the missing length or area, or correct `unit`."
    ratio = max(one.unit.scale / other.unit.scale, other.unit.scale / one.unit.scale)
    return (
        f"{message}, by a factor of {round(ratio, 3):,.10g}. calib converts nothing: "
        "give the values in matching units, or put the factor in the formula."
    )
