"""Importance sampling around all the design points.

The sampling density is a mixture: a unit normal and a wider one at each design point, in proportion to
its probability; and at the origin the true density and a wide one. The wide components cover a surface that
wraps around the origin, and the true density bounds the weights. Where the probability does not lie
around the design points, the mixture can be fitted to points of the rare side instead.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray, blocks, dot, floats, norm
from calib.reliability.estimate import Estimate, of_the_smaller
from calib.reliability.problem import Problem, counts_beyond
from calib.reliability.sampling.mixture import NormalMixture
from calib.reliability.sampling.rounds import Stream, rounds
from calib.reliability.settings import Settings

_AT_DESIGN_POINTS, _WIDE_AT_DESIGN_POINTS, _WIDE_AT_ORIGIN, _TRUE_DENSITY = 0.6, 0.22, 0.13, 0.05
_AT_UNDEFINED_POINT = 0.1
"""These five are the weights of the parts of the mixture."""
_FITTED_SHARES = (0.7, 0.3)
"""Of the fitted normal, and of a wider one."""
_LEAST_FITTED_STD = 0.65
"""A narrower normal would give the tails of the region weights without a variance."""
_FITTED_PATIENCE = 3.0
"""After a fitted density, no better sampler is left."""
_LARGEST_LOG_WEIGHT = 300
"""The square of such a weight does not overflow."""
_LARGEST_SHARE = 0.4
"""Of one sample in the sum, over the target CoV. While one carries more, the variance is not yet known."""
_TRIAL_SHARE, _LEAST_TRIAL = 1 / 64, 30_000
"""No situation is given up before it has had this share of the budget, and so many samples."""
_Z_95 = 1.96


@dataclass(frozen=True, eq=False)
class _Density:
    mixture: NormalMixture
    log_scale: FloatArray
    """Weights are kept relative to a rough probability, exp(log_scale), so that their squares do not underflow."""
    stretch: FloatArray | None = None
    """A factor on each variable, (variable, 1, 1). With many variables it costs far less than a matrix would."""

    def draw(self, situations: IntArray, noise: FloatArray, uniform: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Points, and the logarithm of the true density over this one at each."""
        mixture = self.mixture.take(situations)
        u = mixture.points(mixture.components_at(uniform), noise)
        log_weight = mixture.log_weights(u)
        if self.stretch is not None:
            log_weight += dot(u, u * (1 - self.stretch**2)) / 2 + np.log(self.stretch).sum()
            u *= self.stretch
        return u, log_weight


@dataclass(frozen=True, eq=False)
class _Sums:
    """For each situation, of the weights of the samples on the rare side."""

    total: FloatArray
    squares: FloatArray
    largest: FloatArray

    def add(self, situations: IntArray, weights: FloatArray) -> None:
        self.total[situations] += weights.sum(axis=1)
        self.squares[situations] += (weights * weights).sum(axis=1)
        self.largest[situations] = np.maximum(self.largest[situations], weights.max(axis=1))


def importance_sampling(problem: Problem, centres: FloatArray, settings: Settings, *, patient: bool = True) -> Estimate:
    """``centres`` are (variable, situation, point): design points, and last a point where g is undefined.

    Unless ``patient``, a situation stops once it is clear that the budget will not bring it to its CoV.
    """
    density = _Density(_around_design_points(centres), special.log_ndtr(-norm(centres[..., 0])))
    return _sample(problem, density, problem.at_median(), settings, patience=None if patient else 1.0)


def fitted_sampling(problem: Problem, points: FloatArray, side: float, beta: float, settings: Settings) -> Estimate:
    """For one situation, from a normal with the moments of ``points``, where g has not the sign ``side``."""
    stretch = np.maximum(points.std(axis=1), _LEAST_FITTED_STD)[:, None, None]
    means = np.repeat(points.mean(axis=1)[:, None, None] / stretch, 2, axis=2)
    wider = np.sqrt(1 + 2 / np.sqrt(problem.dimension))
    mixture = NormalMixture(means, floats([[1, wider]]), floats([_FITTED_SHARES]))
    density = _Density(mixture, special.log_ndtr(floats([-abs(beta)])), stretch)
    return _sample(problem, density, floats([side]), settings, patience=_FITTED_PATIENCE)


