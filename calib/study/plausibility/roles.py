"""What a study says, apart from g, of which variables are loads and which are resistances."""

import re
from dataclasses import dataclass

import numpy as np

from calib.study.batch import Batch
from calib.study.model import Model
from calib.study.plausibility.subject import common_sign

RESISTANCE, LOAD = 1, -1
"""The way in which each usually moves g."""

_RESISTANCE_WORDS = r"r[eé]sist[aeê]n[cz]|capaci[td]|strength|widerstand|festigkeit|tragfähigkeit|weerstand|sterkte"
_LOAD_WORDS = r"load|demand|einwirkung|beanspruchung|(nutz|schnee|wind|verkehrs)last|belasting|carga|carico"
_RESISTANCE_NAME = re.compile(rf"R[nk]?\d*(_\w+)?|[MNV]_?R[a-z]?|[fF]_?[ycu]k?|(?i:\w*({_RESISTANCE_WORDS})\w*)")
_LOAD_NAME = re.compile(rf"Q\d*(_\w+)?|[MNV]_?[EQ]|(?i:(\w+_)?({_LOAD_WORDS})(_\w+)?)")
_OF_MAXIMA = ("gumbel", "frechet", "gev")
_PERMANENT_NAME = re.compile(r"[Gg]\d*(_\w+)?|D[CLW]?|[MNV]_?G|(?i:\w*(weight|dead|permanent)\w*)")


@dataclass(frozen=True)
class Mark:
    """One sign that a variable is a load or a resistance."""

    role: int
    by_custom: bool = False
    """Whether it rests on the variable's name or its family alone."""


def role_by_name(name: str) -> int:
    """0 for a name with several customary meanings, such as S, E and W."""
    if _RESISTANCE_NAME.fullmatch(name):
        return RESISTANCE
    return LOAD if _LOAD_NAME.fullmatch(name) else 0


def _role_by_family(model: Model, name: str) -> int:
    """A distribution of maxima is that of a load."""
    return LOAD if model.variables[name].text("dist") in _OF_MAXIMA else 0


def is_named_as_permanent(name: str) -> bool:
    """Such a load may well act favourably, as against uplift."""
    return bool(_PERMANENT_NAME.fullmatch(name))


def stated_role(model: Model, name: str) -> int:
    """From `role`, and else from `period`; 0 without either."""
    variable = model.variables[name]
    if role := variable.text("role"):
        return RESISTANCE if role == "resistance" else LOAD
    return LOAD if variable.has("period") or name in model.load_factors else 0


def role_by_fractile(batch: Batch, name: str) -> int:
    """The characteristic value of a resistance is a lower fractile, and that of a load an upper one."""
    if not batch.model.variables[name].has("fractile"):
        return 0
    fractiles = [np.ravel(given.keys["fractile"]) for given in batch.given_keys(name) if "fractile" in given.keys]
    return common_sign(0.5 - np.concatenate(fractiles)) if fractiles else 0


def roles_by_rules(batch: Batch, names: tuple[str, ...]) -> dict[str, int]:
    """The way in which each variable moves the margin of all the design rules that it is in."""
    model = batch.model
    slopes: dict[str, list[np.ndarray]] = {}
    for rule in model.rules:
        symbols = model.graph.symbols(rule.margin)
        used = tuple(name for name in names if name in symbols)
        if used and all(symbol in batch.inputs or symbol in model.variables for symbol in symbols):
            _, *partials = batch.run(model.compiler.derivatives(rule.margin, used))
            for name, partial in zip(used, partials, strict=True):
                slopes.setdefault(name, []).append(np.ravel(partial))
    return {name: common_sign(np.concatenate(partials)) for name, partials in slopes.items()}


def marks(batch: Batch, names: tuple[str, ...]) -> dict[str, list[Mark]]:
    by_rules = roles_by_rules(batch, names)
    by_variable = {}
    for name in names:
        stated = (stated_role(batch.model, name), role_by_fractile(batch, name), by_rules.get(name, 0))
        customary = role_by_name(name) or _role_by_family(batch.model, name)
        candidates = [*map(Mark, stated), Mark(customary, by_custom=True)]
        by_variable[name] = [mark for mark in candidates if mark.role]
    return by_variable
