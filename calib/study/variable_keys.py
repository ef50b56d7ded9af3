"""The names of a variable's keys, and the refusal of those that its family does not take."""

from collections.abc import Collection, Mapping

import numpy as np

from calib.arrays import FloatArray
from calib.errors import KeywordError, mistyped
from calib.probability.distribution_types import DISTRIBUTION_TYPES, NAMES
from calib.probability.key_hints import key_hint
from calib.probability.specify import COMMON_KEYS

TIME_KEYS = ("period", "pulse")
TEXT_KEYS = ("dist", "role", "unit", "label")
ROLES = ("load", "resistance")

_OTHER_WORDS = {
    **dict.fromkeys(("mu", "μ", "m", "loc", "average", "avg"), "mean"),
    **dict.fromkeys(("sigma", "σ", "s", "sd", "stdev", "stdv", "stddev", "std_dev", "scale"), "std"),
    **dict.fromkeys(("cv", "v"), "cov"),
    **dict.fromkeys(("min", "low"), "lower"),
    **dict.fromkeys(("max", "high"), "upper"),
    **dict.fromkeys(("df", "nu"), "dof"),
    "characteristic": "nominal",
    "quantile": "fractile",
}
"""What books and other programs call our keys."""


def family_keys(family: str) -> tuple[str, ...]:
    """All but `dist`, for one of our own families."""
    special = ("points",) if family == "tabulated" else DISTRIBUTION_TYPES[family].own_keys
    return (*COMMON_KEYS, *special, "truncate", *TIME_KEYS, "role", "unit", "label", "model")


KEYS_OF_ANY_FAMILY = frozenset(key for family in NAMES for key in family_keys(family))


def distribution_keys(keys: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    """The numbers that fix a variable's distribution and its nominal value. Only a return period needs the times."""
    kept = {key: value for key, value in keys.items() if key not in TIME_KEYS}
    if "return_period" in keys:
        # No span holds less than one value, so the distribution covers a whole pulse at least.
        kept["period"] = np.maximum(keys["period"], keys.get("pulse", keys["period"]))
    return kept


def refuse_unknown_keys(caller: str, family: str, keys: Mapping[str, object], tolerated: Collection[str] = ()) -> None:
    """As in a study file, letter case does not matter. A key whose value is None is not given."""
    known = family_keys(family)
    unknown = [key for key, value in keys.items() if value is not None and key.lower() not in (*known, *tolerated)]
    if unknown:
        faults = [f'{caller}: unknown key "{key}".{_way_out(key.lower(), family)}' for key in unknown]
        faults[-1] += f" The keys are {', '.join(known)}."
        raise KeywordError(*faults)


def _way_out(key: str, family: str) -> str:
    """A sentence to add to the message, or nothing."""
    known = family_keys(family)
    if key == "dist":
        return " To name the family, use Variable(dist, ...)."
    meant = _OTHER_WORDS.get(key)
    hint = key_hint(DISTRIBUTION_TYPES[family], key) if family in DISTRIBUTION_TYPES else ""
    if hint and not (family == "normal" and meant in known):  # A normal's loc and scale are its mean and its std.
        return f" {hint}"
    if meant is None and key in KEYS_OF_ANY_FAMILY:
        return f" A {family} distribution takes no `{key}`. Remove it, or choose another family."
    meant = meant or mistyped(key, known)
    if meant not in known:
        return ""
    if key in _OTHER_WORDS and meant in ("mean", "std") and family != "normal":
        # In most books μ, σ, loc and scale are parameters of the family, such as those of ln X.
        return f' Did you mean "{meant}"? That is of the variable itself, and not a parameter of its family.'
    return f' Did you mean "{meant}"?'
