"""g typed as demand less capacity.

One load that acts favourably proves nothing, nor does a member that fails at the medians. So every variable whose
role is known must move g the wrong way, and something else must speak for the slip as well. Where no role is known,
the design parameter alone can tell: g moves against the design rules, or falls as the member grows.
"""

import re
from collections.abc import Iterator

import numpy as np

from calib.arrays import floats
from calib.errors import listed
from calib.findings import Code
from calib.study.batch import Batch
from calib.study.plausibility.roles import LOAD, RESISTANCE, Mark, marks, role_by_name
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject, common_sign

_SIZE_STEP = 0.01
"""The relative change of the design parameter that shows which way it moves g."""
_SIZE_NAME = re.compile(r"A(_?[sp]\w?)?|[WZ]_?(pl|el|[xyz])\w*|I_?[xyz]?|(?i:size|thickness|diameter)")
_LIKELY_SIZE_NAME = re.compile(r"[zbdhtDW]")
"""These may also be a spacing, a depth of excavation or an allowable load."""


def reversed_g(subject: Subject) -> Iterator[Slip]:
    # A negative size turns the capacity round, and has its own warning.
    if any(finding.code == Code.DESIGN_OUT_OF_RANGE for finding in subject.model.warnings):
        return
    contrary = _contrary_marks(subject)
    if contrary is None:
        return
    signs = _signs_with_roles(subject.sample, contrary) if contrary else _signs_without_roles(subject.sample)
    if signs:
        message = (
            f"g {listed(signs)}, so its sign is probably reversed. Failure is g < 0: "
            'write the capacity less the demand, as in "R - S".'
        )
        yield Slip(Code.REVERSED_G, subject.place, message, (subject.state.name,), unsafe=True)


def _contrary_marks(subject: Subject) -> dict[str, Mark] | None:
    """The best mark of each variable that has one; None if any variable moves g as its role leads one to expect."""
    directions = {name: direction for name, direction in subject.directions.items() if direction}
    contrary = {}
    for name, of_variable in marks(subject.sample.batch, tuple(directions)).items():
        if any(mark.role == directions[name] for mark in of_variable):
            return None
        if of_variable:
            contrary[name] = of_variable[0]
    return contrary


def _signs_with_roles(sample: Subject, contrary: dict[str, Mark]) -> list[str]:
    """Empty unless something speaks for the slip beside the roles."""
    loads = [name for name, mark in contrary.items() if mark.role == LOAD]
    resistances = [name for name, mark in contrary.items() if mark.role == RESISTANCE]
    signs = []
    if loads:
        signs.append(f"rises with the load {listed(loads)}")
    if resistances:
        signs.append(f"falls with the resistance {listed(resistances)}")
    if np.mean(sample.linearisation.g < 0) > 0.5:
        return [*signs, "is below 0 at the medians"]
    if _direction_of_size(sample) < 0:
        return [*signs, f"falls as {sample.model.parameter} grows"]
    if of_size := _signs_without_roles(sample):
        return [*signs, *of_size]
    is_stated = not all(mark.by_custom for mark in contrary.values())
    # A design to a target puts g above 0 at the medians, whichever way round it is.
    is_designed = sample.rising is not None
    return signs if loads and resistances and (is_stated or is_designed) else []


def _signs_without_roles(sample: Subject) -> list[str]:
    """A size may soundly lower one g, as through its weight, while it raises another."""
    model, direction = sample.model, _direction_of_size(sample)
    sized = [state for state in model.limit_states.values() if model.parameter in state.symbols and not state.members]
    if not direction or len(sized) > 1:
        return []
    sign = f"{'rises' if direction > 0 else 'falls'} as {model.parameter} grows"
    if of_rules := _direction_in_rules(sample.batch):
        return [f"{sign}, against the design rules"] if of_rules != direction else []
    if direction > 0:
        return [sign] if role_by_name(str(model.parameter)) == LOAD or model.parameter == "q" else []
    return [sign] if _is_size(sample) else []


def _is_size(sample: Subject) -> bool:
    """Whether more of the design parameter should make a safer member."""
    model, parameter = sample.model, str(sample.model.parameter)
    if _SIZE_NAME.fullmatch(parameter):
        return True
    if sample.formula is None or not _LIKELY_SIZE_NAME.fullmatch(parameter):
        return False
    if model.as_built is None and parameter != "z":
        return False
    # Without a size as built, z = 1 is the member that the variables describe.
    start = floats(1) if model.as_built is None else sample.batch.evaluate(model.as_built)[0]
    return common_sign(sample.case.problem(sample.batch.with_values({parameter: start})).at_median()) < 0


def _larger(batch: Batch) -> Batch:
    parameter = str(batch.model.parameter)
    size = batch.inputs[parameter]
    return batch.with_values({parameter: size + _SIZE_STEP * np.abs(size)})


def _direction_of_size(sample: Subject) -> int:
    """The way in which the design parameter moves g; 0 if that is not known."""
    if sample.model.parameter not in sample.state.symbols:
        return 0
    if sample.formula is not None:
        return common_sign(sample.case.problem(_larger(sample.batch)).at_median() - sample.linearisation.g)
    if sample.rising is None:
        return 0
    return common_sign(np.where(sample.rising, 1.0, -1.0)[np.isfinite(sample.beta)])


def _direction_in_rules(batch: Batch) -> int:
    """The way in which the design parameter moves the margins of all design rules."""
    model = batch.model
    margins = [rule.margin for rule in model.rules]
    if not margins or not all(
        name in batch.inputs or name in model.variables for name in model.graph.symbols(*margins)
    ):
        return 0
    pairs = zip(_larger(batch).evaluate(*margins), batch.evaluate(*margins), strict=True)
    return common_sign(np.concatenate([np.ravel(after - before) for after, before in pairs]))
