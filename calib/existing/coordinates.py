"""From the standard normal coordinates of one situation to the values that its formulas take."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, IntArray, floats
from calib.data.normal_gamma import for_sampling
from calib.probability.distribution import Distribution
from calib.probability.joint import Joint
from calib.reliability.limit_state_functions import Values
from calib.reliability.python_model import SITUATION
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, joint_of
from calib.study.model import TIME

_HAS_CLOCK = "#clock"
"""Among the constants if t is time."""


@dataclass(frozen=True, eq=False)
class Group:
    """Variables with their coordinates."""

    names: tuple[str, ...]
    joint: Joint
    start: int

    @classmethod
    def of(cls, batch: Batch, marginals: Mapping[str, Distribution], start: int) -> "Group":
        joint = joint_of(batch, marginals)
        return cls(tuple(marginals), replace(joint, marginals=tuple(map(for_sampling, joint.marginals))), start)

    def own(self, u: FloatArray) -> FloatArray:
        """Its coordinates, from all those of the problem."""
        return u[self.start : self.start + len(self.names)]

    def values(self, u: FloatArray) -> Values:
        """From all the coordinates of the problem."""
        return self.from_normal(self.own(u))

    def from_normal(self, u: FloatArray) -> Values:
        """From the coordinates of this group alone."""
        return dict(zip(self.names, self.joint.from_normal(u), strict=True))


@dataclass(frozen=True, eq=False)
class Stage:
    """The constants and the time-invariant variables of the structure, before or after any change to it."""

    constants: Values
    variables: Group

    @classmethod
    def of(cls, case: LoadCase, batch: Batch, names: tuple[str, ...]) -> "Stage":
        constants = {name: value.reshape(()) for name, value in batch.inputs.items()}
        constants[SITUATION] = floats(batch.situations[0])
        if has_clock(batch):
            constants[_HAS_CLOCK] = floats(1)
        return cls(constants, Group.of(batch, {name: case.marginal(batch, name) for name in names}, 0))

    def values(self, u: FloatArray) -> Values:
        return {**self.constants, **self.variables.values(u)}


def has_clock(batch: Batch) -> bool:
    return bool(batch.model.sections.has_clock and not batch.model.portfolio.setters(TIME))


def clock(values: Values, time: float) -> Values:
    """t, if it is time in a stage with these values."""
    return {TIME: floats(time)} if _HAS_CLOCK in values else {}


def at_points(values: Values, points: IntArray) -> Values:
    """The values of a stage at some of its points."""
    return {name: value[points] if np.ndim(value) else value for name, value in values.items()}
