"""The years for which a target must hold, and the lowest β over them.

Each reference period that lies within the required years must reach the target: for an annual target, each year.
A β that is for the working life, however long, covers all the required years at once.
"""

import math
from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray

STANDARD_ERRORS_95 = 2.04
"""Standard errors on each side of a 95 % interval, from Student's t for the groups of samples."""
_FAR_BELOW = 0.3


@dataclass(frozen=True)
class RequiredYears:
    years: int
    period: int
    """So many years in a row are judged together."""
    target: float = math.nan

    @classmethod
    def of(cls, typed: int | None, horizon: int, reference_period: int, *, for_working_life: bool) -> "RequiredYears":
        """Any other β keeps its whole reference period: over fewer years it would allow more risk in each."""
        years = typed or (horizon if reference_period == 1 else reference_period)
        if for_working_life:
            return cls(years, years)
        return cls(max(years, reference_period), reference_period)

    def within(self, stretch: range) -> "RequiredYears | None":
        """The part that lies in a stretch of years, counted from its start."""
        years = min(self.years, stretch.stop) - stretch.start
        return RequiredYears(years, min(self.period, years), self.target) if years > 0 else None

    def is_far_below(self, beta: float) -> bool:
        """Whether a search can move on from this β without knowing it better."""
        return beta < self.target - _FAR_BELOW

    @property
    def periods(self) -> int:
        """How many there are to judge, each starting a year after the last."""
        return self.years - self.period + 1


@dataclass(frozen=True)
class LowestBeta:
    beta: float
    error: float
    """The standard error of that β."""
    year: int
    """In which its period starts."""
    low: float
    high: float
    """The 95 % interval of the lowest β, to which any period may contribute."""

    @classmethod
    def among(cls, beta: FloatArray, error: FloatArray) -> "LowestBeta":
        """From β and its standard error for each period."""
        place = int(beta.argmin())
        half_width = np.where(np.isfinite(beta), STANDARD_ERRORS_95 * error, 0.0)
        # A period with a single sampled failure has no interval, and says nothing against those that have one.
        low = np.where(np.isfinite(half_width), beta - half_width, beta)
        high = beta + half_width
        return cls(float(beta[place]), float(error[place]), place + 1, float(low.min()), float(high.min()))

    @property
    def has_interval(self) -> bool:
        return math.isfinite(self.beta) and math.isfinite(self.error)
