"""A limit state written out as a design equation, with factors on its variables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from calib.formulas.balance import Balance, balance, terms_of
from calib.formulas.graph import Graph, Node
from calib.formulas.parse import BINDING, UNARY, Formula

_ATOM = 9
"""The binding of a name, a number or a call: tighter than any operator."""

_LONGEST = 2000
"""Characters of an equation that anyone would read."""

_LEFT_ASSOCIATIVE = ("+", "-", "*", "/", "and", "or")
_ASSOCIATIVE = ("+", "*")


class _Expression(NamedTuple):
    text: str
    binding: int

    def bracketed(self, least_binding: int) -> str:
        """The text, in brackets if it binds less tightly than this."""
        return self.text if self.binding >= least_binding else f"({self.text})"


class _TypedGraph(Graph):
    """Keeps the order of operands and each number as they are typed."""

    def apply(self, operation: str, *arguments: int) -> int:
        return self._place(Node(operation, arguments))


@dataclass(frozen=True, eq=False)
class DesignEquation:
    """g ≥ 0 with its named formulas written out. The symbols of ``graph`` are the other names of the study."""

    graph: Graph
    as_typed: Balance
    balanced: Balance

    @classmethod
    def of(cls, g: Formula, formulas: Mapping[str, Formula], unknowns: Collection[str]) -> "DesignEquation | None":
        """None if the formulas are nested too deeply for anyone to read them written out."""
        graph = _TypedGraph()
        nodes: dict[str, int] = {}

        def look_up(name: str) -> int:
            if name not in nodes:
                nodes[name] = graph.add(formulas[name], look_up) if name in formulas else graph.symbol(name)
            return nodes[name]

        try:
            node = graph.add(g, look_up)
        except RecursionError:
            return None
        return cls(graph, Balance(terms_of(graph, node)), balance(graph, node, unknowns))

    def text(self, factors: Mapping[str, str], direction: float) -> str | None:
        """A rule of a study, "capacity >= demand", in which ``factors`` multiply their names.

        ``direction`` is the sign of what the balance multiplied out; if it has none, g stays as it is typed.
        None if the text would be too long to read.
        """
        terms = (self.balanced if abs(direction) == 1 else self.as_typed).terms
        written: dict[int, _Expression] = {}
        for place in self.graph.needed(term.node for term in terms):
            written[place] = _written(self.graph.nodes[place], written, factors)
            if len(written[place].text) > _LONGEST:
                return None
        capacity, demand = (
            " + ".join(written[term.node].bracketed(BINDING["+"]) for term in terms if term.sign == sign)
            for sign in ((-1, 1) if direction == -1 else (1, -1))
        )
        return None if len(capacity + demand) > _LONGEST else f"{capacity or 0} >= {demand or 0}"


def _written(node: Node, written: Mapping[int, _Expression], factors: Mapping[str, str]) -> _Expression:
    if node.operation == "number":
        return _Expression(f"{node.number:.12g}", _ATOM if node.number >= 0 else UNARY)
    if node.operation == "symbol":
        return _factored(node.name, factors)
    return _applied(node.operation, [written[argument] for argument in node.arguments])


def _factored(name: str, factors: Mapping[str, str]) -> _Expression:
    if name in factors:
        return _Expression(f"{factors[name]} * {name}", BINDING["*"])
    return _Expression(name, _ATOM)


def _applied(operation: str, arguments: list[_Expression]) -> _Expression:
    if operation == "neg":
        return _Expression(f"-{arguments[0].bracketed(UNARY)}", UNARY)
    if operation not in BINDING:
        return _Expression(f"{operation}({', '.join(argument.text for argument in arguments)})", _ATOM)
    (left, right), binding = arguments, BINDING[operation]
    left_text = left.bracketed(binding if operation in _LEFT_ASSOCIATIVE else binding + 1)
    right_text = right.bracketed(binding if operation in _ASSOCIATIVE else binding + 1)
    text = f"{left_text}^{right_text}" if operation == "^" else f"{left_text} {operation} {right_text}"
    return _Expression(text, binding)
