"""Exact measurements, which hold only on a thin sheet that no sampler would hit.

One coordinate is given up for each measurement: a point is moved across the sheet until it lies on it, and
carries the weight φ(t) / |∂h/∂t| of that change of variables. The error of a sharp measurement is one more
normal variable. A sheet may have several branches, as that of abs(X) or max(X, Y) has. Probes on it choose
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

_STEP = 1e-6
_PROBES = 128
_MOST_STARTS = 24
_FARTHEST = 37.0
"""The normal density underflows beyond this distance."""
_NEGLIGIBLE = 50.0
"""A part of the sheet whose squared distance exceeds the least by this is 1e-11 times as likely."""


@dataclass(frozen=True, eq=False)
class EqualitySurface:
    """Where some measurements hold. Its points are those of the world, followed by the errors."""

    world: UpdatingProblem
    measured: Sequence[Observation]

    @property
    def dimension(self) -> int:
        return self.world.dimension + sum(each.error > 0 for each in self.measured)

    def residuals(self, w: FloatArray) -> FloatArray:
        u, errors = w[: self.world.dimension], iter(w[self.world.dimension :])
        shared = self.world.shared(u)[0]
        noise = [each.error * next(errors) if each.error else 0 for each in self.measured]
        return floats([each.of(u, shared) + own - each.value for each, own in zip(self.measured, noise, strict=True)])

    def linearised(self, w: FloatArray, directions: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The residuals as (point, measurement), and their slopes as (point, measurement, direction)."""
        offsets = np.hstack([np.zeros((len(w), 1)), _STEP * directions])
        values = self.residuals((w[:, None] + offsets[..., None]).reshape(len(w), -1))
        values = values.reshape(len(self.measured), -1, w.shape[1])
        return values[:, 0].T, ((values[:, 1:] - values[:, :1]) / _STEP).transpose(2, 0, 1)

    @cached_property
    def probes(self) -> FloatArray:
        """Points all over the likely part of the sheet, the nearest to the origin first."""
        w = np.random.default_rng(0).standard_normal((self.dimension, _PROBES)) * np.linspace(0.01, 3, _PROBES)
        scattered = self._projected(w, 30)
        slid = self._projected(self._projected(np.hstack([w[:, ::4], scattered[:, ::4]]), 45, 0.5), 15)
        points = np.hstack([slid, scattered])
        distance = np.where((np.abs(self._planes(points)[0]) < 1e-6).all(axis=1), norm(points), np.inf)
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
        """By Gauss–Newton. With ``slide``, the points also move along the sheet towards the origin."""
        for _ in range(steps):
            gap, normals = self._planes(w)
            inverse = normals.swapaxes(1, 2) if len(self.measured) == 1 else np.linalg.pinv(normals, rcond=1e-5)
            along = w.T[..., None] - inverse @ (normals @ w.T[..., None])
            step = (-inverse @ np.nan_to_num(gap)[..., None] - slide * along)[..., 0].T
            length = norm(step)
            w = w + step * np.minimum(1, 1.5 / np.maximum(length, 1e-300))
            if length.max() < (1e-2 if slide else 1e-8):
                break
        return w


