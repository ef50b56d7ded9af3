"""How the loads are taken in spans of time: as processes, or where those are out of reach by Turkstra's rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from calib.arrays import floats
from calib.errors import listed
from calib.existing.coordinates import Group, Stage, clock
from calib.existing.history import Spans
from calib.findings import Code, Finding
from calib.reliability.limit_state_functions import LimitStateFunction
from calib.reliability.time.obstacles import EXPENSIVE, correlated, not_nested, unchecked_text
from calib.reliability.time.processes import is_multiple, step_of_maxima
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_MOST_STEPS = 5000
"""Of one history. Each sample needs g in all of them."""
_PROBES, _NOTABLE_SHARE = 500, 0.02
"""A load acts one way if it acts the other way at fewer than this share of so many points."""
_PROBE_SCORES = (-3.0, 0.0, 2.0, 4.0, 6.0)
"""Of the value in one pulse."""
_ROUNDING = 1e-5


def turkstra_unchecked(obstacle: str) -> Finding:
    return Finding(Code.TURKSTRA_UNCHECKED, "", unchecked_text(obstacle))


def obstacle_of_correlation(batch: Batch, names: Sequence[str]) -> str | None:
    for correlation in batch.model.correlations:
        pair = correlation.between
        if set(pair) <= set(names) and any(np.isfinite(batch.variable(name).pulse).all() for name in pair):
            return correlated(pair)
    return None


@dataclass(frozen=True, eq=False)
class SpanLoads:
    """Time-variant loads over equal spans, with the limit states that they act on."""

    cases: Sequence[LoadCase]
    batch: Batch
    stage: Stage
    names: tuple[str, ...]
    start: int
    """The first coordinate of the loads."""
    span: float
    """In years."""
    count: int
    time: float
    """A moment in these spans, at which to see which way a load acts."""

    def spans(self) -> tuple[Spans, Finding | None]:
        """With the warning, if Turkstra's rule has to stand in for the processes."""
        if not self.needs_processes():
            return self._by_maxima([replace(case, leading=None) for case in self._distinct_cases()]), None
        self._require_nesting()
        obstacle = self._obstacle()
        pulses = self._pulses()
        if obstacle is None:
            pulses = self._with_maxima_of_fastest(pulses)
            obstacle = self._obstacle_of_steps(pulses)
        if obstacle is None:
            return self._as_processes(pulses), None
        if slow := self._slow():
            message = f"[time] cannot follow a pulse of more than a year here: {obstacle}."
            raise self.batch.model.error(f"variables.{slow[0]}.pulse", message)
        return self._by_maxima(self.cases), turkstra_unchecked(obstacle)

    def needs_processes(self) -> bool:
        """Whether the maximum of each load in each span would not do."""
        return bool(self._slow()) or any(self._combines_loads(case) for case in self.cases)

    def lowers_g(self) -> bool:
        """Whether a higher value of some load can lower a limit state function."""
        return any(self._moves_g(name, -1) for name in self.names)

    def _combines_loads(self, case: LoadCase) -> bool:
        pulses = [pulse for name, pulse in self._typed_pulses().items() if name in case.limit_state.variables]
        return sum(pulse < self.span for pulse in pulses) > 1

    def _typed_pulses(self) -> dict[str, float]:
        """In years, of the loads that have one and are random."""
        variables = {name: self.batch.variable(name) for name in self.names}
        return {
            name: variable.pulse.item()
            for name, variable in variables.items()
            if np.isfinite(variable.pulse).all() and variable.distribution.scale.any()
        }

    def _slow(self) -> list[str]:
        """The loads that keep a value from one span to the next."""
        if self.count == 1:
            return []
        return [name for name, pulse in self._typed_pulses().items() if pulse > self.span * (1 + _ROUNDING)]

    def _pulses(self) -> dict[str, float]:
        """In years, of all loads. One without a pulse keeps its maximum for a whole span."""
        typed = self._typed_pulses()
        return {name: min(typed.get(name, self.span), self.span * self.count) for name in self.names}

    def _require_nesting(self) -> None:
        model, whole = self.batch.model, self.span * self.count
        where = model.name_situations(np.arange(model.portfolio.size) == self.batch.situations[0])
        pulses = {name: pulse for name, pulse in self._typed_pulses().items() if pulse < whole}
        for one, other in combinations(sorted(pulses, key=pulses.__getitem__), 2):
            if not is_multiple(floats(pulses[other]), floats(pulses[one])):
                message = f"{not_nested(one, other)}."
                raise model.error(f"variables.{other}.pulse", message + where)
        for name in self._slow():
            if name in pulses and abs(pulses[name] - round(pulses[name])) > _ROUNDING:
                message = "[time] goes by whole years, in which this pulse does not nest. Give whole years."
                raise model.error(f"variables.{name}.pulse", message + where)

    def _obstacle(self) -> str | None:
        if obstacle := obstacle_of_correlation(self.batch, (*self.names, *self.stage.variables.names)):
            return obstacle
        if any(case.g.is_expensive and self._combines_loads(case) for case in self.cases):
            return EXPENSIVE
        return None

    def _obstacle_of_steps(self, pulses: dict[str, float]) -> str | None:
        shortest = listed(name for name, pulse in pulses.items() if pulse == min(pulses.values()))
        step = min(self.span, *pulses.values())
        for name, pulse in pulses.items():
            if self.count > 1 and pulse < self.span and not is_multiple(floats(self.span), floats(pulse)):
                return f"the pulse of {name} does not divide a year. Give one that does"
        if (steps := self.span * self.count / step) > _MOST_STEPS:
            return (
                f"a history has {steps:,.0f} pulses of {shortest}, and the limit is {_MOST_STEPS:,}. Give longer ones"
            )
        return None

    def _with_maxima_of_fastest(self, pulses: dict[str, float]) -> dict[str, float]:
        """The fastest load by its maximum over the next longer pulse, if a higher value of it never helps."""
        fastest = min(pulses, key=pulses.__getitem__)
        next_pulse = min([self.span, *(pulse for name, pulse in pulses.items() if name != fastest)])
        if pulses[fastest] >= next_pulse or self._moves_g(fastest, 1):
            return pulses
        return {**pulses, fastest: step_of_maxima(pulses[fastest], next_pulse, self.span)}

    @np.errstate(all="ignore")
    def _moves_g(self, name: str, direction: int) -> bool:
        """Whether a higher value of a load moves some branch of a limit state function up (1) or down (-1)."""
        loads = self._group(self._pulses())
        u = np.random.default_rng(0).standard_normal((self.start + len(self.names), _PROBES))
        values = {**self.stage.values(u), **loads.values(u), **clock(self.stage.constants, self.time)}
        levels = loads.joint.marginals[self.names.index(name)].from_normal(floats(_PROBE_SCORES)[:, None])
        for g in self._functions():
            at_levels = np.broadcast_to(g.value({**values, name: levels}), (len(levels), _PROBES))
            moves = direction * np.diff(at_levels, axis=0) > _ROUNDING * np.abs(at_levels[1:])
            if moves.any(axis=0).mean() > _NOTABLE_SHARE:
                return True
        return False

    def _distinct_cases(self) -> list[LoadCase]:
        """One for each limit state."""
        return list({case.limit_state.name: case for case in self.cases}.values())

    def _functions(self) -> list[LimitStateFunction]:
        names = (*self.stage.variables.names, *self.names)
        return [g for case in self._distinct_cases() for g in (case.g, *case.g.branches(names))]

    def _group(self, pulses: dict[str, float]) -> Group:
        """Each load by its maximum over so many years."""
        case = replace(self.cases[0], leading=None)
        marginals = {name: case.with_period(years).marginal(self.batch, name) for name, years in pulses.items()}
        return Group.of(self.batch, marginals, self.start)

    def _as_processes(self, pulses: dict[str, float]) -> Spans:
        loads, step = self._group(pulses), min(self.span, *pulses.values())
        # The last step of a single span may be only begun. It counts whole, since its loads have come.
        steps = round(self.span / step) if self.count > 1 else math.ceil(self.span / step * (1 - _ROUNDING))
        in_spans = {
            name: round(pulse / self.span) if pulse >= self.span else pulse / step / steps
            for name, pulse in pulses.items()
        }
        return Spans([(case.g, loads) for case in self._distinct_cases()], in_spans)

    def _by_maxima(self, cases: Sequence[LoadCase]) -> Spans:
        """One step a span, with the maxima that each load case takes.

        All limit states and leading loads see one history. Separate draws would count its years more than once.
        """
        limit_states = []
        for case in cases:
            marginals = {name: case.with_period(self.span).marginal(self.batch, name) for name in self.names}
            limit_states.append((case.g, Group.of(self.batch, marginals, self.start)))
        return Spans(limit_states, dict.fromkeys(self.names, 1.0))
