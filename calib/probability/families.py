"""Families in standard form: the map from a standard normal u to t, with F(t) = Φ(u), and back.

Each map goes through the nearer tail or through logarithms, because Φ(u) rounds to 1 above u ≈ 8.
Callers silence floating-point warnings: overflow and NaN are answers here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats

Shapes: TypeAlias = tuple[FloatArray, ...]
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def log_phi(u: FloatArray) -> FloatArray:
    """Logarithm of the standard normal density."""
    return floats(-0.5 * u * u - _LOG_ROOT_TWO_PI)


class Family(ABC):
    @abstractmethod
    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray: ...

    @abstractmethod
    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        """The inverse of ``quantile``; infinite outside the support."""

    @abstractmethod
    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        """dt/du = φ(u) / f(t)."""

    @abstractmethod
    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        """Mean and standard deviation; not finite where they do not exist."""


def from_tails(below: FloatArray, above: FloatArray) -> FloatArray:
    """The normal score of a point, from the smaller of the probabilities below and above it."""
    return floats(np.where(below < above, special.ndtri(below), -special.ndtri(above)))


def by_tail(u: FloatArray, shapes: Shapes, lower: Callable[..., Any], upper: Callable[..., Any]) -> FloatArray:
    """``lower(Φ(u), *shapes)`` below the median and ``upper(Φ(−u), *shapes)`` above it."""
    u, *broadcast_shapes = np.broadcast_arrays(u, *shapes)
    result = np.empty(u.shape)
    below = u <= 0
    for side, function in ((below, lower), (~below, upper)):
        if side.any():
            result[side] = function(special.ndtr(-np.abs(u[side])), *(shape[side] for shape in broadcast_shapes))
    return result


def _gumbel(u: FloatArray) -> FloatArray:
    """−ln(−ln Φ(u))."""
    t = floats(-np.log(-np.log1p(-special.ndtr(-u))))
    far = (u < -3) | (u > 30)  # Where Φ(−u) loses digits near 1, or is about to underflow. Logarithms are slower.
    if far.any():
        v = u[far]
        t[far] = np.where(v < 0, -np.log(-special.log_ndtr(v)), -special.log_ndtr(-v))
    return t


def _gumbel_score(t: FloatArray) -> FloatArray:
    # Above t = 40, 1 − F(t) equals exp(−t) to the last digit.
    return floats(np.where(t > 40, -special.ndtri_exp(-t), special.ndtri_exp(-np.exp(-t))))


def _gumbel_slope(u: FloatArray, t: FloatArray) -> FloatArray:
    return np.exp(log_phi(u) + t + np.exp(-t))


@dataclass(frozen=True)
class Normal(Family):
    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return u

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return t

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return floats(1)

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        return floats(0), floats(1)


@dataclass(frozen=True)
class Lognormal(Family):
    """t = exp(σu). A negative σ with a negative scale mirrors it, for a negative skew."""

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return np.exp(shapes[0] * u)

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return np.log(np.maximum(t, 0)) / shapes[0]

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return shapes[0] * t

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        mean = np.exp(shapes[0] ** 2 / 2)
        return mean, mean * np.sqrt(np.expm1(shapes[0] ** 2))


@dataclass(frozen=True)
class Gumbel(Family):
    """Of maxima with side = 1, and of minima with side = −1."""

    side: int

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return _gumbel(u) if self.side > 0 else -_gumbel(-u)

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return self.side * _gumbel_score(self.side * t)

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return _gumbel_slope(u, t if self.side > 0 else -t)

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        return floats(self.side * np.euler_gamma), floats(np.pi / np.sqrt(6))


@dataclass(frozen=True)
class LogGumbel(Family):
    """ln t is a Gumbel times the shape c = 1/k: Fréchet with side = 1, and Weibull with side = −1."""

    side: int

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return np.exp(self.side * shapes[0] * _gumbel(self.side * u))

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return self.side * _gumbel_score(self.side * np.log(np.maximum(t, 0)) / shapes[0])

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return np.where(t == 0, 0.0, shapes[0] * t * _gumbel_slope(u, self.side * np.log(t) / shapes[0]))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        c = self.side * shapes[0]
        mean = np.where(c < 1, special.gamma(1 - c), np.inf)
        return mean, np.where(c < 0.5, mean * np.sqrt(np.expm1(self.log_moment_ratio(shapes[0]))), np.inf)

    def log_moment_ratio(self, shape: FloatArray) -> FloatArray:
        """ln(1 + V²)."""
        c = self.side * shape
        # The difference of log-gammas cancels for a small shape, where its series is exact enough.
        series = sum(special.zeta(k) * (2**k - 2) / k * c**k for k in range(2, 7))
        return np.where(shape < 1e-3, series, special.gammaln(1 - 2 * c) - 2 * special.gammaln(1 - c))


@dataclass(frozen=True)
class Gamma(Family):
    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return by_tail(u, shapes, lambda p, k: special.gammaincinv(k, p), lambda q, k: special.gammainccinv(k, q))

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        t = np.maximum(t, 0)
        return from_tails(special.gammainc(shapes[0], t), special.gammaincc(shapes[0], t))

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        log_density = special.xlogy(shapes[0] - 1, t) - t - special.gammaln(shapes[0])
        return np.where(t == 0, 0.0, np.exp(log_phi(u) - log_density))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        return shapes[0], np.sqrt(shapes[0])


@dataclass(frozen=True)
class Uniform(Family):
    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return floats(special.ndtr(u))

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return floats(special.ndtri(np.clip(t, 0, 1)))

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return np.exp(log_phi(u))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        return floats(0.5), floats(np.sqrt(1 / 12))


def _beta_tail(p: FloatArray, a: FloatArray, b: FloatArray) -> FloatArray:
    """The lower quantile of a beta distribution. The library's search gives up where I ≈ tᵃ / (a·B) is exact."""
    leading = np.exp((np.log(p) + np.log(a) + special.betaln(a, b)) / a)
    tiny = leading * (a + b) < 1e-15
    return floats(np.where(tiny, leading, special.betaincinv(a, b, np.where(tiny, 0.5, p))))


