"""What a sampler or the integration returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, Index, IntArray, blocks, floats
from calib.parallel import mapped
from calib.reliability.problem import Problem

_NUMBERS = ("beta", "low", "high", "cov", "samples", "undefined")
_SITUATIONS_PER_JOB = 16
_LARGEST_LOG_P = -1e-12
"""Just below a probability of 1, so that β stays finite."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """P_f as a β for each situation, with its 95 % interval. NaN where there is no estimate."""

    beta: FloatArray
    low: FloatArray
    high: FloatArray
    """An infinite end means that one side was never seen: β is then the other end, a bound."""
    cov: FloatArray
    samples: FloatArray
    undefined: FloatArray
    """The probability of the points at which g is undefined. They do not count as failures."""
    by_method: dict[str, BoolArray]
    """For the name of a method, the situations whose estimate it gave."""

    @classmethod
    def empty(cls, size: int, method: str | None = None) -> "Estimate":
        """With a ``method``, ready for that to count its samples."""
        estimate = cls(**{name: np.full(size, np.nan) for name in _NUMBERS}, by_method={})
        if method is not None:
            estimate.samples[:] = 0
            estimate.set_method(slice(None), method)
        return estimate

    @property
    def is_bound(self) -> BoolArray:
        return np.isinf(self.low) | np.isinf(self.high)

    def is_from(self, method: str) -> BoolArray:
        return self.by_method.get(method, np.zeros(np.shape(self.beta), dtype=bool))

    def method_labels(self) -> tuple[IntArray, tuple[str, ...]]:
        """A code for each situation, with −1 for no method, and the names that the codes stand for."""
        names = tuple(sorted(name for name, marks in self.by_method.items() if marks.any()))
        codes = np.full(np.shape(self.beta), -1, dtype=np.int8)
        for code, name in enumerate(names):
            codes[self.by_method[name]] = code
        return codes, names

    def set_method(self, index: Index | BoolArray | int, method: str) -> None:
        self.by_method[method] = self.is_from(method)
        for name, marks in self.by_method.items():
            marks[index] = name == method

    def take(self, index: Index) -> "Estimate":
        numbers = {name: getattr(self, name)[index] for name in _NUMBERS}
        return Estimate(**numbers, by_method={method: marks[index] for method, marks in self.by_method.items()})

    def put(self, index: Index, other: "Estimate") -> None:
        for name in _NUMBERS:
            getattr(self, name)[index] = getattr(other, name)
        for method in self.by_method | other.by_method:
            self.by_method[method] = self.is_from(method)
            self.by_method[method][index] = other.is_from(method)

    @np.errstate(all="ignore")
    def record(self, index: Index, side: FloatArray, log_p: FloatArray, cov: FloatArray, width: FloatArray) -> None:
        """From the probability of the side away from the median, and the half-width of its logarithm."""
        ends = [side * beta_of(np.minimum(log_p + sign * width, _LARGEST_LOG_P)) for sign in (1, -1)]
        self.beta[index] = side * beta_of(np.minimum(log_p, _LARGEST_LOG_P))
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
    """``sampler(part of the problem, *arguments(its situations))``, as jobs of a few situations each."""
    estimate = Estimate.empty(problem.size)
    jobs = [np.arange(problem.size)[block] for block in blocks(problem.size, _SITUATIONS_PER_JOB)]
    done = mapped(label, sampler, jobs, lambda job: (problem.take(job), *arguments(job)), problem.placement())
    for situations, part in done:
        estimate.put(situations, part)
    return estimate
