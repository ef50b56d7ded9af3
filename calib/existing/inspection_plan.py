"""Inspection planning with a constant threshold on the annual β.

Each inspection comes at the end of the last year in which the annual β holds, given that none before it found
anything. An inspection is one event for the whole structure, so the limit states of a situation share one plan.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib.arrays import FloatArray, floats
from calib.errors import listed
from calib.existing.build_problem import updating_problem
from calib.existing.conditional import condition
from calib.existing.faults import Impossible
from calib.existing.posterior import Limit, PosteriorReliability
from calib.existing.posterior_answer import RESOLVED_ERROR, Sampled
from calib.existing.required_years import STANDARD_ERRORS_95
from calib.existing.structure import ExistingStructure
from calib.existing.trials import CutShort, budget_finding, completed, independent_of
from calib.findings import Code, Finding
from calib.reliability.limit_state_functions import FormulaFunction
from calib.reliability.settings import Settings
from calib.study.model import Evidence, PlannedInspection

_USUAL_NOISE = 0.02
"""The interval of a year's β may reach so far under the target. A rougher year is judged by the lower end."""
_ACCURACY = 0.03
"""Of β. An independent run refutes a plan if the whole interval of a year lies this far under the target."""
_SHARE_FOR_SEARCH, _SHARE_AFTER_SEARCH = 4, 8
"""A run gets one in so many of the calls of a Python function that are left, as the number of runs is not known."""


@dataclass(frozen=True, eq=False)
class InspectedCase:
    """A load case that the inspections bear on."""

    structure: ExistingStructure
    uninspected: Sampled
    counts: bool
    """False for a member of a system, which follows the plan and has no say in it."""


@dataclass(frozen=True, eq=False)
class AnnualBetas:
    """As (load case, year), with their standard errors."""

    beta: FloatArray
    error: FloatArray
    stopped_by: Limit | None = None

    def continued(self, year: int, later: "AnnualBetas") -> "AnnualBetas":
        """These up to a year, and then those of the years after it."""
        beta = np.hstack([self.beta[:, :year], later.beta])
        error = np.hstack([self.error[:, :year], later.error])
        return AnnualBetas(beta, error, later.stopped_by or self.stopped_by)

    @property
    def half_width(self) -> FloatArray:
        """Of the 95 % interval. Where the samples are too few to give one, the estimate stands alone."""
        return np.where(np.isfinite(self.error), STANDARD_ERRORS_95 * self.error, 0.0)


@dataclass(frozen=True, eq=False)
class Plan:
    years: tuple[int, ...] = ()
    chances: tuple[float, ...] = ()
    annual: AnnualBetas | None = None
    """None if there is no plan, and the finding then says why."""
    finding: Finding | None = None


def inspection_plan(
    _: ExistingStructure, situation: int, settings: Settings, *, cases: Sequence[InspectedCase], last_year: int
) -> Plan:
    """For the years up to ``last_year``."""
    if any(run.is_blind and not run.is_cut_short for run in (case.uninspected[situation] for case in cases)):
        return Plan(finding=Finding(Code.UNDEFINED_G, "", "There is no inspection plan, since g is mostly undefined."))
    planner = _Planner(cases, situation, last_year)
    try:
        plan = planner.searched(settings)
    except CutShort as cut:
        return Plan(finding=budget_finding(cut.args[0], "The budget ended the search for an inspection plan."))
    if plan.annual is None:
        return plan
    if settings.verify != "off":
        try:
            if refutation := planner.refutation(plan.years, independent_of(settings)):
                return Plan(finding=refutation)
        except CutShort as cut:
            plan = replace(plan, finding=budget_finding(cut.args[0], "The budget left the inspection plan unchecked."))
    chances = tuple(
        planner.chance_of_finding(plan.years[:done], year, settings) for done, year in enumerate(plan.years)
    )
    return replace(plan, chances=chances)


