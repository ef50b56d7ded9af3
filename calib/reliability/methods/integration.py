"""Numerical integration of P_f, for a few variables."""

from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.estimate import estimate_in_blocks
from calib.reliability.integration import MAX_VARIABLES, integrate
from calib.reliability.method import Method, answer_from_estimate, unproved_situations
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings

_WHY_MISSING = "The integration has no design point to follow, or did not settle. Use --method auto."


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    situations = unproved_situations(search)
    search_globally(problem, search, situations)
    estimate = estimate_in_blocks(
        "Integration", integrate, problem.take(situations), lambda block: (search.points.take(situations[block]),)
    )
    return answer_from_estimate(search, estimate, settings, _WHY_MISSING)


def _refusal(problem: Problem) -> str | None:
    if problem.dimension <= MAX_VARIABLES:
        return None
    return (
        f"integration takes up to {MAX_VARIABLES} random variables, and this has {problem.dimension}. "
        "Use --method auto."
    )


METHOD = Method(_answer, description="numerical integration", works_on_system_g=True, refusal=_refusal)
