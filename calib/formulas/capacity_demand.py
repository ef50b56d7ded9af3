"""A limit state function, or the margin of a rule, as a capacity and a demand that do not depend on its spelling.

A term that helps is capacity, and one that harms is demand, on whichever side it is typed. There are two exceptions:
a favourable load lessens the demand, and what a resistance loses lessens the capacity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from calib.formulas.balance import MAX_TERMS, Term, balance, product_of, sum_of, terms_of
from calib.formulas.graph import Graph

LOAD, RESISTANCE = "load", "resistance"


def capacity_and_demand(
    graph: Graph, difference: int, roles: Mapping[str, str | None], parameter: str | None, *, by_value: bool = False
) -> tuple[int, int]:
    """``roles`` has each variable, with its role if the study states one. A side without terms is the node 0.

    With ``by_value``, a term of the capacity is a demand where it is negative, as N is in "R ≥ −N".
    """
    unknowns = {*roles, parameter or ""}
    balanced = balance(graph, difference, unknowns)
    sorter = _Sorter(graph, roles, parameter)
    of_capacity, of_demand = sorter.sides(sorter.multiplied_out(balanced.terms))
    helping = [term for term in of_capacity if term.sign > 0]
    if by_value and len(helping) > 1:
        negative_parts = [graph.apply("min", term.node, graph.zero) for term in helping]
        of_capacity += [Term(part, -1) for part in negative_parts]
        of_demand += [Term(part, 1) for part in negative_parts]
    capacity = sum_of(graph, of_capacity)
    demand = sum_of(graph, [Term(term.node, -term.sign) for term in of_demand])
    if not balanced.scales or graph.zero in (capacity, demand):
        return capacity, demand
    is_reversed = graph.apply("<", product_of(graph, balanced.scales), graph.zero)
    return graph.apply("where", is_reversed, demand, capacity), graph.apply("where", is_reversed, capacity, demand)


@dataclass(frozen=True, eq=False)
class _Sorter:
    graph: Graph
    roles: Mapping[str, str | None]
    parameter: str | None

    def multiplied_out(self, terms: Sequence[Term]) -> list[Term]:
        """So that "γ * (W − D)" has the terms of "γ * W − γ * D"."""
        expanded: list[Term] = []
        for term in terms:
            expanded += self._expansion(term)
            if len(expanded) > MAX_TERMS:
                return list(terms)
        return expanded

    def sides(self, terms: Sequence[Term]) -> tuple[list[Term], list[Term]]:
        helping = [term for term in terms if term.sign > 0]
        harming = [term for term in terms if term.sign < 0]
        favourable_loads = [term for term in helping if self._is_load(term) and not self._has_parameter(term)]
        if len(favourable_loads) == len(helping) or not harming:  # Static equilibrium: a load is the capacity.
            favourable_loads = []
        resisting = [term for term in helping if term not in favourable_loads]
        resisting_variables = frozenset[str]().union(*map(self._variables, resisting))
        losses = [term for term in harming if self._is_loss(term, resisting_variables)]
        if len(losses) == len(harming):
            losses = []
        return resisting + losses, [term for term in harming if term not in losses] + favourable_loads

    def _expansion(self, term: Term) -> list[Term]:
        """A resistance such as "f * (d − a)" stays whole."""
        operation, arguments = self.graph.nodes[term.node][:2]
        for position in {"*": (0, 1), "/": (0,)}.get(operation, ()):
            scale = arguments[1 - position]
            if term.sign > 0 and self._variables(Term(scale, 1)):
                continue
            parts = terms_of(self.graph, arguments[position], term.sign)
            kinds = {(part.sign, self._is_load(part)) for part in parts}
            if len(kinds) > 1 and all(map(self._variables, parts)):
                return [Term(self.graph.apply(operation, part.node, scale), part.sign) for part in parts]
        return [term]

    def _is_loss(self, term: Term, resisting_variables: frozenset[str]) -> bool:
        """Such as the second term of "A f d − 0.59 (A f)² / (f_c b)", but not the load N e beside a capacity M(N)."""
        roles = {self.roles[name] for name in self._variables(term)}
        if LOAD in roles:
            return False
        shared = self._variables(term) & resisting_variables
        is_curved = not all(self.graph.is_affine(term.node, name) for name in shared)
        return roles == {RESISTANCE} or is_curved or (bool(shared) and self._has_parameter(term))

    def _is_load(self, term: Term) -> bool:
        roles = {self.roles[name] for name in self._variables(term)}
        return roles == {LOAD}

    def _has_parameter(self, term: Term) -> bool:
        return self.parameter in self.graph.symbols(term.node)

    def _variables(self, term: Term) -> frozenset[str]:
        return frozenset(name for name in self.graph.symbols(term.node) if name in self.roles)
