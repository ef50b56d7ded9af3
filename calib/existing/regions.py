"""Clouds of points where the evidence is met, and where the structure then fails."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats
from calib.existing.faults import Impossible
from calib.existing.likelihood import Likelihood, Weighed
from calib.existing.proposal import Region, walk
from calib.existing.updating_problem import Observation, UpdatingProblem
from calib.reliability.limit_state_functions import LimitStateFunction

_CLOUD, _LEAST_CLOUD = 1000, 100
_USUAL_LEVELS = 10
_MOST_BRANCHES = 12
_ROUNDING = 1e-10
"""Where the evidence ends just at g = 0, so small a share of g's range must not pass for the other side."""
_MINOR = np.log(1e-3)
"""A branch of g that is so much less likely than g itself is left out."""


class Explorer:
    """Its points have one coordinate more than the likelihood's.

    That one turns the weights into one more inequality, Φ(u) < weight (Straub and Papaioannou).
    """

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, generator: np.random.Generator) -> None:
        self.likelihood, self._generator = likelihood, generator
        start = generator.standard_normal((likelihood.dimension + 1, _affordable(likelihood.world.calls_left() / 4)))
        self._units = floats([_spread(row) for row in _gaps(likelihood.weigh(start[:-1]), start[-1])])[:, None]
        region = walk(lambda points: self._misfit(likelihood.weigh(points[:-1]), points[-1]), start, generator)
        if region is None:
            raise Impossible
        self.cloud = region.points
        """Points drawn given the evidence."""
        self._prior, self._log_evidence = start, region.log_probability

    def other_side(self, time: float, calls: float) -> list[Region]:
        """Where g has the sign that is rarer given the evidence, in as many regions as matter.

        The chains are made few enough to need about so many ``calls`` of g.
        """
        world = self.likelihood.world
        start = self.cloud[:, self._generator.integers(self.cloud.shape[1], size=_affordable(calls))]
        g = self._margin(world.margin, self.likelihood.weigh(start[:-1]), time)
        side = -1 if (g < 0).mean() > 0.5 else 1
        regions = list(filter(None, [self._walk(start, world.margin, side, time)]))

        def least() -> float:
            return float(max((each.log_probability for each in regions), default=-np.inf) + _MINOR)

        if np.isinf(world.calls_left()):
            # Chains follow the lowest branch, which need not be the likeliest if the branches have different units.
            for branch in world.branches()[:_MOST_BRANCHES]:
                regions += self._within(self._walk(start, branch, side, time, least()), side, time)
            if world.observations and not (regions and self.likelihood.is_plain):
                regions += self._from_prior(side, time, _spread(g), least())
        return [replace(each, points=each.points[:-1]) for each in regions]

    def _walk(
        self, start: FloatArray, margin: LimitStateFunction, side: int, time: float, least: float = -np.inf
    ) -> Region | None:
        """Without leaving the evidence."""
        unit = _spread(self._margin(margin, self.likelihood.weigh(start[:-1, :50]), time), 0.0)

        def score(points: FloatArray) -> FloatArray:
            weighed = self.likelihood.weigh(points[:-1])
            met = self._misfit(weighed, points[-1]) < 0
            return np.where(met, side * self._margin(margin, weighed, time) + _ROUNDING * unit, np.inf)

        return walk(score, start, self._generator, least)

    def _within(self, region: Region | None, side: int, time: float) -> list[Region]:
        """The part of a branch's region that is on the other side of g itself."""
        if region is None:
            return []
        weighed = self.likelihood.weigh(region.points[:-1])
        inside = side * self._margin(self.likelihood.world.margin, weighed, time) < 0
        share = inside.mean()
        return [Region(region.points[:, inside], region.log_probability + np.log(share))] if share > 0.1 else []

    def _from_prior(self, side: int, time: float, unit: float, least: float) -> list[Region]:
        """Towards the evidence and g at once. The evidence may hold on an island that its own cloud has missed."""

        def score(points: FloatArray) -> FloatArray:
            weighed = self.likelihood.weigh(points[:-1])
            g = self._margin(self.likelihood.world.margin, weighed, time)
            return np.maximum(self._misfit(weighed, points[-1]), side * g / unit + _ROUNDING)

        region = walk(score, self._prior, self._generator, least + self._log_evidence)
        return [Region(region.points, region.log_probability - self._log_evidence)] if region else []

    def _margin(self, margin: LimitStateFunction, weighed: Weighed, time: float) -> FloatArray:
        g = next(self.likelihood.world.margins(weighed.u, weighed.shared, [time], margin))
        return np.where(np.isnan(g), np.finfo(float).max, g)

    def _misfit(self, weighed: Weighed, extra: FloatArray) -> FloatArray:
        """Negative where the evidence is met."""
        misfit = (_gaps(weighed, extra) / self._units).max(axis=0)
        # Where a weight is exactly 0 nothing shows the way, so the chains spread outwards.
        return floats(np.minimum(misfit, 1e12 / (1 + (weighed.u**2).sum(axis=0))))


def is_possible(world: UpdatingProblem, observations: Sequence[Observation]) -> bool:
    try:
        Explorer(Likelihood(world, observations), np.random.default_rng(0))
    except Impossible:
        return False
    return True


def _affordable(calls: float) -> int:
    """The size of a cloud."""
    return int(np.clip(calls / _USUAL_LEVELS, _LEAST_CLOUD, _CLOUD))


def _gaps(weighed: Weighed, extra: FloatArray) -> FloatArray:
    return np.vstack([-weighed.holds - 1e-300, special.log_ndtr(extra) - weighed.log_weight])


def _spread(values: FloatArray, otherwise: float = 1.0) -> float:
    """The range between the quartiles."""
    ordered = np.sort(values[np.abs(values) < np.finfo(float).max])
    return (float(ordered[3 * ordered.size // 4] - ordered[ordered.size // 4]) if ordered.size else 0.0) or otherwise
