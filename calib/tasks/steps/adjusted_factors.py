"""The partial factors of an existing structure, as `assess` adds them to the rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from calib.arrays import FloatArray, floats
from calib.existing.predictive import VariableUpdate
from calib.factors import adjusted
from calib.factors.rules import unity_checks
from calib.results.columns import AdjustedColumns
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


def adjusted_factors(
    case: LoadCase, as_typed: Batch, updated: Batch, updates: Sequence[VariableUpdate]
) -> dict[str, AdjustedColumns] | None:
    """Each method's factors, and the unity check that they give with the updated nominal values."""
    model = as_typed.model
    if not model.sections.adjusted_factors:
        return None
    tested = {update.name: np.isfinite(update.results).any(axis=0) for update in updates}
    by_design_values, by_adjustment = {}, {}
    for factor, entry in model.sections.adjusted_factors.items():
        if entry is None:
            continue
        name, today = entry.variable, as_typed.evaluate(model.constants[factor])[0]
        when_new = case.with_period(adjusted.NEW_PERIOD).marginal(as_typed, name)
        new = adjusted.Basis(floats(adjusted.NEW_BETA), when_new, as_typed.variable(name).nominal, np.False_)
        existing = adjusted.Basis(
            case.limit_state.target.beta,
            case.marginal(updated, name),
            updated.variable(name).nominal,
            tested.get(name, np.False_),
        )
        by_design_values[factor] = adjusted.design_value_method(entry.kind, existing, entry.model_cov)
        by_adjustment[factor] = adjusted.adjusted_method(entry.kind, today, new, existing, entry.model_cov)

    def checked(factors: Mapping[str, FloatArray]) -> AdjustedColumns:
        highest = unity_checks(updated.with_values(factors)).max(axis=0) if model.rules else floats(np.nan)
        return AdjustedColumns(factors, highest)

    return {"design_value_method": checked(by_design_values), "adjusted_factor_method": checked(by_adjustment)}
