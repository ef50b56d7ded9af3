"""Tangent planes of the limit surface, and the point nearest the origin that lies beyond several of them.

A plane is an array with the unit normal towards the far side on its first axis, followed by the offset.
The points beyond it are those with normal·u ≥ offset.
"""

import numpy as np

from calib.arrays import FloatArray, dot, floats, norm
from calib.reliability.problem import Problem, median_sign

CLEARANCE = 2e-6
"""Added to the offset, so that a point on the plane lies beyond the surface and not on it."""

_LEAST_RESIDUAL = 1e-12
"""A smaller residual of the least-squares problem means that no point lies beyond all the planes."""


def planes_at(problem: Problem, points: FloatArray, median: FloatArray, clearance: float = CLEARANCE) -> FloatArray:
    """The planes on which g, linearised at each point, is zero."""
    g, gradient = problem.linearise(points)
    signed_norm = median_sign(median) * norm(gradient)
    normals = -gradient / signed_norm
    offsets = dot(normals, points) + g / signed_norm + clearance
    return np.concatenate([normals, offsets[None]])


def nearest_beyond(planes: FloatArray) -> FloatArray:
    """The shortest u that lies beyond all the planes, or NaN (Lawson and Hanson's least-distance problem)."""
    from scipy.optimize import nnls

    no_point = np.full(len(planes) - 1, np.nan)
    if not planes.size:
        return no_point
    last_axis = np.zeros(len(planes))
    last_axis[-1] = 1
    try:
        multipliers, _ = nnls(planes, last_axis)
    except RuntimeError:
        return no_point
    residual = planes @ multipliers - last_axis
    return floats(-residual[:-1] / residual[-1]) if residual[-1] < -_LEAST_RESIDUAL else no_point
