"""SORM: the curvatures κ of the surface at the design point, and P_f ≈ Φ(−β) Π (1 + ψκ)^−½.

Breitung takes ψ = β, and Hohenbichler ψ = φ(β) / Φ(−β), which is better at a moderate β. A positive κ
bends away from the origin. With a negative β the formula is applied to the safe side.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import FloatArray, blocks, floats
from calib.parallel import mapped
from calib.probability.families import log_phi
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.problem import Problem

_FLATTEST = 0.02
"""Below this 1 + ψκ the surface follows the sphere so closely that the formula grows without bound."""


class SecondOrder(NamedTuple):
    breitung: FloatArray
    hohenbichler: FloatArray
    """Each a β, or NaN where its formula does not apply."""
    least: FloatArray
    """The least 1 + βκ. Below 0 the point is a saddle, not a minimum of the distance."""


def second_order(problem: Problem, points: DesignPoints) -> SecondOrder:
    result = SecondOrder(*np.full((3, problem.size), np.nan))
    smooth = np.flatnonzero(points.converged & np.isfinite(points.gradient_norm))
    parts = [smooth[block] for block in blocks(smooth.size, problem.block_size(problem.dimension))]
    for columns, found in mapped(
        "Curvatures", _indices, parts, lambda each: (problem.take(each), points.take(each)), problem.placement()
    ):
        for whole, part in zip(result, found, strict=True):
            whole[columns] = part
    return result


@np.errstate(all="ignore")
def _indices(problem: Problem, points: DesignPoints) -> SecondOrder:
    distance, side = np.abs(points.beta), np.where(points.beta < 0, -1, 1)
    kappa = _curvatures(problem, points) * side[:, None]
    log_tail = special.log_ndtr(-distance)

    def index(psi: FloatArray) -> FloatArray:
        terms = 1 + psi[:, None] * kappa
        log_p = log_tail - 0.5 * np.log(np.where(terms > _FLATTEST, terms, np.nan)).sum(axis=1)
        return floats(-side * special.ndtri_exp(np.where(log_p < 0, log_p, np.nan)))

    least = 1 + distance * kappa.min(axis=1, initial=0)
    return SecondOrder(index(distance), index(np.exp(log_phi(distance) - log_tail)), least)


def _curvatures(problem: Problem, points: DesignPoints) -> FloatArray:
    """As (column, direction), from differences of the gradient along the tangent plane."""
    normal, count = points.direction, problem.dimension - 1
    if count == 0:
        return np.zeros((problem.size, 0))
    # The reflection that takes the last axis to the normal takes the others to a basis of the plane.
    mirror = normal.copy()
    mirror[-1] += np.where(normal[-1] < 0, -1, 1)
    basis = np.eye(count + 1, count)[..., None] - mirror[:, None] * mirror[:count] / np.abs(mirror[-1])
    exact = problem.g.difference_step is None
    step = 1e-4 if exact else max(0.02, 10 * (problem.g.difference_step or 0))
    # The design point is known to a tolerance, so its own gradient is taken again.
    offsets = np.concatenate([basis, np.zeros_like(basis[:, :1]) if exact else -basis], axis=1)
    gradients = problem.linearise(points.u[:, None] + step * offsets)[1]
    change = (gradients[:, :count] - gradients[:, count:]) / (step if exact else 2 * step)
    matrix = np.einsum("iac,ibc->cab", basis, change) if count < 12 else basis.T @ change.transpose(2, 0, 1)
    matrix = (matrix + matrix.swapaxes(1, 2)) / (2 * points.gradient_norm[:, None, None])
    defined = np.isfinite(matrix).all(axis=(1, 2))
    matrix[~defined] = 0
    return floats(np.where(defined[:, None], np.linalg.eigvalsh(matrix), np.nan))
