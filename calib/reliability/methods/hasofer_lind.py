"""The Hasofer–Lind method: FORM with every variable taken as normal."""

from functools import partial

import numpy as np

from calib.reliability import moments
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch, find_design_points, search_globally
from calib.reliability.method import Method, answer_from_beta, missing_moments
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings

_MOST_MULTISTART_SITUATIONS = 1000
_WHY_MISSING = "With every variable normal, no design point was found. Use --method form."


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    normal = moments.on_moments(problem)
    normal_search = find_design_points(normal)
    if normal.size <= _MOST_MULTISTART_SITUATIONS and not normal.g.is_expensive:
        search_globally(normal, normal_search, np.arange(normal.size))
    return answer_from_beta(search, normal_search.points.beta, _WHY_MISSING)


METHOD = Method(
    _answer,
    description="the Hasofer–Lind method, with means and standard deviations alone",
    uses_moments_alone=True,
    refusal=partial(missing_moments, "hasofer-lind"),
)
