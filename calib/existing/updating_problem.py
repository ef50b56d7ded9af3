"""One situation in one standard normal space: the structure, its loads now and then, and what was seen of it.

Time-invariant variables, those without a `period`, are shared between past and future. Time-variant ones get fresh
coordinates for the future and for each piece of evidence that uses them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray
from calib.existing.coordinates import Group, Stage, clock
from calib.existing.history import Spans
from calib.findings import Finding
from calib.reliability.limit_state_functions import LimitStateFunction, Values


@dataclass(frozen=True, eq=False)
class Observation:
    kind: str
    place: str
    function: LimitStateFunction
    """The g of an event, the quantity that was measured, or the probability of detection."""
    loads: Group | None
    at: float
    value: float = 0.0
    """What was measured; or 1 if an inspection found something."""
    error: float = 0.0
    stage: Stage | None = None
    """The structure as it was then, if the entry gives its `past`."""

    def of(self, u: FloatArray, past: Values) -> FloatArray:
        then = past if self.stage is None else self.stage.values(u)
        loads = self.loads.values(u) if self.loads else {}
        return np.broadcast_to(self.function.value({**then, **loads, **clock(then, self.at)}), u.shape[1:])


@dataclass(frozen=True, eq=False)
class Service:
    """Survival of more steps than there can be coordinates for. The latest is an observation; the rest are drawn."""

    spans: Spans
    times: FloatArray
    """The latest first."""
    stage: Stage | None

    def is_survived(self, u: FloatArray, past: Values, wanted: BoolArray, generator: np.random.Generator) -> BoolArray:
        then = past if self.stage is None else self.stage.values(u)
        return self.spans.survives_beyond_first_step(then, u, self.times, wanted, generator)


@dataclass(frozen=True, eq=False)
class UpdatingProblem:
    past: Stage
    """As it was when the evidence was gathered."""
    future: Stage
    spans: Spans
    """The limit state and its loads to come: in each year under [time], else in the reference period."""
    dimension: int
    times: FloatArray | None
    """The years to judge, under [time]. Without it there is one span, the reference period."""
    observations: Sequence[Observation]
    service: Sequence[Service]
    findings: Sequence[Finding] = ()
    """Where the loads are not taken as the processes that they are."""
    calls_kept: float = 0.0
    """Of a Python function's budget, for later runs."""

    @property
    def g(self) -> LimitStateFunction:
        return self.spans.limit_states[0][0]

    @property
    def loads(self) -> Group:
        """In one step."""
        return self.spans.limit_states[0][1]

    def past_and_future(self, u: FloatArray) -> tuple[Values, Values]:
        past = self.past.values(u)
        return past, past if self.future is self.past else self.future.values(u)

    def g_at(
        self,
        u: FloatArray,
        future: Values,
        times: Sequence[float],
        branch: LimitStateFunction | None = None,
        wanted: BoolArray | None = None,
    ) -> Iterator[FloatArray]:
        """g, or one of its branches, at each time. An expensive g is NaN at the points that are not ``wanted``."""
        g = self.g if branch is None else branch
        values = {**future, **self.loads.values(u)}
        if wanted is not None and g.is_expensive:
            for name in (*self.future.variables.names, *self.loads.names):
                values[name] = np.where(wanted, values[name], np.nan)
        for time in times:
            moment = {} if self.times is None else clock(future, time)
            yield np.broadcast_to(g.value({**values, **moment}), u.shape[1:])

    def calls_left(self) -> float:
        """For this run. Infinite unless g, or a limit state that was survived, is a Python function with a budget."""
        return max(self.all_calls_left() - self.calls_kept, 0.0)

    def all_calls_left(self) -> float:
        functions = [self.g, *(seen.function for seen in self.observations)]
        return min(float(function.calls_left(self.past.constants).min(initial=np.inf)) for function in functions)

    def with_calls(self, calls: float) -> "UpdatingProblem":
        """The same, planning on so many calls from now on, or on all that are left if those are fewer."""
        left = self.all_calls_left()
        return replace(self, calls_kept=max(left - calls, 0.0)) if np.isfinite(left) else self

    def branches(self, other: LimitStateFunction | None = None) -> list[LimitStateFunction]:
        """Of g or another function: the members of a system, and the smooth parts around `min` or `where`."""
        function = self.g if other is None else other
        return function.branches((*self.past.variables.names, *self.loads.names))

    def coordinates(self, names: Sequence[str]) -> list[int]:
        places: dict[str, int] = {}
        for group in (self.past.variables, self.loads):
            places |= {name: place for place, name in enumerate(group.names, group.start)}
        return [places[name] for name in names]
