"""Factors that the portfolio cannot determine, and the optimum nearest today's values.

A factor is undetermined if another set, with another value for it, is shown to give the same β. The null space of
dβ/dγ says where to look nearby, and the multistart search for the optimum where to look far away. The equivalent
sets form one piece for each way in which the rules can govern, so the nearest takes a multistart search of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.factors.equivalents import Equivalent, Equivalents
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import Objective
from calib.factors.optimum import Optimum, has_kinks
from calib.progress import track

_NULL_SPACE_TOLERANCE = 1e-3
"""Of a singular value over the largest slope. It is loose, as it only says where to look."""
_LEAST_COMPONENT = 1e-3
"""A factor with a smaller component takes no part in a direction."""
_KINK_STEP = 1e-4
_PROBE_STEP = 0.05
_OTHER_VALUE = 1e-3
"""All three are relative to the scale of each factor. A value nearer the optimum than the last is the same."""
_ALIKE_BETA = 1e-3
"""Another minimum whose β is predicted this near that of the optimum may be equivalent to it."""

_STARTS_PER_FACTOR = 8
_MIN_STARTS = 4
_START_ROWS = 2**15
"""Between those limits there are as many random starts as make this many rows."""
_POLISHED = 3
_SAME_END = 1e-2
"""Short searches that end this near each other have found the same set."""
_SAME_DISTANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Choice:
    """Of one optimum among those with the same β."""

    evaluation: PortfolioEvaluation
    undetermined: BoolArray
    is_nearest: bool = True
    """False if the search for the one nearest today's values failed."""


def choose_among_equivalents(search: Optimum, objective: Objective) -> Choice:
    optimum = search.evaluation
    equivalents = Equivalents(optimum, objective)
    undetermined, others = _other_sets(equivalents, search.other_minima)
    if not undetermined.any():
        return Choice(optimum, undetermined)

    def distance(evaluation: PortfolioEvaluation) -> float:
        return float(np.sum((evaluation.factors - objective.today) ** 2))

    shown = min([optimum, *others], key=distance)
    ends = list(_towards_today(equivalents, [shown.factors, *(other.factors for other in others)]))
    for end in ends:
        undetermined = undetermined | _differs(end.evaluation.factors, equivalents)
    nearest = min(ends, key=lambda end: distance(end.evaluation), default=None)
    if nearest is None or distance(nearest.evaluation) > distance(shown) + _OTHER_VALUE**2:
        return Choice(shown, undetermined, is_nearest=False)
    least = distance(nearest.evaluation) + _SAME_DISTANCE
    settled = any(end.settled for end in ends if distance(end.evaluation) <= least)
    return Choice(nearest.evaluation, undetermined, is_nearest=settled)


def cancelling(optimum: PortfolioEvaluation, objective: Objective, values: FloatArray) -> BoolArray:
    """The factors in g that change no β on their own, neither in a step nor at these other ``values``."""
    cancels = np.zeros(values.size, dtype=bool)
    if not optimum.direct_slopes:
        return cancels
    equivalents = Equivalents(optimum, objective)
    slopes = np.abs(optimum.predict_with_slopes(optimum.factors)[1][:, equivalents.rows])
    for place, direct in optimum.direct_slopes.items():
        if slopes[place].max() <= _NULL_SPACE_TOLERANCE * np.abs(direct).max():
            elsewhere = np.where(np.arange(values.size) == place, values, optimum.factors)
            trials = [elsewhere, *_steps(optimum.factors, place, _PROBE_STEP, objective)]
            cancels[place] = all(equivalents.confirmed(trial) is not None for trial in trials)
    return cancels


def _other_sets(equivalents: Equivalents, minima: Sequence[FloatArray]) -> tuple[BoolArray, list[PortfolioEvaluation]]:
    """The undetermined factors, and the evaluations that prove it."""
    optimum, objective = equivalents.optimum, equivalents.objective
    undetermined = np.zeros(optimum.factors.size, dtype=bool)
    others = []

    def record(other: Equivalent | None) -> None:
        if other is not None:
            undetermined[_differs(other.evaluation.factors, equivalents)] = True
            others.append(other.evaluation)

    for place in np.flatnonzero(_in_flat_directions(equivalents)).tolist():
        for anchor in _steps(optimum.factors, place, _PROBE_STEP, objective):
            if not undetermined[place]:
                other = equivalents.nearest(anchor, anchor) or equivalents.nearest(anchor, optimum.factors)
                record(other)
                # A search that failed has not shown the flat direction to end, so the slopes decide.
                undetermined[place] |= other is None or not other.settled
    for minimum in _with_alike_beta(minima, equivalents):
        if not undetermined[_differs(minimum, equivalents)].all():
            record(equivalents.nearest(minimum, minimum))
    return undetermined, others


