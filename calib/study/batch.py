"""Some situations of a study, with a value for every input: the numbers behind each name, as arrays."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from calib.arrays import FloatArray, Index, IntArray, floats, pick, picked_shape
from calib.formulas.program import Program
from calib.probability.distribution import Distribution, merge
from calib.probability.specify import specify
from calib.study.model import Model, Variant
from calib.study.variable_keys import TIME_KEYS, distribution_keys


@dataclass(frozen=True, eq=False)
class BasicVariable:
    """A variable as typed, before any change of period. NaN stands for a key that is not given."""

    distribution: Distribution
    nominal: FloatArray
    period: FloatArray
    pulse: FloatArray

    def take(self, index: Index) -> "BasicVariable":
        numbers = (pick(value, index) for value in (self.nominal, self.period, self.pulse))
        return BasicVariable(self.distribution.take(index), *numbers)


class GivenKeys(NamedTuple):
    """One variant of a variable, with the numbers of its keys."""

    variant: Variant
    situations: IntArray
    """The places in the batch that have this variant."""
    keys: dict[str, FloatArray]


@dataclass(frozen=True, eq=False)
class Batch:
    model: Model
    situations: IntArray
    inputs: Mapping[str, FloatArray]
    _resolved: dict[str, BasicVariable] = field(default_factory=dict)

    @classmethod
    def whole(cls, model: Model) -> "Batch":
        """All situations, with the design parameter as built, or NaN."""
        batch = cls(model, np.arange(model.portfolio.size), model.inputs)
        if model.as_built is None or model.parameter is None:
            return batch
        return batch.with_values({model.parameter: batch.evaluate(model.as_built)[0]})

    @property
    def size(self) -> int:
        return self.situations.size

    def take(self, index: Index) -> "Batch":
        if isinstance(index, slice) and picked_shape(self.size, index) == (self.size,):
            return self
        inputs = {name: pick(value, index) for name, value in self.inputs.items()}
        resolved = {name: variable.take(index) for name, variable in self._resolved.items()}
        return Batch(self.model, self.situations[index], inputs, resolved)

    def with_values(self, values: Mapping[str, FloatArray]) -> "Batch":
        """Other values for some inputs. Variables that do not depend on them are not fitted again."""
        variables = self.model.variables
        kept = {name: fitted for name, fitted in self._resolved.items() if variables[name].symbols.isdisjoint(values)}
        return Batch(self.model, self.situations, {**self.inputs, **values}, kept)

    def with_variable(self, name: str, variable: BasicVariable) -> "Batch":
        return Batch(self.model, self.situations, self.inputs, {**self._resolved, name: variable})

    def evaluate(self, *nodes: int) -> list[FloatArray]:
        """The values of nodes, with each variable at its nominal value."""
        return self.run(self.model.compiler.program(*nodes))

    def run(self, program: Program) -> list[FloatArray]:
        return program(self.values(program.inputs))

    def values(self, names: Iterable[str]) -> dict[str, FloatArray]:
        return {name: self.inputs[name] if name in self.inputs else self.variable(name).nominal for name in names}

    def variable(self, name: str) -> BasicVariable:
        if name not in self._resolved:
            self._resolved[name] = self._resolve(name)
        return self._resolved[name]

    def given_keys(self, name: str) -> Iterator[GivenKeys]:
        """Each variant of a variable that occurs here."""
        variable = self.model.variables[name]
        which = self.inputs[variable.selector]
        for number, variant in enumerate(variable.variants):
            situations = np.flatnonzero(np.broadcast_to(which == number, self.size))
            if variant is not None and situations.size:
                program = self.model.compiler.program(*variant.nodes.values())
                index = situations if situations.size < self.size else slice(None)
                values = program({key: pick(self.inputs[key], index) for key in program.inputs})
                yield GivenKeys(variant, situations, dict(zip(variant.nodes, values, strict=True)))

    def _resolve(self, name: str) -> BasicVariable:
        by_variant = []
        for variant, situations, keys in self.given_keys(name):
            period, pulse = (keys.get(key, floats(np.nan)) for key in TIME_KEYS)
            specified = specify(variant.kind, distribution_keys(keys))
            by_variant.append((situations, BasicVariable(specified.distribution, specified.nominal, period, pulse)))
        if len(by_variant) == 1:
            return by_variant[0][1]
        nominal, period, pulse = np.full((3, self.size), np.nan)
        for situations, variable in by_variant:
            nominal[situations] = variable.nominal
            period[situations] = variable.period
            pulse[situations] = variable.pulse
        distribution = merge([(situations, variable.distribution) for situations, variable in by_variant], self.size)
        return BasicVariable(distribution, nominal, period, pulse)
