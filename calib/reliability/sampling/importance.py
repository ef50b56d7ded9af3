"""Importance sampling around all the design points.

The sampling density is a mixture: a unit normal and a wider one at each design point, in proportion to
its probability; and at the origin the true density and a wide one. The wide parts cover a surface that
wraps around the origin, and the true density bounds the weights. Where the probability does not lie
around the design points, the mixture can be fitted to points of the rare side instead.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, blocks, dot, floats, norm
from calib.reliability.estimate import Estimate, of_the_smaller
from calib.reliability.problem import Problem, counts_beyond
from calib.reliability.sampling.monte_carlo import rounds
from calib.reliability.settings import Settings


class _Mixture(NamedTuple):
    means: FloatArray
    """(variable, column, part)."""
    widths: FloatArray
    shares: FloatArray
    """Both (column, part)."""
    stretch: FloatArray | None = None
    """A factor on each variable, (variable, 1, 1), for all the parts."""


def importance_sampling(problem: Problem, centres: FloatArray, settings: Settings, *, patient: bool = True) -> Estimate:
    """``centres`` are (variable, column, point): design points, and last a point where g is undefined.

    Unless ``patient``, a column stops once it is clear that the budget will not bring it to its CoV.
    """
    log_scale = special.log_ndtr(-norm(centres[..., 0]))
    return _sample(problem, _mixture(centres), problem.at_median(), log_scale, settings, patient)


def fitted_sampling(problem: Problem, points: FloatArray, side: float, beta: float, settings: Settings) -> Estimate:
    """For one column, from a normal with the means and deviations of ``points``, where g has not the sign ``side``."""
    dimension = problem.dimension
    # A narrower normal would give the tails of the region weights without a variance.
    stretch = np.maximum(points.std(axis=1), 0.65)[:, None, None]
    means = np.repeat(points.mean(axis=1)[:, None, None] / stretch, 2, axis=2)
    mixture = _Mixture(means, floats([[1, np.sqrt(1 + 2 / np.sqrt(dimension))]]), floats([[0.7, 0.3]]), stretch)
    return _sample(problem, mixture, floats([side]), special.log_ndtr(floats([-abs(beta)])), settings, False)


def _sample(
    problem: Problem, mixture: _Mixture, median: FloatArray, log_scale: FloatArray, settings: Settings, patient: bool
) -> Estimate:
    """Weights are kept relative to a rough probability, exp(``log_scale``), so that their squares do not underflow."""
    estimate = Estimate.empty(problem.size, "importance")
    means, widths, shares, stretch = mixture
    hope = 1 if stretch is None else 3  # After a fitted density, no better sampler is left.
    total, squares, largest, undefined = np.zeros((4, problem.size))
    samples, live = estimate.samples, np.flatnonzero(np.isfinite(log_scale))
    log_p, cov = np.full((2, problem.size), np.nan)
    for generator, count in rounds(problem, settings, 1, "Importance sampling"):
        if not live.size:
            break
        noise, choice = generator.standard_normal((problem.dimension, 1, count)), generator.random(count)
        for block in blocks(live.size, problem.block_size(2 * count)):
            columns = live[block]
            u, log_weight = _draw(means[:, columns], widths[columns], shares[columns], noise, choice)
            if stretch is not None:
                log_weight += dot(u, u * (1 - stretch**2)) / 2 + np.log(stretch).sum()
                u *= stretch
            g = problem.with_sample_axis(columns).value(u)
            far = counts_beyond(g, median[columns, None])
            weight = np.exp(np.where(far, np.minimum(log_weight - log_scale[columns, None], 300), -np.inf))
            total[columns] += weight.sum(axis=1)
            squares[columns] += (weight * weight).sum(axis=1)
            largest[columns] = np.maximum(largest[columns], weight.max(axis=1))
            undefined[columns] += np.exp(log_weight, where=np.isnan(g), out=np.zeros_like(g)).sum(axis=1)
        samples[live] += count
        with np.errstate(all="ignore"):
            log_p = np.where(total > 0, np.log(total / samples) + log_scale, np.nan)
            cov = np.sqrt(np.maximum(squares / total**2 - 1 / samples, 0))
            # While one sample carries much of the sum, the variance is not yet known.
            steady = (of_the_smaller(cov, log_p) <= settings.cov) & (largest <= 0.4 * settings.cov * total)
            if not patient:
                final = of_the_smaller(cov, log_p) * np.sqrt(samples / settings.samples)
                steady |= (samples >= max(settings.samples / 64, 30_000)) & ~(final <= settings.cov * hope)
        live = live[~steady[live]]
    every = np.arange(problem.size)
    log_p[log_p >= 0] = np.nan  # The median lies on the rare side, of which these weights say nothing.
    estimate.record(every, np.where(median < 0, -1.0, 1.0), log_p, cov, 1.96 * cov)
    estimate.undefined[:] = undefined / np.maximum(samples, 1)
    return estimate


@np.errstate(all="ignore")
def _mixture(centres: FloatArray) -> _Mixture:
    dimension, size, _ = centres.shape
    points, gap = centres[..., :-1], centres[..., -1:]
    distance = norm(points)
    # Square roots give the lesser points enough samples to be measured.
    likelihood = np.nan_to_num(np.exp((special.log_ndtr(-distance) - special.log_ndtr(-distance[:, :1])) / 2))
    likelihood /= likelihood.sum(axis=1, keepdims=True)
    one, origin = np.ones((size, 1)), np.zeros((dimension, size, 1))
    parts = [
        (points, one, 0.6 * likelihood),
        (points, one * np.sqrt(1 + 4 / np.sqrt(dimension)), 0.22 * likelihood),
        (origin, np.sqrt(1 + distance[:, :1] ** 2 / dimension), 0.13 * one),
        (origin, one, 0.05 * one),
        (gap, one, 0.1 * np.isfinite(gap[0])),
    ]
    means = np.nan_to_num(np.concatenate([mean for mean, _, _ in parts], axis=-1))
    widths = np.hstack([np.broadcast_to(width, share.shape) for _, width, share in parts])
    shares = np.hstack([share for _, _, share in parts])
    return _Mixture(means, widths, floats(shares / shares.sum(axis=1, keepdims=True)))


def _draw(
    means: FloatArray, widths: FloatArray, shares: FloatArray, noise: FloatArray, choice: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Points of the mixture, and the logarithm of the true density over the mixture's at each."""
    used = np.flatnonzero(shares.any(axis=0))
    means, widths, shares = means[..., used], widths[:, used], shares[:, used]
    edges = shares.cumsum(axis=1)
    part: IntArray = (choice * edges[:, -1:, None] >= edges[..., None]).sum(axis=1)
    u = np.take_along_axis(means, part[None], axis=2) + np.take_along_axis(widths, part, axis=1) * noise
    radius = dot(u, u)
    products = means.transpose(1, 2, 0) @ u.transpose(1, 0, 2)
    distances = radius[:, None] - 2 * products + dot(means, means)[..., None]
    with np.errstate(divide="ignore"):
        logs = (np.log(shares) - len(u) * np.log(widths))[..., None] - distances / (2 * widths[..., None] ** 2)
    peak = logs.max(axis=1)
    return u, -radius / 2 - peak - np.log(np.exp(logs - peak[:, None]).sum(axis=1))
