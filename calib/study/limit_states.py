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
    shared_aim = None
    linked: dict[str, LimitState] = {}
    for name in _members_first(entries, linker):
        entry, place = entries[name], f"limit_states.{name}"
        if entry.target:
            aim = link_target(lowered(entry.target, place, linker.diagnostics), f"{place}.target", linker, folder)
        else:
            aim = shared_aim = shared_aim or link_target(None, "target", linker, folder)
        node = _margin(entry, place, linker)
        function = _function(functions[name], entry, place, linker) if name in functions else None
        members = tuple(linked[member] for member in entry.series or entry.parallel or () if member in linked)
        nodes = function.arguments.values() if function else [] if node is None else [node]
        symbols = linker.graph.symbols(*nodes).union(*(member.symbols for member in members))
        used = tuple(variable for variable in variables if variable in symbols)
        rhos = [each.node for each in correlations if set(each.between) <= set(used)]
        symbols = symbols.union(linker.graph.symbols(*rhos), *(variables[each].symbols for each in used))
        system = "series" if entry.series else "parallel" if entry.parallel else None
        linked[name] = LimitState(name, used, symbols, aim, node, function, system, members)
    for system_name in reversed(list(linked)):  # A member without a reference period is judged over its system's.
        for member in (linked[each.name] for each in linked[system_name].members):
            if np.isnan(member.target.period).all() and np.isnan(member.target.beta).all():
                linked[member.name] = replace(
                    member, target=replace(member.target, period=linked[system_name].target.period)
                )
    return {name: linked[name] for name in entries if name in linked}


def link_rules(linker: Linker) -> Iterator[Rule]:
    graph = linker.graph
    for number, formula in enumerate(linker.sections.rules, 1):
        report = linker.at(f"design.rules[{number}]")
        if formula is None or (place := linker.add(formula, report)) == linker.broken:
            continue
        node = graph.nodes[place]
        if node.operation not in ("<", "<=", ">", ">="):
            report('a rule is one inequality with names in it. Write it as "z * R >= gamma_Q * Q", one to an entry.')
            continue
        capacity, demand = node.arguments if ">" in node.operation else node.arguments[::-1]
        margin = graph.apply("-", capacity, demand)
        if graph.zero in node.arguments:
            capacity, demand = capacity_and_demand(graph, margin)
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
        kind, given = ("series", entry.series) if entry.series is not None else ("parallel", entry.parallel)
        report = linker.at(f"limit_states.{name}.{kind}")
        if given == ():
            report("the system is empty. Name the limit states in it.")
        for member in given or ():
            if member not in linker.sections.limit_states:
                report(f'"{member}" is not a limit state. {suggestion(member, entries)}')
        members[name] = [member for member in given or () if member in entries]
    try:
        return list(TopologicalSorter(members).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"this system holds itself: {' -> '.join(circle)}. Break the circle."
        linker.diagnostics.error(f"limit_states.{circle[0]}", message)
        return list(entries)


def _margin(entry: LimitStateEntry, place: str, linker: Linker) -> int | None:
    if entry.g is None:
        return None
    node = linker.add(entry.g, linker.at(place))
    top = linker.graph.nodes[node]
    branches = [linker.graph.nodes[branch] for branch in top.arguments[1:]]
    indicator = top.operation == "where" and all(each.operation == "number" and each.number >= 0 for each in branches)
    if top.operation in STEPWISE or indicator:
        message = 'a comparison is never below 0, so it would never fail. Write a margin: "R - S" for "R > S".'
        linker.diagnostics.error(place, message)
    return node


def _function(call: Callable[..., Any], entry: LimitStateEntry, place: str, linker: Linker) -> PythonFunction:
    needed, optional, takes_all = parameters(call)
    names = [*needed, *(name for name in (linker.nodes if takes_all else optional) if name in linker.nodes)]

    def report(message: str) -> None:
        linker.diagnostics.error(place, f"the function's arguments are names of the study, and it has an {message}")

    arguments = {name: linker.look_up(name, report) for name in names}
    return PythonFunction(call, arguments, entry.vectorized, entry.max_calls, entry.step)
