"""The parameters of each family, from a mean, a standard deviation and the family's own keys.

A standard deviation of zero makes a constant: a scale of zero, with any valid shapes. A key of the family that
fixes the scatter, such as the `scale` of a Gumbel, takes the place of the standard deviation.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats
from calib.probability import families
from calib.probability.distribution import Distribution
from calib.probability.families import Family, Shapes
from calib.probability.faults import ParameterDiagnostics
from calib.probability.gev import GEV
from calib.roots import bisect

Keys: TypeAlias = Mapping[str, FloatArray]

AGREEMENT = 5e-3
"""Values that say the same thing twice may differ by this share, as values rounded to three digits do."""

ROUNDING = 1e-12
"""The relative error of a number that is right but for floating-point arithmetic."""

_ANY_COV = 0.1
"""Gives a constant valid shapes."""

_LEAST_SKEW = 1e-6
"""A skew of zero is the normal limit of the lognormal, which this matches to that many digits."""

_SAME_SKEW = 1e-5
"""Near zero, skews that differ by less than this agree."""

_LEAST_LOG_SHAPE = -45.0
_LARGEST_FRECHET_SHAPE = 0.5
_LARGEST_WEIBULL_SHAPE = 100
"""The bracket of the shape 1/k. At its upper end a Fréchet distribution has no standard deviation."""

_SHAPE_BISECTIONS = 56
"""Enough to close that bracket to the last digit."""


def _by_moments(family: Family, shapes: Shapes, mean: FloatArray, std: FloatArray) -> Distribution:
    standard_mean, standard_std = family.moments(shapes)
    scale = std / standard_std
    return Distribution(family, mean - scale * standard_mean, scale, shapes)


def location_scale(
    family: Family, mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics
) -> Distribution:
    """For a family without shapes."""
    return _by_moments(family, (), mean, std)


def gumbel(side: int, mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    """Of maxima with side = 1, and of minima with side = −1."""
    family = families.Gumbel(side)
    if "scale" in keys:
        return _by_mean_and_scale(family, (), mean, keys["scale"])
    return _by_moments(family, (), mean, std)


def gev(mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    shape = keys["shape"]
    standard_mean, standard_std = GEV().moments((shape,))
    message = "with a shape of {:g} this distribution has no mean. Give `location` and `scale`."
    faults.add(np.isinf(standard_mean), "shape", message, shape)
    if "scale" in keys:
        return _by_mean_and_scale(GEV(), (shape,), mean, keys["scale"])
    message = "with a shape of {:g} there is no standard deviation. Give `scale` in its place."
    faults.add(np.isinf(standard_std), "shape", message, shape)
    return _by_moments(GEV(), (shape,), mean, std)


def _by_mean_and_scale(family: Family, shapes: Shapes, mean: FloatArray, scale: FloatArray) -> Distribution:
    return Distribution(family, mean - scale * family.moments(shapes)[0], scale, shapes)


def _above_lower(
    mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics
) -> tuple[FloatArray, FloatArray]:
    """The lower bound, and the CoV of the part above it (any valid one, for a constant)."""
    lower = keys.get("lower", floats(0))
    faults.add(
        (mean <= lower) & ((std > 0) | (mean < lower)),
        "mean",
        "the mean {:g} is not above {:g}, where this distribution starts. "
        "Give a smaller `lower`, or choose another distribution.",
        mean,
        lower,
    )
    return lower, np.where(std == 0, _ANY_COV, std / (mean - lower))


def _from_bound(
    family: Family, shape: FloatArray, bound: FloatArray, mean: FloatArray, std: FloatArray
) -> Distribution:
    scale = np.where(std == 0, 0.0, (mean - bound) / family.moments((shape,))[0])
    return Distribution(family, np.where(std == 0, mean, bound), scale, (shape,))


def positive_shape(keys: Keys, faults: ParameterDiagnostics) -> FloatArray:
    shape = keys["shape"]
    faults.add(shape <= 0, "shape", "{:g} is not positive. Give a value above 0.", shape)
    return shape


def _by_mean_and_shape(
    family: Family, shape: FloatArray, mean: FloatArray, keys: Keys, faults: ParameterDiagnostics
) -> Distribution:
    """For a family that starts at `lower`; ``shape`` is that of its standard form."""
    message = "with a shape of {:g} this distribution has no mean. Give `scale` in its place."
    faults.add(np.isinf(family.moments((shape,))[0]), "shape", message, keys["shape"])
    any_std = floats(1)
    lower, _ = _above_lower(mean, any_std, keys, faults)
    return _from_bound(family, shape, lower, mean, any_std)


def lognormal_bound(keys: Keys) -> tuple[FloatArray, int]:
    """The bound that the logarithm counts from, with 1 if the variable lies above it and −1 if below."""
    if "lower" not in keys and "upper" in keys:
        return keys["upper"], -1
    return keys.get("lower", floats(0)), 1


def lognormal(mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    """With a bound below or above. ``cov`` is that of the distance from the bound, and negative for one above."""
    if "log_std" in keys:
        std = np.abs(mean - lognormal_bound(keys)[0]) * np.sqrt(np.expm1(keys["log_std"] ** 2))
    if "lower" not in keys and "upper" in keys:
        bound = keys["upper"]
        faults.add(mean >= bound, "upper", "{:g} is not above the mean {:g}. Raise it.", bound, mean)
        cov = np.where(std == 0, _ANY_COV, std / (mean - bound))
    elif "lower" not in keys and "skew" in keys:
        skew = np.where(np.abs(keys["skew"]) < _LEAST_SKEW, _LEAST_SKEW, keys["skew"])
        cov = 2 * np.sinh(np.arcsinh(skew / 2) / 3)  # The root of skew = 3V + V³.
        bound = mean - std / cov
    else:
        bound, cov = _above_lower(mean, std, keys, faults)
    if "skew" in keys:
        implied = 3 * cov + cov**3
        faults.add(
            (std > 0) & ~np.isclose(implied, keys["skew"], rtol=AGREEMENT, atol=_SAME_SKEW),
            "skew",
            "{:g} contradicts the bound, which makes the skew {:.4g}. Give only one of the two.",
            keys["skew"],
            implied,
        )
    sigma = np.sign(cov) * np.sqrt(np.log1p(cov**2))
    return _from_bound(families.Lognormal(), sigma, bound, mean, std)


def log_gumbel(side: int, mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    """Fréchet with side = 1, and Weibull with side = −1."""
    family = families.LogGumbel(side)
    if "shape" in keys:
        return _by_mean_and_shape(family, 1 / positive_shape(keys, faults), mean, keys, faults)
    lower, cov = _above_lower(mean, std, keys, faults)
    wanted = np.log1p(cov**2)

    def scatters_enough(log_shape: FloatArray) -> BoolArray:
        return ~(family.log_moment_ratio(np.exp(log_shape)) < wanted)

    largest = _LARGEST_FRECHET_SHAPE if side > 0 else _LARGEST_WEIBULL_SHAPE
    low, high = np.full(wanted.shape, _LEAST_LOG_SHAPE), np.full(wanted.shape, np.log(largest))
    # Bisection is a fixed count of array steps, with no set-up cost for a single value.
    log_shape, _ = bisect(scatters_enough, low, high, _SHAPE_BISECTIONS)
    shape = np.where(np.isnan(wanted), np.nan, np.exp(log_shape))
    return _from_bound(family, shape, lower, mean, std)


def gamma(mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    if "shape" in keys:
        return _by_mean_and_shape(families.Gamma(), positive_shape(keys, faults), mean, keys, faults)
    lower, cov = _above_lower(mean, std, keys, faults)
    return _from_bound(families.Gamma(), 1 / cov**2, lower, mean, std)


def exponential(mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    if "std" not in keys and "cov" not in keys:
        _above_lower(mean, floats(1), keys, faults)  # Only for its fault.
    return Distribution(families.LogGumbel(-1), mean - std, std, (floats(1),))


def exponential_std(mean: FloatArray, keys: Keys) -> FloatArray:
    return mean - keys.get("lower", floats(0))


def _bounds(keys: Keys, faults: ParameterDiagnostics) -> tuple[FloatArray, FloatArray]:
    lower, upper = keys.get("lower", floats(0)), keys.get("upper", floats(1))
    faults.add(upper < lower, "upper", "{:g} is below the lower bound {:g}. Swap or correct them.", upper, lower)
    return lower, upper


def uniform_between(keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    lower, upper = _bounds(keys, faults)
    return Distribution(families.Uniform(), lower, upper - lower)


def beta(mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    lower, upper = _bounds(keys, faults)
    faults.add(
        (mean < lower) | (mean > upper),
        "mean",
        "the mean {:g} is not between the bounds {:g} and {:g}. Correct it, or give `lower` and `upper`.",
        mean,
        lower,
        upper,
    )
    largest_std = np.sqrt((mean - lower) * (upper - mean))
    faults.add(
        (std >= largest_std) & (std > 0),
        "std" if "std" in keys else "cov",
        "a std of {:g} is impossible between these bounds. Keep it below {:.4g}, or widen them.",
        std,
        largest_std,
    )
    constant = std == 0
    share = np.where(constant, 0.5, (mean - lower) / (upper - lower))
    total = np.where(constant, 4.0, (largest_std / std) ** 2 - 1)
    loc, scale = np.where(constant, mean, lower), np.where(constant, 0.0, upper - lower)
    return Distribution(families.Beta(), loc, scale, (share * total, (1 - share) * total))


def student(mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics) -> Distribution:
    dof = keys["dof"]
    if "scale" in keys:
        return Distribution(families.Student(), mean, keys["scale"], (dof,))
    faults.add(
        dof <= 2,
        "dof",
        "with {:g} degrees of freedom there is no standard deviation. Give `scale` in its place.",
        dof,
    )
    return _by_moments(families.Student(), (dof,), mean, std)


def _shapes(family: Family, names: tuple[str, ...], keys: Keys, faults: ParameterDiagnostics) -> Shapes:
    shapes = tuple(keys[name] for name in names)
    if isinstance(family, families.FromScipy) and names:
        refused = np.isnan(family.generator.support(*shapes)[0]) & ~np.isnan(sum(shapes))
        message = f"scipy.stats.{family.name} does not allow these shape parameters. See its documentation."
        faults.add(refused, names[0], message)
    return shapes


def from_loc_and_scale(
    family: Family, names: tuple[str, ...], keys: Keys, faults: ParameterDiagnostics
) -> Distribution:
    shapes = _shapes(family, names, keys, faults)
    return Distribution(family, keys.get("loc", floats(0)), keys.get("scale", floats(1)), shapes)


def scipy_by_moments(
    family: Family, names: tuple[str, ...], mean: FloatArray, std: FloatArray, keys: Keys, faults: ParameterDiagnostics
) -> Distribution:
    shapes = _shapes(family, names, keys, faults)
    message = "this distribution has no mean or no standard deviation. Give `loc` and `scale` in their place."
    faults.add(~np.isfinite(sum(family.moments(shapes))) & ~np.isnan(sum(shapes)), "dist", message)
    return _by_moments(family, shapes, mean, std)
