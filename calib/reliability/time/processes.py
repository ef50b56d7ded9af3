"""Ferry Borges–Castanheta processes: each load keeps one value for a pulse, and then takes an independent new one.

The pulses nest, and all start together. Time is cut into steps of the shortest pulse, in which nothing changes. The
load with the shortest pulse can be taken by its maximum over the next longer pulse, if a higher value of it never
helps. The steps are then those longer pulses: 50 years, say, in place of 18,250 days.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, blocks, floats
from calib.probability.distribution import Distribution

_NESTING_TOLERANCE = 0.02
"""A ratio of two pulses this near a whole number, relatively, counts as one. Above 25, every ratio does."""
_ROUNDING = 1e-5
_MOST_PARTS_OF_PULSE = 50
"""Among so many, one fits into any period within the tolerance of nesting."""
_VALUES_AT_ONCE = 2**17


def is_multiple(longer: FloatArray, shorter: FloatArray) -> BoolArray:
    """Whether pulses nest."""
    ratio = longer / shorter
    return ~(np.abs(ratio - np.round(ratio)) > _NESTING_TOLERANCE * ratio)


def step_of_maxima(pulse: float, next_pulse: float, years: float) -> float:
    """The longest time over which to take a load's maximum: it fits into the next longer pulse and into the period.

    A step that the period ends within would count that maximum for time that is not there.
    """
    steps = next_pulse / np.arange(1, min(next_pulse / pulse, _MOST_PARTS_OF_PULSE) + 1)
    fits = is_multiple(floats(years), steps) & (is_multiple(steps, floats(pulse)) | (steps == next_pulse))
    return float(steps[fits.argmax()]) if fits.any() else pulse


@dataclass(frozen=True, eq=False)
class LoadProcess:
    distribution: Distribution
    """Of the value in one pulse."""
    pulse: float
    """In years."""

    def over(self, years: float) -> "LoadProcess":
        """Its maxima over a longer time, as a process."""
        return LoadProcess(self.distribution.maximum_of(floats(years / self.pulse)), years)


@dataclass(frozen=True, eq=False)
class LoadProcesses:
    """The time-variant loads of one situation."""

    loads: Mapping[str, LoadProcess]

    @property
    def step(self) -> float:
        return min(load.pulse for load in self.loads.values())

    def steps_in(self, years: float) -> int:
        """A last step that is only begun counts whole, since its loads have come."""
        return max(math.ceil(years / self.step * (1 - _ROUNDING)), 1)

    def within(self, years: float) -> "LoadProcesses":
        """For a span of time, which no pulse outlasts."""
        return LoadProcesses({name: replace(load, pulse=min(load.pulse, years)) for name, load in self.loads.items()})

    def fastest(self) -> str | None:
        """The load with the shortest pulse, if no other has it too."""
        names = [name for name, load in self.loads.items() if load.pulse <= self.step * (1 + _NESTING_TOLERANCE)]
        return names[0] if len(names) == 1 else None

    def by_maxima_of(self, name: str, years: float) -> "LoadProcesses":
        """With one load taken by its maximum over the shortest pulse of the others, as far as ``years`` allow."""
        next_pulse = min((load.pulse for other, load in self.loads.items() if other != name), default=years)
        load = self.loads[name]
        return LoadProcesses({**self.loads, name: load.over(step_of_maxima(load.pulse, next_pulse, years))})

    def history(
        self,
        steps: int,
        samples: int,
        generator: np.random.Generator,
        given: "GivenStep | None" = None,
    ) -> Iterator[dict[str, FloatArray]]:
        """The loads as (step, sample), in runs of steps that follow each other."""
        current = {name: np.full(samples, np.nan) for name in self.loads}
        for run in blocks(steps, _VALUES_AT_ONCE // max(samples, 1)):
            values = {}
            for name, load in self.loads.items():
                pulses = self._pulse_of(load, np.arange(run.start, run.stop))
                numbers = np.arange(pulses[0], pulses[-1] + 1)
                drawn = load.distribution.from_normal(generator.standard_normal((numbers.size, samples)))
                if self._pulse_of(load, np.array(run.start - 1)) == pulses[0]:  # This pulse began in the last run.
                    drawn[0] = current[name]
                if given is not None:
                    is_given = numbers[:, None] == self._pulse_of(load, given.step)
                    drawn = np.where(is_given, given.values[name], drawn)
                current[name], values[name] = drawn[-1], drawn[pulses - pulses[0]]
            yield values

    def _pulse_of(self, load: LoadProcess, steps: IntArray) -> IntArray:
        """The number of the pulse in which the middle of each step lies."""
        return np.floor((steps + 0.5) * self.step / load.pulse).astype(np.intp)


@dataclass(frozen=True, eq=False)
class GivenStep:
    """For each sample, one step whose loads are known."""

    step: IntArray
    values: Mapping[str, FloatArray]
