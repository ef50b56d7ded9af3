"""What a sampler or the integration returns."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, Index, IntArray, blocks, floats
from calib.parallel import mapped
from calib.reliability.problem import Problem
from calib.reliability.settings import METHODS

_SAMPLED_TOGETHER = 16


@dataclass(frozen=True, eq=False)
class Estimate:
    """P_f as a β for each column, with its 95 % interval. NaN where there is no estimate."""

    beta: FloatArray
    low: FloatArray
    high: FloatArray
    """An infinite end means that one side was never seen: β is then the other end, a bound."""
    cov: FloatArray
    samples: FloatArray
    undefined: FloatArray
    """The probability of the points at which g is undefined. They do not count as failures."""
    method: FloatArray
    """A place in METHODS."""

    @classmethod
    def empty(cls, size: int, method: str | None = None) -> "Estimate":
        estimate = cls(*np.full((len(fields(cls)), size), np.nan))
        if method is not None:
            estimate.method[:], estimate.samples[:] = METHODS.index(method), 0
        return estimate

    @property
    def is_bound(self) -> BoolArray:
        return np.isinf(self.low) | np.isinf(self.high)

    def take(self, index: Index) -> "Estimate":
        return Estimate(*(getattr(self, field.name)[index] for field in fields(self)))

    def put(self, index: Index, other: "Estimate") -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)

    @np.errstate(all="ignore")
    def record(self, index: Index, side: FloatArray, log_p: FloatArray, cov: FloatArray, width: FloatArray) -> None:
        """From the probability of the side away from the median, and the half-width of its logarithm."""
        ends = [side * beta_of(np.minimum(log_p + sign * width, -1e-12)) for sign in (1, -1)]
        self.beta[index] = side * beta_of(np.minimum(log_p, -1e-12))
        self.low[index], self.high[index] = np.minimum(*ends), np.maximum(*ends)
        self.cov[index] = of_the_smaller(cov, log_p)


def beta_of(log_p: FloatArray) -> FloatArray:
    return floats(-special.ndtri_exp(log_p))


def of_the_smaller(cov: FloatArray, log_p: FloatArray) -> FloatArray:
    """The CoV of the smaller of p and 1 − p, from that of p."""
    return floats(cov * np.maximum(1, 1 / np.abs(np.expm1(-log_p))))


def estimate_in_blocks(
    label: str, sampler: Callable[..., Estimate], problem: Problem, arguments: Callable[[IntArray], tuple[object, ...]]
) -> Estimate:
    """``sampler(part of the problem, *arguments(its columns))``, as jobs of a few columns each."""
    estimate = Estimate.empty(problem.size)
    parts = [np.arange(problem.size)[block] for block in blocks(problem.size, _SAMPLED_TOGETHER)]
    for columns, part in mapped(
        label, sampler, parts, lambda each: (problem.take(each), *arguments(each)), problem.placement()
    ):
        estimate.put(columns, part)
    return estimate
