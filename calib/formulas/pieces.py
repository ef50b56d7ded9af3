"""The smooth formulas of which one with `min`, `max`, `abs` and `where` is made.

A branch can be active in so small a part of the space that no search meets it. Solved on its own, it
shows where to look.
"""

from collections.abc import Iterable
from itertools import product
from math import prod

from calib.formulas.graph import Graph
from calib.formulas.operations import BRANCHING, COMPARISONS

MAX_PIECES = 64


def pieces(graph: Graph, output: int, names: Iterable[str]) -> list[int]:
    """The branches that depend on the named symbols, and the surfaces on which a comparison switches."""
    pieces_of: dict[int, list[int]] = {}
    switches = []
    order = graph.varying(output, names)
    for place in order:
        operation, arguments = graph.nodes[place][:2]
        options = [pieces_of.get(argument, [argument]) for argument in arguments]
        has_fixed_condition = operation == "where" and arguments[0] not in pieces_of
        if not arguments:
            node_pieces = [place]
        elif operation in COMPARISONS:
            switches += _combined(graph, "-", options)
            node_pieces = [graph.zero, graph.one]
        elif operation == "abs":
            node_pieces = [*options[0], *(graph.apply("neg", option) for option in options[0])]
        elif operation in BRANCHING and not has_fixed_condition:
            node_pieces = [*options[-2], *options[-1]]
        else:
            node_pieces = _combined(graph, operation, options)
        pieces_of[place] = list(dict.fromkeys(node_pieces))[:MAX_PIECES]
    varying_names = {graph.nodes[place].name for place in order}
    distinct = dict.fromkeys([*pieces_of.get(output, []), *switches[:MAX_PIECES]])
    return [piece for piece in distinct if piece != output and graph.symbols(piece) & varying_names]


def _combined(graph: Graph, operation: str, options: list[list[int]]) -> list[int]:
    """The operation on each choice of one option for every argument."""
    if prod(map(len, options)) <= MAX_PIECES:
        choices: Iterable[tuple[int, ...]] = product(*options)
    else:  # Too many to try: let each branch occur at least once.
        choices = (tuple(option[turn % len(option)] for option in options) for turn in range(MAX_PIECES))
    return [graph.apply(operation, *choice) for choice in choices]
