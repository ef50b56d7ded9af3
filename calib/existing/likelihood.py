"""How well points agree with the evidence.

Inequalities and inspections weigh a point, and so does a measurement with a fair error. An exact or very
sharp measurement moves the point onto its sheet.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calib.arrays import FloatArray, dot, floats
from calib.existing.equality_constraints import Crossing, EqualitySurface
from calib.existing.faults import NotAProbability, Tangled
from calib.existing.updating_problem import Observation, UpdatingProblem
from calib.reliability.limit_state_functions import Values

_SHARP = 12.0
"""A measurement is sharp if its quantity varies this many times more than its error."""
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


class Weighed(NamedTuple):
    u: FloatArray
    shared: Values
    """The shared variables, as they will be."""
    past: Values
    holds: FloatArray
    """The margin of each inequality, as (inequality, point)."""
    log_weight: FloatArray
    """Of all but the inequalities; at most about 0."""


class Likelihood:
    """Weighs points of a space of ``dimension`` coordinates, which are standard normal before the evidence."""

    @np.errstate(all="ignore")
    def __init__(self, world: UpdatingProblem, observations: Sequence[Observation]) -> None:
        self.world = world
        measured = [each for each in observations if each.kind == "measured"]
        flat = [each for each in measured if _is_flat_at_its_value(world, each)]
        self.inequalities = [each for each in observations if each.kind in ("holds", "service")]
        self.inequalities += [each for each in flat if not each.error]
        self.inspections = [each for each in observations if each.kind == "inspection"]
        self.crossing: Crossing | None = None
        self.log_usual = 0.0
        """The logarithm of the density that the measurements would have if they were just as expected."""
        sharp = self._prepare_sheet([each for each in measured if each not in flat])
        self.soft = [each for each in measured if each.error and each not in sharp]
        self.log_usual -= sum(np.log(each.error * _ROOT_TWO_PI) for each in flat if each.error)
        self.log_scale = float(-sum(np.log(each.error * _ROOT_TWO_PI) for each in self.soft))
        """Add this to a log-weight to get the logarithm of a probability, or of a density."""
        self.log_scale += self.crossing.log_scale if self.crossing else 0.0
        self.dimension = self.crossing.dimension if self.crossing else max(world.dimension, 1)
        self.is_density = bool(self.soft or sharp)
        self.is_plain = not (measured or self.inspections or any(world.branches(each.margin) for each in observations))
        """Whether all the evidence is smooth inequalities."""

    def _prepare_sheet(self, measured: Sequence[Observation]) -> list[Observation]:
        """Returns the measurements that the sheet takes care of."""
        if not measured:
            return []
        whole = EqualitySurface(self.world, measured)
        sizes = np.linalg.svd(whole.slopes, compute_uv=False)
        self.log_usual = float(-np.log(sizes * _ROOT_TWO_PI).sum()) - 0.5 * (len(measured) - 1)
        spreads = np.linalg.norm(whole.slopes[:, : self.world.dimension], axis=1)
        sharp = [each for each, spread in zip(measured, spreads, strict=True) if spread >= _SHARP * each.error]
        try:
            self.crossing = (
                Crossing(whole if sharp == measured else EqualitySurface(self.world, sharp)) if sharp else None
            )
        except Tangled:
            sharp = [each for each in sharp if not each.error]
            self.crossing = Crossing(EqualitySurface(self.world, sharp)) if sharp else None
        return sharp

    def reduced(self, u: FloatArray) -> FloatArray:
        """The point of this space that stands for a point of the world."""
        if self.crossing is None:
            return np.vstack([u, np.zeros((self.dimension - len(u), u.shape[1]))])
        return self.crossing.reduced(u)

    @np.errstate(all="ignore")
    def weigh(self, v: FloatArray) -> Weighed:
        u, log_weight = (v, np.zeros(v.shape[1])) if self.crossing is None else self.crossing.onto_sheet(v)
        past, shared = self.world.shared(u)
        for each in self.soft:
            log_weight = log_weight - 0.5 * ((each.of(u, past) - each.value) / each.error) ** 2
        for each in self.inspections:
            log_weight = log_weight + _log_outcome(each, u, past)
        holds = floats([_margin(each, u, past) for each in self.inequalities]).reshape(-1, v.shape[1])
        return Weighed(u, shared, past, holds, np.where(np.isnan(log_weight), -np.inf, log_weight))


def _is_flat_at_its_value(world: UpdatingProblem, measured: Observation) -> bool:
    """Whether the value has a probability of its own, as a depth of 0 has for max(x, 0). It is then an event."""
    u = 2.5 * np.random.default_rng(0).standard_normal((max(world.dimension, 1), 1000))
    quantity = measured.of(u, world.shared(u)[0])
    near = quantity[np.abs(quantity - measured.value) <= 5 * measured.error]
    return bool(np.unique(near).size < near.size)


def _margin(seen: Observation, u: FloatArray, past: Values) -> FloatArray:
    """Not negative where an event holds. As in the future, an undefined g is no failure."""
    value = seen.of(u, past)
    value = -np.abs(value - seen.value) if seen.kind == "measured" else value
    return np.where(np.isnan(value), np.inf if seen.kind == "service" else -np.inf, value)


def _log_outcome(inspection: Observation, u: FloatArray, past: Values) -> FloatArray:
    detection = inspection.of(u, past)
    if ((np.abs(detection - 0.5) > 0.5 + 1e-9) & (dot(u, u) < len(u) + 9)).mean() > 0.01:
        raise NotAProbability(inspection.place)
    detection = np.clip(detection, 0, 1)
    return floats(np.log(detection) if inspection.value else np.log1p(-detection))
