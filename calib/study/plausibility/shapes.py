"""A formula as the terms of a sum, or as the factors of a product."""

from collections.abc import Mapping

from calib.formulas.graph import Graph

_IN_SUM = {"+": (1, 1), "-": (1, -1), "neg": (-1,)}
_IN_PRODUCT = {"*": (1, 1), "/": (1, -1)}


def terms(graph: Graph, node: int) -> list[tuple[int, int]]:
    """Each with its sign."""
    return _unfolded(graph, node, _IN_SUM)


def factors(graph: Graph, node: int) -> list[tuple[int, int]]:
    """Each with its exponent, 1 or −1."""
    return _unfolded(graph, node, _IN_PRODUCT)


def _unfolded(graph: Graph, node: int, signs: Mapping[str, tuple[int, ...]]) -> list[tuple[int, int]]:
    """A part that occurs twice with one sign is given once, so that shared parts cannot multiply."""
    leaves, waiting, seen = [], [(node, 1)], {(node, 1)}
    while waiting:
        place, sign = waiting.pop()
        operation, arguments = graph.nodes[place][:2]
        if operation not in signs:
            leaves.append((place, sign))
            continue
        inner = {(argument, sign * relative) for argument, relative in zip(arguments, signs[operation], strict=True)}
        waiting += sorted(inner - seen)
        seen |= inner
    return leaves
