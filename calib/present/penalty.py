"""The penalty of a calibration over its factors."""

from collections.abc import Iterator, Sequence

import numpy as np

from calib.arrays import FloatArray, floats
from calib.factors.factor_response import MOST_SITUATIONS, FactorResponse, PenaltyGrid
from calib.present.contours import contour
from reports import Chart, Guide, Series

_MULTIPLES = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4)
"""Of the least penalty, at which lines are drawn."""
_SMOOTH_POINTS = 61


def penalty_charts(response: FactorResponse, grids: Sequence[PenaltyGrid]) -> Iterator[Chart]:
    remarks = []
    if np.count_nonzero(response.high > response.low) > 2:
        remarks.append("The other factors are as recommended.")
    if response.problem.batch.size > MOST_SITUATIONS:
        remarks.append(f"From a draw of {MOST_SITUATIONS:,} situations.")
    for grid in grids:
        if len(grid.factors) == 1:
            yield _over_one(response, grid, " ".join(remarks))
        elif np.isfinite(grid.penalty).any():
            yield _over_two(response, grid, " ".join(["Lines of equal penalty.", *remarks]))


def _over_one(response: FactorResponse, grid: PenaltyGrid, note: str) -> Chart:
    (factor,), (values,) = grid.factors, grid.axes
    name = response.problem.factor_names[factor]
    guides = [
        Guide("recommended", "x", response.recommended[factor]),
        Guide("today", "x", response.objective.today[factor]),
    ]
    series = [Series("", values.tolist(), grid.penalty.tolist(), "line", 0)]
    return Chart("penalty", f"The penalty against {name}", name, "penalty", series, guides, note)


def _over_two(response: FactorResponse, grid: PenaltyGrid, note: str) -> Chart:
    x, y, penalty = _smoothed(grid, response.problem.batch.model.sections.calibration.penalty)
    base = max(float(np.nanmin(grid.penalty)), 1e-4 * float(np.nanmedian(penalty)))
    levels = dict.fromkeys(float(f"{base * multiple:.2g}") for multiple in _MULTIPLES)
    series = [
        Series(f"{level:g}", *contour(x, y, penalty, level), "contour", None)
        for level in levels
        if base < level < np.nanmax(penalty)
    ]
    first, second = grid.factors
    marks = (("recommended", response.recommended), ("today", response.objective.today))
    for colour, (label, factors) in enumerate(marks):
        series.append(Series(label, [float(factors[first])], [float(factors[second])], "points", colour))
    x_name, y_name = (response.problem.factor_names[factor] for factor in grid.factors)
    return Chart("penalty", f"The penalty over {x_name} and {y_name}", x_name, y_name, series, note=note)


def _smoothed(grid: PenaltyGrid, kind: str) -> tuple[FloatArray, FloatArray, FloatArray]:
    """On a finer grid, unless it has gaps."""
    from scipy.interpolate import RectBivariateSpline

    x, y = grid.axes
    if not np.isfinite(grid.penalty).all():
        return x, y, grid.penalty
    # A penalty that is quadratic in β is smooth as it is; one that grows exponentially is so in its logarithm.
    steep = kind in ("pf", "lind") and grid.penalty.min() > 0
    spline = RectBivariateSpline(y, x, np.log(grid.penalty) if steep else grid.penalty)
    x, y = (np.linspace(axis[0], axis[-1], _SMOOTH_POINTS) for axis in grid.axes)
    return x, y, floats(np.exp(spline(y, x)) if steep else spline(y, x))
