"""The values of `dist`: how each may be spelt, which keys it takes, and which function gives its parameters."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from scipy import special

from calib.arrays import FloatArray
from calib.probability import families, parameters
from calib.probability.distribution import Distribution
from calib.probability.faults import ParameterDiagnostics
from calib.probability.parameters import Keys

Fit: TypeAlias = Callable[[FloatArray, FloatArray, Keys, ParameterDiagnostics], Distribution]


@dataclass(frozen=True)
class DistributionType:
    name: str
    fit: Fit
    """From the mean, the standard deviation and the kind's own keys."""
    optional: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    fixed_by: tuple[str, ...] | None = None
    """Keys that together fix the distribution, through ``fixed``, with no mean or standard deviation."""
    fixed: Callable[[Keys, ParameterDiagnostics], Distribution] | None = None
    own_std: Callable[[FloatArray, Keys], FloatArray] | None = None
    """The standard deviation that follows from the mean, in a family with one parameter."""
    points: tuple[tuple[float, float], ...] = ()
    """Those of a tabulated distribution."""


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


DISTRIBUTION_TYPES = {
    kind.name: kind
    for kind in (
        DistributionType("normal", partial(parameters.location_scale, families.Normal())),
        DistributionType("lognormal", parameters.lognormal, optional=("lower", "upper", "skew")),
        DistributionType("gumbel", partial(parameters.location_scale, families.Gumbel(1))),
        DistributionType("gumbel_min", partial(parameters.location_scale, families.Gumbel(-1))),
        DistributionType("frechet", partial(parameters.log_gumbel, 1), optional=("lower",)),
        DistributionType("weibull", partial(parameters.log_gumbel, -1), optional=("lower",)),
        DistributionType("gamma", parameters.gamma, optional=("lower",)),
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
        DistributionType("student", parameters.student, optional=("scale",), required=("dof",)),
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
