"""The failure surface g = 0 around its design point, in the variables' own units.

All that is asked of g here is where it is zero, so every spelling of one surface gives the same answers.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats, pick
from calib.reliability.limit_state_functions import LimitStateFunction, Values
from calib.roots import secant

_ROOT_TOLERANCE = 1e-7
"""Of the secant method's last step, which leaves a far smaller error."""
_MOST_RESIDUAL = 1e-5
"""A point lies on the surface if so small a relative change of a variable would put it there."""
_PROBE_STEP = 0.05
"""The relative step along the tangent."""
_MOST_CURVATURE = 1e-6
"""Of a straight line: the second difference of g over that step, against the first difference of one variable."""


@dataclass(frozen=True, eq=False)
class Surface:
    g: LimitStateFunction
    size: int
    point: Values
    """Every input of g at the design point."""
    residual: FloatArray
    """g there, which the search left near zero."""
    elasticities: Mapping[str, FloatArray]
    """x ∂g/∂x there. Their ratios belong to the surface alone."""

    @classmethod
    @np.errstate(all="ignore")
    def through(cls, g: LimitStateFunction, point: Values, names: tuple[str, ...], size: int) -> "Surface":
        """With the elasticities of ``names``."""
        surface = cls(g, size, point, floats(np.nan), {})
        if (step := g.difference_step) is None:
            residual, *slopes = g.derivatives(point, names)
            elasticities = [point[name] * slope for name, slope in zip(names, slopes, strict=True)]
        else:
            residual, elasticities = surface.value(point), []
            for name in names:
                ahead, behind = (surface.value(scaled(point, [name], floats(1 + each))) for each in (step, -step))
                elasticities.append((ahead - behind) / (2 * step))
        by_name = {name: broadcast(each, size) for name, each in zip(names, elasticities, strict=True)}
        return replace(surface, residual=broadcast(residual, size), elasticities=by_name)

    def take(self, situations: IntArray) -> "Surface":
        if situations.size == self.size:
            return self
        point, elasticities = taken(self.point, situations), taken(self.elasticities, situations)
        return Surface(self.g, situations.size, point, self.residual[situations], elasticities)

    def value(self, values: Values) -> FloatArray:
        """NaN where a Python model has no calls left, without a claim on its budget."""
        affordable = broadcast(self.g.calls_left(values), self.size) > 0
        if affordable.all():
            return broadcast(self.g.value(values), self.size)
        g, situations = np.full(self.size, np.nan), np.flatnonzero(affordable)
        if situations.size:
            g[situations] = self.g.value(taken(values, situations))
        return g

    def elasticity(self, names: Collection[str]) -> FloatArray:
        """Of several inputs that are scaled together."""
        return broadcast(sum(self.elasticities[name] for name in names), self.size)

    @np.errstate(all="ignore")
    def holds(self, values: Values, names: Collection[str]) -> BoolArray:
        """Whether a point lies on the surface, as closely as scaling ``names`` could tell."""
        return np.asarray(np.abs(self.value(values) / self.elasticity(names)) < _MOST_RESIDUAL)

    @np.errstate(all="ignore")
    def ratio_to_reach(self, values: Values, names: Collection[str]) -> FloatArray:
        """The positive ratio by which to scale ``names`` to put a point on the surface; NaN if there is none."""

        def g_at(ratio: FloatArray) -> FloatArray:
            return self.value(scaled(values, names, ratio))

        ratio = secant(g_at, np.ones(self.size), tolerance=_ROOT_TOLERANCE)
        return np.where(self.holds(scaled(values, names, ratio), names), ratio, np.nan)

    @np.errstate(all="ignore")
    def is_straight(self, first: Collection[str], second: Collection[str]) -> BoolArray:
        """Whether the surface is a straight line in the ratios by which two sets of inputs are scaled."""
        of_first, of_second = self.elasticity(first), self.elasticity(second)
        change_of_g = _PROBE_STEP * np.minimum(np.abs(of_first), np.abs(of_second))
        steps = {
            name: change_of_g * (float(name in first) / of_first - float(name in second) / of_second)
            for name in (*first, *second)
        }
        ahead, behind = (
            self.value({**self.point, **{name: self.point[name] * (1 + side * step) for name, step in steps.items()}})
            for side in (1, -1)
        )
        return np.asarray(np.abs(ahead + behind - 2 * self.residual) < _MOST_CURVATURE * change_of_g)


def scaled(values: Values, names: Collection[str], ratio: FloatArray) -> Values:
    return {**values, **{name: values[name] * ratio for name in names}}


def taken(values: Values, situations: IntArray) -> Values:
    return {name: pick(value, situations) for name, value in values.items()}
