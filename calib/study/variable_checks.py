"""Faults that show only in the numbers of a variable, over all situations."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from calib.arrays import FloatArray, IntArray, broadcast, floats
from calib.errors import MOST_REPEATS, listed
from calib.probability.agreement import DISAGREEMENT
from calib.probability.faults import ParameterFault
from calib.probability.specify import range_faults, specify
from calib.study.batch import Batch
from calib.study.link import Linker
from calib.study.model import Model, Variant
from calib.study.variable_keys import distribution_keys
from calib.study.variants import KeyPlaces

_TRIAL_SIZES = tuple(sign * 1.37 * 10.0**power for power in (0, 1, -1, 2, -2, 3, -3, 4, 6, -6, 9) for sign in (1, -1))
"""Values of the design parameter in any unit; not round, so that keys do not agree by chance."""
_TRIALS_BETWEEN_BOUNDS = 5
_TRIAL_SITUATIONS = 1000


def check_variable(batch: Batch, name: str, unknown: set[str], linker: Linker) -> bool:
    """Whether the variable has a distribution in every situation. The ``unknown`` inputs have no numbers."""
    model = batch.model
    waits_for = model.variables[name].symbols & unknown
    sound = not waits_for
    for variant, situations, keys in batch.given_keys(name):
        waiting = {key for key, node in variant.nodes.items() if not model.graph.symbols(node).isdisjoint(unknown)}
        faults = range_faults({key: value for key, value in keys.items() if key not in waiting})
        if not waiting:
            faults += _distribution_faults(variant, keys)
        elif not faults and waits_for == {model.parameter}:
            faults += _faults_of_any_design(batch.take(situations[:_TRIAL_SITUATIONS]), variant, waiting)
        for fault in faults:
            sound = False
            for situation, message in _messages(model, variant, fault, situations):
                KeyPlaces(linker, name, variant.origins, situation).error(fault.key, message)
    return sound


def _distribution_faults(variant: Variant, keys: Mapping[str, FloatArray]) -> list[ParameterFault]:
    return specify(variant.kind, distribution_keys(keys)).faults


def _faults_of_any_design(batch: Batch, variant: Variant, moving: Collection[str]) -> list[ParameterFault]:
    """Keys that move with the design parameter, and say the same thing twice, agree at one value of it at most."""
    design = batch.model.sections.design
    if design is None:
        return []
    disagreements: list[tuple[float, ParameterFault]] = []
    sound_trials = 0
    for size in _trial_sizes(*design.bounds):
        values = batch.with_values({design.parameter: floats(size)}).evaluate(*variant.nodes.values())
        faults = _distribution_faults(variant, dict(zip(variant.nodes, values, strict=True)))
        disagreements += [(size, fault) for fault in faults if fault.message.startswith(DISAGREEMENT)]
        if not any(fault.where.all() for fault in faults):
            sound_trials += 1
        if sound_trials > 1:
            return []
    if not disagreements:
        return []
    size, fault = disagreements[0]
    cause = f"{listed(f'`{key}`' for key in sorted(moving))} moves with {design.parameter}, and at {size:g} "
    values = [broadcast(value, batch.size)[np.argmax(fault.where)] for value in fault.values]
    return [ParameterFault(np.asarray(True), fault.key, cause + fault.message.format(*values))]


def _trial_sizes(lower: float, upper: float) -> list[float]:
    sizes = [size for size in _TRIAL_SIZES if lower < size < upper]
    if np.isfinite(upper - lower):
        sizes += np.linspace(lower, upper, _TRIALS_BETWEEN_BOUNDS + 2)[1:-1].tolist()
    return sizes


def _messages(model: Model, variant: Variant, fault: ParameterFault, situations: IntArray) -> Iterator[tuple[int, str]]:
    """One message for each of the first faulty cases that set the key, or one for all the faulty situations."""
    faulty = np.flatnonzero(np.broadcast_to(fault.where, situations.size))
    origin = variant.origins.get(fault.key)
    ending = ""
    if origin is not None and "." in origin.key:
        cases = model.portfolio.cases(origin.axis)[situations[faulty]]
        first_of_each_case = np.unique(cases, return_index=True)[1]
        reported = faulty[first_of_each_case[:MOST_REPEATS]]
    else:
        reported = faulty[:1]
        if fault.where.ndim:
            in_portfolio = np.zeros(model.portfolio.size, dtype=bool)
            in_portfolio[situations[faulty]] = True
            ending = model.name_situations(in_portfolio)
    for place in reported:
        values = (broadcast(value, situations.size)[place] for value in fault.values)
        yield int(situations[place]), fault.message.format(*values) + ending
