"""The points at which local searches have ended, and the distinct design points among them."""

import numpy as np

from calib.arrays import FloatArray, IntArray, norm
from calib.reliability.design_point.effort import search_radius
from calib.reliability.design_point.form import DesignPoints

MAX_DESIGN_POINTS = 12
"""Kept for each situation."""

_SAME_POINT = 0.25
"""Points closer than this are one design point."""

_HEAD_START = 1e-6
"""Taken off the distance of the known point, so that it stays the nearest among equals."""


class Candidates:
    """Collects any number of design points for each situation, beginning with the one already known."""

    def __init__(self, known: DesignPoints) -> None:
        self._dimension, self._size = known.u.shape
        self._situations: list[IntArray] = [np.arange(self._size)]
        self._points = [known]

    def add(self, situations: IntArray, points: DesignPoints) -> None:
        self._situations.append(situations)
        self._points.append(points)

    def distinct(self) -> tuple[DesignPoints, FloatArray]:
        """The nearest point of each situation, and all its distinct points within the search radius.

        The latter are (variable, situation, point), nearest first, padded with NaN.
        """
        situations = np.concatenate(self._situations)
        points = DesignPoints.concatenate(self._points)
        distance = np.abs(points.beta)
        least_distance = np.full(self._size, np.nan)
        np.fmin.at(least_distance, situations, distance)
        distance[distance > search_radius(least_distance)[situations]] = np.nan
        distance[: self._size] -= _HEAD_START

        chosen = lowest_distinct(situations, distance, points.u, MAX_DESIGN_POINTS)
        chosen = chosen[np.argsort(situations[chosen], kind="stable")]
        owners = situations[chosen]
        rank = np.arange(chosen.size) - np.searchsorted(owners, owners)
        u = np.full((self._dimension, self._size, MAX_DESIGN_POINTS), np.nan)
        u[:, owners, rank] = points.u[:, chosen]
        nearest = DesignPoints.empty(self._dimension, self._size)
        nearest.put(owners[rank == 0], points.take(chosen[rank == 0]))
        return nearest, u


def lowest_distinct(situations: IntArray, score: FloatArray, points: FloatArray, count: int) -> IntArray:
    """For each situation, up to ``count`` entries with the lowest scores, passing over NaN and repeated points."""
    chosen = []
    score = score.copy()
    for _ in range(count):
        order = np.lexsort((score, situations))
        _, group_starts = np.unique(situations[order], return_index=True)
        lowest = order[group_starts]
        chosen.append(lowest[np.isfinite(score[lowest])])
        lowest_of_same_situation = lowest[np.searchsorted(situations[lowest], situations)]
        is_distinct = norm(points - points[:, lowest_of_same_situation]) > _SAME_POINT
        score[~is_distinct] = np.nan
    return np.concatenate(chosen)
