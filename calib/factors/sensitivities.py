"""The change of β with each mean, deviation and constant, all else held still."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from calib.arrays import FloatArray, broadcast, floats, pick
from calib.factors.derivatives import beta_derivative, beta_derivative_along
from calib.probability.distribution import merge
from calib.probability.kinds import Faults
from calib.reliability.answer import Answer
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


def sensitivities(
    case: LoadCase, batch: Batch, answer: Answer, settings: Settings
) -> Iterator[tuple[tuple[str, ...], FloatArray]]:
    """Result keys with their values. A sampled β is too noisy to differentiate, so FORM's stands in for it."""
    if find_method(settings.method).is_sampled:
        settings = replace(settings, method="form")
        answer = replace(answer, beta=answer.search.points.beta)
    model = batch.model
    for name in model.variables:
        mean, std = batch.variable(name).distribution.moments()
        scale = np.where(std > 0, std, np.where(mean == 0, 1.0, np.abs(mean)))
        for key, which in (("dbeta_dmean", 0), ("dbeta_dstd", 1)):
            slope = 0 * answer.beta
            if name in case.limit_state.variables:
                slope = beta_derivative_along(case, batch, answer, partial(_refitted, name, which), scale, settings)
            yield ("variables", name, key), np.where((std > 0) | (which == 0), slope, np.nan)
    for name in model.constants:
        if name in case.limit_state.symbols:
            yield ("sensitivities", name), beta_derivative(case, batch, answer, name, settings)


@np.errstate(all="ignore")
def _refitted(name: str, which: int, batch: Batch, change: FloatArray) -> Batch:
    """The batch with a variable's mean (0) or deviation (1), as typed, moved; its bounds and shape keys stay."""
    variable = batch.variable(name)
    moments = [broadcast(moment, batch.size) for moment in variable.distribution.moments()]
    moments[which] = moments[which] + change
    parts = []
    for variant, columns, keys in batch.given(name):
        own = {key: value for key, value in keys.items() if key not in ("scale", "loc")} | {"std": floats(0)}
        mean, std = (pick(moment, columns) for moment in moments)
        parts.append((columns, variant.kind.fit(mean, std, own, Faults())))
    return batch.with_variable(name, replace(variable, distribution=merge(parts, batch.size)))
