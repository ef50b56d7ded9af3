"""The way out for a key that a family does not take, where the key that is spelt most like it means something else."""

import re

from calib.probability.distribution_types import DISTRIBUTION_TYPES, DistributionType

_FAMILY_KEYS = frozenset({"loc", *(key for kind in DISTRIBUTION_TYPES.values() for key in kind.own_keys)})
_OF_LOGARITHM = re.compile(r"(?:log|ln)_?(\w+)|(\w+?)_?(?:log|ln)")
_WORDS_FOR_MEAN = ("mean", "mu", "μ", "m")
_WORDS_FOR_STD = ("std", "sigma", "σ", "s", "sd", "stdev")
_WORDS_FOR_TRUNCATE = ("truncated", "truncation", "trunc", "bounds", "limits", "range")
_TO_TRUNCATE = "To cut the distribution off, give `truncate = [low, high]`."

_GUMBEL = {
    **dict.fromkeys(("loc", "u", "mode"), 'Did you mean "location"?'),
    **dict.fromkeys(("alpha", "α"), "If this is the inverse of the scale, give `scale` = 1 / α."),
}
_BY_FAMILY = {
    "lognormal": {
        **dict.fromkeys(("mu", "μ"), 'Did you mean "log_mean", of ln X, or "mean", of the variable itself?'),
        **dict.fromkeys(("sigma", "σ", "s"), 'Did you mean "log_std", of ln X, or "std", of the variable itself?'),
        **dict.fromkeys(("lambda", "λ"), 'Did you mean "log_mean"?'),
        **dict.fromkeys(("zeta", "ζ"), 'Did you mean "log_std"?'),
    },
    "gumbel": _GUMBEL,
    "gumbel_min": _GUMBEL,
    "gev": {
        **dict.fromkeys(("loc", "mu", "μ"), 'Did you mean "location"?'),
        **dict.fromkeys(("sigma", "σ"), 'Did you mean "scale"?'),
        **dict.fromkeys(("xi", "ξ"), 'Did you mean "shape"?'),
        **dict.fromkeys(("c", "k"), "Give `shape`, which is positive for a heavy tail. SciPy's c is −shape."),
    },
    "weibull": {"k": 'Did you mean "shape"?', "loc": 'Did you mean "location"?'},
    "frechet": {"k": 'Did you mean "shape"?', "loc": 'Did you mean "location"?'},
    "gamma": {"k": 'Did you mean "shape"?', "loc": 'Did you mean "location"?', "rate": "Give `scale` = 1 / rate."},
}


def key_hint(kind: DistributionType, key: str) -> str:
    """One or two sentences; empty where the nearest key is as good a guess as any."""
    if key in _BY_FAMILY.get(kind.name, ()):
        return _BY_FAMILY[kind.name][key]
    if key in _WORDS_FOR_TRUNCATE:
        return _TO_TRUNCATE
    meant = _key_of_logarithm(key) or key
    if meant in kind.own_keys:
        return f'Did you mean "{meant}"?'
    if meant not in _FAMILY_KEYS:
        return ""
    way_out = _TO_TRUNCATE if key in ("lower", "upper") else "Remove it, or choose another `dist`."
    return f"A {kind.name} distribution takes no `{key}`. {way_out}"


def _key_of_logarithm(key: str) -> str | None:
    """Our key for words such as meanlog and ln_sigma."""
    match = _OF_LOGARITHM.fullmatch(key)
    word = match and (match[1] or match[2])
    if word in _WORDS_FOR_MEAN:
        return "log_mean"
    return "log_std" if word in _WORDS_FOR_STD else None
