"""Labels of units, read just well enough to tell whether two name the same unit. Nothing is ever converted."""

import re
from dataclasses import dataclass
from functools import lru_cache
from math import isclose, pi

import numpy as np

_LONGEST_LABEL = 24


@dataclass(frozen=True)
class Unit:
    scale: float
    """In SI units."""
    dimension: tuple[float, ...]
    """The exponents of mass, length and time."""

    def times(self, other: "Unit") -> "Unit":
        exponents = zip(self.dimension, other.dimension, strict=True)
        return Unit(self.scale * other.scale, tuple(round(one + another, 6) for one, another in exponents))

    def power(self, exponent: float) -> "Unit":
        with np.errstate(all="ignore"):
            scale = np.float64(self.scale) ** exponent
        return Unit(scale, tuple(round(each * exponent, 6) for each in self.dimension))

    def same_as(self, other: "Unit") -> bool:
        return self.dimension == other.dimension and isclose(self.scale, other.scale, rel_tol=1e-3)

    @property
    def has_mass(self) -> bool:
        """As forces, moments and stresses have."""
        return self.dimension[0] != 0


NO_UNIT = Unit(1.0, (0, 0, 0))
_POUND, _INCH, _FOOT, _DAY = 4.4482216, 0.0254, 0.3048, 86_400.0
_YEAR = 365.25 * _DAY
_SCALES: dict[tuple[float, ...], dict[str, float]] = {
    (0, 0, 0): {"%": 0.01, "‰": 0.001, "rad": 1, "mrad": 0.001, "deg ° degree degrees": pi / 180},
    # The kilogram-force is written kg as often as not.
    (1, 0, 0): {"kg kgf kp kilogram kilograms кг кгс": 1, "t tf tonne tonnes ton tons т тс": 1000},
    (0, 1, 0): {
        "µm μm um": 1e-6,
        "mm мм millimetre millimetres millimeter millimeters": 0.001,
        "cm см centimetre centimetres centimeter centimeters": 0.01,
        "dm": 0.1,
        "m м metre metres meter meters": 1,
        "km км": 1000,
        "in inch inches": _INCH,
        "ft foot feet": _FOOT,
    },
    (0, 0, 1): {
        **{"s sec second seconds": 1, "min minute minutes": 60, "h hr hour hours": 3600, "day days": _DAY},
        **{"week weeks": 7 * _DAY, "month months": _YEAR / 12, "year years yr yrs": _YEAR},
    },
    (0, 1, -1): {"mph": 0.44704, "kph kmh": 1 / 3.6, "knot knots": 1852 / 3600},
    (0, 3, 0): {"l litre litres liter liters": 0.001},
    (1, 1, -2): {
        **{
            "n н newton newtons": 1,
            "dan": 10,
            "kn кн kilonewton kilonewtons": 1e3,
            "mn мн meganewton meganewtons": 1e6,
        },
        **{"lb lbs lbf pound pounds": _POUND, "kip kips": 1000 * _POUND},
    },
    (1, 2, -2): {"j": 1, "kj": 1e3, "mj": 1e6},
    (1, 0, -2): {"plf": _POUND / _FOOT, "klf": 1000 * _POUND / _FOOT},
    (1, -1, -2): {
        **{"pa па": 1, "kpa кпа": 1e3, "mpa мпа": 1e6, "gpa гпа": 1e9, "bar": 1e5},
        **{"psi": _POUND / _INCH**2, "ksi": 1000 * _POUND / _INCH**2},
        **{"psf": _POUND / _FOOT**2, "ksf": 1000 * _POUND / _FOOT**2},
    },
}
_UNITS = {
    spelling: Unit(scale, dimension)
    for dimension, scales in _SCALES.items()
    for spellings, scale in scales.items()
    for spelling in spellings.split()
}
"""In lower case, since KN and Mpa are common, and nobody here means a millinewton."""
_JOINED = {
    force + length: (force, length)
    for force in ("n", "dan", "kn", "mn", "kg", "kgf", "kp", "t", "tf", "lb", "lbf", "kip")
    for length in ("mm", "cm", "m", "in", "ft")
}
"""Moments that are written as one word."""
_KIP_IN_MOMENT = re.compile(r"^k(?=[\s*·⋅.-]*(ft|in)$)|(?<=^(ft|in)[\s*·⋅.-])k$")
"""As in k-ft. On its own, K is the kelvin."""
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--", "[]()")
_PART = re.compile(r"(?P<before>[\s*·⋅×.-]*|\s*/\s*)(?P<root>√?)(?P<word>[a-zµμа-я]+|[%‰°])\^?(?P<power>-?\d(?:\.5)?)?")


@lru_cache(maxsize=256)
def read_unit(label: str) -> Unit | None:
    """None for a label that is not known. All that follows a slash divides."""
    text = label.lower().translate(_PLAIN).replace("**", "^").strip()
    text = _KIP_IN_MOMENT.sub("kip", text)
    if text in ("-", "–", "1"):
        return NO_UNIT
    if not text or len(text) > _LONGEST_LABEL:
        return None
    unit, side, position = NO_UNIT, 1, int(text.startswith("1/"))
    while position < len(text):
        part = _PART.match(text, position)
        if part is None or not (part["word"] in _UNITS or part["word"] in _JOINED):
            return None
        if "/" in part["before"]:
            side = -1
        *leading, last = (part["word"],) if part["word"] in _UNITS else _JOINED[part["word"]]
        for word in leading:
            unit = unit.times(_UNITS[word].power(side))
        exponent = float(part["power"] or 1) / (2 if part["root"] else 1)
        unit, position = unit.times(_UNITS[last].power(side * exponent)), part.end()
    return unit
