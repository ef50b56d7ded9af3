"""A class for each family of variables, whose signature has just the keys of that family."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, ClassVar, TypeVar

from calib.errors import KeywordError
from calib.study.python_variables import Ends, Quantity, Variable
from calib.study.variable_keys import family_keys, refuse_unknown_keys

_Class = TypeVar("_Class", bound="type[_Family]")


def _checks_keys(family: _Class) -> _Class:
    """Check the keys before the constructor of the dataclass gets them, and explain the common ones in `help`."""
    set_fields = family.__init__

    @wraps(set_fields)
    def init(self: "_Family", /, *unnamed: Any, **keys: Any) -> None:
        caller = type(self).__name__
        if unnamed:
            raise KeywordError(f"{caller}: each value needs its key, such as mean=100. See help(calib.{caller}).")
        refuse_unknown_keys(caller, self._dist, keys)
        given = {key.lower(): value for key, value in keys.items() if value is not None}
        set_fields(self, **{key: given.get(key) for key in family_keys(family._dist)})
        object.__setattr__(self, "_keys", {"dist": self._dist, **keys})

    family.__init__ = init  # type: ignore[assignment, method-assign]
    family.__doc__ = f"{inspect.getdoc(family)}\n\n{inspect.getdoc(Variable.__init__)}"
    return family


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Family(Variable):
    _dist: ClassVar[str]

    mean: Quantity = None
    """The mean of the variable itself."""
    nominal: Quantity = None
    """The nominal (characteristic) value."""
    bias: Quantity = None
    """mean / nominal."""
    fractile: Quantity = None
    """The probability of a value below the nominal one."""
    return_period: Quantity = None
    """The years in which the nominal value is exceeded once."""
    std: Quantity = None
    """The standard deviation of the variable itself."""
    cov: Quantity = None
    """The coefficient of variation."""
    truncate: Ends = None
    """The range that the distribution is cut to."""
    period: Quantity = None
    """The years whose maximum the distribution describes."""
    pulse: Quantity = None
    """The years that one value lasts."""
    role: str | None = None
    """Either "load" or "resistance"."""
    unit: str | None = None
    """A label; nothing is converted."""
    label: str | None = None
    """A description for reports."""
    model: str | None = None
    """An entry of the library, which supplies the keys not given."""

    def __init_subclass__(cls, dist: str | None = None) -> None:
        cls._dist = dist or cls._dist

    def _shown_keys(self) -> Mapping[str, Any]:
        """The name of the class tells its `dist`."""
        return {key: value for key, value in self._keys.items() if key != "dist"}


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Normal(_Family, dist="normal"):
    """A normal variable.

    >>> X = calib.Normal(mean=1, cov=0.1)
    """


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Lognormal(_Family, dist="lognormal"):
    """A lognormal variable. It starts at `lower`, or 0; with `upper` it is mirrored, and ends there.

    `skew`, the coefficient of skewness, fixes that bound in their place. `median` or `log_mean` may take the place
    of the mean, and `log_std` that of the scatter. The last two are of ln X, or of ln(X − lower).

    >>> X = calib.Lognormal(nominal=235, fractile=0.05, cov=0.07)
    """

    lower: Quantity = None
    upper: Quantity = None
    skew: Quantity = None
    median: Quantity = None
    log_mean: Quantity = None
    log_std: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gumbel(_Family, dist="gumbel"):
    """A Gumbel variable of maxima. Its own parameters are `location` and `scale`.

    >>> X = calib.Gumbel(nominal=40, fractile=0.98, cov=0.3, period=1)
    """

    location: Quantity = None
    scale: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GumbelMin(_Family, dist="gumbel_min"):
    """A Gumbel variable of minima. Its own parameters are `location` and `scale`.

    >>> X = calib.GumbelMin(mean=5, std=0.6)
    """

    location: Quantity = None
    scale: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GEV(_Family, dist="gev"):
    """A generalised extreme value variable, by its `shape`, with `location` and `scale` or with mean and scatter.

    A positive shape is a heavy tail, as in the textbooks. SciPy's `genextreme` has the opposite sign.

    >>> X = calib.GEV(location=24, scale=3, shape=0.1, period=1)
    """

    location: Quantity = None
    scale: Quantity = None
    shape: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Frechet(_Family, dist="frechet"):
    """A Fréchet variable, which starts at `lower` (or `location`), or 0.

    Its own parameters are `scale` and `shape`: F = exp(−((x − lower) / scale)^−shape).

    >>> X = calib.Frechet(mean=2, cov=0.25)
    """

    lower: Quantity = None
    location: Quantity = None
    scale: Quantity = None
    shape: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Weibull(_Family, dist="weibull"):
    """A Weibull variable, which starts at `lower` (or `location`), or 0.

    Its own parameters are `scale` and `shape`: F = 1 − exp(−((x − lower) / scale)^shape).

    >>> X = calib.Weibull(mean=10, cov=0.15)
    """

    lower: Quantity = None
    location: Quantity = None
    scale: Quantity = None
    shape: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gamma(_Family, dist="gamma"):
    """A gamma variable, which starts at `lower` (or `location`), or 0.

    Its own parameters are `scale` and `shape`, whose product is the mean above that start.

    >>> X = calib.Gamma(mean=2, cov=0.4)
    """

    lower: Quantity = None
    location: Quantity = None
    scale: Quantity = None
    shape: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exponential(_Family, dist="exponential"):
    """An exponential variable. It starts at `lower`, or 0; with a `std`, at mean − std.

    >>> X = calib.Exponential(mean=1)
    """

    lower: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Uniform(_Family, dist="uniform"):
    """A uniform variable, by its bounds `lower` and `upper`, or by mean and scatter.

    >>> X = calib.Uniform(lower=0, upper=2)
    """

    lower: Quantity = None
    upper: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Beta(_Family, dist="beta"):
    """A beta variable between `lower` and `upper`, or 0 and 1.

    >>> X = calib.Beta(mean=1, std=0.08, lower=0.6, upper=1.3)
    """

    lower: Quantity = None
    upper: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Student(_Family, dist="student"):
    """A Student variable of `dof` degrees of freedom, with its true `std` or with a `scale`.

    >>> X = calib.Student(mean=30, std=4, dof=5)
    """

    dof: Quantity = None
    scale: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tabulated(_Family, dist="tabulated"):
    """The `points` of a CDF, as (value, probability), joined by straight lines on normal probability paper.

    >>> X = calib.Tabulated(points=[(10, 0.05), (14, 0.5), (21, 0.98)])
    """

    points: Sequence[Sequence[float]] | None = None
