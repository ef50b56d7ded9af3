"""Nodes of a graph, compiled to a flat list of NumPy calls."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from calib.arrays import FloatArray, floats
from calib.formulas.derivatives import gradient
from calib.formulas.graph import Graph
from calib.formulas.operations import OPERATIONS
from calib.formulas.pieces import pieces

_GROWING = threading.RLock()
"""Held while nodes are added to a graph that threads share."""


@dataclass(frozen=True, eq=False)
class Program:
    registers: tuple[FloatArray | None, ...]
    """The numbers of the formulas in their places, and room for the inputs and results."""
    inputs: Mapping[str, int]
    """The register of each name."""
    calls: tuple[tuple[Callable[..., Any], tuple[int, ...], int], ...]
    """Each function, with the registers of its arguments and of its result."""
    outputs: tuple[int, ...]

    def __call__(self, values: Mapping[str, FloatArray]) -> list[FloatArray]:
        """The outputs, each in the shape that its own inputs broadcast to. Undefined values are NaN."""
        registers = list(self.registers)
        for name, register in self.inputs.items():
            registers[register] = values[name]
        with np.errstate(all="ignore"):
            for function, arguments, result in self.calls:
                registers[result] = function(*[registers[argument] for argument in arguments])
        return [floats(registers[output]) for output in self.outputs]


@dataclass(frozen=True, eq=False)
class Compiler:
    """Compiles each request once."""

    graph: Graph
    _programs: dict[object, Program] = field(default_factory=dict)
    _pieces: dict[object, list[int]] = field(default_factory=dict)

    def program(self, *nodes: int) -> Program:
        if nodes not in self._programs:
            with _GROWING:
                self._programs[nodes] = _compile(self.graph, nodes)
        return self._programs[nodes]

    def derivatives(self, node: int, names: tuple[str, ...]) -> Program:
        """A program for a node's value, followed by its derivative for each name."""
        if (node, names) not in self._programs:
            with _GROWING:
                self._programs[node, names] = _compile(self.graph, [node, *gradient(self.graph, node, names)])
        return self._programs[node, names]

    def pieces(self, node: int, names: tuple[str, ...]) -> list[int]:
        if (node, names) not in self._pieces:
            with _GROWING:
                self._pieces[node, names] = pieces(self.graph, node, names)
        return self._pieces[node, names]

    def __getstate__(self) -> dict[str, Any]:
        """A copy for another process, taken while no thread adds to the graph."""
        with _GROWING:
            return {"graph": self.graph.copy(), "_programs": dict(self._programs), "_pieces": dict(self._pieces)}


def _compile(graph: Graph, outputs: Sequence[int]) -> Program:
    order = graph.needed(outputs)
    last_use = {argument: place for place in order for argument in graph.nodes[place].arguments}
    last_use.update(dict.fromkeys(outputs, -1))  # The register of an output is never freed.
    leaves = [place for place in order if not graph.nodes[place].arguments]
    register = {place: number for number, place in enumerate(leaves)}
    register_count = len(leaves)
    # Reusing a register frees its array, which keeps long formulas in cache.
    free: list[int] = []
    calls = []
    for place in order:
        node = graph.nodes[place]
        if node.arguments:
            free += [register[argument] for argument in set(node.arguments) if last_use[argument] == place]
            if not free:
                free.append(register_count)
                register_count += 1
            register[place] = free.pop()
            arguments = tuple(register[argument] for argument in node.arguments)
            calls.append((OPERATIONS[node.operation], arguments, register[place]))
    nodes = [graph.nodes[place] for place in leaves]
    return Program(
        registers=(*(floats(node.number) for node in nodes), *[None] * (register_count - len(leaves))),
        inputs={node.name: number for number, node in enumerate(nodes) if node.operation == "symbol"},
        calls=tuple(calls),
        outputs=tuple(register[output] for output in outputs),
    )
