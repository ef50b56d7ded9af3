"""Importance sampling around all the design points that the multistart search finds."""

from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.estimate import estimate_in_blocks
from calib.reliability.method import Method, answer_from_estimate, unproved_situations
from calib.reliability.problem import Problem
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.settings import Settings

_WHY_MISSING = "Importance sampling has no design point, or saw no failure near it. Use --method subset."


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    situations = unproved_situations(search)
    search_globally(problem, search, situations)
    estimate = estimate_in_blocks(
        "Sampling",
        importance_sampling,
        problem.take(situations),
        lambda block: (search.centres(situations[block]), settings),
    )
    return answer_from_estimate(search, estimate, settings, _WHY_MISSING)


METHOD = Method(
    _answer, description="importance sampling", is_sampled=True, works_on_system_g=True, conditions_on_evidence=True
)
