"""The [situations] section to axes: lists, ranges, named cases and tables."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from calib.arrays import FloatArray, floats
from calib.errors import Diagnostics
from calib.formulas.parse import Formula
from calib.limits import MAX_SITUATIONS
from calib.study import schema
from calib.study.columns import TEXT_FIELDS, checked_weights, table_axis
from calib.study.portfolio import Axis, Setting
from calib.study.python_variables import as_table
from calib.study.sections import Sections, check_name, converted, read_variable
from calib.tables.store import TableStore
from calib.tables.table import Table, from_frame

_AXIS_KEYS = {"values", "weights", "from", "to", "count", "file", "sheet"}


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
    before = len(diagnostics.errors)
    read = [
        (name, _read_axis(name, value, sections, table_store, diagnostics)) for name, value in flattened(raw, sections)
    ]
    complete = len(diagnostics.errors) == before
    typed = [axis for _, axis in read if isinstance(axis, Axis)]
    constants = {*wanted, *sections.constants, *sections.factors}
    constants |= {name for formula in (*sections.all_formulas(), *case_formulas(typed)) for name in formula.names}
    variables = {*sections.variables, *case_variables(typed)}
    found = (getattr(entry, "found", None) for entry in sections.evidence)
    truths = {name for each in found if isinstance(each, Formula) for name in each.names}
    axes = tuple(
        table_axis(name, axis, constants - variables - set(sections.formulas), variables, truths, diagnostics)
        if isinstance(axis, Table)
        else axis
        for name, axis in read
        if axis is not None
    )
    _check_size(math.prod(axis.size for axis in axes), diagnostics)
    seen: set[str] = set()
    for axis in axes:
        for name in seen & set(axis.labels):
            diagnostics.error(f"situations.{axis.name}", f'"{name}" is also a column or an axis above. Rename one.')
        seen |= set(axis.labels)
    return Axes(axes, complete)


def case_formulas(axes: Collection[Axis]) -> Iterator[Formula]:
    for option in (option for axis in axes for setting in axis.settings.values() for option in setting.options):
        values = option.values() if isinstance(option, Mapping) else [option]
        yield from (value for value in values if isinstance(value, Formula))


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
    if field in (*TEXT_FIELDS, "points"):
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


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def flattened(raw: Mapping[str, Any], sections: Sections) -> Iterator[tuple[str, Any]]:
    """TOML reads `R.cov = [...]` as a table R; here it is an axis named "R.cov" again."""
    for name, value in raw.items():
        owner = name in sections.variables or normal_key(str(name), sections.names) == "target"
        if (
            owner
            and isinstance(value, Mapping)
            and not _AXIS_KEYS & set(value)
            and all(_is_list(item) or (isinstance(item, Mapping) and _AXIS_KEYS & set(item)) for item in value.values())
        ):
            yield from ((normal_key(f"{name}.{field}", sections.names), item) for field, item in value.items())
        else:
            yield normal_key(str(name), sections.names) if "." in str(name) else str(name), value


def _check_size(size: int, diagnostics: Diagnostics) -> None:
    if size > MAX_SITUATIONS:
        message = f"the axes make {size:,} situations, and the limit is {MAX_SITUATIONS:,}. Use fewer values."
        diagnostics.error("situations", message)
        diagnostics.raise_errors()


def _read_axis(
    name: str, raw: Any, sections: Sections, table_store: TableStore, diagnostics: Diagnostics
) -> Axis | Table | None:
    place = f"situations.{name}".rstrip(".")
    if is_frame(raw):
        return from_frame(raw, place)
    if _is_list(raw):
        _check_size(len(raw), diagnostics)
        return _value_axis(name, raw, None, diagnostics)
    if not isinstance(raw, Mapping) or not raw:
        forms = "a list, { from, to, count }, { values, weights }, { file } or named cases"
        diagnostics.error(place, f"this is not an axis. Write {forms}.")
        return None
    keys = {str(key).lower(): value for key, value in raw.items() if not isinstance(value, Mapping | None)}
    if not keys.keys() & _AXIS_KEYS and len(keys) < len(raw):
        return _named_axis(name, raw, sections.names, diagnostics)
    if keys.keys() & {"from", "to", "count"}:
        if (span := schema.read_entry(schema.RangeEntry, raw, place, diagnostics)) is None:
            return None
        _check_size(span.count, diagnostics)
        if span.count == 1 and span.start != span.to:
            diagnostics.error(f"{place}.count", "one value cannot span a range. Give 2 or more, or write a list.")
        if not math.isfinite(span.to - span.start):
            diagnostics.error(place, "the range is too wide for a number. Use other units.")
            return None
        # Rounding makes 0.1 + 2 · 0.1 print as 0.3.
        digits = 14 - math.floor(math.log10(max(abs(span.start), abs(span.to), 1e-200)))
        return _value_axis(name, np.linspace(span.start, span.to, span.count).round(digits), span.weights, diagnostics)
    if keys.keys() & {"file", "sheet"}:
        file = schema.read_entry(schema.FileEntry, raw, place, diagnostics)
        return table_store.table(dict(file), place, diagnostics, headers(sections)) if file else None
    listed = {key: list(value) if _is_list(value) else value for key, value in raw.items()}
    entry = schema.read_entry(schema.ValuesEntry, listed, place, diagnostics)
    return _value_axis(name, entry.values, entry.weights, diagnostics) if entry else None


def _value_axis(name: str, raw: Any, weights: list[float] | None, diagnostics: Diagnostics) -> Axis | None:
    place = f"situations.{name}"
    check_name(name.partition(".")[0], place, diagnostics)
    if len(raw) == 0:
        diagnostics.error(place, "the list is empty. Give one value or more.")
        return None
    if weights is not None and len(weights) != len(raw):
        diagnostics.error(f"{place}.weights", f"there are {len(weights)} for {len(raw)} values. Give one for each.")
        weights = None
    labels: Any = np.array(raw) if hasattr(raw, "dtype") or set(map(type, raw)) <= {int, float} else None
    if labels is not None and labels.dtype.kind in "fiu" and np.isfinite(labels).all():
        setting = Setting.of_numbers(floats(labels))
    else:
        values = [setting_value(name, value, place, diagnostics) for value in raw]
        setting = Setting.of_values([1.0 if value is None else value for value in values])
        labels = np.array([str(value) for value in raw], dtype=object)
    return Axis(name, _weights(weights or np.ones(len(raw)), place, diagnostics), {name: labels}, {name: setting})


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
    for typed, value in raw.items():
        key, value, inner = normal_key(str(typed), names), as_table(value), f"{place}.{typed}"
        check_name(key.partition(".")[0], inner, diagnostics)
        if key == "weight":
            case[key] = converted(schema.to_number, value, inner, diagnostics)
        elif key == "target":
            case[key] = schema.lowered(value, inner, diagnostics)
        elif not isinstance(value, Mapping):
            case[key] = setting_value(key, value, inner, diagnostics)
        elif "dist" in (fields := read_variable(value, inner, diagnostics) or {}):
            case[key] = fields
        else:  # Without `dist` the table changes some fields of the study's variable.
            case.update({f"{key}.{field}": item for field, item in fields.items()})
    return {key: value for key, value in case.items() if value is not None}
