"""Design situations: the product of the axes, in order, with the last varying fastest."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray, IntArray, floats
from calib.errors import Diagnostics
from calib.tables.table import Table

KEEP = -2
"""The code of a case that keeps the study's own value."""
NUMBER = -1
"""The code of a case that gives a plain number."""
SET = "--set"
"""The name of the axis of one case that holds the values given on the command line."""


@dataclass(frozen=True, eq=False)
class Setting:
    """What each case of an axis gives to one key, such as "a", "R", "R.cov" or "target.class"."""

    codes: IntArray
    """KEEP for the study's own value, NUMBER, or a place in ``options``."""
    numbers: FloatArray
    options: tuple[Any, ...] = ()
    column: str = ""

    @classmethod
    def of_numbers(cls, numbers: FloatArray, column: str = "") -> "Setting":
        return cls(np.where(np.isnan(numbers), KEEP, NUMBER), numbers, column=column)

    @classmethod
    def of_values(cls, values: Sequence[object], column: str = "") -> "Setting":
        """From a float, None or any other object for each case."""
        others = [value for value in values if value is not None and not isinstance(value, float)]
        options = {repr(value): value for value in others}
        places = {text: place for place, text in enumerate(options)}

        def code(value: object) -> int:
            if value is None:
                return KEEP
            return NUMBER if isinstance(value, float) else places[repr(value)]

        numbers = floats([value if isinstance(value, float) else np.nan for value in values])
        return cls(np.array([code(value) for value in values]), numbers, tuple(options.values()), column)

    @property
    def given(self) -> BoolArray:
        """The cases that give a value."""
        return np.not_equal(self.codes, KEEP)

    @property
    def first_given(self) -> int:
        return int(np.argmax(self.given))


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    weights: FloatArray
    labels: Mapping[str, NDArray[Any]]
    """What the results say of each case: first its value or name, then any columns carried along."""
    settings: Mapping[str, Setting]
    table: Table | None = None
    named: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    """The column of a table that gives each key, also where `--set` replaces it."""
    carried: tuple[str, ...] = ()
    """The columns of a table that set nothing."""
    left_out: tuple[str, ...] = ()
    """The names of the cases that `--set` did not choose."""

    @property
    def size(self) -> int:
        return self.weights.size

    @cached_property
    def names(self) -> list[str]:
        """Of the cases, as a user would type them."""
        return exact_names(next(iter(self.labels.values()), ()))

    def only(self, case: int) -> "Axis":
        """The axis cut down to one case."""
        one = slice(case, case + 1)
        return replace(
            self,
            weights=np.ones(1),
            labels={name: values[one] for name, values in self.labels.items()},
            settings={
                key: replace(setting, codes=setting.codes[one], numbers=setting.numbers[one])
                for key, setting in self.settings.items()
            },
            table=replace(self.table, lines=self.table.lines[one]) if self.table else None,
            left_out=tuple(name for name in self.names if name != self.names[case]),
        )

    def error(self, diagnostics: Diagnostics, case: int, key: str, message: str, inner: str = "") -> None:
        """Record a fault in what a case gives to a key, at the place where the user typed it."""
        if self.table is not None:
            diagnostics.within(self.table.source).error(self.table.place(case, self.settings[key].column), message)
        elif self.name == SET:
            diagnostics.within("").error(f"{SET} {key}", message)
        else:
            parts = (self.labels[self.name][case], key, inner) if self.named else ()
            diagnostics.error(".".join(filter(None, ("situations", self.name, *parts))), message)


class Layer(NamedTuple):
    """What one axis lays over the study's own value of one key."""

    axis: Axis
    key: str

    @property
    def setting(self) -> Setting:
        return self.axis.settings[self.key]


@dataclass(frozen=True, eq=False)
class Portfolio:
    axes: tuple[Axis, ...]

    @cached_property
    def size(self) -> int:
        return math.prod(axis.size for axis in self.axes)

    @cached_property
    def weights(self) -> FloatArray:
        product = floats([1])
        for axis in self.axes:
            product = np.outer(product, axis.weights / axis.weights.sum()).ravel()
        return product

    def expand(self, axis: Axis, per_case: NDArray[Any]) -> NDArray[Any]:
        """One entry for each situation, from one for each case."""
        stride = self._stride(axis)
        return np.tile(np.repeat(per_case, stride), self.size // (stride * axis.size))

    def quantity(self, axis: Axis, per_case: FloatArray) -> FloatArray:
        """As ``expand``, but a single value if all cases share it."""
        return floats(per_case[0] if np.all(per_case == per_case[0]) else self.expand(axis, per_case))

    def case(self, axis: Axis, situation: int) -> int:
        return int(situation) // self._stride(axis) % axis.size

    def cases(self, axis: Axis) -> IntArray:
        """The case of an axis in each situation."""
        return self.expand(axis, np.arange(axis.size))

    def options(self, key: str) -> list[Any]:
        """All that cases give to a key, other than plain numbers."""
        return [option for axis in self.setters(key) for option in axis.settings[key].options]

    def setters(self, key: str) -> list[Axis]:
        return [axis for axis in self.axes if key in axis.settings]

    def labels(self) -> dict[str, NDArray[Any]]:
        return {name: self.expand(axis, values) for axis in self.axes for name, values in axis.labels.items()}

    def describe(self, situation: int) -> str:
        """Such as "material steel, a_G 0.6"; empty for a study without axes."""
        words = []
        for axis in self.axes:
            if axis.labels:
                name, values = next(iter(axis.labels.items()))
                words.append(f"{name} {label(values[self.case(axis, situation)])}")
        return ", ".join(words)

    def combinations(self, choices: Sequence[tuple[Axis, IntArray]]) -> tuple[IntArray, IntArray]:
        """Which combination of per-case codes each situation has, and the first situation of each."""
        which = np.zeros((), dtype=np.intp)
        first = np.zeros(1, dtype=np.intp)
        for axis, codes in choices:
            if (span := int(np.ptp(codes))) > 0:
                combined = which * (span + 1) + self.expand(axis, codes - codes.min())
                _, first, which = np.unique(combined, return_index=True, return_inverse=True)
        return which, first

    def _stride(self, axis: Axis) -> int:
        return math.prod(later.size for later in self.axes[self.axes.index(axis) + 1 :])


def label(value: object) -> str:
    """A short text for a case. A whole number is not rounded, since it may be a member's code."""
    if not isinstance(value, float):
        return str(value)
    short = f"{value:.6g}"
    is_code = value.is_integer() and abs(value) < 1e15
    return f"{value:.15g}" if is_code and float(short) != value else short


def exact_names(cells: Iterable[object]) -> list[str]:
    """As texts, empty for an empty cell. A number keeps all its digits."""
    return [f"{cell:.15g}".replace("nan", "") if isinstance(cell, float) else str(cell) for cell in cells]
