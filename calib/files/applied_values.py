"""The values of `--set`, written into the study so that it means the same without them."""

from collections.abc import Collection, Mapping
from itertools import count
from typing import Any

from calib.formulas.parse import Formula
from calib.probability.specify import PARTNERS
from calib.study.axes import normal_key
from calib.study.model import Model
from calib.study.portfolio import NUMBER, SET, Axis, Setting
from calib.study.python_variables import as_table
from calib.study.schema import to_number
from calib.study.target_reliability import overlaid


def remaining_cases(cases: Mapping[Any, Any], axis: Axis, names: Collection[str]) -> dict[str, Any]:
    """Named cases without those that were not chosen, and without the keys that were replaced."""
    chosen = set(axis.labels[axis.name])
    keeps_weights = len(chosen) == len(cases)
    return {
        str(name): _remaining_keys(case, axis, names, keeps_weight=keeps_weights)
        for name, case in cases.items()
        if str(name) in chosen
    }


def _remaining_keys(
    case: Mapping[Any, Any], axis: Axis, names: Collection[str], *, keeps_weight: bool
) -> dict[str, Any]:
    kept = {}
    for typed_key, raw in case.items():
        key, value = normal_key(str(typed_key), names), as_table(raw)
        if not isinstance(value, Mapping):
            if key in axis.settings or (key == "weight" and keeps_weight):
                kept[typed_key] = value
        elif key == "target" or _is_whole_variable(value):
            kept[typed_key] = value
        elif fields := {field: item for field, item in value.items() if f"{key}.{field.lower()}" in axis.settings}:
            kept[typed_key] = fields
    return kept


def _is_whole_variable(keys: Mapping[Any, Any]) -> bool:
    return any(str(key).lower() in ("dist", "model") for key in keys)


def apply_values(typed: dict[str, Any], model: Model) -> None:
    """Each goes where a reader would look for it. Where cases would win over that place, it goes in a last case."""
    if not any(axis.name == SET for axis in model.portfolio.axes):
        return
    *study_axes, set_axis = model.portfolio.axes
    values = {key: _value(key, setting) for key, setting in set_axis.settings.items()}
    target_values = {key: value for key, value in values.items() if key.startswith("target.")}
    set_by_cases = {key for axis in study_axes for key in axis.settings}
    cases_set_target = any(key.partition(".")[0] == "target" for key in set_by_cases)
    keys_kept_together = target_values if cases_set_target or len(target_values) > 1 else {}
    axes = _remaining_axes(typed, study_axes, values, keys_kept_together)

    last_case = {}
    for key, value in values.items():
        if key in axes or key in target_values:
            continue
        if "." in key:
            is_placed = _place_in_variable(typed, key, values, set_by_cases, model)
        else:
            is_placed = _place_by_name(typed, key, value, model)
        if not is_placed:
            last_case[key] = value
    if cases_set_target:
        last_case |= target_values
    elif layer := {key.partition(".")[2]: value for key, value in target_values.items() if key not in axes}:
        typed["target"] = overlaid(model.sections.target, layer, model.definition.tables.folder)
    if last_case:
        labels = {name for axis in study_axes for name in axis.labels}
        axes[_free_axis_name(labels | set(axes))] = {"as given": last_case}
    typed["situations"] = axes


def _remaining_axes(
    typed: Mapping[str, Any], axes: list[Axis], values: Mapping[str, Any], placed_elsewhere: Collection[str]
) -> dict[str, Any]:
    """The axes as typed. A list that one value has replaced becomes a list of that value."""
    remaining = {}
    for axis in axes:
        key = next(iter(axis.labels))
        if axis.settings or axis.named or axis.table:
            remaining[axis.name] = typed["situations"][axis.name]
        elif key not in placed_elsewhere:
            remaining[key] = [values[key]]
    return remaining


def _free_axis_name(taken: Collection[str]) -> str:
    names = ("set" + "_" * underscores for underscores in count())
    return next(name for name in names if name not in taken)


def _value(key: str, setting: Setting) -> Any:
    value = float(setting.numbers[0]) if setting.codes[0] == NUMBER else setting.options[0]
    if key in ("target.beta", "target.period"):
        try:
            return to_number(value)
        except ValueError:  # The targets read more spellings.
            return value
    return value.text if isinstance(value, Formula) else value


def _place_by_name(typed: dict[str, Any], name: str, value: Any, model: Model) -> bool:
    """Write a constant or a factor into its section. False where the clock or an alternative would win over it."""
    if name == "t" and model.sections.has_clock:
        return False
    if any(name in _lowered(alternative).get("factors", ()) for alternative in typed.get("alternatives", {}).values()):
        return False
    section = "factors" if name in model.sections.factors else "constants"
    typed.setdefault(section, {})[name] = value
    return True


def _place_in_variable(
    typed: dict[str, Any], key: str, values: Mapping[str, Any], set_by_cases: Collection[str], model: Model
) -> bool:
    """Write a key such as R.cov into its variable. False where it would not have the same effect there."""
    variable, _, field = key.partition(".")
    if variable not in model.sections.variables or variable in set_by_cases:
        return False
    keys = _lowered(typed["variables"][variable])
    if "model" in keys and field not in ("std", "cov"):  # A model makes room for own keys, not for these.
        return False
    if field in PARTNERS and f"{variable}.{PARTNERS[field]}" not in values:
        keys.pop(PARTNERS[field], None)
    typed["variables"][variable] = {**keys, field: values[key]}
    return True


def _lowered(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in entry.items()}
