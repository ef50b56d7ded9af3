"""Histories of the loads over equal spans of time, such as years, and where a structure fails in them.

A span has one or more steps, in which no load changes. The loads of one step have coordinates in the problem, so that
chains and importance sampling can steer them. The rest of a history is drawn as it comes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray, IntArray, floats
from calib.existing.coordinates import Group, at_points, clock
from calib.probability.distribution import Distribution
from calib.probability.families import Normal
from calib.reliability.limit_state_functions import LimitStateFunction, Values
from calib.reliability.time.processes import GivenStep, LoadProcess, LoadProcesses

_SPAN = "#span"
_STANDARD_NORMAL = Distribution(Normal(), floats(0), floats(1))


@dataclass(frozen=True, eq=False)
class Spans:
    limit_states: Sequence[tuple[LimitStateFunction, Group]]
    """Each with its loads in one step. All have the same loads, and the same draw of their coordinates."""
    pulses: Mapping[str, float]
    """For how many spans each load keeps its value."""

    @property
    def steps(self) -> int:
        """In one span."""
        return self._processes().steps_in(1)

    @property
    def longest_pulse(self) -> int:
        """After so many spans all the loads are new."""
        return round(max([1, *self.pulses.values()]))

    @property
    def is_simple(self) -> bool:
        """Whether each span has one value of each load, and a new one."""
        return self.steps == 1 and self.longest_pulse == 1

    def survives(
        self, invariant: Values, times: FloatArray, wanted: BoolArray, generator: np.random.Generator
    ) -> BoolArray:
        """As (span, point): whether a history drawn afresh is carried to the end of each span."""
        carried = np.zeros((times.size, wanted.size), dtype=bool)
        points = np.flatnonzero(wanted)
        failures = self._failures(at_points(invariant, points), times, points.size, generator)
        carried[:, points] = np.logical_and.accumulate(failures == 0, axis=0)
        return carried

    def survives_beyond_first_step(
        self, invariant: Values, u: FloatArray, times: FloatArray, wanted: BoolArray, generator: np.random.Generator
    ) -> BoolArray:
        """Whether a history is carried whose first step has the loads at ``u``, and is known to be."""
        if self.is_simple:
            return np.asarray(self.survives(invariant, times[1:], wanted, generator).all(axis=0) & wanted)
        carried = wanted.copy()
        points = np.flatnonzero(wanted)
        given = self._given(u[:, points], np.zeros(points.size, dtype=np.intp))
        carried[points] = ~self._failures(at_points(invariant, points), times, points.size, generator, given).any(
            axis=0
        )
        return carried

    def first_failure_share(
        self, invariant: Values, u: FloatArray, times: FloatArray, fails: BoolArray, generator: np.random.Generator
    ) -> FloatArray:
        """An unbiased estimate of the chance that a history is carried through all spans but the last, and fails in it.

        ``fails`` says where a step with the loads at ``u`` fails. That step is put at random among the N of the last
        span. If S of them then fail, the point counts N / S, as in `calib.reliability.time.combination`.
        """
        share = floats(fails)
        if self.is_simple or not fails.any():
            return share
        points = np.flatnonzero(fails)
        step = (times.size - 1) * self.steps + generator.integers(self.steps, size=points.size)
        given = self._given(u[:, points], step)
        failures = self._failures(at_points(invariant, points), times, points.size, generator, given)
        share[points] = np.where(failures[:-1].any(axis=0), 0, self.steps / np.maximum(failures[-1], 1))
        return share

    def _processes(self) -> LoadProcesses:
        """Of the coordinates of the loads, in units of a span. The spans are one more, so that no step outlasts one."""
        pulses = {**self.pulses, _SPAN: 1.0}
        return LoadProcesses({name: LoadProcess(_STANDARD_NORMAL, pulse) for name, pulse in pulses.items()})

    def _given(self, u: FloatArray, step: IntArray) -> GivenStep:
        _, loads = self.limit_states[0]
        return GivenStep(step, {**dict(zip(loads.names, loads.own(u), strict=True)), _SPAN: floats(0)})

    def _failures(
        self,
        invariant: Values,
        times: FloatArray,
        points: int,
        generator: np.random.Generator,
        given: GivenStep | None = None,
    ) -> NDArray[np.uint16]:
        """As (span, point): in how many steps a limit state fails. An undefined g is no failure."""
        failures = np.zeros((times.size, points), dtype=np.uint16)
        names, done = self.limit_states[0][1].names, 0
        for run in self._processes().history(times.size * self.steps, points, generator, given):
            spans = (done + np.arange(len(run[_SPAN]))) // self.steps
            u = floats([run[name] for name in names]).reshape(len(names), spans.size, points)
            for span in np.unique(spans):
                failed = self._fails({**invariant, **clock(invariant, times[span])}, u[:, spans == span])
                failures[span] += failed.sum(axis=0, dtype=np.uint16)
            done += spans.size
        return failures

    def _fails(self, invariant: Values, u: FloatArray) -> BoolArray:
        failed = np.zeros(u.shape[1:], dtype=bool)
        for g, loads in self.limit_states:
            failed |= g.value({**invariant, **loads.from_normal(u)}) < 0
        return failed
