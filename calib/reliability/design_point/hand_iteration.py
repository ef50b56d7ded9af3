"""The Rackwitz–Fiessler iteration as it is done by hand, for an engineer to follow.

At the point x each variable is replaced by the normal with the same CDF and density there:
σ' = φ(Φ⁻¹(F(x))) / f(x) and μ' = x − σ' Φ⁻¹(F(x)). The linearised g gives α and β, and the next point is
μ' − αβσ'. No step is shortened, so this may fail where the solver itself does not.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, dot, norm
from calib.reliability.problem import Problem

_MAX_STEPS = 25
_BETA_TOLERANCE = 1e-4
_POINT_TOLERANCE = 1e-2
"""The iteration ends when β and the normal scores of the point both change by less than these."""


class Step(NamedTuple):
    """One line of the hand calculation: the point, the equivalent normals there, and the linearised g."""

    going: BoolArray
    """The situations to which this step belongs."""
    x: FloatArray
    mean: FloatArray
    std: FloatArray
    alpha: FloatArray
    g: FloatArray
    beta: FloatArray


def hand_iteration(problem: Problem, start: Mapping[str, float]) -> Iterator[Step]:
    """The steps from the means, or from ``start`` for the variables that it names."""
    joint, size = problem.joint, problem.size

    def stacked(values: list[FloatArray]) -> FloatArray:
        return np.stack([broadcast(value, size) for value in values])

    x = stacked([marginal.moments()[0] for marginal in joint.marginals])
    for place, name in enumerate(problem.names):
        if name in start:
            x[place] = start[name]
    next_scores = np.zeros_like(x)
    going, last_beta = np.ones(size, dtype=bool), np.full(size, np.nan)
    for _ in range(_MAX_STEPS):
        with np.errstate(all="ignore"):
            scores = stacked([marginal.to_normal(value) for marginal, value in zip(joint.marginals, x, strict=True)])
            # A point outside the support is mapped exactly instead.
            scores = np.where(np.isfinite(scores), scores, next_scores)
            x, std = map(stacked, joint.with_slopes(scores))
            u = joint.independent(scores)
            g, gradient = problem.linearise(u)
            beta = (g - dot(gradient, u)) / norm(gradient)
            alpha = joint.gradient_in_scores(gradient)
            step = Step(going, x, mean=x - std * scores, std=std, alpha=alpha / norm(alpha), g=g, beta=beta)

            next_scores = joint.scores(-beta * gradient / norm(gradient))
            x = step.mean + std * next_scores
            settled = (np.abs(beta - last_beta) < _BETA_TOLERANCE) & (norm(next_scores - scores) < _POINT_TOLERANCE)
            going = going & np.isfinite(beta) & ~settled
        last_beta = beta
        yield step
        if not going.any():
            return
