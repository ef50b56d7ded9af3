"""Which variables the evidence informs, and which matter once it is known.

α_i is in proportion to the mean, over the failures, of the normal score Φ⁻¹(F(x_i | I)) in the variable's own
posterior. For a linear g of independent normal variables that is FORM's α. If the posterior is correlated, it is in
proportion to the correlation of x_i with g, whose square is the share of the variance of g that an exact measurement of
x_i would remove.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calib.arrays import FloatArray, dot
from calib.existing.likelihood import Weighed
from calib.existing.summary import is_one_value, plotting_positions
from calib.existing.updating_problem import UpdatingProblem
from calib.study.model import Evidence, Model

_FEWEST_FAILURES = 50
"""Effective samples. With fewer, α² would be uncertain by more than about 0.05."""
_LEAST_TAIL = 1e-15


@dataclass(frozen=True, eq=False)
class Round:
    """Samples given the evidence."""

    weighed: Weighed
    weight: FloatArray
    failed: FloatArray
    """The part of each weight that fails."""


def informed_variables(model: Model, entries: Iterable[Evidence]) -> set[str]:
    """Those that some entries use, and all that are correlated with them, directly or not."""
    return linked_variables(
        {name for entry in entries for name in entry.variables}, [pair.between for pair in model.correlations]
    )


def linked_variables(names: Iterable[str], groups: Sequence[Sequence[str]]) -> set[str]:
    """Some names, and all that a chain of groups joins to them."""
    linked = set(names)
    while True:
        further = {name for group in groups if not linked.isdisjoint(group) for name in group} - linked
        if not further:
            return linked
        linked |= further


def alpha_squared(problem: UpdatingProblem, rounds: Sequence[Round]) -> dict[str, float]:
    """By variable, adding up to 1. Empty if too few samples failed."""
    weights = np.concatenate([drawn.weight for drawn in rounds])
    used = weights > 0
    failed = np.concatenate([drawn.failed for drawn in rounds])[used]
    weights = weights[used]
    # Where most fail, the survivors show the same direction with less noise.
    rare = failed if failed.sum() < weights.sum() / 2 else np.maximum(weights - failed, 0)
    if not rare.sum() > 0:
        return {}
    weights, rare = weights / weights.sum(), rare / rare.sum()
    if dot(rare, rare) > 1 / _FEWEST_FAILURES:
        return {}
    values = [{**drawn.weighed.future, **problem.loads.values(drawn.weighed.u)} for drawn in rounds]
    squares = {}
    for name in (*problem.future.variables.names, *problem.loads.names):
        parts = [np.broadcast_to(x[name], drawn.weight.shape) for x, drawn in zip(values, rounds, strict=True)]
        squares[name] = _mean_score(np.concatenate(parts)[used], weights, rare) ** 2
    total = sum(squares.values())
    return {name: square / total for name, square in squares.items()} if total > 0 else {}


def _mean_score(x: FloatArray, weights: FloatArray, rare: FloatArray) -> float:
    """The normal score of x under ``weights``, averaged with the weights ``rare``."""
    order = np.argsort(x)
    if is_one_value(x[order[0]], x[order[-1]]):
        return 0.0
    positions, rare = plotting_positions(weights[order]), rare[order]
    counts = rare > 0
    return float(dot(rare[counts], special.ndtri(np.clip(positions[counts], _LEAST_TAIL, 1 - _LEAST_TAIL))))
