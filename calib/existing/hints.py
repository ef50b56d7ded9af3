"""Design points without the evidence, in the coordinates of an updating problem. The sampler looks there too."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray
from calib.existing.updating_problem import UpdatingProblem
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_MOST_HINTS = 4
"""Of one load case."""


def hints_of_search(problem: UpdatingProblem, case: LoadCase, search: DesignPointSearch, situation: int) -> FloatArray:
    points = search.centres(np.array([situation]))[:, 0, :-1]
    points = points[:, np.isfinite(points).all(axis=0)][:, :_MOST_HINTS] if points.size else np.zeros((0, 0))
    hints = np.zeros((problem.dimension, points.shape[1]))
    hints[problem.coordinates(case.random_variables)] = points
    return hints


@np.errstate(all="ignore")
def hints_of_load_cases(
    problem: UpdatingProblem, cases: Sequence[LoadCase], batch: Batch, settings: Settings
) -> FloatArray:
    """With each load leading in turn, for a batch of one situation. The loads keep their values in one step."""
    by_case = []
    for case in cases:
        by_turkstra = case.problem(batch)
        search = solve(by_turkstra, replace(settings, method="form", verify="off")).search
        hints = hints_of_search(problem, case, search, 0)
        values = by_turkstra.values(hints[problem.coordinates(case.random_variables)])
        for name, marginal in zip(problem.loads.names, problem.loads.joint.marginals, strict=True):
            if name in case.random_variables:
                hints[problem.coordinates([name])] = np.nan_to_num(marginal.to_normal(values[name]), posinf=0, neginf=0)
        by_case.append(hints)
    return np.hstack(by_case)
