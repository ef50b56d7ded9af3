"""Families of scipy.stats whose parameters do not mean what an engineer expects."""

from collections.abc import Iterator

import numpy as np

from calib.findings import Code
from calib.study.plausibility.keys import TypedVariable
from calib.study.plausibility.slip import Slip

_NO_CUT = 10
"""A bound so many standard deviations out cuts nothing off."""
_COV_OF_HALF_NORMAL = 0.6
"""It is 0.76, and somewhat less with an upper bound."""


def scipy_traps(variable: TypedVariable) -> Iterator[Slip]:
    if variable.family == "scipy.truncnorm":
        yield from _truncnorm(variable)
    elif variable.family == "scipy.genextreme":
        yield from _genextreme(variable)
    elif variable.family == "scipy.gumbel_l" and "period" in variable.numbers:
        message = (
            "SciPy's gumbel_l is the distribution of minima, with a short upper tail, but `period` makes "
            f'{variable.name} a maximum. For maxima, write dist = "gumbel".'
        )
        yield variable.slip(Code.SCIPY_PARAMETERS, "dist", np.asarray(True), message, unsafe=True)


def _truncnorm(variable: TypedVariable) -> Iterator[Slip]:
    """Bounds in the variable's own units enclose its centre. In standard deviations, they enclose 0."""
    numbers = variable.numbers
    lower, upper = numbers["a"], numbers["b"]
    centre = numbers.get("loc", variable.size)
    cov = numbers.get("cov", numbers.get("std", np.nan) / np.abs(centre))
    is_half_normal = (lower == 0) & (cov > _COV_OF_HALF_NORMAL)
    one_sided = (lower >= 0) | (upper <= 0)
    cuts_nothing = (lower < -_NO_CUT) & (upper > _NO_CUT)
    suspect = (lower < centre) & (centre < upper) & (one_sided | cuts_nothing) & ~is_half_normal
    if suspect.any():
        bounds = f"{variable.first(lower, suspect):g}, {variable.first(upper, suspect):g}"
        message = (
            "the bounds `a` and `b` of SciPy's truncnorm count standard deviations from `loc`, and these look like "
            f'values of {variable.name}. For those, write dist = "normal" with truncate = [{bounds}].'
        )
        yield variable.slip(Code.SCIPY_PARAMETERS, "a", suspect, message, unsafe=True)


def _genextreme(variable: TypedVariable) -> Iterator[Slip]:
    """A negative c is a heavy tail: meant by whoever knows SciPy's sign, and on the safe side if not."""
    shape = variable.numbers["c"]
    if (bounded := shape > 0).any():
        typed = variable.first(shape, bounded)
        message = (
            f"`c` of SciPy's genextreme has the opposite sign to the textbooks' shape ξ, so c = {typed:g} gives "
            f'{variable.name} an upper bound. Write dist = "gev", with shape = {typed:g} for a heavy tail, '
            f"or shape = {-typed:g} for a bounded one."
        )
        yield variable.slip(Code.SCIPY_PARAMETERS, "c", bounded, message, unsafe=True)
