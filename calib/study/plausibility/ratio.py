"""g typed as a factor of safety or as a utilisation, which fails at 1 and not at 0."""

from collections.abc import Iterator

import numpy as np

from calib.findings import Code
from calib.study.plausibility.roles import role_by_name, stated_role
from calib.study.plausibility.shapes import factors, terms
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject

_WITHIN_REACH = 8
"""A β below this shows that a difference in the numerator is the limit state, and not a lever arm or the like."""
_USUAL_RATIO = (0.05, 20.0)
"""Of a utilisation or a factor of safety."""
_AT_ZERO, _SOLE_ALPHA = 1e-5, 0.999
"""A design value over its median, and its α. A load in kN beside a normal resistance in N leaves 1e-3."""


def ratio_without_one(subject: Subject) -> Iterator[Slip]:
    if subject.formula is None:
        is_ratio = _fails_only_at_zero(subject.sample)
    else:
        is_ratio = any(_is_bare_ratio(subject.sample, mode) for mode in _modes(subject, subject.formula))
    if is_ratio:
        message = (
            "this is a ratio with nothing taken from it, but failure is g below 0, not below 1. "
            'Write "capacity / demand - 1", or "1 - demand / capacity".'
        )
        yield Slip(Code.RATIO_WITHOUT_ONE, subject.place, message, (subject.state.name,), unsafe=True)


def _fails_only_at_zero(sample: Subject) -> bool:
    """Of a Python function: it fails where one variable is 0, whatever the others are, as a quotient does."""
    if len(sample.case.random_variables) < 2 or not sample.alphas:
        return False
    return any(
        ((np.abs(ratio) < _AT_ZERO) & (sample.alphas[name] > _SOLE_ALPHA)).all()
        for name, ratio in sample.design_value_ratios.items()
        if name in sample.alphas
    )


def _modes(subject: Subject, g: int) -> list[int]:
    """g itself, or the formulas of which it is the least or the greatest."""
    nodes = subject.model.graph.nodes
    modes, waiting, seen = [], [g], {g}
    while waiting:
        place = waiting.pop()
        if nodes[place].operation in ("min", "max"):
            waiting += set(nodes[place].arguments) - seen
            seen.update(nodes[place].arguments)
        else:
            modes.append(place)
    return modes


def _is_bare_ratio(sample: Subject, node: int) -> bool:
    """A positive quotient, or a sum of them as in an interaction formula."""
    summands = terms(sample.model.graph, node)
    if not all(sign > 0 and _is_quotient(sample, term) for term, sign in summands):
        return False
    values = np.array(sample.evaluate(*(term for term, _ in summands)))
    return bool((values > 0).any() and not (values < 0).any())


def _is_quotient(sample: Subject, node: int) -> bool:
    graph = sample.model.graph
    if graph.nodes[node].operation in ("square", "^", "sqrt"):
        node = graph.nodes[node].arguments[0]
    parts = factors(graph, node)
    above = [part for part, exponent in parts if exponent > 0]
    below = [part for part, exponent in parts if exponent < 0]
    if not below or node not in sample.random_nodes:
        return False
    random = set(sample.case.random_variables)
    in_numerator = graph.symbols(*above) & random
    # Such a variable has no say in whether the quotient is below 0.
    only_in_denominator = (graph.symbols(*below) & random) - in_numerator
    out_of_reach = not (sample.beta < _WITHIN_REACH).any()
    if any(_is_difference(sample, part) for part in above):
        return bool(only_in_denominator) and out_of_reach and not np.isnan(sample.beta).all()
    has_role = any(stated_role(sample.model, name) or role_by_name(name) for name in in_numerator)
    return bool(only_in_denominator) or has_role or _is_judged_near_one(sample, node)


def _is_judged_near_one(sample: Subject, node: int) -> bool:
    (value,), (least, most) = sample.evaluate(node), _USUAL_RATIO
    return bool((sample.has_target & (value > least) & (value < most)).all())


def _is_difference(sample: Subject, node: int) -> bool:
    """Whether a factor may change its sign: anything random but a variable, a power, or a sum of positive terms."""
    graph = sample.model.graph
    if node not in sample.random_nodes or graph.nodes[node].operation in ("symbol", "square", "sqrt", "^", "tan"):
        return False
    summands = terms(graph, node)
    if len(summands) == 1 or any(sign < 0 for _, sign in summands):
        return True
    return not (np.array(sample.evaluate(*(term for term, _ in summands))) > 0).all()
