"""The search for the inputs of g that the capacity, or the demand, is proportional to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calib.arrays import GOLDEN_FRACTION, BoolArray, FloatArray, IntArray, floats
from calib.factors.surface import Surface, scaled, taken
from calib.reliability.limit_state_functions import Values

_MOST_SINGLES = 8
"""Of the variables of one side, so many are tried alone or left out alone: those that move g most."""
_SAME_ELASTICITY = 1e-4
_LEAST_SHARE = 0.05
"""Of the largest load, for a load against which a curvature can still be measured."""
_PROBE_STEP = 0.05
"""About the relative change of each variable in the test of proportionality."""


class Scaling(NamedTuple):
    """Inputs that φ multiplies, if they are of the capacity, or else divides."""

    names: tuple[str, ...]
    of_capacity: bool

    def ratio(self, phi: FloatArray) -> FloatArray:
        """The ratio for a φ, and also the φ for a ratio."""
        return phi if self.of_capacity else 1 / phi

    def __str__(self) -> str:
        return ", ".join(f"phi * {name}" if self.of_capacity else f"{name} / phi" for name in self.names)


@dataclass(frozen=True, eq=False)
class ScalingSearch:
    """For the place of φ, in situations whose variables have the same roles."""

    surface: Surface
    nominals: Values
    is_load: Mapping[str, bool]
    """Of each variable, and of the design parameter if it stands in g."""
    parameter: str

    @np.errstate(all="ignore")
    def scalings(self) -> Iterator[tuple[Scaling, IntArray]]:
        """A load in which the surface is linear tells f from f², and so φ from its square root.

        Without one, as in z R = v², φ stands on the first input that the capacity is proportional to.
        """
        candidates = self._candidates()
        chosen = np.full(self.surface.size, -1)
        for load, situations in self._linear_loads(candidates):
            chosen[situations] = self._take(situations)._best(candidates, load)
        for place in np.unique(chosen[chosen >= 0]).tolist():
            yield candidates[place], np.flatnonzero(chosen == place)

    def _take(self, situations: IntArray) -> "ScalingSearch":
        return replace(self, surface=self.surface.take(situations), nominals=taken(self.nominals, situations))

    def _side(self, *, of_capacity: bool) -> list[str]:
        return [name for name in self.nominals if self.is_load[name] != of_capacity]

    def _nominal_resistances(self) -> Values:
        return {name: self.nominals[name] for name in self._side(of_capacity=True)}

    def _candidates(self) -> list[Scaling]:
        """On each side: each variable, the design parameter, all variables, and all but one."""
        candidates = []
        for of_capacity in (True, False):
            side = self._side(of_capacity=of_capacity)
            by_effect = sorted(side, key=lambda name: -np.abs(self.surface.elasticities[name]).mean())
            singles = [name for name in side if name in by_effect[:_MOST_SINGLES]]
            groups: list[tuple[str, ...]] = [(name,) for name in singles]
            if self.is_load.get(self.parameter) == (not of_capacity):
                groups.append((self.parameter,))
            groups.append(tuple(side))
            groups += [tuple(name for name in side if name != left_out) for left_out in singles]
            candidates += [Scaling(names, of_capacity) for names in dict.fromkeys(groups) if names]
        return candidates

    def _weight(self, scaling: Scaling) -> FloatArray:
        """How much of its side a scaling moves; negative if it acts the other way."""
        elasticity = self.surface.elasticity(scaling.names)
        return elasticity if scaling.of_capacity else -elasticity

    def _linear_loads(self, candidates: Sequence[Scaling]) -> Iterator[tuple[str | None, IntArray]]:
        """A load that is linear against another input, with its situations.

        The one of least elasticity is taken, since q in q L² has half that of L.
        """
        singles = [scaling for scaling in candidates if len(scaling.names) == 1]
        loads = [scaling for scaling in singles if not scaling.of_capacity]
        weights = floats([np.abs(self._weight(load)) for load in loads]).reshape(len(loads), self.surface.size)
        notable = weights > _LEAST_SHARE * weights.max(axis=0, initial=0)
        chosen, least = np.full(self.surface.size, -1), np.full(self.surface.size, np.inf)
        for place, load in enumerate(loads):
            for partner in (single for single in singles if single != load):
                trying = np.flatnonzero(notable[place] & (weights[place] < least) & (self._weight(partner) != 0))
                if trying.size:
                    linear = trying[self.surface.take(trying).is_straight(load.names, partner.names)]
                    chosen[linear], least[linear] = place, weights[place, linear]
        for place in np.unique(chosen).tolist():
            yield loads[place].names[0] if place >= 0 else None, np.flatnonzero(chosen == place)

    def _first_proportional(self, candidates: Sequence[Scaling]) -> IntArray:
        chosen = np.full(self.surface.size, -1)
        for place, scaling in enumerate(candidates):
            trying = np.flatnonzero((chosen < 0) & (self._weight(scaling) > 0))
            if trying.size:
                chosen[trying[self._take(trying)._is_proportional(scaling)]] = place
        return chosen

    def _best(self, candidates: Sequence[Scaling], load: str | None) -> IntArray:
        """The place of a candidate, or −1. ``load`` is linear.

        Where the sides are entangled, as in an interaction formula, nothing is proportional. A scaling of the capacity
        will then do if it is linear or keeps pace with the loads. One that takes in more resistances comes first.
        """
        every_resistance = Scaling(tuple(self._side(of_capacity=True)), of_capacity=True)
        ways: list[Callable[[ScalingSearch], IntArray]] = [
            lambda search: search._heaviest(candidates, load) if load else search._first_proportional(candidates),
            lambda search: search._linear(candidates, [every_resistance]),
            lambda search: search._in_step_with_loads(candidates),
            lambda search: search._linear(candidates, candidates),
        ]
        chosen = np.full(self.surface.size, -1)
        for way in ways:
            if (left := np.flatnonzero(chosen < 0)).size:
                chosen[left] = way(self._take(left))
        return chosen

    def _linear(self, candidates: Sequence[Scaling], allowed: Sequence[Scaling]) -> IntArray:
        """The heaviest scaling of the capacity that is linear against a load, and that another one confirms."""
        chosen, most = np.full(self.surface.size, -1), np.zeros(self.surface.size)
        loads = [each for each in candidates if len(each.names) == 1 and not each.of_capacity]
        for place, scaling in enumerate(candidates):
            if not scaling.of_capacity or scaling not in allowed:
                continue
            weight, confirmed = self._weight(scaling), self._has_equal(scaling, candidates)
            for load in loads:
                notable = self._weight(load) > _LEAST_SHARE * weight
                trying = np.flatnonzero(confirmed & notable & (weight > most * (1 + _SAME_ELASTICITY)))
                if trying.size:
                    trying = trying[self.surface.take(trying).is_straight(scaling.names, load.names)]
                    chosen[trying], most[trying] = place, weight[trying]
        return chosen

    def _in_step_with_loads(self, candidates: Sequence[Scaling]) -> IntArray:
        """The size, or else all resistances, if scaling them and the loads by one ratio leaves g at zero."""
        resistances, loads = (Scaling(tuple(self._side(of_capacity=side)), side) for side in (True, False))
        size = Scaling((self.parameter,), of_capacity=True)
        pairs = [(size, other) for other in candidates if not other.of_capacity] + [(resistances, loads)]
        chosen = np.full(self.surface.size, -1)
        for scaling, other in pairs:
            if scaling in candidates and other.names and (chosen < 0).any():
                larger = scaled(self.surface.point, scaling.names + other.names, floats(1 + _PROBE_STEP))
                chosen[(chosen < 0) & self.surface.holds(larger, scaling.names)] = candidates.index(scaling)
        return chosen

    def _heaviest(self, candidates: Sequence[Scaling], load: str) -> IntArray:
        """Of the linear and proportional scalings, the one that moves most: z R in z R − 90 − Q, and not Q.

        Loads of the same weight win if they give another φ: R₁ is not all of min(R₁, R₂).
        """
        size = self.surface.size
        chosen, most, phi = np.full(size, -1), np.zeros(size), np.full(size, np.nan)
        nominal = {**self.surface.point, **self._nominal_resistances()}
        for place, scaling in enumerate(candidates):
            weight = self._weight(scaling)
            promising = weight > most * (1 + _SAME_ELASTICITY)
            tied = np.flatnonzero(~promising & (weight > most * (1 - _SAME_ELASTICITY)))
            if tied.size and not scaling.of_capacity:
                with_phi = taken(scaled(nominal, scaling.names, scaling.ratio(phi)), tied)
                promising[tied] = ~self.surface.take(tied).holds(with_phi, scaling.names)
            trying = np.flatnonzero(promising)
            if trying.size:
                trying = trying[self.surface.take(trying).is_straight(scaling.names, [load])]
            if trying.size:
                trying = trying[self._take(trying)._is_proportional(scaling)]
            if trying.size:
                ratio = self.surface.take(trying).ratio_to_reach(taken(nominal, trying), scaling.names)
                chosen[trying], most[trying], phi[trying] = place, weight[trying], scaling.ratio(ratio)
        return chosen

    def _has_equal(self, scaling: Scaling, candidates: Sequence[Scaling]) -> BoolArray:
        has_equal = np.zeros(self.surface.size, dtype=bool)
        for other in candidates:
            if set(other.names).isdisjoint(scaling.names):
                has_equal |= np.abs(self._weight(other) / self._weight(scaling) - 1) < _SAME_ELASTICITY
        return has_equal

    def _is_proportional(self, scaling: Scaling) -> BoolArray:
        """If it is, the ratio for other resistances and that for other loads multiply to the ratio for both."""
        surface, names = self.surface, scaling.names
        resistances = _jittered(self._nominal_resistances())
        if not resistances and self.is_load.get(self.parameter) is False:
            resistances = _jittered({self.parameter: surface.point[self.parameter]})
        loads = _jittered({name: surface.point[name] for name in self._side(of_capacity=False)})
        for_resistances = surface.ratio_to_reach({**surface.point, **resistances}, names)
        for_loads = surface.ratio_to_reach({**surface.point, **loads}, names)
        for_neither = 1 - surface.residual / surface.elasticity(names)
        both = {**surface.point, **resistances, **loads}
        return surface.holds(scaled(both, names, for_resistances * for_loads / for_neither), names)


def _jittered(values: Values) -> Values:
    """Each a little larger, and no two by the same ratio."""
    ratios = 1 + _PROBE_STEP * (np.arange(1, len(values) + 1) * GOLDEN_FRACTION % 1 + GOLDEN_FRACTION)
    return {name: value * ratio for (name, value), ratio in zip(values.items(), ratios, strict=True)}
