"""Probabilistic models and priors from the literature, as data with their sources."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from calib.errors import suggestion

CHECKED = {
    "primary": "checked against its authors' text",
    "secondary": "checked against a secondary source",
    "unchecked": "recalled by a language model, and not checked against any source",
}
_DESCRIPTIVE = ("source", "status", "note")
_POSITION_KEYS = ("mean", "median", "log_mean", "location")
_RATIO_KEYS = ("bias", "fractile", "return_period")
_SCATTER_KEYS = ("std", "cov", "log_std")


@cache
def entries(kind: str) -> dict[str, dict[str, Any]]:
    """The "models" or the "priors" by name, each with its group's source and status unless it has its own."""
    groups = tomllib.loads((Path(__file__).parent / f"{kind}.toml").read_text(encoding="utf-8"))
    by_name = {}
    for group, table in groups.items():
        of_group = {key: table[key] for key in _DESCRIPTIVE if key in table}
        for name, entry in table.items():
            if isinstance(entry, dict):
                by_name[f"{group}/{name}"] = {**of_group, **entry}
    return by_name


def find(kind: str, name: object) -> str:
    """The name as the library spells it. Case, punctuation and the order of the words do not matter.

    A prior can also be named without its group.
    """
    typed = _words(name)
    for known in entries(kind):
        without_group = known.partition("/")[2]
        if typed == _words(known) or (kind == "priors" and typed == _words(without_group)):
            return known
    hint = suggestion(str(name), entries(kind), "")
    raise ValueError(f'the library has no "{name}". {hint} `calib library` lists its {kind}.'.replace("  ", " "))


def _words(text: object) -> list[str]:
    return sorted(re.findall(r"[a-z0-9]+", str(text).lower()))


def numbers(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that go into a study: all but the source, the status and the note."""
    return {key: value for key, value in entry.items() if key not in _DESCRIPTIVE}


def with_model(name: object, own: Mapping[str, Any]) -> dict[str, Any]:
    """A model's keys under a variable's own. The model is relative: its nominal value is 1 unless a size is given."""
    keys = numbers(entries("models")[find("models", name)])
    own = {key: value for key, value in own.items() if value is not None}
    has_own_parameters = "scale" in own and ("location" in own or "shape" in own)
    has_position = has_own_parameters or any(key in own for key in _POSITION_KEYS)
    has_size = has_position or "nominal" in own
    if "std" in keys and not has_size:
        raise ValueError("this model has a standard deviation in its own unit. Give the `nominal` value in that unit.")
    if "mean" in keys and "nominal" in keys:
        keys["bias"] = keys["mean"] / keys["nominal"]
    replaced = {"mean", "nominal"}
    if any(key in own for key in _RATIO_KEYS) or (has_position and "nominal" in own):
        replaced |= {"bias", "fractile"}
    if has_own_parameters or any(key in own for key in _SCATTER_KEYS):
        replaced |= {"std", "cov"}
    size = {} if has_size else {"nominal": 1.0}
    inherited = {key: value for key, value in keys.items() if key not in replaced}
    return {**inherited, **size, **own}
