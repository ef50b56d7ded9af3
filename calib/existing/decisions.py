"""What to do about a structure that falls short: the proof load, or the size, that reaches the target.

Both aim at the lower end of the interval of β, so that the answer meets the target whatever the sampler's noise.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, floats
from calib.existing.conditional import condition
from calib.existing.faults import Impossible
from calib.existing.likelihood import Likelihood
from calib.existing.regions import Explorer
from calib.existing.sampling import PosteriorReliability
from calib.existing.structure import ExistingStructure
from calib.existing.updating_problem import updating_problem
from calib.reliability.limit_state_functions import FormulaFunction
from calib.reliability.settings import Settings
from calib.roots import first_roots
from calib.study.model import Evidence

_TOLERANCE = 0.008
"""The most by which a search overshoots the target β."""


class ProofLoad(NamedTuple):
    load: float = math.nan
    """NaN if none that the structure could survive reaches the target."""
    beta: float = math.nan
    failure_in_test: float = math.nan


def proof_load(structure: ExistingStructure, situation: int, settings: Settings) -> ProofLoad:
    """The least load whose survival lifts β to the target, and the chance of not surviving it."""
    model = structure.batch.model
    assert model.proof_load is not None
    assert model.sections.proof_load is not None
    test, name = model.proof_load, model.sections.proof_load.parameter
    carried = _carried_loads(structure, situation, test, name)
    if not carried.size:
        return ProofLoad()
    low, median, high = np.quantile(carried, [0.02, 0.5, 0.98]).tolist()

    def load(step: float) -> float:
        """A step of 1 is about two deviations of what the structure carries."""
        return max(median + step * (high - median if step > 0 else median - low), 0.0)

    @cache
    def after(value: float) -> PosteriorReliability | None:
        try:
            return structure.posterior_reliability(situation, settings, planned=[test], past={name: floats(value)})
        except Impossible:
            return None

    def excess(step: float) -> float:
        found = after(load(step))
        return math.inf if found is None else found.assured() - structure.target(situation)

    enough = excess(0.0) >= 0
    step = _rising_root(excess, (-0.7, -1.4, -2.2, -4.0, -8.0, -40.0) if enough else (0.5, 1.0, 2.0))
    needed = load(-40.0 if enough and math.isnan(step) else step)
    if math.isnan(needed) or (found := after(needed)) is None:
        return ProofLoad()
    risk = _failure_in_test(structure, situation, test, {name: floats(needed)}, settings)
    return ProofLoad(needed, found.first_period()[0], risk)


def _carried_loads(structure: ExistingStructure, situation: int, test: Evidence, name: str) -> FloatArray:
    """The load that each of some structures, drawn given the evidence, would just carry."""
    batch = structure.batch.take(np.array([situation]))
    world = updating_problem(
        structure.case, structure.all_cases, batch, batch, [*structure.entries(situation), test], None
    )
    *seen, planned = world.observations
    likelihood = Likelihood(world, seen)
    u = likelihood.weigh(Explorer(likelihood, np.random.default_rng(0)).cloud[:-1, -300:]).u
    shared = world.shared(u)[0]

    def margin(columns: IntArray, load: FloatArray) -> FloatArray:
        values = {key: value[columns] if value.size == u.shape[1] else value for key, value in shared.items()}
        return planned.of(u[:, columns], {**values, name: load})

    roots = first_roots(margin, u.shape[1], 0.0, np.inf, finer=False)
    return floats(roots.value[np.isfinite(roots.value) & ~roots.rising])


def _failure_in_test(
    structure: ExistingStructure, situation: int, test: Evidence, load: dict[str, FloatArray], settings: Settings
) -> float:
    """A failure probability like any other, with the test as its limit state."""
    margin = FormulaFunction(structure.batch.model.compiler, test.node or 0)
    state = replace(structure.case.limit_state, variables=test.variables)
    case = replace(structure.case, limit_state=state, g=margin, leading=None)
    batch = structure.batch.take(np.array([situation])).with_values(load)
    world = updating_problem(case, structure.all_cases, batch, batch, structure.entries(situation), None)
    return float(special.ndtr(-condition(world, np.zeros((world.dimension, 0)), 1, settings).first_period()[0]))


def size_with_evidence(
    structure: ExistingStructure, situation: int, guess: float, rising: bool, settings: Settings
) -> float:
    """The new design parameter at which the updated β is the target. The evidence is on the old one."""
    model = structure.batch.model
    name, (lower, upper) = str(model.parameter), model.design.bounds
    unit, side = abs(guess) or 1.0, 1 if rising else -1

    def size(step: float) -> float:
        """Larger steps are safer."""
        value = guess * math.exp(side * step) if lower > 0 else guess + side * unit * step
        return min(max(value, lower), upper)

    @cache
    def excess(step: float) -> float:
        found = replace(structure, future={name: floats(size(step))}).posterior_reliability(situation, settings)
        return found.assured() - structure.target(situation)

    direction = 1 if excess(0.0) < 0 else -1
    return size(_rising_root(excess, [direction * step for step in (0.1, 0.3, 0.7, 1.5, 3.0, 6.0)]))


def _rising_root(function: Callable[[float], float], steps: Iterable[float]) -> float:
    """Where a costly, rising function just reaches zero; NaN if the ``steps`` away from 0 do not bracket that."""
    near = 0.0
    for far in steps:
        if (function(far) < 0) != (function(near) < 0):
            return _closed(function, min(near, far), max(near, far))
        near = far
    return math.nan


def _closed(function: Callable[[float], float], low: float, high: float) -> float:
    """By regula falsi, which noise does not upset. The function is never negative at the result."""
    middle, last = high, 0
    at_low, at_high = (function(end) - _TOLERANCE / 2 for end in (low, high))
    for _ in range(16):
        if 0 <= function(middle) < _TOLERANCE:
            return middle
        share = min(max(at_low / (at_low - at_high), 0.05), 0.95) if math.isfinite(at_high - at_low) else 0.5
        middle = low + share * (high - low)
        if (value := function(middle) - _TOLERANCE / 2) < -_TOLERANCE / 2:
            low, at_low, at_high, last = middle, value, at_high / (1 + (last < 0)), -1
        else:
            high, at_high, at_low, last = middle, value, at_low / (1 + (last > 0)), 1
    return high
