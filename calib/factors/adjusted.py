"""Partial factors for an existing structure, after fib Bulletin 80 (2016).

The formulas and constants are recalled, and were not checked against the bulletin. With β = 3.8 and its
default CoVs they give the familiar 1.5, 1.15 and 1.35.

They are for a load that harms and a strength that helps. For a variable that acts the other way, calib mirrors them:
the same α and model factor, on the other side of the mean. A favourable variable load may be absent, so it has 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, floats
from calib.probability.distribution import Distribution

SOURCE = "fib Bulletin 80 (2016); recalled by a language model, and not checked against any source"
NEW_BETA, NEW_PERIOD = 3.8, 50.0
_ALPHA_R, _ALPHA_E, _FIVE_PERCENT = 0.8, 0.7, 1.645
LOADS = ("permanent", "variable")

_MODELS = {
    "concrete": (0.14, 1.21),
    "reinforcement": (0.06, 1.025 * 1.05),
    "permanent": (0.065, 1.07),
    "variable": (0.11, 1.12),
}
"""The CoV of the model uncertainty, and the fixed model factor of the design value method."""


class Basis(NamedTuple):
    """A variable and its target: for a variable load, as the maximum over the reference period."""

    beta: FloatArray
    distribution: Distribution
    nominal: FloatArray
    tested: BoolArray | np.bool_
    """Where the distribution is a predictive one."""


@dataclass(frozen=True, eq=False)
class Action:
    """How a factor and its variable act, in each situation."""

    kind: str
    model_cov: float | None
    favourable: BoolArray
    """Whether more of the variable is safer."""
    divides: BoolArray
    """Whether the factor divides the nominal value, as γ_M does; else it multiplies it, as γ_G and φ do."""


@np.errstate(all="ignore")
def design_value_method(action: Action, basis: Basis) -> FloatArray:
    if action.model_cov is None:
        model = floats(_MODELS[action.kind][1])
    else:
        model = _model_factor(action.kind, basis.beta, action.model_cov)
    return _factor(action, basis, model)


@np.errstate(all="ignore")
def adjusted_method(action: Action, factor: FloatArray, new: Basis, existing: Basis) -> FloatArray:
    """The factor for a new structure, times the ratio of the design values of the two.

    That on a favourable load does not grow past 1, however low the target.
    """
    cov = _MODELS[action.kind][0] if action.model_cov is None else action.model_cov
    after, before = (_factor(action, basis, _model_factor(action.kind, basis.beta, cov)) for basis in (existing, new))
    adjusted = np.where(after == 0, 0.0, factor * after / before)
    if action.kind not in LOADS:
        return adjusted
    return np.where(action.favourable & ~action.divides, np.minimum(adjusted, np.maximum(factor, 1)), adjusted)


def _model_factor(kind: str, beta: FloatArray, cov: float) -> FloatArray:
    return 1 + 0.4 * _ALPHA_E * beta * cov if kind in LOADS else 1 / (1 - 0.4 * _ALPHA_R * beta * cov)


def _factor(action: Action, basis: Basis, model: FloatArray) -> FloatArray:
    """Between the nominal and the design value, with the model factor on the safe side.

    The bulletin's formulas know a CoV alone, and would miss the heavy tail that few tests leave. There the
    design value is the fractile itself.
    """
    alpha = _ALPHA_E if action.kind in LOADS else _ALPHA_R
    side = np.where(action.favourable == (basis.nominal > 0), -1.0, 1.0)
    fractile = basis.distribution.from_normal(side * alpha * basis.beta)
    value = np.where(basis.tested, fractile, _design_value(action.kind, basis, side))
    ratio = value / basis.nominal * np.where(action.favourable, 1 / model, model)
    ratio = np.where(ratio > 0, ratio, np.nan)
    if action.kind == "variable":
        ratio = np.where(action.favourable, 0.0, ratio)
    return floats(np.where(action.divides, 1 / ratio, ratio))


def _design_value(kind: str, basis: Basis, side: FloatArray) -> FloatArray:
    """Above the mean where ``side`` is 1, and below it where that is −1."""
    beta, (mean, std) = basis.beta, basis.distribution.moments()
    if kind == "permanent":
        return floats(mean + side * _ALPHA_E * beta * std)
    if kind == "variable":
        return floats(mean - side * std * (0.45 + 0.78 * np.log(-special.log_ndtr(_ALPHA_E * beta))))
    characteristic = basis.distribution.fractile(np.where(side > 0, 0.95, 0.05))
    return floats(characteristic * np.exp(side * (_ALPHA_R * beta - _FIVE_PERCENT) * std / mean))
