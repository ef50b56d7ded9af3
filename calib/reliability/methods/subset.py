"""Subset simulation, which needs no design point."""

from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import estimate_in_blocks
from calib.reliability.method import Method, answer_from_estimate, unproved_situations
from calib.reliability.problem import Problem
from calib.reliability.sampling.subset import subset_simulation
from calib.reliability.settings import Settings


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    situations = unproved_situations(search)
    estimate = estimate_in_blocks("Sampling", subset_simulation, problem.take(situations), lambda _: (settings,))
    return answer_from_estimate(search, estimate, settings)


METHOD = Method(_answer, description="subset simulation", is_sampled=True, works_on_system_g=True)
