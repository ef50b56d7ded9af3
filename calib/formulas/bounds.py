"""Interval arithmetic: limits that a formula cannot pass. They may be wide, but never too narrow.

NaN means that nothing is known, or that the formula may be undefined.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import chain
from typing import TypeAlias

import numpy as np

from calib.arrays import FloatArray, floats
from calib.formulas.graph import Graph
from calib.formulas.operations import OPERATIONS, STEPWISE

Interval: TypeAlias = tuple[FloatArray, FloatArray]

_RISING = {"+", "min", "max", "sqrt", "exp", "log", "log10", "asin", "atan", "sinh", "tanh", "asinh", "acosh"}
_RISING_WITH_MAGNITUDE = {"abs", "square", "cosh"}
_RANGES = {"sin": (-1, 1), "cos": (-1, 1), **dict.fromkeys(STEPWISE, (0, 1))}


@np.errstate(all="ignore")
def bounds(graph: Graph, output: int, inputs: Mapping[str, Interval]) -> Interval:
    intervals: dict[int, Interval] = {}
    for place in graph.needed([output]):
        node = graph.nodes[place]
        if node.arguments:
            intervals[place] = _of_operation(node.operation, [intervals[argument] for argument in node.arguments])
        elif node.name:
            intervals[place] = inputs[node.name]
        else:
            intervals[place] = floats(node.number), floats(node.number)
    return intervals[output]


def _of_operation(operation: str, arguments: list[Interval]) -> Interval:
    """Unknown wherever an argument is, except for a branch of `where`, which may not be taken."""
    low, high = _apply(operation, arguments)
    needed = arguments[:1] if operation == "where" else arguments
    ends = [low, high, *chain.from_iterable(needed)]
    unknown = reduce(np.logical_or, map(np.isnan, ends))
    return np.where(unknown, np.nan, low), np.where(unknown, np.nan, high)


def _apply(operation: str, arguments: list[Interval]) -> Interval:
    if operation in _RULES:
        return _RULES[operation](*arguments)
    function = OPERATIONS[operation]
    lows, highs = zip(*arguments, strict=True)
    if operation in _RISING:
        return function(*lows), function(*highs)
    if operation in _RISING_WITH_MAGNITUDE:
        low, high = arguments[0]
        least_magnitude = np.maximum(np.maximum(low, -high), 0)
        return function(least_magnitude), function(np.maximum(-low, high))
    # The other operations are bounded by their range alone, unless their arguments are fixed.
    fixed = reduce(np.logical_and, map(np.equal, lows, highs))
    if operation == "atan2":  # It turns on the sign of a zero, which an interval does not keep.
        fixed = fixed & (lows[0] != 0)
    value = function(*lows)
    least, greatest = _RANGES.get(operation, (np.nan, np.nan))
    return np.where(fixed, value, least), np.where(fixed, value, greatest)


def _negative(x: Interval) -> Interval:
    low, high = x
    return -high, -low


def _difference(x: Interval, y: Interval) -> Interval:
    (x_low, x_high), (y_low, y_high) = x, y
    return x_low - y_high, x_high - y_low


def _product(x: Interval, y: Interval) -> Interval:
    # Infinity is never reached, so zero times it is zero.
    return _extremes([np.where((a == 0) | (b == 0), 0.0, a * b) for a in x for b in y])


def _quotient(x: Interval, divisor: Interval) -> Interval:
    low, high = divisor
    spans_zero = (low < 0) & (high > 0)
    reciprocal_low = np.where(spans_zero | (high == 0), -np.inf, 1 / high)
    reciprocal_high = np.where(spans_zero | (low == 0), np.inf, 1 / low)
    return _product(x, (reciprocal_low, reciprocal_high))


def _power(base: Interval, exponent: Interval) -> Interval:
    (base_low, base_high), (exponent_low, exponent_high) = base, exponent
    base_low = base_low + 0.0  # A negative power of −0 would be −∞.
    low, high = _extremes([a**b for a in (base_low, base_high) for b in exponent])
    low = np.where((base_low < 0) & (base_high > 0), np.minimum(low, 0), low)
    positive_whole = (exponent_low == exponent_high) & (exponent_low == np.round(exponent_low)) & (exponent_low > 0)
    return np.where((base_low >= 0) | positive_whole, low, np.nan), high


def _choice(condition: Interval, if_true: Interval, if_false: Interval) -> Interval:
    low, high = condition
    always, never = (low > 0) | (high < 0), (low == 0) & (high == 0)
    (true_low, true_high), (false_low, false_high) = if_true, if_false
    return (
        np.select([always, never], [true_low, false_low], np.minimum(true_low, false_low)),
        np.select([always, never], [true_high, false_high], np.maximum(true_high, false_high)),
    )


def _extremes(corners: list[FloatArray]) -> Interval:
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


_RULES: dict[str, Callable[..., Interval]] = {
    "neg": _negative,
    "-": _difference,
    "*": _product,
    "/": _quotient,
    "^": _power,
    "where": _choice,
}
