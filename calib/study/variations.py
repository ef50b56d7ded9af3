"""Changes to a study as typed: an alternative's rules and factors, and values for one case of an axis."""

from collections.abc import Iterator, Mapping
from typing import Any

from calib import library
from calib.errors import Diagnostics
from calib.probability.specify import PARTNERS
from calib.study.decision_schema import with_decision_values
from calib.study.portfolio import label
from calib.study.python_values import is_list, native
from calib.study.python_variables import as_table
from calib.study.schema import AlternativeEntry, read_entry


def _key(table: Mapping[str, Any], name: str) -> str:
    """The key as the table spells it."""
    return next((key for key in table if str(key).lower() == name), name)


def with_alternative(typed: Mapping[str, Any], changes: object, place: str, diagnostics: Diagnostics) -> dict[str, Any]:
    entry = read_entry(AlternativeEntry, changes, place, diagnostics)
    diagnostics.raise_errors()
    assert entry is not None
    design, factors = (dict(typed.get(_key(typed, name)) or {}) for name in ("design", "factors"))
    if entry.rules is not None:
        design[_key(design, "rules")] = list(entry.rules)
    return {**typed, _key(typed, "design"): design, _key(typed, "factors"): {**factors, **entry.factors}}


def with_case_values(
    typed: Mapping[str, Any], values: Mapping[str, object]
) -> tuple[dict[str, Any], dict[str, object]]:
    """Apply names such as "load.wind.weight" and "load.wind.Q.cov". Returns the study and the other values."""
    typed, values = with_decision_values(typed, values)
    typed, values = _with_years(typed, values)
    section = _key(typed, "situations")
    if not isinstance(typed.get(section), Mapping):
        return dict(typed), dict(values)
    axes = dict(typed[section])
    rest = {}
    for name, value in values.items():
        axis = max((axis for axis in axes if name.startswith(f"{axis}.")), key=len, default="")
        changed = _changed_axis(axes.get(axis), name.removeprefix(f"{axis}."), value)
        if changed is None:
            rest[name] = value
        else:
            axes[axis] = changed
    return {**typed, section: axes}, rest


def _with_years(typed: Mapping[str, Any], values: Mapping[str, object]) -> tuple[dict[str, Any], dict[str, object]]:
    """Apply "time.years" and "time.required", which are the same in all situations."""
    section = _key(typed, "time")
    if not isinstance(typed.get(section), Mapping):
        return dict(typed), dict(values)
    time, rest = dict(typed[section]), {}
    for name, value in values.items():
        owner, _, key = name.strip().lower().partition(".")
        if owner == "time" and key in ("years", "required"):
            time[_key(time, key)] = int(value) if isinstance(value, str) and value.strip().isdecimal() else value
        else:
            rest[name] = value
    return {**typed, section: time}, rest


def _changed_axis(axis: Any, path: str, value: object) -> dict[str, Any] | None:
    """The axis with a value for one of its cases; None if the path names no case."""
    table = {"values": axis} if is_list(axis) else axis
    if not isinstance(table, Mapping):
        return None
    if is_list(table.get("values")):
        cases = native(table["values"])
        for place, case in enumerate(cases):
            if path == f"{label(case)}.weight":
                weights = list(table.get("weights") or [1] * len(cases))
                weights[place : place + 1] = [value]
                return {"values": cases, "weights": weights}
    for name, case in table.items():
        if isinstance(case, Mapping) and path.startswith(f"{name}."):
            return {**table, name: _changed_case(case, path.removeprefix(f"{name}."), value)}
    return None


def _changed_case(case: Mapping[str, Any], path: str, value: object) -> dict[str, Any]:
    name, _, key = path.partition(".")
    keys = as_table(case.get(name, {}))
    if not key or not isinstance(keys, Mapping):
        return {**case, name: value}
    case = {other: item for other, item in case.items() if other not in (path, f"{name}.{PARTNERS.get(key)}")}
    if key.lower() == "dist" and {"dist", "model"}.isdisjoint(str(other).lower() for other in keys):
        return {**case, path: value}  # In the table it would make a whole variable, without the study's other keys.
    kept = {other: item for other, item in keys.items() if other != PARTNERS.get(key)}
    return {**case, name: {**kept, key: value}}


def library_names(typed: object) -> Iterator[tuple[str, str]]:
    """The kind and the name of each library entry that a study names."""
    typed = as_table(typed)
    if isinstance(typed, Mapping):
        for key, value in typed.items():
            if str(key).lower() in ("model", "prior") and isinstance(value, str):
                kind = f"{str(key).lower()}s"
                try:
                    yield kind, library.find(kind, value)
                except ValueError:  # A constant may have such a name too.
                    continue
            else:
                yield from library_names(value)
    elif isinstance(typed, list) and typed and isinstance(typed[0], Mapping):
        for item in typed:
            yield from library_names(item)
