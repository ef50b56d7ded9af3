"""Distributions by the parameters of their family, as sources print them, in place of a mean and a scatter."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, floats
from calib.probability import families, parameters
from calib.probability.distribution import Distribution
from calib.probability.faults import ParameterDiagnostics
from calib.probability.gev import GEV
from calib.probability.parameters import Keys


@dataclass(frozen=True, eq=False)
class Position:
    """A key that says where a fractile of the distribution lies."""

    key: str
    meaning: str
    """What messages call the value."""
    value: FloatArray
    probability: FloatArray


def extreme_value_positions(side: int, keys: Keys) -> list[Position]:
    """At its location a Gumbel or a GEV of maxima has F = 1/e, and a Gumbel of minima 1 − 1/e."""
    if "location" not in keys:
        return []
    probability = np.exp(-1) if side > 0 else 1 - np.exp(-1)
    return [Position("location", "`location`", keys["location"], floats(probability))]


def lognormal_positions(keys: Keys) -> list[Position]:
    medians = {"median": keys["median"]} if "median" in keys else {}
    if "log_mean" in keys:
        bound, side = parameters.lognormal_bound(keys)
        medians["log_mean"] = bound + side * np.exp(keys["log_mean"])
    return [Position(key, "the median", value, floats(0.5)) for key, value in medians.items()]


def lognormal(keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    bound, side = parameters.lognormal_bound(keys)
    mean = bound + side * np.exp(keys["log_mean"] + keys["log_std"] ** 2 / 2)
    return parameters.lognormal(mean, floats(np.nan), keys, faults)


def gumbel(side: int, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    return Distribution(families.Gumbel(side), keys["location"], keys["scale"])


def gev(keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    return _with_moments_checked(Distribution(GEV(), keys["location"], keys["scale"], (keys["shape"],)), keys, faults)


def log_gumbel(side: int, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    """Fréchet with side = 1, and Weibull with side = −1."""
    shapes = (1 / parameters.positive_shape(keys, faults),)
    distribution = Distribution(families.LogGumbel(side), keys.get("lower", floats(0)), keys["scale"], shapes)
    return _with_moments_checked(distribution, keys, faults)


def gamma(keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    shapes = (parameters.positive_shape(keys, faults),)
    return Distribution(families.Gamma(), keys.get("lower", floats(0)), keys["scale"], shapes)


def _with_moments_checked(distribution: Distribution, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    """A tail may be too heavy for a mean, and then no key can be about it."""
    for key in ("mean", "bias", "cov"):
        if key in keys:
            message = "with a shape of {:g} this distribution has no mean. Leave this key out, or correct the shape."
            faults.add(np.isinf(distribution.moments()[0]), key, message, keys["shape"])
    return distribution
