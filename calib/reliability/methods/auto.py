"""Integration or a sampler, whichever suits each situation. The estimate names the one that gave it."""

from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.method import Method, answer_from_estimate, unproved_situations
from calib.reliability.problem import Problem
from calib.reliability.sampling.auto import best_estimate
from calib.reliability.settings import Settings


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    situations = unproved_situations(search)
    search_globally(problem, search, situations)
    estimate = best_estimate(problem, search, situations, settings)
    return answer_from_estimate(search, estimate, settings, suggest_auto=False)


METHOD = Method(_answer, description="", is_sampled=True, works_on_system_g=True, conditions_on_evidence=True)
