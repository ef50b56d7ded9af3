"""Limit states as the solvers see them: a margin g of named values, which fails below 0."""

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
        """g and then ∂g/∂name for each name. Only for a margin whose ``step`` is None."""
        raise TypeError("this margin has no exact derivatives")

    @property
    def difference_step(self) -> float | None:
        """The step of finite differences in standard normal space, or None if derivatives are exact."""
        return None

    @property
    def is_expensive(self) -> bool:
        """Whether each point is a call of its own, so that searches and checks must be frugal."""
        return False

    def calls_left(self, values: Values) -> FloatArray:
        return floats(np.inf)

    def bounds(self, intervals: Mapping[str, Interval]) -> Interval:
        return floats(np.nan), floats(np.nan)

    def branches(self, names: tuple[str, ...]) -> list["LimitStateFunction"]:
        """Simpler margins, on whose surfaces the surface of this one lies."""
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
        return max((member.difference_step for member in self.members.values() if member.difference_step), default=None)

    @property
    def is_expensive(self) -> bool:
        return any(member.is_expensive for member in self.members.values())

    def calls_left(self, values: Values) -> FloatArray:
        left = [member.calls_left(values) for _, member in self.modes() if member.difference_step]
        return floats(reduce(np.minimum, left) // len(left) if left else np.inf)

    def value(self, values: Values) -> FloatArray:
        each = [member.value(values) for member in self.members.values()]
        value = reduce(np.fmin if self.series else np.fmax, each)
        # An undefined member does not matter where another one settles the question.
        settled = value < 0 if self.series else value >= 0
        return np.where(settled | ~reduce(np.logical_or, map(np.isnan, each)), value, np.nan)

    def derivatives(self, values: Values, names: tuple[str, ...]) -> list[FloatArray]:
        first, *rest = (member.derivatives(values, names) for member in self.members.values())
        for other in rest:
            keep = (first[0] <= other[0] if self.series else first[0] >= other[0]) | np.isnan(first[0])
            first = [np.where(keep, a, b) for a, b in zip(first, other, strict=True)]
        return first

    def bounds(self, intervals: Mapping[str, Interval]) -> Interval:
        lows, highs = zip(*(member.bounds(intervals) for member in self.members.values()), strict=True)
        if self.series:
            return reduce(np.minimum, lows), reduce(np.fmin, highs)
        return reduce(np.fmax, lows), reduce(np.maximum, highs)

    def branches(self, names: tuple[str, ...]) -> list[LimitStateFunction]:
        return [piece for mode in dict(self.modes()).values() for piece in (mode, *mode.branches(names))]

    def modes(self) -> Iterator[tuple[str, LimitStateFunction]]:
        """The members that are not systems themselves, at any depth."""
        for name, member in self.members.items():
            yield from member.modes() if isinstance(member, SystemFunction) else [(name, member)]
