"""How far the searches for design points look, and how many evaluations of g they spend."""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray
from calib.reliability.problem import Problem

MAX_RADIUS = 37.0
"""How far out to look. Φ(−37) is near the smallest positive float."""

STRAY_RADIUS = 45.0
"""A local search that gets this far from the origin is given up."""

SAME_BETA = 1e-3
"""Values of β, and distances from the origin, that differ by less than this count as equal."""


@dataclass(frozen=True)
class Effort:
    """The counts of a multistart search, for each situation."""

    rays: int
    """Besides the axes and the rays through the hints."""
    ray_steps: int
    """Points at which g is evaluated on each ray."""
    ray_steps_one_variable: int
    """One variable has only two directions, so the steps can be finer."""
    bisections: int
    """Of each step in which g changes sign."""
    crossing_starts: int
    """FORM starts from so many of the nearest crossings."""
    near_miss_starts: int
    """FORM starts from so many of the rays on which g comes closest to zero without crossing it."""
    form_iterations: int
    """From each of those starts."""
    retry_iterations: int
    """Of FORM from where it stopped, before the multistart search begins."""
    base_population: int
    """Members of the evolution strategy, besides those for each variable."""
    scatter_points: int
    """Points in each round of the test for a point nearer than the design point."""
    restarts: int
    """How often the search may start again from such a point."""
    nearer_only: bool = False
    """Whether the non-smooth searches are kept for starts that promise a new nearest design point."""
    is_short: bool = False
    """Whether the search only tests a design point that FORM has found."""


FORMULA = Effort(
    rays=256,
    ray_steps=24,
    ray_steps_one_variable=400,
    bisections=14,
    crossing_starts=12,
    near_miss_starts=12,
    form_iterations=120,
    retry_iterations=300,
    base_population=100,
    scatter_points=240,
    restarts=6,
)
"""For a formula, and for a Python model that takes arrays."""

EXPENSIVE = replace(
    FORMULA,
    rays=64,
    ray_steps_one_variable=24,
    form_iterations=40,
    retry_iterations=60,
    base_population=12,
    restarts=2,
    nearer_only=True,
)
"""For a Python model that takes one point at a time."""

SHORT = replace(
    EXPENSIVE,
    rays=4,
    ray_steps=2,
    ray_steps_one_variable=2,
    bisections=5,
    crossing_starts=3,
    near_miss_starts=1,
    form_iterations=20,
    scatter_points=36,
    is_short=True,
)
"""For an expensive model on which FORM has converged."""


def full_effort(problem: Problem) -> Effort:
    """Ask anew for each stage of a search: a Python model may turn out to be expensive at any call."""
    return EXPENSIVE if problem.g.is_expensive else FORMULA


def search_radius(beta: FloatArray) -> FloatArray:
    """The distance beyond which a design point adds less than about 0.2 % to P_f."""
    return np.where(np.isnan(beta), MAX_RADIUS, np.sqrt(beta * beta + 12))  # exp(−12 / 2) is 0.25 %.
