"""The reliability of one situation given its evidence: sums of weighted samples, year by year.

The sums are kept for 32 groups of samples, and the jackknife over them gives the error of every figure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats
from calib.existing.required_years import STANDARD_ERRORS_95, LowestBeta, RequiredYears
from calib.existing.summary import SampleSummary
from calib.findings import Code, Finding
from calib.probability.families import log_phi
from calib.reliability.estimate_warnings import WIDE_INTERVAL

Limit: TypeAlias = Literal["samples", "max_calls"]

REMOTE_BETA = 8.0
"""A β beyond this is not refined: its digits decide nothing."""
RESOLVED_BETA = 5.6
"""Years with a higher β do not hold the sampling up."""

GROUPS = 32
_LEAST_SURVIVAL = 1e-3
"""A year that the structure is less likely to reach decides nothing, and has too few samples to measure."""


@dataclass(frozen=True, eq=False)
class PosteriorReliability:
    failing: FloatArray
    """As (group, span): the weight that survives to a span and fails in it."""
    surviving: FloatArray
    spans: int
    """So many make up the reference period."""
    reached: bool
    """Whether the chains found the other side, failure or safety, in the first reference period."""
    samples: int = 0
    undefined: float = 0.0
    evidence: float = np.nan
    """The probability of the evidence; with measurements, their density."""
    is_density: bool = False
    plausibility: float = np.nan
    """The same probability, or the density over that of measurements that are just as expected."""
    posterior: Mapping[str, SampleSummary] = field(default_factory=dict)
    """By the name of the variable."""
    alpha_squared: Mapping[str, float] = field(default_factory=dict)
    """Given the evidence, for failure in any of the years. Empty if too few samples failed."""
    stopped_by: Limit | None = None
    """The budget that ended the sampling before it was precise."""
    is_cut_short: bool = False
    """Whether that left no estimate."""
    findings: Sequence[Finding] = ()
    """On how the loads were combined."""

    @classmethod
    def cut_short(cls, years: int, spans: int, limit: Limit, samples: int = 0) -> "PosteriorReliability":
        failing, surviving = np.zeros((GROUPS, years)), np.ones((GROUPS, years))
        return cls(failing, surviving, spans, reached=True, samples=samples, stopped_by=limit, is_cut_short=True)

    @np.errstate(all="ignore")
    def beta_by_year(self, spans: int = 1, cumulative: bool = False) -> tuple[FloatArray, FloatArray]:
        """β and its standard error: over each run of so many spans, given survival before it; or from the first."""
        failing, surviving = _jackknife_sums(self.failing), _jackknife_sums(self.surviving)
        hazard = np.where(surviving > 0, np.minimum(failing / surviving, 1), 1.0)
        log_survival = np.log1p(-hazard)
        if cumulative:
            log_survival = log_survival.cumsum(axis=1)
        elif spans > 1:
            log_survival = np.lib.stride_tricks.sliding_window_view(log_survival, spans, axis=1).sum(axis=2)
        beta = special.ndtri_exp(log_survival)
        return beta[0], np.nan_to_num(beta[1:].std(axis=0), nan=np.inf) * np.sqrt(GROUPS - 1)

    def first_period(self) -> tuple[float, float]:
        """β over the first reference period, and its standard error."""
        beta, error = self.beta_by_year(self.spans)
        return float(beta[0]), float(error[0])

    def lowest(self, required: RequiredYears | None) -> LowestBeta:
        """Over the required years; without any, over the first reference period."""
        required = required or RequiredYears(self.spans, self.spans)
        beta, error = self.beta_by_year(required.period)
        periods = min(required.periods, self.years_within_reach)
        return LowestBeta.among(beta[:periods], error[:periods])

    @property
    def years_within_reach(self) -> int:
        """How many years the structure has a chance to see the start of."""
        cumulative, _ = self.beta_by_year(cumulative=True)
        return 1 + int(np.count_nonzero(special.ndtr(cumulative[:-1]) >= _LEAST_SURVIVAL))

    @property
    def is_blind(self) -> bool:
        """Whether there is no estimate: a budget was too small, or g had no value at most points."""
        return self.is_cut_short or self.undefined > 0.5

    @property
    def rests_on_turkstra(self) -> bool:
        """If not, it is the same whichever load leads."""
        return any(finding.code == Code.TURKSTRA_UNCHECKED for finding in self.findings)

    def is_rough(self, required: RequiredYears | None) -> bool:
        """Whether a budget left the lowest β too uncertain to fix a size or a proof load by it."""
        lowest = self.lowest(required)
        if self.stopped_by is None or (np.isinf(lowest.beta) and not self.reached):
            return False
        return self.is_cut_short or STANDARD_ERRORS_95 * lowest.error > WIDE_INTERVAL

    def assured(self, required: RequiredYears | None) -> float:
        """The lower end of the interval of the lowest β."""
        return -np.inf if self.is_blind else self.lowest(required).low


def _jackknife_sums(by_group: FloatArray) -> FloatArray:
    """The sum of all groups, followed by the sum without each."""
    total = by_group.sum(axis=0)
    return np.vstack([total, total - by_group])


def cov_of(beta: float, error: float) -> float:
    """The CoV of the smaller of P_f and 1 − P_f, from the standard error of β."""
    return float(error * np.exp(log_phi(floats(beta)) - special.log_ndtr(-abs(beta))))
