"""What a method gives for a batch."""

from dataclasses import dataclass, field

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate
from calib.reliability.sampling.monte_carlo import ProbabilityPaper
from calib.reliability.sorm import SecondOrder
from calib.reliability.status import NOT_CONVERGED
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
    """How many columns had the wide search and a sampled estimate."""
    corrected: int
    """How many design points the wide search replaced with nearer ones."""


@dataclass(eq=False)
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

    def withdraw(self, where: BoolArray) -> None:
        """Take back the β and the design point of some columns."""
        self.status[where] = NOT_CONVERGED
        self.beta[where] = self.search.points.beta[where] = np.nan
