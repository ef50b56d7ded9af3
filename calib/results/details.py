"""What only some rows have: other design points, iteration tables, probability paper and system modes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, norm
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.design_point.hand_iteration import hand_iteration
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.problem import Problem
from calib.reliability.sampling.monte_carlo import ProbabilityPaper
from calib.row_warnings import RowWarning, warn_where

TRACED = 200
"""Situations that get an iteration table."""


def other_design_points(problem: Problem, found: DesignPointSearch) -> NDArray[Any] | None:
    """For each row, those with at least a hundredth of the nearest one's probability."""
    column = np.full(problem.size, None)
    for row, centres in found.all_points.items():
        beta = found.points.beta[row]
        u = centres[:, 1:-1]
        u = u[:, norm(u) ** 2 < beta**2 + 9]
        if u.size:
            values = problem.take(np.full(u.shape[1], row)).joint.from_normal(u)
            column[row] = [
                {
                    "beta": np.copysign(distance, beta),
                    "design_values": dict(zip(problem.names, x, strict=True)),
                }
                for distance, x in zip(norm(u), np.transpose(values), strict=True)
            ]
    return column if any(column[row] for row in found.all_points) else None


def iteration_tables(
    problem: Problem, start: Mapping[str, float], beta: FloatArray
) -> tuple[NDArray[Any], list[RowWarning]]:
    column = np.full(problem.size, None)
    last = np.full(problem.size, np.nan)
    for number, step in enumerate(hand_iteration(problem.take(slice(TRACED)), start), 1):
        for row in np.flatnonzero(step.going).tolist():
            values = zip(
                problem.names,
                *(each[:, row] for each in (step.x, step.mean, step.std, step.alpha)),
                strict=True,
            )
            variables = {
                name: {"value": x, "mean": mean, "std": std, "alpha": alpha} for name, x, mean, std, alpha in values
            }
            entry = {"iteration": number, "g": step.g[row], "beta": step.beta[row], "variables": variables}
            column[row], last[row] = [*(column[row] or []), entry], step.beta[row]
    strays = (np.arange(problem.size) < TRACED) & np.isfinite(beta) & ~(np.abs(last - beta) < 1e-3)
    message = "The plain iteration of the table does not end at the design point; β comes from the safeguarded search."
    return column, warn_where(strays, Code.TRACE_DIVERGES, message)


def probability_paper(paper: ProbabilityPaper, answer: Answer) -> NDArray[Any]:
    assert answer.estimate is not None
    column = np.full(answer.beta.size, None)
    for row in np.flatnonzero(answer.estimate.samples > 0).tolist():
        samples = answer.estimate.samples[row]
        g, z = paper.points(row, samples)
        column[row] = {
            "g": g.tolist(),
            "z": z.tolist(),
            "beta_extrapolated": paper.extrapolated(row, samples),
        }
    return column
