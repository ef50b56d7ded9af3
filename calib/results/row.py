"""One row of a result: a limit state in a situation, with one load leading.

None stands for a value that does not exist, or that this task and method do not give.
"""

from collections.abc import Mapping
from dataclasses import field
from typing import Literal

from calib.results.decision import DecisionResult
from calib.results.record import Record, Warned, under

Verdict = Literal["meets", "unclear", "below"]
Status = Literal["ok", "never_fails", "always_fails", "not_converged"]
Numbers = Mapping[str, float | None]


class Target(Record):
    beta: float
    period: float | None
    """The reference period in years."""
    source: str
    status: str
    """How far the value was checked against its standard."""


class Check(Record):
    """The independent estimate, by sampling or by SORM."""

    method: str
    beta: float
    pf: float
    cov: float | None
    beta_low: float | None
    beta_high: float | None
    """The 95 % interval of a sampled β."""


class VariableResult(Record):
    """A variable at FORM's design point."""

    nominal: float | None
    design_value: float | None
    alpha: float | None
    """Positive for a resistance, and negative for a load."""
    factor: float | None
    """The design value over the nominal value."""
    psi_0: float | None
    """The design value here over that where this load leads."""
    alpha_squared: float | None = None
    dbeta_dmean: float | None = None
    dbeta_dstd: float | None = None


class Sorm(Record):
    """β by each formula."""

    breitung: float | None
    hohenbichler: float | None


class System(Record):
    governing_mode: str | None
    pf_lower: float | None
    pf_upper: float


class ProbabilityPaper(Record):
    """Sorted samples of g against their normal scores."""

    g: tuple[float | None, ...]
    z: tuple[float | None, ...]
    beta_extrapolated: float | None


class OtherDesignPoint(Record):
    beta: float
    design_values: Numbers


class EquivalentNormal(Record):
    value: float | None
    mean: float | None
    std: float | None
    alpha: float | None


class Iteration(Record):
    """One step of the Rackwitz–Fiessler iteration."""

    iteration: int
    g: float | None
    beta: float | None
    variables: Mapping[str, EquivalentNormal]


class FactorSet(Record):
    """The same factors for all load cases of the limit state, with the size and the β that they give."""

    equation: str | None = None
    design_parameter: float | None
    beta: float | None
    factors: Numbers
    psi_0: Numbers


class HandDesign(Record):
    """The design that a hand formula gives, and its β."""

    design_parameter: float | None
    beta: float | None
    factors: Numbers
    psi_0: Numbers | None = None
    sigma_ratio: float | None = None
    """σ_E / σ_R."""
    in_range: bool | None = None
    """Whether the fixed α of Annex C apply at that ratio; for Table C3, whether it covers every variable."""


class Index(Record):
    """A β with its P_f."""

    beta: float | None
    pf: float | None


class Statistics(Record):
    """Of a distribution. One with heavy tails may lack the moments."""

    mean: float | None
    std: float | None
    q05: float | None
    median: float | None
    q95: float | None


class Specimens(Record):
    """The test results for a variable."""

    n: int
    mean: float
    std: float | None
    results: tuple[float, ...] = field(metadata=under("values"))


class Density(Record):
    """Points of a probability density."""

    x: tuple[float, ...]
    density: tuple[float, ...]


class UpdatedVariable(Record):
    prior: Statistics
    data: Specimens | None
    posterior: Statistics
    unchanged: bool | None = None
    """True if the events moved no figure by more than its sampling error. The posterior is then that without them."""
    posterior_density: Density | None = None


class EvidenceEffect(Record):
    """What one entry, or the pooled test results of one variable, added to the β of those before it."""

    entry: str
    description: str
    beta: float | None
    added: float | None
    within_noise: bool


class Year(Record):
    year: int
    beta_annual: float | None
    """Given survival of the years before it, from year 1 on."""
    beta_cumulative: float | None
    beta_period: float | None
    """Over the reference period that starts in this year."""
    beta_annual_prior: float | None


class ProofLoad(Record):
    """The least load whose survival lifts β to the target."""

    load: float | None
    beta: float | None
    failure_in_test: float | None


