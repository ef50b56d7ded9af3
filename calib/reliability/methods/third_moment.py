"""The third-moment method: g is taken as a three-parameter lognormal with its first three moments."""

from functools import partial

from calib.reliability import moments
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.method import Method, answer_from_beta, missing_moments
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings

_WHY_MISSING = "g has no three moments, or the lognormal with them never reaches 0. Use --method form."


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    return answer_from_beta(search, moments.third_moment(problem), _WHY_MISSING)


METHOD = Method(
    _answer,
    description="the third-moment method",
    uses_moments_alone=True,
    refusal=partial(missing_moments, "third-moment"),
)
