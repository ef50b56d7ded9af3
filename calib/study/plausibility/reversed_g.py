"""g typed as demand less capacity.

One load that acts favourably proves nothing, nor does a member that fails at the medians. So every variable whose
role is known must move g the wrong way, and something else must speak for the slip as well.
"""

from collections.abc import Iterator

import numpy as np

from calib.errors import listed
from calib.findings import Code
from calib.study.plausibility.roles import LOAD, RESISTANCE, Mark, marks
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject, common_sign

_SIZE_STEP = 0.01
"""The relative change of the design parameter that shows which way it moves g."""


def reversed_g(subject: Subject) -> Iterator[Slip]:
    contrary = _contrary_marks(subject)
    # A negative size turns the capacity round, and has its own warning.
    if not contrary or any(finding.code == Code.DESIGN_OUT_OF_RANGE for finding in subject.model.warnings):
        return
    loads = [name for name, mark in contrary.items() if mark.role == LOAD]
    resistances = [name for name, mark in contrary.items() if mark.role == RESISTANCE]
    signs = []
    if loads:
        signs.append(f"rises with the load {listed(loads)}")
    if resistances:
        signs.append(f"falls with the resistance {listed(resistances)}")
    is_stated = not all(mark.by_name for mark in contrary.values())
    if np.mean(subject.sample.linearisation.g < 0) > 0.5:
        signs.append("is below 0 at the medians")
    elif _falls_with_size(subject.sample):
        signs.append(f"falls as {subject.model.parameter} grows")
    elif not (loads and resistances and is_stated):
        return
    message = (
        f"g {listed(signs)}, so its sign is probably reversed. Failure is g < 0: "
        'write the capacity less the demand, as in "R - S".'
    )
    yield Slip(Code.REVERSED_G, subject.place, message, (subject.state.name,), unsafe=True)


def _contrary_marks(subject: Subject) -> dict[str, Mark]:
    """The best mark of each variable that has one; nothing if any variable moves g as its role leads one to expect."""
    directions = {name: direction for name, direction in subject.directions.items() if direction}
    contrary = {}
    for name, of_variable in marks(subject.sample.batch, tuple(directions)).items():
        if any(mark.role == directions[name] for mark in of_variable):
            return {}
        if of_variable:
            contrary[name] = of_variable[0]
    return contrary


def _falls_with_size(sample: Subject) -> bool:
    parameter = sample.model.parameter
    if parameter is None or parameter not in sample.state.symbols or sample.formula is None:
        return False
    size = sample.batch.inputs[parameter]
    larger = sample.batch.with_values({parameter: size + _SIZE_STEP * np.abs(size)})
    return common_sign(sample.case.problem(larger).at_median() - sample.linearisation.g) < 0
