"""Clouds of points where the evidence is met, and where the structure then fails."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, floats
from calib.existing.faults import Impossible
from calib.existing.likelihood import Likelihood, Weighed
from calib.existing.proposal import Region, walk
from calib.existing.updating_problem import Observation, UpdatingProblem
from calib.reliability.limit_state_functions import LimitStateFunction

_LARGEST_CLOUD, _SMALLEST_CLOUD = 1000, 100
_TRUSTED_CLOUD = 400
"""A smaller cloud often stalls on the edge of the evidence, so its finding nothing says nothing."""
_USUAL_LEVELS = 10
_EVIDENCE_SHARE = 0.25
"""Of a Python function's budget, for the walk to the evidence."""
_MOST_BRANCHES = 12
_POINTS_FOR_RANGE = 50
_ROUNDING = 1e-10
"""Where the evidence ends just at g = 0, so small a share of g's range must not pass for the other side."""
_LOG_MINOR = np.log(1e-3)
"""A branch of g that is so much less likely than g itself is left out."""
_LEAST_SHARE_OF_BRANCH = 0.1
_LARGEST_MISFIT = 1e12


class Explorer:
    """Its points have one coordinate more than the likelihood's.

    That one turns the weights into one more inequality, Φ(u) < weight (Straub and Papaioannou).
    """

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, generator: np.random.Generator) -> None:
        self.likelihood, self._problem, self._generator = likelihood, likelihood.problem, generator
        calls_for_evidence = any(seen.function.difference_step for seen in self._problem.observations)
        size = self._cloud_size(_EVIDENCE_SHARE * self._problem.calls_left()) if calls_for_evidence else _LARGEST_CLOUD
        self.is_conclusive = True
        """Whether a side of g that the chains did not find can be taken to be out of reach."""
        prior = generator.standard_normal((likelihood.dimension + 1, size))
        violations = _violations(likelihood.weigh(prior[:-1]), prior[-1])
        self._units = floats([_interquartile_range(violation) for violation in violations])[:, None]
        region = walk(lambda points: self._misfit(likelihood.weigh(points[:-1]), points[-1]), prior, generator)
        if region is None:
            raise Impossible
        self.cloud = region.points
        """Points drawn given the evidence."""
        self._prior, self._log_evidence = prior, region.log_probability

    def other_side(self, time: float, calls: float) -> list[Region]:
        """Where g has the sign that is rarer given the evidence, in as many regions as matter.

        The chains are made few enough to need about so many ``calls`` of g.
        """
        problem = self._problem
        start = self.cloud[:, self._generator.integers(self.cloud.shape[1], size=self._cloud_size(calls))]
        g = self._value(problem.g, self.likelihood.weigh(start[:-1]), time)
        side = -1 if (g < 0).mean() > 0.5 else 1
        main = self._walk(start, problem.g, side, time)
        regions = [] if main is None else [main]
        if main is None and start.shape[1] < _TRUSTED_CLOUD:
            self.is_conclusive = False
        if np.isinf(problem.calls_left()):
            # Chains follow the lowest branch, which need not be the likeliest if the branches have different units.
            for branch in problem.branches()[:_MOST_BRANCHES]:
                region = self._walk(start, branch, side, time, least=_least_that_matters(regions))
                regions += self._part_beyond_g(region, side, time)
            if problem.observations and not (regions and self.likelihood.is_plain):
                regions += self._from_prior(side, time, _interquartile_range(g), _least_that_matters(regions))
        return [replace(region, points=region.points[:-1]) for region in regions]

    def _cloud_size(self, calls: float) -> int:
        """A single span may go beyond its share of the calls for a cloud that can be trusted."""
        can_pay = self._problem.times is None and self._problem.all_calls_left() >= _TRUSTED_CLOUD * _USUAL_LEVELS
        return int(np.clip(calls / _USUAL_LEVELS, _TRUSTED_CLOUD if can_pay else _SMALLEST_CLOUD, _LARGEST_CLOUD))

    def _walk(
        self, start: FloatArray, g: LimitStateFunction, side: int, time: float, *, least: float = -np.inf
    ) -> Region | None:
        """To the other side of g or of a branch, without leaving the evidence."""
        first_values = self._value(g, self.likelihood.weigh(start[:-1, :_POINTS_FOR_RANGE]), time)
        unit = _interquartile_range(first_values, otherwise=0.0)

        def score(points: FloatArray) -> FloatArray:
            weighed = self.likelihood.weigh(points[:-1])
            meets_evidence = self._misfit(weighed, points[-1]) < 0
            value = self._value(g, weighed, time, meets_evidence)
            return np.where(meets_evidence, side * value + _ROUNDING * unit, np.inf)

        return walk(score, start, self._generator, least)

    def _part_beyond_g(self, region: Region | None, side: int, time: float) -> list[Region]:
        """The part of a branch's region that is on the other side of g itself."""
        if region is None:
            return []
        weighed = self.likelihood.weigh(region.points[:-1])
        inside = side * self._value(self._problem.g, weighed, time) < 0
        share = inside.mean()
        if share <= _LEAST_SHARE_OF_BRANCH:
            return []
        return [Region(region.points[:, inside], region.log_probability + np.log(share))]

    def _from_prior(self, side: int, time: float, unit: float, least: float) -> list[Region]:
        """Towards the evidence and g at once. The evidence may hold on an island that its own cloud has missed."""

        def score(points: FloatArray) -> FloatArray:
            weighed = self.likelihood.weigh(points[:-1])
            g = self._value(self._problem.g, weighed, time)
            return np.maximum(self._misfit(weighed, points[-1]), side * g / unit + _ROUNDING)

        region = walk(score, self._prior, self._generator, least + self._log_evidence)
        return [Region(region.points, region.log_probability - self._log_evidence)] if region else []

    def _value(
        self, g: LimitStateFunction, weighed: Weighed, time: float, wanted: BoolArray | None = None
    ) -> FloatArray:
        value = next(self._problem.g_at(weighed.u, weighed.future, [time], g, wanted))
        return np.where(np.isnan(value), np.finfo(float).max, value)

    def _misfit(self, weighed: Weighed, auxiliary: FloatArray) -> FloatArray:
        """Negative where the evidence is met."""
        misfit = (_violations(weighed, auxiliary) / self._units).max(axis=0)
        # Where a weight is exactly 0 nothing shows the way, so the chains spread outwards.
        return floats(np.minimum(misfit, _LARGEST_MISFIT / (1 + (weighed.u**2).sum(axis=0))))


def is_possible(problem: UpdatingProblem, observations: Sequence[Observation]) -> bool:
    try:
        Explorer(Likelihood(problem, observations), np.random.default_rng(0))
    except Impossible:
        return False
    return True


def _least_that_matters(regions: Sequence[Region]) -> float:
    """The log-probability below which a further region is left out."""
    return float(max((region.log_probability for region in regions), default=-np.inf) + _LOG_MINOR)


def _violations(weighed: Weighed, auxiliary: FloatArray) -> FloatArray:
    """Of each inequality, and last of that for the weights: negative where it holds."""
    return np.vstack([-weighed.holds - 1e-300, special.log_ndtr(auxiliary) - weighed.log_weight])


def _interquartile_range(values: FloatArray, otherwise: float = 1.0) -> float:
    """Of the ordinary values; ``otherwise`` if they do not vary."""
    ordered = np.sort(values[np.abs(values) < np.finfo(float).max])
    if not ordered.size:
        return otherwise
    width = float(ordered[3 * ordered.size // 4] - ordered[ordered.size // 4])
    return width if width > 0 else otherwise
