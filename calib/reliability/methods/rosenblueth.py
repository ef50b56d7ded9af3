"""Rosenblueth's point estimates: the moments of g from its values at 2n + 1 points."""

from calib.reliability import moments
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.method import Method, answer_from_beta, missing_moments
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings

_WHY_MISSING = "g is undefined or does not vary at μ ± σ. Use --method form."


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    return answer_from_beta(search, moments.rosenblueth(problem), _WHY_MISSING)


def _refusal(problem: Problem) -> str | None:
    if problem.joint.correlated:
        return "Rosenblueth's 2n + 1 points need independent variables. Use --method fosm or hasofer-lind."
    return missing_moments("rosenblueth", problem)


METHOD = Method(_answer, description="Rosenblueth's point estimates", uses_moments_alone=True, refusal=_refusal)
