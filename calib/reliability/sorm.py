"""SORM: the curvatures κ of the surface at the design point, and P_f ≈ Φ(−β) Π (1 + ψκ)^−½.

Breitung takes ψ = β, and Hohenbichler ψ = φ(β) / Φ(−β), which is better at a moderate β. A positive κ
bends away from the origin. With a negative β the formula is applied to the safe side.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, blocks, floats, in_normal_plane
from calib.parallel import mapped
from calib.probability.families import log_phi
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.problem import Problem

_FLATTEST = 0.02
"""Below this 1 + ψκ the surface follows the sphere so closely that the formula grows without bound."""

_STEP = 1e-4
"""Between the gradients whose difference gives a curvature, where they are exact."""

_LEAST_STEP_BY_DIFFERENCES = 0.02
_DIFFERENCE_STEPS_PER_STEP = 10
"""Gradients from finite differences are noisy, and must lie much farther apart than their own points."""

_SADDLE_TOLERANCE = 1e-3
_MATMUL_FROM = 12
"""With fewer tangents than this, einsum is faster than a stack of matrix products."""


class SecondOrder(NamedTuple):
    breitung: FloatArray
    hohenbichler: FloatArray
    """Each a β, or NaN where its formula does not apply."""
    least_curvature_term: FloatArray
    """The least 1 + βκ. Below 0 the point is a saddle, not a minimum of the distance.

    For a gently curved surface it is a positive lower bound.
    """

    @property
    def is_saddle(self) -> BoolArray:
        return self.least_curvature_term < -_SADDLE_TOLERANCE


def second_order(problem: Problem, points: DesignPoints) -> SecondOrder:
    result = SecondOrder(*np.full((3, problem.size), np.nan))
    smooth = np.flatnonzero(points.converged & np.isfinite(points.gradient_norm))
    jobs = [smooth[block] for block in blocks(smooth.size, problem.block_size(problem.dimension))]
    for situations, job_result in mapped(
        "Curvatures", _indices, jobs, lambda job: (problem.take(job), points.take(job)), problem.placement()
    ):
        for values, job_values in zip(result, job_result, strict=True):
            values[situations] = job_values
    return result


@np.errstate(all="ignore")
def _indices(problem: Problem, points: DesignPoints) -> SecondOrder:
    distance, sign = np.abs(points.beta), np.where(points.beta < 0, -1, 1)
    log_tail = special.log_ndtr(-distance)
    psi = floats([distance, np.exp(log_phi(distance) - log_tail)])
    matrix = _curvature_matrix(problem, points) * sign

    # The Frobenius norm bounds every |κ|. Where that keeps all terms positive, their product needs no eigenvalues.
    largest = np.sqrt(np.einsum("abc,abc->c", matrix, matrix))
    is_gentle = (psi.max(axis=0) * largest < 1 - _FLATTEST) & (len(matrix) < _MATMUL_FROM)
    log_product, least_term = np.empty_like(psi), 1 - distance * largest
    if is_gentle.any():
        log_product[:] = [_log_determinant(each * matrix) for each in psi]
    if (curved := np.flatnonzero(~is_gentle)).size:
        kappa = _eigenvalues(matrix[..., curved])
        terms = 1 + psi[:, curved, None] * kappa
        log_product[:, curved] = np.log(np.where(terms > _FLATTEST, terms, np.nan)).sum(axis=2)
        least_term[curved] = 1 + distance[curved] * kappa.min(axis=1, initial=0)

    log_p = log_tail - 0.5 * log_product
    breitung, hohenbichler = -sign * special.ndtri_exp(np.where(log_p < 0, log_p, np.nan))
    return SecondOrder(breitung, hohenbichler, least_term)


def _log_determinant(matrix: FloatArray) -> FloatArray:
    """Of the identity plus each matrix, by elimination. That sum must be positive definite."""
    rest, total = matrix + np.eye(len(matrix))[..., None], np.zeros(matrix.shape[-1])
    while len(rest):
        total += np.log(rest[0, 0])
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / rest[0, 0])
    return total


def _eigenvalues(matrix: FloatArray) -> FloatArray:
    """As (situation, principal direction); NaN where the matrix is undefined."""
    defined = np.asarray(np.isfinite(matrix).all(axis=(0, 1)))
    return floats(np.where(defined[:, None], np.linalg.eigvalsh(np.where(defined, matrix, 0).T), np.nan))


def _curvature_matrix(problem: Problem, points: DesignPoints) -> FloatArray:
    """As (tangent, tangent, situation): the Hessian of g in the tangent plane, over ‖∇g‖. Its eigenvalues are the κ."""
    count = problem.dimension - 1
    if count == 0:
        return np.zeros((0, 0, problem.size))
    tangents = in_normal_plane(points.direction[:, None], np.eye(count)[..., None])
    change = _gradient_change(problem, points.u, tangents)
    if count < _MATMUL_FROM:
        hessian = np.einsum("iac,ibc->abc", tangents, change)
    else:
        hessian = (tangents.T @ change.transpose(2, 0, 1)).T
    return floats((hessian + hessian.swapaxes(0, 1)) / (2 * points.gradient_norm))


def _gradient_change(problem: Problem, u: FloatArray, tangents: FloatArray) -> FloatArray:
    """The derivative of ∇g along each tangent. Both are (variable, tangent, situation)."""
    if problem.g.difference_step is None:
        # The design point is known to a tolerance, so its own gradient is taken again.
        behind = np.zeros_like(tangents[:, :1])
        step = span = _STEP
    else:
        behind = -tangents
        step = max(_LEAST_STEP_BY_DIFFERENCES, _DIFFERENCE_STEPS_PER_STEP * problem.g.difference_step)
        span = 2 * step
    _, gradients = problem.linearise(u[:, None] + step * np.concatenate([tangents, behind], axis=1))
    count = tangents.shape[1]
    return (gradients[:, :count] - gradients[:, count:]) / span
