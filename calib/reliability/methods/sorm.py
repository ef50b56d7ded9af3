"""SORM: the β of FORM, corrected for the curvatures at the design point by Hohenbichler's formula."""

from dataclasses import replace

import numpy as np

from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.method import (
    Method,
    answer_from_beta,
)
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.reliability.sorm import second_order

_WHY_MISSING = (
    "SORM does not apply: the design point is missing or lies on a kink, or the surface bends "
    "towards the origin almost as a sphere does. Use --method auto."
)


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    second = second_order(problem, search.points)
    saddles = np.flatnonzero(second.is_saddle)
    if saddles.size:
        search_globally(problem, search, saddles)
        second = second_order(problem, search.points)
    return replace(answer_from_beta(search, second.hohenbichler, _WHY_MISSING), sorm=second)


METHOD = Method(_answer, description="the second-order reliability method (SORM)")
