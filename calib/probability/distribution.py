"""A distribution for each situation of a batch: x = loc + scale · t(u), or the maximum of several such."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calib.arrays import FloatArray, Index, IntArray, blocks, floats, pick
from calib.probability.families import Family, Gumbel, LogGumbel, Shapes, log_phi
from calib.probability.gev import GEV, from_gumbel

NODES = np.linspace(-20, 20, 801)
WEIGHTS = np.exp(log_phi(NODES)) * (NODES[1] - NODES[0])
"""The trapezoidal rule against φ, which converges faster than any power of the step for a smooth function."""

_FORMS_AT_ONCE = 256
"""Distinct distributions that are evaluated at all the nodes together."""


@dataclass(frozen=True, eq=False)
class Distribution:
    """A scale of zero makes a constant. Parameters that are NaN mark a situation as undefined."""

    family: Family
    loc: FloatArray
    scale: FloatArray
    shapes: Shapes = ()
    power: FloatArray | None = None
    """The n of Fⁿ."""

    def take(self, index: Index) -> "Distribution":
        if not any(value.ndim for value in (self.loc, self.scale, *self.form)):
            return self
        return Distribution(
            self.family,
            pick(self.loc, index),
            pick(self.scale, index),
            tuple(pick(shape, index) for shape in self.shapes),
            None if self.power is None else pick(self.power, index),
        )

    @property
    def form(self) -> Shapes:
        """The parameters that a change of units leaves alone."""
        return self.shapes if self.power is None else (*self.shapes, self.power)

    @np.errstate(all="ignore")
    def from_normal(self, u: FloatArray) -> FloatArray:
        """The x with F(x) = Φ(u)."""
        return self.loc + self.scale * self.family.quantile(self._single(u), self.shapes)

    def with_slope(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """x and dx/du, which is the standard deviation of the equivalent normal. The caller silences warnings."""
        v = self._single(u)
        t = self.family.quantile(v, self.shapes)
        slope = self.scale * self.family.slope(v, t, self.shapes)
        if self.power is not None:
            log_hazard_ratio = log_phi(u) - special.log_ndtr(u) - log_phi(v) + special.log_ndtr(v)
            slope = slope * np.exp(log_hazard_ratio) / self.power
        return self.loc + self.scale * t, slope

    @np.errstate(all="ignore")
    def to_normal(self, x: FloatArray) -> FloatArray:
        """The u with Φ(u) = F(x)."""
        v = self.family.score(floats((x - self.loc) / self.scale), self.shapes)
        return v if self.power is None else floats(special.ndtri_exp(special.log_ndtr(v) * self.power))

    @np.errstate(all="ignore")
    def log_density(self, x: FloatArray) -> FloatArray:
        u = self.to_normal(x)
        return log_phi(u) - np.log(self.with_slope(u)[1])

    def fractile(self, probability: FloatArray) -> FloatArray:
        return self.from_normal(floats(special.ndtri(probability)))

    def support(self) -> tuple[FloatArray, FloatArray]:
        low, high = (self.from_normal(floats(end)) for end in (-np.inf, np.inf))
        return np.where(self.scale == 0, self.loc, low), np.where(self.scale == 0, self.loc, high)

    def maximum_of(self, count: FloatArray) -> "Distribution":
        """The maximum of so many independent values, Fⁿ. The count need not be whole."""
        if np.all(count == 1):
            return self
        if self.family == Gumbel(1):
            return replace(self, loc=self.loc + self.scale * np.log(count))
        if self.family == LogGumbel(1):
            return replace(self, scale=self.scale * count ** self.shapes[0])
        if self.family == GEV():
            loc = self.loc + self.scale * from_gumbel(np.log(count), self.shapes[0])
            return replace(self, loc=loc, scale=self.scale * count ** self.shapes[0])
        return replace(self, power=count if self.power is None else self.power * count)

    @np.errstate(all="ignore")
    def moments(self) -> tuple[FloatArray, FloatArray]:
        """Mean and standard deviation; not finite where they do not exist."""
        mean, std = self.family.moments(self.shapes)
        if self.power is not None:
            first, second = self.expectations(lambda t: np.stack([t @ WEIGHTS, t * t @ WEIGHTS]))
            mean = np.where(np.isfinite(mean), first, mean)
            std = np.where(np.isfinite(std), np.sqrt(second - first**2), std)
        constant = self.scale == 0
        mean = self.loc + np.where(constant, 0, self.scale * mean)
        return mean, np.where(constant, 0, abs(self.scale) * std)

    @np.errstate(all="ignore")
    def expectations(self, integrate: Callable[[FloatArray], FloatArray], nodes: FloatArray = NODES) -> FloatArray:
        """``integrate(t)``, for t in standard form as (situation, node), once for each distinct form."""
        standard = replace(self, loc=floats(0), scale=floats(1))

        def at_nodes(distribution: Distribution) -> FloatArray:
            t = np.atleast_2d(distribution.from_normal(nodes))
            return integrate(np.where(np.isinf(t), 0, t))  # A far tail that overflows has no weight.

        if not any(value.ndim for value in self.form):
            return at_nodes(standard)[..., 0]
        forms = np.stack(np.broadcast_arrays(*self.form), axis=1)
        _, first, inverse = np.unique(forms, axis=0, return_index=True, return_inverse=True)
        integrals = [at_nodes(standard.take(first[block, None])) for block in blocks(first.size, _FORMS_AT_ONCE)]
        return np.concatenate(integrals, axis=-1)[..., inverse.ravel()]

    def _single(self, u: FloatArray) -> FloatArray:
        """The normal score of the same x in the distribution of a single value."""
        return floats(u if self.power is None else special.ndtri_exp(special.log_ndtr(u) / self.power))


@dataclass(frozen=True)
class Mixed(Family):
    """Another family in each situation. The first shape says which, so that a batch never has to be split."""

    members: tuple[tuple[Family, int], ...]
    """Each family with its number of shapes."""

    def quantile(self, u: FloatArray, shapes: Shapes) -> FloatArray:
        return self._by_family(lambda family, shapes, u: family.quantile(u, shapes), shapes, u)

    def score(self, t: FloatArray, shapes: Shapes) -> FloatArray:
        return self._by_family(lambda family, shapes, t: family.score(t, shapes), shapes, t)

    def slope(self, u: FloatArray, t: FloatArray, shapes: Shapes) -> FloatArray:
        return self._by_family(lambda family, shapes, u, t: family.slope(u, t, shapes), shapes, u, t)

    def moments(self, shapes: Shapes) -> tuple[FloatArray, FloatArray]:
        return (
            self._by_family(lambda family, shapes: family.moments(shapes)[0], shapes),
            self._by_family(lambda family, shapes: family.moments(shapes)[1], shapes),
        )

    def _by_family(self, function: Callable[..., FloatArray], shapes: Shapes, *points: FloatArray) -> FloatArray:
        """``function(family, its shapes, *points)`` for each family, on the entries that belong to it."""
        member, *arrays = np.broadcast_arrays(*shapes, *points)
        all_shapes, all_points = arrays[: len(shapes) - 1], arrays[len(shapes) - 1 :]
        result = np.full(member.shape, np.nan)
        for number, (family, shape_count) in enumerate(self.members):
            belongs = member == number
            if belongs.any():
                family_shapes = tuple(shape[belongs] for shape in all_shapes[:shape_count])
                result[belongs] = function(family, family_shapes, *(point[belongs] for point in all_points))
        return result


def merge(parts: Sequence[tuple[IntArray, Distribution]], size: int) -> Distribution:
    """One distribution from several, each for some of the situations."""
    members = tuple(dict.fromkeys((part.family, len(part.shapes)) for _, part in parts))
    loc, scale, member = np.ones((3, size))
    shapes = np.ones((max(shape_count for _, shape_count in members), size))
    for situations, part in parts:
        loc[situations] = part.loc
        scale[situations] = part.scale
        member[situations] = members.index((part.family, len(part.shapes)))
        for place, shape in enumerate(part.shapes):
            shapes[place, situations] = shape
    if len(members) == 1:
        return Distribution(members[0][0], loc, scale, tuple(shapes))
    return Distribution(Mixed(members), loc, scale, (member, *shapes))
