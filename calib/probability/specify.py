"""From the keys that engineers give (mean, nominal, bias, fractile, std, cov) to a distribution."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, floats, pick
from calib.errors import suggestion
from calib.probability.distribution import Distribution
from calib.probability.distribution_types import DistributionType
from calib.probability.faults import ParameterDiagnostics, ParameterFault
from calib.probability.parameters import AGREEMENT, Keys
from calib.roots import first_roots

COMMON_KEYS = ("mean", "nominal", "bias", "fractile", "std", "cov")

PARTNERS = {"std": "cov", "cov": "std"}
"""Keys that say the same, so that setting one replaces the other."""
LARGEST = 1e150
"""The square of a larger number, or the product of two, would overflow."""
DISAGREEMENT = "the other keys make"
"""How the message on keys that contradict each other starts."""

_SCATTER_KEYS = frozenset({"std", "cov", "scale"})
_COV_IS_PERCENTAGE = 5
"""A CoV of this or more is taken for a percentage that lacks its sign."""
_AGREEMENT_IN_STDS = 4 * AGREEMENT
"""Two values of the variable agree within this many standard deviations."""
_ROUNDING = 1e-12
"""The relative error of a number that is right but for floating-point arithmetic."""


@dataclass(frozen=True, eq=False)
class Specified:
    distribution: Distribution
    nominal: FloatArray
    faults: list[ParameterFault]
    """Situations with a fault have NaN for their parameters."""


@dataclass(frozen=True, eq=False)
class _Fitted:
    """What follows from the keys that were needed, for the others to be compared with."""

    distribution: Distribution
    mean: FloatArray
    nominal: FloatArray
    is_fixed: bool
    """Whether the kind's own keys fixed the distribution, with no mean or standard deviation."""


def key_problems(kind: DistributionType, keys: Collection[str]) -> Iterator[tuple[str, str]]:
    """Keys that are missing or out of place, each with its message."""
    allowed = (*COMMON_KEYS, *kind.optional, *kind.required)
    unknown = [key for key in keys if key not in allowed]
    for key in unknown:
        if key in ("lower", "upper", "skew", "dof", "loc", "scale"):
            yield key, f"a {kind.name} distribution takes no `{key}`. Remove it, or choose another `dist`."
        else:
            others = ("dist", "period", "pulse", "role", "unit", "label")
            yield key, f'unknown key "{key}". {suggestion(key, (*allowed, *others))}'
    for key in kind.required:
        if key not in keys:
            yield key, f"a {kind.name} distribution needs `{key}`. Add it."
    if not unknown and not _is_fixed(kind, keys):
        yield from _missing_moments(kind, keys)


def _missing_moments(kind: DistributionType, keys: Collection[str]) -> Iterator[tuple[str, str]]:
    instead = ""
    if kind.fixed_by:
        quoted = (f"`{key}`" for key in kind.fixed_by)
        instead = f" Or give {' and '.join(quoted)}."
    mean_from_nominal = "nominal" in keys and ("bias" in keys or "fractile" in keys)
    if "loc" in keys:
        yield "loc", "`loc` goes with `scale`. Add that, or give `mean` and `std` in its place."
    elif "mean" not in keys and not mean_from_nominal:
        yield "", f"the mean is not fixed. Give `mean`, or `nominal` with `bias` or `fractile`.{instead}"
    elif _SCATTER_KEYS.isdisjoint(keys) and kind.own_std is None:
        yield "", f"the scatter is missing. Give `std` or `cov` (0 makes a constant).{instead}"


@np.errstate(all="ignore")
def specify(kind: DistributionType, keys: Keys) -> Specified:
    """The distribution and the nominal value, for keys that passed ``key_problems``."""
    faults = ParameterDiagnostics(range_faults(keys))
    if kind.fixed is not None and _is_fixed(kind, keys):
        distribution = kind.fixed(keys, faults)
        mean = distribution.moments()[0]
    else:
        mean = _mean(kind, keys, faults)
        distribution = _fit(kind, mean, keys, faults)
    nominal = _nominal(keys, distribution, mean)
    _check_agreement(keys, _Fitted(distribution, mean, nominal, _is_fixed(kind, keys)), faults)
    if faults.found:
        blank = np.where(faults.anywhere(), np.nan, 0.0)
        distribution, nominal = replace(distribution, loc=distribution.loc + blank), nominal + blank
    return Specified(distribution, nominal, faults.found)


def _is_fixed(kind: DistributionType, keys: Collection[str]) -> bool:
    return kind.fixed_by is not None and all(key in keys for key in kind.fixed_by)


@np.errstate(all="ignore")
def range_faults(keys: Keys) -> list[ParameterFault]:
    """Values that are wrong whatever the other keys say."""
    faults = []
    for key, value in keys.items():
        for where, message in _range_tests(key, value):
            if np.any(where):
                faults.append(ParameterFault(np.asarray(where), key, message, (value, value * 100, value / 100)))
    return faults


