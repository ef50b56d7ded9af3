"""What the evidence did: α² after it, what each entry added to β, the densities, and verdicts on few results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.errors import count_of, listed
from calib.existing.importance import linked_variables
from calib.existing.partial_evidence import deciding_beta, first_beta, with_part_of_evidence
from calib.existing.predictive import VariableUpdate
from calib.findings import Code
from calib.reliability.settings import Settings
from calib.results.columns import Objects
from calib.results.record import FrozenDict
from calib.results.row import Density, EvidenceEffect, UpdatedVariable
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.model import Evidence
from calib.tasks.steps.assessed_case import AssessedCase

_DETAILED_ROWS = 4
"""Up to so many rows each get the effects of their entries, and densities; of more, the least reliable one."""
_MOST_STEPS = 12
"""Each step but the last costs a run."""
_NOISE = 0.025
"""Two sampled β may differ by so much."""
_FEW_RESULTS = 2
_KINDS = {"holds": "a condition held", "measured": "a measurement", "inspection": "an inspection", "service": "service"}


def with_evidence_effects(
    cases: Sequence[AssessedCase], as_typed: Batch, updates: Sequence[VariableUpdate], settings: Settings
) -> list[AssessedCase]:
    explained = []
    for case, situations in zip(cases, _detailed_situations(cases), strict=True):
        columns, evidence = case.columns, _EvidenceOfCase(case, as_typed, updates, settings)
        if as_typed.model.has_events:
            shares = {situation: FrozenDict(run.alpha_squared) or None for situation, run in case.sampled.items()}
            columns = replace(columns, alpha_squared=case.column_of(shares), updated=_with_densities(case, situations))
        if as_typed.model.evidence:
            effects = {situation: evidence.effects(situation) for situation in situations}
            columns = replace(columns, evidence_effects=case.column_of(effects))
        explained.append(case.with_results(columns, evidence.few_result_warnings()))
    return explained


def _deciding_betas(case: AssessedCase) -> FloatArray:
    return case.solved.deciding.extended_beta


def _targets(case: AssessedCase) -> FloatArray:
    return broadcast(case.structure.case.limit_state.target.beta, case.structure.batch.size)


def _detailed_situations(cases: Sequence[AssessedCase]) -> list[list[int]]:
    """For each load case. Under [time] the least reliable row may be another at first than over the years."""
    size = cases[0].structure.batch.size
    if size * len(cases) <= _DETAILED_ROWS:
        return [list(range(size)) for _ in cases]
    targets = np.nan_to_num(floats([_targets(case) for case in cases]))
    counts = np.array([[case.counts] for case in cases])
    chosen = np.zeros(targets.shape, dtype=bool)
    for betas in ([case.solved.answer.extended_beta for case in cases], [_deciding_betas(case) for case in cases]):
        margins = floats(betas) - targets
        chosen.flat[np.where(counts & ~np.isnan(margins), margins, np.inf).argmin()] = True
    return [np.flatnonzero(marks).tolist() for marks in chosen]


def _with_densities(case: AssessedCase, situations: Sequence[int]) -> Objects:
    updated = case.columns.updated.copy()
    for situation in situations:
        if updated[situation] is None or situation not in case.sampled:
            continue
        variables = dict(updated[situation])
        for name, sample in case.sampled[situation].posterior.items():
            if name in variables and variables[name].unchanged is False and sample.x.size:
                density = Density(x=tuple(sample.x), density=tuple(sample.density))
                variables[name] = UpdatedVariable(**variables[name].field_values(), posterior_density=density)
        updated[situation] = variables
    return updated


@dataclass(frozen=True)
class _Step:
    """The evidence up to and with one entry."""

    place: str
    description: str
    tested: Sequence[str]
    events: Sequence[Evidence]


@dataclass(frozen=True, eq=False)
class _EvidenceOfCase:
    case: AssessedCase
    as_typed: Batch
    updates: Sequence[VariableUpdate]
    settings: Settings

    @property
    def _runs_python(self) -> bool:
        """Further runs would then spend calls that the user has paid for another question."""
        return any(case.call_log is not None for case in self.case.structure.all_cases)

    def effects(self, situation: int) -> tuple[EvidenceEffect, ...] | None:
        steps = list(self._steps(situation))
        last_beta = self.case.solved.answer.extended_beta[situation]
        most_steps = 1 if self._runs_python else _MOST_STEPS
        if not 0 < len(steps) <= most_steps or np.isnan(last_beta):
            return None
        betas = [float(self.case.columns.prior.beta[situation])]
        for step in steps[:-1]:
            structure = with_part_of_evidence(self.case.structure, self.as_typed, step.tested, step.events)
            betas.append(first_beta(structure, situation, self.settings))
        betas.append(float(last_beta))
        noise = 0.0 if self.settings.method in ("form", "sorm") else _NOISE
        return tuple(
            EvidenceEffect(
                entry=step.place,
                description=step.description,
                beta=after,
                added=after - before,
                within_noise=abs(after - before) < noise,
            )
            for step, before, after in zip(steps, betas, betas[1:], strict=False)
        )

    def _steps(self, situation: int) -> Iterator[_Step]:
        """Test results come first, since they give the distributions that the events then update."""
        tests = [entry for entry in self.as_typed.model.evidence if entry.kind == "samples"]
        tested: list[str] = []
        for update in self.updates:
            if count := int(np.isfinite(update.results[:, situation]).sum()):
                tested = [*tested, update.name]
                places = listed(entry.place for entry in tests if entry.variables[0] == update.name)
                yield _Step(places, f"{count_of(count, 'test result')} for {update.name}", tested, [])
        events = self.case.structure.entries(situation)
        known_today = self.case.structure.entries_by(situation, 0)
        for number, entry in enumerate(events, 1):
            description = entry.label or _KINDS[entry.kind]
            if not any(entry is known for known in known_today):
                description += ", in the future"
            yield _Step(entry.place, description, tested, events[:number])

    def few_result_warnings(self) -> Iterator[RowWarning]:
        """Where the target is met, and would not be without one or two results that have no prior."""
        few = self._few_results()
        if not few:
            return
        target, prior = _targets(self.case), self._deciding_priors()
        is_lifted = (prior < target) & (_deciding_betas(self.case) >= target)
        names_by_situation: dict[tuple[str, ...], list[int]] = {}
        for situation in np.flatnonzero(is_lifted).tolist():
            if names := tuple(name for name, marks in few.items() if marks[situation]):
                names_by_situation.setdefault(names, []).append(situation)
        for names, situations in names_by_situation.items():
            yield from self._warnings_on(names, situations, prior)

    def _warnings_on(self, names: Sequence[str], situations: Sequence[int], prior: FloatArray) -> list[RowWarning]:
        structure = self.case.structure
        others = [update.name for update in self.updates if update.name not in names]
        with_more = [situation for situation in situations if others or structure.entries(situation)]
        without = np.full(prior.size, np.nan)
        without[situations] = prior[situations]
        rests, lacking = "rests", "them"
        if with_more and self._runs_python:
            rests, lacking = "may rest", "any evidence"
        elif with_more:
            bare = with_part_of_evidence(structure, self.as_typed, others, structure.evidence)
            betas = bare.for_each_situation("Without few results", deciding_beta, with_more, self.settings)
            without[with_more] = list(betas.values())
        text = (
            f"The verdict {rests} on only one or two results for {listed(names)}. With no `prior` they replace the "
            f"distribution in the study, and without {lacking} β = {{:.2f}}. Add results, or give what was known "
            "before as `prior`."
        )
        return warn_where(without < _targets(self.case), Code.VERDICT_ON_FEW_RESULTS, text, without, place="evidence")

    def _few_results(self) -> dict[str, BoolArray]:
        """For each variable that bears on the limit state, the situations in which few results replace it."""
        model = self.as_typed.model
        ties = [entry.variables for entry in model.evidence]
        relevant = linked_variables(self.case.structure.case.limit_state.variables, ties)
        few = {}
        for update in self.updates:
            count = np.isfinite(update.results).sum(axis=0)
            marks = (count > 0) & (count <= _FEW_RESULTS) & ~update.has_prior_mean
            if update.name in relevant and marks.any():
                few[update.name] = marks
        return few

    def _deciding_priors(self) -> FloatArray:
        columns = self.case.columns
        prior = np.array(columns.prior.beta)
        for situation in self.case.sampled:
            timeline = columns.time.timeline[situation] if columns.time else None
            required = self.case.structure.required(situation)
            if timeline and required and required.period == 1:
                annual = [year.beta_annual_prior for year in timeline[: required.years]]
                prior[situation] = np.fmin.reduce(floats(annual))
        return prior
