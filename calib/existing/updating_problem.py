"""One situation in one standard normal space: the structure, its loads now and then, and what was seen of it.

Variables without a `period` are shared between past and future. Those with one get fresh coordinates for
the future and for each piece of evidence that uses them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calib.arrays import FloatArray, floats, pick
from calib.data.normal_gamma import for_sampling
from calib.errors import listed
from calib.probability.joint import Joint
from calib.reliability.limit_state_functions import FormulaFunction, LimitStateFunction, Values
from calib.reliability.python_model import SITUATION
from calib.study.batch import Batch
from calib.study.evidence import TIME
from calib.study.load_cases import LoadCase
from calib.study.model import Evidence


@dataclass(frozen=True, eq=False)
class Group:
    """Variables with their coordinates."""

    names: tuple[str, ...]
    joint: Joint
    start: int

    def values(self, u: FloatArray) -> Values:
        return self.of(u[self.start : self.start + len(self.names)])

    def of(self, own: FloatArray) -> Values:
        return dict(zip(self.names, self.joint.from_normal(own), strict=True))


@dataclass(frozen=True, eq=False)
class Observation:
    kind: str
    place: str
    margin: LimitStateFunction
    loads: Group | None
    at: float
    value: float = 0.0
    """What was measured; or 1 if an inspection found something."""
    error: float = 0.0

    def of(self, u: FloatArray, shared: Values) -> FloatArray:
        values = {**shared, **(self.loads.values(u) if self.loads else {}), **_clock(shared, self.at)}
        return np.broadcast_to(self.margin.value(values), u.shape[1:])


@dataclass(frozen=True, eq=False)
class Years:
    """Limit states that are judged year by year, each year with loads of its own."""

    states: Sequence[tuple[LimitStateFunction, Group]]
    """All have the same loads, and the same draw of them."""
    times: FloatArray

    def survives(self, shared: Values, count: int, generator: np.random.Generator) -> Iterator[FloatArray]:
        """For each year in turn, whether a fresh draw of that year's loads is carried."""
        for time in self.times:
            u, carried = generator.standard_normal((len(self.states[0][1].names), count)), np.ones(count)
            for margin, loads in self.states:
                carried *= ~(margin.value({**shared, **loads.of(u), **_clock(shared, time)}) < 0)
            yield carried


@dataclass(eq=False)
class UpdatingProblem:
    past: tuple[Values, Group]
    """The constants and the shared variables of the structure as it was when the evidence was gathered."""
    future: tuple[Values, Group]
    margin: LimitStateFunction
    loads: Group
    dimension: int
    times: FloatArray | None = None
    """The years to judge, under [time]. Without it there is one span, the reference period."""
    observations: list[Observation] = field(default_factory=list)
    service: list[Years] = field(default_factory=list)
    """Past years that differ, or that have several loads. Too many for coordinates, they are simulated."""

    def shared(self, u: FloatArray) -> tuple[Values, Values]:
        """As they were, and as they will be."""
        past = {**self.past[0], **self.past[1].values(u)}
        return past, past if self.future is self.past else {**self.future[0], **self.future[1].values(u)}

    def margins(
        self, u: FloatArray, shared: Values, times: Sequence[float], margin: LimitStateFunction | None = None
    ) -> Iterator[FloatArray]:
        """g, or one of its branches, at each time."""
        values = {**shared, **self.loads.values(u)}
        for time in times:
            clock = {} if self.times is None else _clock(shared, time)
            yield np.broadcast_to((margin or self.margin).value({**values, **clock}), u.shape[1:])

    def calls_left(self) -> float:
        """Infinite unless g is a Python function with a budget."""
        return float(self.margin.calls_left(self.past[0]).min(initial=np.inf))

    def branches(self, margin: LimitStateFunction | None = None) -> list[LimitStateFunction]:
        """Of g or another margin: the members of a system, and the smooth parts of a formula with `min` or `where`."""
        return (margin or self.margin).branches((*self.past[1].names, *self.loads.names))

    def coordinates(self, names: Sequence[str]) -> list[int]:
        places = {
            name: group.start + place for group in (self.past[1], self.loads) for place, name in enumerate(group.names)
        }
        return [places[name] for name in names]


def _clock(shared: Values, time: float) -> Values:
    return {TIME: floats(time)} if _TICKING in shared else {}


_TICKING = "#clock"
"""Among the constants if t is time."""


