"""FORM: β is the distance from the origin to the design point."""

from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.method import Method
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    return Answer(search.points.beta.copy(), search.status.copy(), search, list(search.warnings))


METHOD = Method(_answer, description="the first-order reliability method (FORM)")
