"""The target of each limit state in each situation."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import targets
from calib import limits
from calib.arrays import IntArray, floats
from calib.errors import StudyError
from calib.findings import Code
from calib.study.link import Linker
from calib.study.model import TargetReliability
from calib.study.portfolio import KEEP, NUMBER, SET, Axis, Setting
from calib.tables.text import named_file


def link_target(own: Mapping[str, Any] | None, place: str, linker: Linker, folder: Path) -> TargetReliability:
    """The study's target, then what the situations set, then the limit state's own at ``place``."""
    portfolio = linker.portfolio
    keys = sorted({key for axis in portfolio.axes for key in axis.settings if key.split(".")[0] == "target"})
    layers = [(axis, key) for key in keys if (axis := linker.setter(key))]
    which, first = portfolio.combinations([(axis, _codes(axis.settings[key])) for axis, key in layers])
    found = tuple(_target(layers, int(situation), own or {}, place, linker, folder) for situation in first)
    default = linker.sections.analysis.period or np.nan
    betas = floats([np.nan if target is None else target.beta for target in found])
    periods = floats([default if target is None or target.period is None else target.period for target in found])
    period = periods[0] if np.unique(periods).size == 1 else periods[which]
    return TargetReliability(floats(betas[which]), floats(period), which, found)


def _codes(setting: Setting) -> IntArray:
    """Codes that tell different numbers apart too."""
    distinct = np.unique(setting.numbers, return_inverse=True)[1]
    return np.where(setting.codes == NUMBER, len(setting.options) + distinct, setting.codes)


def overlaid(keys: Mapping[str, Any], layer: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A layer that names another table, or a plain β, is a new target. A plain β keeps the period."""
    if "standard" in layer or "file" in layer:
        same = all(_folded(layer.get(key)) == _folded(keys.get(key)) for key in ("standard", "file"))
        return {**keys, **layer} if same and "beta" not in keys else dict(layer)
    merged = {**keys, **layer}
    if "beta" in layer and set(layer) <= {"beta", "period"} and _found(merged, folder) is None:
        below = _found(keys, folder)
        period = below.period if below else keys.get("period")
        return dict(layer) if period is None else {"period": period, **layer}
    return merged


def _folded(value: object) -> str:
    return "".join(filter(str.isalnum, str(value).lower()))


def _refused(keys: Mapping[str, Any], folder: Path) -> str:
    """Why a study may not name the file of this target; empty if it may."""
    if (file := next((value for key, value in keys.items() if _folded(key) == "file"), None)) is None:
        return ""
    try:
        path = named_file(folder, str(file))
    except StudyError as error:
        return str(error)
    too_large = os.path.isfile(path) and path.stat().st_size > limits.MAX_STUDY_BYTES
    return f"this is larger than {limits.size(limits.MAX_STUDY_BYTES)}. Name a table of targets." if too_large else ""


def _found(keys: Mapping[str, Any], folder: Path) -> targets.Target | None:
    if _refused(keys, folder):
        return None
    try:
        return targets.lookup(keys, folder=folder)
    except targets.TargetError:
        return None


def _target(
    layers: list[tuple[Axis, str]],
    situation: int,
    own: Mapping[str, Any],
    place: str,
    linker: Linker,
    folder: Path,
) -> targets.Target | None:
    by_axis: dict[Axis, dict[str, Any]] = {axis: {} for axis in linker.portfolio.axes}
    origins: dict[str, tuple[Axis, str]] = {}
    for axis, key in layers:
        setting, case = axis.settings[key], linker.portfolio.case(axis, situation)
        if (code := setting.codes[case]) != KEEP:
            value: Any = float(setting.numbers[case]) if code == NUMBER else setting.options[code]
            given = value if key == "target" else {key.partition(".")[2]: value}
            if not isinstance(given, Mapping):
                message = 'a target is more than one number. Set one of its keys, such as "target.beta".'
                axis.error(linker.diagnostics, case, key, message)
                return None
            if axis.name == SET and own.keys() & {*given, *(() if "period" in given else ("beta",))}:
                linker.diagnostics.warn(
                    Code.UNUSED_VALUE, place, f"this target stays as it is, whatever {SET} {key} says."
                )
            by_axis[axis].update(given)
            origins.update(dict.fromkeys(given, (axis, key)))
    keys = dict(linker.sections.target)
    for layer in (*by_axis.values(), own):
        keys = overlaid(keys, layer, folder)
    if not keys:
        return None
    if refusal := _refused(keys, folder):
        linker.diagnostics.error(f"{place if 'file' in own else 'target'}.file", refusal)
        return None
    try:
        return targets.lookup(keys, folder=folder)
    except targets.TargetError as failure:
        for error in (failure, *failure.others):
            if error.key in origins and error.key not in own:
                axis, key = origins[error.key]
                inner = error.key if key == "target" else ""
                axis.error(linker.diagnostics, linker.portfolio.case(axis, situation), key, str(error), inner)
            else:
                section = place if error.key in own or (own and error.key not in keys) else "target"
                where = linker.portfolio.describe(situation) if layers and error.key not in keys else ""
                message = f"{error} This is so in the situation with {where}." if where else str(error)
                linker.diagnostics.error(f"{section}.{error.key}".rstrip("."), message)
        return None
