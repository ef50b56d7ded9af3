"""Signs that a name was mistyped: settings and columns that reach nothing."""

from collections.abc import Collection

from calib.errors import Diagnostics, mistyped, nearest, suggestion
from calib.findings import Code
from calib.study.model import Model
from calib.study.portfolio import SET, Axis

_NEAR_NAME = 0.8
"""How alike two names must be, from 0 to 1, for one to count as a slip for the other."""


def check_names(model: Model, used: Collection[str], diagnostics: Diagnostics) -> None:
    """``used`` are the names that the study refers to."""
    for axis in model.portfolio.axes:
        if axis.named and "weight" in used:
            message = "in a case, `weight` weighs it and does not set weight. Rename that name."
            diagnostics.warn(Code.UNUSED_VALUE, f"situations.{axis.name}".rstrip("."), message)
        _check_columns(axis, model, diagnostics)
        for key in axis.settings:
            if "." in key:
                _check_owner(axis, key, model, diagnostics)
            elif key not in used and key != "target" and key not in str(model.sections.evidence):
                _warn_unused(axis, key, used, diagnostics)
    for state in model.limit_states.values():
        if not state.variables:
            message = "this uses no variable, so it never fails or always does."
            diagnostics.warn(Code.NO_VARIABLES, f"limit_states.{state.name}", message)
    for name in model.sections.analysis.start or {}:
        if name not in model.variables:
            diagnostics.error(f"analysis.start.{name}", f"this is not a variable. {suggestion(name, model.variables)}")


def _check_owner(axis: Axis, key: str, model: Model, diagnostics: Diagnostics) -> None:
    """A key such as "R.cov" belongs to a variable or to the target."""
    owner = key.partition(".")[0]
    if owner not in model.variables and owner != "target":
        message = f'"{owner}" is not a variable. {suggestion(owner, model.variables)} A whole variable needs `dist`.'
        axis.error(diagnostics, axis.settings[key].first_given, key, message)


def _warn_unused(axis: Axis, key: str, used: Collection[str], diagnostics: Diagnostics) -> None:
    """A name that all named cases give, and that is like no other, passes: it describes them."""
    cases = axis.settings[key].given
    given_with_it = {other for other, setting in axis.settings.items() if setting.given[cases].all()}
    others = [*sorted(set(used) - given_with_it), "weight"]
    meant = mistyped(key, others)
    if meant or nearest(key, others, cutoff=_NEAR_NAME) or not axis.named or not cases.all():
        place = f"{SET} {key}" if axis.name == SET else f"situations.{axis.name}"
        diagnostics.warn(Code.UNUSED_VALUE, place, f"no formula uses {key}, so its values change nothing.", meant=meant)


def _check_columns(axis: Axis, model: Model, diagnostics: Diagnostics) -> None:
    """Columns that seem to set something, and do not."""
    if axis.table is None:
        return
    in_table = diagnostics.within(axis.table.source)
    for column in axis.table.columns:
        if column in model.sections.formulas:
            message = f"this sets nothing, since {column} is a formula. Set constants in it."
            in_table.warn(Code.UNUSED_COLUMN, f'column "{column}"', message)
    overridden = any(other.name == SET for other in model.portfolio.axes)
    has_warning = any(axis.table.source in warning.text for warning in diagnostics.warnings)
    if not (axis.settings or overridden or has_warning):
        message = "no column sets anything, so all rows are the same. Check the header and the separator."
        in_table.warn(Code.UNUSED_COLUMN, "", message)
