"""Headers that set nothing, though they look as if they should."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from calib.errors import nearest
from calib.formulas.units import read_unit
from calib.probability.specify import COMMON_KEYS
from calib.tables.table import Table, unit_in

_USUAL_KEYS = (*COMMON_KEYS, "lower", "upper", "period")
_WORDS_FOR_TARGET = ("target", "beta", "β", "beta_target", "beta_t", "target_beta", "β_t", "β_target")
_REQUIRED_BETA = re.compile(r"(beta|β)_?(req\w*|min|tgt|ziel|soll|cible)|(required|min|ziel)_?(beta|β)")
_WORDS_FOR_CLASS = ("class", "rc", "cc", "reliability_class", "consequence_class", "target_class")
_CLASS = re.compile(r"([RC]C)? ?[0-4](\.0|[ab])?|", re.IGNORECASE)
_NAMED_CLASS = re.compile(r"[RC]C ?[1-3]")
"""Such cells tell a class under a header in any language."""
_SYMBOLS = {
    "cov": ("v", "cv", "vx", "coeff_of_variation", "coefficient_of_variation", "c_o_v", "δ", "variationskoeffizient"),
    "mean": ("mu", "μ", "µ", "avg", "average", "mittelwert", "moyenne", "media"),
    "std": ("sigma", "σ", "sd", "stdev", "std_dev", "stddev", "standard_deviation", "standardabweichung"),
    "nominal": ("nom",),
    "bias": ("lambda", "λ"),
    "dist": ("distribution",),
}
_KEY_OF_WORD = {key: key for key in (*_USUAL_KEYS, "dist")}
_KEY_OF_WORD |= {symbol: key for key, symbols in _SYMBOLS.items() for symbol in symbols}
_KEYS_ON_THEIR_OWN = ("cov", "std", "bias", "fractile")
"""As a header, these can hardly mean anything but the key of some variable."""
_MASS_OR_FORCE = re.compile(
    r"([km]?g|t|to|tons?|tonnes?|[kmd]?a?n|kgf|tf|lb[sf]?|kips?|[kp]lf|psf|pcf|oz)\b.*", re.IGNORECASE
)
_NEAR_HEADER = 0.75
"""How alike a header and a name must be, from 0 to 1, for one to count as a slip for the other."""
_SAMPLED_CELLS = 100


@dataclass(frozen=True)
class StudyNames:
    """The names that a header may refer to."""

    constants: Collection[str]
    variables: Collection[str]
    truths: Collection[str]
    """The constants whose cells may say yes or no."""
    defined: Collection[str] = ()
    """The constants and the factors, which a cell may name."""
    target_keys: Collection[str] = ()
    """Those that the study's target has."""


def is_physical_weight(column: str, table: Table) -> bool:
    """Whether a header is a weight in kg or kN, which says nothing of how much a case counts."""
    word, _, rest = _words(column).partition("_")
    unit = rest.removeprefix("in_").replace("_", " ") or table.units.get(column, "")
    known_unit = read_unit(unit)
    is_physical = bool(_MASS_OR_FORCE.fullmatch(unit)) or (known_unit is not None and known_unit.has_mass)
    return word.casefold() == "weight" and is_physical


def meant_key(column: str, table: Table, names: StudyNames) -> str | None:
    """The key that a header which names none may have been meant for."""
    word = unit_in(column)[0]
    if key := _target_key(column, table, names):
        return key
    if word in names.variables:
        return f"{word}.{_KEY_OF_WORD.get(unit_in(column)[1].casefold(), 'mean')}"
    if key := _variable_key(_words(column), names) or _variable_key(_words(word), names):
        return key
    variable_keys = [f"{variable}.{key}" for variable in names.variables for key in _USUAL_KEYS]
    known = [*names.constants, *variable_keys, "weight", "target.beta", "target.class", "target.period"]
    if near := nearest(word, known, cutoff=_NEAR_HEADER):
        return near
    # A short name before a unit or a remark, as in "k, kN", is far from the header as a whole.
    first = re.split(r"[^\w.]", word)[0]
    if first in names.variables:
        return f"{first}.mean"
    if word.casefold() in _KEYS_ON_THEIR_OWN and names.variables:
        variable = next(iter(names.variables)) if len(names.variables) == 1 else "VARIABLE"
        return f"{variable}.{word.casefold()}"
    return first if first in known else None


def _words(header: str) -> str:
    """Such as "CoV_R" for "CoV (R)"."""
    return re.sub(r"[\W_]+", "_", header).strip("_")


def _target_key(column: str, table: Table, names: StudyNames) -> str | None:
    word = _words(unit_in(column)[0]).casefold()
    if word in _WORDS_FOR_TARGET or _REQUIRED_BETA.fullmatch(word):
        return "target.beta"
    cells = [str(cell).replace("nan", "") for cell in table.columns[column][:_SAMPLED_CELLS].tolist()]
    if "class" in names.target_keys and all(map(_NAMED_CLASS.fullmatch, cells)):
        return "target.class"
    if word in _WORDS_FOR_CLASS:  # The class of a concrete, such as C30/37, is none of the target's.
        return "target.class" if any(cells) and all(map(_CLASS.fullmatch, cells)) else None
    if word == "reference_period":
        return "target.period"
    return f"target.{word}" if word in names.target_keys and word != "file" else None


def _variable_key(words: str, names: StudyNames) -> str | None:
    """Such as "R.cov" for cov_R, R_cov, V_R and covR."""
    for variable in sorted(names.variables, key=lambda name: (-len(name), name)):
        name = re.escape(_words(variable))
        beside = re.fullmatch(rf"(?:(.+?)(?:_of)?_(?i:{name})|(?i:{name})_(.+)|(.{{3,}}){name})", words)
        if beside and (key := _KEY_OF_WORD.get("".join(beside.groups("")).casefold())):
            return f"{variable}.{key}"
    return None
