"""Exact derivatives by reverse accumulation: a whole gradient costs a few times one value.

At a kink the derivative is that of the first argument of `min` or `max`, and of the positive side of `abs`.
"""

from collections.abc import Sequence
from functools import cache

from calib.formulas.graph import Graph
from calib.formulas.operations import BRANCHING, STEPWISE, UNARY_FUNCTIONS
from calib.formulas.parse import Formula, parse

_PARTIALS = {
    # The derivative of y = operation(a, b, c) with respect to each argument.
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1 / b", "-y / b"),
    "^": ("where(b == 0, 0, b * a^(b - 1))", "where(y == 0, 0, y * log(a))"),
    "neg": ("-1",),
    "square": ("2 * a",),
    "atan2": ("b / (a^2 + b^2)", "-a / (a^2 + b^2)"),
    "min": ("a <= b", "a > b"),
    "max": ("a >= b", "a < b"),
    "where": ("0", "a != 0", "a == 0"),
    **{name: (function.derivative,) for name, function in UNARY_FUNCTIONS.items() if function.derivative},
}


def gradient(graph: Graph, output: int, names: Sequence[str]) -> list[int]:
    """The node of ∂output/∂name for each name."""
    order = graph.varying(output, names)
    varying = set(order)
    adjoints = {output: graph.one}
    under_branch: set[int] = set()
    under_root: set[int] = set()
    for place in reversed(order):
        node = graph.nodes[place]
        if place not in adjoints or node.operation in STEPWISE:
            continue
        for position, argument in enumerate(node.arguments):
            partial = _partial(graph, place, position) if argument in varying else graph.zero
            if partial == graph.zero:
                continue
            # A branch that is not taken may be undefined, and 0 · NaN must not reach the gradient.
            term = graph.apply("gated" if place in under_branch else "*", adjoints[place], partial)
            # A root is infinitely steep at 0, but what is held there by a branch or a zero factor does not move.
            held = node.operation in BRANCHING or (node.operation == "*" and partial not in varying)
            if place in under_root and held:
                term = graph.apply("gated", graph.apply("!=", partial, graph.zero), term)
            if place in under_root or node.operation in ("sqrt", "^"):
                under_root.add(argument)
            adjoints[argument] = graph.apply("+", adjoints.get(argument, graph.zero), term)
            if place in under_branch or node.operation in BRANCHING:
                under_branch.add(argument)
    return [adjoints.get(graph.symbol(name), graph.zero) for name in names]


def _partial(graph: Graph, place: int, position: int) -> int:
    operation, arguments = graph.nodes[place][:2]
    a, b = arguments[0], arguments[-1]
    if operation == "abs":
        return graph.apply("side", a)
    if operation == "^" and position == 0 and graph.nodes[b].operation == "number":
        lowered = graph.apply("^", a, graph.apply("-", b, graph.one))
        return graph.zero if b == graph.zero else graph.apply("*", b, lowered)
    nodes = {"y": place, **dict(zip("abc", arguments, strict=False))}
    return graph.add(_rule(operation, position), nodes.__getitem__, finite=False)


@cache
def _rule(operation: str, position: int) -> Formula:
    return parse(_PARTIALS[operation][position])
