"""A study in which nothing comes near failure, or in which failure is all but certain.

One limit state far from failure beside one that governs is normal, and so is the safe end of a range of values.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, floats
from calib.findings import Code
from calib.study.model import TIME
from calib.study.plausibility.shapes import terms
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject

_CERTAIN_BETA = -3.0
"""P_f is above 0.998."""
_FAR_BETA, _FAR_RATIO = 10.0, 5.0
"""Far from failure is a β above the first, with a capacity of more times the demand than the second."""
_FAR_BETA_AT_ANY_RATIO = 25.0
_DWARFING_RATIO, _DWARFING_RATIO_WITHOUT_TARGET = 30.0, 300.0
"""Of the capacity to a high demand. A normal resistance keeps β below 1 / CoV, however large it is."""
_HIGH_DEMAND = 3.0
"""Standard deviations of every variable, each on its unfavourable side."""
_NARROW_CAPACITY = 3.0
"""The least β of g linearised. A fatigue life has less, and is soundly many times the demand."""
_ODD_ROW_RATIO = 100.0
"""Of nominal values, for one row of a table to stand out by itself."""

_CAUSES = (
    "Check the units (N beside kN, mm beside m), each bias and mean, that g subtracts every load, "
    'and that a ratio has its "- 1".'
)


def certain_failure(subject: Subject) -> Iterator[Slip]:
    if subject.state.variables and (subject.beta < _CERTAIN_BETA).all():
        message = (
            "failure is all but certain, with a probability above 0.998. Check that the sign of g is not reversed "
            "(failure is g < 0), and that the capacity and the demand are in the same units."
        )
        yield Slip(Code.CERTAIN_FAILURE, subject.place, message, (subject.state.name,))


def far_from_failure(subjects: Sequence[Subject]) -> Iterator[Slip]:
    """``subjects`` are the limit states that count."""
    model = subjects[0].model
    has_future = model.horizon is not None and any(TIME in subject.state.symbols for subject in subjects)
    if has_future or not all(subject.state.variables for subject in subjects):
        return
    names = tuple(subject.state.name for subject in subjects)
    place = subjects[0].place if len(subjects) == 1 else "limit_states"
    message = f"no limit state comes anywhere near failure. {_CAUSES}"
    if all(_is_far(subject.take(_least_reliable(subject))).all() for subject in subjects):
        if all(_is_far(subject.sample).all() for subject in subjects):
            yield Slip(Code.FAR_FROM_FAILURE, place, message, names, unsafe=True)
    elif any(axis.table for axis in model.portfolio.axes) and (odd := _odd_rows(subjects)).any():
        yield Slip(Code.FAR_FROM_FAILURE, place, message, names, unsafe=True, situations=odd)


def _least_reliable(subject: Subject) -> IntArray:
    return np.array([np.argmin(np.nan_to_num(subject.beta, nan=np.inf))])


def _odd_rows(subjects: Sequence[Subject]) -> BoolArray:
    """The situations whose cells seem to be in other units than the rest of their table."""
    odd = np.ones(subjects[0].batch.size, dtype=bool)
    for subject in subjects:
        if subject.formula is None:
            return np.zeros_like(odd)
        summands = terms(subject.model.graph, subject.formula)
        capacity, demand = _sides(summands, subject.batch.evaluate(*(term for term, _ in summands)))
        odd &= (demand > 0) & (capacity > _ODD_ROW_RATIO * demand)
        if not odd.any():
            return odd
        odd[odd] = _is_far(subject.take(np.flatnonzero(odd)))
    return odd


def _sides(summands: Sequence[tuple[int, int]], values: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """The capacity and the demand: the sum of the terms that raise g, and that of those that lower it."""
    signed = [sign * value for (_, sign), value in zip(summands, values, strict=True)]
    capacity = reduce(np.add, (np.maximum(value, 0) for value in signed))
    return floats(capacity), floats(capacity - reduce(np.add, signed))


def _is_function_far(subject: Subject) -> BoolArray:
    """Capacity over demand in a Python function is how far one variable has to fall, times how far one has to rise."""
    if not subject.case.random_variables:
        return np.zeros(subject.batch.size, dtype=bool)
    ratios = np.array([np.ones(subject.batch.size), *subject.design_value_ratios.values()])
    ratio = np.nanmax(ratios, axis=0) / np.maximum(np.nanmin(ratios, axis=0), 0)
    # Between bounded variables, a member may soundly never fail.
    is_unbounded = all(np.isinf(marginal.support()[1]).all() for marginal in subject.problem.joint.marginals)
    never_fails = np.isposinf(subject.beta) & is_unbounded
    return np.asarray(never_fails | ((subject.beta > _FAR_BETA) & (ratio > _FAR_RATIO)))


def _is_far(subject: Subject) -> BoolArray:
    beta = subject.beta
    by_beta_alone: BoolArray = np.isfinite(beta) & (beta > _FAR_BETA_AT_ANY_RATIO)
    if subject.formula is None:
        return by_beta_alone | (subject.has_target & _is_function_far(subject))
    summands = terms(subject.model.graph, subject.formula)
    nodes = [term for term, _ in summands]
    capacity, demand = _sides(summands, subject.evaluate(*nodes))
    # A study without a target passes nothing, and may well be about the far tail.
    is_judged = subject.has_target | (demand == 0)
    far: BoolArray = by_beta_alone | (is_judged & (beta > _FAR_BETA) & (capacity > _FAR_RATIO * demand))
    dwarfing = np.where(is_judged, _DWARFING_RATIO, _DWARFING_RATIO_WITHOUT_TARGET)
    if not ((demand > 0) & (capacity > dwarfing * demand)).any():
        return far
    linear = subject.linearisation
    marginals = zip(subject.problem.names, subject.problem.joint.marginals, strict=True)
    unfavourable = {name: each.from_normal(-_HIGH_DEMAND * np.sign(linear.effects[name])) for name, each in marginals}
    _, high_demand = _sides(summands, subject.evaluate(*nodes, at=unfavourable))
    dwarfed = (demand > 0) & (capacity > dwarfing * high_demand) & (linear.beta > _NARROW_CAPACITY)
    return np.asarray(far | dwarfed)
