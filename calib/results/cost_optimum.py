"""The result of `optimum`: the target that costs and life safety ask for."""

from collections.abc import Mapping
from typing import Self

import targets
from calib.results.record import Record, Warned


class UpgradeDecision(Record):
    """Whether to accept an existing structure or to upgrade it. The best upgrade is among the row's requirements."""

    action: str
    """Either "accept" or "upgrade"."""
    reason: str
    """The costs, or the floor, that decide it."""
    present_p: float
    """The design parameter as built."""
    present_beta: float
    """β as built."""
    accept_cost: float
    """The expected cost of leaving the structure as it is."""
    threshold_beta: float | None
    """Below this β an upgrade pays, on cost alone. None if it pays nowhere in the range."""
    beta_min: float | None
    """The highest floor for life safety. None if there is none."""
    warnings: tuple[str, ...]
    """The row's `findings` hold these too."""

    @classmethod
    def of(cls, decision: targets.Decision) -> Self:
        return cls(
            action=decision.action,
            reason=decision.reason,
            present_p=decision.present_p,
            present_beta=decision.present_beta,
            accept_cost=decision.accept_cost,
            threshold_beta=decision.threshold_beta,
            beta_min=decision.beta_min,
            warnings=decision.warnings,
        )


class OptimumRow(Warned):
    """The target for one situation."""

    situation: Mapping[str, str | float | None]
    """Its labels. Empty without a study, or for a study of one situation."""
    beta: float
    """That of the governing requirement, or β as built where the structure is accepted."""
    period: float | None
    """The reference period of β, in years. None where it is left open."""
    governs: str
    """The `basis` of the governing requirement, or "structure as it stands"."""
    requirements: tuple[targets.Requirement, ...]
    """The cost optimum, then each floor for life safety."""
    decision: UpgradeDecision | None
    """None for a new structure."""


class CostOptimum(Warned):
    title: str
    """The heading of the report."""
    parameter: str
    """The name of the design parameter."""
    method: str | None = None
    """The method that gave β, where the curve is that of a study."""
    notes: tuple[str, ...] = ()
    """On the warnings that the study accepts."""
    results: tuple[OptimumRow, ...]
    """One row for each situation."""
