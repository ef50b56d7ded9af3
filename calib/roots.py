"""Roots of one function per situation.

- Without a starting value: ``first_roots`` scans a grid upwards, and closes each change of sign.
- From a guess: ``bracket_outwards`` widens until the sign changes. Chandrupatla's method closes either bracket.
- From a good guess at a smooth function: ``newton`` and ``secant``, which do not load scipy.optimize.
- For a test that is only true or false: ``bisect``.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from calib.arrays import BLOCK, BoolArray, FloatArray, IntArray, blocks, broadcast, compacted, floats

Function: TypeAlias = Callable[[IntArray, FloatArray], FloatArray]
"""Takes situations, which may repeat, and a value of the unknown for each."""

Preference: TypeAlias = Callable[[IntArray, FloatArray, BoolArray], BoolArray]
"""Takes situations, their roots and whether the function rises there; says which roots are wanted."""

_DOUBLINGS = 50
"""The scan spans 2⁻⁵⁰ to 2⁵⁰ from a bound, about 1e-15 to 1e15: any system of units."""
_GRID_OFFSET = 0.0137
"""Keeps round numbers, where users' formulas have their poles and steps, off the grid."""
_EVEN_CELLS = 16
"""Added between two finite bounds, where a geometric grid is coarse towards the upper one."""
_FINE_PER_DOUBLING = 16
"""A finer grid finds windows that the first steps over."""
_MAX_SIGN_CHANGES = 8
"""How many are closed in one situation, in search of a preferred root."""

_HUGE = 1e150
"""Stands in for infinity while a bracket closes: a product of two is still finite."""
_UNDEFINED = -1.2345 * _HUGE
"""Stands in for NaN, which counts as negative."""
_POLE_GROWTH = 100
"""A function that grows by more than this while its bracket closes has a pole there, and no root."""
_MAX_CLOSING_STEPS = 300
_NO_SIGN_CHANGE = -1
"""SciPy's status for an invalid bracket."""

_SECANT_FIRST_STEP = 0.01
_SECANT_TOLERANCE = 1e-11
"""Both are relative to the unknown."""
_MAX_SECANT_STEPS = 40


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
        return np.asarray(~(self.at_ends[1] < self.at_ends[0]))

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


def step_scale(value: FloatArray) -> FloatArray:
    """A scale for steps from a value."""
    return np.where(value == 0, 1.0, np.abs(value))


def grid(lower: float, upper: float, per_doubling: int = 1) -> FloatArray:
    """Rising trial values, spaced geometrically from zero or from the finite bounds."""
    count = _DOUBLINGS * per_doubling
    steps = 2.0 ** (np.arange(-count, count + 1) / per_doubling + _GRID_OFFSET)
    if np.isfinite(lower) and np.isfinite(upper):
        even = np.linspace(lower, upper, _EVEN_CELLS * per_doubling + 1)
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
    """The lowest preferred root of each situation, else its lowest root. Poles are passed over."""
    roots = Roots(np.full(size, np.nan), np.zeros(size, dtype=bool))
    densities = (1, _FINE_PER_DOUBLING) if finer else (1,)
    for per_doubling in densities:
        missing = np.flatnonzero(np.isnan(roots.value))
        for block in blocks(missing.size):
            _scan(function, missing[block], grid(lower, upper, per_doubling), prefer, roots)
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
        return floats(value)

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


@np.errstate(all="ignore")
def newton(
    step_from: Callable[[FloatArray], FloatArray], start: FloatArray, *, tolerance: float, max_steps: int
) -> FloatArray:
    """Newton's method, where ``step_from`` gives −f / f′ or a stand-in for it; NaN where it does not converge.

    It has converged when a step is at most ``tolerance`` times the value. All situations step until the last has.
    """
    value = start
    for _ in range(max_steps):
        step = step_from(value)
        value = value + step
        converged = np.abs(step) <= tolerance * np.abs(value)
        if (converged | ~np.isfinite(value)).all():
            break
    return np.where(converged & np.isfinite(value), value, np.nan)


def secant(
    function: Callable[[FloatArray], FloatArray], start: FloatArray, tolerance: float = _SECANT_TOLERANCE
) -> FloatArray:
    """The root near ``start`` by the secant method; NaN where it does not converge."""
    previous, at_previous = start, function(start)

    def step_from(value: FloatArray) -> FloatArray:
        """At most half the value's magnitude downwards, and all of it upwards. Zero once the value stays put."""
        nonlocal previous, at_previous
        at_value, scale = function(value), step_scale(value)
        step = at_value * (value - previous) / (at_previous - at_value)
        settled = np.abs(value - previous) < tolerance * scale
        previous, at_previous = value, at_value
        return floats(np.where(settled, 0.0, np.clip(step, -scale / 2, scale)))

    second = start + _SECANT_FIRST_STEP * step_scale(start)
    return newton(step_from, second, tolerance=0.0, max_steps=_MAX_SECANT_STEPS)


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


def _scan(
    function: Function, situations: IntArray, trials: FloatArray, prefer: Preference | None, roots: Roots
) -> None:
    """Fill in ``roots`` for some situations, closing their changes of sign from the lowest upwards."""
    holds = _not_negative(function, situations, trials)
    changes = holds[1:] != holds[:-1]
    for _ in range(_MAX_SIGN_CHANGES):
        places = np.flatnonzero(changes.any(axis=0))
        if not places.size:
            break
        cell, pending = changes[:, places].argmax(axis=0), situations[places]
        changes[cell, places] = False
        root = close_bracket(function, pending, trials[cell], trials[cell + 1])
        rising = holds[cell + 1, places]
        wanted = ~np.isnan(root)
        if prefer is not None and wanted.any():
            wanted[wanted] = prefer(pending[wanted], root[wanted], rising[wanted])
        keep = wanted | np.isnan(roots.value[pending])
        roots.value[pending[keep]], roots.rising[pending[keep]] = root[keep], rising[keep]
        changes[:, places[wanted]] = False


@np.errstate(all="ignore")
def _not_negative(function: Function, situations: IntArray, trials: FloatArray) -> BoolArray:
    """Where the function is ≥ 0, as (trial, situation)."""
    holds = np.empty((trials.size, situations.size), dtype=bool)
    for block in blocks(trials.size, 2 * BLOCK // situations.size):
        count = trials[block].size
        values = function(np.tile(situations, count), np.repeat(trials[block], situations.size))
        holds[block] = (values >= 0).reshape(count, -1)
    return holds
