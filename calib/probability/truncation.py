"""A distribution cut to an interval and scaled to a probability of 1: F(x) = (G(x) − G(low)) / (G(high) − G(low)).

The cut works on normal scores, so it serves every family. With a and b the scores of the ends, and Z = Φ(b) − Φ(a),
the score u after the cut belongs to the score v before it:

    Φ(v) = Φ(a) + Z Φ(u),    Φ(−v) = Φ(−b) + Z Φ(−u).

Neither sum cancels. The smaller one is used, in logarithms.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats
from calib.probability.distribution import Distribution, Mixed, merge
from calib.probability.families import Family, FromScipy, Shapes, log_phi
from calib.probability.faults import ParameterDiagnostics

_LEAST_LOG_MASS = float(special.log_ndtr(-30))
"""The tails of the families hold to 30 standard deviations."""

_NEAR_END = 1e-8
"""Within this of an end's score, v has lost half its digits of the distance, and the tangent at the end is better."""

_STEPS, _NODE_SCALE = np.linspace(-3.2, 3.2, 161), 3
_NODES = _NODE_SCALE * np.sinh(_STEPS)
_WEIGHTS = np.exp(log_phi(_NODES)) * _NODE_SCALE * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])
"""The trapezoidal rule against φ, with few nodes, since each situation may have a cut of its own. They thin out
towards ±37, where a heavy tail still adds to the variance."""

_FARTHEST_SCIPY_NODE = 12
"""Further out, the quantiles of some of SciPy's families are wrong by many orders of magnitude."""


def _log_mass(a: FloatArray, b: FloatArray) -> FloatArray:
    """ln(Φ(b) − Φ(a)), through the nearer tail."""
    mirrored = a > -b
    smaller = special.log_ndtr(np.where(mirrored, -b, a))
    larger = special.log_ndtr(np.where(mirrored, -a, b))
    return np.where(a >= b, -np.inf, larger + np.log(-np.expm1(smaller - larger)))


def _from_log_tails(log_below: FloatArray, log_above: FloatArray) -> FloatArray:
    """The normal score of a point, from the smaller of the probabilities below and above it."""
    score = special.ndtri_exp(np.minimum(log_below, log_above))
    return floats(np.where(log_below < log_above, score, -score))


@dataclass(frozen=True, eq=False)
class _End:
    x: FloatArray
    score: FloatArray
    """Before the cut. It is infinite where this end cuts nothing off."""
    slope: FloatArray
    """dx/dv there."""


