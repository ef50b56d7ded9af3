"""Variables for a study written in Python. They take the same keys as a study file."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar


class Variable:
    """A random variable of any family.

    Each number may be a formula of constants. The keys are checked when the study is built.

    >>> X = calib.Variable("rayleigh", mean=10, std=2)
    """

    def __init__(self, dist: str, **keys: Any) -> None:
        self._keys = {"dist": dist, **keys}

    @property
    def keys(self) -> Mapping[str, Any]:
        return MappingProxyType(self._keys)

    def __repr__(self) -> str:
        keys = [f"{key}={value!r}" for key, value in self._keys.items()]
        shown = keys[1:] if isinstance(self, _Named) else keys  # The name of the class tells its `dist`.
        return f"{type(self).__name__}({', '.join(shown)})"


class _Named(Variable):
    _dist: ClassVar[str]

    def __init_subclass__(cls, dist: str) -> None:
        cls._dist = dist

    def __init__(self, **keys: Any) -> None:
        super().__init__(self._dist, **keys)


class Normal(_Named, dist="normal"):
    """A normal variable.

    >>> X = calib.Normal(mean=1, cov=0.1)
    """


class Lognormal(_Named, dist="lognormal"):
    """A lognormal variable. `lower` shifts it, and `skew` gives it three parameters.

    >>> X = calib.Lognormal(nominal=235, fractile=0.05, cov=0.07)
    """


class Gumbel(_Named, dist="gumbel"):
    """A Gumbel variable of maxima.

    >>> X = calib.Gumbel(nominal=40, fractile=0.98, cov=0.3, period=1)
    """


class GumbelMin(_Named, dist="gumbel_min"):
    """A Gumbel variable of minima.

    >>> X = calib.GumbelMin(mean=5, std=0.6)
    """


class Frechet(_Named, dist="frechet"):
    """A Fréchet variable, which starts at `lower`, or 0.

    >>> X = calib.Frechet(mean=2, cov=0.25)
    """


class Weibull(_Named, dist="weibull"):
    """A Weibull variable, which starts at `lower`, or 0.

    >>> X = calib.Weibull(mean=10, cov=0.15)
    """


class Gamma(_Named, dist="gamma"):
    """A gamma variable, which starts at `lower`, or 0.

    >>> X = calib.Gamma(mean=2, cov=0.4)
    """


class Exponential(_Named, dist="exponential"):
    """An exponential variable. With a `std` it starts at mean − std.

    >>> X = calib.Exponential(mean=1)
    """


class Uniform(_Named, dist="uniform"):
    """A uniform variable, by its bounds or by mean and scatter.

    >>> X = calib.Uniform(lower=0, upper=2)
    """


class Beta(_Named, dist="beta"):
    """A beta variable between `lower` and `upper`.

    >>> X = calib.Beta(mean=1, std=0.08, lower=0.6, upper=1.3)
    """


class Student(_Named, dist="student"):
    """A Student variable, with its true `std` or with a `scale`.

    >>> X = calib.Student(mean=30, std=4, dof=5)
    """


class Tabulated(_Named, dist="tabulated"):
    """Points of a CDF, joined by straight lines on normal probability paper.

    >>> X = calib.Tabulated(points=[(10, 0.05), (14, 0.5), (21, 0.98)])
    """


def as_table(value: Any) -> Any:
    """The keys of a Variable or of a frozen scipy.stats distribution; anything else as it is."""
    if isinstance(value, Variable):
        return dict(value.keys)
    if type(value).__name__ == "rv_continuous_frozen":
        names = [*(value.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0, "scale": 1, **dict(zip(names, value.args, strict=False)), **value.kwds}
        return {"dist": f"scipy.{value.dist.name}", **given}
    return value