class Crossing:
    """Takes points of ``dimension`` coordinates onto a sheet. The last coordinate chooses among the roots."""

    def __init__(self, sheet: EqualitySurface) -> None:
        self._sheet, count = sheet, len(sheet.measured)
        self._units = np.linalg.norm(sheet.slopes, axis=1)
        normals = sheet.normals()
        sizes = np.linalg.svd(normals[0], compute_uv=False)
        if sizes.size < count or not sizes[-1] > 1e-5:
            raise Repeated
        axes = _axes_across(normals)
        self._across, self._along = axes[:count].T, axes[count:].T
        self._starts = self._starts_for(sheet.probes)
        self._log_peak = float(log_phi(self._starts[0]).sum() - np.log(sizes).sum()) + 1
        self.log_scale = self._log_peak - float(np.log(self._units).sum())
        """Add this to a log-weight to get the logarithm of a density."""
        self.dimension = self._along.shape[1] + 1

    def reduced(self, u: FloatArray) -> FloatArray:
        """The point that stands for a point of the world."""
        return np.vstack([self._along[: len(u)].T @ u, np.zeros(u.shape[1])])

    def onto_sheet(self, v: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Points of the world, and their log-weights."""
        base = self._along @ v[:-1]
        roots, logs = map(floats, zip(*(self._newton(base, start) for start in self._starts), strict=True))
        for later, earlier in zip(*np.tril_indices(len(roots), -1), strict=True):
            logs[later, (norm(roots[later] - roots[earlier]) < 1e-4) & (logs[earlier] > -np.inf)] = -np.inf
        total = np.logaddexp.reduce(logs, axis=0)
        chosen = (np.exp(logs - total).cumsum(axis=0)[:-1] < special.ndtr(v[-1])).sum(axis=0)
        t = np.take_along_axis(roots, chosen[None, None], axis=0)[0]
        return (base + self._across @ t)[: self._sheet.world.dimension], total - self._log_peak

    def _starts_for(self, probes: FloatArray) -> list[FloatArray]:
        """Enough starts to reach every probe."""
        base, wanted = self._along @ (self._along.T @ probes), self._across.T @ probes
        starts, missed = list[FloatArray](), np.arange(probes.shape[1])
        while missed.size:
            if len(starts) == _MOST_STARTS:
                raise Tangled
            starts.append(wanted[:, missed[0]])
            roots, logs = self._newton(base[:, missed], starts[-1])
            reached = (norm(roots - wanted[:, missed]) < 1e-3) & (logs > -np.inf)
            missed = missed[1:][~reached[1:]]
        return starts

    def _newton(self, base: FloatArray, start: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The root across the sheet from each point, and its log-weight; −∞ where there is none."""
        count = base.shape[1]
        t, log_weight = np.repeat(start[:, None], count, axis=1), np.full(count, -np.inf)
        step, worst = np.zeros_like(t), np.full(count, np.inf)
        live = np.arange(count)
        for _ in range(40):
            residual, slopes = self._sheet.linearised(base[:, live] + self._across @ t[:, live], self._across)
            residual, slopes = residual / self._units, slopes / self._units[:, None]
            size = np.abs(residual).max(axis=1)
            volume = np.abs(slopes[:, 0, 0] if len(t) == 1 else np.linalg.det(np.nan_to_num(slopes)))
            better = (size < worst[live]) & (volume > 0) & (volume < np.inf)
            back, on = live[~better], live[better]
            step[:, back] /= 2  # The step went past a pole or too far, so half of it is taken back.
            t[:, back] -= step[:, back]
            full = -_solved(slopes[better], residual[better])
            length = norm(full)
            step[:, on], worst[on] = full * np.minimum(1, 2 / np.maximum(length, 1e-300)), size[better]
            t[:, on] += step[:, on]
            done = length < 1e-6
            log_weight[on[done]] = log_phi(t[:, on[done]]).sum(axis=0) - np.log(volume[better][done])
            live = np.concatenate([on[~done & (norm(t[:, on]) < 40)], back[norm(step[:, back]) > 1e-4]])
            if not live.size:
                break
        return t, log_weight


def _solved(slopes: FloatArray, residual: FloatArray) -> FloatArray:
    """As (direction, point)."""
    if residual.shape[1] == 1:
        return floats(residual / slopes[:, 0]).T
    return floats(np.linalg.solve(slopes, residual[..., None])[..., 0]).T


def _axes_across(normals: FloatArray) -> FloatArray:
    """Orthonormal rows, of which the first cross the sheet: the nearest point's normals, turned to serve all probes."""
    leaning, tried = normals[0], []
    for _ in range(12):
        axes = np.linalg.svd(leaning)[2]
        squareness = np.abs(np.linalg.det(normals @ axes[: len(leaning)].T))
        tried.append((squareness.min(), axes))
        if squareness.min() > 0.2 * squareness[0]:
            return floats(axes)
        worst = normals[squareness.argmin()]
        leaning = leaning + np.where(dot(leaning.T, worst.T) < 0, -1, 1)[:, None] * worst
    # A closed sheet has no such direction, but lines touch it only at its rim.
    least, axes = max(tried, key=lambda each: each[0])
    return floats(axes if least > 0.1 or tried[0][0] < 1e-4 else tried[0][1])
