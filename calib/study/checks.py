"""Faults that show only in the numbers, over all situations, and signs that something was mistyped."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, blocks, broadcast, floats
from calib.errors import Diagnostics, listed, nearest, suggestion
from calib.findings import Code
from calib.formulas.graph import Graph
from calib.probability.joint import cholesky
from calib.probability.kinds import Fault
from calib.probability.specify import DISAGREEMENT, range_faults, specify
from calib.study.batch import Batch
from calib.study.link import BROKEN, Linker
from calib.study.load_cases import correlated_pairs, correlation_matrices
from calib.study.model import Model, Variant
from calib.study.portfolio import KEEP, SET, Axis
from calib.study.variants import TIME_KEYS, field_error


def check_numbers(model: Model, linker: Linker, used: Collection[str]) -> None:
    batch = Batch.whole(model)
    # What depends on these has no numbers yet, or has been reported.
    unknown = {BROKEN} | ({model.parameter} if model.parameter and model.as_built is None else set())
    unknown |= _check_constants(batch, linker, unknown, used)
    sound = [name for name in model.variables if _check_variable(batch, name, unknown, linker)]
    _check_correlations(batch, sound, unknown, linker.diagnostics)
    _check_periods(batch, sound, linker.diagnostics)
    _check_as_built(batch, linker.diagnostics)


def check_names(model: Model, linker: Linker, used: Collection[str]) -> None:
    """Settings that reach nothing."""
    diagnostics, sections = linker.diagnostics, model.sections
    for axis in model.portfolio.axes:
        _check_reach(axis, model, used, diagnostics)
        for key, setting in axis.settings.items():
            owner, dot, _ = key.partition(".")
            if dot and owner not in (*model.variables, "target"):
                message = (
                    f'"{owner}" is not a variable. {suggestion(owner, model.variables)} A whole variable needs `dist`.'
                )
                axis.error(diagnostics, int(np.argmax(setting.codes != KEEP)), key, message)
            elif not dot and key not in (*used, "target") and key not in str(sections.evidence):
                cases = setting.codes != KEEP
                given = {other for other, each in axis.settings.items() if (each.codes[cases] != KEEP).all()}
                meant = nearest(key, [*sorted(set(used) - given), "weight"], cutoff=0.8)
                if meant or not axis.named or not cases.all():
                    hint = f' Did you mean "{meant}"?' if meant else ""
                    place = f"{SET} {key}" if axis.name == SET else f"situations.{axis.name}"
                    diagnostics.warn(
                        Code.UNUSED_VALUE, place, f"no formula uses {key}, so its values change nothing.{hint}"
                    )
    for state in model.limit_states.values():
        if not state.variables:
            diagnostics.warn(
                Code.NO_VARIABLES,
                f"limit_states.{state.name}",
                "this uses no variable, so it never fails or always does.",
            )
    for name in sections.analysis.start or {}:
        if name not in model.variables:
            diagnostics.error(f"analysis.start.{name}", f"this is not a variable. {suggestion(name, model.variables)}")


def _check_correlations(
    batch: Batch, names: Collection[str], unknown: Collection[str], diagnostics: Diagnostics
) -> None:
    model = batch.model
    known = [each for each in model.correlations if model.graph.symbols(each.node).isdisjoint(unknown)]
    whole = len(known) == len(model.correlations)
    for each in known:
        if not (whole and set(each.between) <= set(names)) and (np.abs(batch.evaluate(each.node)[0]) >= 1).any():
            diagnostics.error(f"{each.place}.rho", "this is out of range. Choose a value strictly between -1 and 1.")
    if not whole:
        return
    involved = {name for correlation in model.correlations for name in correlation.between}
    marginals = {name: batch.variable(name).distribution for name in names if name in involved}
    before = len(diagnostics.errors)
    for correlation, rho, normal in correlated_pairs(batch, marginals):
        bad = np.isnan(normal.value) | (np.abs(rho) > 1)
        if bad.any():
            first = int(np.argmax(bad))
            given, low, high = (broadcast(value, bad.size)[first] for value in (rho, normal.lowest, normal.highest))
            pair = " and ".join(correlation.between)
            if np.isnan(low):
                message = f"{pair} have no Pearson correlation, since one has no finite deviation. Remove it."
            else:
                message = (
                    f"{pair} cannot have a correlation of {given:g}: their distributions reach from "
                    f"{round(low, 4):g} to {round(high, 4):g}. Choose a value strictly between these; "
                    "for full dependence, use one variable."
                )
            diagnostics.error(f"{correlation.place}.rho", message + model.name_situations(bad))
    linked, matrix, _ = correlation_matrices(batch, marginals)
    if linked and len(diagnostics.errors) == before and (bad := np.isnan(cholesky(matrix)[..., 0, 0])).any():
        diagnostics.error(
            "correlations",
            f"the correlations among {listed(linked)} contradict each other (their matrix is not positive "
            f"definite). Weaken them, or add the pairs that they imply.{model.name_situations(bad)}",
        )


def _check_reach(axis: Axis, model: Model, used: Collection[str], diagnostics: Diagnostics) -> None:
    """Cases and columns that seem to set something, and do not."""
    place = f"situations.{axis.name}".rstrip(".")
    if axis.named and "weight" in used:
        diagnostics.warn(
            Code.UNUSED_VALUE, place, "in a case, `weight` weighs it and does not set weight. Rename that name."
        )
    if axis.table is None:
        return
    inside = diagnostics.within(axis.table.source)
    for column in (column for column in axis.table.columns if column in model.sections.formulas):
        inside.warn(
            Code.UNUSED_COLUMN,
            f'column "{column}"',
            f"this sets nothing, since {column} is a formula. Set constants in it.",
        )
    overridden = any(other.name == SET for other in model.portfolio.axes)
    if (
        not axis.settings
        and not overridden
        and not any(axis.table.source in each.text for each in diagnostics.warnings)
    ):
        inside.warn(
            Code.UNUSED_COLUMN,
            "",
            "no column sets anything, so all rows are the same. Check the header and the separator.",
        )


def _check_as_built(batch: Batch, diagnostics: Diagnostics) -> None:
    model, design = batch.model, batch.model.sections.design
    if design is None or model.as_built is None:
        return
    value = batch.evaluate(model.as_built)[0]
    if (bad := (value < design.bounds[0]) | (value > design.bounds[1])).any():
        diagnostics.warn(
            Code.DESIGN_OUT_OF_RANGE,
            "design.parameter",
            f"{design.parameter} as built is outside its range, which is above 0 unless `min` and `max` say "
            f"otherwise. Check its value.{model.name_situations(bad)}",
        )


def _check_constants(batch: Batch, linker: Linker, unknown: set[str], used: Collection[str]) -> set[str]:
    """Returns the inputs behind the constants that have no finite value."""
    model, faulty = batch.model, set[str]()
    nodes = dict(model.constants)
    if model.parameter in nodes and model.as_built is not None:
        nodes[model.parameter] = model.as_built
    for name in (name for name in nodes if linker.homes[name] == "situations" and name in used):
        for axis in linker.portfolio.setters(name)[:1]:
            linker.missing(axis, name, np.flatnonzero(axis.settings[name].codes == KEEP)[:10].tolist())
    waiting = _reached_from(model.graph, unknown)
    names = [name for name, node in nodes.items() if node not in waiting]
    # Together, since one builds on another; but no more at a time than fit in memory.
    for block in blocks(len(names), 10_000_000 // batch.size):
        for name, value in zip(names[block], batch.evaluate(*map(nodes.__getitem__, names[block])), strict=True):
            if nodes[name] not in waiting and (bad := ~np.isfinite(value)).any():
                faulty |= model.graph.symbols(nodes[name])
                waiting = _reached_from(model.graph, unknown | faulty)
                message = "this is not a finite number. Check for a division by 0, or a root or logarithm below 0."
                linker.diagnostics.error(f"{linker.homes[name]}.{name}", message + model.name_situations(bad))
    return faulty


def _reached_from(graph: Graph, inputs: Collection[str]) -> set[int]:
    """The nodes that depend on any of these inputs."""
    found: set[int] = set()
    for place, node in enumerate(graph.nodes):
        if (node.operation == "symbol" and node.name in inputs) or not found.isdisjoint(node.arguments):
            found.add(place)
    return found


def _check_variable(batch: Batch, name: str, unknown: set[str], linker: Linker) -> bool:
    """Whether the variable has a distribution in every situation."""
    model = batch.model
    sound = model.variables[name].symbols.isdisjoint(unknown)
    for variant, columns, keys in batch.given(name):
        known = {
            key: value for key, value in keys.items() if model.graph.symbols(variant.nodes[key]).isdisjoint(unknown)
        }
        faults = range_faults(known)
        if len(known) == len(keys):
            faults += specify(variant.kind, {key: keys[key] for key in keys if key not in TIME_KEYS}).faults
        elif not faults and model.variables[name].symbols & unknown == {model.parameter}:
            faults += _faults_of_any_design(batch, variant, columns, set(keys) - set(known))
        for fault in faults:
            sound = False
            for situation, message in _messages(model, variant, fault, columns):
                field_error(linker, name, variant.origins, situation, fault.key, message)
    return sound


def _faults_of_any_design(batch: Batch, variant: Variant, columns: IntArray, moving: Collection[str]) -> list[Fault]:
    """Keys that move with the design parameter, and say the same thing twice, agree at one value of it at most."""
    model, design = batch.model, batch.model.sections.design
    if design is None:
        return []
    lower, upper = design.bounds
    trials = [
        size for power in (0, 1, -1, 2, -2, 3, -3, 4, 6, -6, 9) for size in (1.37 * 10.0**power, -1.37 * 10.0**power)
    ]
    trials = [size for size in trials if lower < size < upper]
    trials += np.linspace(lower, upper, 7)[1:-1].tolist() if np.isfinite(upper - lower) else []
    part, first, sound = batch.take(columns[:1000]), None, 0
    for trial in trials:
        values = part.with_values({str(model.parameter): floats(trial)}).evaluate(*variant.nodes.values())
        keys = {key: value for key, value in zip(variant.nodes, values, strict=True) if key not in TIME_KEYS}
        faults = specify(variant.kind, keys).faults
        first = first or next(((trial, each) for each in faults if each.message.startswith(DISAGREEMENT)), None)
        sound += not any(each.where.all() for each in faults)
        if sound > 1:
            return []
    if first is None:
        return []
    trial, fault = first
    cause = f"{listed(f'`{key}`' for key in sorted(moving))} moves with {model.parameter}, and at {trial:g} "
    values = [broadcast(value, part.size)[np.argmax(fault.where)] for value in fault.values]
    return [Fault(np.asarray(True), fault.key, cause + fault.message.format(*values))]


def _messages(model: Model, variant: Variant, fault: Fault, columns: IntArray) -> Iterator[tuple[int, str]]:
    """One message for each of the first faulty cells of a column, or one for all the faulty situations."""
    marked = np.flatnonzero(np.broadcast_to(fault.where, columns.size))
    axis, key = variant.origins.get(fault.key, (None, ""))
    by_case = axis is not None and "." in key
    everywhere = np.zeros(model.portfolio.size, dtype=bool)
    everywhere[columns[marked]] = True
    suffix = "" if by_case or not fault.where.ndim else model.name_situations(everywhere)
    if axis is not None and by_case:
        cases = model.portfolio.expand(axis, np.arange(axis.size))[columns[marked]]
        marked = marked[np.unique(cases, return_index=True)[1]]
    for place in marked[: 10 if by_case else 1]:
        values = (broadcast(value, columns.size)[place] for value in fault.values)
        yield int(columns[place]), fault.message.format(*values) + suffix


def _check_periods(batch: Batch, names: Collection[str], diagnostics: Diagnostics) -> None:
    model = batch.model
    for state in model.limit_states.values():
        for name in state.variables:
            if not model.variables[name].has("period"):
                continue
            period: FloatArray = batch.variable(name).period if name in names else np.ones(())
            bad: BoolArray = np.isnan(state.target.period) & ~np.isnan(period)
            if bad.any() and not any(re.search(r"(^|[ .\"])target\b[^ :]*:", error) for error in diagnostics.errors):
                diagnostics.error(
                    f"variables.{name}.period",
                    "there is no reference period to convert this maximum to. "
                    f"Give `period` under [target] or under [analysis].{model.name_situations(bad)}",
                )
        typed = model.sections.analysis.period
        if typed is not None and not np.any(state.target.period == typed):
            message = f"this is not used for {state.name}, whose target has its own period."
            diagnostics.warn(Code.UNUSED_VALUE, "analysis.period", message)
