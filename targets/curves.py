"""Reliability as a function of a design parameter p, and the search for the cheapest p along it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from targets.errors import TargetError
from targets.periods import FloatArray
from targets.spelling import number, positive

BetaOf: TypeAlias = Callable[[FloatArray], FloatArray]
Range: TypeAlias = tuple[float, float]

_CURVE_POINTS = 257
_ZOOM_POINTS = 65
_ZOOMS = 3
"""Each spans two steps of the grid before it, and so is 32 times as fine."""
_MOST_COV = 2
"""A larger one is taken for a percentage."""
_LOGNORMAL_BETAS = (0, 8)
"""The span of a lognormal curve that is given no range."""
_ROOM_TO_UPGRADE = 1.5
"""Such a curve reaches at least this multiple of an existing structure's p."""


@dataclass(frozen=True)
class LognormalCurve:
    """β of R − S, both lognormal, against the central safety factor p = mean R / mean S."""

    cov_resistance: float = 0.3
    cov_load: float = 0.3

    def __post_init__(self) -> None:
        for name in ("cov_resistance", "cov_load"):
            cov = positive(getattr(self, name), name, or_zero=True)
            if cov > _MOST_COV:
                raise TargetError(f"{cov:g} is a CoV of {100 * cov:,.0f} %. Write 30 % as 0.3.", name)
            object.__setattr__(self, name, cov)
        if self.cov_resistance == self.cov_load == 0:
            raise TargetError("with no scatter there is no β. Give a CoV above 0.", "cov_load")

    def __call__(self, p: ArrayLike) -> FloatArray:
        shift, sigma = self._log_moments()
        with np.errstate(divide="ignore", invalid="ignore"):
            beta: FloatArray = (np.log(np.asarray(p, dtype=np.float64)) + shift) / sigma
        return beta

    def parameter(self, beta: float) -> float:
        """The p that gives a β."""
        shift, sigma = self._log_moments()
        return math.exp(beta * sigma - shift)

    def _log_moments(self) -> tuple[float, float]:
        """The mean of ln(R / S) at p = 1, and its standard deviation."""
        resistance, load = math.log1p(self.cov_resistance**2), math.log1p(self.cov_load**2)
        return (load - resistance) / 2, math.sqrt(load + resistance)


def curve_and_range(
    beta_of: BetaOf | None, p_range: Range | None, including: float | None = None
) -> tuple[BetaOf, Range]:
    """The curve and the range to search. A lognormal curve, the default, spans β from 0 to 8 by itself."""
    curve = LognormalCurve() if beta_of is None else beta_of
    if p_range is None:
        if not isinstance(curve, LognormalCurve):
            raise TargetError("a curve of your own has no range yet. Give `p_range=(low, high)`.", "p_range")
        ends = [curve.parameter(beta) for beta in _LOGNORMAL_BETAS]
        if including is not None:
            ends += [positive(including, "present"), _ROOM_TO_UPGRADE * including]
        return curve, (min(ends), max(ends))
    ends = [number(end, "p_range") for end in p_range]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise TargetError("a range has a lower and a higher end. Give `p_range=(low, high)`.", "p_range")
    return curve, (ends[0], ends[1])


def evaluate(beta_of: BetaOf, p: FloatArray) -> FloatArray:
    """β at every p. A gap is refused, because the optimum might lie in it."""
    beta = np.asarray(beta_of(p.copy()), dtype=np.float64)
    if beta.shape != p.shape:
        raise TargetError(
            f"the curve gave {beta.size} values for {p.size} values of p. Return one β for each.", "beta_of"
        )
    gaps = p[np.isnan(beta)]
    if gaps.size:
        where = f"at p = {gaps[0]:.6g}"
        if gaps.size > 1:
            where = f"at {gaps.size} values of p from {gaps.min():.6g} to {gaps.max():.6g}"
        raise TargetError(
            f"there is no β {where}, and the optimum might lie there. Narrow the range, or correct the limit state.",
            "p_range",
        )
    return beta


def grid(low: float, high: float, count: int = _CURVE_POINTS) -> FloatArray:
    """Points over a range, evenly spaced in ratio where that is possible: β is near linear in ln p."""
    points = np.geomspace(low, high, count) if low > 0 else np.linspace(low, high, count)
    return points.astype(np.float64)


@dataclass(frozen=True, eq=False)
class CostCurve:
    """Costs along p. The arrays are read-only."""

    p: FloatArray
    beta: FloatArray
    building: FloatArray
    """What is paid whether or not the structure fails."""
    risk: FloatArray
    """Expected cost of failure."""

    def __post_init__(self) -> None:
        for values in (self.p, self.beta, self.building, self.risk):
            values.flags.writeable = False

    @property
    def total(self) -> FloatArray:
        return self.building + self.risk

    def to_dict(self) -> dict[str, object]:
        names = ("p", "beta", "building", "risk", "total")
        return {name: [finite(value) for value in getattr(self, name).tolist()] for name in names}


Costs: TypeAlias = Callable[[FloatArray], CostCurve]


@dataclass(frozen=True)
class Point:
    p: float
    beta: float
    cost: float


def cheapest(costs: Costs, curve: CostCurve, beta_min: float = -math.inf) -> Point:
    """The cheapest point with β ≥ ``beta_min``: the best of a whole curve, then finer grids around it.

    Grids, and not a line search, because a batched solver prices a call and hardly its points.
    """
    if not (curve.beta >= beta_min).any():
        raise TargetError(f"no p up to {curve.p[-1]:.6g} reaches β = {beta_min:g}. Widen the range.", "p_range")
    candidates = []
    for zoom in range(_ZOOMS + 1):
        total = np.where(curve.beta >= beta_min, curve.total, np.inf)
        best = int(np.argmin(total))
        candidates.append(Point(float(curve.p[best]), float(curve.beta[best]), float(total[best])))
        if zoom < _ZOOMS:
            around = curve.p[max(best - 1, 0) : best + 2]
            curve = costs(grid(around[0], around[-1], _ZOOM_POINTS))
    return min(candidates, key=lambda point: point.cost)


def finite(value: float | None) -> float | None:
    """A number as strict JSON can hold it."""
    return value if value is not None and math.isfinite(value) else None
