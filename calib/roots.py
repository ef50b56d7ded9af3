"""Roots of one function per column, found without a starting value.

A scan upwards over a grid brackets each change of sign, and Chandrupatla's method closes the bracket.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from calib.arrays import BLOCK, BoolArray, FloatArray, IntArray, broadcast, compacted, floats

Function: TypeAlias = Callable[[IntArray, FloatArray], FloatArray]
"""Takes columns, which may repeat, and a value of the unknown for each."""

Preference: TypeAlias = Callable[[IntArray, FloatArray, BoolArray], BoolArray]
"""Takes columns, their roots and whether the function rises there; says which roots are wanted."""

_REACH = 50
"""The scan spans 2⁻⁵⁰ to 2⁵⁰ from a bound, about 1e-15 to 1e15: any system of units."""

_HUGE = 1e150
"""Stands in for infinity while a bracket closes: a product of two is still finite."""
_UNDEFINED = -1.2345 * _HUGE
"""Stands in for NaN, which counts as negative."""
_POLE_GROWTH = 100
"""A function that grows by more than this while its bracket closes has a pole there, and no root."""
_MAX_CLOSING_STEPS = 300
_NO_SIGN_CHANGE = -1
"""SciPy's status for an invalid bracket."""


class Roots(NamedTuple):
    value: FloatArray
    """NaN where there is none. Of the two ends of the last bracket, the one where the function is ≥ 0."""
    rising: BoolArray


@dataclass(frozen=True, eq=False)
class Bracket:
    """Two values between which the function changes sign; NaN where there are none."""

    low: FloatArray
    high: FloatArray
    at_ends: FloatArray
    """The function at ``low`` and at ``high``, as (end, situation)."""

    @property
    def rising(self) -> BoolArray:
        """True also where there is no bracket."""
        return ~(self.at_ends[1] < self.at_ends[0])

    def close(self, function: Function, tolerance: float, *, value_tolerance: float = 0.0) -> FloatArray:
        """The roots by ``close_bracket``, without evaluating the ends again; NaN where there is no bracket."""
        root = np.full(self.low.size, np.nan)
        situations = np.flatnonzero(np.isfinite(self.low))
        if situations.size:
            low, high, at_ends = compacted(situations, self.low, self.high, self.at_ends)
            root[situations] = close_bracket(
                function, situations, low, high, tolerance, value_tolerance=value_tolerance, at_ends=at_ends
            )
        return root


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


def bracket_outwards(function: Function, guess: FloatArray, trials: Iterable[FloatArray | float]) -> Bracket:
    """Widen from a guess, one trial at a time, until the sign changes.

    A trial may lie on either side of the guess, but further out than the earlier ones on that side.
    """
    every = np.arange(guess.size)
    # Row 0 is the furthest point tried below the guess, and row 1 that above it.
    outermost, at_outermost = np.tile(floats(guess), (2, 1)), np.tile(function(every, guess), (2, 1))
    ends, at_ends = np.full((2, 2, guess.size), np.nan)
    for values in trials:
        trial = broadcast(values, guess.size)
        is_further = (trial < outermost[0]) | (trial > outermost[1])
        situations = np.flatnonzero(is_further & np.isnan(ends[0]))
        if not situations.size:
            continue
        outer = trial[situations]
        at_outer = function(situations, outer)
        side = (outer > guess[situations]).astype(np.intp)
        inner, at_inner = outermost[side, situations], at_outermost[side, situations]
        crossed = np.sign(at_inner) * np.sign(at_outer) <= 0
        ends[:, situations[crossed]] = np.where(side, [inner, outer], [outer, inner])[:, crossed]
        at_ends[:, situations[crossed]] = np.where(side, [at_inner, at_outer], [at_outer, at_inner])[:, crossed]
        outermost[side, situations], at_outermost[side, situations] = outer, at_outer
    return Bracket(low=ends[0], high=ends[1], at_ends=at_ends)


@np.errstate(all="ignore")
def close_bracket(
    function: Function,
    situations: IntArray,
    low: FloatArray,
    high: FloatArray,
    tolerance: float = 1e-13,
    *,
    value_tolerance: float = 0.0,
    at_ends: FloatArray | None = None,
) -> FloatArray:
    """The root between ``low`` and ``high``, or NaN where the sign changes at a pole or an undefined edge.

    The search ends at the first point with 0 ≤ f ≤ ``value_tolerance``, which suits an expensive or noisy function;
    else when the bracket is narrower than ``tolerance`` times the root, on the end where f ≥ 0.
    The function is evaluated once at each end, or not at all if ``at_ends`` gives it there, as (end, situation).
    """
    from scipy.optimize.elementwise import find_root

    def conditioned(value: FloatArray) -> FloatArray:
        """Finite, and zero throughout the accepted range, whose middle the interpolation aims at."""
        accepted = (value >= 0) & (value <= value_tolerance)
        centred = np.where(accepted, 0.0, value - value_tolerance / 2)
        return np.where(np.isnan(value), _UNDEFINED, np.clip(centred, -_HUGE, _HUGE))

    if at_ends is None:
        at_ends = floats([function(situations, low), function(situations, high)])
    at_low, at_high = conditioned(at_ends)

    def evaluate(x: FloatArray, places: FloatArray) -> FloatArray:
        index = places.astype(np.intp)
        value = np.where(x == low[index], at_low[index], at_high[index])
        inside = (x != low[index]) & (x != high[index])
        if inside.any():
            value[inside] = conditioned(function(situations[index[inside]], x[inside]))
        return value

    tolerances = {"xrtol": tolerance, "xatol": 1e-300, "fatol": 0.0}
    places = floats(np.arange(situations.size))
    search = find_root(evaluate, (low, high), args=(places,), tolerances=tolerances, maxiter=_MAX_CLOSING_STEPS)
    (left, right), (at_left, at_right) = search.bracket, search.f_bracket
    magnitudes = np.abs([at_low, at_high])
    ordinary = np.where(magnitudes < _HUGE, magnitudes, 0).max(axis=0)
    residual = np.maximum(np.abs(at_left), np.abs(at_right))
    is_root = (search.status != _NO_SIGN_CHANGE) & (residual <= _POLE_GROWTH * ordinary)
    root = np.where(is_root, np.where(at_left >= 0, left, right), np.nan)
    return np.where(search.f_x == 0, search.x, root)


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
