"""One situation in one standard normal space: the structure, its loads now and then, and what was seen of it.

Time-invariant variables, those without a `period`, are shared between past and future. Time-variant ones get fresh
coordinates for the future and for each piece of evidence that uses them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats, pick
from calib.data.normal_gamma import for_sampling
from calib.errors import listed
from calib.probability.joint import Joint
from calib.reliability.limit_state_functions import FormulaFunction, LimitStateFunction, Values
from calib.reliability.python_model import SITUATION
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import TIME, Evidence

_HAS_CLOCK = "#clock"
"""Among the constants if t is time."""


@dataclass(frozen=True, eq=False)
class Group:
    """Variables with their coordinates."""

    names: tuple[str, ...]
    joint: Joint
    start: int

    def values(self, u: FloatArray) -> Values:
        """From all the coordinates of the problem."""
        return self.from_normal(u[self.start : self.start + len(self.names)])

    def from_normal(self, u: FloatArray) -> Values:
        """From the coordinates of this group alone."""
        return dict(zip(self.names, self.joint.from_normal(u), strict=True))


@dataclass(frozen=True, eq=False)
class Stage:
    """The constants and the time-invariant variables of the structure, before or after any change to it."""

    constants: Values
    variables: Group

    def values(self, u: FloatArray) -> Values:
        return {**self.constants, **self.variables.values(u)}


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

    def of(self, u: FloatArray, past: Values) -> FloatArray:
        loads = self.loads.values(u) if self.loads else {}
        return np.broadcast_to(self.function.value({**past, **loads, **_clock(past, self.at)}), u.shape[1:])


@dataclass(frozen=True, eq=False)
class Years:
    """Limit states that are judged year by year, each year with loads of its own."""

    limit_states: Sequence[tuple[LimitStateFunction, Group]]
    """All have the same loads, and the same draw of them."""
    times: FloatArray

    def survives(self, invariant: Values, count: int, generator: np.random.Generator) -> Iterator[FloatArray]:
        """For each year in turn, whether a fresh draw of that year's loads is carried."""
        _, first_loads = self.limit_states[0]
        for time in self.times:
            u = generator.standard_normal((len(first_loads.names), count))
            carried = np.ones(count)
            for g, loads in self.limit_states:
                carried *= ~(g.value({**invariant, **loads.from_normal(u), **_clock(invariant, time)}) < 0)
            yield carried


@dataclass(frozen=True, eq=False)
class UpdatingProblem:
    past: Stage
    """As it was when the evidence was gathered."""
    future: Stage
    g: LimitStateFunction
    loads: Group
    dimension: int
    times: FloatArray | None
    """The years to judge, under [time]. Without it there is one span, the reference period."""
    observations: Sequence[Observation]
    service: Sequence[Years]
    """Past years that differ, or that have several loads. Too many for coordinates, they are simulated."""
    calls_kept: float = 0.0
    """Of a Python function's budget, for later runs."""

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
            clock = {} if self.times is None else _clock(future, time)
            yield np.broadcast_to(g.value({**values, **clock}), u.shape[1:])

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


def _clock(values: Values, time: float) -> Values:
    return {TIME: floats(time)} if _HAS_CLOCK in values else {}


def updating_problem(
    case: LoadCase,
    all_cases: Sequence[LoadCase],
    past: Batch,
    future: Batch,
    entries: Sequence[Evidence],
    years: int | None,
) -> UpdatingProblem:
    """For batches of one situation. ``years`` is how many to judge one by one, if any."""
    wanted = {*case.limit_state.variables, *(name for entry in entries for name in entry.variables)}
    names = [name for name in past.model.variables if name in wanted]
    time_variant = _time_variant(past, names, entries, by_year=years is not None)
    invariant = tuple(name for name in names if name not in time_variant)
    before = _stage(case, past, invariant)
    after = before if future is past else _stage(case, future, invariant)
    builder = _Builder(past, time_variant, dimension=len(invariant))
    span_case = case if years is None else case.with_period(1)
    loads = builder.new_loads(span_case, future, case.limit_state.variables)
    for entry in entries:
        if entry.kind == "service":
            builder.add_service(entry, [other for other in all_cases if other.limit_state.name in entry.limit_states])
        else:
            builder.add_observation(entry, replace(case, leading=None))
    times = None if years is None else np.arange(1.0, years + 1)
    return UpdatingProblem(
        before, after, case.g, loads, builder.dimension, times, builder.observations, builder.service
    )