@dataclass(frozen=True)
class Beta(Family):
    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return by_tail(u, shapes, _beta_tail, lambda q, a, b: 1 - _beta_tail(q, b, a))

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        (a, b), t = shapes, np.clip(t, 0, 1)
        return from_tails(special.betainc(a, b, t), special.betainc(b, a, 1 - t))

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        a, b = shapes
        log_density = special.xlogy(a - 1, t) + special.xlog1py(b - 1, -t) - special.betaln(a, b)
        return np.where((t == 0) | (t == 1), 0.0, np.exp(log_phi(u) - log_density))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        a, b = shapes
        return a / (a + b), np.sqrt(a * b / (a + b + 1)) / (a + b)


@dataclass(frozen=True)
class Student(Family):
    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        dof, tail = shapes[0], special.ndtr(-np.abs(u))
        share = _beta_tail(2 * tail, dof / 2, floats(0.5))  # dof / (dof + t²)
        size = np.where(share < 0.5, np.sqrt(dof * (1 - share) / share), -special.stdtrit(dof, tail))
        return floats(np.sign(u) * size)

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return floats(-np.sign(t) * special.ndtri(special.stdtr(shapes[0], -np.abs(t))))

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        dof = shapes[0]
        log_constant = np.log(dof) / 2 + special.betaln(dof / 2, 0.5)
        return floats(np.exp(log_phi(u) + log_constant + (dof + 1) / 2 * np.log1p(t * t / dof)))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        dof = shapes[0]
        return np.where(dof > 1, 0.0, np.nan), np.where(dof > 2, np.sqrt(dof / (dof - 2)), np.inf)


def _polyline(x: FloatArray, xs: tuple[float, ...], ys: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Value and slope of the line through points, continued straight at both ends."""
    piece = np.searchsorted(xs[1:-1], x)
    slope = (np.diff(ys) / np.diff(xs))[piece]
    return floats(ys)[piece] + slope * (x - floats(xs)[piece]), slope


@dataclass(frozen=True)
class Tabulated(Family):
    """Straight lines between points on normal probability paper."""

    values: tuple[float, ...]
    scores: tuple[float, ...]

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return _polyline(u, self.scores, self.values)[0]

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return _polyline(t, self.values, self.scores)[0]

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return _polyline(u, self.scores, self.values)[1]

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        # Each piece a + b·u is integrated against φ in closed form.
        edges = floats([-40, *self.scores[1:-1], 40])  # φ(40) is 0 as a float.
        b = np.diff(self.values) / np.diff(self.scores)
        a = floats(self.values[:-1]) - b * floats(self.scores[:-1])
        density = np.exp(log_phi(edges))
        mass, first = np.diff(special.ndtr(edges)), -np.diff(density)
        second = mass - np.diff(edges * density)
        mean = np.sum(a * mass + b * first)
        a = a - mean
        return floats(mean), floats(np.sqrt(np.sum(a * a * mass + 2 * a * b * first + b * b * second)))


@dataclass(frozen=True)
class FromScipy(Family):
    """A continuous family of scipy.stats, whose tails are as good as its own `ppf` and `isf`."""

    name: str

    @property
    def generator(self) -> Any:
        from scipy import stats

        return getattr(stats, self.name)

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return by_tail(u, shapes, self.generator.ppf, self.generator.isf)

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return from_tails(self.generator.cdf(t, *shapes), self.generator.sf(t, *shapes))

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return floats(np.exp(log_phi(u) - self.generator.logpdf(t, *shapes)))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        mean, variance = self.generator.stats(*shapes, moments="mv")
        return floats(mean), np.sqrt(floats(variance))
