"""The mean-value method: β is the mean of g over its standard deviation, with g linearised at the means."""

from functools import partial

from calib.reliability import moments
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.method import Method, answer_from_beta, missing_moments
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings

_WHY_MISSING = "g has no slope, or no value, at the means. Use --method form."


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    return answer_from_beta(search, moments.mean_value(problem), _WHY_MISSING)


METHOD = Method(
    _answer,
    description="the mean-value first-order second-moment method",
    uses_moments_alone=True,
    refusal=partial(missing_moments, "fosm"),
)
