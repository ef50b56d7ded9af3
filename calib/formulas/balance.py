"""An inequality "formula ≥ 0" as a plain sum of terms, however it is typed.

"1 − b / a", "a / b − 1", "log(a) − log(b)" and "(a − b) / c" all become "a − b".
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from calib.formulas.graph import Graph

_ARGUMENT_SIGNS = {"+": (1, 1), "-": (1, -1), "neg": (-1,)}
_KEEP_SIGN = ("tanh", "sinh", "atan", "asinh")
_RISING = ("sqrt", "exp", *_KEEP_SIGN)
_LOGARITHMS = ("log", "log10")

MAX_TERMS = 10_000
"""Sums that share their parts could otherwise unfold into exponentially many terms."""
_MAX_REWRITES = 20


class Term(NamedTuple):
    node: int
    sign: int


@dataclass(frozen=True)
class Balance:
    terms: tuple[Term, ...]
    scales: tuple[int, ...] = ()
    """What was divided or multiplied out. Where their product is negative, the inequality is reversed."""


def balance(graph: Graph, difference: int, unknowns: Collection[str]) -> Balance:
    """``unknowns`` are the variables and the design parameter. A division by anything else stays as it is."""
    current = Balance(terms_of(graph, difference))
    for _ in range(_MAX_REWRITES):
        terms = current.terms
        simpler = (
            _without_scale(graph, terms, unknowns)
            or _without_logarithms(graph, terms, unknowns)
            or _without_function(graph, terms)
            or _without_divisor(graph, terms, unknowns)
        )
        if simpler is None:
            break
        unfolded = tuple(part for term in simpler.terms for part in terms_of(graph, *term))
        current = Balance(unfolded, current.scales + simpler.scales)
    return current


def terms_of(graph: Graph, total: int, sign: int = 1) -> tuple[Term, ...]:
    """From left to right, without zeros."""
    terms: list[Term] = []
    pending = [Term(total, sign)]
    for _ in range(MAX_TERMS):
        if not pending:
            break
        term = pending.pop()
        node = graph.nodes[term.node]
        if node.operation in _ARGUMENT_SIGNS:
            signs = [term.sign * argument_sign for argument_sign in _ARGUMENT_SIGNS[node.operation]]
            pending += reversed(list(map(Term, node.arguments, signs)))
        elif node.operation == "number" and node.number < 0:
            terms.append(Term(graph.number(-node.number), -term.sign))
        elif term.node != graph.zero:
            terms.append(term)
    return (*terms, *reversed(pending))


def sum_of(graph: Graph, terms: Sequence[Term]) -> int:
    if not terms:
        return graph.zero
    first, *others = terms
    total = first.node if first.sign > 0 else graph.apply("neg", first.node)
    for term in others:
        total = graph.apply("+" if term.sign > 0 else "-", total, term.node)
    return total


def product_of(graph: Graph, nodes: Sequence[int]) -> int:
    factors = [node for node in nodes if node != graph.one] or [graph.one]
    return reduce(lambda product, factor: graph.apply("*", product, factor), factors)


def _depends(graph: Graph, node: int, names: Collection[str]) -> bool:
    return not graph.symbols(node).isdisjoint(names)


def _without_scale(graph: Graph, terms: Sequence[Term], unknowns: Collection[str]) -> Balance | None:
    """A lone term has the sign of a part of it: "k * (a − b)", "(a − b) / c", "tanh(a − b)"."""
    if len(terms) != 1:
        return None
    (term,) = terms
    operation, arguments = graph.nodes[term.node][:2]
    if operation in _KEEP_SIGN:
        return Balance((Term(arguments[0], term.sign),))
    if operation not in ("*", "/"):
        return None

    def likeness_to_margin(node: int) -> tuple[bool, bool]:
        signs = {part.sign for part in terms_of(graph, node)}
        return _depends(graph, node, unknowns), len(signs) > 1

    kept, scale = arguments
    if operation == "*" and likeness_to_margin(scale) > likeness_to_margin(kept):
        kept, scale = scale, kept
    return Balance((Term(kept, term.sign),), (scale,))


def _without_logarithms(graph: Graph, terms: Sequence[Term], unknowns: Collection[str]) -> Balance | None:
    """Logarithms to one base, and perhaps constants, become a product on each side."""
    logarithms = {graph.nodes[term.node].operation for term in terms}.intersection(_LOGARITHMS)
    if len(logarithms) != 1:
        return None
    (logarithm,) = logarithms
    factors: dict[int, list[int]] = {1: [], -1: []}
    for term in terms:
        node = graph.nodes[term.node]
        if node.operation == logarithm:
            factors[term.sign].append(node.arguments[0])
        elif _depends(graph, term.node, unknowns):
            return None
        elif logarithm == "log":
            factors[term.sign].append(graph.apply("exp", term.node))
        else:
            factors[term.sign].append(graph.apply("^", graph.number(10), term.node))
    return Balance(tuple(Term(product_of(graph, nodes), sign) for sign, nodes in factors.items()))


def _without_function(graph: Graph, terms: Sequence[Term]) -> Balance | None:
    """The same rising function on both sides, or one that is compared with 1."""
    if len(terms) != 2 or terms[0].sign == terms[1].sign:
        return None
    wrapped = [graph.nodes[term.node] for term in terms if term.node != graph.one]
    functions = {(node.operation, node.arguments[1:]) for node in wrapped}
    if len(functions) != 1:
        return None
    ((operation, exponents),) = functions
    exponent = {"square": 2.0, "sqrt": 0.5}.get(operation, 0.0)
    if operation == "^":
        exponent = graph.nodes[exponents[0]].number
    inverts_one = exponent > 0 or operation == "exp"
    if not (inverts_one or (operation in _RISING and len(wrapped) == 2)):
        return None

    def argument(node: int) -> int:
        if node == graph.one:
            return graph.zero if operation == "exp" else graph.one
        inner = graph.nodes[node].arguments[0]
        is_even_power = exponent > 0 and exponent % 2 == 0
        return _magnitude(graph, inner) if is_even_power else inner

    return Balance(tuple(Term(argument(term.node), term.sign) for term in terms))


def _magnitude(graph: Graph, node: int) -> int:
    """A quotient stays one, so that its divisor can be multiplied out."""
    operation, arguments = graph.nodes[node][:2]
    if operation == "/":
        return graph.apply("/", *(graph.apply("abs", argument) for argument in arguments))
    return graph.apply("abs", node)


def _without_divisor(graph: Graph, terms: Sequence[Term], unknowns: Collection[str]) -> Balance | None:
    """A divisor that all the terms but one share is multiplied out."""
    nodes = [graph.nodes[term.node] for term in terms]
    divisors = [node.arguments[1] if node.operation == "/" else None for node in nodes]
    for divisor in dict.fromkeys(divisors):
        if divisor is None or divisors.count(divisor) < len(terms) - 1 or not _depends(graph, divisor, unknowns):
            continue
        cleared = []
        for term, node, its_divisor in zip(terms, nodes, divisors, strict=True):
            times_divisor = node.arguments[0] if its_divisor == divisor else product_of(graph, [term.node, divisor])
            cleared.append(Term(times_divisor, term.sign))
        return Balance(tuple(cleared), (divisor,))
    return None
