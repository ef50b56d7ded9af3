"""What a few values of g show in every situation: a nearer point, other design points, and signs of more.

The probes lie on the axes and opposite the design point, far enough out to meet any other failure region that
matters; one more pushes all the variables that play no part at the design point. FORM starts from the probes that
fail where the tangent plane says that they should not, and on each branch of g. Variables that do nothing along their
own axes are pushed together at the design point, since they may act through a product.
"""

from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, blocks, dot, norm
from calib.parallel import mapped
from calib.reliability.check.union import log_union_ratio
from calib.reliability.design_point.form import local_form
from calib.reliability.design_point.multistart import branch_points
from calib.reliability.design_point.start_points import pair_corners
from calib.reliability.problem import Problem, beyond

_FARTHER_SQUARED = 9
"""The probes' squared distance exceeds β² by this. A design point out there has a hundredth of the probability."""
_EXPLAINED_SHARE = 0.85
"""A probe may fail for the curvature alone, if it is this far along the way to the tangent plane."""
_MINOR_ALPHA, _MINOR_PUSH = 0.15, 0.8
"""A variable with a smaller |α| is pushed to this share of β. Together, such variables may make another mode fail."""
_IDLE_PUSHES = (0.5, 0.7)
"""The least and the most share of the probes' distance. Two such pushes together reach about as far as a probe."""
_JUST_NEARER, _JUST_BEYOND = 0.995, 1.0002
"""Factors on the distance of a probe."""
_CLEARLY_NEARER = 3e-3
_ROUNDING = 1e-9
"""A change of g that is this small beside its largest counts as none."""


@dataclass(frozen=True, eq=False)
class Probed:
    has_nearer_point: BoolArray
    log_ratio: FloatArray
    """Of the probability around all design points that were seen, over that around the nearest."""
    is_irregular: BoolArray
    """Whether g turns along an axis, changes off the axes alone, or fails where no design point explains it."""
    meets_undefined: BoolArray

    @classmethod
    def nothing(cls, size: int) -> "Probed":
        has_nearer_point, is_irregular, meets_undefined = np.zeros((3, size), dtype=bool)
        return cls(has_nearer_point, np.zeros(size), is_irregular, meets_undefined)

    def put(self, situations: IntArray, other: "Probed") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[situations] = values


def probe(problem: Problem, u: FloatArray, situations: IntArray) -> Probed:
    """For the chosen situations, whose design points are ``u``."""
    probed = Probed.nothing(problem.size)
    jobs = [situations[block] for block in blocks(situations.size, problem.block_size(2 * problem.dimension + 3))]
    for job, part in mapped("Probes", _probe, jobs, lambda job: (problem.take(job), u[:, job]), problem.placement()):
        probed.put(job, part)
    return probed


@np.errstate(all="ignore")
def _probe(problem: Problem, u: FloatArray) -> Probed:
    distance, median, dimension = norm(u), problem.at_median(), problem.dimension
    radius = np.sqrt(distance**2 + _FARTHER_SQUARED)
    axes = np.hstack([np.eye(dimension), -np.eye(dimension)])[..., None]
    opposite = np.nan_to_num(-u / distance)
    minors = np.where(np.abs(opposite) < _MINOR_ALPHA, np.sign(u) * _MINOR_PUSH * distance, 0)
    points = np.concatenate([axes * radius, np.stack([opposite * radius, minors, u / 2], axis=1)], axis=1)
    g = problem.value(points)
    fails = beyond(g, median)
    has_nearer_point = fails[-1].copy()

    which, situation = np.nonzero(fails[:-1])
    hits, of_hits = points[:, which, situation], problem.take(situation)
    within = hits / norm(hits) * _JUST_NEARER * distance[situation]
    has_nearer_point[situation[beyond(of_hits.value(within), median[situation])]] = True
    unexplained = np.flatnonzero(dot(hits, u[:, situation]) < _EXPLAINED_SHARE * distance[situation] ** 2)

    others, branch_is_nearer = _on_branches(problem, u, median)
    ahead, behind = g[:dimension] - median, g[dimension : 2 * dimension] - median
    is_irregular = _turns(ahead, behind) | _acts_off_axes(problem, u, radius, np.fmax(np.abs(ahead), np.abs(behind)))
    if unexplained.size:
        found = local_form(of_hits.take(unexplained), hits[:, unexplained])
        from_hits = np.full((dimension, problem.size, len(fails)), np.nan)
        from_hits[:, situation[unexplained], which[unexplained]] = np.where(found.converged, found.u, np.nan)
        others = np.concatenate([others, from_hits], axis=-1)
        is_irregular[situation[unexplained[~found.converged]]] = True
    has_nearer_point |= branch_is_nearer | (norm(others) < distance[:, None] - _CLEARLY_NEARER).any(axis=1)
    return Probed(has_nearer_point, log_union_ratio(u, others), is_irregular, np.asarray(np.isnan(g).any(axis=0)))


def _turns(ahead: FloatArray, behind: FloatArray) -> BoolArray:
    """Whether g changes the same way on both sides of the median, along some axis."""
    noise = _ROUNDING * np.fmax.reduce(np.abs([*ahead, *behind]), axis=0)
    rises, falls = np.minimum(ahead, behind) > noise, np.maximum(ahead, behind) < -noise
    return np.asarray((rises | falls).any(axis=0))


def _acts_off_axes(problem: Problem, u: FloatArray, radius: FloatArray, changes: FloatArray) -> BoolArray:
    """Whether the variables that leave g as it is along their axes, by ``changes``, move it when pushed together."""
    noise = _ROUNDING * np.fmax.reduce(changes, axis=0)
    is_idle = (changes <= noise) & (np.abs(u) < _ROUNDING)
    acts = np.zeros(problem.size, dtype=bool)
    situations = np.flatnonzero(is_idle.any(axis=0))
    if situations.size:
        # Unequal pushes, so that a difference of two variables does not cancel.
        shares = np.linspace(*_IDLE_PUSHES, problem.dimension)[:, None]
        push, start = (is_idle * shares * radius)[:, situations], u[:, situations]
        g = problem.take(situations).value(np.stack([start, start + push, start - push], axis=1))
        acts[situations] = ~(np.abs(g[1:] - g[0]) <= noise[situations]).all(axis=0)
    return acts


def _on_branches(problem: Problem, u: FloatArray, median: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The design points of the branches that are on the surface of g; and whether two branches meet nearer than u."""
    branches = branch_points(problem)
    if not branches.size:
        return branches, np.zeros(problem.size, dtype=bool)
    each, distance = problem.with_sample_axis(), norm(u)[:, None]
    on_surface = beyond(each.value(_JUST_BEYOND * branches), median[:, None])
    corners = pair_corners(branches)
    corners = np.concatenate([corners, corners / norm(corners) * _JUST_NEARER * distance], axis=-1)
    nearer_corners = np.where(norm(corners) < distance - _CLEARLY_NEARER, corners, 0)
    corner_fails = beyond(each.value(nearer_corners), median[:, None]).any(axis=1)
    return np.where(on_surface, branches, np.nan), np.asarray(corner_fails)
