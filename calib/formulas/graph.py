"""All formulas of a study in one graph, in which equal parts are one node.

A node is a number: its place in the graph, after all of its arguments. Only rewrites that keep the
value exactly are made, so a formula is undefined just where it is undefined as typed.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from calib.formulas.operations import OPERATIONS
from calib.formulas.parse import Formula, FormulaError


class Node(NamedTuple):
    operation: str
    """A key of OPERATIONS, or "number" or "symbol"."""
    arguments: tuple[int, ...] = ()
    number: float = 0.0
    name: str = ""


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._places: dict[Node, int] = {}
        self.zero, self.one, self.two, self.minus_one = map(self.number, (0, 1, 2, -1))

    def copy(self) -> "Graph":
        other = Graph()
        other.nodes, other._places = list(self.nodes), dict(self._places)
        return other

    def number(self, value: float) -> int:
        return self._place(Node("number", number=float(value)))

    def symbol(self, name: str) -> int:
        """An input, which gets its value when a program runs."""
        return self._place(Node("symbol", name=name))

    def apply(self, operation: str, *arguments: int) -> int:
        nodes = [self.nodes[argument] for argument in arguments]
        if all(node.operation == "number" for node in nodes):
            with np.errstate(all="ignore"):
                return self.number(OPERATIONS[operation](*(np.float64(node.number) for node in nodes)))
        simpler = self._simplified(operation, arguments)
        if simpler is not None:
            return simpler
        if operation in ("+", "*"):  # So that a + b and b + a are one node.
            arguments = tuple(sorted(arguments))
        return self._place(Node(operation, arguments))

    def add(self, formula: Formula, look_up: Callable[[str], int], *, finite: bool = True) -> int:
        """The node of a formula, given the node of each name. ``finite`` refuses parts such as 1 / 0."""
        stack: list[int] = []
        for kind, value in formula.steps:
            if kind == "number":
                stack.append(self.number(float(value)))
            elif kind == "name":
                stack.append(look_up(str(value)))
            else:
                arguments = [stack.pop() for _ in range(int(value))][::-1]
                stack.append(self.apply(kind, *arguments))
                if finite and not math.isfinite(self.nodes[stack[-1]].number):
                    numbers = " and ".join(f"{self.nodes[argument].number:g}" for argument in arguments)
                    raise FormulaError(f'"{kind}" of {numbers} is not a finite number. Correct that part.')
        return stack[0]

    def needed(self, outputs: Iterable[int]) -> list[int]:
        """The outputs and all that they are computed from, in order."""
        stack = list(outputs)
        seen = set(stack)
        while stack:
            fresh = set(self.nodes[stack.pop()].arguments) - seen
            seen |= fresh
            stack += fresh
        return sorted(seen)

    def symbols(self, *outputs: int) -> frozenset[str]:
        nodes = (self.nodes[place] for place in self.needed(outputs))
        return frozenset(node.name for node in nodes if node.operation == "symbol")

    def varying(self, output: int, names: Iterable[str]) -> list[int]:
        """The nodes on the way from the named symbols to the output, in order."""
        dependent = {self._places.get(Node("symbol", name=name)) for name in names}
        needed = self.needed([output])
        for place in needed:
            if not dependent.isdisjoint(self.nodes[place].arguments):
                dependent.add(place)
        return [place for place in needed if place in dependent]

    def is_affine(self, output: int, name: str) -> bool:
        """Whether the output is a + b·name by its very form."""
        varying = set(self.varying(output, [name]))
        for place in varying:
            node = self.nodes[place]
            varies = [argument in varying for argument in node.arguments]
            scaled = (node.operation == "*" and not all(varies)) or (node.operation == "/" and not varies[1])
            chosen = node.operation == "where" and not varies[0]
            if not (scaled or chosen or node.operation in ("symbol", "+", "-", "neg")):
                return False
        return True

    def _simplified(self, operation: str, arguments: tuple[int, ...]) -> int | None:
        """A simpler node with exactly the same value, if there is one."""
        first, last = arguments[0], arguments[-1]
        if (operation in ("*", "/", "^") and last == self.one) or (operation in ("+", "-") and last == self.zero):
            return first
        if (operation in ("*", "gated") and first == self.one) or (operation == "+" and first == self.zero):
            return last
        if operation == "*" and self.minus_one in arguments:
            return self.apply("neg", first if last == self.minus_one else last)
        if operation == "neg" and self.nodes[first].operation == "neg":
            return self.nodes[first].arguments[0]
        if operation == "^" and last == self.two:
            return self.apply("square", first)
        return None

    def _place(self, node: Node) -> int:
        place = self._places.setdefault(node, len(self.nodes))
        if place == len(self.nodes):
            self.nodes.append(node)
        return place
