"""Changes to a study as typed: an alternative's rules and factors, and values for one case of an axis."""

from collections.abc import Iterator, Mapping
from typing import Any

from calib import library
from calib.errors import Diagnostics
from calib.probability.specify import PARTNERS
from calib.study.portfolio import label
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
    section = _key(typed, "situations")
    if not isinstance(typed.get(section), Mapping):
        return dict(typed), dict(values)
    axes, rest = dict(typed[section]), {}
    for name, value in values.items():
        axis = max((axis for axis in axes if name.startswith(f"{axis}.")), key=len, default="")
        changed = next(_changed_axes(axes.get(axis), name.removeprefix(f"{axis}."), value), None)
        if changed is None:
            rest[name] = value
        else:
            axes[axis] = changed
    return {**typed, section: axes}, rest


def _changed_axes(axis: Any, path: str, value: object) -> Iterator[dict[str, Any]]:
    listing = {"values": axis} if isinstance(axis, list) else axis
    if not isinstance(listing, Mapping):
        return
    if isinstance(cases := listing.get("values"), list):
        for place in (place for place, case in enumerate(cases) if path == f"{label(case)}.weight"):
            weights = list(listing.get("weights") or [1] * len(cases))
            yield {"values": cases, "weights": [*weights[:place], value, *weights[place + 1 :]]}
    for name, case in listing.items():
        if isinstance(case, Mapping) and path.startswith(f"{name}."):
            key, _, field = path.removeprefix(f"{name}.").partition(".")
            inner = as_table(case.get(key, {}))
            new = value
            if field and isinstance(inner, Mapping):
                kept = {other: item for other, item in inner.items() if other != PARTNERS.get(field)}
                new = {**kept, field: value}
            yield {**listing, name: {**case, key: new}}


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
