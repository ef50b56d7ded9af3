"""An angle in degrees inside sin, cos or tan, which take radians."""

import re
from collections.abc import Iterator

import numpy as np

from calib.errors import listed
from calib.findings import Code
from calib.formulas.units import read_unit
from calib.study.model import Model
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject

_ANGLE_NAME = re.compile(r"(?i:(phi|φ|ϕ|delta|δ|alpha|α|beta|β|theta|θ|psi|ψ)(_\w+|\d)?|\w*angle\w*)")
_USUAL_DEGREES = (7.0, 90.0)
"""As radians, these are more than a full turn."""
_UNCONVERTED = (0.5, 2 / 3, 1.0, 2.0)
"""The multiples of an angle that formulas use. Any other may be a conversion, or a wave number."""


def angle_in_degrees(subject: Subject) -> Iterator[Slip]:
    if subject.formula is None:
        return
    graph = subject.model.graph
    angles: set[str] = set()
    for place in graph.needed([subject.formula]):
        if graph.nodes[place].operation in ("sin", "cos", "tan"):
            angles.update(_unconverted(subject.sample, graph.nodes[place].arguments[0]))
    if angles:
        message = (
            f"sin, cos and tan take radians, but are given {listed(sorted(angles))}, which seems to be in degrees. "
            f'Convert the angle, as in "tan({min(angles)} * pi / 180)".'
        )
        yield Slip(Code.ANGLE_IN_DEGREES, subject.place, message, (subject.state.name,), unsafe=True)


def _unconverted(sample: Subject, argument: int) -> Iterator[str]:
    """The angles of which one degree moves the argument by about one radian."""
    for name in sample.model.graph.symbols(argument):
        angle = sample.medians[name]
        if _is_in_degrees(sample.model, name, np.abs(angle)):
            change = sample.evaluate(argument, at={name: angle + 1})[0] - sample.evaluate(argument)[0]
            if np.isclose(np.abs(change)[:, None], _UNCONVERTED).any():
                yield name


def _is_in_degrees(model: Model, name: str, size: np.ndarray) -> bool:
    if name in model.variables and (label := model.variables[name].text("unit")):
        return read_unit(label) == read_unit("deg")
    least, most = _USUAL_DEGREES
    return bool(_ANGLE_NAME.fullmatch(name)) and bool((size >= least).any() and (size <= most).all())
