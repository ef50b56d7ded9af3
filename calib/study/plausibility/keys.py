"""The keys of one variable as the review sees them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast
from calib.findings import Code
from calib.study.batch import Batch
from calib.study.plausibility.roles import stated_role
from calib.study.plausibility.slip import Slip, limit_states_with
from calib.study.plausibility.subject import Subject, direction_in_all


@dataclass(frozen=True, eq=False)
class TypedVariable:
    """One variant of a variable."""

    name: str
    texts: Mapping[str, str]
    numbers: Mapping[str, FloatArray]
    situations: IntArray
    """Those that have this variant."""
    batch: Batch
    subjects: Sequence[Subject]

    @property
    def family(self) -> str:
        return self.texts["dist"]

    @property
    def role(self) -> int:
        return stated_role(self.batch.model, self.name)

    @property
    def direction(self) -> int:
        return direction_in_all(self.subjects, self.name)

    @property
    def size(self) -> FloatArray:
        """The mean or the nominal value as typed; NaN if the family's own parameters place the variable."""
        if self.family == "scipy.norm" and "loc" in self.numbers:
            return self.numbers["loc"]
        return self.numbers.get("mean", self.numbers.get("nominal", np.asarray(np.nan)))

    def marked(self, where: BoolArray) -> IntArray:
        """The situations in which a test of its numbers holds."""
        return self.situations[np.broadcast_to(where, self.situations.size)]

    def first(self, values: FloatArray, where: BoolArray) -> float:
        """The value in the first of those situations."""
        return float(broadcast(values, self.situations.size)[np.argmax(where)])

    def slip(self, code: Code, key: str, where: BoolArray, message: str, *, unsafe: bool) -> Slip:
        situations = np.zeros(self.batch.size, dtype=bool)
        situations[self.marked(where)] = True
        limit_states = limit_states_with(self.batch.model, [self.name])
        return Slip(code, f"variables.{self.name}.{key}", message, limit_states, unsafe, situations)


def typed_variables(batch: Batch, subjects: Sequence[Subject]) -> Iterator[TypedVariable]:
    for name in batch.model.variables:
        for variant, situations, numbers in batch.given_keys(name):
            yield TypedVariable(name, variant.texts, numbers, situations, batch, subjects)
