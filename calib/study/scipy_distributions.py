"""Distributions of scipy.stats as variables. A study keeps only a family's name, so it must be SciPy's own family."""

import sys
from typing import Any

from calib.study.python_values import native


def is_scipy_family(value: Any) -> bool:
    """Whether it is a frozen continuous distribution, and just what its name stands for in scipy.stats."""
    if type(value).__name__ != "rv_continuous_frozen":
        return False
    family = value.dist
    named = getattr(sys.modules["scipy.stats"], str(family.name), None)
    return type(family) is type(named) and _definition(family) == _definition(named)


def _definition(family: Any) -> tuple[object, ...]:
    return family.a, family.b, family.shapes


def scipy_keys(frozen: Any) -> dict[str, Any]:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {"dist": f"scipy.{frozen.dist.name}", **native(given)}


def distribution_fault(value: object) -> str | None:
    """Why a distribution that is built on scipy.stats cannot be a variable; None for any other value."""
    if not any(base.__module__.startswith("scipy.stats") for base in type(value).__mro__) or is_scipy_family(value):
        return None
    family = getattr(value, "dist", value)
    return (
        f"{type(family).__name__} is not a frozen continuous family of scipy.stats itself, such as norm(10, 2), "
        "and no other stands in for it. Give points (x, cdf(x)) of it that reach far into the tails, "
        "as calib.Tabulated(points=...)."
    )
