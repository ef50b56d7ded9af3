"""What costs and life safety ask of one structure, and which requirement governs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import targets
from calib.errors import StudyError
from calib.findings import Code, Finding
from calib.results.cost_optimum import OptimumRow, UpgradeDecision
from calib.tasks.optimum_curve import ReliabilityCurve

_TIE_DECIMALS = 6
"""Requirements whose β agree to these decimals tie, and the first of them governs."""


@dataclass(frozen=True, kw_only=True)
class CostProblem:
    """The arguments of `optimum` that hold for every situation."""

    cost_model: str
    safety_cost: float
    failure_cost: float
    fixed_cost: float
    discount_rate: float | None
    upgrade_cost: float | None
    lethality: float | None
    fatalities: float | None
    willingness_to_pay: float | None
    log_rule: bool

    def __post_init__(self) -> None:
        if self.cost_model.lower() not in ("plain", "rackwitz"):
            raise StudyError(f'optimum, model: "{self.cost_model}" is unknown. Choose plain or rackwitz.')
        if (self.fatalities is None) != (self.willingness_to_pay is None):
            raise StudyError("optimum: the Life Quality Index needs both fatalities and willingness_to_pay. Give both.")
        if not self.fixed_cost > 0:
            raise StudyError(f"optimum, fixed_cost: {self.fixed_cost:g} is not positive. Give a value above 0.")

    @property
    def is_rackwitz(self) -> bool:
        return self.cost_model.lower() == "rackwitz"

    @property
    def cost_unit(self) -> float:
        """Rackwitz's model takes costs as fractions of the fixed building cost."""
        return self.fixed_cost if self.is_rackwitz else 1

    @property
    def discounting(self) -> dict[str, float]:
        """As a keyword argument, or none: each model has a default rate of its own."""
        return {} if self.discount_rate is None else {"discount_rate": self.discount_rate}


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The structure of one situation."""

    situation: Mapping[str, str | float | None]
    curve: ReliabilityCurve
    period: float | None
    """The years that the curve's β covers."""
    as_built: float | None
    """Its design parameter, if it exists."""


def governing_target(problem: CostProblem, structure: Structure) -> OptimumRow:
    period, curve = _period(problem, structure), structure.curve
    costs = _costs(problem, period)
    floors = list(_life_safety_floors(problem, curve, period or 1))
    decision = _decision(problem, structure, costs, floors)
    if decision is None:
        cheapest = targets.cost_optimum(costs, beta_of=curve.beta_of, p_range=curve.p_range)
    else:
        cheapest = decision.upgrade
    requirements = (cheapest, *floors)
    if decision is not None and decision.action == "accept":
        beta, governs = decision.present_beta, "structure as it stands"
    else:
        governing = max(requirements, key=lambda requirement: round(requirement.beta, _TIE_DECIMALS))
        beta, governs = governing.beta, governing.basis
    return OptimumRow(
        situation=structure.situation,
        beta=beta,
        period=period,
        governs=governs,
        requirements=requirements,
        decision=None if decision is None else UpgradeDecision.of(decision),
        findings=_findings(requirements, decision),
    )


def _period(problem: CostProblem, structure: Structure) -> float | None:
    """Rackwitz's model takes the lognormal curve as annual. Plain costs need a period only for life safety."""
    if problem.is_rackwitz:
        needs_period = structure.curve.beta_of is not None
    else:
        needs_period = bool(problem.lethality or problem.fatalities or problem.log_rule)
    if needs_period and structure.period is None:
        raise StudyError("optimum, period: this needs the reference period of β. Give it, in years.")
    if problem.is_rackwitz:
        return structure.period or 1
    return structure.period


def _costs(problem: CostProblem, period: float | None) -> targets.PlainCosts | targets.RackwitzCosts:
    if problem.is_rackwitz:
        assert period is not None
        return targets.RackwitzCosts(
            safety_cost=problem.safety_cost / problem.cost_unit,
            failure_cost=problem.failure_cost / problem.cost_unit,
            period=period,
            **problem.discounting,
        )
    return targets.PlainCosts(
        safety_cost=problem.safety_cost,
        failure_cost=problem.failure_cost,
        fixed_cost=problem.fixed_cost,
        period=period,
        **problem.discounting,
    )


def _life_safety_floors(problem: CostProblem, curve: ReliabilityCurve, period: float) -> Iterator[targets.Requirement]:
    if problem.lethality is not None:
        yield targets.individual_risk_floor(lethality=problem.lethality, period=period)
    if problem.fatalities is not None and problem.willingness_to_pay is not None:
        k1 = targets.lqi_constant(
            safety_cost=problem.safety_cost,
            willingness_to_pay=problem.willingness_to_pay,
            fatalities=problem.fatalities,
            **problem.discounting,
        )
        yield targets.lqi_limit(k1, period=period, beta_of=curve.beta_of, p_range=curve.p_range)
    if problem.log_rule:
        yield targets.log_rule_floor(period)


def _decision(
    problem: CostProblem,
    structure: Structure,
    costs: targets.PlainCosts | targets.RackwitzCosts,
    floors: Sequence[targets.Requirement],
) -> targets.Decision | None:
    """Whether to accept or to upgrade. None for a new structure."""
    if problem.upgrade_cost is None:
        return None
    if structure.as_built is None:
        raise StudyError("optimum, present: an upgrade starts from the size as built. Give it.")
    return targets.accept_or_upgrade(
        costs,
        present=structure.as_built,
        upgrade_fixed_cost=problem.upgrade_cost / problem.cost_unit,
        beta_min=max((floor.beta for floor in floors), default=None),
        beta_of=structure.curve.beta_of,
        p_range=structure.curve.p_range,
    )


def _findings(requirements: Sequence[targets.Requirement], decision: targets.Decision | None) -> tuple[Finding, ...]:
    texts = [text for requirement in requirements for text in requirement.warnings]
    if decision is not None:
        texts += decision.warnings
    return tuple(Finding(Code.DOUBTFUL_COST_OPTIMUM, "", text) for text in dict.fromkeys(texts))
