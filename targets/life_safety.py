"""The least reliability that human safety allows, whatever it costs the owner."""

import math
from dataclasses import replace

from targets.curves import BetaOf, CostCurve, Range, cheapest, curve_and_range, evaluate, grid
from targets.errors import TargetError
from targets.models import annual_notes, annual_pf, rate
from targets.optimum import Optimum, optimum_at
from targets.periods import FloatArray, pf_to_beta
from targets.requirements import Requirement
from targets.spelling import positive


def lqi_constant(
    *,
    safety_cost: float,
    willingness_to_pay: float,
    fatalities: float,
    discount_rate: float = 0.035,
    obsolescence: float = 0.02,
) -> float:
    """K1 = C1 (γ + ω) / (G N_F), with C1, the cost of a unit of p, in the same money as G, that of a life."""
    yearly = rate(discount_rate, "discount_rate") + rate(obsolescence, "obsolescence", or_zero=True)
    lives = positive(willingness_to_pay, "willingness_to_pay") * positive(fatalities, "fatalities")
    return positive(safety_cost, "safety_cost") * yearly / lives


def lqi_limit(k1: float, *, beta_of: BetaOf | None = None, p_range: Range | None = None, period: float = 1) -> Optimum:
    """The least β that the Life Quality Index accepts: where −dP_f/dp has fallen to K1, with P_f annual.

    That is the minimum of K1 p + P_f(p), which is the result's curve. ``period`` is that of ``beta_of``.
    """
    k1, period = positive(k1, "k1"), positive(period, "period")
    reliability, p_range = curve_and_range(beta_of, p_range)

    def costs(p: FloatArray) -> CostCurve:
        beta = evaluate(reliability, p)
        return CostCurve(p, beta, k1 * p, annual_pf(beta, period))

    curve = costs(grid(*p_range))
    source = f"Life Quality Index (Fischer, Barnardo and Faber, 2012), K1 = {k1:g}"
    limit = optimum_at(cheapest(costs, curve), curve, "Life Quality Index", period, source)
    return replace(limit, notes=annual_notes(period))


def individual_risk_floor(*, lethality: float, period: float = 1, risk: float = 1e-5) -> Requirement:
    """β = −Φ⁻¹(T · risk / lethality): ``lethality`` is P(death | failure), ``risk`` the annual limit."""
    period = positive(period, "period")
    lethality, risk = positive(lethality, "lethality", or_zero=True), positive(risk, "risk")
    for key, value in (("lethality", lethality), ("risk", risk)):
        if value > 1:
            raise TargetError(f"{value:g} is not a probability. Give `{key}` as a fraction of 1.", key)
    pf = min(period * risk / lethality, 1) if lethality else 1
    return Requirement(
        basis="individual risk",
        beta=float(pf_to_beta(pf)),
        period=period,
        source=f"individual risk of {risk:g} a year, with P(death | failure) = {lethality:g}",
        notes=("even a certain failure keeps within this risk, so it sets no floor",) if pf == 1 else (),
    )


def log_rule_floor(period: float) -> Requirement:
    """β = 3.6 − 0.8 log₁₀ T, a rule of thumb for human safety over T years."""
    period = positive(period, "period")
    return Requirement(
        basis="rule 3.6 − 0.8 log T",
        beta=3.6 - 0.8 * math.log10(period),
        period=period,
        source="β = 3.6 − 0.8 log₁₀ T for human safety (M. Holický, Reliability Aspects)",
        notes=("a rule of thumb that takes no account of the consequence class",),
    )
