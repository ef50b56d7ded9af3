"""The change of β with each mean, standard deviation and constant, all else held still.

The mean and the standard deviation of a truncated variable are those before the cut, as in its keys.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib.arrays import FloatArray, broadcast, pick
from calib.factors.derivatives import beta_derivative, beta_derivative_along
from calib.findings import Code
from calib.probability.distribution import merge
from calib.probability.specify import with_moments
from calib.probability.truncation import before_cut
from calib.reliability.answer import Answer
from calib.reliability.check.union import log_union_ratio
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.roots import step_scale
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase

_MEAN, _STD = 0, 1
_RIVALS_MATTER = np.log(1.25)
"""Of the factor by which further design points raise P_f. The nearest then has less than four fifths of it."""


@dataclass(frozen=True, eq=False)
class MomentSensitivities:
    dbeta_dmean: FloatArray
    dbeta_dstd: FloatArray
    """NaN for a variable without scatter."""


@dataclass(frozen=True, eq=False)
class Sensitivities:
    variables: Mapping[str, MomentSensitivities]
    constants: Mapping[str, FloatArray]


def sensitivities(case: LoadCase, batch: Batch, answer: Answer, settings: Settings) -> Sensitivities:
    """A sampled β is too noisy to differentiate, so FORM's stands in for it."""
    if find_method(settings.method).is_sampled:
        settings = replace(settings, method="form")
        answer = replace(answer, beta=answer.search.points.beta)
    used = [name for name in batch.model.constants if name in case.limit_state.symbols]
    return Sensitivities(
        {name: _to_moments(case, batch, answer, name, settings) for name in batch.model.variables},
        {name: beta_derivative(case, batch, answer, name, settings) for name in used},
    )


def sensitivity_warnings(answer: Answer) -> list[RowWarning]:
    """Where further design points matter. The slopes of a system count those of its modes."""
    if answer.system is not None:
        return []
    log_ratio = np.zeros(answer.beta.size)
    searched = np.fromiter(answer.search.all_points, dtype=np.intp)
    centres = answer.search.centres(searched)
    log_ratio[searched] = log_union_ratio(centres[..., 0], centres[..., 1:-1])
    if answer.check is not None and answer.check.log_ratio is not None:
        log_ratio = np.fmax(log_ratio, answer.check.log_ratio)
    text = (
        "The sensitivities follow the nearest design point alone, and others matter too. Write the modes as a "
        "`series`, or change the input with --set and use --method auto."
    )
    return warn_where((log_ratio > _RIVALS_MATTER) & np.isfinite(answer.beta), Code.LOCAL_SENSITIVITIES, text)


def _to_moments(case: LoadCase, batch: Batch, answer: Answer, name: str, settings: Settings) -> MomentSensitivities:
    mean, std = before_cut(batch.variable(name).distribution).moments()
    scale = np.where(std > 0, std, step_scale(mean))

    def derivative(moment: int) -> FloatArray:
        if name not in case.limit_state.variables:
            return 0 * answer.beta
        return beta_derivative_along(case, batch, answer, partial(_refitted, name, moment), scale, settings)

    return MomentSensitivities(derivative(_MEAN), np.where(std > 0, derivative(_STD), np.nan))


@np.errstate(all="ignore")
def _refitted(name: str, moment: int, batch: Batch, change: FloatArray) -> Batch:
    """The batch with one moment of a variable, as typed, moved; its bounds and shape keys stay."""
    variable = batch.variable(name)
    moments = [broadcast(each, batch.size) for each in before_cut(variable.distribution).moments()]
    moments[moment] = moments[moment] + change
    parts = []
    for variant, situations, keys in batch.given_keys(name):
        mean, std = (pick(each, situations) for each in moments)
        parts.append((situations, with_moments(variant.kind, keys, mean, std)))
    return batch.with_variable(name, replace(variable, distribution=merge(parts, batch.size)))