@dataclass(frozen=True, eq=False)
class _Cut:
    uncut: Distribution
    low: _End
    high: _End
    log_mass: FloatArray
    """ln Z."""

    @property
    def shapes(self) -> Shapes:
        ends = (*vars(self.low).values(), *vars(self.high).values())
        return (*ends, self.log_mass, self.uncut.loc, self.uncut.scale, *self.uncut.shapes)

    @classmethod
    def of_shapes(cls, family: Family, shapes: Shapes) -> "_Cut":
        log_mass, loc, scale, *family_shapes = shapes[6:]
        uncut = Distribution(family, loc, scale, tuple(family_shapes))
        return cls(uncut, _End(*shapes[:3]), _End(*shapes[3:6]), log_mass)

    def log_masses(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """ln Z Φ(u) and ln Z Φ(−u): of the probabilities between a point and each end, before the cut."""
        return self.log_mass + special.log_ndtr(u), self.log_mass + special.log_ndtr(-u)

    def uncut_score(self, log_to_low: FloatArray, log_to_high: FloatArray) -> FloatArray:
        log_below = np.logaddexp(special.log_ndtr(self.low.score), log_to_low)
        log_above = np.logaddexp(special.log_ndtr(-self.high.score), log_to_high)
        return _from_log_tails(log_below, log_above)


@dataclass(frozen=True)
class Truncated(Family):
    """Its standard form is in the variable's own units, so that no rounding takes a value past an end."""

    family: Family

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        cut = _Cut.of_shapes(self.family, shapes)
        log_to_low, log_to_high = cut.log_masses(u)
        x = cut.uncut.from_normal(cut.uncut_score(log_to_low, log_to_high))
        for end, log_to_end, inwards in ((cut.low, log_to_low, 1), (cut.high, log_to_high, -1)):
            distance = np.exp(log_to_end - log_phi(end.score))
            x = np.where(distance < _NEAR_END, end.x + inwards * end.slope * distance, x)
        return floats(np.clip(x, cut.low.x, cut.high.x))

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        cut = _Cut.of_shapes(self.family, shapes)
        x = floats(np.clip(t, cut.low.x, cut.high.x))
        v = cut.uncut.to_normal(x)

        def log_share(end: _End, log_to_end: FloatArray) -> FloatArray:
            distance = np.abs(x - end.x) / end.slope
            is_near = (distance < _NEAR_END) & np.isfinite(end.score)
            return np.where(is_near, np.log(distance) + log_phi(end.score), log_to_end) - cut.log_mass

        log_below = log_share(cut.low, _log_mass(cut.low.score, v))
        log_above = log_share(cut.high, _log_mass(v, cut.high.score))
        return _from_log_tails(log_below, log_above)

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        cut = _Cut.of_shapes(self.family, shapes)
        v = cut.uncut_score(*cut.log_masses(u))
        return cut.uncut.with_slope(v)[1] * np.exp(cut.log_mass + log_phi(u) - log_phi(v))

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        """A moment that the family lacks exists once both sides are bounded."""
        whole = Distribution(self, floats(0), floats(1), shapes)
        used = np.abs(_NODES) < (_FARTHEST_SCIPY_NODE if isinstance(self.family, FromScipy) else np.inf)
        mean, std = whole.expectations(partial(_mean_and_std, _WEIGHTS[used]), _NODES[used])
        is_bounded = np.isfinite(sum(whole.support()))
        uncut_mean, uncut_std = _Cut.of_shapes(self.family, shapes).uncut.moments()
        return (
            np.where(is_bounded | np.isfinite(uncut_mean), mean, uncut_mean),
            np.where(is_bounded | np.isfinite(uncut_std), std, uncut_std),
        )


def _mean_and_std(weights: FloatArray, x: FloatArray) -> FloatArray:
    mean = x @ weights
    standardised = (x - mean[:, None]) * np.sqrt(weights)  # The square of a far node alone could overflow.
    return np.stack([mean, np.linalg.norm(standardised, axis=1)])


@np.errstate(all="ignore")
def truncated(uncut: Distribution, low: FloatArray, high: FloatArray, faults: ParameterDiagnostics) -> Distribution:
    """For a distribution before any change of period. An open side is infinite. A constant stays one."""
    faults.add(low >= high, "truncate", "the low end {:g} is not below the high end {:g}. Correct them.", low, high)
    is_constant = uncut.scale == 0
    faults.add(
        is_constant & ((uncut.loc < low) | (uncut.loc > high)),
        "truncate",
        "the variable is the constant {:g}, which is not between {:g} and {:g}. Correct it, or the ends.",
        uncut.loc,
        low,
        high,
    )
    # A constant needs valid shapes too, so it gets those of an open cut.
    scattered = Distribution(uncut.family, uncut.loc, np.where(is_constant, 1.0, uncut.scale), uncut.shapes)
    low_end = _end(scattered, np.where(is_constant, -np.inf, low))
    high_end = _end(scattered, np.where(is_constant, np.inf, high))
    cut = _Cut(scattered, low_end, high_end, _log_mass(low_end.score, high_end.score))
    faults.add(
        cut.log_mass < _LEAST_LOG_MASS,
        "truncate",
        "the distribution, whose median is {:.4g}, has no probability between {:g} and {:g}. "
        "Give the ends in the variable's own units.",
        uncut.from_normal(floats(0)),
        low,
        high,
    )
    loc = np.select([is_constant, np.isfinite(cut.log_mass)], [uncut.loc, 0.0], np.nan)
    return Distribution(Truncated(uncut.family), loc, np.where(is_constant, 0.0, 1.0), cut.shapes)


def _end(uncut: Distribution, x: FloatArray) -> _End:
    score = np.where(np.isinf(x), x, uncut.to_normal(x))
    return _End(x, score, floats(uncut.with_slope(score)[1]))


def before_cut(distribution: Distribution) -> Distribution:
    """The distribution that a variable's other keys describe, for one before any change of period."""
    family = distribution.family
    if isinstance(family, Truncated):
        uncut = _Cut.of_shapes(family.family, distribution.shapes).uncut
        is_constant = distribution.scale == 0
        loc = np.where(is_constant, distribution.loc, uncut.loc + distribution.loc)  # NaN stays NaN.
        return Distribution(uncut.family, loc, uncut.scale * distribution.scale, uncut.shapes)
    if isinstance(family, Mixed) and any(isinstance(member, Truncated) for member, _ in family.members):
        parts = []
        for number, (member, shape_count) in enumerate(family.members):
            situations = np.flatnonzero(distribution.shapes[0] == number)
            part = distribution.take(situations)
            of_member = Distribution(member, part.loc, part.scale, part.shapes[1 : 1 + shape_count])
            parts.append((situations, before_cut(of_member)))
        return merge(parts, distribution.loc.size)
    return distribution
