"""A variable's own keys, overlaid with what cases, columns and `--set` give it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from calib.arrays import floats
from calib.errors import suggestion
from calib.formulas.parse import Formula
from calib.probability.kinds import NAMES, Kind, canonical, find_kind, tabulated
from calib.probability.specify import PARTNERS, key_problems, range_faults
from calib.study.columns import TEXT_FIELDS
from calib.study.link import Linker
from calib.study.model import VariableModel, Variant
from calib.study.portfolio import KEEP, NUMBER, Axis

TIME_KEYS = ("period", "pulse")
_FieldReport: TypeAlias = Callable[[str, str], None]
"""Records a message at the place of one field."""


def link_variable(name: str, linker: Linker) -> VariableModel:
    portfolio = linker.portfolio
    keys = dict.fromkeys(key for axis in portfolio.axes for key in axis.settings if key.startswith(f"{name}."))
    layers = [(axis, key) for key in (name, *keys) if (axis := linker.setter(key))]
    which, first = portfolio.combinations([(axis, axis.settings[key].codes) for axis, key in layers])
    selector = f"{name}#variant"
    linker.input(selector, floats(which))
    variants = tuple(_variant(name, layers, int(situation), linker) for situation in first)
    nodes = [node for variant in variants for node in (variant.nodes.values() if variant else [linker.broken])]
    return VariableModel(variants, selector, linker.graph.symbols(*nodes))


def field_error(
    linker: Linker,
    name: str,
    origins: Mapping[str, tuple[Axis, str]],
    situation: int,
    field: str,
    message: str,
) -> None:
    """Record a fault of a variable at the place where that field was typed."""
    axis, key = origins.get(field) or origins.get("") or (None, "")
    if axis is None:
        linker.diagnostics.error(".".join(filter(None, ("variables", name, field))), message)
    else:
        axis.error(
            linker.diagnostics, linker.portfolio.case(axis, situation), key, message, "" if "." in key else field
        )


@dataclass(frozen=True)
class _Column:
    """A field whose numbers differ from case to case."""

    node: int


def _overlaid(
    name: str, layers: list[tuple[Axis, str]], situation: int, linker: Linker
) -> tuple[dict[str, Any] | None, dict[str, tuple[Axis, str]]]:
    """The fields of one situation, and where each comes from; "" stands for the variable as a whole."""
    own = linker.sections.variables.get(name, {})
    fields = None if own is None else dict(own)
    if name in linker.sections.constants:
        fields = {"dist": "normal", "mean": linker.sections.constants[name], "std": 0.0}
    origins: dict[str, tuple[Axis, str]] = {}
    for axis, key in layers:
        setting = axis.settings[key]
        code = setting.codes[linker.portfolio.case(axis, situation)]
        if code == KEEP:
            continue
        if code == NUMBER:
            value: Any = _Column(linker.input(key, linker.portfolio.quantity(axis, setting.numbers)))
        else:
            value = setting.options[code]
        field = key.partition(".")[2]
        if not field:  # A case may make a constant of it.
            fields = dict(value) if isinstance(value, Mapping) else {"dist": "normal", "mean": value, "std": 0.0}
        elif fields is not None:
            if field in PARTNERS and PARTNERS[field] not in origins:  # Two that situations give must agree.
                fields.pop(PARTNERS[field], None)
            fields[field] = value
        origins[field] = (axis, key)
    return fields, origins


def _variant(name: str, layers: list[tuple[Axis, str]], situation: int, linker: Linker) -> Variant | None:
    fields, origins = _overlaid(name, layers, situation, linker)
    if fields is None:
        return None
    error = partial(field_error, linker, name, origins, situation)
    before = len(linker.diagnostics.errors)
    kind = _kind(fields, error) if fields else None
    numbers = {key: value for key, value in fields.items() if key not in (*TEXT_FIELDS, "points")}
    problems = list(key_problems(kind, [key for key in numbers if key not in TIME_KEYS])) if kind else []
    empty = [(axis, key) for axis, key in layers if key.partition(".")[2] not in origins and (axis.table or not fields)]
    if empty and (not fields or any(not key for key, _ in problems)):
        axis, key = empty[0]
        cases = np.flatnonzero(axis.settings[key].codes == KEEP).tolist()
        linker.missing(axis, key, cases)
        return None
    if not fields:
        error("", 'the variable is empty. Write it as { dist = "normal", mean = 10, cov = 0.1 }.')
    for key, message in problems:
        error(key, message)
    if "role" in fields:
        fields["role"] = str(fields["role"]).lower()
        if fields["role"] not in ("load", "resistance"):
            error("role", "this is no role. Choose from load, resistance.")
    if "pulse" in numbers and "period" not in numbers:
        error("pulse", "a load with a `pulse` needs the `period` that its distribution covers. Add it.")
    if numbers.get("mean", numbers.get("nominal")) == 0 and numbers.get("cov", 0) != 0 and "std" not in numbers:
        error("cov", "a CoV gives no scatter around 0. Give `std` in its place.")
    nodes = {
        key: value.node if isinstance(value, _Column) else linker.quantity(value, partial(error, key))
        for key, value in numbers.items()
        if isinstance(value, _Column | float | Formula) and all(key != faulty for faulty, _ in problems)
    }
    if kind is None or len(linker.diagnostics.errors) > before:
        _check_plain_numbers(numbers, error)
        return None
    texts = {key: str(fields[key]) for key in TEXT_FIELDS if key in fields}
    return Variant(kind, nodes, {**texts, "dist": kind.name}, origins)


def _check_plain_numbers(numbers: Mapping[str, Any], error: _FieldReport) -> None:
    """Say at once what else is wrong with a variable that cannot be built."""
    for fault in range_faults({key: floats(value) for key, value in numbers.items() if isinstance(value, float)}):
        error(fault.key, fault.message.format(*map(float, fault.values)))


def _kind(fields: Mapping[str, Any], error: _FieldReport) -> Kind | None:
    if not isinstance(fields.get("dist"), str):
        error("dist", f"the family is missing. Add `dist`, one of {', '.join(NAMES)}.")
        return None
    name = canonical(fields["dist"])
    if (name == "tabulated") != ("points" in fields):
        error("points", '`points` and dist = "tabulated" go together. Give both or neither.')
        return None
    if name == "tabulated" and not isinstance(fields["points"], tuple):
        error("points", "a column cannot hold points. Give them in the study, or in named cases.")
        return None
    kind = tabulated(fields["points"]) if name == "tabulated" else find_kind(name)
    if kind is None:
        others = f"Choose from {', '.join(NAMES)}, or a continuous family of scipy.stats."
        error("dist", f'unknown distribution "{fields["dist"]}". {suggestion(name, NAMES, others)}')
    return kind
