"""One limit state of an existing structure, judged with its evidence, in each situation."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from calib.arrays import FloatArray, blocks, broadcast, floats, pick
from calib.errors import StudyError, listed
from calib.existing.build_problem import present_entries, updating_problem
from calib.existing.conditional import condition
from calib.existing.coordinates import has_clock
from calib.existing.epochs import epochs, spliced
from calib.existing.faults import EvidenceFault, Impossible, NotAProbability, Repeated, Tangled
from calib.existing.hints import hints_of_load_cases, hints_of_search
from calib.existing.posterior import PosteriorReliability
from calib.existing.regions import is_possible
from calib.existing.required_years import RequiredYears
from calib.existing.updating_problem import UpdatingProblem
from calib.parallel import Placement, mapped
from calib.reliability.call_budget import Refusals, any_refused
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.python_model import SITUATION
from calib.reliability.settings import Settings
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import TIME, Evidence

_Result = TypeVar("_Result")
_MOST_JOBS = 200


@dataclass(frozen=True, eq=False)
class ExistingStructure:
    """A load case in all situations. ``batch`` is as built, with its variables updated by any test results."""

    case: LoadCase
    all_cases: Sequence[LoadCase]
    batch: Batch
    search: DesignPointSearch
    """Design points without the evidence, which show the sampler where else to look."""
    evidence: Sequence[Evidence]
    future: Mapping[str, FloatArray] = field(default_factory=dict)
    """Inputs that have other values from now on, as after strengthening."""
    calls_per_run: FloatArray | None = None
    """In each situation, the most calls of a Python function to plan on for one β."""

    def sharing_calls(self, runs: float) -> "ExistingStructure":
        """The same, with the calls that are left divided among so many runs."""
        logged = [case for case in self._cases_that_run() if case.call_log is not None]
        if not logged:
            return self
        situations = {SITUATION: floats(self.batch.situations)}
        left = np.min([case.g.calls_left(situations) for case in logged], axis=0)
        return replace(self, calls_per_run=np.floor(left / runs))

    def with_share_of_calls(self, problem: UpdatingProblem, situation: int) -> UpdatingProblem:
        return problem if self.calls_per_run is None else problem.with_calls(self.calls_per_run[situation])

    def conditioned(
        self, problem: UpdatingProblem, situation: int, run: Callable[[UpdatingProblem], PosteriorReliability]
    ) -> PosteriorReliability:
        """``run`` within its share of the calls. If any point was refused, it says nothing, even of the evidence."""
        watched = [Refusals(case.call_log, self.batch.situations[[situation]]) for case in self._cases_that_run()]
        try:
            posterior = run(self.with_share_of_calls(problem, situation))
        except Impossible:
            if not any_refused(watched):
                raise
        else:
            if not any_refused(watched):
                return posterior
        years = 1 if problem.times is None else problem.times.size
        return PosteriorReliability.cut_short(years, min(self.spans(situation), years), "max_calls")

    def _cases_that_run(self) -> list[LoadCase]:
        survived = {name for entry in self.evidence if entry.kind == "service" for name in entry.limit_states}
        return [self.case, *(case for case in self.all_cases if case.limit_state.name in survived)]

    def entries(self, situation: int) -> list[Evidence]:
        return present_entries(self.evidence, situation)

    def entries_by(self, situation: int, year: int) -> list[Evidence]:
        """Those that are known at the end of a year."""
        batch = self.batch.take(np.array([situation]))
        return [entry for entry in self.entries(situation) if self._date(entry, batch) <= year]

    def needs_sampling(self, situation: int) -> bool:
        model = self.batch.model
        combines_loads = model.has_events and self.case.leading is not None
        return model.horizon is not None or combines_loads or bool(self.entries(situation))

    def target(self, situation: int) -> float:
        return float(broadcast(self.case.limit_state.target.beta, self.batch.size)[situation])

    def spans(self, situation: int) -> int:
        """The years of the reference period under [time], which is the horizon if nothing else says."""
        horizon = self.batch.model.horizon
        if horizon is None:
            return 1
        period = self._period(situation)
        return horizon if math.isnan(period) else math.ceil(period - 1e-9)

    def required(self, situation: int) -> RequiredYears | None:
        """None without [time]."""
        model, target = self.batch.model, self.case.limit_state.target
        if model.horizon is None or model.sections.time is None:
            return None
        for_life = bool(pick(floats(target.for_working_life), np.array(situation)))
        for_life |= math.isnan(self._period(situation))
        typed = model.sections.time.required
        required = RequiredYears.of(typed, model.horizon, self.spans(situation), for_working_life=for_life)
        return replace(required, target=self.target(situation))

    def posterior_reliability(
        self,
        situation: int,
        settings: Settings,
        *,
        every_year: bool = False,
        is_trial: bool = False,
        planned: Sequence[Evidence] = (),
        past: dict[str, FloatArray] | None = None,
        years_before: int = 0,
    ) -> PosteriorReliability:
        """``planned`` is further evidence; ``past`` are other values for inputs.

        The ``years_before`` are survived and not judged, so that the result starts with the year after them.
        """
        index = np.array([situation])
        before = self.batch.take(index).with_values(past or {})
        changes = {name: pick(value, index) for name, value in self.future.items()}
        after = before.with_values(changes) if changes else before
        if self.batch.model.as_built is None and set(changes) == {self.batch.model.parameter}:
            before = after  # No evidence depends on the old design, and there is none.
        years, spans, required = self.years_followed(situation), self.spans(situation), self.required(situation)
        counted = max(spans, required.years) if required else spans
        dates = [self._date(entry, before) for entry in self.entries(situation)]
        stretches = epochs(dates, range(years_before, years if every_year and years else counted))
        rationed = self._among(len(stretches))
        runs = []
        for epoch in stretches:
            entries = [*self.entries_by(situation, epoch.start), *planned]
            last_year = None if years is None else epoch.stop
            problem = updating_problem(self.case, self.all_cases, before, after, entries, last_year)
            run = partial(
                condition,
                hints=self._hints(problem, after, situation, settings),
                spans=len(epoch) if epoch.start else min(spans, len(epoch)),
                settings=settings,
                years_before=epoch.start,
                every_year=every_year,
                required=required.within(epoch) if required else None,
                is_trial=is_trial,
            )
            try:
                runs.append(replace(rationed.conditioned(problem, situation, run), findings=problem.findings))
            except EvidenceFault as error:
                if planned and isinstance(error, Impossible):
                    raise
                raise self._explained(error, problem, situation) from None
            if runs[-1].is_cut_short:
                return PosteriorReliability.cut_short(
                    stretches[-1].stop - years_before, spans, runs[-1].stopped_by or "samples"
                )
        return spliced(runs, spans, counted, is_trial=is_trial)

    def _among(self, runs: int) -> "ExistingStructure":
        return self if self.calls_per_run is None else replace(self, calls_per_run=np.floor(self.calls_per_run / runs))

    def _date(self, entry: Evidence, batch: Batch) -> float:
        """From when on an entry is known. Without [time] there are no years for it to come after."""
        return 0.0 if batch.model.horizon is None else batch.evaluate(entry.nodes["at"])[0].item()

    def for_each_situation(
        self,
        label: str,
        function: Callable[..., _Result],
        situations: Iterable[int],
        settings: Settings,
        **options: Any,
    ) -> dict[int, _Result]:
        """``function(self, situation, settings, **options)`` for each situation, a few to a job."""
        pending = list(situations)
        work = partial(_for_each, partial(function, settings=settings, **options), self)
        jobs = [pending[block] for block in blocks(len(pending), 1 + len(pending) // _MOST_JOBS)]
        placement: Placement = "here" if any(case.call_log for case in self.all_cases) else "executor"
        done = mapped(label, work, jobs, lambda job: (job,), placement)
        return {situation: result for job, results in done for situation, result in zip(job, results, strict=True)}

    def _period(self, situation: int) -> float:
        return float(pick(self.case.limit_state.target.period, np.array(situation)))

    def years_followed(self, situation: int) -> int | None:
        """Enough for a reference period that starts in the last year of the horizon."""
        horizon = self.batch.model.horizon
        if horizon is None or math.isnan(self._period(situation)):
            return horizon
        return horizon + self.spans(situation) - 1

    def _hints(self, problem: UpdatingProblem, future: Batch, situation: int, settings: Settings) -> FloatArray:
        """Where the loads are processes, all load cases of a limit state get the same, and so the same β."""
        if self.case.leading is None or self.case.g.is_expensive:
            return hints_of_search(problem, self.case, self.search, situation)
        if problem.times is not None and has_clock(future):
            future = future.with_values({TIME: floats(problem.times[-1])})
        cases = [case for case in self.all_cases if case.limit_state.name == self.case.limit_state.name]
        return hints_of_load_cases(problem, cases or [self.case], future, settings)

    def _explained(self, error: EvidenceFault, problem: UpdatingProblem, situation: int) -> StudyError:
        model = self.batch.model
        where = model.name_situations(np.arange(model.portfolio.size) == situation)
        if isinstance(error, NotAProbability):
            return model.error(
                f"{error.args[0]}.detection", f"this leaves the range from 0 to 1. Write it as a probability.{where}"
            )
        if isinstance(error, Repeated | Tangled):
            measured = listed(seen.place for seen in problem.observations if seen.kind == "measured")
            fault = "hold in too many ways" if isinstance(error, Tangled) else "fix the same thing twice, or nothing"
            return model.error(measured, f"these exact measurements {fault}. Give them an `error_std`.{where}")
        alone = [seen.place for seen in problem.observations if not is_possible(problem, [seen])]
        places = alone or [entry.place for entry in self.entries(situation)]
        what = "this evidence is" if alone or len(places) == 1 else "together, this evidence is"
        return model.error(
            listed(dict.fromkeys(places)),
            f"{what} impossible under the model. Check its numbers and units, and the bounds of its variables.{where}",
        )


def _for_each(
    function: Callable[[ExistingStructure, int], _Result], structure: ExistingStructure, situations: list[int]
) -> list[_Result]:
    return [function(structure, situation) for situation in situations]
