"""The table of every row under the result keys, for the workbook."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calib.arrays import IntArray, broadcast
from calib.present import live
from calib.present.design_points import design_point_applies
from calib.present.inputs import as_typed
from calib.present.records import Data
from calib.results.outcome import Outcome
from calib.results.rows import Key, Labels
from calib.results.verdicts import UNCLEAR
from reports import Column, Live, Table
from reports.document import Cell

_FORMATS = {
    **dict.fromkeys(("beta", "beta_mean", "beta_min", "beta_max", "beta_std", "breitung", "hohenbichler"), ".4f"),
    **dict.fromkeys(("pf", "pf_lower", "pf_upper"), ".2e"),
    **dict.fromkeys(("factor", "psi_0", "unity_check", "partial_factor", "cov", "alpha_squared"), ".3f"),
    **dict.fromkeys(("alpha", "margin"), "+.3f"),
    **dict.fromkeys(("samples", "calls"), ",d"),
}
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


def of_study(outcome: Outcome) -> Table:
    rows, columns = outcome.rows, dict[Key, Column]()

    def add(key: Key, make: Callable[[IntArray], list[Any]]) -> None:
        spec = ".6g" if key[0] == "situation" else ".2e" if key[0] == "interval" else _FORMATS.get(key[-1], ".5g")
        columns[key] = Column(".".join(key), _Cells(rows.size, make), spec, key == ("verdict",))

    def stored(key: Key) -> Callable[[IntArray], list[Any]]:
        plain = isinstance(rows.columns[key], Labels) or rows.numbers(*key).dtype != object
        return lambda index: rows.values(key, index) if plain else list(map(_cell, rows.values(key, index)))

    def by_situation(values: Any) -> Callable[[IntArray], list[Any]]:
        return lambda index: broadcast(values, outcome.model.portfolio.size)[index // len(outcome.solved)].tolist()

    typed = as_typed(outcome)
    for key in (key for key in rows.columns if key == ("beta",) or _is_filled(outcome, key)):
        if key[0] == "variables" and key[2] == "nominal":
            for name, values in zip(("mean", "std"), typed.variable(key[1]).distribution.moments(), strict=True):
                if values.ndim and np.ptp(np.nan_to_num(values, posinf=0)) > 0:
                    add(("typed", key[1], name), by_situation(values))
        add(key, stored(key))
        if key == ("verdict",):
            add(("in_doubt",), lambda index: (rows.numbers("verdict")[index] == UNCLEAR).tolist())
    if rows.warnings:
        add(("warnings",), lambda index: [" ".join(rows.warnings.get(row, ())) for row in index.tolist()])
    recipes: list[tuple[Key, str, list[Key]]] = [
        (("margin",), live.MARGIN, [("beta",), ("target", "beta")]),
        (("verdict",), live.VERDICT_IN_DOUBT, [("beta",), ("target", "beta"), ("in_doubt",)]),
        *(((*group, "pf"), live.PF, [(*group, "beta")]) for group in ((), ("check",), ("prior",))),
    ]
    for group in (("variables", name) for name in outcome.model.variables):
        recipes.append(((*group, "factor"), live.RATIO, [(*group, "design_value"), (*group, "nominal")]))
    for key, template, arguments in recipes:
        if {key, *arguments} <= columns.keys():
            columns[key] = replace(columns[key], live=Live(template, [columns[each] for each in arguments]))
    note = f"{_NOTE} P_f, the margin, the verdict and the factors are formulas; in_doubt is what the checks found."
    if not design_point_applies(outcome):
        note += " The design values, α and factors are FORM's: of the evidence, they know only the test results."
    return Table(list(columns.values()), note=note, verbatim=True)


def _is_filled(outcome: Outcome, key: Key) -> bool:
    """Columns of nested tables, such as a timeline, have sheets of their own."""
    values = outcome.rows.numbers(*key)
    if isinstance(outcome.rows.columns[key], Labels):
        return bool((values >= 0).any())
    if values.dtype == object:
        return not isinstance(next((value for value in values if value is not None), []), list | dict)
    return values.dtype.kind != "f" or bool(np.isfinite(values).any())


def of_records(records: Sequence[Data]) -> Table:
    lines = [dict(_flattened(record, "")) for record in records]
    columns = {
        key: Column(key, [line.get(key) for line in lines], _FORMATS.get(key.rpartition(".")[2], ".5g"))
        for key in dict.fromkeys(key for line in lines for key, cell in line.items() if cell not in (None, ""))
    }
    for key, template, arguments in (
        ("pf", live.PF, ("beta",)),
        ("partial_factor", live.RATIO, ("characteristic", "design_value")),
    ):
        if {key, *arguments} <= columns.keys():
            columns[key] = replace(columns[key], live=Live(template, [columns[each] for each in arguments]))
    return Table(list(columns.values()), note=_NOTE, verbatim=True)


def _flattened(record: Data, prefix: str) -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
        elif all(isinstance(item, str) for item in value):
            yield prefix + key, "; ".join(value)


def _cell(value: Any) -> Cell:
    plain = value.item() if isinstance(value, np.generic) else value
    if plain is None or isinstance(plain, str | int | float):
        return plain
    return json.dumps(plain, default=str) if isinstance(plain, list | dict) else str(plain)
