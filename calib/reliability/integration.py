"""Numerical integration, for few variables.

Along lines parallel to the direction of the design point, the failure probability is a sum of
differences of Φ between the roots of g. Across the lines, the trapezoidal rule is refined until it settles.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray, blocks, dot, floats, in_normal_plane
from calib.probability.families import log_phi
from calib.progress import track
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.estimate import Estimate
from calib.reliability.problem import Problem, counts_beyond, median_sign
from calib.roots import bisect

MAX_VARIABLES = 5
TOLERANCE = 1e-4
"""On the relative change of the probability between two grids."""

_USABLE_ERROR = 0.05
"""A probability that still changes by more than this when the grids run out is no answer."""

_LEVELS = 12
_FIRST_SPACING = 1.4
"""Between the lines. It halves at each level."""

_FIRST_NODES = 33
_MOST_NODES = 257
"""Along a line. They double at every second level."""

_MAX_LINES = 600_000
_BISECTIONS = 22
_CALLS_FOR_ROOTS = 40
"""What the bisections on a line are expected to take from the budget of a Python model."""

_EXTRA_RADIUS_SQUARED = 26
"""The ball reaches to where the density is exp(−26 / 2) of that at the design point, and farther for each variable."""

_GRID_OFFSET = 0.31
"""In spacings, so that no line lies on a plane of symmetry."""

_PAST_DESIGN_POINT = 0.002
"""One node lies so far past the design point, so that a thin failure region is not stepped over."""


@dataclass(frozen=True, eq=False)
class _Integrand:
    problem: Problem
    points: DesignPoints
    median: FloatArray
    radius: FloatArray
    """Of the ball over which each situation is integrated."""


@dataclass(frozen=True, eq=False)
class _Lines:
    """The lines u = base + t · direction, each with the problem and the median of its own situation."""

    problem: Problem
    median: FloatArray
    base: FloatArray
    direction: FloatArray

    def take(self, index: IntArray) -> "_Lines":
        return _Lines(self.problem.take(index), self.median[index], self.base[:, index], self.direction[:, index])


class _Integrals(NamedTuple):
    """For each line, or summed for each situation."""

    beyond: FloatArray
    """The probability of the far side."""
    undefined: FloatArray
    """The probability that g is undefined."""
    evaluations: FloatArray


@np.errstate(all="ignore")
def integrate(problem: Problem, points: DesignPoints) -> Estimate:
    """The interval of the estimate is its change in the last refinements. ``samples`` counts the points."""
    estimate = Estimate.empty(problem.size, "integration")
    across, median = problem.dimension - 1, problem.at_median()
    radius = np.sqrt(points.beta**2 + _EXTRA_RADIUS_SQUARED + 2 * across)
    integrand = _Integrand(problem, points, median, radius)
    # With a kink or a jump, two grids can agree by chance, so a share of the change before counts too.
    # Grids of three or more dimensions grow so fast that less is asked of them.
    earlier_change_divisor, least_level = (10, 2) if across < 3 else (100, 1)
    probability, change, error = np.full((3, problem.size), np.nan)
    live = np.flatnonzero(points.converged)
    for level in track("Integration", range(_LEVELS)):
        spacing = _FIRST_SPACING / 2**level
        node_count = min(_FIRST_NODES * 2 ** (level // 2), _MOST_NODES)
        line_count = _unit_ball_volume(across) * (radius[live] / spacing) ** across
        affordable = line_count * (node_count + _CALLS_FOR_ROOTS) <= problem.calls_left()[live]
        live = live[(line_count <= _MAX_LINES) & affordable]
        if not live.size:
            break
        sums = _over_grid(integrand, live, spacing, node_count)
        estimate.undefined[live] = sums.undefined[live]
        estimate.samples[live] += sums.evaluations[live]

        refined, earlier_change = sums.beyond[live], change[live]
        change[live] = np.abs(refined - probability[live])
        probability[live] = refined
        error[live] = np.fmax(change[live] / refined, earlier_change / refined / earlier_change_divisor)
        settled = (error[live] < TOLERANCE) & (level >= least_level)
        live = live[~settled]
    usable = (probability > 0) & (error < _USABLE_ERROR)
    log_p = np.log(np.where(usable, probability, np.nan))
    no_cov = np.full(problem.size, np.nan)
    estimate.record(slice(None), median_sign(median), log_p, no_cov, error)
    return estimate


def _unit_ball_volume(dimension: int) -> float:
    return float(np.pi ** (dimension / 2) / special.gamma(dimension / 2 + 1))


def _grid(dimension: int, spacing: float, radius: float) -> FloatArray:
    """The nodes within a ball, as (axis, node)."""
    ticks = (np.arange(-np.ceil(radius / spacing) - 1, radius / spacing + 1) + _GRID_OFFSET) * spacing
    nodes = np.zeros((0, 1))
    for _ in range(dimension):
        node, tick = np.nonzero(dot(nodes, nodes)[:, None] + ticks**2 <= radius**2)
        nodes = np.vstack([nodes[:, node], ticks[tick]])
    return floats(nodes)


def _over_grid(integrand: _Integrand, live: IntArray, spacing: float, node_count: int) -> _Integrals:
    """The trapezoidal rule across the lines of one grid; zero for the situations that are not live."""
    problem, radius = integrand.problem, integrand.radius
    across = problem.dimension - 1
    grid = _grid(across, spacing, radius[live].max())
    sums = _Integrals(*np.zeros((3, problem.size)))
    for group in blocks(live.size, _MAX_LINES // grid.shape[1]):
        place, node = np.nonzero(dot(grid, grid) <= radius[live[group], None] ** 2)
        for block in blocks(place.size, problem.block_size(node_count)):
            situations, position = live[group][place[block]], grid[:, node[block]]
            along = _along_lines(integrand, situations, position, node_count)
            weight = np.exp(log_phi(position).sum(axis=0)) * spacing**across
            np.add.at(sums.beyond, situations, along.beyond * weight)
            np.add.at(sums.undefined, situations, along.undefined * weight)
            np.add.at(sums.evaluations, situations, along.evaluations)
    return sums


def _along_lines(integrand: _Integrand, situations: IntArray, position: FloatArray, node_count: int) -> _Integrals:
    """Each line has a situation, and a position in the plane normal to the direction of its design point."""
    direction, beta = integrand.points.direction[:, situations], integrand.points.beta[situations]
    base = in_normal_plane(direction, position)
    lines = _Lines(integrand.problem.take(situations), integrand.median[situations], base, direction)
    even = integrand.radius[situations, None] * np.linspace(-1, 1, node_count)
    t = np.sort(np.column_stack([even, -beta - _PAST_DESIGN_POINT * np.sign(beta)]), axis=1)
    g = lines.problem.with_sample_axis().value(base[..., None] + direction[..., None] * t)
    beyond, surface_roots = _probability_on_lines(lines, t, g, counts_beyond)
    undefined, edge_roots = _probability_on_lines(lines, t, g, lambda g, _: np.isnan(g))
    return _Integrals(beyond, undefined, floats(t.shape[1] + _BISECTIONS * (surface_roots + edge_roots)))


def _probability_on_lines(
    lines: _Lines, t: FloatArray, g: FloatArray, in_region: Callable[[FloatArray, FloatArray], BoolArray]
) -> tuple[FloatArray, IntArray]:
    """For each line: the probability of the region where ``in_region(g, median)``, and how many roots bound it."""
    inside = in_region(g, lines.median[:, None])
    line, cell = np.nonzero(inside[:, 1:] != inside[:, :-1])
    enters, per_root = inside[line, cell + 1], lines.take(line)

    def is_past_root(middle: FloatArray) -> BoolArray:
        g_middle = per_root.problem.value(per_root.base + per_root.direction * middle)
        return np.asarray(in_region(g_middle, per_root.median) == enters)

    low, high = bisect(is_past_root, t[line, cell], t[line, cell + 1], _BISECTIONS if line.size else 0)
    root = (low + high) / 2
    # Each root adds or removes the tail on its own side of the centre, which keeps the digits.
    tail_is_inside = enters == (root > 0)
    tails = np.zeros(len(t))
    np.add.at(tails, line, np.where(tail_is_inside, 1, -1) * special.ndtr(-np.abs(root)))
    roots_before_centre = np.bincount(line[root <= 0], minlength=len(t))
    centre_is_inside = inside[:, 0] ^ (roots_before_centre % 2 == 1)
    return tails + centre_is_inside, np.bincount(line, minlength=len(t))
