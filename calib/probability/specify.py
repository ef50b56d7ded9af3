"""From the keys that engineers give (mean, nominal, bias, fractile, std, cov, a family's own) to a distribution."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, floats, pick
from calib.errors import suggestion
from calib.probability.agreement import Fitted, check_agreement
from calib.probability.distribution import Distribution
from calib.probability.distribution_types import DistributionType
from calib.probability.faults import ParameterDiagnostics, ParameterFault
from calib.probability.key_hints import key_hint
from calib.probability.own_parameters import Position
from calib.probability.parameters import ROUNDING, Keys
from calib.probability.truncation import truncated
from calib.roots import first_roots

COMMON_KEYS = ("mean", "nominal", "bias", "fractile", "return_period", "std", "cov")
"""The numbers that every family takes. `truncate` is a pair of them."""
TRUNCATE_ENDS = ("truncate.low", "truncate.high")
"""The keys under which the ends of `truncate` arrive here. That of an open side is left out."""

_PAIRS = (("std", "cov"), ("fractile", "return_period"), ("median", "log_mean"))
PARTNERS = {key: other for pair in _PAIRS for key, other in (pair, pair[::-1])}
"""Keys that say the same, so that setting one replaces the other."""
LARGEST = 1e150
"""The square of a larger number, or the product of two, would overflow."""

_COV_IS_PERCENTAGE = 5
"""A CoV of this or more is taken for a percentage that lacks its sign."""


@dataclass(frozen=True, eq=False)
class Specified:
    distribution: Distribution
    nominal: FloatArray
    faults: list[ParameterFault]
    """Situations with a fault have NaN for their parameters."""


def key_problems(kind: DistributionType, keys: Collection[str]) -> Iterator[tuple[str, str]]:
    """Keys that are missing or out of place, each with its message."""
    allowed = (*COMMON_KEYS, "truncate", *kind.own_keys)
    unknown = [key for key in keys if key not in allowed]
    for key in unknown:
        others = ("dist", "period", "pulse", "role", "unit", "label")
        yield key, f'unknown key "{key}". {key_hint(kind, key) or suggestion(key, (*allowed, *others))}'
    for key in kind.required:
        if key not in keys:
            yield key, f"a {kind.name} distribution needs `{key}`. Add it."
    if unknown:
        return
    if "skew" in keys and ("log_mean" in keys or "log_std" in keys):
        yield (
            "skew",
            "`log_mean` and `log_std` count from a bound. Give that as `lower` or `upper`, in place of `skew`.",
        )
    if not kind.is_fixed(keys):
        yield from _missing_moments(kind, keys)


def _missing_moments(kind: DistributionType, keys: Collection[str]) -> Iterator[tuple[str, str]]:
    instead = ""
    if kind.fixed_by:
        quoted = (f"`{key}`" for key in kind.fixed_by)
        instead = f" Or give {' and '.join(quoted)}."
    has_position = any(key in keys for key in ("mean", *kind.position_keys))
    mean_from_nominal = "nominal" in keys and any(key in keys for key in ("bias", "fractile", "return_period"))
    has_scatter = any(key in keys for key in ("std", "cov", *kind.scatter_keys))
    if "loc" in keys:
        yield "loc", "`loc` goes with `scale`. Add that, or give `mean` and `std` in its place."
    elif "scale" in keys and "scale" not in kind.scatter_keys:
        yield "scale", "`scale` goes with `shape`. Add that, or give `mean` and `std` in its place."
    elif not has_position and not mean_from_nominal:
        yield "", f"the mean is not fixed. Give `mean`, or `nominal` with `bias` or `fractile`.{instead}"
    elif not has_scatter and kind.own_std is None:
        yield "", f"the scatter is missing. Give `std` or `cov` (0 makes a constant).{instead}"


@np.errstate(all="ignore")
def specify(kind: DistributionType, keys: Keys) -> Specified:
    """The distribution and the nominal value, for keys that passed ``key_problems``.

    All keys describe the distribution before `truncate` cuts it. A `return_period` needs the `period` among them.
    """
    faults = ParameterDiagnostics(range_faults(keys))
    keys = _with_lower(kind, keys)
    fractiles = _nominal_fractiles(keys)
    if "return_period" in keys:
        probability = fractiles["return_period"]
        message = "over a period of {:g} years, the fractile of this return period rounds to {:g}. Check both."
        faults.add((probability <= 0) | (probability >= 1), "return_period", message, keys["period"], probability)
    if kind.fixed is not None and kind.is_fixed(keys):
        distribution = kind.fixed(keys, faults)
        mean = distribution.moments()[0]
    else:
        mean = _mean(kind, keys, faults)
        distribution = _fit(kind, mean, keys, faults)
    nominal = _nominal(keys, distribution, mean)
    check_agreement(Fitted(kind, keys, distribution, mean, nominal, fractiles), faults)
    distribution = _cut(distribution, keys, faults)
    if faults.found:
        blank = np.where(faults.anywhere(), np.nan, 0.0)
        distribution, nominal = replace(distribution, loc=distribution.loc + blank), nominal + blank
    return Specified(distribution, nominal, faults.found)


def with_moments(kind: DistributionType, keys: Keys, mean: FloatArray, std: FloatArray) -> Distribution:
    """The distribution of these keys with another mean and standard deviation before the cut. Its bounds stay."""
    replaced = ("loc", "scale", *kind.scatter_keys)
    kept = {key: value for key, value in _with_lower(kind, keys).items() if key not in replaced}
    faults = ParameterDiagnostics()
    return _cut(kind.fit(mean, std, {**kept, "std": std}, faults), keys, faults)


def _nominal_fractiles(keys: Keys) -> dict[str, FloatArray]:
    """The probability of a value below the nominal one, by each key that gives it.

    The value with a return period of T years is exceeded with a probability of 1/T in each independent year.
    """
    fractiles = {"fractile": keys["fractile"]} if "fractile" in keys else {}
    if "return_period" in keys:
        fractiles["return_period"] = floats((1 - 1 / keys["return_period"]) ** keys["period"])
    return fractiles


def nominal_fractile(keys: Keys) -> FloatArray | None:
    """The probability of a value below the nominal one, if a key gives it."""
    return next(iter(_nominal_fractiles(keys).values()), None)


def _with_lower(kind: DistributionType, keys: Keys) -> Keys:
    """The keys with the lower bound as `lower`, under whichever name it was given."""
    bounds = [keys[key] for key in kind.lower_keys if key in keys]
    return {**keys, "lower": bounds[0]} if bounds else keys


def is_truncated(keys: Collection[str]) -> bool:
    return any(key in keys for key in TRUNCATE_ENDS)


def _cut(distribution: Distribution, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    if not is_truncated(keys):
        return distribution
    low_key, high_key = TRUNCATE_ENDS
    return truncated(distribution, keys.get(low_key, floats(-np.inf)), keys.get(high_key, floats(np.inf)), faults)


@np.errstate(all="ignore")
def range_faults(keys: Keys) -> list[ParameterFault]:
    """Values that are wrong whatever the other keys say."""
    faults = []
    for key, value in keys.items():
        for where, message in _range_tests(key, value):
            if np.any(where):
                typed_key = "truncate" if key in TRUNCATE_ENDS else key
                faults.append(ParameterFault(np.asarray(where), typed_key, message, (value, value * 100, value / 100)))
    return faults


def _range_tests(key: str, value: FloatArray) -> Iterator[tuple[BoolArray, str]]:
    """Where the value is wrong, and a message. Its fields are the value, 100 times it, and a hundredth of it."""
    in_range = np.abs(value) <= LARGEST
    if not in_range.all():
        yield ~np.isfinite(value), "this comes out as {0:g}, not a finite number. Check its formula."
        yield ~in_range & np.isfinite(value), "{0:g} is too large for a number here. Use other units."
    if key in ("std", "cov", "log_std"):
        yield value < 0, "{0:g} is negative. Give a positive value, or 0 for a constant."
    if key in ("bias", "scale", "dof", "period", "pulse"):
        yield value <= 0, "{0:g} is not positive. Give a value above 0."
    if key == "cov":
        message = "{0:g} is a coefficient of variation of {1:,.0f} %. Write {2:g} or {0:g}%; or give `std`."
        yield in_range & (value >= _COV_IS_PERCENTAGE), message
    if key == "log_std":
        message = (
            "{0:g} is far too large for the standard deviation of a logarithm. Write {2:g} or {0:g}%; or give `std`."
        )
        yield in_range & (value >= _COV_IS_PERCENTAGE), message
    if key == "log_mean":
        message = (
            "{0:g} is far too large for the mean of a logarithm. For the variable itself, give `mean` or `median`."
        )
        yield in_range & (np.abs(value) > np.log(LARGEST)), message
    if key == "return_period":
        yield value <= 1, "{0:g} is not above 1. Give the return period in years, such as 50."
    if key == "fractile":
        message = "{0:g} is not a probability between 0 and 1. For the 5 % fractile, write 0.05 or 5%."
        yield (value <= 0) | (value >= 1), message


def _nominal(keys: Keys, distribution: Distribution, mean: FloatArray) -> FloatArray:
    if "nominal" in keys:
        return keys["nominal"]
    if "bias" in keys:
        return mean / keys["bias"]
    probability = nominal_fractile(keys)
    return mean if probability is None else distribution.fractile(probability)


def _fit(kind: DistributionType, mean: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    if "std" in keys:
        std = keys["std"]
    elif "cov" in keys:
        std = keys["cov"] * np.abs(mean)
    elif kind.own_std is not None:
        std = kind.own_std(mean, keys)
    else:
        std = floats(np.nan)
    return kind.fit(floats(mean), floats(std), keys, faults)


def _mean(kind: DistributionType, keys: Keys, faults: ParameterDiagnostics) -> FloatArray:
    if "mean" in keys:
        return keys["mean"]
    if positions := kind.positions(keys):
        position = positions[0]
        if "cov" in keys and not any(key in keys for key in ("std", *kind.scatter_keys)):
            message = "a CoV gives no scatter around 0. Give `std` in its place."
            faults.add((position.value == 0) & (keys["cov"] > 0), "cov", message)
        return _mean_from_fractile(kind, keys, position, faults)
    if "bias" in keys:
        return keys["nominal"] * keys["bias"]
    probability = nominal_fractile(keys)
    assert probability is not None
    return _mean_from_fractile(
        kind, keys, Position("nominal", "the nominal value", keys["nominal"], probability), faults
    )


def _mean_from_fractile(
    kind: DistributionType, keys: Keys, position: Position, faults: ParameterDiagnostics
) -> FloatArray:
    """The mean that puts a fractile at its value."""
    value = position.value
    keys = {**keys, "nominal": value, "fractile": position.probability}
    if "shape" in keys:
        _add_shape_faults(kind, value, keys, faults)

    def fractile(mean: FloatArray, given: Keys) -> FloatArray:
        trial_faults = ParameterDiagnostics()
        x = _fit(kind, mean, given, trial_faults).fractile(given["fractile"])
        return np.where(trial_faults.anywhere(), np.nan, x)

    # The fractile moves in proportion to the mean under a fixed CoV, and along with it under a fixed
    # standard deviation, unless a bound holds it back. So try these first.
    if "std" in keys or "scale" in keys:
        mean = 2 * value - fractile(value, keys)
    else:
        unit = np.where(value < 0, -1.0, 1.0)
        mean = value * unit / fractile(unit, keys)
    missed = ~np.isclose(fractile(mean, keys), value, rtol=ROUNDING, atol=0) & ~faults.anywhere()
    if missed.any():
        situations = np.flatnonzero(missed)

        def excess(which: IntArray, trial: FloatArray) -> FloatArray:
            given = {key: pick(number, situations[which]) for key, number in keys.items()}
            start = given.get("lower", floats(0))
            return fractile(start + trial, given) - given["nominal"]

        offset = first_roots(excess, situations.size, -np.inf, np.inf, lambda _, __, rising: rising).value
        mean = np.array(np.broadcast_to(mean, missed.shape))
        mean[missed] = pick(keys.get("lower", floats(0)), situations) + offset
        message = "no mean puts the {:g} fractile at {:g} with this scatter and these bounds. Check them."
        faults.add(np.isnan(mean), position.key, message, position.probability, value)
    return mean


def _add_shape_faults(kind: DistributionType, any_mean: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> None:
    """A shape that no mean would mend is named as the cause, and not searched with."""
    trial_faults = ParameterDiagnostics()
    _fit(kind, any_mean, keys, trial_faults)
    for fault in trial_faults.found:
        if fault.key == "shape":
            faults.add(fault.where, fault.key, fault.message, *fault.values)
