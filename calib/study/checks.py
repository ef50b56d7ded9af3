"""Faults that show only in the numbers, over all situations."""

import re
from collections.abc import Collection

import numpy as np

from calib.arrays import BoolArray, FloatArray, blocks, broadcast
from calib.errors import Diagnostics, listed
from calib.findings import Code
from calib.formulas.graph import Graph
from calib.probability.joint import cholesky
from calib.probability.nataf import NormalCorrelation
from calib.study.batch import Batch
from calib.study.link import BROKEN, Linker
from calib.study.load_cases import correlated_pairs, correlation_matrices
from calib.study.model import Correlation, Model
from calib.study.variable_checks import check_variable

_MOST_NUMBERS = 10_000_000
"""The values of constants that are held in memory at a time."""
_PLACE_OF_TARGET = re.compile(r"(^|[ .\"])target\b[^ :]*:")


def check_numbers(model: Model, linker: Linker, used: Collection[str]) -> None:
    batch = Batch.whole(model)
    # What depends on these has no numbers yet, or has been reported.
    unknown = {BROKEN}
    if model.parameter and model.as_built is None:
        unknown.add(model.parameter)
    unknown |= _check_constants(batch, linker, unknown, used)
    sound = [name for name in model.variables if check_variable(batch, name, unknown, linker)]
    _check_correlations(batch, sound, unknown, linker.diagnostics)
    _check_periods(batch, sound, linker.diagnostics)
    _check_as_built(batch, linker.diagnostics)


def _check_correlations(
    batch: Batch, names: Collection[str], unknown: Collection[str], diagnostics: Diagnostics
) -> None:
    model = batch.model
    known = [pair for pair in model.correlations if model.graph.symbols(pair.node).isdisjoint(unknown)]
    all_known = len(known) == len(model.correlations)
    for correlation in known:
        checked_below = all_known and set(correlation.between) <= set(names)
        if not checked_below and (np.abs(batch.evaluate(correlation.node)[0]) >= 1).any():
            message = "this is out of range. Choose a value strictly between -1 and 1."
            diagnostics.error(f"{correlation.place}.rho", message)
    if not all_known:
        return
    involved = {name for correlation in model.correlations for name in correlation.between}
    marginals = {name: batch.variable(name).distribution for name in names if name in involved}
    errors_before = len(diagnostics.errors)
    for correlation, rho, normal in correlated_pairs(batch, marginals):
        bad = np.isnan(normal.value) | (np.abs(rho) > 1)
        if bad.any():
            message = _unattainable(correlation, rho, normal, bad)
            diagnostics.error(f"{correlation.place}.rho", message + model.name_situations(bad))
    matrices = correlation_matrices(batch, marginals)
    if not matrices.names or len(diagnostics.errors) > errors_before:
        return
    bad = np.isnan(cholesky(matrices.normal)[..., 0, 0])
    if bad.any():
        diagnostics.error(
            "correlations",
            f"the correlations among {listed(matrices.names)} contradict each other (their matrix is not positive "
            f"definite). Weaken them, or add the pairs that they imply.{model.name_situations(bad)}",
        )


def _unattainable(correlation: Correlation, rho: FloatArray, normal: NormalCorrelation, bad: BoolArray) -> str:
    """Why two distributions cannot have their correlation, in the first situation that is ``bad``."""
    first = int(np.argmax(bad))
    given, low, high = (broadcast(value, bad.size)[first] for value in (rho, normal.lowest, normal.highest))
    pair = " and ".join(correlation.between)
    if np.isnan(low):
        return f"{pair} have no Pearson correlation, since one has no finite variance. Remove it."
    return (
        f"{pair} cannot have a correlation of {given:g}: their distributions reach from "
        f"{round(low, 4):g} to {round(high, 4):g}. Choose a value strictly between these; "
        "for full dependence, use one variable."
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
    model = batch.model
    faulty: set[str] = set()
    nodes = dict(model.constants)
    if model.parameter in nodes and model.as_built is not None:
        nodes[model.parameter] = model.as_built
    for name in nodes:
        if linker.homes[name] == "situations" and name in used:
            axis = linker.portfolio.setters(name)[0]
            linker.missing(axis, name, np.flatnonzero(~axis.settings[name].given))
    waiting = _dependent_nodes(model.graph, unknown)
    names = [name for name, node in nodes.items() if node not in waiting]
    # Together, since one builds on another; but no more at a time than fit in memory.
    for block in blocks(len(names), _MOST_NUMBERS // batch.size):
        values = batch.evaluate(*(nodes[name] for name in names[block]))
        for name, value in zip(names[block], values, strict=True):
            bad = ~np.isfinite(value)
            if nodes[name] not in waiting and bad.any():
                faulty |= model.graph.symbols(nodes[name])
                waiting = _dependent_nodes(model.graph, unknown | faulty)
                message = "this is not a finite number. Check for a division by 0, or a root or logarithm below 0."
                linker.diagnostics.error(f"{linker.homes[name]}.{name}", message + model.name_situations(bad))
    return faulty


def _dependent_nodes(graph: Graph, inputs: Collection[str]) -> set[int]:
    """The nodes that depend on any of these inputs."""
    dependent: set[int] = set()
    for place, node in enumerate(graph.nodes):
        if (node.operation == "symbol" and node.name in inputs) or not dependent.isdisjoint(node.arguments):
            dependent.add(place)
    return dependent


def _check_periods(batch: Batch, names: Collection[str], diagnostics: Diagnostics) -> None:
    model = batch.model
    for state in model.limit_states.values():
        for name in state.variables:
            if not model.variables[name].has("period"):
                continue
            period: FloatArray = batch.variable(name).period if name in names else np.ones(())
            bad: BoolArray = np.isnan(state.target.period) & ~np.isnan(period)
            if bad.any() and not _target_at_fault(diagnostics):
                diagnostics.error(
                    f"variables.{name}.period",
                    "there is no reference period to convert this maximum to. "
                    f"Give `period` under [target] or under [analysis].{model.name_situations(bad)}",
                )
        typed = model.sections.analysis.period
        if typed is not None and not np.any(state.target.period == typed):
            message = f"this is not used for {state.name}, whose target has its own period."
            diagnostics.warn(Code.UNUSED_VALUE, "analysis.period", message)


def _target_at_fault(diagnostics: Diagnostics) -> bool:
    """Such a target has no period, which needs no second message."""
    return any(_PLACE_OF_TARGET.search(error) for error in diagnostics.errors)
