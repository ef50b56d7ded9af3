"""The values of `--set`, written into the study so that it means the same without them."""

from collections.abc import Collection, Mapping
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
    remaining: dict[str, Any] = {}
    chosen = set(axis.labels[axis.name])
    for name, case in ((str(name), case) for name, case in cases.items() if str(name) in chosen):
        kept = remaining[name] = {}
        for typed, raw in case.items():
            key, value = normal_key(str(typed), names), as_table(raw)
            if not isinstance(value, Mapping):
                if key in axis.settings or (key == "weight" and len(chosen) == len(cases)):
                    kept[typed] = value
            elif key == "target" or {"dist", "model"} & {str(field).lower() for field in value}:
                kept[typed] = value
            elif fields := {field: item for field, item in value.items() if f"{key}.{field.lower()}" in axis.settings}:
                kept[typed] = fields
    return remaining


def apply_values(typed: dict[str, Any], model: Model) -> None:
    """Each goes where a reader would look for it. Where cases would win over that place, it goes in a last case."""
    if not any(axis.name == SET for axis in model.portfolio.axes):
        return
    *others, last = model.portfolio.axes
    values = {key: _value(key, setting) for key, setting in last.settings.items()}
    set_by_cases = {key for axis in others for key in axis.settings}
    target = {key: value for key, value in values.items() if key.startswith("target.")}
    layered = any(key.partition(".")[0] == "target" for key in set_by_cases)
    axes, late = {}, {}
    for axis in others:
        given = next(iter(axis.labels))
        if axis.settings or axis.named or axis.table:
            axes[axis.name] = typed["situations"][axis.name]
        elif given not in target or not (layered or len(target) > 1):  # A list that one value has replaced.
            axes[given] = [values[given]]
    for key, value in values.items():
        if key not in axes and key not in target and not _placed(typed, key, value, values, set_by_cases, model):
            late[key] = value
    if layered:
        late |= target
    elif layer := {key.partition(".")[2]: value for key, value in target.items() if key not in axes}:
        typed["target"] = overlaid(model.sections.target, layer, model.definition.tables.folder)
    if late:
        taken = {name for axis in others for name in axis.labels} | set(axes)
        name = next(name for name in ("set" + "_" * more for more in range(len(taken) + 1)) if name not in taken)
        axes[name] = {"as given": late}
    typed["situations"] = axes


def _value(key: str, setting: Setting) -> Any:
    value = float(setting.numbers[0]) if setting.codes[0] == NUMBER else setting.options[0]
    if key in ("target.beta", "target.period"):
        try:
            return to_number(value)
        except ValueError:  # The targets read more spellings.
            return value
    return value.text if isinstance(value, Formula) else value


def _placed(
    typed: dict[str, Any], key: str, value: Any, values: Collection[str], set_by_cases: Collection[str], model: Model
) -> bool:
    owner, _, field = key.partition(".")
    if not field:
        alternatives = [
            {name.lower(): item for name, item in each.items()} for each in typed.get("alternatives", {}).values()
        ]
        if (key == "t" and model.sections.has_clock) or any(key in each.get("factors", ()) for each in alternatives):
            return False
        typed.setdefault("factors" if key in model.sections.factors else "constants", {})[key] = value
        return True
    if owner not in model.sections.variables or owner in set_by_cases:
        return False
    own = {name.lower(): item for name, item in typed["variables"][owner].items()}
    if "model" in own and field not in PARTNERS:  # A model makes room for the variable's own keys, not for these.
        return False
    if f"{owner}.{PARTNERS.get(field)}" not in values:
        own.pop(PARTNERS.get(field, ""), None)
    typed["variables"][owner] = {**own, field: value}
    return True
