"""One φ on the capacity, by substitution in g.

φ is the ratio by which the nominal capacity must shrink for g to be zero under the factored loads. A failure surface
does not say what its capacity is, so φ is put on inputs that the capacity is proportional to (a model factor, a
strength, all strengths together, the size), or it divides loads that the demand is proportional to. Either way it is
the design capacity over the nominal one, and g = 0 with φ put in gives the size back.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.factors.scalings import Scaling, ScalingSearch
from calib.factors.surface import Surface, scaled, taken
from calib.reliability.limit_state_functions import Values


@dataclass(frozen=True, eq=False)
class ResistanceFactor:
    """Where φ stands in g, in each situation."""

    surface: Surface
    scalings: Sequence[tuple[Scaling, IntArray]]
    """Each with its situations. One that has no φ is in none."""

    @classmethod
    def of(
        cls, surface: Surface, nominals: Values, loads: Mapping[str, BoolArray], parameter: str
    ) -> "ResistanceFactor":
        """``loads`` says of each variable where it is a load."""
        is_load = dict(loads)
        if parameter in surface.elasticities:
            is_load[parameter] = surface.elasticities[parameter] < 0
        scalings = []
        for situations in _alike(np.array(list(is_load.values())), np.isfinite(surface.residual)):
            roles = {name: bool(where[situations[0]]) for name, where in is_load.items()}
            search = ScalingSearch(surface.take(situations), taken(nominals, situations), roles, parameter)
            scalings += [(scaling, situations[places]) for scaling, places in search.scalings()]
        return cls(surface, scalings)

    def at(self, values: Values) -> FloatArray:
        """The φ that makes g zero at these values of the variables."""
        phi = np.full(self.surface.size, np.nan)
        for scaling, situations in self.scalings:
            point = taken({**self.surface.point, **values}, situations)
            phi[situations] = scaling.ratio(self.surface.take(situations).ratio_to_reach(point, scaling.names))
        return phi

    def substitutions(self) -> NDArray[Any]:
        texts = np.full(self.surface.size, None)
        for scaling, situations in self.scalings:
            texts[situations] = str(scaling)
        return texts

    @np.errstate(all="ignore")
    def slopes(self, values: Values, loads: Mapping[str, BoolArray]) -> dict[str, FloatArray]:
        """∂(capacity − demand)/∂x at these values of the variables, up to a common scale. For a formula only.

        Off the surface the gradient of g depends on its spelling. So φ brings the point onto the surface, and is
        then taken out of the slopes again. Where there is no φ, they are those at the design point.
        """
        phi, point = self.at(values), dict(self.surface.point)
        names = tuple(values)
        corrections = {name: np.ones(phi.size) for name in names}
        for scaling, situations in self.scalings:
            applies = np.isin(np.arange(phi.size), situations) & np.isfinite(phi)
            ratio = scaling.ratio(phi)
            moved = scaled({**self.surface.point, **values}, scaling.names, ratio)
            point = {name: np.where(applies, moved[name], value) for name, value in point.items()}
            for name in set(names) - set(scaling.names):
                on_scaled_side = applies & (loads[name] != scaling.of_capacity)
                corrections[name] = np.where(on_scaled_side, 1 / ratio, corrections[name])
        slopes = self.surface.g.derivatives(point, names)[1:]
        return {name: slope * corrections[name] for name, slope in zip(names, slopes, strict=True)}


def _alike(marks: BoolArray, wanted: BoolArray) -> Iterator[IntArray]:
    """The wanted situations, in groups with the same marks. These are (mark, situation)."""
    pending = np.flatnonzero(wanted)
    while pending.size:
        same = (marks[:, pending] == marks[:, pending[:1]]).all(axis=0)
        yield pending[same]
        pending = pending[~same]
