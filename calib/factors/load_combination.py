"""The β of the load processes themselves, for a limit state whose loads lead in turn.

Turkstra's rule, which gives the load cases, approximates this β as FORM approximates P_f.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats, norm, pick
from calib.findings import Code
from calib.parallel import mapped
from calib.reliability.check.union import log_union_ratio, with_ratio
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.estimate import Estimate
from calib.reliability.settings import Settings
from calib.reliability.time.combination import Hints, combined_estimate
from calib.reliability.time.obstacles import EXPENSIVE, correlated, not_nested, unchecked_text
from calib.reliability.time.processes import is_multiple
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


def obstacles(cases: Sequence[LoadCase], batch: Batch, *, refuse: bool) -> list[RowWarning]:
    """Where the processes of a limit state cannot be sampled, and why. With ``refuse``, pulses must nest."""
    case, model = cases[0], batch.model
    loads, everywhere = [str(each.leading) for each in cases], np.ones(batch.size, dtype=bool)

    def unchecked(where: BoolArray, reason: str, place: str = "") -> list[RowWarning]:
        text = unchecked_text(reason)
        return warn_where(where & has_processes(cases, batch), Code.TURKSTRA_UNCHECKED, text, place=place)

    for correlation in model.correlations:
        if set(loads) & set(correlation.between) and set(correlation.between) <= set(case.random_variables):
            return unchecked(everywhere, correlated(correlation.between), correlation.place)
    if case.g.is_expensive:
        return unchecked(everywhere, EXPENSIVE)
    years = broadcast(pick(case.limit_state.target.period, batch.situations), batch.size)
    for one, other in combinations(loads, 2):
        shorter, longer = np.sort([np.minimum(batch.variable(name).pulse, years) for name in (one, other)], axis=0)
        clash = (longer < years) & ~is_multiple(longer, shorter)
        if clash.any():
            reason = not_nested(one, other)
            if refuse:
                marked = np.isin(np.arange(model.portfolio.size), batch.situations[clash])
                raise model.error(f"variables.{other}.pulse", f"{reason}.{model.name_situations(marked)}")
            return unchecked(clash, reason, f"variables.{other}.pulse")
    return []


@np.errstate(invalid="ignore")
def union_of_load_cases(
    cases: Sequence[LoadCase], searches: Sequence[DesignPointSearch], lowest_beta: FloatArray
) -> FloatArray:
    """β if the load cases were modes in series that share the time-invariant variables alone.

    Turkstra's rule takes the worst load case where their union fails, so this is near the β of the processes.
    """
    is_load = np.isin(cases[0].random_variables, [str(case.leading) for case in cases])[:, None]
    points = []
    for number, search in enumerate(searches):
        u = np.where(search.points.converged, search.points.u, np.nan)
        own_loads = [np.where(is_load & (number == other), u, 0) for other in range(len(cases))]
        points.append(np.vstack([np.where(is_load, 0, u), *own_loads]))
    every = np.stack(points, axis=-1)
    nearest = np.nan_to_num(norm(every), nan=np.inf).argmin(axis=1)
    return with_ratio(lowest_beta, log_union_ratio(every[:, np.arange(nearest.size), nearest], every))


def has_processes(cases: Sequence[LoadCase], batch: Batch) -> BoolArray:
    """The situations in which a random load has a pulse. In the others, all load cases are the same."""
    found = np.zeros(batch.size, dtype=bool)
    for name in cases[0].random_variables:
        found |= np.isfinite(batch.variable(name).pulse)
    return found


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

    situations = situations[has_processes(cases, batch)[situations]]
    searches = [_with_all_points(case, batch, search, situations) for case, search in zip(cases, searches, strict=True)]
    has_point = np.any([search.points.converged[situations] for search in searches], axis=0)
    estimate = Estimate.empty(batch.size)
    placement = cases[0].problem(batch).placement()
    chosen = situations[has_point].tolist()
    for situation, found in mapped("Load processes", combined_estimate, chosen, arguments, placement):
        estimate.put(np.array([situation]), found)
    return estimate


def _with_all_points(
    case: LoadCase, batch: Batch, search: DesignPointSearch, situations: IntArray
) -> DesignPointSearch:
    """After the multistart search: a mode without a design point would get too few samples to be seen."""
    if search.searched_globally[situations].all():
        return search
    search = search.copy()
    search_globally(case.problem(batch), search, situations)
    return search


def _median_fails(searches: Sequence[DesignPointSearch], situation: int) -> bool:
    return any(search.points.beta[situation] < 0 for search in searches)


def _hints(cases: Sequence[LoadCase], alone: Batch, points: Sequence[FloatArray]) -> Hints:
    values, distances = [], []
    for case, u in zip(cases, points, strict=True):
        u = u[:, np.isfinite(u).all(axis=0)]
        values.append(floats(np.broadcast_arrays(*case.problem(alone).joint.from_normal(u))))
        distances.append(norm(u))
    return Hints(dict(zip(cases[0].random_variables, np.hstack(values), strict=True)), np.concatenate(distances))
