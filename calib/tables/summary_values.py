"""Whether a cell is a statistic of the cells above it, and how likely that is for a value that is none."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray

_FLOAT_NOISE = 1e-9
_DECIMALS = 6
"""To which the common step of a column is looked for."""
_LEAST_CHANCE_OF_A_REPEAT = 0.02
"""The least, the greatest and the median are values of the data, and honest data repeat theirs."""
_FAR_OUT, _CHANCE_FAR_OUT = 10, 0.01
"""An honest value seldom lies outside the others, as their sum does, by this many ranges over their number."""
_COARSEST_ROUNDING = 0.05
"""A cell that differs from a statistic by a greater share of it is not that statistic rounded."""


@dataclass(frozen=True)
class Match:
    statistic: str
    chance: float
    """Roughly, that a value which is no summary would agree as well."""


def match(value: float, text: str, above: FloatArray) -> Match | None:
    """The statistic of ``above`` that a cell gives, to the digits of its ``text``."""
    last_digit = _last_digit(text, value)
    for name, statistic in _statistics(above):
        size = abs(statistic)
        if abs(value - statistic) <= min(last_digit / 2, _COARSEST_ROUNDING * size) + _FLOAT_NOISE * size:
            chance = _chance(value, last_digit, above)
            if (above == value).any():
                share_of_repeats = 1 - np.unique(above).size / above.size
                chance = max(chance, share_of_repeats, _LEAST_CHANCE_OF_A_REPEAT)
            return Match(name, chance)
    return None


def _statistics(x: FloatArray) -> Iterator[tuple[str, float]]:
    mean = float(x.mean())
    yield "sum", float(x.sum())
    yield "mean", mean
    yield "least value", float(x.min())
    yield "greatest value", float(x.max())
    yield "median", float(np.median(x))
    for std in (float(x.std(ddof=1)), float(x.std())):
        yield "standard deviation", std
        yield "variance", std * std
        if mean:
            yield "CoV", std / mean
            yield "CoV", 100 * std / mean
    yield "count", x.size
    yield "range", float(np.ptp(x))
    yield "standard error", float(x.std(ddof=1) / np.sqrt(x.size))


def _last_digit(text: str, value: float) -> float:
    """What the last digit of a number is worth: 0.1 for 30.8."""
    mantissa = re.split("[eE]", text)[0]
    digits = re.sub(r"\D", "", mantissa).lstrip("0")[:17]
    return abs(value) / int(digits) if digits else 1.0


def _chance(value: float, last_digit: float, above: FloatArray) -> float:
    """One over the number of values that the cell might as well have had. Round numbers have few."""
    low, high = float(above.min()), float(above.max())
    if low == high:
        return 1.0 if value == low else _CHANCE_FAR_OUT
    step = max(last_digit, _common_step(np.append(above, value)))
    outside = max(low - value, value - high, 0)
    width = (high - low) / 2 + outside  # Values crowd in the middle of their range.
    is_far_out = outside > _FAR_OUT * (high - low) / above.size
    return min(step / width, 1.0) * (_CHANCE_FAR_OUT if is_far_out else 1.0)


def _common_step(x: FloatArray) -> float:
    """The greatest step of which all differences are multiples."""
    differences = np.diff(np.unique(x))
    multiples = differences / differences.min()
    if np.allclose(multiples, multiples.round(), rtol=0, atol=10.0**-_DECIMALS):
        return float(differences.min())
    whole = (differences * 10**_DECIMALS).round()
    if not whole.max() < 2**53:
        return 0.0
    return float(np.gcd.reduce(whole.astype(np.int64)) / 10**_DECIMALS)
