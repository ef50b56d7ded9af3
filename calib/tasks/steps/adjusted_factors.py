"""The partial factors of an existing structure, as `assess` adds them to the rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, floats
from calib.existing.predictive import VariableUpdate
from calib.existing.structure import ExistingStructure
from calib.factors import adjusted
from calib.factors.partial_factors import at_design_point
from calib.factors.rules import action_in_rules, rule_symbols, unity_checks
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.results.columns import AdjustedColumns
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.evidence_schema import AdjustedEntry
from calib.study.load_cases import LoadCase
from calib.study.model import TIME
from calib.study.roles import acts_favourably


def adjusted_factors(
    structure: ExistingStructure, as_typed: Batch, updates: Sequence[VariableUpdate]
) -> dict[str, AdjustedColumns] | None:
    """Each method's factors, and the unity check that they give with the updated nominal values."""
    model, case, updated = as_typed.model, structure.case, structure.batch
    if not model.sections.adjusted_factors:
        return None
    tested = {update.name: np.isfinite(update.results).any(axis=0) for update in updates}
    variables = at_design_point(case, updated, case.problem(updated), structure.search.points)
    # A load's γ is for when it leads, whichever does in this row: the rules lower it by ψ₀ where it accompanies.
    each_leading = replace(case, leading=None)
    by_design_values, by_adjustment = {}, {}
    for factor, entry in model.sections.adjusted_factors.items():
        if entry is None:
            continue
        name, today = entry.variable, as_typed.evaluate(model.constants[factor])[0]
        when_new = each_leading.with_period(adjusted.NEW_PERIOD).marginal(as_typed, name)
        new = adjusted.Basis(floats(adjusted.NEW_BETA), when_new, as_typed.variable(name).nominal, np.False_)
        existing = adjusted.Basis(
            case.limit_state.target.beta,
            each_leading.marginal(updated, name),
            updated.variable(name).nominal,
            tested.get(name, np.False_),
        )
        action = _action(updated, factor, entry, variables[name].alpha)
        by_design_values[factor] = adjusted.design_value_method(action, existing)
        by_adjustment[factor] = adjusted.adjusted_method(action, today, new, existing)

    def checked(factors: Mapping[str, FloatArray]) -> AdjustedColumns:
        highest = _highest_unity_check(structure, updated.with_values(factors)) if model.rules else floats(np.nan)
        return AdjustedColumns(factors, highest)

    return {"design_value_method": checked(by_design_values), "adjusted_factor_method": checked(by_adjustment)}


def _highest_unity_check(structure: ExistingStructure, batch: Batch) -> FloatArray:
    """Among the rules; and where they change with t, over today and the required years."""
    highest = unity_checks(batch).max(axis=0)
    if batch.model.horizon is None or TIME not in rule_symbols(batch.model):
        return floats(highest)
    last_years = floats([required.years for required in map(structure.required, range(batch.size)) if required])
    for year in range(1, int(last_years.max()) + 1):
        then = batch.with_values({TIME: np.minimum(year, last_years)})
        highest = np.maximum(highest, unity_checks(then).max(axis=0))
    return floats(highest)


def false_pass_warnings(
    case: LoadCase, batch: Batch, answer: Answer, methods: Mapping[str, AdjustedColumns] | None
) -> Iterator[RowWarning]:
    """Where a method's unity check passes a member that its own β does not."""
    if methods is None or case.limit_state.name not in batch.model.counted:
        return
    target = case.limit_state.target.beta
    for method, columns in methods.items():
        yield from warn_where(
            (columns.unity_check <= 1) & (answer.extended_beta < target),
            Code.FACTORS_MISS_TARGET,
            f"The factors of the {method.replace('_', ' ')} pass this member, but β = {{:.2f}} is below the target "
            "of {:g}. Go by β, and not by their unity check.",
            answer.extended_beta,
            target,
            place="adjusted_factors",
        )


def _action(batch: Batch, factor: str, entry: AdjustedEntry, alpha: FloatArray) -> adjusted.Action:
    """The direction is that of α, unless the rules with this factor say otherwise.

    They come first because γ_G,sup and γ_G,inf may stand on one variable, each in a rule of its own.
    """
    is_material = entry.kind not in adjusted.LOADS
    has_alpha = np.abs(alpha) > 0
    by_alpha = np.where(has_alpha, acts_favourably(alpha, batch.variable(entry.variable).nominal), is_material)
    of_factor, of_variable = action_in_rules(batch, factor, entry.variable)
    favourable = np.where(of_variable == 0, by_alpha, of_variable > 0)
    divides = np.where(of_factor * of_variable == 0, is_material, of_factor != of_variable)
    return adjusted.Action(entry.kind, entry.model_cov, favourable, divides)
