"""Exact measurements, which hold only on a surface, which no sampler would hit.

One coordinate is given up for each measurement: a point is moved across the surface until it lies on it, and
carries the weight φ(t) / |∂h/∂t| of that change of variables. The error of a sharp measurement is one more
normal variable. A surface may have several branches, as that of abs(X) or max(X, Y) has. Probes on it choose
a direction that crosses them all, and the starts from which Newton's method reaches each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from calib.arrays import FloatArray, dot, floats, norm
from calib.existing.faults import Impossible, Repeated, Tangled
from calib.existing.updating_problem import Observation, UpdatingProblem
from calib.probability.families import log_phi

_DIFFERENCE_STEP = 1e-6
_PROBES, _PROBE_STDS = 128, (0.01, 3)
_SLIDE_ONE_IN, _SLIDE_RATE = 4, 0.5
_PROJECTION_STEPS, _SLIDING_STEPS, _POLISHING_STEPS = 30, 45, 15
_LONGEST_PROJECTION_STEP = 1.5
_PROJECTION_TOLERANCE, _SLIDING_TOLERANCE, _ON_SURFACE = 1e-8, 1e-2, 1e-6
_SINGULAR = 1e-5
"""Unit normals with a smaller singular value depend on each other."""
_NEWTON_STEPS, _LONGEST_NEWTON_STEP, _SHORTEST_RETREAT, _NEWTON_TOLERANCE, _NEWTON_RADIUS = 40, 2, 1e-4, 1e-6, 40
_SAME_ROOT, _REACHED_PROBE = 1e-4, 1e-3
_MOST_TURNS = 12
_SQUARE_ENOUGH, _USABLY_SQUARE, _TANGENT = 0.2, 0.1, 1e-4
"""On the cosine between a direction and the normal, at the worst probe. The first is relative to the nearest probe."""
_MOST_STARTS = 24
_FARTHEST = 37.0
"""The normal density underflows beyond this distance."""
_NEGLIGIBLE = 50.0
"""A part of the surface whose squared distance exceeds the least by this is 1e-11 times as likely."""


@dataclass(frozen=True, eq=False)
class EqualitySurface:
    """Where some measurements hold. Its points are those of the problem, followed by the errors."""

    problem: UpdatingProblem
    measured: Sequence[Observation]

    @property
    def dimension(self) -> int:
        return self.problem.dimension + sum(seen.error > 0 for seen in self.measured)

    def residuals(self, w: FloatArray) -> FloatArray:
        u, errors = w[: self.problem.dimension], iter(w[self.problem.dimension :])
        past = self.problem.past.values(u)
        noise = [seen.error * next(errors) if seen.error else 0 for seen in self.measured]
        return floats([seen.of(u, past) + error - seen.value for seen, error in zip(self.measured, noise, strict=True)])

    def linearised(self, w: FloatArray, directions: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The residuals as (point, measurement), and their slopes as (point, measurement, direction)."""
        offsets = np.hstack([np.zeros((len(w), 1)), _DIFFERENCE_STEP * directions])
        values = self.residuals((w[:, None] + offsets[..., None]).reshape(len(w), -1))
        values = values.reshape(len(self.measured), -1, w.shape[1])
        return values[:, 0].T, ((values[:, 1:] - values[:, :1]) / _DIFFERENCE_STEP).transpose(2, 0, 1)

    @cached_property
    def probes(self) -> FloatArray:
        """Points all over the likely part of the surface, the nearest to the origin first."""
        w = np.random.default_rng(0).standard_normal((self.dimension, _PROBES)) * np.linspace(*_PROBE_STDS, _PROBES)
        scattered = self._projected(w, _PROJECTION_STEPS)
        to_slide = np.hstack([w[:, ::_SLIDE_ONE_IN], scattered[:, ::_SLIDE_ONE_IN]])
        slid = self._projected(to_slide, _SLIDING_STEPS, slide=_SLIDE_RATE)
        points = np.hstack([self._projected(slid, _POLISHING_STEPS), scattered])
        gaps, _ = self._planes(points)
        distance = np.where((np.abs(gaps) < _ON_SURFACE).all(axis=1), norm(points), np.inf)
        if not distance.min() < _FARTHEST:
            raise Impossible
        order = np.argsort(distance)
        return points[:, order[distance[order] ** 2 < distance.min() ** 2 + _NEGLIGIBLE]]

    @cached_property
    def slopes(self) -> FloatArray:
        """At the nearest point, as (measurement, coordinate)."""
        return floats(self.linearised(self.probes[:, :1], np.eye(self.dimension))[1][0])

    def normals(self) -> FloatArray:
        """At each probe, as (probe, measurement, coordinate)."""
        return self._planes(self.probes)[1]

    def _planes(self, w: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The distance to the tangent plane of each measurement, and its unit normal."""
        residual, slopes = self.linearised(w, np.eye(self.dimension))
        scale = np.linalg.norm(slopes, axis=2)
        return residual / scale, np.nan_to_num(slopes / scale[..., None])

    def _projected(self, w: FloatArray, steps: int, slide: float = 0.0) -> FloatArray:
        """By Gauss–Newton. With ``slide``, the points also move along the surface towards the origin."""
        for _ in range(steps):
            gap, normals = self._planes(w)
            inverse = normals.swapaxes(1, 2) if len(self.measured) == 1 else np.linalg.pinv(normals, rcond=_SINGULAR)
            along = w.T[..., None] - inverse @ (normals @ w.T[..., None])
            step = (-inverse @ np.nan_to_num(gap)[..., None] - slide * along)[..., 0].T
            length = norm(step)
            w = w + _at_most(step, length, _LONGEST_PROJECTION_STEP)
            if length.max() < (_SLIDING_TOLERANCE if slide else _PROJECTION_TOLERANCE):
                break
        return w


class Crossing:
    """Takes points of ``dimension`` coordinates onto a surface. The last coordinate chooses among the roots."""

    def __init__(self, surface: EqualitySurface) -> None:
        self._surface, count = surface, len(surface.measured)
        self._units = np.linalg.norm(surface.slopes, axis=1)
        normals = surface.normals()
        singular_values = np.linalg.svd(normals[0], compute_uv=False)
        if singular_values.size < count or not singular_values[-1] > _SINGULAR:
            raise Repeated
        axes = _axes_across(normals)
        self._across, self._along = axes[:count].T, axes[count:].T
        self._starts = self._starts_for(surface.probes)
        self._log_peak = float(log_phi(self._starts[0]).sum() - np.log(singular_values).sum()) + 1
        self.log_scale = self._log_peak - float(np.log(self._units).sum())
        """Add this to a log-weight to get the logarithm of a density."""
        self.dimension = self._along.shape[1] + 1

    def reduced(self, u: FloatArray) -> FloatArray:
        """The point that stands for a point of the problem."""
        return np.vstack([self._along[: len(u)].T @ u, np.zeros(u.shape[1])])

    def onto_surface(self, v: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Points of the problem, and their log-weights."""
        base = self._along @ v[:-1]
        solutions = [self._newton(base, start) for start in self._starts]
        roots = floats([root for root, _ in solutions])
        logs = floats([log_weight for _, log_weight in solutions])
        for later, earlier in zip(*np.tril_indices(len(roots), -1), strict=True):
            is_repeat = (norm(roots[later] - roots[earlier]) < _SAME_ROOT) & (logs[earlier] > -np.inf)
            logs[later, is_repeat] = -np.inf
        total = np.logaddexp.reduce(logs, axis=0)
        cumulative = np.exp(logs - total).cumsum(axis=0)
        chosen = (cumulative[:-1] < special.ndtr(v[-1])).sum(axis=0)
        t = np.take_along_axis(roots, chosen[None, None], axis=0)[0]
        return (base + self._across @ t)[: self._surface.problem.dimension], total - self._log_peak

    def _starts_for(self, probes: FloatArray) -> list[FloatArray]:
        """Enough starts to reach every probe."""
        base, wanted = self._along @ (self._along.T @ probes), self._across.T @ probes
        starts, missed = list[FloatArray](), np.arange(probes.shape[1])
        while missed.size:
            if len(starts) == _MOST_STARTS:
                raise Tangled
            starts.append(wanted[:, missed[0]])
            roots, logs = self._newton(base[:, missed], starts[-1])
            reached = (norm(roots - wanted[:, missed]) < _REACHED_PROBE) & (logs > -np.inf)
            missed = missed[1:][~reached[1:]]
        return starts

    def _newton(self, base: FloatArray, start: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The root across the surface from each point, and its log-weight; −∞ where there is none."""
        count = base.shape[1]
        t, log_weight = np.repeat(start[:, None], count, axis=1), np.full(count, -np.inf)
        step, last_misfit = np.zeros_like(t), np.full(count, np.inf)
        active = np.arange(count)
        for _ in range(_NEWTON_STEPS):
            residual, slopes = self._surface.linearised(base[:, active] + self._across @ t[:, active], self._across)
            residual, slopes = residual / self._units, slopes / self._units[:, None]
            misfit = np.abs(residual).max(axis=1)
            volume = np.abs(slopes[:, 0, 0] if len(t) == 1 else np.linalg.det(np.nan_to_num(slopes)))
            better = (misfit < last_misfit[active]) & (volume > 0) & (volume < np.inf)
            retreating, advancing = active[~better], active[better]
            step[:, retreating] /= 2  # The step went past a pole or too far, so half of it is taken back.
            t[:, retreating] -= step[:, retreating]
            full = -_solved(slopes[better], residual[better])
            length = norm(full)
            step[:, advancing] = _at_most(full, length, _LONGEST_NEWTON_STEP)
            last_misfit[advancing] = misfit[better]
            t[:, advancing] += step[:, advancing]
            done = length < _NEWTON_TOLERANCE
            log_weight[advancing[done]] = log_phi(t[:, advancing[done]]).sum(axis=0) - np.log(volume[better][done])
            goes_on = ~done & (norm(t[:, advancing]) < _NEWTON_RADIUS)
            tries_again = norm(step[:, retreating]) > _SHORTEST_RETREAT
            active = np.concatenate([advancing[goes_on], retreating[tries_again]])
            if not active.size:
                break
        return t, log_weight


def _at_most(step: FloatArray, length: FloatArray, longest: float) -> FloatArray:
    return step * np.minimum(1, longest / np.maximum(length, 1e-300))


def _solved(slopes: FloatArray, residual: FloatArray) -> FloatArray:
    """As (direction, point)."""
    if residual.shape[1] == 1:
        return floats(residual / slopes[:, 0]).T
    return floats(np.linalg.solve(slopes, residual[..., None])[..., 0]).T


def _axes_across(normals: FloatArray) -> FloatArray:
    """Orthonormal rows. The first cross the surface: the nearest point's normals, turned to serve all probes."""
    leaning, tried = normals[0], []
    for _ in range(_MOST_TURNS):
        axes = np.linalg.svd(leaning)[2]
        squareness = np.abs(np.linalg.det(normals @ axes[: len(leaning)].T))
        tried.append((squareness.min(), axes))
        if squareness.min() > _SQUARE_ENOUGH * squareness[0]:
            return floats(axes)
        worst = normals[squareness.argmin()]
        leaning = leaning + np.where(dot(leaning.T, worst.T) < 0, -1, 1)[:, None] * worst
    # A closed surface has no such direction, but lines touch it only at its rim.
    best_squareness, best_axes = max(tried, key=lambda attempt: attempt[0])
    first_squareness, first_axes = tried[0]
    if best_squareness > _USABLY_SQUARE or first_squareness < _TANGENT:
        return floats(best_axes)
    return floats(first_axes)
