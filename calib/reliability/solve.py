"""From a problem to a checked answer: search, screen, apply the method, check."""

from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, floats
from calib.findings import Code
from calib.reliability.answer import Answer, SystemDetail
from calib.reliability.design_point.search import DesignPointSearch, find_design_points
from calib.reliability.limit_state_functions import SystemFunction
from calib.reliability.methods import apply_method
from calib.reliability.problem import Problem
from calib.reliability.settings import SAMPLED, Settings
from calib.reliability.status import ALWAYS_FAILS, NEVER_FAILS, NOT_CONVERGED, OK, has_infinite_beta
from calib.reliability.systems import (
    CERTAIN,
    Modes,
    TooManyTerms,
    governing_mode,
    system_bounds,
    system_index,
)
from calib.reliability.verify import check, screen
from calib.row_warnings import restricted_to, warn_where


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
    system = problem.g if isinstance(problem.g, SystemFunction) else None
    if system is not None:
        modes, answers = _modes(problem, system, settings, rows)
        governing = governing_mode(system, modes)
        weakest = floats([each.search.points.u for each in answers])
        start = np.take_along_axis(weakest, governing[None, None], axis=0)[0]
    found = find_design_points(problem, start)
    screening = None if settings.verify == "off" else screen(problem, found, settings, rows)
    if system is None or _is_direct(settings):
        answer = apply_method(problem, found, settings)
    else:
        answer = _combined(system, modes, found)
    if system is not None and final:
        answer.system = SystemDetail(modes.names, governing, *system_bounds(system, modes))
    if screening is not None and final:
        check(problem, answer, screening, settings)
    return answer


def _is_direct(settings: Settings) -> bool:
    """Whether the method works on the system's own g, and not on the β of its modes."""
    return settings.method in (*SAMPLED, "integration")


def _modes(problem: Problem, system: SystemFunction, settings: Settings, rows: int) -> tuple[Modes, list[Answer]]:
    own = replace(settings, method="form") if _is_direct(settings) else settings
    members = dict(system.modes())
    answers = []
    for margin in members.values():
        part = problem.with_g(margin)
        found = find_design_points(part)
        if settings.verify != "off":
            screen(part, found, settings, rows)
        answers.append(apply_method(part, found, own))
    beta = [
        np.select([a.status == NEVER_FAILS, a.status == ALWAYS_FAILS], [CERTAIN, -CERTAIN], a.beta) for a in answers
    ]
    direction = [np.where(each.search.points.converged, each.search.points.direction, 0.0) for each in answers]
    return Modes(tuple(members), floats(beta), floats(direction)), answers


def _combined(system: SystemFunction, modes: Modes, found: DesignPointSearch) -> Answer:
    try:
        beta, lacking = system_index(system, modes), "A mode of this system has no answer. Use --method auto."
    except TooManyTerms:
        beta, lacking = (
            np.full(found.status.size, np.nan),
            "The system has too many ways to fail. Use --method auto.",
        )
    # Tangent planes may not meet where the true surfaces do, and the reverse. The system's own search knows.
    own = (np.abs(beta) > CERTAIN / 2) | has_infinite_beta(found.status)
    own &= found.proved | ~(np.abs(beta) < 8) | (found.status == OK)
    status = np.where(own, found.status, np.where(np.isfinite(beta), OK, NOT_CONVERGED))
    warnings = [*restricted_to(found.warnings, own), *warn_where(~own & (status != OK), Code.NO_ANSWER, lacking)]
    return Answer(np.where(own, found.points.beta, beta), status, found, warnings)