@dataclass
class _Builder:
    """Collects the evidence, and hands out coordinates to the time-variant loads."""

    past: Batch
    time_variant: set[str]
    dimension: int
    observations: list[Observation] = field(default_factory=list)
    service: list[Years] = field(default_factory=list)

    def new_loads(self, case: LoadCase, batch: Batch, wanted: Sequence[str]) -> Group:
        names = tuple(name for name in wanted if name in self.time_variant)
        group = Group(names, _joint(case, batch, names), self.dimension)
        self.dimension += len(names)
        return group

    def add_observation(self, entry: Evidence, case: LoadCase) -> None:
        numbers, loads = self._numbers(entry), None
        if "years" in numbers:
            loads = self.new_loads(case.with_period(numbers["years"]), self.past, entry.variables)
        function = FormulaFunction(self.past.model.compiler, entry.node or 0)
        value = numbers.get("value", numbers.get("found", 0.0))
        error = numbers.get("error_std", 0.0)
        self.observations.append(Observation(entry.kind, entry.place, function, loads, numbers["at"], value, error))

    def add_service(self, entry: Evidence, survived: Sequence[LoadCase]) -> None:
        """One maximum of the loads stands for all the years, unless those differ or [time] has several loads."""
        numbers = self._numbers(entry)
        at, years = numbers["at"], numbers["years"]
        years_differ = _has_clock(self.past) and any(TIME in case.limit_state.symbols for case in survived)
        several_loads = self.past.model.horizon is not None and len(self.time_variant & set(entry.variables)) > 1
        spans = max(int(years), 1) if years_differ or several_loads else 1
        cases = [case.with_period(years / spans) for case in survived]
        # All limit states and leading loads saw one history. Separate draws would count its years more than once.
        history = self.new_loads(cases[0], self.past, entry.variables)
        limit_states = [(case.g, replace(history, joint=_joint(case, self.past, history.names))) for case in cases]
        # The last year has coordinates, so that the chains see it.
        self.observations += [Observation("service", entry.place, g, loads, at) for g, loads in limit_states]
        if spans > 1:
            self.service.append(Years(limit_states, at - np.arange(1.0, spans)))

    def _numbers(self, entry: Evidence) -> dict[str, float]:
        values = self.past.evaluate(*entry.nodes.values())
        return {key: value.item() for key, value in zip(entry.nodes, values, strict=True)}


def _joint(case: LoadCase, batch: Batch, names: tuple[str, ...]) -> Joint:
    joint = case.joint(batch, names)
    return replace(joint, marginals=tuple(map(for_sampling, joint.marginals)))


def _has_clock(batch: Batch) -> bool:
    return bool(batch.model.sections.has_clock and not batch.model.portfolio.setters(TIME))


def _stage(case: LoadCase, batch: Batch, names: tuple[str, ...]) -> Stage:
    constants = {name: value.reshape(()) for name, value in batch.inputs.items()}
    constants[SITUATION] = floats(batch.situations[0])
    if _has_clock(batch):
        constants[_HAS_CLOCK] = floats(1)
    return Stage(constants, Group(names, _joint(case, batch, names), 0))


def _time_variant(batch: Batch, names: Sequence[str], entries: Sequence[Evidence], *, by_year: bool) -> set[str]:
    variant = {name for name in names if np.isfinite(batch.variable(name).period).all()}
    if not by_year and not any(variant & set(entry.variables) for entry in entries):
        return set()  # Only the future has loads, so they may be correlated with the rest.
    for correlation in batch.model.correlations:
        pair = set(correlation.between)
        if pair <= set(names) and len(variant & pair) == 1:
            raise batch.model.error(
                correlation.place,
                f"one of {listed(correlation.between)} is time-variant and the other not, so they cannot be correlated "
                "over several spans of time. Remove this, or let a variable without `period` stand in both.",
            )
    return variant


def present_entries(entries: Sequence[Evidence], situation: int) -> list[Evidence]:
    """The evidence on events, as against test results, that a situation has."""
    return [entry for entry in entries if entry.kind != "samples" and pick(floats(entry.present), np.array(situation))]
