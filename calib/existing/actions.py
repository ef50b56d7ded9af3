"""The expected cost of an action a, given the evidence I: E[C] = C_a + C_f Σ_t P(failure in year t | I, a) / (1 + r)^t.

An action changes the future alone. A structure fails once, when the first of its limit states does.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats, pick
from calib.existing.posterior import RESOLVED_BETA, PosteriorReliability
from calib.existing.structure import ExistingStructure
from calib.probability.families import log_phi
from calib.reliability.settings import Settings
from calib.study.model import Evidence

_FIRST_SAMPLES = 500_000
"""A run that these leave unsettled gets the whole budget, unless failure or survival is too remote to matter."""


@dataclass(frozen=True)
class SampledFigure:
    """A figure from sampling. Its value is NaN if there is no estimate."""

    value: float
    error: float
    """The standard error."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """One load case from now on, in one situation."""

    structure: ExistingStructure
    situation: int
    posterior: PosteriorReliability

    @classmethod
    def of(
        cls,
        structure: ExistingStructure,
        situation: int,
        future: Mapping[str, FloatArray],
        settings: Settings,
        planned: Sequence[Evidence] = (),
    ) -> "Outlook":
        changed = replace(structure, future=future)

        def within(samples: int) -> "Outlook":
            budget = replace(settings, samples=samples)
            posterior = changed.posterior_reliability(situation, budget, every_year=True, planned=planned)
            return cls(structure, situation, posterior)

        has_call_budget = structure.calls_per_run is not None and np.isfinite(structure.calls_per_run[situation])
        if has_call_budget or settings.samples <= _FIRST_SAMPLES:
            return within(settings.samples)
        first = within(_FIRST_SAMPLES)
        if first.posterior.stopped_by is None or abs(first.lowest_beta().value) > RESOLVED_BETA:
            return first
        return within(settings.samples)

    def answers_for(self, other: ExistingStructure) -> bool:
        """Whether another load case would only repeat this run."""
        return self.structure.case.shares_processes(other.case) and not self.posterior.rests_on_turkstra

    @property
    def years(self) -> float:
        """The span whose failures have a cost: that of [time], or else the reference period. NaN without either."""
        horizon = self.structure.batch.model.horizon
        return self._period if horizon is None else horizon

    @property
    def has_estimate(self) -> bool:
        """Samples that all missed a failure that the chains had found are no estimate."""
        missed = self.posterior.reached and self.posterior.beta_by_year(cumulative=True)[0][-1] == np.inf
        return not (self.posterior.is_blind or missed)

    def lowest_beta(self) -> SampledFigure:
        """Over the reference periods that lie within the required years."""
        if not self.has_estimate:
            return SampledFigure(math.nan, math.nan)
        lowest = self.posterior.lowest(self.structure.required(self.situation))
        return SampledFigure(lowest.beta, lowest.error if math.isfinite(lowest.beta) else 0.0)

    @np.errstate(all="ignore")
    def discounted_pf(self, rate: float) -> SampledFigure:
        """The present value of a failure cost of 1. Its error takes those of the years as fully correlated."""
        if not self.has_estimate:
            return SampledFigure(math.nan, math.nan)
        discount = self._discount_factors(rate)
        beta, error = (by_year[: discount.size] for by_year in self.posterior.beta_by_year(cumulative=True))
        failed = special.ndtr(-beta)
        errors = np.fmin(np.exp(log_phi(beta)) * error, np.minimum(failed, 1 - failed))
        # Summation by parts turns the sum over each year's failures into one over the cumulative probabilities.
        weights = discount - np.append(discount[1:], 0.0)
        return SampledFigure(float(weights @ failed), float(weights @ errors))

    @property
    def _period(self) -> float:
        return float(pick(self.structure.case.limit_state.target.period, np.array(self.situation)))

    def _discount_factors(self, rate: float) -> FloatArray:
        """For the end of each year. Without [time], their mean: a failure is then as likely in any year."""
        if self.structure.batch.model.horizon is not None:
            return floats((1 + rate) ** -np.arange(1, self.years + 1))
        if not rate:
            return floats([1])
        return floats([-math.expm1(-self.years * math.log1p(rate)) / (rate * self.years)])


def riskiest(outlooks: Sequence[Outlook], rate: float) -> Outlook:
    """Among the load cases of one limit state. One without an estimate may be it, and so comes first."""
    return max(outlooks, key=lambda outlook: np.nan_to_num(outlook.discounted_pf(rate).value, nan=np.inf))
