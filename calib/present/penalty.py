"""The penalty of a calibration over its factors."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from calib.arrays import FloatArray, floats
from calib.factors.factor_response import MOST_SITUATIONS, FactorResponse
from calib.present.contours import contour
from reports import Chart, Guide, Series

_KNOTS, _MOST_PAIRS = 11, 3
_MULTIPLES = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4)


def penalty_charts(found: FactorResponse) -> Iterator[Chart]:
    free = np.flatnonzero(found.high > found.low).tolist()
    drawn = f" From a draw of {MOST_SITUATIONS:,} situations." * (found.problem.batch.size > MOST_SITUATIONS)
    if len(free) == 1:
        yield from _over_one(found, free[0], drawn)
    for pair in islice(combinations(free, 2), _MOST_PAIRS):
        yield from _over_two(found, pair, " The other factors are as recommended." * (len(free) > 2) + drawn)


def _window(found: FactorResponse, place: int, count: int) -> FloatArray:
    """Around today's value and the recommended one, within the factor's range."""
    ends, low, high = (found.objective.today[place], found.recommended[place]), found.low[place], found.high[place]
    room = 0.2 * (high - low)
    return np.linspace(max(min(ends) - room, low), min(max(ends) + room, high), count)


def _over_one(found: FactorResponse, place: int, remark: str) -> Iterator[Chart]:
    name, values = found.problem.factor_names[place], _window(found, place, 41)
    sets = np.tile(found.recommended, (values.size, 1))
    sets[:, place] = values
    guides = [Guide("recommended", "x", found.recommended[place]), Guide("today", "x", found.objective.today[place])]
    series = [Series("", values.tolist(), found.penalties(sets).tolist(), "line", 0)]
    yield Chart("penalty", f"The penalty against {name}", name, "penalty", series, guides, remark.strip())


def _over_two(found: FactorResponse, pair: tuple[int, int], remark: str) -> Iterator[Chart]:
    from scipy.interpolate import RectBivariateSpline

    x, y = (_window(found, place, _KNOTS) for place in pair)
    sets = np.tile(found.recommended, (_KNOTS**2, 1))
    sets[:, pair[0]], sets[:, pair[1]] = (each.ravel() for each in np.meshgrid(x, y))
    penalty = found.penalties(sets).reshape(_KNOTS, _KNOTS)
    if not np.isfinite(penalty).any():
        return
    least = float(np.nanmin(penalty))
    if np.isfinite(penalty).all():
        # A penalty that is quadratic in β is smooth as it is; one that grows exponentially is so in its logarithm.
        steep = found.problem.batch.model.sections.calibration.penalty in ("pf", "lind") and least > 0
        spline = RectBivariateSpline(y, x, np.log(penalty) if steep else penalty)
        x, y = (np.linspace(each[0], each[-1], 61) for each in (x, y))
        penalty = floats(np.exp(spline(y, x)) if steep else spline(y, x))
    base = max(least, 1e-4 * float(np.nanmedian(penalty)))
    levels = dict.fromkeys(float(f"{base * multiple:.2g}") for multiple in _MULTIPLES)
    series = [
        Series(f"{level:g}", *contour(x, y, penalty, level), "contour", None)
        for level in levels
        if base < level < np.nanmax(penalty)
    ]
    for colour, (label, factors) in enumerate((("recommended", found.recommended), ("today", found.objective.today))):
        series.append(Series(label, [float(factors[pair[0]])], [float(factors[pair[1]])], "points", colour))
    first, second = (found.problem.factor_names[place] for place in pair)
    note = f"Lines of equal penalty.{remark}"
    yield Chart("penalty", f"The penalty over {first} and {second}", first, second, series, note=note)
