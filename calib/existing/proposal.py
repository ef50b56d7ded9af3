"""Finding the rare regions that matter, and a density to sample them from.

Markov chains walk a cloud of points into a region level by level, as in subset simulation. A mixture of
normals is then fitted to the cloud. The chains only shape the density: the estimate comes from importance
sampling, which is unbiased whatever they did.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, floats, norm
from calib.reliability.sampling.markov_chain import Adaptation, Chains, Kernel, PrincipalAxes, Score, pooled
from calib.reliability.sampling.mixture import NormalMixture

_CHAIN_LENGTH = 5
"""So one point in five seeds the next level."""
_MOST_LEVELS = 40
"""They reach a probability of 1e-28."""
_ARRIVED_SHARE = 0.6
_FEWEST_POINTS = 11
_ADAPTATION = Adaptation(target_acceptance=0.4, largest_step=100)

_FEW_DIMENSIONS = 10
"""With more, a cloud is too sparse to show clusters, and its variances are noisy."""
_POINTS_PER_CLUSTER = 50
_EM_STEPS = 4
_PRIOR_POINTS = 0.5
"""The whole cloud counts as so many points of each cluster, which steadies a small one."""
_LEAST_VARIANCE = 1e-8
_CLOSE_SHARE, _WIDE_SHARE = 0.65, 0.35


@dataclass(frozen=True, eq=False)
class Region:
    points: FloatArray
    log_probability: float
    """Rough, and relative to the cloud that the walk started from."""


def walk(score: Score, start: FloatArray, generator: np.random.Generator, least: float = -np.inf) -> Region | None:
    """The cloud ``start``, moved into the region where the score is negative. A lower score is nearer to it.

    None if its log-probability is below ``least``, or if the levels run out before it.
    """
    cloud, log_probability = Chains(start, score(start), floats([1])), 0.0
    size = start.shape[1]
    chain_count = size // _CHAIN_LENGTH
    for _ in range(_MOST_LEVELS):
        inside = np.flatnonzero(cloud.score < 0)
        if inside.size >= _ARRIVED_SHARE * cloud.score.size:
            break
        log_probability += np.log(max(inside.size, chain_count) / cloud.score.size)
        if log_probability < least:
            return None
        if inside.size >= chain_count:
            chosen = generator.permutation(inside)[:chain_count]
            threshold = -np.finfo(float).tiny
        else:
            chosen = np.argsort(cloud.score)[:chain_count]
            threshold = min(cloud.score[chosen[-1]], np.finfo(float).max)
        seeds = Chains(cloud.u[:, chosen], cloud.score[chosen], cloud.step)
        kernel = Kernel(score, float(threshold), _ADAPTATION, PrincipalAxes.of(seeds.u))
        cloud = pooled(kernel.run(seeds, _CHAIN_LENGTH, generator))
    inside = np.flatnonzero(cloud.score < 0)
    if inside.size < _FEWEST_POINTS:
        return None
    return Region(cloud.u[:, inside], log_probability + np.log(inside.size / cloud.score.size))


def fitted_mixture(cloud: FloatArray, clusters: int) -> NormalMixture:
    """Normals fitted by EM. Each has a twin at least as wide as the true density, which bounds the weights."""
    dimension, count = cloud.shape
    if dimension > _FEW_DIMENSIONS or count <= _POINTS_PER_CLUSTER * clusters:
        clusters = 1
    mixture = NormalMixture.around(_far_apart(cloud, clusters)[:, None])
    # The scatter of a variance from so few independent points; within it, a variance is taken to be 1.
    noise = 2 * np.sqrt(dimension * _CHAIN_LENGTH / count) if dimension > _FEW_DIMENSIONS else 0.0
    for _ in range(_EM_STEPS if clusters > 1 else 1):
        weights = mixture.memberships(cloud[:, None])[0] + _PRIOR_POINTS / count
        sizes = weights.sum(axis=1)
        means = weights @ cloud.T / sizes[:, None]
        offsets = cloud - means[..., None]
        covariances = (offsets * weights[:, None]) @ offsets.swapaxes(1, 2) / sizes[:, None, None]
        variances, axes = np.linalg.eigh(covariances)
        is_unit = np.abs(np.sqrt(np.abs(variances)) - 1) < noise
        variances = np.where(is_unit, 1.0, np.maximum(variances, _LEAST_VARIANCE))
        mixture = NormalMixture(means.T[:, None], _scales(axes, variances), sizes[None] / sizes.sum())
    shares = np.sqrt(mixture.shares) / np.sqrt(mixture.shares).sum()
    close = NormalMixture(mixture.means, mixture.scales * (1 + 0.3 / np.sqrt(dimension)), shares)
    wide_variances = np.maximum(variances, 1) * (1 + 1 / np.sqrt(dimension))
    wide = NormalMixture(mixture.means, _scales(axes, wide_variances), shares)
    return NormalMixture.joined([(_CLOSE_SHARE, close), (_WIDE_SHARE, wide)])


def _far_apart(cloud: FloatArray, count: int) -> FloatArray:
    """Points of the cloud, each the farthest from those before it."""
    centres = [cloud[:, 0]]
    for _ in range(count - 1):
        to_nearest_centre = np.min([norm(cloud - centre[:, None]) for centre in centres], axis=0)
        centres.append(cloud[:, to_nearest_centre.argmax()])
    return floats(centres).T


def _scales(axes: FloatArray, variances: FloatArray) -> FloatArray:
    """The scales of a mixture for one situation, from the principal axes of each component."""
    return floats(axes * np.sqrt(variances)[:, None])[None]
