"""How well points agree with the evidence.

Inequalities and inspections weigh a point, and so does a measurement with a fair error. An exact or very
sharp measurement moves the point onto the surface where it holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, dot, floats
from calib.existing.equality_constraints import Crossing, EqualitySurface
from calib.existing.faults import NotAProbability, Tangled
from calib.existing.updating_problem import Observation, UpdatingProblem
from calib.reliability.limit_state_functions import Values

_SHARP = 12.0
"""A measurement is sharp if its quantity varies this many times more than its error."""
_ROOT_TWO_PI = np.sqrt(2 * np.pi)
_FLATNESS_PROBES, _FLATNESS_STD, _ERRORS_NEAR_VALUE = 1000, 2.5, 5
_LIKELY_EXCESS = 9
"""A point is likely if its squared distance exceeds the dimension by less than this."""
_MOST_OUT_OF_RANGE = 0.01
"""The share of points that may be likely and have a probability of detection outside 0 to 1."""


@dataclass(frozen=True, eq=False)
class Weighed:
    u: FloatArray
    future: Values
    """The constants and the time-invariant variables, as they will be."""
    past: Values
    holds: FloatArray
    """As (inequality, point): not negative where it holds."""
    log_weight: FloatArray
    """Of all but the inequalities; at most about 0."""


class Likelihood:
    """Weighs points of a space of ``dimension`` coordinates, which are standard normal before the evidence."""

    @np.errstate(all="ignore")
    def __init__(self, problem: UpdatingProblem, observations: Sequence[Observation]) -> None:
        self.problem = problem
        measured = [seen for seen in observations if seen.kind == "measured"]
        flat = [seen for seen in measured if _is_flat_at_its_value(problem, seen)]
        self.inequalities = [seen for seen in observations if seen.kind in ("holds", "service")]
        self.inequalities += [seen for seen in flat if not seen.error]
        self.inspections = [seen for seen in observations if seen.kind == "inspection"]
        self.crossing: Crossing | None = None
        self.log_usual = 0.0
        """The logarithm of the density that the measurements would have if they were just as expected."""
        sharp = self._prepare_crossing([seen for seen in measured if seen not in flat])
        self.soft = [seen for seen in measured if seen.error and seen not in sharp]
        self.log_usual += _log_peak_density([seen for seen in flat if seen.error])
        self.log_scale = _log_peak_density(self.soft)
        """Add this to a log-weight to get the logarithm of a probability, or of a density."""
        self.dimension = max(problem.dimension, 1)
        if self.crossing is not None:
            self.log_scale += self.crossing.log_scale
            self.dimension = self.crossing.dimension
        self.is_density = bool(self.soft or sharp)
        self.is_plain = not (
            measured or self.inspections or any(problem.branches(seen.function) for seen in observations)
        )
        """Whether all the evidence is smooth inequalities."""

    def _prepare_crossing(self, measured: Sequence[Observation]) -> list[Observation]:
        """Returns the measurements that the crossing takes care of."""
        if not measured:
            return []
        surface = EqualitySurface(self.problem, measured)
        singular_values = np.linalg.svd(surface.slopes, compute_uv=False)
        self.log_usual = float(-np.log(singular_values * _ROOT_TWO_PI).sum()) - 0.5 * (len(measured) - 1)
        stds = np.linalg.norm(surface.slopes[:, : self.problem.dimension], axis=1)
        sharp = [seen for seen, std in zip(measured, stds, strict=True) if std >= _SHARP * seen.error]
        if not sharp:
            return []
        try:
            self.crossing = Crossing(surface if sharp == measured else EqualitySurface(self.problem, sharp))
        except Tangled:
            sharp = [seen for seen in sharp if not seen.error]
            self.crossing = Crossing(EqualitySurface(self.problem, sharp)) if sharp else None
        return sharp

    def reduced(self, u: FloatArray) -> FloatArray:
        """The point of this space that stands for a point of the problem's."""
        if self.crossing is None:
            return np.vstack([u, np.zeros((self.dimension - len(u), u.shape[1]))])
        return self.crossing.reduced(u)

    @np.errstate(all="ignore")
    def weigh(self, v: FloatArray) -> Weighed:
        log_weight: FloatArray
        if self.crossing is None:
            u, log_weight = v, np.zeros(v.shape[1])
        else:
            u, log_weight = self.crossing.onto_surface(v)
        past, future = self.problem.past_and_future(u)
        for measurement in self.soft:
            log_weight = log_weight - 0.5 * ((measurement.of(u, past) - measurement.value) / measurement.error) ** 2
        for inspection in self.inspections:
            log_weight = log_weight + _log_outcome(inspection, u, past)
        holds = floats([_event_value(event, u, past) for event in self.inequalities]).reshape(-1, v.shape[1])
        return Weighed(u, future, past, holds, np.where(np.isnan(log_weight), -np.inf, log_weight))


def _log_peak_density(measured: Sequence[Observation]) -> float:
    """Of their errors together."""
    return float(-sum(np.log(measurement.error * _ROOT_TWO_PI) for measurement in measured))


def _is_flat_at_its_value(problem: UpdatingProblem, measurement: Observation) -> bool:
    """Whether the value has a probability of its own, as a depth of 0 has for max(x, 0). It is then an event."""
    u = _FLATNESS_STD * np.random.default_rng(0).standard_normal((max(problem.dimension, 1), _FLATNESS_PROBES))
    quantity = measurement.of(u, problem.past.values(u))
    near = quantity[np.abs(quantity - measurement.value) <= _ERRORS_NEAR_VALUE * measurement.error]
    return bool(np.unique(near).size < near.size)


def _event_value(event: Observation, u: FloatArray, past: Values) -> FloatArray:
    """Not negative where an event holds. As in the future, an undefined g is no failure."""
    value = event.of(u, past)
    if event.kind == "measured":
        value = -np.abs(value - event.value)
    return np.where(np.isnan(value), np.inf if event.kind == "service" else -np.inf, value)


def _log_outcome(inspection: Observation, u: FloatArray, past: Values) -> FloatArray:
    detection = inspection.of(u, past)
    out_of_range = np.abs(detection - 0.5) > 0.5 + 1e-9
    is_likely = dot(u, u) < len(u) + _LIKELY_EXCESS
    if (out_of_range & is_likely).mean() > _MOST_OUT_OF_RANGE:
        raise NotAProbability(inspection.place)
    detection = np.clip(detection, 0, 1)
    return floats(np.log(detection) if inspection.value else np.log1p(-detection))
