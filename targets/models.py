"""What a design costs: what is paid for certain, and the expected cost of failure.

Both models give the costs that follow once a structure of size p stands. Building it, or upgrading to it,
is added by the caller, since that is where a new and an existing structure differ.
"""

import math
from dataclasses import dataclass, fields
from typing import ClassVar, TypeAlias

import numpy as np

from targets.curves import BetaOf, CostCurve, evaluate
from targets.errors import TargetError
from targets.periods import FloatArray, beta_to_pf, over_period
from targets.spelling import positive, years


@dataclass(frozen=True, kw_only=True)
class PlainCosts:
    """C(p) = C0 + C1 p + C_f P_f(p), in any one unit of money."""

    safety_cost: float
    """C1: the cost of one more unit of p."""
    failure_cost: float
    fixed_cost: float = 1.0
    period: float | None = None
    """The years that the curve's β covers."""
    discount_rate: float = 0.0
    """Discounts a failure that is as likely at any time within the period."""

    name: ClassVar[str] = "building cost plus expected failure cost"

    def __post_init__(self) -> None:
        _check(self, may_be_zero=("fixed_cost", "discount_rate"), may_be_none=("period",))
        if self.discount_rate and self.period is None:
            raise TargetError("discounting needs a span of time. Give the `period` of the curve.", "period")

    @property
    def notes(self) -> tuple[str, ...]:
        return ()

    def once_built(self, beta_of: BetaOf, p: FloatArray) -> CostCurve:
        beta = evaluate(beta_of, p)
        decay = self.discount_rate * (self.period or 0)
        present_value = -math.expm1(-decay) / decay if decay else 1.0
        return CostCurve(p, beta, np.zeros_like(p), self.failure_cost * present_value * beta_to_pf(beta))


@dataclass(frozen=True, kw_only=True)
class RackwitzCosts:
    """Rackwitz's renewal model (2000): the structure is rebuilt whenever it fails or becomes obsolete.

    z(p) = c + (c + A) ω/γ + (c + H) λ P_f(p)/γ + U λ P_f(p/a)/γ, with c = 1 + C1 p.
    Costs are fractions of the fixed building cost. The form is that in Pandey et al., Structural Safety
    113 (2025) 102453; the last term and the default rates are as in Pystra 2.0.0.
    """

    safety_cost: float
    """C1."""
    failure_cost: float
    """H: the loss beyond rebuilding."""
    discount_rate: float = 0.035
    """γ, a year."""
    obsolescence: float = 0.02
    """ω, a year."""
    demolition_cost: float = 0.2
    """A."""
    serviceability_cost: float = 0.0
    """U."""
    serviceability_ratio: float = 1.5
    """a: serviceability is lost as a structure of size p/a would fail."""
    load_rate: float = 1.0
    """λ, a year."""
    period: float = 1.0
    """The years that the curve's β covers."""

    name: ClassVar[str] = "Rackwitz's renewal model (2000)"
    fixed_cost: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        _check(self, may_be_zero=("failure_cost", "obsolescence", "demolition_cost", "serviceability_cost"))
        if self.load_rate != 1 and self.period != 1:
            raise TargetError("`load_rate` and `period` both say how often the load acts. Give only one.", "load_rate")

    @property
    def notes(self) -> tuple[str, ...]:
        return annual_notes(self.period)

    def once_built(self, beta_of: BetaOf, p: FloatArray) -> CostCurve:
        points = np.concatenate([p, p / self.serviceability_ratio]) if self.serviceability_cost else p
        beta = evaluate(beta_of, points)
        rates = self.load_rate * annual_pf(beta, self.period)
        failure_rate, serviceability_rate = rates[: p.size], rates[-p.size :]
        rebuilding = 1 + self.safety_cost * p
        loss = (rebuilding + self.failure_cost) * failure_rate + self.serviceability_cost * serviceability_rate
        renewal = (rebuilding + self.demolition_cost) * self.obsolescence
        return CostCurve(p, beta[: p.size], renewal / self.discount_rate, loss / self.discount_rate)


CostModel: TypeAlias = PlainCosts | RackwitzCosts


def annual_pf(beta: FloatArray, period: float) -> FloatArray:
    return beta_to_pf(over_period(beta, from_years=period, to_years=1, independence=min(1, period)))


def annual_notes(period: float) -> tuple[str, ...]:
    if period == 1:
        return ()
    return (f"the annual P_f is taken from that over {years(period)}, with independent years",)


def rate(value: object, key: str, *, or_zero: bool = False) -> float:
    """A rate a year, as a fraction."""
    result = positive(value, key, or_zero=or_zero)
    if result >= 1:
        raise TargetError(f"{result:g} is {100 * result:,.0f} % a year. Write 3.5 % as 0.035.", key)
    return result


def described(model: CostModel) -> str:
    given = ((field.name, getattr(model, field.name)) for field in fields(model))
    return f"{model.name}: " + ", ".join(f"{name} = {value:g}" for name, value in given if value is not None)


def _check(model: CostModel, may_be_zero: tuple[str, ...], may_be_none: tuple[str, ...] = ()) -> None:
    """Refuse a field that is out of range, and store each as a float."""
    for name in (field.name for field in fields(model)):
        value = getattr(model, name)
        if value is None and name in may_be_none:
            continue
        read = rate if name in ("discount_rate", "obsolescence") else positive
        object.__setattr__(model, name, read(value, name, or_zero=name in may_be_zero))
