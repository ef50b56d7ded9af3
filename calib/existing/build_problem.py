"""From a load case and its evidence to the updating problem of one situation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calib.arrays import floats, pick
from calib.errors import listed
from calib.existing.coordinates import Group, Stage, has_clock
from calib.existing.history import Spans
from calib.existing.span_loads import SpanLoads, obstacle_of_correlation, turkstra_unchecked
from calib.existing.updating_problem import Observation, Service, UpdatingProblem
from calib.findings import Code, Finding
from calib.reliability.limit_state_functions import FormulaFunction
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase, leading_loads
from calib.study.model import TIME, Evidence
from calib.study.past import as_it_was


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
    time_variant = _time_variant(case, past, names, entries, by_year=years is not None)
    invariant = tuple(name for name in names if name not in time_variant)
    before = Stage.of(case, past, invariant)
    after = before if future is past else Stage.of(case, future, invariant)
    builder = _Builder(case, past, before, time_variant, dimension=len(invariant), by_year=years is not None)
    period = pick(case.limit_state.target.period, future.situations).item()
    spans = builder.future_spans(future, after, period if years is None else 1.0, years or 1)
    for entry in entries:
        if builder.adds_nothing(entry):
            continue
        if entry.kind == "service":
            builder.add_survival(entry, [other for other in all_cases if other.limit_state.name in entry.limit_states])
        else:
            builder.add_event(entry)
    times = None if years is None else np.arange(1.0, years + 1)
    findings = tuple(dict.fromkeys(builder.findings))
    return UpdatingProblem(
        before, after, spans, builder.dimension, times, builder.observations, builder.service, findings
    )


@dataclass
class _Builder:
    """Collects the evidence, and hands out coordinates to the time-variant loads."""

    case: LoadCase
    past: Batch
    past_stage: Stage
    time_variant: set[str]
    dimension: int
    by_year: bool
    """Whether each year from today is judged given survival of those before it."""
    observations: list[Observation] = field(default_factory=list)
    service: list[Service] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def future_spans(self, future: Batch, stage: Stage, span: float, count: int) -> Spans:
        names = self._loads(self.case.limit_state.variables)
        if self.case.leading is not None and not names:
            obstacle = obstacle_of_correlation(future, stage.variables.names)
            self.findings += [turkstra_unchecked(obstacle)] if obstacle else []
        return self._claim(SpanLoads([self.case], future, stage, names, self.dimension, span, count, time=1.0))

    def adds_nothing(self, entry: Evidence) -> bool:
        """Whether it only says that years from today are survived."""
        return self._repeats_survival(entry) and self._numbers(entry)["years"] <= 0

    def add_event(self, entry: Evidence) -> None:
        numbers, loads = self._numbers(entry), None
        function = FormulaFunction(self.past.model.compiler, entry.node or 0)
        batch, stage = self._then(entry)
        if "years" in numbers:
            conditions = self._as_load_cases(entry, function)
            if entry.kind == "holds" and self._past_loads(entry, conditions).lowers_g():
                self.add_survival(entry, conditions)
                return
            over_years = replace(self.case, leading=None).with_period(numbers["years"])
            marginals = {name: over_years.marginal(batch, name) for name in self._loads(entry.variables)}
            loads = Group.of(batch, marginals, self.dimension)
            self.dimension += len(marginals)
            self._warn_of_coinciding(
                entry, loads.names, "Write the entry for one load, or for their sum as a variable."
            )
        value = numbers.get("value", numbers.get("found", 0.0))
        error = numbers.get("error_std", 0.0)
        self.observations.append(
            Observation(entry.kind, entry.place, function, loads, numbers["at"], value, error, stage)
        )

    def add_survival(self, entry: Evidence, survived: Sequence[LoadCase]) -> None:
        """Of limit states, or of a condition that held all the time."""
        at, loads = self._numbers(entry)["at"], self._past_loads(entry, survived)
        spans, stage = self._claim(loads), self._then(entry)[1]
        self.observations += [
            Observation(entry.kind, entry.place, g, group, at, stage=stage) for g, group in spans.limit_states
        ]
        if loads.count * spans.steps > 1:
            self.service.append(Service(spans, at - np.arange(float(loads.count)), stage))
        if self.by_year and at > 0 and not set(loads.names).isdisjoint(self.case.limit_state.variables):
            text = (
                f"The years of {entry.place} after today have their loads drawn twice: for its condition, and for "
                "survival. If the condition is close to failure, β after it is too high. Give only its past years."
            )
            self.findings.append(Finding(Code.FUTURE_EVIDENCE, entry.place, text))
        if loads.count == 1 and loads.span > 1:
            self._warn_of_maxima_without_pulse(entry, survived)

    def _claim(self, loads: SpanLoads) -> Spans:
        spans, finding = loads.spans()
        self.dimension += len(loads.names)
        if finding is not None:
            self.findings.append(finding)
        return spans

    def _past_loads(self, entry: Evidence, survived: Sequence[LoadCase]) -> SpanLoads:
        """One span stands for all the years, unless those differ or [time] has several loads."""
        numbers, names = self._numbers(entry), self._loads(entry.variables)
        batch, stage = self._then(entry)
        years = numbers["years"]
        years_differ = has_clock(batch) and any(TIME in case.g.inputs for case in survived)
        several_loads = batch.model.horizon is not None and len(names) > 1
        count = max(int(years), 1) if years_differ or several_loads else 1
        loads = SpanLoads(
            survived, batch, stage or self.past_stage, names, self.dimension, years / count, count, numbers["at"]
        )
        # Pulses nest in whole years. To leave out part of a year that was survived is on the safe side.
        return replace(loads, span=1.0) if count > 1 and replace(loads, span=1.0).needs_processes() else loads

    def _as_load_cases(self, entry: Evidence, function: FormulaFunction) -> list[LoadCase]:
        state = replace(self.case.limit_state, name=entry.place, variables=entry.variables)
        case = replace(self.case, limit_state=state, g=function)
        return [replace(case, leading=leading) for leading in leading_loads(state, self.past.model.variables)]

    def _warn_of_maxima_without_pulse(self, entry: Evidence, survived: Sequence[LoadCase]) -> None:
        for case in survived:
            loads = self._loads(case.limit_state.variables)
            if not all(np.isfinite(self.past.variable(name).pulse).all() for name in loads):
                self._warn_of_coinciding(entry, loads, "Give each load a `pulse`, or add [time].")

    def _warn_of_coinciding(self, entry: Evidence, loads: Sequence[str], way_out: str) -> None:
        if len(loads) > 1:
            effect = ", which overstates what the structure has carried" if entry.kind == "service" else ""
            text = f"The past maxima of {listed(loads)} are taken to have come together{effect}. {way_out}"
            self.findings.append(Finding(Code.PAST_MAXIMA_COINCIDE, entry.place, text))

    def _loads(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name in self.time_variant)

    def _then(self, entry: Evidence) -> tuple[Batch, Stage | None]:
        """The situation as it was for an entry, with a stage if that is not the past of the others."""
        batch = as_it_was(self.past, entry)
        return batch, None if batch is self.past else Stage.of(self.case, batch, self.past_stage.variables.names)

    def _numbers(self, entry: Evidence) -> dict[str, float]:
        """Survival ends today, since the years after that would else count twice."""
        values = self.past.evaluate(*entry.nodes.values())
        numbers = {key: value.item() for key, value in zip(entry.nodes, values, strict=True)}
        if self._repeats_survival(entry) and numbers["at"] > 0:
            return {**numbers, "at": 0.0, "years": numbers["years"] - numbers["at"]}
        return numbers

    def _repeats_survival(self, entry: Evidence) -> bool:
        is_own_g = entry.kind == "holds" and "years" in entry.nodes and entry.node == self.case.limit_state.node
        return self.by_year and (entry.kind == "service" or is_own_g)


def _time_variant(
    case: LoadCase, batch: Batch, names: Sequence[str], entries: Sequence[Evidence], *, by_year: bool
) -> set[str]:
    variant = {name for name in names if np.isfinite(batch.variable(name).period).all()}
    if not by_year and not any(variant & set(entry.variables) for entry in entries):
        # Only the future has loads, so they may be correlated with the rest.
        return _to_combine(case, batch, names)
    for correlation in batch.model.correlations:
        pair = set(correlation.between)
        if pair <= set(names) and len(variant & pair) == 1:
            raise batch.model.error(
                correlation.place,
                f"one of {listed(correlation.between)} is time-variant and the other not, so they cannot be correlated "
                "over several spans of time. Remove this, or let a variable without `period` stand in both.",
            )
    return variant


def _to_combine(case: LoadCase, batch: Batch, names: Sequence[str]) -> set[str]:
    """The loads with a pulse, if the limit state has several. If one is correlated, all variables stay together."""
    if case.leading is None or obstacle_of_correlation(batch, names):
        return set()
    return {name for name in names if np.isfinite(batch.variable(name).pulse).all()}


def present_entries(entries: Sequence[Evidence], situation: int) -> list[Evidence]:
    """The evidence on events, as against test results, that a situation has."""
    return [entry for entry in entries if entry.kind != "samples" and pick(floats(entry.present), np.array(situation))]
