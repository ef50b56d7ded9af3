"""Variables for a study written in Python. They take the same keys as a study file.

The signatures are written out for `help`, editors and type checkers. Python itself would refuse a key in another
letter case and forget the order of the keys, so two decorators take the call first and keep the keys as typed.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from types import MappingProxyType
from typing import Any, ClassVar, TypeAlias, TypeVar, cast

from calib.errors import KeywordError
from calib.probability.distribution_types import NAMES, canonical_name
from calib.study.python_values import native
from calib.study.scipy_distributions import is_scipy_family, scipy_keys
from calib.study.variable_keys import KEYS_OF_ANY_FAMILY, family_keys, refuse_unknown_keys

Quantity: TypeAlias = float | str | None
"""A number, a percentage such as "10%", or a formula of constants."""

_Init = TypeVar("_Init", bound=Callable[..., None])
_Class = TypeVar("_Class", bound="type[_Family]")


def _keeps_keys(declared: _Init) -> _Init:
    """The constructor of Variable, under the ``declared`` signature."""

    @wraps(declared)
    def init(self: "Variable", /, dist: str, **keys: Any) -> None:
        # The keys of a family of scipy.stats wait for the study, since that module is slow to load.
        if isinstance(dist, str) and canonical_name(dist) in NAMES:
            # Situations may change `dist` to a family that takes other keys.
            refuse_unknown_keys(f'Variable("{dist}")', canonical_name(dist), keys, tolerated=KEYS_OF_ANY_FAMILY)
        self._keys = {"dist": dist, **keys}

    return cast(_Init, init)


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


class Variable:
    """A random variable of the family ``dist``: one of ours by name, or a continuous one of scipy.stats.

    ``other_keys`` are the family's own, such as `lower`, or scipy's shape parameters with `loc` and `scale`.

    >>> X = calib.Variable("rayleigh", mean=10, std=2)
    """

    _keys: dict[str, Any]

    @_keeps_keys
    def __init__(
        self,
        dist: str,
        *,
        mean: Quantity = None,
        nominal: Quantity = None,
        bias: Quantity = None,
        fractile: Quantity = None,
        std: Quantity = None,
        cov: Quantity = None,
        period: Quantity = None,
        pulse: Quantity = None,
        role: str | None = None,
        unit: str | None = None,
        label: str | None = None,
        model: str | None = None,
        **other_keys: Any,
    ) -> None:
        """Give `mean`, or `nominal` with `bias` or `fractile`; and `std` or `cov`.

        Each number may be a percentage such as "10%", or a formula of constants. The values are checked
        when the study is built.

        mean:     the mean of the variable itself.
        nominal:  the nominal (characteristic) value, which design rules use. By default the mean.
        bias:     mean / nominal.
        fractile: the probability of a value below the nominal one, such as 0.05 or 0.98.
        std:      the standard deviation of the variable itself; 0 makes a constant.
        cov:      the coefficient of variation, std / |mean|.
        period:   for a time-variant load, the years whose maximum this distribution describes.
        pulse:    the years that one value of that load lasts, for combining loads.
        role:     "load" or "resistance".
        unit:     a label; nothing is converted.
        label:    a description for reports.
        model:    an entry of the library, such as "eurocode/steel", which supplies the keys not given.
        """

    @property
    def keys(self) -> Mapping[str, Any]:
        """As they were typed, with `dist`."""
        return MappingProxyType(self._keys)

    def __repr__(self) -> str:
        keys = [f"{key}={value!r}" for key, value in self._keys.items()]
        shown = keys[1:] if isinstance(self, _Family) else keys  # The name of the class tells its `dist`.
        return f"{type(self).__name__}({', '.join(shown)})"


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
    std: Quantity = None
    """The standard deviation of the variable itself."""
    cov: Quantity = None
    """The coefficient of variation."""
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

    `skew`, the coefficient of skewness, fixes that bound in their place.

    >>> X = calib.Lognormal(nominal=235, fractile=0.05, cov=0.07)
    """

    lower: Quantity = None
    upper: Quantity = None
    skew: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gumbel(_Family, dist="gumbel"):
    """A Gumbel variable of maxima.

    >>> X = calib.Gumbel(nominal=40, fractile=0.98, cov=0.3, period=1)
    """


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GumbelMin(_Family, dist="gumbel_min"):
    """A Gumbel variable of minima.

    >>> X = calib.GumbelMin(mean=5, std=0.6)
    """


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Frechet(_Family, dist="frechet"):
    """A Fréchet variable, which starts at `lower`, or 0.

    >>> X = calib.Frechet(mean=2, cov=0.25)
    """

    lower: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Weibull(_Family, dist="weibull"):
    """A Weibull variable, which starts at `lower`, or 0.

    >>> X = calib.Weibull(mean=10, cov=0.15)
    """

    lower: Quantity = None


@_checks_keys
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gamma(_Family, dist="gamma"):
    """A gamma variable, which starts at `lower`, or 0.

    >>> X = calib.Gamma(mean=2, cov=0.4)
    """

    lower: Quantity = None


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


def as_table(value: Any) -> Any:
    """The keys of a Variable or of a frozen scipy.stats distribution; anything else as it is."""
    if isinstance(value, Variable):
        return native(value.keys)
    if is_scipy_family(value):
        return scipy_keys(value)
    return value
