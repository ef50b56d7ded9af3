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
    """The least 1 + βκ. Below 0 the point is a saddle, not a minimum of the distance."""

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
    kappa = _curvatures(problem, points) * sign[:, None]
    log_tail = special.log_ndtr(-distance)

    def beta_with(psi: FloatArray) -> FloatArray:
        terms = 1 + psi[:, None] * kappa
        log_p = log_tail - 0.5 * np.log(np.where(terms > _FLATTEST, terms, np.nan)).sum(axis=1)
        return floats(-sign * special.ndtri_exp(np.where(log_p < 0, log_p, np.nan)))

    return SecondOrder(
        beta_with(distance),
        beta_with(np.exp(log_phi(distance) - log_tail)),
        1 + distance * kappa.min(axis=1, initial=0),
    )


def _curvatures(problem: Problem, points: DesignPoints) -> FloatArray:
    """As (situation, principal direction): the eigenvalues of the Hessian of g in the tangent plane, over ‖∇g‖."""
    count = problem.dimension - 1
    if count == 0:
        return np.zeros((problem.size, 0))
    tangents = in_normal_plane(points.direction[:, None], np.eye(count)[..., None])
    change = _gradient_change(problem, points.u, tangents)
    if count < _MATMUL_FROM:
        hessian = np.einsum("iac,ibc->cab", tangents, change)
    else:
        hessian = tangents.T @ change.transpose(2, 0, 1)
    symmetric = (hessian + hessian.swapaxes(1, 2)) / (2 * points.gradient_norm[:, None, None])
    defined = np.isfinite(symmetric).all(axis=(1, 2))
    symmetric[~defined] = 0
    return floats(np.where(defined[:, None], np.linalg.eigvalsh(symmetric), np.nan))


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
