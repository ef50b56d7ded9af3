"""Variables together: independent standard normal u -> correlated scores y = L·u -> physical x.

Points have the variables on their first axis. Only the correlated variables pass through L, so the
work grows in step with the number of independent ones.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, Index, floats
from calib.probability.distribution import Distribution
from calib.probability.families import Normal

_LEAST_EIGENVALUE = 1e-12
"""Of a correlation matrix that counts as positive definite."""


@dataclass(frozen=True, eq=False)
class Joint:
    marginals: tuple[Distribution, ...]
    correlated: tuple[int, ...] = ()
    """The correlated variables."""
    cholesky_factor: FloatArray | None = None
    """The Cholesky factor L of their normal correlation: (k, k), or (situation, k, k)."""
    pearson: FloatArray | None = None
    """Their correlation in physical space, in the same form."""

    def take(self, index: Index) -> "Joint":
        marginals = tuple(marginal.take(index) for marginal in self.marginals)
        return Joint(
            marginals, self.correlated, _take_matrices(self.cholesky_factor, index), _take_matrices(self.pearson, index)
        )

    def second_moments(self) -> "Joint":
        """Normal variables with the same means, standard deviations and correlations."""
        normals = tuple(Distribution(Normal(), *marginal.moments()) for marginal in self.marginals)
        root = None if self.pearson is None else cholesky(self.pearson)
        return Joint(normals, self.correlated, root, self.pearson)

    def scores(self, u: FloatArray) -> FloatArray:
        return u if self.cholesky_factor is None else self._times(self.cholesky_factor, u)

    def from_normal(self, u: FloatArray) -> list[FloatArray]:
        return [marginal.from_normal(y) for marginal, y in zip(self.marginals, self.scores(u), strict=True)]

    def with_slopes(self, y: FloatArray) -> tuple[list[FloatArray], list[FloatArray]]:
        """x and dx/dy of each variable, at the correlated scores y. The caller silences warnings."""
        pairs = [marginal.with_slope(score) for marginal, score in zip(self.marginals, y, strict=True)]
        return [x for x, _ in pairs], [slope for _, slope in pairs]

    def to_normal(self, x: FloatArray) -> FloatArray:
        y = np.stack([marginal.to_normal(value) for marginal, value in zip(self.marginals, x, strict=True)])
        return self.independent(y)

    def independent(self, y: FloatArray) -> FloatArray:
        """The inverse of ``scores``."""
        return y if self.cholesky_factor is None else self._times(np.linalg.inv(self.cholesky_factor), y)

    def gradient_in_u(self, in_scores: FloatArray) -> FloatArray:
        return (
            in_scores if self.cholesky_factor is None else self._times(self.cholesky_factor.swapaxes(-1, -2), in_scores)
        )

    def gradient_in_scores(self, in_u: FloatArray) -> FloatArray:
        return (
            in_u
            if self.cholesky_factor is None
            else self._times(np.linalg.inv(self.cholesky_factor).swapaxes(-1, -2), in_u)
        )

    def _times(self, matrix: FloatArray, points: FloatArray) -> FloatArray:
        correlated = list(self.correlated)
        if matrix.ndim == 2:
            product = np.tensordot(matrix, points[correlated], axes=1)
        else:
            product = np.einsum("...ij,j...->i...", matrix, points[correlated])
        result = np.array(np.broadcast_to(points, (len(points), *product.shape[1:])))
        result[correlated] = product
        return result


def _take_matrices(matrices: FloatArray | None, index: Index) -> FloatArray | None:
    if matrices is None or matrices.ndim == 2:
        return matrices
    return matrices[index]


def cholesky(matrix: FloatArray) -> FloatArray:
    """The factor of each matrix of a stack; NaN for one that is undefined or not positive definite."""
    identity = np.eye(matrix.shape[-1])
    defined = ~np.isnan(matrix).any(axis=(-1, -2), keepdims=True)
    least_eigenvalue = np.linalg.eigvalsh(np.where(defined, matrix, identity))[..., :1, None]
    valid = defined & (least_eigenvalue > _LEAST_EIGENVALUE)
    return floats(np.where(valid, np.linalg.cholesky(np.where(valid, matrix, identity)), np.nan))
