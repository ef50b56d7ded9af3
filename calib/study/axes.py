"""The [situations] section to axes: lists, ranges, named cases and tables."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, floats
from calib.errors import Diagnostics
from calib.formulas.parse import Formula
from calib.limits import MAX_SITUATIONS
from calib.study import schema
from calib.study.columns import CaseTable, checked_weights, table_axis
from calib.study.evidence_schema import InspectionEntry
from calib.study.near_headers import StudyNames
from calib.study.portfolio import Axis, Setting
from calib.study.python_values import is_frame, is_list
from calib.study.python_variables import as_table
from calib.study.scipy_distributions import distribution_fault
from calib.study.sections import Sections, check_name, converted, read_variable
from calib.study.truncate import formulas_among
from calib.study.variable_keys import TEXT_KEYS
from calib.tables.frames import from_frame
from calib.tables.store import TableStore
from calib.tables.summary_rows import warn_of_summaries

_AXIS_KEYS = {"values", "weights", "from", "to", "count", "file", "sheet"}
_RANGE_DIGITS = 15
"""The significant digits of the values of a range, so that 0.1 + 2 · 0.1 prints as 0.3."""


@dataclass(frozen=True)
class Axes:
    axes: tuple[Axis, ...]
    complete: bool
    """False when an axis could not be read, so that names may seem undefined which are not."""


def read_axes(sections: Sections, wanted: Collection[str], table_store: TableStore, diagnostics: Diagnostics) -> Axes:
    """``wanted`` are names that something other than a formula asks for, which a column may supply."""
    raw = sections.situations
    if is_frame(raw):
        raw = {"": raw}
    if not isinstance(raw, Mapping):
        diagnostics.error("situations", "this must be a table of axes, such as a = [1, 2], or a DataFrame.")
        return Axes((), False)
    errors_before = len(diagnostics.errors)
    read = [
        (name, _read_axis(name, value, sections, table_store, diagnostics)) for name, value in flattened(raw, sections)
    ]
    complete = len(diagnostics.errors) == errors_before
    names = _study_names(sections, wanted, [axis for _, axis in read if isinstance(axis, Axis)])
    axes = tuple(
        table_axis(name, axis, names, diagnostics) if isinstance(axis, CaseTable) else axis
        for name, axis in read
        if axis is not None
    )
    _check_size(math.prod(axis.size for axis in axes), diagnostics)
    _check_labels(axes, diagnostics)
    return Axes(axes, complete)


def _study_names(sections: Sections, wanted: Collection[str], typed_axes: Collection[Axis]) -> StudyNames:
    variables = {*sections.variables, *case_variables(typed_axes)}
    formulas = (*sections.all_formulas(), *case_formulas(typed_axes))
    used = {name for formula in formulas for name in formula.names}
    constants = {*wanted, *sections.constants, *sections.factors} | used
    outcomes = [entry.found for entry in sections.evidence if isinstance(entry, InspectionEntry)]
    truths = {name for outcome in outcomes if isinstance(outcome, Formula) for name in outcome.names}
    return StudyNames(
        constants=constants - variables - set(sections.formulas),
        variables=variables,
        truths=truths,
        defined={*sections.constants, *sections.factors},
        target_keys=set(sections.target),
    )


def _check_labels(axes: Collection[Axis], diagnostics: Diagnostics) -> None:
    seen: set[str] = set()
    for axis in axes:
        for name in seen & set(axis.labels):
            diagnostics.error(f"situations.{axis.name}", f'"{name}" is also a column or an axis above. Rename one.')
        seen |= set(axis.labels)


def case_formulas(axes: Collection[Axis]) -> Iterator[Formula]:
    settings = [setting for axis in axes for setting in axis.settings.values()]
    for setting in settings:
        for option in setting.options:
            values = option.values() if isinstance(option, Mapping) else [option]
            yield from formulas_among(values)


def case_variables(axes: Collection[Axis]) -> list[str]:
    """The names that some case sets to a whole variable."""
    return [
        key
        for axis in axes
        for key, setting in axis.settings.items()
        if key != "target" and any(isinstance(option, Mapping) for option in setting.options)
    ]


def setting_value(key: str, raw: object, place: str, diagnostics: Diagnostics) -> object:
    """One value for a constant, a field of a variable or a key of the target."""
    owner, _, field = key.partition(".")
    if owner == "target" and field:
        return raw
    if field in (*TEXT_KEYS, "points", "truncate"):
        return (read_variable({field: raw}, place.removesuffix(f".{field}"), diagnostics) or {}).get(field)
    return converted(schema.to_quantity, raw, place, diagnostics)


def normal_key(key: str, names: Collection[str]) -> str:
    """The key with all but its name in lower case. `Weight` and `Target` are keywords unless among the ``names``."""
    owner, dot, field = key.partition(".")
    is_keyword = owner.lower() in ("target", "weight") and owner not in names
    return f"{owner.lower() if is_keyword else owner}{dot}{field.lower()}"


def headers(sections: Sections) -> set[str]:
    """The names by which the header of a table of situations is known."""
    return {"name", "weight", "target", *sections.names}


def flattened(raw: Mapping[str, Any], sections: Sections) -> Iterator[tuple[str, Any]]:
    """TOML reads `R.cov = [...]` as a table R; here it is an axis named "R.cov" again."""
    for name, value in raw.items():
        has_keys = name in sections.variables or normal_key(str(name), sections.names) == "target"
        if has_keys and _holds_axes(value):
            yield from ((normal_key(f"{name}.{key}", sections.names), axis) for key, axis in value.items())
        elif "." in str(name):
            yield normal_key(str(name), sections.names), value
        else:
            yield str(name), value


def _holds_axes(value: object) -> bool:
    if not isinstance(value, Mapping) or _has_axis_keys(value):
        return False
    return all(is_list(item) or _has_axis_keys(item) for item in value.values())


def _has_axis_keys(value: object) -> bool:
    return isinstance(value, Mapping) and not _AXIS_KEYS.isdisjoint(value)


def _check_size(size: int, diagnostics: Diagnostics) -> None:
    if size > MAX_SITUATIONS:
        message = f"the axes make {size:,} situations, and the limit is {MAX_SITUATIONS:,}. Use fewer values."
        diagnostics.error("situations", message)
        diagnostics.raise_errors()


def _read_axis(
    name: str, raw: Any, sections: Sections, table_store: TableStore, diagnostics: Diagnostics
) -> Axis | CaseTable | None:
    place = f"situations.{name}".rstrip(".")
    if is_frame(raw):
        _check_size(len(raw), diagnostics)
        table = from_frame(raw, place)
        warn_of_summaries(table, diagnostics)
        return CaseTable(table, {})
    if is_list(raw):
        _check_size(len(raw), diagnostics)
        return _value_axis(name, raw, None, diagnostics)
    if not isinstance(raw, Mapping) or not raw:
        forms = "a list, { from, to, count }, { values, weights }, { file } or named cases"
        diagnostics.error(place, f"this is not an axis. Write {forms}.")
        return None
    plain_keys = {str(key).lower() for key, value in raw.items() if not isinstance(value, Mapping | None)}
    if not plain_keys & _AXIS_KEYS and len(plain_keys) < len(raw):
        return _named_axis(name, raw, sections.names, diagnostics)
    if plain_keys & {"from", "to", "count"}:
        return _range_axis(name, raw, place, diagnostics)
    if plain_keys & {"file", "sheet"}:
        return _file_table(raw, place, sections, table_store, diagnostics)
    listed = {key: list(value) if is_list(value) else value for key, value in raw.items()}
    entry = schema.read_entry(schema.ValuesEntry, listed, place, diagnostics)
    return _value_axis(name, entry.values, entry.weights, diagnostics) if entry else None


def _file_table(
    raw: Mapping[str, Any], place: str, sections: Sections, table_store: TableStore, diagnostics: Diagnostics
) -> CaseTable | None:
    entry = schema.read_entry(schema.FileEntry, raw, place, diagnostics)
    if entry is None:
        return None
    renamed = entry.columns or {}
    table = table_store.table(dict(entry), place, diagnostics, {*headers(sections), *renamed.values()})
    return CaseTable(table, renamed) if table else None


def _range_axis(name: str, raw: Mapping[str, Any], place: str, diagnostics: Diagnostics) -> Axis | None:
    span = schema.read_entry(schema.RangeEntry, raw, place, diagnostics)
    if span is None:
        return None
    _check_size(span.count, diagnostics)
    if span.count == 1 and span.start != span.to:
        diagnostics.error(f"{place}.count", "one value cannot span a range. Give 2 or more, or write a list.")
    if not math.isfinite(span.to - span.start):
        diagnostics.error(place, "the range is too wide for a number. Use other units.")
        return None
    largest = max(abs(span.start), abs(span.to), 1e-200)  # 0 has no logarithm.
    decimals = _RANGE_DIGITS - 1 - math.floor(math.log10(largest))
    return _value_axis(name, np.linspace(span.start, span.to, span.count).round(decimals), span.weights, diagnostics)


def _value_axis(name: str, raw: Any, weights: list[float] | None, diagnostics: Diagnostics) -> Axis | None:
    place = f"situations.{name}"
    check_name(name.partition(".")[0], place, diagnostics)
    if len(raw) == 0:
        diagnostics.error(place, "the list is empty. Give one value or more.")
        return None
    if weights is not None and len(weights) != len(raw):
        diagnostics.error(f"{place}.weights", f"there are {len(weights)} for {len(raw)} values. Give one for each.")
        weights = None
    labels = _finite_numbers(raw)
    if labels is not None:
        setting = Setting.of_numbers(floats(labels))
    else:
        values = [setting_value(name, value, place, diagnostics) for value in raw]
        setting = Setting.of_values([1.0 if value is None else value for value in values])
        labels = np.array([str(value) for value in raw], dtype=object)
    return Axis(name, _weights(weights or np.ones(len(raw)), place, diagnostics), {name: labels}, {name: setting})


def _finite_numbers(raw: Any) -> NDArray[Any] | None:
    """The values as an array, if all of them are plain finite numbers."""
    if not hasattr(raw, "dtype") and not set(map(type, raw)) <= {int, float}:
        return None
    values = np.array(raw)
    return values if values.dtype.kind in "fiu" and np.isfinite(values).all() else None


def _weights(values: Any, place: str, diagnostics: Diagnostics) -> FloatArray:
    return checked_weights(floats(values), lambda _, message: diagnostics.error(place, message))


def _named_axis(name: str, raw: Mapping[str, Any], names: Collection[str], diagnostics: Diagnostics) -> Axis:
    cases = [_case(case, f"situations.{name}.{label}", names, diagnostics) for label, case in raw.items()]
    weights = _weights([case.pop("weight", 1.0) for case in cases], f"situations.{name}", diagnostics)
    keys = dict.fromkeys(key for case in cases for key in case)
    settings = {key: Setting.of_values([case.get(key) for case in cases]) for key in keys}
    return Axis(name, weights, {name: np.array(list(map(str, raw)), dtype=object)}, settings, named=True)


def _case(raw: object, place: str, names: Collection[str], diagnostics: Diagnostics) -> dict[str, Any]:
    if not isinstance(raw, Mapping):
        diagnostics.error(place, f"a named case is a table. Start it with the line [{place}].")
        return {}
    case: dict[str, Any] = {}
    for typed_key, typed_value in raw.items():
        key = normal_key(str(typed_key), names)
        value = as_table(typed_value)
        inner = f"{place}.{typed_key}"
        check_name(key.partition(".")[0], inner, diagnostics)
        if key == "weight":
            case[key] = converted(schema.to_number, value, inner, diagnostics)
        elif key == "target":
            case[key] = schema.lowered(value, inner, diagnostics)
        elif fault := distribution_fault(value):
            diagnostics.error(inner, fault)
        elif not isinstance(value, Mapping):
            case[key] = setting_value(key, value, inner, diagnostics)
        elif "dist" in (fields := read_variable(value, inner, diagnostics) or {}):
            case[key] = fields
        else:  # Without `dist` the table changes some fields of the study's variable.
            case.update({f"{key}.{field}": item for field, item in fields.items()})
    return {key: value for key, value in case.items() if value is not None}
