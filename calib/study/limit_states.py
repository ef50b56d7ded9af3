"""Limit states, systems of them, design rules and correlations, linked to the graph."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np

from calib.errors import suggestion
from calib.formulas.capacity_demand import capacity_and_demand
from calib.formulas.operations import STEPWISE
from calib.study.link import Linker
from calib.study.model import Correlation, LimitState, PythonFunction, Rule, VariableModel
from calib.study.python_functions import parameters
from calib.study.roles import stated_roles
from calib.study.schema import LimitStateEntry, lowered
from calib.study.target_reliability import link_target


def link_limit_states(
    linker: Linker,
    variables: Mapping[str, VariableModel],
    correlations: tuple[Correlation, ...],
    functions: Mapping[str, Callable[..., Any]],
    folder: Path,
) -> dict[str, LimitState]:
    entries = {name: entry for name, entry in linker.sections.limit_states.items() if entry}
    study_target = None
    linked: dict[str, LimitState] = {}
    for name in _members_first(entries, linker):
        entry = entries[name]
        place = f"limit_states.{name}"
        if entry.target:
            target = link_target(lowered(entry.target, place, linker.diagnostics), f"{place}.target", linker, folder)
        else:
            study_target = study_target or link_target(None, "target", linker, folder)
            target = study_target
        node = _link_g(entry, place, linker)
        function = _function(functions[name], entry, place, linker) if name in functions else None
        system, member_names = _system(entry)
        members = tuple(linked[member] for member in member_names if member in linked)
        symbols = linker.graph.symbols(*_nodes(node, function)).union(*(member.symbols for member in members))
        used = tuple(variable for variable in variables if variable in symbols)
        rhos = [correlation.node for correlation in correlations if set(correlation.between) <= set(used)]
        symbols = symbols.union(linker.graph.symbols(*rhos), *(variables[variable].symbols for variable in used))
        linked[name] = LimitState(name, used, symbols, target, node, function, system, members)
    _hand_down_periods(linked)
    return {name: linked[name] for name in entries if name in linked}


def _system(entry: LimitStateEntry) -> tuple[str | None, tuple[str, ...]]:
    """The kind of system and the names of its members, if the limit state is one."""
    if entry.series is not None:
        return "series", entry.series
    if entry.parallel is not None:
        return "parallel", entry.parallel
    return None, ()


def _nodes(g: int | None, function: PythonFunction | None) -> list[int]:
    """What a limit state reads from the graph; nothing for a system."""
    if function is not None:
        return list(function.arguments.values())
    return [] if g is None else [g]


def _hand_down_periods(members_first: dict[str, LimitState]) -> None:
    """A member without a target or a reference period is judged over its system's period."""
    for name in reversed(list(members_first)):
        system = members_first[name]
        for member in system.members:
            state = members_first[member.name]
            if np.isnan(state.target.period).all() and np.isnan(state.target.beta).all():
                target = replace(state.target, period=system.target.period)
                members_first[member.name] = replace(state, target=target)


def link_rules(linker: Linker, variables: Mapping[str, VariableModel]) -> Iterator[Rule]:
    graph, roles = linker.graph, stated_roles(linker.sections, variables)
    for number, formula in enumerate(linker.sections.rules, 1):
        report = linker.at(f"design.rules[{number}]")
        if formula is None or (place := linker.add(formula, report)) == linker.broken:
            continue
        node = graph.nodes[place]
        if node.operation not in ("<", "<=", ">", ">="):
            report('a rule is one inequality with names in it. Write it as "z * R >= gamma_Q * Q", one to an entry.')
            continue
        greater, lesser = node.arguments if ">" in node.operation else node.arguments[::-1]
        margin = graph.apply("-", greater, lesser)
        capacity, demand = capacity_and_demand(graph, margin, roles, linker.sections.parameter, by_value=True)
        yield Rule(formula.text, capacity, demand, margin)


def link_correlations(linker: Linker) -> Iterator[Correlation]:
    seen = set()
    for number, entry in enumerate(linker.sections.correlations, 1):
        if entry is None:
            continue
        place = f"correlations[{number}]"
        node = linker.quantity(entry.rho, linker.at(f"{place}.rho"))
        report = linker.at(f"{place}.between")
        unknown = [name for name in entry.between if name not in linker.variables]
        for name in unknown:
            report(f'"{name}" is not a variable. {suggestion(name, linker.variables)}')
        if len(entry.between) != 2 or entry.between[0] == entry.between[1]:
            report('name two different variables, as in ["A", "B"].')
        elif frozenset(entry.between) in seen:
            report(f"{' and '.join(entry.between)} have a correlation above. Remove one.")
        elif not unknown:
            seen.add(frozenset(entry.between))
            yield Correlation((entry.between[0], entry.between[1]), node, place)


def _members_first(entries: Mapping[str, LimitStateEntry], linker: Linker) -> list[str]:
    members = {}
    for name, entry in entries.items():
        system, member_names = _system(entry)
        report = linker.at(f"limit_states.{name}.{system}")
        if system and not member_names:
            report("the system is empty. Name the limit states in it.")
        for member in member_names:
            if member not in linker.sections.limit_states:
                report(f'"{member}" is not a limit state. {suggestion(member, entries)}')
        members[name] = [member for member in member_names if member in entries]
    try:
        return list(TopologicalSorter(members).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"this system holds itself: {' -> '.join(circle)}. Break the circle."
        linker.diagnostics.error(f"limit_states.{circle[0]}", message)
        return list(entries)


def _link_g(entry: LimitStateEntry, place: str, linker: Linker) -> int | None:
    if entry.g is None:
        return None
    node = linker.add(entry.g, linker.at(place))
    top = linker.graph.nodes[node]
    branches = [linker.graph.nodes[branch] for branch in top.arguments[1:]]
    never_negative = all(branch.operation == "number" and branch.number >= 0 for branch in branches)
    indicator = top.operation == "where" and never_negative
    if top.operation in STEPWISE or indicator:
        message = (
            "a comparison is never below 0, so it would never fail. "
            'Write the capacity less the demand: "R - S", both for "R > S" and for the failure "R < S".'
        )
        linker.diagnostics.error(place, message)
    return node


def _function(call: Callable[..., Any], entry: LimitStateEntry, place: str, linker: Linker) -> PythonFunction:
    signature = parameters(call)
    offered = linker.nodes if signature.takes_all else [name for name in signature.optional if name in linker.nodes]
    names = [*signature.needed, *offered]

    def report(message: str) -> None:
        linker.diagnostics.error(place, f"the function's arguments are names of the study, and it has an {message}")

    arguments = {name: linker.look_up(name, report) for name in names}
    return PythonFunction(call, arguments, entry.vectorized, entry.max_calls, entry.step)
