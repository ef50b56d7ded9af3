"""The Rackwitz–Fiessler iteration as it is done by hand, for an engineer to follow.

At the point x each variable is replaced by the normal with the same CDF and density there:
σ' = φ(Φ⁻¹(F(x))) / f(x) and μ' = x − σ' Φ⁻¹(F(x)). The linearised g gives α and β, and the next point is
μ' − αβσ'. No step is shortened, so this may fail where the solver itself does not.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, dot, floats, norm
from calib.reliability.problem import Problem

_STEPS = 25


class Step(NamedTuple):
    going: BoolArray
    """The columns to which this step belongs."""
    x: FloatArray
    mean: FloatArray
    std: FloatArray
    alpha: FloatArray
    g: FloatArray
    beta: FloatArray


def hand_iteration(problem: Problem, start: Mapping[str, float]) -> Iterator[Step]:
    joint, size = problem.joint, problem.size

    def stacked(values: list[FloatArray]) -> FloatArray:
        return np.stack([broadcast(value, size) for value in values])

    means = stacked([marginal.moments()[0] for marginal in joint.marginals])
    x = stacked(
        [floats(start[name]) if name in start else mean for name, mean in zip(problem.names, means, strict=True)]
    )
    exact = np.zeros_like(x)
    going, last = np.ones(size, dtype=bool), np.full(size, np.nan)
    for _ in range(_STEPS):
        with np.errstate(all="ignore"):
            y = stacked([marginal.to_normal(value) for marginal, value in zip(joint.marginals, x, strict=True)])
            y = np.where(np.isfinite(y), y, exact)  # A point outside the support is mapped exactly instead.
            pairs = [marginal.with_slope(score) for marginal, score in zip(joint.marginals, y, strict=True)]
            x, std = (stacked(list(values)) for values in zip(*pairs, strict=True))
            u = joint.independent(y)
            g, gradient = problem.linearise(u)
            beta = (g - dot(gradient, u)) / norm(gradient)
            alpha = joint.gradient_in_scores(gradient)
            step = Step(going, x, x - std * y, std, alpha / norm(alpha), g, beta)
            exact = joint.scores(-beta * gradient / norm(gradient))
            x = step.mean + std * exact
            going = going & np.isfinite(beta) & ~((np.abs(beta - last) < 1e-4) & (norm(exact - y) < 1e-2))
        last = beta
        yield step
        if not going.any():
            return
