"""Normal-gamma updating (JCSS Probabilistic Model Code, Part 3.0, Annex A), of x or of its logarithm."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from calib.arrays import FloatArray, floats
from calib.probability.distribution import Distribution
from calib.probability.families import Family, Lognormal, Normal, Shapes, Student

_TABLE_NODES, _TABLE_END = 3001, 3.9
"""The table of Student quantiles is even in arsinh u, and reaches u = ±24.7."""
_LARGEST_EXPONENT = 300


@dataclass(frozen=True, eq=False)
class Knowledge:
    """A mean that is worth ``n`` tests, and a standard deviation that is worth ``dof``. Zeros make it vague."""

    mean: FloatArray
    n: FloatArray
    std: FloatArray
    dof: FloatArray


@dataclass(frozen=True)
class _InterpolatedStudent(Student):
    """For one number of degrees of freedom: good to 1e-5, and fifty times as fast."""

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return floats(np.sinh(np.interp(u, *_student_table(shapes[0].item()))))


@lru_cache(maxsize=64)
def _student_table(dof: float) -> tuple[FloatArray, FloatArray]:
    u = floats(np.sinh(np.linspace(-_TABLE_END, _TABLE_END, _TABLE_NODES)))
    return u, np.arcsinh(Student().quantile(u, (floats(dof),)))


def for_sampling(distribution: Distribution) -> Distribution:
    """For one situation: the same, with faster Student quantiles."""
    if isinstance(distribution.family, LogStudent):
        return replace(distribution, family=LogStudent(_InterpolatedStudent()))
    return replace(distribution, family=_InterpolatedStudent()) if distribution.family == Student() else distribution


@dataclass(frozen=True)
class LogStudent(Family):
    """t = exp(s·T), with the shapes (dof, s). It has no mean."""

    student: Student = field(default_factory=Student)

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return np.exp(np.minimum(shapes[1] * self.student.quantile(u, shapes), _LARGEST_EXPONENT))

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return self.student.score(np.log(np.maximum(t, 0)) / shapes[1], shapes)

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return np.where(t == 0, 0.0, shapes[1] * t * self.student.slope(u, np.log(t) / shapes[1], shapes))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        return floats(np.inf), floats(np.inf)


@np.errstate(all="ignore")
def of_results(values: FloatArray) -> Knowledge:
    """From results on the first axis, with NaN for none."""
    n = floats(np.isfinite(values).sum(axis=0))
    mean = np.nansum(values, axis=0) / n
    dof = np.maximum(n - 1, 0)
    squares = np.nansum((values - mean) ** 2, axis=0)
    return Knowledge(mean, n, np.sqrt(squares / np.maximum(dof, 1)), dof)


@np.errstate(all="ignore")
def combined(prior: Knowledge, data: Knowledge) -> Knowledge:
    """The posterior. Where the prior has a mean, its distance from that of the data is one more degree of freedom."""
    n = prior.n + data.n
    dof = prior.dof + data.dof + (prior.n > 0)
    between = prior.n * data.n / n * (prior.mean - data.mean) ** 2
    squares = prior.dof * prior.std**2 + data.dof * data.std**2 + between
    return Knowledge((prior.n * prior.mean + data.n * data.mean) / n, n, np.sqrt(squares / dof), dof)


@np.errstate(all="ignore")
def predictive(known: Knowledge, std: FloatArray | None, lower: FloatArray | None) -> Distribution:
    """The distribution of one more value.

    ``std`` is the standard deviation if it is known. ``lower`` is given where the knowledge is of ln(x − lower).
    """
    scale = (known.std if std is None else std) * np.sqrt(1 + 1 / known.n)
    if lower is None:
        if std is None:
            return Distribution(Student(), known.mean, scale, (known.dof,))
        return Distribution(Normal(), known.mean, scale)
    if std is None:
        return Distribution(LogStudent(), lower, np.exp(known.mean), (known.dof, scale))
    return Distribution(Lognormal(), lower, np.exp(known.mean), (scale,))
