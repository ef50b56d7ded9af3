"""Crude Monte Carlo sampling, with the samples of g on normal probability paper."""

from dataclasses import replace
from functools import partial

import numpy as np

from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate
from calib.reliability.method import (
    Method,
    answer_from_estimate,
    unproved_situations,
)
from calib.reliability.problem import Problem
from calib.reliability.sampling.monte_carlo import FEWEST_FAILURES, ProbabilityPaper, monte_carlo
from calib.reliability.settings import Settings
from calib.row_warnings import RowWarning, warn_where

_MOST_SITUATIONS_ON_PAPER = 1000


def _answer(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    situations = unproved_situations(search)
    estimate, paper = monte_carlo(problem.take(situations), settings, paper=problem.size <= _MOST_SITUATIONS_ON_PAPER)
    if paper is None:
        return answer_from_estimate(search, estimate, settings)
    paper = paper.widened(situations, problem.size)
    answer = answer_from_estimate(search, estimate, settings, further_warnings=partial(_few_failures, paper))
    return replace(answer, probability_paper=paper)


def _few_failures(paper: ProbabilityPaper, estimate: Estimate) -> list[RowWarning]:
    few = (estimate.beta > 0) & ~(estimate.cov <= FEWEST_FAILURES**-0.5)
    extrapolated = np.full(few.size, np.nan)
    for situation in np.flatnonzero(few).tolist():
        extrapolated[situation] = paper.extrapolated(situation, estimate.samples[situation])
    return warn_where(
        np.isfinite(extrapolated),
        Code.FEW_FAILURES,
        f"Fewer than {FEWEST_FAILURES} failures were counted. A straight line through the tail on normal "
        "probability paper suggests β ≈ {:.2f}.",
        extrapolated,
    )


METHOD = Method(
    _answer,
    description="crude Monte Carlo sampling",
    is_sampled=True,
    works_on_system_g=True,
    conditions_on_evidence=True,
)
