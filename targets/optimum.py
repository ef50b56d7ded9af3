"""The reliability that costs least, for a new structure and for one that already stands.

The model does not reproduce the JCSS table: with published cost classes it misses cells by 0.3 to 0.5.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from targets.curves import BetaOf, CostCurve, Costs, Point, Range, cheapest, curve_and_range, finite, grid
from targets.errors import TargetError
from targets.fields import index
from targets.models import CostModel, described
from targets.periods import FloatArray
from targets.requirements import Requirement
from targets.spelling import number, positive

_AT_FLOOR = 1e-4
"""An upgrade whose β is this near the floor has its size set by the floor."""
_EDGE_SHARE = 0.01
"""Of a grid step. A point this near an end is on it, as noise in a solver's β can move the best one just off."""


@dataclass(frozen=True, kw_only=True)
class Optimum(Requirement):
    p: float
    cost: float
    on_edge: bool
    """The cost still falls at an end of the range, so this is only the best within it."""
    curve: CostCurve

    def to_dict(self) -> dict[str, object]:
        point = {"p": self.p, "cost": self.cost, "on_edge": self.on_edge}
        return super().to_dict() | point | {"curve": self.curve.to_dict()}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """Whether to accept an existing structure as it is, or to upgrade it."""

    action: str
    """Either "accept" or "upgrade"."""
    reason: str
    present_p: float
    present_beta: float
    accept_cost: float
    upgrade: Optimum
    """The best upgrade, whether or not it pays. Its p is the present one if no addition lowers the cost."""
    threshold_beta: float | None
    """Below this β an upgrade pays, on cost alone. None if it pays nowhere in the range."""
    beta_min: float | None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        return vars(self) | {
            "present_beta": finite(self.present_beta),
            "threshold_beta": finite(self.threshold_beta),
            "upgrade": self.upgrade.to_dict(),
            "warnings": list(self.warnings),
        }


def cost_optimum(model: CostModel, *, beta_of: BetaOf | None = None, p_range: Range | None = None) -> Optimum:
    """The p, and so the β, at which a new structure costs least."""
    beta_of, p_range = curve_and_range(beta_of, p_range)
    costs = _priced(model, beta_of, fixed=model.fixed_cost, slope=model.safety_cost, start=0.0)
    curve = costs(grid(*p_range))
    optimum = optimum_at(cheapest(costs, curve), curve, "cost optimum", model.period, described(model))
    return replace(optimum, notes=model.notes)


def accept_or_upgrade(
    model: CostModel,
    *,
    present: float,
    upgrade_fixed_cost: float,
    upgrade_safety_cost: float | None = None,
    beta_min: float | None = None,
    beta_of: BetaOf | None = None,
    p_range: Range | None = None,
) -> Decision:
    """The cheaper course for a structure of size ``present``, whose building cost is already spent.

    An upgrade to p costs ``upgrade_fixed_cost`` + ``upgrade_safety_cost`` (p − present); the latter defaults
    to the model's ``safety_cost``. No course may end below ``beta_min``, a floor for the curve's period.
    """
    present = number(present, "present")
    fixed = positive(upgrade_fixed_cost, "upgrade_fixed_cost", or_zero=True)
    slope = model.safety_cost
    if upgrade_safety_cost is not None:
        slope = positive(upgrade_safety_cost, "upgrade_safety_cost")
    # The floor of a structure that endangers nobody is −inf.
    floor = -math.inf if beta_min in (None, -math.inf) else index(beta_min, "beta_min")
    beta_of, (low, high) = curve_and_range(beta_of, p_range, including=present)
    if not low <= present < high:
        raise TargetError(
            f"the range {low:g} to {high:g} must hold p = {present:g}, with room above. Widen it.",
            "p_range",
        )
    costs = _priced(model, beta_of, fixed=fixed, slope=slope, start=present)
    curve = costs(grid(present, high))
    best = cheapest(costs, curve, floor)
    source = f"{described(model)}; upgrade from p = {present:g} at {fixed:g} plus {slope:g} a unit"
    upgrade = optimum_at(best, curve, "cost optimum of an upgrade", model.period, source, free_below=False)
    present_beta, accept_cost = float(curve.beta[0]), float(curve.total[0]) - fixed
    action, reason = _action(Point(present, present_beta, accept_cost), best, floor)
    notes = model.notes
    if best.beta - floor < _AT_FLOOR:
        notes += ("the floor sets the size of the upgrade",)
    warnings = upgrade.warnings
    if beta_min is None:
        warnings += ("this weighs cost alone: give `beta_min`, the floor for human safety",)
    return Decision(
        action=action,
        reason=reason,
        present_p=present,
        present_beta=present_beta,
        accept_cost=accept_cost,
        upgrade=replace(upgrade, notes=notes),
        threshold_beta=_threshold(costs, costs(grid(low, high)), fixed),
        beta_min=finite(floor),
        warnings=warnings,
    )


def _action(present: Point, upgrade: Point, floor: float) -> tuple[str, str]:
    """What to do, and why."""
    if present.beta < floor:
        return "upgrade", f"the present β of {present.beta:.3f} is below the floor of {floor:.3f}"
    if upgrade.p > present.p and upgrade.cost < present.cost:
        return "upgrade", f"upgrading costs {upgrade.cost:.5g}, and accepting {present.cost:.5g}"
    return "accept", f"accepting costs {present.cost:.5g}, and upgrading {upgrade.cost:.5g} or more"


def optimum_at(
    point: Point, curve: CostCurve, basis: str, period: float | None, source: str, *, free_below: bool = True
) -> Optimum:
    """The result for a cheapest point. Without ``free_below`` the lower end is a fact, not a choice."""
    lower = free_below and point.p - curve.p[0] <= _EDGE_SHARE * (curve.p[1] - curve.p[0])
    upper = curve.p[-1] - point.p <= _EDGE_SHARE * (curve.p[-1] - curve.p[-2])
    warnings = []
    if lower or upper:
        warnings.append(
            f"the lowest cost is at the {'lower' if lower else 'upper'} end of the range, p = {point.p:.6g}, "
            "so it is no true optimum: widen the range, or check the costs"
        )
    if not math.isfinite(point.beta):
        warnings.append(f"at p = {point.p:.6g} the outcome is certain, so there is no finite β")
    return Optimum(
        basis=basis,
        beta=point.beta,
        period=period,
        source=source,
        warnings=tuple(warnings),
        p=point.p,
        cost=point.cost,
        on_edge=bool(lower or upper),
        curve=curve,
    )


def _priced(model: CostModel, beta_of: BetaOf, *, fixed: float, slope: float, start: float) -> Costs:
    """The model's costs, plus ``fixed`` + ``slope`` (p − ``start``) for building or upgrading."""

    def costs(p: FloatArray) -> CostCurve:
        later = model.once_built(beta_of, p)
        return replace(later, building=later.building + fixed + slope * (p - start))

    return costs


def _threshold(costs: Costs, curve: CostCurve, fixed: float) -> float | None:
    """β of the largest structure below the optimum for which the upgrade saves its fixed cost.

    The upgrade's cost is linear in p, so from any start it saves the fall of this one curve.
    """
    best = cheapest(costs, curve)
    saving = curve.total - best.cost
    pays = np.flatnonzero((curve.p < best.p) & (saving > fixed))
    if not pays.size:
        return None
    last = int(pays[-1])
    fine = costs(grid(curve.p[last], min(curve.p[last + 1], best.p)))
    return float(fine.beta[np.argmin(np.abs(fine.total - best.cost - fixed))])
