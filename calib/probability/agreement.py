"""Every key of a variable that was not needed to fix its distribution must agree with it."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray
from calib.probability.distribution import Distribution
from calib.probability.distribution_types import DistributionType
from calib.probability.faults import ParameterDiagnostics
from calib.probability.own_parameters import Position
from calib.probability.parameters import AGREEMENT, ROUNDING, Keys

DISAGREEMENT = "the other keys make"
"""How the message on keys that contradict each other starts."""

_AGREEMENT_IN_STDS = 4 * AGREEMENT
"""Two values of the variable agree within this many standard deviations."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """What follows from the keys that were needed, before any cut."""

    kind: DistributionType
    keys: Keys
    distribution: Distribution
    mean: FloatArray
    nominal: FloatArray
    fractiles: Keys
    """The probability of a value below the nominal one, by each key that gives it."""

    @property
    def is_placed_without_nominal(self) -> bool:
        has_position = any(key in self.keys for key in ("mean", *self.kind.position_keys))
        return has_position or self.kind.is_fixed(self.keys)


def check_agreement(fitted: Fitted, faults: ParameterDiagnostics) -> None:
    keys, kind = fitted.keys, fitted.kind
    if "nominal" in keys and "bias" in keys and fitted.is_placed_without_nominal:
        _compare(faults, "bias", fitted.mean / fitted.nominal, keys["bias"], AGREEMENT * keys["bias"])
    positions = _spare_positions(fitted)
    scatter_keys = [key for key in ("std", "cov", *kind.scatter_keys) if key in keys]
    scattered_twice = kind.is_fixed(keys) or len(scatter_keys) > 1
    if not (positions or scattered_twice or "lower" in keys or "upper" in keys):
        return
    distribution = fitted.distribution
    std = distribution.moments()[1]
    scatter = np.where(np.isfinite(std), std, distribution.scale)
    near = _AGREEMENT_IN_STDS * scatter + ROUNDING * np.abs(fitted.nominal)
    for position in positions:
        actual = distribution.fractile(position.probability)
        _compare(faults, position.key, actual, position.value, near, position.meaning)
    if kind.is_fixed(keys) and "mean" in keys:
        _compare(faults, "mean", fitted.mean, keys["mean"], near)
    for key, actual in (("std", std), ("cov", std / np.abs(fitted.mean))):
        if scattered_twice and key in keys:
            _compare(faults, key, actual, keys[key], AGREEMENT * keys[key])
    low, high = distribution.support()
    ends = {**dict.fromkeys(kind.lower_keys, low), "upper": high}
    for key, end in ends.items():
        if key in keys:
            _compare(faults, key, np.where(std == 0, keys[key], end), keys[key], near)  # A constant has any bounds.


def _spare_positions(fitted: Fitted) -> list[Position]:
    """The fractiles that the keys give, less the one that placed the distribution or gave the nominal value."""
    keys, kind = fitted.keys, fitted.kind
    own = kind.positions(keys)
    if "mean" not in keys and not kind.is_fixed(keys):
        own = own[1:]
    of_nominal = [Position(key, "the nominal value", fitted.nominal, p) for key, p in fitted.fractiles.items()]
    placed_twice = "bias" in keys or ("nominal" in keys and fitted.is_placed_without_nominal)
    return own + (of_nominal if placed_twice else of_nominal[1:])


def _compare(
    faults: ParameterDiagnostics, key: str, actual: FloatArray, given: FloatArray, tolerance: FloatArray, what: str = ""
) -> None:
    message = f"{DISAGREEMENT} {what or f'`{key}`'} {{:.5g}}, not {{:.5g}}. Correct one of them, or leave it out."
    faults.add(np.abs(actual - given) > tolerance, key, message, actual, given)
