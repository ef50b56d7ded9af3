"""A study as plain data that stands alone: its tables within it, and the values of `--set` applied."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from calib.errors import Diagnostics, StudyError
from calib.files.applied_values import apply_values, remaining_cases
from calib.files.comments import comments
from calib.files.paths import move_paths
from calib.files.table_copies import TableCopy, copy_of, kept_columns
from calib.formulas.parse import Formula
from calib.study.axes import flattened, headers
from calib.study.model import Model
from calib.study.portfolio import Axis
from calib.study.python_values import is_frame
from calib.study.python_variables import as_table
from calib.study.result_groups import result_groups
from calib.study.schema import to_headers
from calib.study.sections import SECTIONS
from calib.study.variations import with_case_values
from calib.tables.frames import from_frame
from calib.tables.names import find_column
from calib.tables.table import Table

_FILE_KEYS = ("file", "sheet", "decimal", "encoding")
_LONGEST_STEM = 26
"""Excel allows 31 characters in the name of a sheet, and a number may follow."""


@dataclass(frozen=True)
class Portable:
    typed: Mapping[str, Any]
    tables: Mapping[str, TableCopy] = field(default_factory=dict)
    """By the name that `sheet` gives."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """Comments by place; "" is the study as a whole."""


def portable(model: Model, folder: Path | None, analysis: Mapping[str, Any] | None = None) -> Portable:
    """Python code and tables of targets stay files, with paths from ``folder``; without one, with whole paths."""
    definition = model.definition
    tables: dict[str, TableCopy] = {}
    sections = with_case_values(definition.sections_as_typed, definition.values)[0]
    given = {key.lower(): value for key, value in sections.items()}
    given["situations"] = dict(_axes(model, given.get("situations"), tables))
    given["evidence"] = list(_evidence(model, given.get("evidence") or (), tables))
    options = {key: value for key, value in (analysis or {}).items() if value is not None}
    given["analysis"] = {**_lowered(given.get("analysis") or {}), **options}
    typed = {key: plain(given[key], key) for key in SECTIONS if given.get(key) is not None}
    apply_values(typed, model)
    typed = {key: plain(typed[key], key) for key in SECTIONS if typed.get(key) not in (None, "", {}, [])}
    move_paths(typed, tables, definition.tables.folder, folder)
    return Portable(typed, tables, definition.notes or comments(definition.text))


def plain(value: Any, place: str) -> Any:
    """A value from Python in the types that TOML has."""
    value = as_table(value)
    if hasattr(value, "tolist"):  # A scalar or an array of NumPy, or a Series.
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{place}.{key}") for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item, place) for item in value]
    if callable(value):
        raise StudyError(f'{place}: a file cannot hold a function. Put it in a module: python = "model.py:function".')
    if isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    return value.text if isinstance(value, Formula) else str(value)


def sheet_name(kind: str, about: str, taken: Collection[str]) -> str:
    """Such as "table_members": a name that Excel allows, and that no other sheet has."""
    stem = "_".join([kind, *re.findall(r"[^\W_\U00010000-\U0010ffff]+", about)])[:_LONGEST_STEM]
    names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name.casefold() not in map(str.casefold, taken))


def _lowered(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in entry.items() if value is not None}


def _axes(model: Model, given: Any, tables: dict[str, TableCopy]) -> Iterator[tuple[str, Any]]:
    """Each axis by name. The table of one is added to ``tables``, and the axis names it."""
    if is_frame(given):
        given = {"": given}
    for (name, raw), axis in zip(flattened(given or {}, model.sections), model.portfolio.axes, strict=False):
        if axis.table is None:
            yield name, remaining_cases(raw, axis, model.sections.names) if axis.named else raw
            continue
        if is_frame(raw):
            table = from_frame(raw, axis.table.source)
        else:
            table = _table_read(model, _lowered(raw), headers(model.sections))
        sheet = sheet_name("table", name or "situations", tables)
        tables[sheet] = copy_of(table, axis)
        renamed = {} if is_frame(raw) else _renamed(_lowered(raw), axis, table)
        yield name, {"sheet": sheet, **tables[sheet].keys, "columns": renamed or None}


def _renamed(entry: Mapping[str, Any], axis: Axis, table: Table) -> dict[str, str]:
    """The entry's `columns`, without the keys that `--set` replaced."""
    replaced = {key.casefold() for key in axis.columns.keys() - kept_columns(axis).keys()}
    given = to_headers(entry.get("columns", {}))
    return {name: find_column(table, header) for name, header in given.items() if name.casefold() not in replaced}


def _evidence(model: Model, entries: Any, tables: dict[str, TableCopy]) -> Iterator[dict[str, Any]]:
    """Each entry of evidence. A table of test results is added to ``tables`` once, and its entries name it."""
    sheets: dict[tuple[str, ...], str] = {}
    for entry in map(_lowered, entries):
        if "column" not in entry:
            yield entry
            continue
        table = _table_read(model, entry, [entry["column"]])
        rows = _chosen_rows(model, table, entry.get("by"))
        if rows == []:
            continue
        by = [find_column(table, entry["by"])] if entry.get("by") else []
        key = (table.source, str(table.decimal), str(rows), *by, *table.columns)
        if key not in sheets:
            about = Path(entry.get("sheet") or entry["file"]).stem.removeprefix("table")
            sheets[key] = sheet_name("table", about, tables)
            whole = copy_of(table, None, by)
            tables[sheets[key]] = whole if rows is None else whole.only(rows)
        without_file = {name: value for name, value in entry.items() if name not in _FILE_KEYS}
        yield {**without_file, "sheet": sheets[key], **tables[sheets[key]].keys}


def _table_read(model: Model, entry: Mapping[str, Any], expected: Collection[str]) -> Table:
    """The whole table, as it was read when the model was built."""
    table = model.definition.tables.table(entry, "", Diagnostics(), expected)
    assert table is not None
    return table


def _chosen_rows(model: Model, table: Table, by: str | None) -> list[int] | None:
    """The test results of the case that `--set` chose; None where all of them count."""
    if not by:
        return None
    groups = result_groups(table, find_column(table, by), model.portfolio)
    axis = groups.axis
    if axis is None or not axis.left_out:
        return None
    (chosen,) = axis.names
    return [row for row, name in enumerate(groups.names.tolist()) if name == chosen]
