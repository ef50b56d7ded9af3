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
from calib.roots import close_bracket, first_roots
from calib.study.model import Evidence

_TOLERANCE = 0.008
"""The most by which a search overshoots the target β."""
_NARROWEST_BRACKET = 1e-4
"""As a share of the first. Noise can make β jump over the tolerance."""
_LARGEST_MARGIN = 10.0
"""A jump to an infinite β ends a search as a root does, and must not be taken for a pole."""
_LIGHTER_STEPS, _HEAVIER_STEPS = (-0.7, -1.4, -2.2, -4.0, -8.0, -40.0), (0.5, 1.0, 2.0)
"""Trial proof loads, from the median of what the structure carries. A step of 1 is about two standard deviations."""
_CARRIED_FRACTILES = (0.02, 0.5, 0.98)
_CARRIED_SAMPLES = 300
_SIZE_STEPS = (0.1, 0.3, 0.7, 1.5, 3.0, 6.0)
"""Trial sizes, relative to the guess."""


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
    low, median, high = np.quantile(carried, _CARRIED_FRACTILES).tolist()

    def load(step: float) -> float:
        unit = high - median if step > 0 else median - low
        return max(median + step * unit, 0.0)

    @cache
    def after(value: float) -> PosteriorReliability | None:
        try:
            return structure.posterior_reliability(situation, settings, planned=[test], past={name: floats(value)})
        except Impossible:
            return None

    def margin(step: float) -> float:
        posterior = after(load(step))
        return math.inf if posterior is None else posterior.assured() - structure.target(situation)

    median_is_enough = margin(0.0) >= 0
    step = _rising_root(margin, _LIGHTER_STEPS if median_is_enough else _HEAVIER_STEPS)
    if math.isnan(step):
        if not median_is_enough:
            return ProofLoad()
        step = _LIGHTER_STEPS[-1]
    needed = load(step)
    posterior = after(needed)
    if posterior is None:
        return ProofLoad()
    risk = _failure_in_test(structure, situation, test, {name: floats(needed)}, settings)
    return ProofLoad(needed, posterior.first_period()[0], risk)


def _carried_loads(structure: ExistingStructure, situation: int, test: Evidence, name: str) -> FloatArray:
    """The load that each of some structures, drawn given the evidence, would just carry."""
    batch = structure.batch.take(np.array([situation]))
    problem = updating_problem(
        structure.case, structure.all_cases, batch, batch, [*structure.entries(situation), test], None
    )
    *seen, planned = problem.observations
    likelihood = Likelihood(problem, seen)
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
    """A failure probability like any other, with the test as its limit state."""
    g = FormulaFunction(structure.batch.model.compiler, test.node or 0)
    limit_state = replace(structure.case.limit_state, variables=test.variables)
    case = replace(structure.case, limit_state=limit_state, g=g, leading=None)
    batch = structure.batch.take(np.array([situation])).with_values(load)
    problem = updating_problem(case, structure.all_cases, batch, batch, structure.entries(situation), None)
    no_hints = np.zeros((problem.dimension, 0))
    beta, _ = condition(problem, no_hints, 1, settings).first_period()
    return float(special.ndtr(-beta))


def size_with_evidence(
    structure: ExistingStructure, situation: int, guess: float, rising: bool, settings: Settings
) -> float:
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

    @cache
    def margin(step: float) -> float:
        posterior = replace(structure, future={name: floats(size(step))}).posterior_reliability(situation, settings)
        return posterior.assured() - structure.target(situation)

    direction = 1 if margin(0.0) < 0 else -1
    return size(_rising_root(margin, [direction * step for step in _SIZE_STEPS]))


def _rising_root(function: Callable[[float], float], steps: Iterable[float]) -> float:
    """Where an expensive, rising function just reaches zero; NaN if the ``steps`` away from 0 do not bracket that."""
    near = 0.0
    for far in steps:
        if (function(far) < 0) != (function(near) < 0):
            return _closed(function, min(near, far), max(near, far))
        near = far
    return math.nan


def _closed(function: Callable[[float], float], low: float, high: float) -> float:
    """The root in a bracket. The function is never negative at the result."""
    # The unknown runs from 1 to 2, so that the relative tolerance ends the search at a jump near 0 too.
    ends = floats([1, 2])

    def step_at(position: float) -> float:
        return float(np.interp(position, ends, [low, high]))

    def bounded(_: IntArray, positions: FloatArray) -> FloatArray:
        margins = floats([function(step_at(position)) for position in positions.tolist()])
        return np.clip(margins, -_LARGEST_MARGIN, _LARGEST_MARGIN)

    root = close_bracket(bounded, np.array([0]), ends[:1], ends[1:], _NARROWEST_BRACKET, value_tolerance=_TOLERANCE)[0]
    return high if math.isnan(root) else step_at(root)
