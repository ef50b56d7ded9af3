"""A limit state function, or the margin of a rule, as a capacity less a demand."""

from calib.formulas.graph import Graph

_ARGUMENT_SIGNS = {"+": (1, 1), "-": (1, -1), "neg": (-1,)}

_SCALED_ARGUMENTS = {"*": (0, 1), "/": (0,)}
"""The positions at which a difference may stand, so that the other argument scales both of its sides."""

_MAX_TERMS = 10_000
"""Sums that share their parts could otherwise unfold into exponentially many terms."""


def capacity_and_demand(graph: Graph, difference: int) -> tuple[int, int]:
    """The terms of "a − b − c ≥ 0" that are added, and those that are subtracted."""
    operation, arguments = graph.nodes[difference][:2]
    for position in _SCALED_ARGUMENTS.get(operation, ()):  # Both sides of "(a − b) / c" keep the divisor.
        if graph.nodes[arguments[position]].operation == "-":
            capacity, demand = capacity_and_demand(graph, arguments[position])
            scale = arguments[1 - position]
            return graph.apply(operation, capacity, scale), graph.apply(operation, demand, scale)
    capacity = demand = graph.zero
    terms = [(difference, 1)]
    for place, sign in terms:  # The list grows as sums are unfolded.
        node = graph.nodes[place]
        if node.operation in _ARGUMENT_SIGNS and len(terms) < _MAX_TERMS:
            signs = [sign * argument_sign for argument_sign in _ARGUMENT_SIGNS[node.operation]]
            terms += zip(node.arguments, signs, strict=True)
        elif sign > 0:
            capacity = graph.apply("+", capacity, place)
        else:
            demand = graph.apply("+", demand, place)
    return capacity, demand
