"""What only some rows have: other design points, iteration tables and probability paper."""

from collections.abc import Mapping

import numpy as np

from calib.arrays import FloatArray, norm
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.design_point.hand_iteration import hand_iteration
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.problem import Problem
from calib.results.columns import Objects
from calib.results.remarks import MOST_TRACED
from calib.results.row import EquivalentNormal, Iteration, OtherDesignPoint, ProbabilityPaper
from calib.row_warnings import RowWarning, warn_where

_NOTABLE_SQUARED_DISTANCE = 9
"""A design point whose β² exceeds the nearest one's by this has about a hundredth of its probability."""
_SAME_BETA = 1e-3


def other_design_points(problem: Problem, search: DesignPointSearch) -> Objects | None:
    column = np.full(problem.size, None)
    for situation, points in search.all_points.items():
        beta = search.points.beta[situation]
        others = points[:, 1:-1]
        u = others[:, norm(others) ** 2 < beta**2 + _NOTABLE_SQUARED_DISTANCE]
        if u.size:
            values = problem.take(np.full(u.shape[1], situation)).joint.from_normal(u)
            column[situation] = tuple(
                OtherDesignPoint(
                    beta=np.copysign(distance, beta), design_values=dict(zip(problem.names, x, strict=True))
                )
                for distance, x in zip(norm(u), np.transpose(values), strict=True)
            )
    return column if any(column[situation] for situation in search.all_points) else None


def iteration_tables(
    problem: Problem, start: Mapping[str, float], beta: FloatArray
) -> tuple[Objects, list[RowWarning]]:
    column = np.full(problem.size, None)
    last_beta = np.full(problem.size, np.nan)
    for number, step in enumerate(hand_iteration(problem.take(slice(MOST_TRACED)), start), 1):
        for situation in np.flatnonzero(step.going).tolist():
            variables = {
                name: EquivalentNormal(
                    value=step.x[place, situation],
                    mean=step.mean[place, situation],
                    std=step.std[place, situation],
                    alpha=step.alpha[place, situation],
                )
                for place, name in enumerate(problem.names)
            }
            iteration = Iteration(iteration=number, g=step.g[situation], beta=step.beta[situation], variables=variables)
            column[situation] = (*(column[situation] or ()), iteration)
            last_beta[situation] = step.beta[situation]
    traced = (np.arange(problem.size) < MOST_TRACED) & np.isfinite(beta)
    text = "The plain iteration of the table does not end at the design point; β comes from the safeguarded search."
    return column, warn_where(traced & ~(np.abs(last_beta - beta) < _SAME_BETA), Code.TRACE_DIVERGES, text)


def probability_paper(answer: Answer) -> Objects | None:
    paper, estimate = answer.probability_paper, answer.estimate
    if paper is None or estimate is None:
        return None
    column = np.full(answer.beta.size, None)
    for situation in np.flatnonzero(estimate.samples > 0).tolist():
        samples = estimate.samples[situation]
        g, z = paper.points(situation, samples)
        extrapolated = paper.extrapolated(situation, samples)
        column[situation] = ProbabilityPaper(g=tuple(g.tolist()), z=tuple(z.tolist()), beta_extrapolated=extrapolated)
    return column
