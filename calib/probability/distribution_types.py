"""The values of `dist`: how each may be spelt, which keys it takes, and which function gives its parameters."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from scipy import special

from calib.arrays import FloatArray
from calib.probability import families, own_parameters, parameters
from calib.probability.distribution import Distribution
from calib.probability.faults import ParameterDiagnostics
from calib.probability.own_parameters import Position
from calib.probability.parameters import Keys

Fit: TypeAlias = Callable[[FloatArray, FloatArray, Keys, ParameterDiagnostics], Distribution]
FromOwnKeys: TypeAlias = Callable[[Keys, ParameterDiagnostics], Distribution]


def _no_positions(keys: Keys) -> list[Position]:
    return []


@dataclass(frozen=True)
class DistributionType:
    name: str
    fit: Fit
    """From the mean, the standard deviation and the kind's own keys."""
    optional: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    fixed_by: tuple[str, ...] | None = None
    """Keys that together fix the distribution, through ``fixed``, with no mean or standard deviation."""
    fixed: FromOwnKeys | None = None
    own_std: Callable[[FloatArray, Keys], FloatArray] | None = None
    """The standard deviation that follows from the mean, in a family with one parameter."""
    points: tuple[tuple[float, float], ...] = ()
    """Those of a tabulated distribution."""
    scatter_keys: tuple[str, ...] = ()
    """Keys that ``fit`` takes in place of the standard deviation."""
    position_keys: tuple[str, ...] = ()
    """Keys that take the place of the mean, through ``positions``."""
    positions: Callable[[Keys], list[Position]] = _no_positions
    lower_keys: tuple[str, ...] = ("lower",)
    """The names of its lower bound."""

    @property
    def own_keys(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)

    def is_fixed(self, keys: Collection[str]) -> bool:
        """Whether its own keys fix the distribution, with no mean or standard deviation."""
        return self.fixed_by is not None and all(key in keys for key in self.fixed_by)


def tabulated(points: tuple[tuple[float, float], ...]) -> DistributionType:
    """A CDF given as rising (value, probability) points."""
    values, probabilities = zip(*points, strict=True)
    family = families.Tabulated(values, tuple(special.ndtri(probabilities).tolist()))
    return DistributionType(
        "tabulated",
        partial(parameters.location_scale, family),
        fixed_by=(),
        fixed=partial(parameters.from_loc_and_scale, family, ()),
        points=points,
    )


def _from_scipy(name: str) -> DistributionType | None:
    from scipy import stats

    generator = getattr(stats, name, None)
    if not isinstance(generator, stats.rv_continuous):
        return None
    names = tuple(re.findall(r"\w+", (generator.shapes or "").lower()))
    family = families.FromScipy(name)
    return DistributionType(
        f"scipy.{name}",
        partial(parameters.scipy_by_moments, family, names),
        optional=("loc", "scale"),
        required=names,
        fixed_by=("scale",),
        fixed=partial(parameters.from_loc_and_scale, family, names),
    )


def _extreme_value(name: str, side: int, fit: Fit, fixed: FromOwnKeys, shapes: tuple[str, ...]) -> DistributionType:
    return DistributionType(
        name,
        fit,
        optional=("location", "scale"),
        required=shapes,
        fixed_by=("location", "scale"),
        fixed=fixed,
        scatter_keys=("scale",),
        position_keys=("location",),
        positions=partial(own_parameters.extreme_value_positions, side),
    )


def _gumbel(name: str, side: int) -> DistributionType:
    return _extreme_value(name, side, partial(parameters.gumbel, side), partial(own_parameters.gumbel, side), ())


def _bounded_below(name: str, fit: Fit, fixed: FromOwnKeys) -> DistributionType:
    """A family whose `location` is its lower bound, and whose `shape` fixes its CoV above that."""
    return DistributionType(
        name,
        fit,
        optional=("lower", "location", "scale", "shape"),
        fixed_by=("scale", "shape"),
        fixed=fixed,
        scatter_keys=("shape",),
        lower_keys=("lower", "location"),
    )


DISTRIBUTION_TYPES = {
    kind.name: kind
    for kind in (
        DistributionType("normal", partial(parameters.location_scale, families.Normal())),
        DistributionType(
            "lognormal",
            parameters.lognormal,
            optional=("lower", "upper", "skew", "median", "log_mean", "log_std"),
            fixed_by=("log_mean", "log_std"),
            fixed=own_parameters.lognormal,
            scatter_keys=("log_std",),
            position_keys=("median", "log_mean"),
            positions=own_parameters.lognormal_positions,
        ),
        _gumbel("gumbel", 1),
        _gumbel("gumbel_min", -1),
        _extreme_value("gev", 1, parameters.gev, own_parameters.gev, ("shape",)),
        _bounded_below("frechet", partial(parameters.log_gumbel, 1), partial(own_parameters.log_gumbel, 1)),
        _bounded_below("weibull", partial(parameters.log_gumbel, -1), partial(own_parameters.log_gumbel, -1)),
        _bounded_below("gamma", parameters.gamma, own_parameters.gamma),
        DistributionType(
            "exponential", parameters.exponential, optional=("lower",), own_std=parameters.exponential_std
        ),
        DistributionType(
            "uniform",
            partial(parameters.location_scale, families.Uniform()),
            optional=("lower", "upper"),
            fixed_by=("lower", "upper"),
            fixed=parameters.uniform_between,
        ),
        DistributionType("beta", parameters.beta, optional=("lower", "upper")),
        DistributionType(
            "student", parameters.student, optional=("scale",), required=("dof",), scatter_keys=("scale",)
        ),
    )
}

NAMES = (*DISTRIBUTION_TYPES, "tabulated")
"""Our own values of `dist`. A tabulated kind is made from its points."""
_OTHER_NAMES = {
    "normal": "n gauss gaussian gauß",
    "lognormal": "ln logn",
    "gumbel_min": "gumbelminimum gumbelsmallest ev1min evimin extremetypeimin extremetypeismallest",
    "gumbel": "gumbelmax gumbelmaximum gumbellargest ev1 evi ev1max evimax extremetypei extremetype1 extremetypeimax "
    "extremetypeilargest extremevaluetypei extremevaluetype1 extremevaluei extremevalue1 typei",
    "gev": "generalizedextremevalue generalisedextremevalue",
    "frechet": "fréchet ev2 evii extremetypeii extremetype2 extremevaluetypeii extremevaluetype2 typeii",
    "weibull": "ev3 eviii extremetypeiii extremetype3 extremevaluetypeiii extremevaluetype3 typeiii",
    "exponential": "exp",
    "uniform": "rectangular",
    "student": "studentt studentst",
}
_SPELLINGS = {
    **{name.replace("_", ""): name for name in NAMES},
    **{other: name for name, others in _OTHER_NAMES.items() for other in others.split()},
}


def canonical_name(name: str) -> str:
    """Our own name for a family, however it is spelt; any other name in lower case."""
    bare = re.sub(r"[\s_'’(),–-]", "", name.lower())
    return _SPELLINGS.get(bare, name.strip().lower())


def find_distribution_type(name: str) -> DistributionType | None:
    """The kind of a canonical name other than "tabulated"."""
    return DISTRIBUTION_TYPES.get(name) or _from_scipy(name.removeprefix("scipy.").removeprefix("stats."))