class InspectionPlan(Record):
    """Inspections that keep the annual β at its target, as long as none finds anything."""

    years: tuple[int, ...]
    """Each is at the end of its year; 0 is now."""
    chance_of_finding: tuple[float | None, ...]
    """At each, given survival and no earlier find."""
    beta_annual: tuple[float | None, ...]
    """In each year from 1, given the inspections before it."""


class AdjustedFactors(Record):
    factors: Numbers
    unity_check: float | None


class Row(Warned):
    """A limit state in a situation, with one load leading. The fields are the keys of an entry of ``results``.

    status:      "ok"; "never_fails" or "always_fails", without a beta; or "not_converged", without an answer.
    margin:      beta less its target; under [time], beta_lowest less its target.
    verdict:     "meets", "below", or "unclear" where noise or the check leaves it open.
    governing:   whether it has the least margin in its situation; in `design`, whether it is the most demanding.
    unity_check: the highest demand over capacity among the design rules; ``rule`` is its number, from 1.
    check:       the independent estimate of beta.
    variables:   for each, its nominal, design_value, alpha (positive for a resistance), factor and psi_0.

    >>> import calib
    >>> row = calib.analyze(calib.example("lognormal-gumbel")).rows[0]
    >>> round(row.beta, 2), row.variables["R"].alpha > 0, row["beta"] == row.beta
    (3.76, True, True)
    """

    situation: Mapping[str, str | float | None]
    weight: float
    limit_state: str
    leading: str | None
    """The leading load, where several take turns."""
    method: str
    status: Status
    beta: float | None
    pf: float | None
    design_parameter: float | None
    unity_check: float | None
    """The highest demand over capacity among the design rules."""
    rule: int | None = None
    """The number of that rule, from 1."""
    governing: bool
    """Whether this row has the least margin in its situation; in `design`, whether it is the most demanding."""
    target: Target | None
    margin: float | None
    """β less its target."""
    verdict: Verdict | None
    check: Check | None
    variables: Mapping[str, VariableResult] = field(default_factory=dict)

    # From the method
    cov: float | None = None
    interval: tuple[float | None, float | None] | None = None
    """The 95 % interval of P_f."""
    beta_interval: tuple[float | None, float | None] | None = None
    samples: int | None = None
    undefined_share: float | None = None
    stopped: Literal["cov", "budget"] | None = None
    sorm: Sorm | None = None
    probability_paper: ProbabilityPaper | None = None
    system: System | None = None
    other_design_points: tuple[OtherDesignPoint, ...] | None = None
    calls: int | None = None
    """Of a Python function."""

    combined: Index | None = None
    """Of the load processes themselves, where several loads lead in turn."""

    # Under [time]
    beta_lowest: float | None = None
    """Over the required years. The margin and the verdict follow it."""
    year_lowest: int | None = None
    period_lowest: int | None = None
    """``beta_lowest`` is over so many years, of which ``year_lowest`` is the first."""
    required_years: int | None = None

    # On request
    sensitivities: Numbers | None = None
    """The change of β with each constant."""
    trace: tuple[Iteration, ...] | None = None

    # From `design`
    factor_set: FactorSet | None = None
    phi: float | None = None
    phi_for_load_factors: float | None = None
    phi_substitution: str | None = None
    """Where φ stands in g, such as "phi * R" or "G / phi, Q / phi"."""
    hand: Mapping[str, HandDesign] | None = None
    equation: str | None = None

    # From `assess`
    prior: Index | None = None
    evidence_probability: float | None = None
    evidence_density: float | None = None
    updated: Mapping[str, UpdatedVariable] | None = None
    alpha_squared: Numbers | None = None
    """The share of each variable in the uncertainty that the evidence leaves."""
    evidence_effects: tuple[EvidenceEffect, ...] | None = None
    timeline: tuple[Year, ...] | None = None
    remaining_life: int | None = None
    life_from_today: int | None = None
    """The last year up to which the cumulative β reaches the target. None for an annual target."""
    beyond_horizon: bool | None = None
    """Whether the target still holds in the last year that was followed."""
    proof_load: ProofLoad | None = None
    inspection_plan: InspectionPlan | None = None
    adjusted_factors: Mapping[str, AdjustedFactors] | None = None
    decision: DecisionResult | None = None
    """Of its situation."""
    rank: int | None = None
    """1 for the least reliable row."""
