"""A β that one line of reasoning asks for, and which of several governs."""

import math
from dataclasses import dataclass

from targets.curves import finite
from targets.errors import TargetError
from targets.periods import beta_to_pf, over_period
from targets.spelling import listed, positive, years


@dataclass(frozen=True, kw_only=True)
class Requirement:
    basis: str
    """Such as "cost optimum" or "individual risk"."""
    beta: float
    """−inf where nothing is asked."""
    period: float | None
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def pf(self) -> float:
        return float(beta_to_pf(self.beta))

    def to_dict(self) -> dict[str, object]:
        return {
            "basis": self.basis,
            "beta": finite(self.beta),
            "pf": self.pf,
            "period": self.period,
            "source": self.source,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True, kw_only=True)
class Governing(Requirement):
    candidates: tuple[Requirement, ...]
    """All that were compared, for the common period, the most demanding first."""

    def to_dict(self) -> dict[str, object]:
        return super().to_dict() | {"candidates": [requirement.to_dict() for requirement in self.candidates]}


def governing(*requirements: Requirement, period: float | None = None) -> Governing:
    """The most demanding requirement. Those for other periods are converted only if ``period`` is given."""
    if not requirements:
        raise TargetError("there is nothing to compare. Give at least one requirement.")
    if period is None:
        periods = sorted({_period(requirement) for requirement in requirements})
        if len(periods) > 1:
            raise TargetError(
                f"the requirements are for {listed(map(years, periods), 'and')}, and cannot be compared. "
                "Give the `period` to convert them to.",
                "period",
            )
        period = periods[0]
    period = positive(period, "period")
    converted = [_over(requirement, period) for requirement in requirements]
    candidates = sorted(converted, key=lambda candidate: -candidate.beta)
    first = candidates[0]
    if first.beta == -math.inf:
        raise TargetError("none of these sets a limit. Add another requirement, such as the cost optimum.")
    return Governing(
        basis=first.basis,
        beta=first.beta,
        period=period,
        source=first.source,
        notes=first.notes,
        # A doubt about a loser matters too: its true value might have won.
        warnings=tuple(f"{candidate.basis}: {text}" for candidate in candidates for text in candidate.warnings),
        candidates=tuple(candidates),
    )


def _period(requirement: Requirement) -> float:
    if requirement.period is None:
        raise TargetError(
            f"the {requirement.basis} has no reference period. Give it the `period` of its curve.", "period"
        )
    return requirement.period


def _over(requirement: Requirement, period: float) -> Requirement:
    start = _period(requirement)
    if start == period:
        return requirement
    beta = over_period(requirement.beta, from_years=start, to_years=period, independence=min(1, start, period))
    return Requirement(
        basis=requirement.basis,
        beta=float(beta),
        period=period,
        source=f"{requirement.source}; converted from β = {requirement.beta:.2f} for {years(start)} "
        f"to {years(period)}, with independent years",
        notes=requirement.notes,
        warnings=requirement.warnings,
    )
