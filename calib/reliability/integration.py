"""Numerical integration, for few variables.

Along lines parallel to the direction of the design point, the failure probability is a sum of
differences of Φ between the roots of g. Across the lines, the trapezoidal rule is refined until it settles.
"""

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, blocks, dot, floats
from calib.probability.families import log_phi
from calib.progress import track
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.estimate import Estimate
from calib.reliability.problem import Problem, counts_beyond

MAX_VARIABLES = 5
TOLERANCE = 1e-4
"""On the relative change of the probability between two grids."""

_MAX_LINES = 600_000


@np.errstate(all="ignore")
def integrate(problem: Problem, points: DesignPoints) -> Estimate:
    """The interval of the estimate is its change in the last refinements. ``samples`` counts the points."""
    estimate = Estimate.empty(problem.size, "integration")
    across, median = problem.dimension - 1, problem.at_median()
    radius = np.sqrt(points.beta**2 + 26 + 2 * across)
    history = np.full((3, problem.size), np.nan)
    error = np.full(problem.size, np.nan)
    live = np.flatnonzero(points.converged)
    for level in track("Integration", range(12)):
        spacing, count = 1.4 / 2**level, min(33 * 2 ** (level // 2), 257)
        lines = _volume(across) * (radius[live] / spacing) ** across
        live = live[(lines <= _MAX_LINES) & (lines * (count + 40) <= problem.calls_left()[live])]
        if not live.size:
            break
        nodes = _grid(across, spacing, radius[live].max())
        sums = np.zeros((3, problem.size))
        for rows in blocks(live.size, _MAX_LINES // nodes.shape[1]):
            place, node = np.nonzero(dot(nodes, nodes) <= radius[live[rows], None] ** 2)
            for block in blocks(place.size, problem.block_size(count)):
                columns, v = live[rows][place[block]], nodes[:, node[block]]
                along = _along(problem, points, median, columns, v, radius[columns], count)
                along[:2] *= np.exp(log_phi(v).sum(axis=0)) * spacing**across
                for total, part in zip(sums, along, strict=True):
                    np.add.at(total, columns, part)
        history[:, live] = history[1, live], history[2, live], sums[0, live]
        estimate.undefined[live] = sums[1, live]
        estimate.samples[live] += sums[2, live]
        changes = np.abs(np.diff(history[:, live], axis=0)) / history[2, live]
        # With a kink or a jump, two grids can agree by chance.
        error[live] = np.fmax(changes[1], changes[0] / (10 if across < 3 else 100))
        live = live[~(error[live] < TOLERANCE) | (level < (2 if across < 3 else 1))]
    log_p = np.log(np.where((history[2] > 0) & (error < 0.05), history[2], np.nan))
    estimate.record(slice(None), np.where(median < 0, -1.0, 1.0), log_p, error * np.nan, error)
    return estimate


def _volume(dimension: int) -> float:
    return float(np.pi ** (dimension / 2) / special.gamma(dimension / 2 + 1))


def _grid(dimension: int, spacing: float, radius: float) -> FloatArray:
    """The nodes within a ball, as (axis, node). They are offset, so that none lies on a plane of symmetry."""
    ticks = (np.arange(-np.ceil(radius / spacing) - 1, radius / spacing + 1) + 0.31) * spacing
    nodes = np.zeros((0, 1))
    for _ in range(dimension):
        node, tick = np.nonzero(dot(nodes, nodes)[:, None] + ticks**2 <= radius**2)
        nodes = np.vstack([nodes[:, node], ticks[tick]])
    return floats(nodes)


def _along(
    problem: Problem,
    points: DesignPoints,
    median: FloatArray,
    columns: IntArray,
    v: FloatArray,
    radius: FloatArray,
    count: int,
) -> FloatArray:
    """For each line: the probability of the far side, that of undefined points, and the points used."""
    axis = points.direction[:, columns]
    mirror = axis.copy()
    mirror[-1] += np.where(axis[-1] < 0, -1, 1)
    base = np.vstack([v, np.zeros(columns.size)]) - mirror * dot(mirror[:-1], v) / np.abs(mirror[-1])
    beta = points.beta[columns]
    # One node lies just past the design point, so that a thin failure region is not stepped over.
    t = np.sort(np.column_stack([radius[:, None] * np.linspace(-1, 1, count), -beta - 0.002 * np.sign(beta)]), axis=1)
    g = problem.with_sample_axis(columns).value(base[..., None] + axis[..., None] * t)
    result = np.zeros((3, columns.size))
    result[2] = t.shape[1]

    def marks(g: FloatArray, medians: FloatArray) -> tuple[np.ndarray, np.ndarray]:
        return counts_beyond(g, medians), np.isnan(g)

    for kind, inside in enumerate(marks(g, median[columns, None])):
        line, cell = np.nonzero(inside[:, 1:] != inside[:, :-1])
        low, high, enters = t[line, cell], t[line, cell + 1], inside[line, cell + 1]
        part, origin, direction = problem.take(columns[line]), base[:, line], axis[:, line]
        for _ in range(22 if line.size else 0):
            middle = (low + high) / 2
            late = marks(part.value(origin + direction * middle), median[columns[line]])[kind] == enters
            low, high = np.where(late, low, middle), np.where(late, middle, high)
            np.add.at(result[2], line, 1)
        # Each root adds or removes the tail on its own side of the centre, which keeps the digits.
        root = (low + high) / 2
        np.add.at(result[kind], line, np.where(enters == (root > 0), 1, -1) * special.ndtr(-np.abs(root)))
        passed = np.bincount(line[root <= 0], minlength=columns.size)
        result[kind] += inside[:, 0] ^ (passed % 2 == 1)
    return result
