"""Roots of one function per column, found without a starting value.

A scan upwards over a grid brackets each change of sign, and Chandrupatla's method closes the bracket.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from calib.arrays import BLOCK, BoolArray, FloatArray, IntArray, floats

Function: TypeAlias = Callable[[IntArray, FloatArray], FloatArray]
"""Takes columns, which may repeat, and a value of the unknown for each."""

Preference: TypeAlias = Callable[[IntArray, FloatArray, BoolArray], BoolArray]
"""Takes columns, their roots and whether the function rises there; says which roots are wanted."""

_REACH = 50
"""The scan spans 2⁻⁵⁰ to 2⁵⁰ from a bound, about 1e-15 to 1e15: any system of units."""


class Roots(NamedTuple):
    value: FloatArray
    """NaN where there is none. Of the two ends of the last bracket, the one where the function is ≥ 0."""
    rising: BoolArray


def grid(lower: float, upper: float, per_doubling: int = 1) -> FloatArray:
    """Rising trial values, spaced geometrically from zero or from the finite bounds."""
    # The offset keeps round numbers, where users' formulas have their poles and steps, off the grid.
    steps = 2.0 ** (np.arange(-_REACH * per_doubling, _REACH * per_doubling + 1) / per_doubling + 0.0137)
    if np.isfinite(lower) and np.isfinite(upper):
        even = np.linspace(lower, upper, 16 * per_doubling + 1)
        values = np.concatenate([lower + steps, even])
    elif np.isfinite(lower):
        values = np.concatenate([[lower], lower + steps])
    elif np.isfinite(upper):
        values = np.concatenate([[upper], upper - steps])
    else:
        values = np.concatenate([-steps, steps])
    return np.unique(values[(values >= lower) & (values <= upper)])


def first_roots(
    function: Function,
    size: int,
    lower: float,
    upper: float,
    prefer: Preference | None = None,
    *,
    finer: bool = True,
) -> Roots:
    """The lowest preferred root of each column, else its lowest root. Poles are passed over."""
    roots = Roots(np.full(size, np.nan), np.zeros(size, dtype=bool))
    for per_doubling in (1, 16) if finer else (1,):  # A finer grid finds windows that the first steps over.
        missing = np.flatnonzero(np.isnan(roots.value))
        for start in range(0, missing.size, BLOCK):
            _scan(function, missing[start : start + BLOCK], grid(lower, upper, per_doubling), prefer, roots)
    return roots


def close_bracket(
    function: Function, columns: IntArray, low: FloatArray, high: FloatArray, tolerance: float = 1e-13
) -> FloatArray:
    """The root between ``low`` and ``high``, or NaN where the sign changes at a pole or an undefined edge."""
    from scipy.optimize.elementwise import find_root

    marker = -1.2345e150

    def defined(x: FloatArray, which: FloatArray) -> FloatArray:
        value = function(which.astype(np.intp).ravel(), x.ravel()).reshape(x.shape)
        return np.where(np.isnan(value), marker, np.clip(value, -1e150, 1e150))

    with np.errstate(all="ignore"):
        at_ends = np.abs([defined(low, floats(columns)), defined(high, floats(columns))])
        tolerances = {"xrtol": tolerance, "xatol": 1e-300, "fatol": 0.0}
        found = find_root(defined, (low, high), args=(floats(columns),), tolerances=tolerances, maxiter=300)
    (left, right), (at_left, at_right) = found.bracket, found.f_bracket
    ordinary = np.where(at_ends < 1e150, at_ends, 0).max(axis=0)
    residual = np.maximum(np.abs(at_left), np.abs(at_right))
    exact = found.f_x == 0
    root = np.where(exact, found.x, np.where(at_left >= 0, left, right))
    return np.where(exact | ((found.status != -1) & (residual <= 100 * ordinary)), root, np.nan)


def bisect(
    is_past: Callable[[FloatArray], BoolArray], before: FloatArray, past: FloatArray, steps: int
) -> tuple[FloatArray, FloatArray]:
    """Narrow the bracket of the place where a test turns true, from ``before`` it and ``past`` it.

    This is for a test that has no value to interpolate, and where a few array steps cost less than loading SciPy.
    """
    for _ in range(steps):
        middle = (before + past) / 2
        passed = is_past(middle)
        before, past = np.where(passed, before, middle), np.where(passed, middle, past)
    return before, past


def _scan(function: Function, columns: IntArray, trials: FloatArray, prefer: Preference | None, roots: Roots) -> None:
    """Fill in ``roots`` for some columns."""
    holds = np.empty((trials.size, columns.size), dtype=bool)
    stride = max(2 * BLOCK // columns.size, 1)
    for start in range(0, trials.size, stride):
        part = trials[start : start + stride]
        with np.errstate(all="ignore"):
            values = function(np.tile(columns, part.size), np.repeat(part, columns.size))
        holds[start : start + stride] = (values >= 0).reshape(part.size, -1)
    changes = holds[1:] != holds[:-1]
    for _ in range(8):
        open_ = np.flatnonzero(changes.any(axis=0))
        if not open_.size:
            break
        cell, which = changes[:, open_].argmax(axis=0), columns[open_]
        changes[cell, open_] = False
        root, rising = close_bracket(function, which, trials[cell], trials[cell + 1]), holds[cell + 1, open_]
        wanted = ~np.isnan(root)
        if prefer is not None and wanted.any():
            wanted[wanted] = prefer(which[wanted], root[wanted], rising[wanted])
        keep = wanted | np.isnan(roots.value[which])
        roots.value[which[keep]], roots.rising[which[keep]] = root[keep], rising[keep]
        changes[:, open_[wanted]] = False
