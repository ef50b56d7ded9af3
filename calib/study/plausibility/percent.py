"""A ratio typed in percent without the sign, or as a fraction with it. A CoV of 5 or more is refused outright."""

from collections.abc import Iterator

import numpy as np

from calib.findings import Code
from calib.study.plausibility.keys import TypedVariable
from calib.study.plausibility.roles import LOAD, RESISTANCE, is_named_as_permanent
from calib.study.plausibility.slip import Slip

_HIGHEST_BIAS = 5
_LOWEST_BIAS = 0.15
"""Only a load that is mostly absent has less, and that has a large CoV."""
_COV_OF_RARE_LOAD = 0.35
_HIGHEST_COV = 2
_HIGHEST_COV_OF_RESISTANCE = 1
_HUNDREDTH_OF_USUAL_COV = (0.0004, 0.008)
"""Still less is a way to switch the scatter off."""
_LOWEST_FRACTILE = 0.00051
"""0.05 % and less. A design value of a resistance lies at about 0.1 %."""
_MAY_SCATTER_WIDELY = ("lognormal", "gamma", "weibull", "frechet")
"""These are used for rates and permeabilities, whose CoV may be several hundred percent."""


def percentages(variable: TypedVariable) -> Iterator[Slip]:
    if "bias" in variable.numbers:
        yield from _bias(variable)
    if "cov" in variable.numbers:
        yield from _large_cov(variable)
        yield from _small_cov(variable)
    if "fractile" in variable.numbers:
        yield from _fractile(variable)


def _bias(variable: TypedVariable) -> Iterator[Slip]:
    bias = variable.numbers["bias"]
    if (large := bias >= _HIGHEST_BIAS).any():
        typed = variable.first(bias, large)
        message = (
            f"a bias of {typed:g} makes the mean {typed:g} times the nominal value. If it is in percent, "
            f"write {typed / 100:g} for a mean of {typed:g} % of it, or {1 + typed / 100:g} for {typed:g} % above it."
        )
        yield variable.slip(Code.PERCENT_SLIP, "bias", large, message, unsafe=variable.direction != LOAD)
    if (small := (bias <= _LOWEST_BIAS) & (variable.numbers.get("cov", np.nan) < _COV_OF_RARE_LOAD)).any():
        typed = variable.first(bias, small)
        message = (
            f"a bias of {typed:g} makes the mean only {100 * typed:g} % of the nominal value. "
            "The bias is their ratio: for a mean 5 % above the nominal value, write 1.05."
        )
        yield variable.slip(Code.PERCENT_SLIP, "bias", small, message, unsafe=variable.direction != RESISTANCE)


def _large_cov(variable: TypedVariable) -> Iterator[Slip]:
    cov = variable.numbers["cov"]
    if not (cov >= _HIGHEST_COV_OF_RESISTANCE).any():
        return
    resists = variable.direction == RESISTANCE
    if variable.family == "normal":
        large = cov >= (_HIGHEST_COV_OF_RESISTANCE if resists else _HIGHEST_COV)
    elif variable.family not in _MAY_SCATTER_WIDELY or resists or is_named_as_permanent(variable.name):
        large = cov >= _HIGHEST_COV
    else:
        return
    if large.any():
        typed = variable.first(cov, large)
        message = (
            f"{typed:g} is a coefficient of variation of {100 * typed:g} %. If it is in percent, "
            f"write {typed / 100:g}; if it is the standard deviation, write std = {typed:g}."
        )
        # Under a fixed lower fractile, more scatter raises the mean.
        yield variable.slip(Code.PERCENT_SLIP, "cov", large, message, unsafe="fractile" in variable.numbers)


def _small_cov(variable: TypedVariable) -> Iterator[Slip]:
    cov = variable.numbers["cov"]
    is_characteristic = "period" in variable.numbers or "fractile" in variable.numbers
    low, high = _HUNDREDTH_OF_USUAL_COV
    small = (cov > low) & (cov < high)
    if is_characteristic and small.any():
        percent = 100 * variable.first(cov, small)
        message = (
            f"a coefficient of variation of {percent:g} % is very small for a load or a strength. "
            f"If {100 * percent:g} % is meant, write {percent:g} without a % sign."
        )
        yield variable.slip(Code.PERCENT_SLIP, "cov", small, message, unsafe=True)


def _fractile(variable: TypedVariable) -> Iterator[Slip]:
    fractile = variable.numbers["fractile"]
    if (small := fractile < _LOWEST_FRACTILE).any():
        percent = 100 * variable.first(fractile, small)
        message = (
            f"this is the {percent:g} % fractile. If the {100 * percent:g} % fractile is meant, "
            f"write {percent:g} without a % sign."
        )
        yield variable.slip(Code.PERCENT_SLIP, "fractile", small, message, unsafe=variable.direction != LOAD)
