"""From a problem to a checked answer: search, screen, apply the method, check."""

from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, floats
from calib.findings import Code
from calib.reliability.answer import Answer, SystemDetail
from calib.reliability.call_budget import CutShort, Refusals, within_budget, without_cut_check
from calib.reliability.check.screening import screen
from calib.reliability.check.verify import checked
from calib.reliability.design_point.search import DesignPointSearch, find_design_points
from calib.reliability.limit_state_functions import SystemFunction
from calib.reliability.methods import find_method
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED, OK, has_infinite_beta
from calib.reliability.systems import (
    CERTAIN,
    Modes,
    TooManyTerms,
    governing_mode,
    system_bounds,
    system_index,
)
from calib.row_warnings import restricted_to, warn_where

_MODE_MATTERS_WITHIN = 0.5
"""A mode so near its system in β may be one of several that share the probability."""
_REMOTE_BETA = 8
"""A β of the tangent planes below this stands, even where a search found no limit surface."""


def solve(
    problem: Problem,
    settings: Settings,
    start: FloatArray | None = None,
    rows: int | None = None,
    *,
    final: bool = True,
) -> Answer:
    """``start`` holds earlier design points, and ``rows`` counts the rows of the whole study.

    An answer that is not ``final`` is a step of an outer search: it is screened, but not sampled.
    """
    rows = rows or problem.size
    refusals = Refusals.of(problem)
    system = problem.g if isinstance(problem.g, SystemFunction) else None
    by_modes = not find_method(settings.method).works_on_system_g
    if system is not None:
        mode_settings = settings if by_modes else replace(settings, method="form")
        modes, mode_points, mode_shifts = _solve_modes(problem, system, mode_settings, rows, final)
        governing = governing_mode(system, modes)
        start = np.take_along_axis(mode_points, governing[None, None], axis=0)[0]
    search = find_design_points(problem, start)
    search_cut = refusals.since_last_asked()
    screening = None if settings.verify == "off" else screen(problem, search, settings, rows, final=final)
    screening_cut = refusals.since_last_asked()
    if system is not None and by_modes:
        answer = _combined(system, modes, search)
    else:
        answer = _apply_method(problem, search, settings)
    answer = within_budget(problem, answer, settings, CutShort(search_cut, screening_cut, refusals.since_last_asked()))
    if system is not None and final:
        answer = replace(answer, system=SystemDetail(modes.names, governing, *system_bounds(system, modes)))
    if screening is not None and final:
        shift = 0.0 if system is None else _shift_of_system(answer.beta, modes, mode_shifts)
        with_check = checked(problem, answer, screening, settings, shift)
        answer = without_cut_check(answer, with_check, refusals.since_last_asked())
    return answer


def _apply_method(problem: Problem, search: DesignPointSearch, settings: Settings) -> Answer:
    """Without a random variable, the search has said all that there is to say."""
    method = find_method(settings.method if problem.dimension else "form")
    return method.function(problem, search, settings)


def _solve_modes(
    problem: Problem, system: SystemFunction, settings: Settings, rows: int, final: bool
) -> tuple[Modes, FloatArray, FloatArray]:
    """The modes; their design points as (mode, variable, situation); and how far its screening moves the β of each."""
    functions = dict(system.modes())
    betas, directions, points = [], [], []
    shifts = np.zeros((len(functions), problem.size))
    for number, g in enumerate(functions.values()):
        mode = problem.with_g(g)
        search = find_design_points(mode)
        screening = None if settings.verify == "off" else screen(mode, search, settings, rows, final=final)
        answer = _apply_method(mode, search, settings)
        if screening is not None:
            shifts[number] = np.nan_to_num(screening.beta - answer.beta)
        certain = [answer.status == NEVER_FAILS, answer.status == ALWAYS_FAILS]
        betas.append(np.select(certain, [CERTAIN, -CERTAIN], answer.beta))
        directions.append(np.where(answer.search.points.converged, answer.search.points.direction, 0.0))
        points.append(answer.search.points.u)
    return Modes(tuple(functions), floats(betas), floats(directions)), floats(points), shifts


def _shift_of_system(beta: FloatArray, modes: Modes, shifts: FloatArray) -> FloatArray:
    """The most that the screening lowers any mode, less what that mode lies above the system: 0 or negative."""
    return floats(np.fmin.reduce(shifts + np.maximum(modes.beta - beta - _MODE_MATTERS_WITHIN, 0), axis=0, initial=0))


def _combined(system: SystemFunction, modes: Modes, search: DesignPointSearch) -> Answer:
    try:
        beta = system_index(system, modes)
        why_missing = "A mode of this system has no answer. Use --method auto."
    except TooManyTerms:
        beta = np.full(search.status.size, np.nan)
        why_missing = "The system has too many ways to fail. Use --method auto."
    # Tangent planes may not meet where the true surfaces do, and the reverse. The system's own search knows.
    either_is_infinite = (np.abs(beta) > CERTAIN / 2) | has_infinite_beta(search.status)
    search_is_credible = search.proved | (search.status == OK) | ~(np.abs(beta) < _REMOTE_BETA)
    from_search = either_is_infinite & search_is_credible
    status = np.where(from_search, search.status, np.where(np.isfinite(beta), OK, NOT_CONVERGED))
    warnings = [
        *restricted_to(search.warnings, from_search),
        *warn_where(~from_search & (status != OK), Code.NO_ANSWER, why_missing),
    ]
    return Answer(np.where(from_search, search.points.beta, beta), status, search, warnings)
