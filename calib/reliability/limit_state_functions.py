"""Limit states as the solvers see them: a function g of named values, which fails below 0."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import numpy as np

from calib.arrays import FloatArray, floats
from calib.formulas.bounds import Interval, bounds
from calib.formulas.program import Compiler

Values: TypeAlias = Mapping[str, FloatArray]


class LimitStateFunction(ABC):
    @property
    @abstractmethod
    def inputs(self) -> frozenset[str]: ...

    @abstractmethod
    def value(self, values: Values) -> FloatArray: ...

    def derivatives(self, values: Values, names: tuple[str, ...]) -> list[FloatArray]:
        """g and then ∂g/∂name for each name. Only where ``difference_step`` is None."""
        raise TypeError("this limit state function has no exact derivatives")

    @property
    def difference_step(self) -> float | None:
        """The step of finite differences in standard normal space, or None if derivatives are exact."""
        return None

    @property
    def is_expensive(self) -> bool:
        """Whether each point is a call of its own, so that searches and checks must make do with few."""
        return False

    def calls_left(self, values: Values) -> FloatArray:
        """How many more points each situation may evaluate."""
        return floats(np.inf)

    def bounds(self, intervals: Mapping[str, Interval]) -> Interval:
        """Limits that g cannot pass; NaN where none are known."""
        return floats(np.nan), floats(np.nan)

    def branches(self, names: tuple[str, ...]) -> list["LimitStateFunction"]:
        """Simpler limit state functions, on whose surfaces the surface of this one lies."""
        return []


@dataclass(frozen=True, eq=False)
class FormulaFunction(LimitStateFunction):
    compiler: Compiler
    node: int

    @property
    def inputs(self) -> frozenset[str]:
        return frozenset(self.compiler.program(self.node).inputs)

    def value(self, values: Values) -> FloatArray:
        return self.compiler.program(self.node)(values)[0]

    def derivatives(self, values: Values, names: tuple[str, ...]) -> list[FloatArray]:
        return self.compiler.derivatives(self.node, names)(values)

    def bounds(self, intervals: Mapping[str, Interval]) -> Interval:
        return bounds(self.compiler.graph, self.node, intervals)

    def branches(self, names: tuple[str, ...]) -> list[LimitStateFunction]:
        return [FormulaFunction(self.compiler, node) for node in self.compiler.pieces(self.node, names)]


@dataclass(frozen=True, eq=False)
class SystemFunction(LimitStateFunction):
    """A series system fails when any member does, and a parallel one when all do."""

    series: bool
    members: Mapping[str, LimitStateFunction]

    @property
    def inputs(self) -> frozenset[str]:
        return frozenset().union(*(member.inputs for member in self.members.values()))

    @property
    def difference_step(self) -> float | None:
        steps = (member.difference_step for member in self.members.values())
        return max((step for step in steps if step), default=None)

    @property
    def is_expensive(self) -> bool:
        return any(member.is_expensive for member in self.members.values())

    def calls_left(self, values: Values) -> FloatArray:
        left = [mode.calls_left(values) for _, mode in self.modes() if mode.difference_step]
        if not left:
            return floats(np.inf)
        # A point costs a call of each Python model. `//` would turn an unlimited budget into NaN.
        return floats(np.floor(reduce(np.minimum, left) / len(left)))

    def value(self, values: Values) -> FloatArray:
        member_g = [member.value(values) for member in self.members.values()]
        g = reduce(np.fmin if self.series else np.fmax, member_g)
        any_undefined = reduce(np.logical_or, map(np.isnan, member_g))
        # An undefined member does not matter where another one settles the question.
        settled = g < 0 if self.series else g >= 0
        return np.where(any_undefined & ~settled, np.nan, g)

    def derivatives(self, values: Values, names: tuple[str, ...]) -> list[FloatArray]:
        governing, *others = (member.derivatives(values, names) for member in self.members.values())
        for other in others:
            g, other_g = governing[0], other[0]
            still_governs = g <= other_g if self.series else g >= other_g
            keep = still_governs | np.isnan(g)
            governing = [np.where(keep, kept, new) for kept, new in zip(governing, other, strict=True)]
        return governing

    def bounds(self, intervals: Mapping[str, Interval]) -> Interval:
        lows, highs = zip(*(member.bounds(intervals) for member in self.members.values()), strict=True)
        if self.series:
            return reduce(np.minimum, lows), reduce(np.fmin, highs)
        return reduce(np.fmax, lows), reduce(np.maximum, highs)

    def branches(self, names: tuple[str, ...]) -> list[LimitStateFunction]:
        distinct_modes = dict(self.modes()).values()
        return [branch for mode in distinct_modes for branch in (mode, *mode.branches(names))]

    def modes(self) -> Iterator[tuple[str, LimitStateFunction]]:
        """The members that are not systems themselves, at any depth."""
        for name, member in self.members.items():
            if isinstance(member, SystemFunction):
                yield from member.modes()
            else:
                yield name, member