def updating_problem(
    case: LoadCase,
    every: Sequence[LoadCase],
    past: Batch,
    future: Batch,
    entries: Sequence[Evidence],
    years: int | None,
) -> UpdatingProblem:
    """For batches of one situation. ``years`` is how many to judge one by one, if any."""
    wanted = {*case.limit_state.variables, *(name for entry in entries for name in entry.variables)}
    names = [name for name in past.model.variables if name in wanted]
    renews = _renewing(past, names, entries, years is not None)
    lasting = tuple(name for name in names if name not in renews)
    space = _Space(renews, len(lasting))
    first = _constants(past), Group(lasting, _joint(case, past, lasting), 0)
    later = first if future is past else (_constants(future), Group(lasting, _joint(case, future, lasting), 0))
    coming = space.loads(case if years is None else case.with_period(1), future, case.limit_state.variables)
    world = UpdatingProblem(first, later, case.g, coming, 0, None if years is None else np.arange(1.0, years + 1))
    for entry in entries:
        values = past.evaluate(*entry.nodes.values())
        numbers = {key: value.item() for key, value in zip(entry.nodes, values, strict=True)}
        if entry.kind == "service":
            survived = [other for other in every if other.limit_state.name in entry.limit_states]
            _add_service(world, entry, numbers, survived, past, space)
        else:
            world.observations.append(_observation(entry, numbers, replace(case, leading=None), past, space))
    world.dimension = space.used
    return world


@dataclass
class _Space:
    """Hands out coordinates to the loads that renew."""

    renews: set[str]
    used: int

    def loads(self, case: LoadCase, batch: Batch, wanted: Sequence[str]) -> Group:
        own = tuple(name for name in wanted if name in self.renews)
        self.used += len(own)
        return Group(own, _joint(case, batch, own), self.used - len(own))


def _joint(case: LoadCase, batch: Batch, names: tuple[str, ...]) -> Joint:
    joint = case.joint(batch, names)
    return replace(joint, marginals=tuple(map(for_sampling, joint.marginals)))


def _constants(batch: Batch) -> Values:
    constants = {name: value.reshape(()) for name, value in batch.inputs.items()}
    ticking = batch.model.sections.has_clock and not batch.model.portfolio.setters(TIME)
    return {**constants, SITUATION: floats(batch.situations[0]), **({_TICKING: floats(1)} if ticking else {})}


def _renewing(batch: Batch, names: Sequence[str], entries: Sequence[Evidence], by_year: bool) -> set[str]:
    renews = {name for name in names if np.isfinite(batch.variable(name).period).all()}
    if not by_year and not any(renews & set(entry.variables) for entry in entries):
        return set()  # Only the future has loads, so they may be correlated with the rest.
    for correlation in batch.model.correlations:
        if set(correlation.between) <= set(names) and len(renews & set(correlation.between)) == 1:
            raise batch.model.error(
                correlation.place,
                f"one of {listed(correlation.between)} renews and the other does not, so they cannot be correlated "
                "over several spans of time. Remove this, or let a variable without `period` stand in both.",
            )
    return renews


def _observation(entry: Evidence, numbers: dict[str, float], case: LoadCase, past: Batch, space: _Space) -> Observation:
    loads = space.loads(case.with_period(numbers["years"]), past, entry.variables) if "years" in numbers else None
    margin = FormulaFunction(past.model.compiler, entry.node or 0)
    seen, error = numbers.get("value", numbers.get("found", 0.0)), numbers.get("error_std", 0.0)
    return Observation(entry.kind, entry.place, margin, loads, numbers["at"], seen, error)


def _add_service(
    world: UpdatingProblem,
    entry: Evidence,
    numbers: dict[str, float],
    survived: Sequence[LoadCase],
    past: Batch,
    space: _Space,
) -> None:
    """One maximum of the loads stands for all the years, unless those differ or [time] has several loads renew."""
    at, span = numbers["at"], numbers["years"]
    timed = _TICKING in world.past[0] and any(TIME in each.limit_state.symbols for each in survived)
    several = past.model.horizon is not None and len(space.renews & set(entry.variables)) > 1
    count = max(int(span), 1) if timed or several else 1
    first = space.loads(survived[0].with_period(span / count), past, entry.variables)
    # All limit states and leading loads saw one history. Separate draws would count its years more than once.
    states = [
        (each.g, replace(first, joint=_joint(each.with_period(span / count), past, first.names))) for each in survived
    ]
    # The last year has coordinates, so that the chains see it.
    world.observations += [Observation("service", entry.place, margin, loads, at) for margin, loads in states]
    if count > 1:
        world.service.append(Years(states, at - np.arange(1.0, count)))


def present_entries(entries: Sequence[Evidence], situation: int) -> list[Evidence]:
    """The evidence on events, as against test results, that a situation has."""
    return [entry for entry in entries if entry.kind != "samples" and pick(floats(entry.present), np.array(situation))]