def _differs(factors: FloatArray, equivalents: Equivalents) -> BoolArray:
    return np.asarray(np.abs(factors - equivalents.optimum.factors) > _OTHER_VALUE * equivalents.objective.scale)


def _steps(factors: FloatArray, place: int, step: float, objective: Objective) -> list[FloatArray]:
    """One factor moved up and down, as far as its bounds allow."""
    change = step * objective.scale * (np.arange(factors.size) == place)
    moved = (np.clip(factors + sign * change, *objective.bounds) for sign in (1, -1))
    return [trial for trial in moved if trial[place] != factors[place]]


def _with_alike_beta(minima: Sequence[FloatArray], equivalents: Equivalents) -> list[FloatArray]:
    optimum, rows = equivalents.optimum, equivalents.rows
    distinct = _distinct([minimum for minimum in minima if _differs(minimum, equivalents).any()])
    if not distinct:
        return []
    change = np.abs(optimum.predict(floats(distinct))[:, rows] - optimum.beta[rows]).max(axis=1)
    return [minimum for minimum, is_alike in zip(distinct, change < _ALIKE_BETA, strict=True) if is_alike]


def _in_flat_directions(equivalents: Equivalents) -> BoolArray:
    """The factors in the null space of dβ/dγ. From a kink, a direction may be flat on one side only."""
    optimum, objective = equivalents.optimum, equivalents.objective
    free = objective.bounds.free
    points = [optimum.factors]
    if has_kinks(optimum):
        for place in np.flatnonzero(free).tolist():
            points += _steps(optimum.factors, place, _KINK_STEP, objective)
    # Where a factor cancels, what is left of its slope is small only beside its slope at a fixed z.
    direct = [np.linalg.norm(slopes) * objective.scale[place] for place, slopes in optimum.direct_slopes.items()]
    takes_part = np.zeros(free.size, dtype=bool)
    for factors in points:
        slopes = optimum.predict_with_slopes(factors)[1][:, equivalents.rows]
        scaled = np.nan_to_num(slopes) * (objective.scale * free)[:, None]
        squares, directions = np.linalg.eigh(scaled @ scaled.T)
        singular_values = np.sqrt(np.abs(squares))
        flat = directions[:, singular_values <= _NULL_SPACE_TOLERANCE * max([singular_values.max(), *direct])]
        takes_part |= (np.abs(flat) > _LEAST_COMPONENT).any(axis=1)
    return takes_part & free


def _towards_today(equivalents: Equivalents, known: Sequence[FloatArray]) -> Iterator[Equivalent]:
    """From the nearest of the ``known`` sets, which is the first, and from the most promising other starts."""
    today = equivalents.objective.today
    starts = [*known[1:], today]
    if has_kinks(equivalents.optimum):
        starts += _random_starts(equivalents, radius=float(np.linalg.norm(known[0] - today)))
    promising = _distinct(equivalents.rough_nearest(today, starts))[:_POLISHED]
    for start in track("Nearest optimum", [known[0], *promising]):
        if (end := equivalents.nearest(today, start)) is not None:
            yield end


def _random_starts(equivalents: Equivalents, radius: float) -> list[FloatArray]:
    """A nearer set lies within the radius of today's values."""
    objective = equivalents.objective
    affordable = min(_STARTS_PER_FACTOR * objective.today.size, _START_ROWS // objective.weights.size)
    lower, upper = (np.clip(objective.today + reach, *objective.bounds) for reach in (-radius, radius))
    return list(np.random.default_rng(0).uniform(lower, upper, (max(affordable, _MIN_STARTS), lower.size)))


def _distinct(sets: Sequence[FloatArray]) -> list[FloatArray]:
    kept: list[FloatArray] = []
    for factors in sets:
        if all(np.abs(factors - other).max() > _SAME_END for other in kept):
            kept.append(factors)
    return kept
