"""Designing with design values, as a code does: the size at which g is zero at them, and the β that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.factors.derivatives import step_scale
from calib.factors.hand_formulas import DesignValues
from calib.factors.rules import with_design_parameter
from calib.reliability.settings import SAMPLED, Settings
from calib.reliability.solve import solve
from calib.reliability.verify import SMALL_STUDY
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


@np.errstate(all="ignore")
def size_from_values(case: LoadCase, batch: Batch, values: DesignValues) -> FloatArray:
    """By the secant method, from the batch's own size. A design value follows its nominal value as the size changes."""
    nominals = {name: batch.variable(name).nominal for name in values}

    def margin(size: FloatArray) -> FloatArray:
        moved = with_design_parameter(batch, size)
        growth = {
            name: np.where(nominal == 0, 1.0, moved.variable(name).nominal / nominal)
            for name, nominal in nominals.items()
        }
        scaled = {name: value * np.where(np.isnan(nominals[name]), 1.0, growth[name]) for name, value in values.items()}
        return broadcast(case.g.value({**case.problem(moved).constants, **scaled}), batch.size)

    old = broadcast(batch.inputs[batch.model.design.parameter], batch.size)
    new, at_old = old + 0.01 * step_scale(old), margin(old)
    for _ in range(40):
        at_new = margin(new)
        step = np.where(new == old, 0.0, at_new * (new - old) / (at_old - at_new))
        step = np.where(
            np.abs(new - old) < 1e-11 * step_scale(new), 0.0, np.clip(step, -0.5 * step_scale(new), step_scale(new))
        )
        old, at_old, new = new, at_new, new + step
        if not (np.abs(step) > 0).any():
            break
    return np.where(step == 0, new, np.nan)


def achieved_beta(case: LoadCase, batch: Batch, size: FloatArray, start: FloatArray, settings: Settings) -> FloatArray:
    """β at a size, by the task's method; sampled ones only as finely as a comparison needs."""
    own = replace(settings, cov=max(settings.cov, 0.05)) if settings.method in SAMPLED else settings
    # Near the exact design's point the cheap tests will do, as they do in a large study.
    return solve(case.problem(with_design_parameter(batch, size)), own, start, rows=SMALL_STUDY + 1, final=False).beta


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
        values = floats(np.broadcast_arrays(*(each[name] for each in factors)))
        grows = sum(each[name] for each in alphas) * signs[name] < 0
        if name in leaders:
            gammas[name], values = values[leaders[name]], np.delete(values, leaders[name], axis=0)
            psis[name] = np.where(grows, values.max(axis=0), values.min(axis=0)) / gammas[name]
        else:
            gammas[name] = np.where(grows, values.max(axis=0), values.min(axis=0))
    return gammas, psis