def _range_tests(key: str, value: FloatArray) -> Iterator[tuple[BoolArray, str]]:
    """Where the value is wrong, and a message. Its fields are the value, 100 times it, and a hundredth of it."""
    in_range = np.abs(value) <= LARGEST
    if not in_range.all():
        yield ~np.isfinite(value), "this comes out as {0:g}, not a finite number. Check its formula."
        yield ~in_range & np.isfinite(value), "{0:g} is too large for a number here. Use other units."
    if key in ("std", "cov"):
        yield value < 0, "{0:g} is negative. Give a positive value, or 0 for a constant."
    if key in ("bias", "scale", "dof", "period", "pulse"):
        yield value <= 0, "{0:g} is not positive. Give a value above 0."
    if key == "cov":
        message = "{0:g} is a coefficient of variation of {1:,.0f} %. Write {2:g} or {0:g}%; or give `std`."
        yield in_range & (value >= _COV_IS_PERCENTAGE), message
    if key == "fractile":
        message = "{0:g} is not a probability between 0 and 1. For the 5 % fractile, write 0.05 or 5%."
        yield (value <= 0) | (value >= 1), message


def _nominal(keys: Keys, distribution: Distribution, mean: FloatArray) -> FloatArray:
    if "nominal" in keys:
        return keys["nominal"]
    if "bias" in keys:
        return mean / keys["bias"]
    if "fractile" in keys:
        return distribution.fractile(keys["fractile"])
    return mean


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
    if "bias" in keys:
        return keys["nominal"] * keys["bias"]
    return _mean_from_fractile(kind, keys, faults)


def _mean_from_fractile(kind: DistributionType, keys: Keys, faults: ParameterDiagnostics) -> FloatArray:
    """The mean that puts the fractile at the nominal value."""
    nominal = keys["nominal"]

    def fractile(mean: FloatArray, given: Keys) -> FloatArray:
        trial_faults = ParameterDiagnostics()
        value = _fit(kind, mean, given, trial_faults).fractile(given["fractile"])
        return np.where(trial_faults.anywhere(), np.nan, value)

    # The fractile moves in proportion to the mean under a fixed CoV, and along with it under a fixed
    # standard deviation, unless a bound holds it back. So try these first.
    if "std" in keys or "scale" in keys:
        mean = 2 * nominal - fractile(nominal, keys)
    else:
        unit = np.where(nominal < 0, -1.0, 1.0)
        mean = nominal * unit / fractile(unit, keys)
    missed = ~np.isclose(fractile(mean, keys), nominal, rtol=_ROUNDING, atol=0) & ~faults.anywhere()
    if missed.any():
        situations = np.flatnonzero(missed)

        def excess(which: IntArray, trial: FloatArray) -> FloatArray:
            given = {key: pick(value, situations[which]) for key, value in keys.items()}
            start = given.get("lower", floats(0))
            return fractile(start + trial, given) - given["nominal"]

        offset = first_roots(excess, situations.size, -np.inf, np.inf, lambda _, __, rising: rising).value
        mean = np.array(np.broadcast_to(mean, missed.shape))
        mean[missed] = pick(keys.get("lower", floats(0)), situations) + offset
        message = "no mean puts the {:g} fractile at {:g} with this scatter and these bounds. Check them."
        faults.add(np.isnan(mean), "nominal", message, keys["fractile"], nominal)
    return mean


def _check_agreement(keys: Keys, fitted: _Fitted, faults: ParameterDiagnostics) -> None:
    """Every key that was not needed to fix the distribution must agree with it."""

    def compare(key: str, actual: FloatArray, tolerance: FloatArray) -> None:
        what, given = ("the nominal value", fitted.nominal) if key == "fractile" else (f"`{key}`", keys[key])
        message = f"{DISAGREEMENT} {what} {{:.5g}}, not {{:.5g}}. Correct one of them, or leave it out."
        faults.add(np.abs(actual - given) > tolerance, key, message, actual, given)

    distribution, mean = fitted.distribution, fitted.mean
    has_mean_and_nominal = "nominal" in keys and ("mean" in keys or fitted.is_fixed)
    if has_mean_and_nominal and "bias" in keys:
        compare("bias", mean / fitted.nominal, AGREEMENT * keys["bias"])
    placed_twice = "fractile" in keys and ("bias" in keys or has_mean_and_nominal)
    scattered_twice = fitted.is_fixed or len(_SCATTER_KEYS.intersection(keys)) > 1
    if not (placed_twice or scattered_twice or "lower" in keys or "upper" in keys):
        return
    std = distribution.moments()[1]
    scatter = np.where(np.isfinite(std), std, distribution.scale)
    near = _AGREEMENT_IN_STDS * scatter + _ROUNDING * np.abs(fitted.nominal)
    if placed_twice:
        compare("fractile", distribution.fractile(keys["fractile"]), near)
    if fitted.is_fixed and "mean" in keys:
        compare("mean", mean, near)
    if scattered_twice and "std" in keys:
        compare("std", std, AGREEMENT * keys["std"])
    if scattered_twice and "cov" in keys:
        compare("cov", std / np.abs(mean), AGREEMENT * keys["cov"])
    for key, end in zip(("lower", "upper"), distribution.support(), strict=True):
        if key in keys:
            compare(key, np.where(std == 0, keys[key], end), near)  # A constant agrees with any bounds.
