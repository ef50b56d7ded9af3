"""What to do about a structure that falls short: the proof load, or the size, that reaches the target.

Both aim at the lower end of the interval of β, so that the answer meets the target whatever the sampler's noise.
Under [time] that is the lowest β over the required years.
A run with other random numbers must then bear it out. A search that a budget cut short gives no answer.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, floats
from calib.existing.build_problem import updating_problem
from calib.existing.conditional import condition
from calib.existing.faults import Impossible
from calib.existing.likelihood import Likelihood
from calib.existing.posterior import PosteriorReliability
from calib.existing.regions import Explorer
from calib.existing.structure import ExistingStructure
from calib.existing.trials import CutShort, Trials, budget_finding, completed, rising_root
from calib.findings import Code, Finding
from calib.reliability.limit_state_functions import FormulaFunction
from calib.reliability.settings import Settings
from calib.roots import first_roots
from calib.study.model import Evidence

_LIGHTER_STEPS, _HEAVIER_STEPS = (-0.7, -1.4, -2.2, -4.0, -8.0, -40.0), (0.5, 1.0, 2.0)
"""Trial proof loads, from the median of what the structure carries. A step of 1 is about two standard deviations."""
_NOTABLE_ERROR = 0.0175
"""With a larger standard error of β, a proof load is some 2 % heavier than it need be."""
_CARRIED_FRACTILES = (0.02, 0.5, 0.98)
_CARRIED_SAMPLES = 300
_SIZE_STEPS = (0.1, 0.3, 0.7, 1.5, 3.0, 6.0)
"""Trial sizes, relative to the guess."""


@dataclass(frozen=True)
class ProofLoad:
    load: float = math.nan
    """NaN if none was found, and the finding then says why."""
    beta: float = math.nan
    failure_in_test: float = math.nan
    finding: Finding | None = None


@dataclass(frozen=True)
class Size:
    value: float = math.nan
    """NaN if none was found."""
    finding: Finding | None = None
    posterior: PosteriorReliability | None = None
    """The trial with that value."""


def proof_load(structure: ExistingStructure, situation: int, settings: Settings) -> ProofLoad:
    """The least load whose survival lifts β to the target, and the chance of not surviving it."""
    model = structure.batch.model
    assert model.proof_load is not None
    assert model.sections.proof_load is not None
    test, name = model.proof_load, model.sections.proof_load.parameter

    def after(load: float, run_settings: Settings) -> PosteriorReliability | None:
        try:
            tested = {name: floats(load)}
            return structure.posterior_reliability(situation, run_settings, is_trial=True, planned=[test], past=tested)
        except Impossible:
            return None

    trials = Trials(after, structure.target(situation), settings, structure.required(situation))
    try:
        load = _least_load(trials, _carried_loads(structure, situation, test, name))
        if finding := _fault_of_load(trials, name, load):
            return ProofLoad(finding=finding)
        risk = _failure_in_test(structure, situation, test, {name: floats(load)}, settings)
    except CutShort as cut:
        return ProofLoad(finding=budget_finding(cut.args[0], "The budget ended the search for a proof load."))
    posterior = trials.at(load)
    assert posterior is not None
    lowest = posterior.lowest(trials.required)
    beta = lowest.beta
    if posterior.stopped_by and math.isfinite(beta) and lowest.error > _NOTABLE_ERROR:
        text = "The budget left β uncertain, so the proof load is an upper bound, a little over the least."
        return ProofLoad(load, beta, risk, budget_finding(posterior.stopped_by, text))
    return ProofLoad(load, beta, risk)


def _least_load(trials: Trials, carried: FloatArray) -> float:
    if not carried.size:
        return math.nan
    low, median, high = np.quantile(carried, _CARRIED_FRACTILES).tolist()

    def load(step: float) -> float:
        unit = high - median if step > 0 else median - low
        return float(max(median + step * unit, 0.0))

    median_is_enough = trials.margin(load(0.0)) >= 0
    step = rising_root(lambda step: trials.margin(load(step)), _LIGHTER_STEPS if median_is_enough else _HEAVIER_STEPS)
    if math.isnan(step):
        return load(_LIGHTER_STEPS[-1]) if median_is_enough else math.nan
    return load(step)


def _fault_of_load(trials: Trials, name: str, load: float) -> Finding | None:
    """Why the load that the search ended on is no answer."""
    posterior = None if math.isnan(load) else trials.at(load)
    if posterior is None:
        if limit := trials.limit_that_hid_a_root():
            raise CutShort(limit)
        return Finding(Code.NO_PROOF_LOAD, "", "No proof load that the structure could carry lifts β to the target.")
    if posterior.is_rough(trials.required) and math.isinf(posterior.lowest(trials.required).beta):
        raise CutShort(posterior.stopped_by)
    if refutation := trials.refutation(name, load):
        return refutation
    if posterior.is_rough(trials.required):
        text = f"The budget left β too uncertain to find the least proof load. {name} = {load:.4g} is an upper bound."
        return budget_finding(posterior.stopped_by, text)
    return None


def _carried_loads(structure: ExistingStructure, situation: int, test: Evidence, name: str) -> FloatArray:
    """The load that each of some structures, drawn given the evidence up to today, would just carry."""
    batch = structure.batch.take(np.array([situation]))
    entries = [*structure.entries_by(situation, 0), test]
    problem = updating_problem(structure.case, structure.all_cases, batch, batch, entries, None)
    *seen, planned = problem.observations
    likelihood = Likelihood(structure.with_share_of_calls(problem, situation), seen)
    u = likelihood.weigh(Explorer(likelihood, np.random.default_rng(0)).cloud[:-1, -_CARRIED_SAMPLES:]).u
    past = problem.past.values(u)

    def g_in_test(structures: IntArray, load: FloatArray) -> FloatArray:
        values = {key: value[structures] if value.size == u.shape[1] else value for key, value in past.items()}
        return planned.of(u[:, structures], {**values, name: load})

    roots = first_roots(g_in_test, u.shape[1], 0.0, np.inf, finer=False)
    return floats(roots.value[np.isfinite(roots.value) & ~roots.rising])


def _failure_in_test(
    structure: ExistingStructure, situation: int, test: Evidence, load: dict[str, FloatArray], settings: Settings
) -> float:
    """A failure probability like any other, with the test as its limit state. The test is made today."""
    g = FormulaFunction(structure.batch.model.compiler, test.node or 0)
    limit_state = replace(structure.case.limit_state, variables=test.variables)
    case = replace(structure.case, limit_state=limit_state, g=g, leading=None)
    batch = structure.batch.take(np.array([situation])).with_values(load)
    problem = updating_problem(case, structure.all_cases, batch, batch, structure.entries_by(situation, 0), None)
    no_hints = np.zeros((problem.dimension, 0))
    posterior = structure.conditioned(
        problem, situation, partial(condition, hints=no_hints, spans=1, settings=settings)
    )
    completed(posterior)
    return float(special.ndtr(-posterior.first_period()[0]))


def size_with_evidence(
    structure: ExistingStructure, situation: int, guess: float, rising: bool, settings: Settings
) -> Size:
    """The new design parameter at which the updated β is the target. The evidence is on the old one."""
    model = structure.batch.model
    name = str(model.parameter)
    lower, upper = model.design.bounds
    unit = abs(guess) if guess else 1.0
    side = 1 if rising else -1

    def size(step: float) -> float:
        """Larger steps are safer."""
        value = guess * math.exp(side * step) if lower > 0 else guess + side * unit * step
        return min(max(value, lower), upper)

    def strengthened(value: float, run_settings: Settings) -> PosteriorReliability:
        changed = replace(structure, future={name: floats(value)})
        return changed.posterior_reliability(situation, run_settings, is_trial=True)

    trials = Trials(strengthened, structure.target(situation), settings, structure.required(situation))
    try:
        direction = 1 if trials.margin(size(0.0)) < 0 else -1
        step = rising_root(lambda step: trials.margin(size(step)), [direction * step for step in _SIZE_STEPS])
        return _proved_size(trials, name, math.nan if math.isnan(step) else size(step))
    except CutShort as cut:
        return Size(finding=budget_finding(cut.args[0], f"The budget ended the search for {name}."))


def _proved_size(trials: Trials, name: str, value: float) -> Size:
    posterior = None if math.isnan(value) else trials.at(value)
    if posterior is None:
        if limit := trials.limit_that_hid_a_root():
            raise CutShort(limit)
        text = f"No value of {name} gives the target β with this evidence. Check `min` and `max`."
        return Size(finding=Finding(Code.TARGET_NOT_REACHED, "", text))
    if refutation := trials.refutation(name, value):
        return Size(finding=refutation)
    if posterior.is_rough(trials.required):
        text = f"The budget left β so uncertain that this value of {name} is only a bound on the safe side."
        return Size(value, budget_finding(posterior.stopped_by, text), posterior)
    return Size(value, posterior=posterior)
