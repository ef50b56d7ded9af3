"""Designing with design values, as a code does: the size at which g is zero at them, and the β that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.factors.rules import with_design_parameter
from calib.reliability.check.screening import SMALL_STUDY
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.roots import secant
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_COMPARISON_COV = 0.05
"""Of a sampled P_f that is only compared with another."""


@np.errstate(all="ignore")
def size_from_values(case: LoadCase, batch: Batch, values: Mapping[str, FloatArray]) -> FloatArray:
    """By the secant method, from the batch's own size. A design value follows its nominal value as the size changes."""
    nominals = {name: batch.variable(name).nominal for name in values}

    def g_at_design_values(size: FloatArray) -> FloatArray:
        resized = with_design_parameter(batch, size)
        scaled = {}
        for name, nominal in nominals.items():
            stays = (nominal == 0) | np.isnan(nominal)
            scaled[name] = values[name] * np.where(stays, 1.0, resized.variable(name).nominal / nominal)
        return broadcast(case.g.value({**case.problem(resized).constants, **scaled}), batch.size)

    return secant(g_at_design_values, broadcast(batch.inputs[batch.model.design.parameter], batch.size))


def achieved_beta(case: LoadCase, batch: Batch, size: FloatArray, start: FloatArray, settings: Settings) -> FloatArray:
    """β at a size, by the task's method; sampled ones only as finely as a comparison needs."""
    if find_method(settings.method).is_sampled:
        settings = replace(settings, cov=max(settings.cov, _COMPARISON_COV))
    problem = case.problem(with_design_parameter(batch, size))
    # Near the exact design's point, screening need not give every row a multistart search; nor does a large study.
    return solve(problem, settings, start, rows=SMALL_STUDY + 1, final=False).beta


@np.errstate(all="ignore")
def envelope(
    cases: Sequence[LoadCase], factors: Sequence[Mapping[str, FloatArray]], helps: Sequence[Mapping[str, FloatArray]]
) -> list[tuple[dict[str, FloatArray], dict[str, FloatArray]]]:
    """For each case: a factor for each variable, and ψ₀ for each load that leads in turn.

    They are no kinder than in any case in which the variable acts the same way, so one that is favourable in some
    cases only has two factors, as γ_G,inf and γ_G,sup. ``helps`` is positive where a larger factor raises g.
    """
    leaders = {case.leading: place for place, case in enumerate(cases)}
    envelopes: list[tuple[dict[str, FloatArray], dict[str, FloatArray]]] = [({}, {}) for _ in cases]
    for name in cases[0].random_variables:
        by_case = floats([case_factors[name] for case_factors in factors])
        effects = floats([of_case[name] for of_case in helps])
        directions = np.sign(np.where(effects == 0, effects.sum(axis=0), effects))
        for (gammas, psis), direction in zip(envelopes, directions, strict=True):
            if name in leaders:
                gammas[name] = by_case[leaders[name]]
                accompanying, their_directions = (np.delete(each, leaders[name], 0) for each in (by_case, directions))
                psis[name] = _harshest(accompanying, their_directions, direction) / gammas[name]
            else:
                gammas[name] = _harshest(by_case, directions, direction)
    return envelopes


def _harshest(by_case: FloatArray, directions: FloatArray, direction: FloatArray) -> FloatArray:
    """Among the cases that do not have the opposite direction; or among all, if there is no such case."""
    opposite = directions * direction < 0
    left_out = opposite & ~opposite.all(axis=0)
    largest = np.where(left_out, -np.inf, by_case).max(axis=0)
    smallest = np.where(left_out, np.inf, by_case).min(axis=0)
    is_harmful = np.where(opposite.all(axis=0), -direction, direction) < 0
    return floats(np.where(is_harmful, largest, smallest))
