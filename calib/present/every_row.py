"""The table of every row under the result keys, for the workbook."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from calib.arrays import IntArray, broadcast
from calib.present import live
from calib.present.design_points import design_point_applies
from calib.present.inputs import as_typed
from calib.results.columns import Key, Labels
from calib.results.table import RowTable
from calib.results.task_result import TaskResult
from calib.results.verdicts import UNCLEAR
from reports import Column, Live, Table
from reports.document import Cell

_FORMATS = {
    **dict.fromkeys(
        ("beta", "beta_mean", "beta_min", "beta_max", "beta_std", "beta_low", "beta_high", "breitung", "hohenbichler"),
        ".4f",
    ),
    "beta_lowest": ".4f",
    **dict.fromkeys(("pf", "pf_lower", "pf_upper"), ".2e"),
    **dict.fromkeys(("factor", "psi_0", "unity_check", "partial_factor", "cov", "alpha_squared"), ".3f"),
    **dict.fromkeys(("alpha", "margin"), "+.3f"),
    **dict.fromkeys(("samples", "calls"), ",d"),
}
_FORMATS_OF_GROUPS = {"situation": ".6g", "interval": ".2e"}
_NOTE = "Every row, under the keys of the JSON and CSV results."


@dataclass(frozen=True)
class _Cells(Sequence[Cell]):
    """Made a slice at a time, so that a million rows never stand in memory as Python objects."""

    size: int
    make: Callable[[IntArray], list[Any]]

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        chosen = range(self.size)[index]
        if isinstance(chosen, int):
            return self.make(np.array([chosen]))[0]
        return self.make(np.arange(chosen.start, chosen.stop, chosen.step))


def of_study(result: TaskResult) -> Table:
    columns = {
        key: Column(".".join(key), _Cells(len(result.rows), make), _format(key), verdicts=key == ("verdict",))
        for key, make in _cell_makers(result)
    }
    beta, target = ("beta",), ("target", "beta")
    if result.beta_decides:
        _make_live(columns, ("margin",), live.MARGIN, beta, target)
        _make_live(columns, ("verdict",), live.VERDICT_IN_DOUBT, beta, target, ("in_doubt",))
    for group in ((), ("check",), ("prior",), ("combined",)):
        _make_live(columns, (*group, "pf"), live.PF, (*group, "beta"))
    for name in result.model.variables:
        factor, value, nominal = (("variables", name, key) for key in ("factor", "design_value", "nominal"))
        _make_live(columns, factor, live.RATIO, value, nominal)
    computed = "P_f, the margin, the verdict" if result.beta_decides else "P_f"
    note = f"{_NOTE} {computed} and the factors are formulas; in_doubt is what the checks found."
    if not design_point_applies(result):
        note += " The design values, α and factors are FORM's: of the evidence, they know only the test results."
    return Table(list(columns.values()), note=note, verbatim=True)


def _format(key: Key) -> str:
    return _FORMATS_OF_GROUPS.get(key[0]) or _FORMATS.get(key[-1], ".5g")


def _make_live(columns: dict[Key, Column], key: Key, template: str, *arguments: Key) -> None:
    """Let a spreadsheet compute one column from others, if all of them are there."""
    if {key, *arguments} <= columns.keys():
        columns[key] = replace(columns[key], live=Live(template, [columns[each] for each in arguments]))


def _cell_makers(result: TaskResult) -> Iterator[tuple[Key, Callable[[IntArray], list[Any]]]]:
    """The result's own columns; and beside them the moments that vary, what is in doubt, and the warnings."""
    rows, batch = result.rows, as_typed(result)

    def by_situation(values: Any, index: IntArray) -> list[Any]:
        return list(broadcast(values, batch.size)[index // len(result.cases)].tolist())

    def warnings(index: IntArray) -> list[Any]:
        return [" ".join(finding.text for finding in rows.findings.get(row, ())) for row in index.tolist()]

    for key in (key for key in rows.columns if key == ("beta",) or _is_filled(rows, key)):
        if key[0] == "variables" and key[2] == "nominal":
            for moment, values in zip(("mean", "std"), batch.variable(key[1]).distribution.moments(), strict=True):
                if values.ndim and np.ptp(np.nan_to_num(values, posinf=0)) > 0:
                    yield ("typed", key[1], moment), partial(by_situation, values)
        yield key, partial(_stored_cells, rows, key)
        if key == ("verdict",):
            yield ("in_doubt",), lambda index: (rows.array(("verdict",))[index] == UNCLEAR).tolist()
    if rows.findings:
        yield ("warnings",), warnings


def _stored_cells(rows: RowTable, key: Key, index: IntArray) -> list[Any]:
    cells = rows.cells(key, index)
    return list(map(_cell, cells)) if rows.array(key).dtype == object else cells


def _is_filled(rows: RowTable, key: Key) -> bool:
    """Columns of nested tables, such as a timeline, have sheets of their own."""
    values = rows.array(key)
    if isinstance(rows.columns[key], Labels):
        return bool((values >= 0).any())
    if values.dtype == object:
        return not isinstance(next((value for value in values if value is not None), []), list | tuple | dict)
    return values.dtype.kind != "f" or bool(np.isfinite(values).any())


def of_records(records: Sequence[Mapping[str, Any]]) -> Table:
    """From the entries of ``results`` in the JSON."""
    lines = [dict(_flattened(record, ())) for record in records]
    keys = dict.fromkeys(key for line in lines for key, cell in line.items() if cell not in (None, ""))
    columns = {
        key: Column(".".join(key), [line.get(key) for line in lines], _FORMATS.get(key[-1], ".5g")) for key in keys
    }
    _make_live(columns, ("pf",), live.PF, ("beta",))
    _make_live(columns, ("partial_factor",), live.RATIO, ("characteristic",), ("design_value",))
    return Table(list(columns.values()), note=_NOTE, verbatim=True)


def _flattened(record: Mapping[str, Any], path: Key) -> Iterator[tuple[Key, Cell]]:
    for name, value in record.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, (*path, name))
        elif not isinstance(value, list):
            yield (*path, name), value
        elif all(isinstance(item, str) for item in value):
            yield (*path, name), "; ".join(value)


def _cell(value: Any) -> Cell:
    plain = value.item() if isinstance(value, np.generic) else value
    if plain is None or isinstance(plain, str | int | float):
        return plain
    return json.dumps(plain, default=str) if isinstance(plain, list | dict) else str(plain)
