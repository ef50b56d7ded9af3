"""A margin as a capacity and a demand."""

from calib.formulas.graph import Graph


def capacity_and_demand(graph: Graph, margin: int) -> tuple[int, int]:
    """The terms of "a − b − c ≥ 0" that are added, and those that are subtracted."""
    operation, arguments = graph.nodes[margin][:2]
    for position in {"*": (0, 1), "/": (0,)}.get(operation, ()):  # Both sides of "(a − b) / c" keep the divisor.
        if graph.nodes[arguments[position]].operation == "-":
            added, subtracted = capacity_and_demand(graph, arguments[position])
            other = arguments[1 - position]
            return graph.apply(operation, added, other), graph.apply(operation, subtracted, other)
    sides, terms = [graph.zero, graph.zero], [(margin, 0)]
    for place, side in terms:
        node = graph.nodes[place]
        if node.operation in ("+", "-", "neg") and len(terms) < 10_000:
            flips = {"+": (0, 0), "-": (0, 1), "neg": (1,)}[node.operation]
            terms += [(argument, side ^ flip) for argument, flip in zip(node.arguments, flips, strict=True)]
        else:
            sides[side] = graph.apply("+", sides[side], place)
    return sides[0], sides[1]