@dataclass(frozen=True, eq=False)
class _Planner:
    cases: Sequence[InspectedCase]
    situation: int
    last_year: int

    def searched(self, settings: Settings) -> Plan:
        years: list[int] = []
        annual = _annual([case.uninspected[self.situation] for case in self.cases], self.last_year)
        held = self._years_held(annual, 0)
        while held < self.last_year:
            years.append(held)
            try:
                annual = annual.continued(held, self._given(years, settings, _SHARE_FOR_SEARCH))
            except Impossible:
                return _no_plan(
                    f"An inspection {_when(held)} is certain to find something, so no plan can count on it."
                )
            held = self._years_held(annual, held)
            if held == years[-1]:
                return self._dead_end(annual, years)
        return Plan(tuple(years), annual=annual, finding=self._roughness(annual))

    def refutation(self, years: Sequence[int], settings: Settings) -> Finding | None:
        """From a second run for the years after each inspection. Those before the first have the row's own check."""
        for done, (start, end) in enumerate(zip(years, [*years[1:], self.last_year], strict=False), 1):
            annual = self._given(years[:done], settings, _SHARE_AFTER_SEARCH)
            is_short = (annual.beta + annual.half_width < self._targets - _ACCURACY) & np.isfinite(annual.error)
            if is_short[:, : end - start].any():
                case, later = np.argwhere(is_short[:, : end - start])[0]
                text = (
                    f"The search ended on inspections {_in_years(years)}, but a second run gives only β = "
                    f"{annual.beta[case, later]:.2f} in year {start + later + 1}. "
                    "Compare with --method monte-carlo."
                )
                return Finding(Code.CHECK_DISAGREES, "", text)
        return None

    def chance_of_finding(self, earlier: Sequence[int], year: int, settings: Settings) -> float:
        """Given survival and no earlier find; NaN if a budget was too small.

        Each outcome has a run of its own, so that a small chance is as precise as a large one.
        """
        known = [*self.cases[0].structure.entries_by(self.situation, year), *map(self._inspection, earlier)]
        if year:
            known.append(self._survival(year))
        find, no_find = (
            self._probability([*known, self._inspection(year, found=found)], settings) for found in (True, False)
        )
        return find / (find + no_find) if find + no_find > 0 else math.nan

    @property
    def _planned(self) -> PlannedInspection:
        planned = self.cases[0].structure.batch.model.inspection_plan
        assert planned is not None
        return planned

    @property
    def _targets(self) -> FloatArray:
        """As (load case, 1)."""
        return floats([[case.structure.target(self.situation) if case.counts else -np.inf] for case in self.cases])

    def _inspection(self, year: int, *, found: bool = False) -> Evidence:
        numbers = self._planned.whole_numbers
        return replace(self._planned.entry, nodes={"at": numbers[year], "found": numbers[found]})

    def _survival(self, year: int) -> Evidence:
        """Of the years from now to the end of this one."""
        states = [case.structure.case.limit_state for case in self.cases if case.counts]
        node = self._planned.whole_numbers[year]
        return replace(
            self._planned.entry,
            kind="service",
            nodes={"at": node, "years": node},
            node=None,
            variables=tuple(dict.fromkeys(name for state in states for name in state.variables)),
            limit_states=tuple(dict.fromkeys(state.name for state in states)),
        )

    def _probability(self, entries: Sequence[Evidence], settings: Settings) -> float:
        """Of some evidence; with measurements, its density. The run has a g that never fails."""
        structure = replace(self.cases[0].structure, evidence=entries).sharing_calls(_SHARE_AFTER_SEARCH)
        one = FormulaFunction(structure.batch.model.compiler, self._planned.whole_numbers[1])
        case = replace(
            structure.case, limit_state=replace(structure.case.limit_state, variables=()), g=one, leading=None
        )
        batch = structure.batch.take(np.array([self.situation]))
        problem = updating_problem(case, structure.all_cases, batch, batch, entries, None)
        run = partial(condition, hints=np.zeros((problem.dimension, 0)), spans=1, settings=settings)
        try:
            return structure.conditioned(problem, self.situation, run).evidence
        except Impossible:
            return 0.0

    def _given(self, years: Sequence[int], settings: Settings, share: int) -> AnnualBetas:
        """Of the years after the last of some inspections, none of which found anything."""
        run = partial(
            ExistingStructure.posterior_reliability,
            situation=self.situation,
            settings=settings,
            every_year=True,
            planned=[self._inspection(year) for year in years],
            years_before=years[-1],
        )
        runs = [run(case.structure.sharing_calls(share)) for case in self.cases]
        return _annual(runs, self.last_year - years[-1])

    def _margins(self, annual: AnnualBetas) -> FloatArray:
        assured = annual.beta - np.maximum(annual.half_width - _USUAL_NOISE, 0)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(self._targets), np.inf, assured - self._targets)

    def _years_held(self, annual: AnnualBetas, start: int) -> int:
        """The last year up to which every target holds, if they did up to ``start``."""
        holds = (self._margins(annual)[:, start:] >= 0).all(axis=0)
        return self.last_year if holds.all() else start + int(holds.argmin())

    def _roughness(self, annual: AnnualBetas) -> Finding | None:
        """Whether noise may have set a year."""
        is_near = np.abs(annual.beta - self._targets) < 2 * annual.half_width
        if annual.stopped_by and (is_near & (annual.error > RESOLVED_ERROR)).any():
            text = "The budget left β uncertain, so the inspections may come earlier than they need to."
            return budget_finding(annual.stopped_by, text)
        return None

    def _dead_end(self, annual: AnnualBetas, years: Sequence[int]) -> Plan:
        """The year after the last inspection falls short."""
        *earlier, last = years
        case = int(self._margins(annual)[:, last].argmin())
        beta, target = annual.beta[case, last], self._targets[case, 0]
        if beta + annual.half_width[case, last] >= target:
            if annual.stopped_by:
                raise CutShort(annual.stopped_by)
            text = (
                f"No inspection plan is proved: after an inspection {_when(last)}, β = {beta:.2f} is within sampling "
                "error of the target. Lower `cov`, or choose a `detection` that finds smaller defects."
            )
            return Plan(finding=Finding(Code.TARGET_NOT_REACHED, "", text))
        name = self.cases[case].structure.case.limit_state.name
        outcome = f"has β = {beta:.2f}, against {target:.3g}," if np.isfinite(beta) else "is certain to fail"
        text = (
            f"No inspection can keep the target: even if one {_when(last)} finds nothing, "
            f"{name} {outcome} in year {last + 1}."
        )
        if earlier:
            text += f" With inspections {_in_years(earlier)} it holds up to year {last}."
        return _no_plan(text)


def _annual(runs: Sequence[PosteriorReliability], years: int) -> AnnualBetas:
    """The first so many years of a run for each load case."""
    for run in runs:
        completed(run)
    beta, error = floats([run.beta_by_year() for run in runs]).swapaxes(0, 1)[..., :years]
    return AnnualBetas(beta, error, next((run.stopped_by for run in runs if run.stopped_by), None))


def _no_plan(cause: str) -> Plan:
    way_out = "Choose a `detection` that finds smaller defects, strengthen the structure, or plan for fewer years."
    return Plan(finding=Finding(Code.NO_INSPECTION_PLAN, "", f"{cause} {way_out}"))


def _when(year: int) -> str:
    return f"at the end of year {year}" if year else "made now"


def _in_years(years: Sequence[int]) -> str:
    return f"in year{'s' if len(years) > 1 else ''} {listed(map(str, years))}"
