"""A mixture of normal densities in standard normal space, one for each situation: the density of importance sampling.

h(u) = Σₖ shareₖ · N(u; meanₖ, Aₖ Aₖᵀ). The scale Aₖ is a number for a round component, and else a matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.arrays import FloatArray, IntArray, dot, floats


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """Points are (variable, situation, sample)."""

    means: FloatArray
    """As (variable, situation, component)."""
    scales: FloatArray
    """As (situation, component) if all components are round, else as (situation, component, variable, variable)."""
    shares: FloatArray
    """As (situation, component). Those of a situation add up to 1."""

    @classmethod
    def around(cls, centres: FloatArray, std: FloatArray | float = 1.0) -> "NormalMixture":
        """Round components with equal shares, at centres given as (variable, situation, component)."""
        shape = centres.shape[1:]
        return cls(centres, np.full(shape, std), np.full(shape, 1 / shape[1]))

    @classmethod
    def joined(cls, parts: Sequence[tuple[FloatArray | float, "NormalMixture"]]) -> "NormalMixture":
        """From mixtures with their weights, which need not add up to 1."""
        mixtures = [mixture for _, mixture in parts]
        all_round = all(mixture.is_round for mixture in mixtures)
        scales = [mixture.scales if all_round else mixture._matrices for mixture in mixtures]
        shares = np.hstack([weight * mixture.shares for weight, mixture in parts])
        means = np.concatenate([mixture.means for mixture in mixtures], axis=-1)
        return cls(means, np.concatenate(scales, axis=1), shares / shares.sum(axis=1, keepdims=True))

    @property
    def is_round(self) -> bool:
        return self.scales.ndim == 2

    def take(self, situations: IntArray) -> "NormalMixture":
        """For some situations, without the components that none of them uses."""
        used = np.flatnonzero(self.shares[situations].any(axis=0))
        return NormalMixture(
            self.means[:, situations][..., used], self.scales[situations][:, used], self.shares[situations][:, used]
        )

    def components_at(self, uniform: FloatArray) -> IntArray:
        """The component that each uniform random number picks, as (situation, sample)."""
        edges = self.shares.cumsum(axis=1)
        return np.asarray((uniform * edges[:, -1:, None] >= edges[..., None]).sum(axis=1))

    def points(self, components: IntArray, noise: FloatArray) -> FloatArray:
        """A point of each of the ``components``. All situations share the standard normal noise, (variable, sample)."""
        means = np.take_along_axis(self.means, components[None], axis=2)
        if self.is_round:
            return means + np.take_along_axis(self.scales, components, axis=1) * noise[:, None]
        for situation, component in np.ndindex(self.shares.shape):
            samples = np.flatnonzero(components[situation] == component)
            means[:, situation, samples] += self.scales[situation, component] @ noise[:, samples]
        return means

    def log_weights(self, u: FloatArray) -> FloatArray:
        """ln(φ(u) / h(u)): the logarithm of the weight of importance sampling, as (situation, sample)."""
        squared_radius = dot(u, u)
        logs = self._log_densities(u, squared_radius)
        peak = logs.max(axis=1)
        return floats(-squared_radius / 2 - peak - np.log(np.exp(logs - peak[:, None]).sum(axis=1)))

    def memberships(self, u: FloatArray) -> FloatArray:
        """The probability that a point comes from each component, as (situation, component, sample)."""
        logs = self._log_densities(u, dot(u, u))
        densities = np.exp(logs - logs.max(axis=1, keepdims=True))
        return floats(densities / densities.sum(axis=1, keepdims=True))

    def _log_densities(self, u: FloatArray, squared_radius: FloatArray) -> FloatArray:
        """Of each component times its share, less the constant that all normal densities have."""
        if self.is_round:
            # |u − mean|² is multiplied out, so that one matrix product serves all components.
            products = self.means.transpose(1, 2, 0) @ u.transpose(1, 0, 2)
            squares = squared_radius[:, None] - 2 * products + dot(self.means, self.means)[..., None]
            return floats(self._log_peaks[..., None] - squares / (2 * self.scales[..., None] ** 2))
        squares = np.empty((*self.shares.shape, u.shape[-1]))
        for situation, component in np.ndindex(self.shares.shape):
            inverse = self._inverses[situation, component]
            standardised = inverse @ u[:, situation]
            standardised -= (inverse @ self.means[:, situation, component])[:, None]
            squares[situation, component] = dot(standardised, standardised)
        return self._log_peaks[..., None] - squares / 2

    @cached_property
    def _log_peaks(self) -> FloatArray:
        log_volumes = len(self.means) * np.log(self.scales) if self.is_round else np.linalg.slogdet(self.scales)[1]
        with np.errstate(divide="ignore"):
            return floats(np.log(self.shares) - log_volumes)

    @cached_property
    def _inverses(self) -> FloatArray:
        return floats(np.linalg.inv(self.scales))

    @property
    def _matrices(self) -> FloatArray:
        return self.scales[..., None, None] * np.eye(len(self.means)) if self.is_round else self.scales
