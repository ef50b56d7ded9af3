"""`design` where loads lead in turn: from the sizes by Turkstra's rule to what the load processes say of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.factors.combined_sizing import size_for_processes
from calib.factors.load_combination import has_processes, obstacles
from calib.factors.rules import with_design_parameter
from calib.findings import Code
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.results.solved_case import SolvedCase
from calib.row_warnings import has_warning, restricted_to, warn_where
from calib.tasks.steps.combination import by_limit_state, combined, following


def designed_for_processes(
    solved: Sequence[SolvedCase], rising: Sequence[BoolArray], settings: Settings
) -> list[SolvedCase]:
    """With a sampling method, all load cases of a limit state get the size that its processes need.

    With another, each keeps its own, and the most demanding of them is checked.
    """
    rising_of = {each.case: rises for each, rises in zip(solved, rising, strict=True)}
    completed = []
    for group in by_limit_state(solved):
        batch = group[0].batch
        if len(group) < 2 or batch.model.parameter not in group[0].case.limit_state.symbols:
            completed += combined(group, batch, settings)
            continue
        sizes = floats([broadcast(each.batch.inputs[batch.model.design.parameter], batch.size) for each in group])
        size = np.where(rising_of[group[0].case], sizes.max(axis=0), sizes.min(axis=0))
        if find_method(settings.method).is_sampled:
            completed += _resized(group, sizes, size, settings)
        else:
            completed += combined(group, with_design_parameter(batch, size), settings)
    return completed


def _resized(group: Sequence[SolvedCase], own: FloatArray, guess: FloatArray, settings: Settings) -> list[SolvedCase]:
    """Where the processes cannot be sampled, each load case stays as it is, at its ``own`` size."""
    cases, batch = [each.case for each in group], group[0].batch
    lacking = obstacles(cases, batch, refuse=True)
    wanted = np.isfinite(guess) & has_processes(cases, batch) & ~has_warning(lacking, batch.size)
    if not wanted.any():
        return [replace(each, answer=each.answer.with_warnings(lacking)) for each in group]
    size, estimate = size_for_processes(cases, batch, guess, wanted, settings)
    missed = wanted & np.isnan(size)
    text = f"No value of {batch.model.parameter} gives the load processes the target β. Check `min` and `max`."
    resized = []
    for each, before in zip(group, own, strict=True):
        sized = with_design_parameter(batch, np.where(wanted, size, before))
        answer = solve(each.case.problem(sized), settings, each.answer.search.points.u, batch.size * len(group))
        without_size = np.isnan(sized.inputs[batch.model.design.parameter])
        warnings = [
            *lacking,
            *restricted_to(answer.warnings, ~without_size),
            *restricted_to(each.answer.warnings, np.isnan(before)),
            *warn_where(missed, Code.TARGET_NOT_REACHED, text),
        ]
        resized.append(replace(each, batch=sized, answer=replace(answer.withdrawn(without_size), warnings=warnings)))
    return following(resized, estimate, wanted & ~missed, settings)
