"""Designing with design values, as a code does: the size at which g is zero at them, and the β that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.factors.hand_formulas import DesignValues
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
def size_from_values(case: LoadCase, batch: Batch, values: DesignValues) -> FloatArray:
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
    cases: Sequence[LoadCase],
    factors: Sequence[Mapping[str, FloatArray]],
    alphas: Sequence[Mapping[str, FloatArray]],
    signs: Mapping[str, FloatArray],
) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
    """One factor for each variable, and ψ₀ for each load that leads in turn, no kinder than in any of the cases.

    ``signs`` are those of the nominal values, which decide whether a larger factor is the harsher one.
    """
    leaders = {case.leading: place for place, case in enumerate(cases)}
    gammas, psis = {}, {}
    for name in cases[0].random_variables:
        by_case = floats(np.broadcast_arrays(*(case_factors[name] for case_factors in factors)))
        larger_is_harsher = sum(case_alphas[name] for case_alphas in alphas) * signs[name] < 0
        if name in leaders:
            gammas[name] = by_case[leaders[name]]
            accompanying = np.delete(by_case, leaders[name], axis=0)
            psis[name] = _harshest(accompanying, larger_is_harsher) / gammas[name]
        else:
            gammas[name] = _harshest(by_case, larger_is_harsher)
    return gammas, psis


def _harshest(by_case: FloatArray, larger_is_harsher: BoolArray) -> FloatArray:
    return floats(np.where(larger_is_harsher, by_case.max(axis=0), by_case.min(axis=0)))
