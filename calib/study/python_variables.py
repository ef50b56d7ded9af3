"""Variables for a study written in Python. They take the same keys as a study file.

The signatures are written out for `help`, editors and type checkers. Python itself would refuse a key in another
letter case and forget the order of the keys, so a decorator takes the call first and keeps the keys as typed.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from types import MappingProxyType
from typing import Any, TypeAlias, TypeVar, cast

from calib.probability.distribution_types import NAMES, canonical_name
from calib.study.python_values import native
from calib.study.scipy_distributions import is_scipy_family, scipy_keys
from calib.study.variable_keys import KEYS_OF_ANY_FAMILY, refuse_unknown_keys

Quantity: TypeAlias = float | str | None
"""A number, a percentage such as "10%", or a formula of constants."""
Ends: TypeAlias = Sequence[Quantity] | None
"""The low and the high end of a range. An open side is infinite, or None."""

_Init = TypeVar("_Init", bound=Callable[..., None])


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
        return_period: Quantity = None,
        std: Quantity = None,
        cov: Quantity = None,
        truncate: Ends = None,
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
        return_period: in place of `fractile`, the years in which the nominal value is exceeded once; needs `period`.
        std:      the standard deviation of the variable itself; 0 makes a constant.
        cov:      the coefficient of variation, std / |mean|.
        truncate: (low, high) in the variable's own units; the other keys describe it before this cut.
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
        shown = (f"{key}={value!r}" for key, value in self._shown_keys().items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def _shown_keys(self) -> Mapping[str, Any]:
        return self._keys


def as_table(value: Any) -> Any:
    """The keys of a Variable or of a frozen scipy.stats distribution; anything else as it is."""
    if isinstance(value, Variable):
        return native(value.keys)
    if is_scipy_family(value):
        return scipy_keys(value)
    return value
