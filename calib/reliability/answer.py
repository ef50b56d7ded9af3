"""What a method gives for a batch."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate
from calib.reliability.sampling.monte_carlo import ProbabilityPaper
from calib.reliability.sorm import SecondOrder
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED
from calib.row_warnings import RowWarning


@dataclass(frozen=True, eq=False)
class SystemDetail:
    modes: tuple[str, ...]
    governing: IntArray
    lowest_pf: FloatArray
    highest_pf: FloatArray


@dataclass(frozen=True, eq=False)
class Check:
    estimate: Estimate
    disagrees: BoolArray
    sampled: int
    """How many situations had the multistart search and a sampled estimate."""
    corrected: int
    """How many design points the multistart search replaced with nearer ones."""
    in_doubt: BoolArray | None = None
    """Where β meets its target, but a full check, which the budget did not allow, might deny that."""
    log_ratio: FloatArray | None = None
    """Of the probability around all design points that the screening saw, over that around the nearest."""


@dataclass(frozen=True, eq=False)
class Answer:
    beta: FloatArray
    """NaN unless the status is OK."""
    status: IntArray
    search: DesignPointSearch
    """The design points, which always come from FORM."""
    warnings: list[RowWarning] = field(default_factory=list)
    estimate: Estimate | None = None
    sorm: SecondOrder | None = None
    probability_paper: ProbabilityPaper | None = None
    system: SystemDetail | None = None
    check: Check | None = None

    @property
    def extended_beta(self) -> FloatArray:
        """β, with ±∞ for a limit state that never or always fails."""
        return np.select([self.status == NEVER_FAILS, self.status == ALWAYS_FAILS], [np.inf, -np.inf], self.beta)

    def with_warnings(self, warnings: Iterable[RowWarning]) -> "Answer":
        """The same with further warnings."""
        return replace(self, warnings=[*self.warnings, *warnings])

    def withdrawn(self, where: BoolArray) -> "Answer":
        """The same without the β and the design point of some situations."""
        points = replace(self.search.points, beta=np.where(where, np.nan, self.search.points.beta))
        return replace(
            self,
            beta=np.where(where, np.nan, self.beta),
            status=np.where(where, NOT_CONVERGED, self.status),
            search=replace(self.search, points=points),
        )
