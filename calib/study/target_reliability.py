"""The target of each limit state in each situation."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import targets
from calib import limits
from calib.arrays import IntArray, floats
from calib.errors import StudyError
from calib.findings import Code
from calib.study.link import Linker
from calib.study.model import TargetReliability
from calib.study.period_checks import TargetChange, check_kept_beta, check_timeless_loads, warn_of_kept_beta
from calib.study.portfolio import KEEP, NUMBER, SET, Axis, Layer, Setting
from calib.tables.text import named_file

_NAMING_KEYS = frozenset({"beta", "standard", "file"})
"""A period beside one of these belongs to a new target."""


def link_target(keys: Mapping[str, Any] | None, place: str, linker: Linker, folder: Path) -> TargetReliability:
    """The study's target, then what the situations set, then the limit state's own ``keys`` at ``place``."""
    portfolio = linker.portfolio
    set_keys = {key for axis in portfolio.axes for key in axis.settings if key.partition(".")[0] == "target"}
    layers = linker.layers(sorted(set_keys))
    which, first_situations = portfolio.combinations([(layer.axis, _codes(layer.setting)) for layer in layers])
    lookup = _Lookup(linker, layers, keys or {}, place, folder)
    distinct = tuple(lookup.target(int(situation)) for situation in first_situations)
    if layers:
        lookup.check_periods(dict(zip(first_situations.tolist(), distinct, strict=True)))
    lookup.check_own_period(first_situations.tolist())
    default = linker.sections.analysis.period or np.nan
    betas = floats([np.nan if target is None else target.beta for target in distinct])
    periods = floats([default if target is None or target.period is None else target.period for target in distinct])
    period = periods[0] if np.unique(periods).size == 1 else periods[which]
    return TargetReliability(floats(betas[which]), floats(period), which, distinct)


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
    if "beta" in layer and set(layer) <= {"beta", "period"} and _target_or_none(merged, folder) is None:
        below = _target_or_none(keys, folder)
        period = below.period if below else keys.get("period")
        return dict(layer) if period is None else {"period": period, **layer}
    return merged


def _folded(value: object) -> str:
    return "".join(filter(str.isalnum, str(value).lower()))


def _file_refusal(keys: Mapping[str, Any], folder: Path) -> str:
    """Why a study may not name the file of this target; empty if it may."""
    file = next((value for key, value in keys.items() if _folded(key) == "file"), None)
    if file is None:
        return ""
    try:
        path = named_file(folder, str(file))
    except StudyError as error:
        return str(error)
    too_large = os.path.isfile(path) and path.stat().st_size > limits.MAX_STUDY_BYTES
    return (
        f"this is larger than {limits.size_text(limits.MAX_STUDY_BYTES)}. Name a table of targets." if too_large else ""
    )


def _target_or_none(keys: Mapping[str, Any], folder: Path) -> targets.Target | None:
    if _file_refusal(keys, folder):
        return None
    try:
        return targets.lookup(keys, folder=folder)
    except targets.TargetError:
        return None


class _Layered(NamedTuple):
    """What the axes give to the target of one situation."""

    by_axis: dict[Axis, dict[str, Any]]
    origins: dict[str, Layer]
    """The last layer that gives each key."""


@dataclass(frozen=True)
class _Lookup:
    """Finds the target of one limit state, and records each fault where its key was typed."""

    linker: Linker
    layers: list[Layer]
    state_keys: Mapping[str, Any]
    """Those that the limit state gives itself, at ``place``."""
    place: str
    folder: Path

    def target(self, situation: int) -> targets.Target | None:
        layered = self._layered(situation)
        if layered is None:
            return None
        keys = self._keys(layered.by_axis.values())
        if not keys:
            return None
        if refusal := _file_refusal(keys, self.folder):
            section = self.place if "file" in self.state_keys else "target"
            self.linker.diagnostics.error(f"{section}.file", refusal)
            return None
        try:
            return targets.lookup(keys, folder=self.folder)
        except targets.TargetError as failure:
            for error in (failure, *failure.others):
                self._report(error, keys, layered.origins, situation)
            return None

    def check_periods(self, by_situation: Mapping[int, targets.Target | None]) -> None:
        """Warn where situations change the period, and β or the loads do not follow."""
        found = {situation: target for situation, target in by_situation.items() if target is not None}
        changes = [self._change(situation, target) for situation, target in found.items() if target.period_is_open]
        check_kept_beta([change for change in changes if change is not None], self.linker)
        stated = _target_or_none(self._keys(()), self.folder)
        default = self.linker.sections.analysis.period
        periods = [target.period or default for target in (stated, *found.values()) if target is not None]
        check_timeless_loads(periods, self.layers, self.linker)

    def check_own_period(self, situations: Iterable[int]) -> None:
        """Warn where the limit state gives another period to a β that it takes from the study."""
        if "period" not in self.state_keys or not _NAMING_KEYS.isdisjoint(self.state_keys):
            return
        others = {key: value for key, value in self.state_keys.items() if key != "period"}
        without_period = replace(self, state_keys=others)
        for layered in filter(None, map(self._layered, situations)):
            layers = layered.by_axis.values()
            before, after = (_target_or_none(each._keys(layers), self.folder) for each in (without_period, self))
            if before and after and after.period_is_open and before.period not in (None, after.period):
                warn_of_kept_beta(after, before.period, f"{self.place}.period", self.linker.diagnostics)
                return

    def _change(self, situation: int, target: targets.Target) -> TargetChange | None:
        """None unless the period is given apart from the β."""
        layered = self._layered(situation)
        if layered is None or "period" not in layered.origins or "period" in self.state_keys:
            return None
        origin = layered.origins["period"]
        given = layered.by_axis[origin.axis]
        if "beta" not in self.state_keys and not _NAMING_KEYS.isdisjoint(given):
            return None
        others = {key: value for key, value in given.items() if key != "period"}
        stated = _target_or_none(self._keys({**layered.by_axis, origin.axis: others}.values()), self.folder)
        return TargetChange(target, stated.period if stated else None, origin)

    def _keys(self, layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
        keys = dict(self.linker.sections.target)
        for given in (*layers, self.state_keys):
            keys = overlaid(keys, given, self.folder)
        return keys

    def _layered(self, situation: int) -> _Layered | None:
        """None if a layer is at fault."""
        by_axis: dict[Axis, dict[str, Any]] = {axis: {} for axis in self.linker.portfolio.axes}
        origins: dict[str, Layer] = {}
        for layer in self.layers:
            given = self._given(layer, situation)
            if given is None:
                return None
            by_axis[layer.axis].update(given)
            origins.update(dict.fromkeys(given, layer))
        return _Layered(by_axis, origins)

    def _given(self, layer: Layer, situation: int) -> Mapping[str, Any] | None:
        """The keys that a layer gives to a situation; None if it is at fault."""
        diagnostics = self.linker.diagnostics
        case = self.linker.portfolio.case(layer.axis, situation)
        code = layer.setting.codes[case]
        if code == KEEP:
            return {}
        value: Any = float(layer.setting.numbers[case]) if code == NUMBER else layer.setting.options[code]
        given = value if layer.key == "target" else {layer.key.partition(".")[2]: value}
        if not isinstance(given, Mapping):
            message = 'a target is more than one number. Set one of its keys, such as "target.beta".'
            layer.axis.error(diagnostics, case, layer.key, message)
            return None
        # A limit state's own β stands whatever is set, apart from the period.
        winning = set(given) if "period" in given else {*given, "beta"}
        if layer.axis.name == SET and not winning.isdisjoint(self.state_keys):
            message = f"this target stays as it is, whatever {SET} {layer.key} says."
            diagnostics.warn(Code.UNUSED_VALUE, self.place, message)
        return given

    def _report(
        self, error: targets.TargetError, keys: Mapping[str, Any], origins: Mapping[str, Layer], situation: int
    ) -> None:
        diagnostics, portfolio = self.linker.diagnostics, self.linker.portfolio
        in_state = error.key in self.state_keys
        if error.key in origins and not in_state:
            axis, key = origins[error.key]
            inner = error.key if key == "target" else ""
            axis.error(diagnostics, portfolio.case(axis, situation), key, str(error), inner)
            return
        missing = error.key not in keys
        section = self.place if in_state or (self.state_keys and missing) else "target"
        where = portfolio.describe(situation) if self.layers and missing else ""
        message = f"{error} This is so in the situation with {where}." if where else str(error)
        diagnostics.error(f"{section}.{error.key}".rstrip("."), message)
