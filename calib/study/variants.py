"""A variable's own keys, overlaid with what cases, columns and `--set` give it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from calib.arrays import floats
from calib.errors import suggestion
from calib.formulas.parse import Formula
from calib.probability.distribution_types import (
    NAMES,
    DistributionType,
    canonical_name,
    find_distribution_type,
    tabulated,
)
from calib.probability.specify import PARTNERS, TRUNCATE_ENDS, key_problems, range_faults
from calib.study.link import Linker
from calib.study.model import VariableModel, Variant
from calib.study.portfolio import KEEP, NUMBER, Layer
from calib.study.truncate import NOT_IN_A_COLUMN, Ends, with_each_end
from calib.study.variable_keys import ROLES, TEXT_KEYS, TIME_KEYS


@dataclass(frozen=True)
class KeyPlaces:
    """Where each key of a variable was typed, for one situation."""

    linker: Linker
    name: str
    origins: Mapping[str, Layer]
    """For the keys that situations set; "" stands for the variable as a whole."""
    situation: int

    def error(self, key: str, message: str) -> None:
        diagnostics = self.linker.diagnostics
        key = "truncate" if key in TRUNCATE_ENDS else key
        origin = self.origins.get(key) or self.origins.get("")
        if origin is None:
            diagnostics.error(".".join(filter(None, ("variables", self.name, key))), message)
            return
        case = self.linker.portfolio.case(origin.axis, self.situation)
        inner = "" if "." in origin.key else key
        origin.axis.error(diagnostics, case, origin.key, message, inner)


@dataclass(frozen=True)
class _ByCase:
    """A key whose number differs from case to case."""

    node: int


def link_variable(name: str, linker: Linker) -> VariableModel:
    portfolio = linker.portfolio
    keys = dict.fromkeys(key for axis in portfolio.axes for key in axis.settings if key.startswith(f"{name}."))
    layers = linker.layers((name, *keys))
    which, first_situations = portfolio.combinations([(layer.axis, layer.setting.codes) for layer in layers])
    selector = f"{name}#variant"
    linker.input(selector, floats(which))
    variants = tuple(_variant(name, layers, int(situation), linker) for situation in first_situations)
    nodes: list[int] = []
    for variant in variants:
        nodes += variant.nodes.values() if variant else [linker.broken]
    return VariableModel(variants, selector, linker.graph.symbols(*nodes))


def _variant(name: str, layers: list[Layer], situation: int, linker: Linker) -> Variant | None:
    keys, origins = _overlaid(name, layers, situation, linker)
    if keys is None:
        return None
    places = KeyPlaces(linker, name, origins, situation)
    errors_before = len(linker.diagnostics.errors)
    kind = _kind(keys, places) if keys else None
    numbers = {key: value for key, value in keys.items() if key not in (*TEXT_KEYS, "points")}
    problems = list(key_problems(kind, [key for key in numbers if key not in TIME_KEYS])) if kind else []
    faulty = {key for key, _ in problems}
    incomplete = not keys or "" in faulty
    if incomplete and _blame_empty_cases(layers, keys, places):
        return None
    if not keys:
        places.error("", 'the variable is empty. Write it as { dist = "normal", mean = 10, cov = 0.1 }.')
    for key, message in problems:
        places.error(key, message)
    texts = _texts(keys, places)
    _check_pairs(numbers, places)
    nodes = _nodes(with_each_end({key: value for key, value in numbers.items() if key not in faulty}), places)
    if kind is None or len(linker.diagnostics.errors) > errors_before:
        _check_plain_numbers(numbers, places)
        return None
    return Variant(kind, nodes, {**texts, "dist": kind.name}, origins)


def _overlaid(
    name: str, layers: list[Layer], situation: int, linker: Linker
) -> tuple[dict[str, Any] | None, dict[str, Layer]]:
    """The keys of one situation, or None for an entry at fault; and the layer that each comes from."""
    entry = linker.sections.variables.get(name, {})
    keys = None if entry is None else dict(entry)
    if name in linker.sections.constants:
        keys = _constant(linker.sections.constants[name])
    origins: dict[str, Layer] = {}
    for layer in layers:
        code = layer.setting.codes[linker.portfolio.case(layer.axis, situation)]
        if code == KEEP:
            continue
        if code == NUMBER:
            value: Any = _ByCase(linker.input(layer.key, linker.portfolio.quantity(layer.axis, layer.setting.numbers)))
        else:
            value = layer.setting.options[code]
        key = layer.key.partition(".")[2]
        if not key:  # A case may make a constant of it.
            keys = dict(value) if isinstance(value, Mapping) else _constant(value)
        elif keys is not None:
            if key in PARTNERS and PARTNERS[key] not in origins:  # Two that situations give must agree.
                keys.pop(PARTNERS[key], None)
            keys[key] = value
        origins[key] = layer
    return keys, origins


def _constant(value: object) -> dict[str, Any]:
    return {"dist": "normal", "mean": value, "std": 0.0}


def _blame_empty_cases(layers: list[Layer], keys: Mapping[str, Any], places: KeyPlaces) -> bool:
    """Report the cells or cases that leave a variable incomplete. Returns whether there are any."""
    for layer in layers:
        left_empty = layer.key.partition(".")[2] not in places.origins
        if left_empty and (layer.axis.table or not keys):
            places.linker.missing(layer.axis, layer.key, np.flatnonzero(~layer.setting.given))
            return True
    return False


def _texts(keys: Mapping[str, Any], places: KeyPlaces) -> dict[str, str]:
    texts = {key: str(keys[key]) for key in TEXT_KEYS if key in keys}
    if "role" in texts:
        texts["role"] = texts["role"].lower()
        if texts["role"] not in ROLES:
            places.error("role", "this is no role. Choose from load, resistance.")
    return texts


def _check_pairs(numbers: Mapping[str, Any], places: KeyPlaces) -> None:
    """Keys that mean nothing without another."""
    if "pulse" in numbers and "period" not in numbers:
        places.error("pulse", "a load with a `pulse` needs the `period` that its distribution covers. Add it.")
    if "return_period" in numbers and "period" not in numbers:
        places.error("return_period", "a `return_period` needs the `period` that the distribution covers. Add it.")
    if "truncate" in numbers and not isinstance(numbers["truncate"], Ends):
        places.error("truncate", NOT_IN_A_COLUMN)
    around_zero = numbers.get("mean", numbers.get("nominal")) == 0
    if around_zero and numbers.get("cov", 0) != 0 and "std" not in numbers:
        places.error("cov", "a CoV gives no scatter around 0. Give `std` in its place.")


def _nodes(numbers: Mapping[str, Any], places: KeyPlaces) -> dict[str, int]:
    nodes = {}
    for key, value in numbers.items():
        if isinstance(value, _ByCase):
            nodes[key] = value.node
        elif isinstance(value, float | Formula):
            nodes[key] = places.linker.quantity(value, partial(places.error, key))
    return nodes


def _check_plain_numbers(numbers: Mapping[str, Any], places: KeyPlaces) -> None:
    """Say at once what else is wrong with a variable that cannot be built."""
    for fault in range_faults({key: floats(value) for key, value in numbers.items() if isinstance(value, float)}):
        places.error(fault.key, fault.message.format(*map(float, fault.values)))


def _kind(keys: Mapping[str, Any], places: KeyPlaces) -> DistributionType | None:
    if not isinstance(keys.get("dist"), str):
        places.error("dist", f"the family is missing. Add `dist`, one of {', '.join(NAMES)}.")
        return None
    name = canonical_name(keys["dist"])
    if (name == "tabulated") != ("points" in keys):
        places.error("points", '`points` and dist = "tabulated" go together. Give both or neither.')
        return None
    if name == "tabulated" and not isinstance(keys["points"], tuple):
        places.error("points", "a column cannot hold points. Give them in the study, or in named cases.")
        return None
    kind = tabulated(keys["points"]) if name == "tabulated" else find_distribution_type(name)
    if kind is None:
        others = f"Choose from {', '.join(NAMES)}, or a continuous family of scipy.stats."
        places.error("dist", f'unknown distribution "{keys["dist"]}". {suggestion(name, NAMES, others)}')
    return kind