def _sample(
    problem: Problem, density: _Density, median: FloatArray, settings: Settings, *, patience: float | None
) -> Estimate:
    """A situation is given up if the whole budget would leave it above ``patience`` times the target CoV."""
    estimate = Estimate.empty(problem.size, "importance")
    sums = _Sums(*np.zeros((3, problem.size)))
    samples, undefined = estimate.samples, np.zeros(problem.size)
    log_p, cov = np.full((2, problem.size), np.nan)
    active = np.flatnonzero(np.isfinite(density.log_scale))
    for generator, count in rounds(problem, settings, Stream.IMPORTANCE, "Importance sampling"):
        if not active.size:
            break
        noise = generator.standard_normal((problem.dimension, count))
        uniform = generator.random(count)
        for block in blocks(active.size, problem.block_size(2 * count)):
            situations = active[block]
            u, log_weight = density.draw(situations, noise, uniform)
            g = problem.with_sample_axis(situations).value(u)
            relative = np.minimum(log_weight - density.log_scale[situations, None], _LARGEST_LOG_WEIGHT)
            sums.add(situations, np.exp(np.where(counts_beyond(g, median[situations, None]), relative, -np.inf)))
            undefined[situations] += np.exp(log_weight, where=np.isnan(g), out=np.zeros_like(g)).sum(axis=1)
        samples[active] += count
        with np.errstate(all="ignore"):
            log_p = np.where(sums.total > 0, np.log(sums.total / samples) + density.log_scale, np.nan)
            cov = np.sqrt(np.maximum(sums.squares / sums.total**2 - 1 / samples, 0))
            done = _may_stop(sums, samples, of_the_smaller(cov, log_p), settings, patience)
        active = active[~done[active]]
    log_p[log_p >= 0] = np.nan  # The median lies on the rare side, of which these weights say nothing.
    estimate.record(slice(None), np.where(median < 0, -1.0, 1.0), log_p, cov, _Z_95 * cov)
    estimate.undefined[:] = undefined / np.maximum(samples, 1)
    return estimate


def _may_stop(
    sums: _Sums, samples: FloatArray, cov: FloatArray, settings: Settings, patience: float | None
) -> BoolArray:
    converged = (cov <= settings.cov) & (sums.largest <= _LARGEST_SHARE * settings.cov * sums.total)
    if patience is None:
        return converged
    had_trial = samples >= max(settings.samples * _TRIAL_SHARE, _LEAST_TRIAL)
    cov_at_budget = cov * np.sqrt(samples / settings.samples)
    return np.asarray(converged | (had_trial & ~(cov_at_budget <= settings.cov * patience)))


@np.errstate(all="ignore")
def _around_design_points(centres: FloatArray) -> NormalMixture:
    dimension, size, _ = centres.shape
    points, undefined_point = centres[..., :-1], centres[..., -1:]
    distance = norm(points)
    # Square roots give the lesser points enough samples to be measured.
    shares = np.nan_to_num(np.exp((special.log_ndtr(-distance) - special.log_ndtr(-distance[:, :1])) / 2))
    shares /= shares.sum(axis=1, keepdims=True)
    means, origin = np.nan_to_num(points), np.zeros((dimension, size, 1))
    wider = np.sqrt(1 + 4 / np.sqrt(dimension))
    out_to_surface = np.sqrt(1 + distance[:, :1] ** 2 / dimension)
    has_undefined_point = np.isfinite(undefined_point[0])
    return NormalMixture.joined(
        [
            (_AT_DESIGN_POINTS, NormalMixture(means, np.ones_like(shares), shares)),
            (_WIDE_AT_DESIGN_POINTS, NormalMixture(means, np.full_like(shares, wider), shares)),
            (_WIDE_AT_ORIGIN, NormalMixture.around(origin, out_to_surface)),
            (_TRUE_DENSITY, NormalMixture.around(origin)),
            (
                np.where(has_undefined_point, _AT_UNDEFINED_POINT, 0),
                NormalMixture.around(np.nan_to_num(undefined_point)),
            ),
        ]
    )
