"""The β of the load processes themselves, for a limit state whose loads lead in turn.

Turkstra's rule, which gives the load cases, approximates this β as FORM approximates P_f.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, IntArray, floats, norm, pick
from calib.errors import listed
from calib.parallel import mapped
from calib.reliability.design_point.search import DesignPointSearch
from calib.reliability.estimate import Estimate
from calib.reliability.settings import Settings
from calib.reliability.time.combination import Hints, combined_estimate
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


def obstacle(cases: Sequence[LoadCase], batch: Batch) -> str | None:
    """Why the processes of a limit state cannot be sampled, with the way out."""
    case = cases[0]
    loads = {str(each.leading) for each in cases}
    for correlation in batch.model.correlations:
        if loads & set(correlation.between) and set(correlation.between) <= set(case.random_variables):
            return (
                f"a correlation of {listed(correlation.between)} has no meaning from pulse to pulse. "
                "Let a variable without `period` stand in both"
            )
    if case.g.is_expensive:
        return "a Python function that takes one point at a time would need too many calls. Let it take arrays"
    return None


def combined_estimates(
    cases: Sequence[LoadCase],
    batch: Batch,
    searches: Sequence[DesignPointSearch],
    situations: IntArray,
    settings: Settings,
) -> Estimate:
    """For some situations, from the design points of each load case. NaN where they have none.

    Each situation has its own random numbers, so that errors average out over a portfolio.
    """

    def arguments(situation: int) -> tuple[object, ...]:
        alone = batch.take(np.array([situation]))
        problem = cases[0].problem(alone)
        years = pick(cases[0].limit_state.target.period, alone.situations).item()
        hints = _hints(cases, alone, [search.centres(np.array([situation]))[:, 0, :-1] for search in searches])
        signed = replace(hints, beta=hints.beta * np.where(_median_fails(searches, situation), -1, 1))
        own = replace(settings, seed=settings.seed + int(alone.situations[0]))
        return problem, cases[0].processes(alone), years, signed, own

    has_point = np.any([search.points.converged[situations] for search in searches], axis=0)
    estimate = Estimate.empty(batch.size)
    placement = "anywhere" if cases[0].call_log is None else "here"
    chosen = situations[has_point].tolist()
    for situation, found in mapped("Load processes", combined_estimate, chosen, arguments, placement):
        estimate.put(np.array([situation]), found)
    return estimate


def _median_fails(searches: Sequence[DesignPointSearch], situation: int) -> bool:
    return any(search.points.beta[situation] < 0 for search in searches)


def _hints(cases: Sequence[LoadCase], alone: Batch, points: Sequence[FloatArray]) -> Hints:
    values, distances = [], []
    for case, u in zip(cases, points, strict=True):
        u = u[:, np.isfinite(u).all(axis=0)]
        values.append(floats(np.broadcast_arrays(*case.problem(alone).joint.from_normal(u))))
        distances.append(norm(u))
    return Hints(dict(zip(cases[0].random_variables, np.hstack(values), strict=True)), np.concatenate(distances))
