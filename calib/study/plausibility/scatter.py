"""A coefficient of variation typed as `std`.

Dimensions, levels above a datum and logarithms soundly have a standard deviation far below their mean.
"""

import re
from collections.abc import Iterator

import numpy as np

from calib.arrays import IntArray
from calib.findings import Code
from calib.formulas.units import read_unit
from calib.study.plausibility.keys import TypedVariable
from calib.study.plausibility.roles import is_named_as_permanent, role_by_name
from calib.study.plausibility.shapes import factors, terms
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import sample_of

_USUAL_COV = (0.02, 0.8)
_LEAST_COV_OF_MAXIMUM = 0.03
_LEAST_COV_OF_ACTION = 0.01
"""No load and no strength is known better than this; the self-weight of steel has 0.025."""
_LEAST_COV_OF_ANY = 0.002
_NEGLIGIBLE = 30
"""A variable's scatter plays no part if g is so many of its standard deviations from 0."""
_ABOVE_DATUM = 15
"""A variable whose mean adds so many times g to g is a level or the like, of which only differences count."""
_DIMENSION_NAME = re.compile(
    r"[abcdehlLrtxyzABHI]\d*(_\w+)?|(?i:\w*(span|length|width|depth|height|thick|diam|radius|area|level|temp)\w*)"
)
_SKEWED = ("gumbel", "frechet", "weibull")
_SPEED = (0, 1, -1)
_LOAD_OR_LENGTH = ("D", "L")
"""The dead and the live load, or a diameter and a span."""


def std_as_cov(variable: TypedVariable) -> Iterator[Slip]:
    key = "scale" if variable.family == "scipy.norm" and "scale" in variable.numbers else "std"
    std = variable.numbers.get(key)
    if std is None or "cov" in variable.numbers:
        return
    low, high = _USUAL_COV
    cov = std / np.abs(variable.size)
    suspect = (std >= low) & (std <= high) & (cov < _least_cov(variable))
    if not suspect.any() or _fits_its_limit_state(variable, variable.marked(suspect), variable.first(cov, suspect)):
        return
    typed = variable.first(std, suspect)
    message = (
        f"a standard deviation of {typed:g} is only {100 * variable.first(cov, suspect):.2g} % of "
        f"{variable.first(variable.size, suspect):g}. If it is the coefficient of variation, "
        f"write cov = {typed:g}."
    )
    if variable.family == "lognormal":
        message += f" If it is the standard deviation of ln {variable.name}, give it as `log_std`."
    yield variable.slip(Code.STD_LIKE_COV, key, suspect, message, unsafe=True)


def _least_cov(variable: TypedVariable) -> float:
    """The least that is plausible for what the variable seems to be."""
    of_action = _LEAST_COV_OF_MAXIMUM if "period" in variable.numbers else _LEAST_COV_OF_ACTION
    if unit := read_unit(variable.texts.get("unit", "")):
        is_maximum_speed = variable.family in _SKEWED and unit.dimension == _SPEED
        return of_action if unit.has_mass or is_maximum_speed else 0.0
    name = variable.name
    if name in _LOAD_OR_LENGTH:
        return of_action if variable.role or _is_subtracted_alone(variable) else 0.0
    is_characteristic = variable.role or "fractile" in variable.numbers or variable.family in _SKEWED
    if is_characteristic or role_by_name(name) or is_named_as_permanent(name):
        return of_action
    return 0.0 if _DIMENSION_NAME.fullmatch(name) else _LEAST_COV_OF_ANY


def _is_subtracted_alone(variable: TypedVariable) -> bool:
    """Whether it lowers g in a term that holds no other variable, and there as a plain factor, as a load does."""
    for subject in variable.subjects:
        if subject.formula is None:
            continue
        graph = subject.model.graph
        for term, sign in terms(graph, subject.formula):
            random = [(part, exponent) for part, exponent in factors(graph, term) if part in subject.random_nodes]
            names = [graph.nodes[part].name for part, exponent in random if exponent > 0]
            if sign < 0 and len(random) == 1 and names == [variable.name]:
                return True
    return False


def _fits_its_limit_state(variable: TypedVariable, situations: IntArray, cov: float) -> bool:
    """Whether the scatter matters in g, however small it is beside the mean, or the mean is far above a datum."""
    for subject in variable.subjects:
        if variable.name in subject.case.random_variables:
            linear = subject.take(sample_of(situations)).linearisation
            effect = np.abs(linear.effects.get(variable.name, np.nan))
            scale = np.hypot(linear.g, linear.g / linear.beta)  # With the scatter of g, for a β near 0.
            if ((_NEGLIGIBLE * effect > scale) | (effect / cov > _ABOVE_DATUM * scale)).all():
                return True
    return False
