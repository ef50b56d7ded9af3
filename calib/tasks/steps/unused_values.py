"""Values given with `--set`, or by situations, that a task does not act on."""

import re
from collections.abc import Iterator

import numpy as np

from calib.errors import located
from calib.findings import Code, Finding
from calib.study.batch import Batch
from calib.study.model import TIME, Evidence, Model, Variant
from calib.study.portfolio import SET, Axis

_NOMINAL_KEYS = ("nominal", "bias", "fractile", "return_period")
_DESCRIBING_KEYS = ("role", "unit", "label")
_TASKS_WITH_EVIDENCE = ("assess", "design", "optimum")


def unused_values(model: Model, task: str) -> Iterator[Finding]:
    """Other than those that the study has a warning for already."""
    if model.decision and task != "assess":
        cause = f"`{task}` does not rank the actions. `calib assess` does."
        yield Finding(Code.UNUSED_VALUE, "decision", located("", "decision", cause))
    said = {finding.place for finding in model.warnings}
    for place, cause in (*_unused_settings(model, task), *_unused_case_values(model)):
        if place not in said:
            yield Finding(Code.UNUSED_VALUE, place, located("", place, cause))


def _unused_settings(model: Model, task: str) -> Iterator[tuple[str, str]]:
    if not model.portfolio.axes:
        return
    in_use = _names_in_use(model, task)
    for axis in model.portfolio.axes:
        for key in axis.settings:
            name, _, field = key.partition(".")
            place = f"{SET} {key}" if axis.name == SET else f"situations.{axis.name}".rstrip(".")
            if axis.name == SET and (cause := _why_unused(key, in_use, model, task)):
                yield place, cause
            elif field in _NOMINAL_KEYS and name in in_use and _moves_nominal_alone(axis, name, model, task):
                cause = (
                    f"{key} changes no β, since the mean of {name} is fixed and no rule uses its nominal value. "
                    f"Only its partial factor moves. To change the variable, set {name}.mean."
                )
                yield place, cause


def _why_unused(key: str, in_use: frozenset[str], model: Model, task: str) -> str | None:
    name, _, field = key.partition(".")
    if name == model.parameter and task == "design" and not model.evidence:
        return f"`design` solves for {name}, so this value changes nothing. `calib analyze` takes it as built."
    if name in (model.parameter, "target", TIME) or field in _DESCRIBING_KEYS:
        return None
    # A value that is a formula has no input of its own.
    inputs = {name} if field or name not in model.constants else {name, *model.graph.symbols(model.constants[name])}
    is_folded_number = not field and name not in model.inputs and len(inputs) == 1
    if is_folded_number or not in_use.isdisjoint(inputs):
        return None
    return f"nothing that `{task}` works out depends on {name}, so this value changes nothing."


def _names_in_use(model: Model, task: str) -> frozenset[str]:
    """The variables and inputs behind the limit states, the rules, and what else the task reads."""
    nodes = [*(rule.margin for rule in model.rules), *model.load_factors.values()]
    nodes += [correlation.node for correlation in model.correlations]
    if model.as_built is not None:
        nodes.append(model.as_built)
    names = {name for state in model.limit_states.values() for name in state.symbols}
    names.update(name for correlation in model.correlations for name in correlation.between)
    if task in _TASKS_WITH_EVIDENCE:
        for entry in filter(None, (*model.evidence, model.proof_load)):
            nodes += _nodes_of(entry)
            names.update(entry.variables)
        # Evidence may also name a value that it has read by the time it is linked.
        names.update(_words(model.sections.evidence), _words(model.sections.adjusted_factors))
    if task == "assess" and model.inspection_plan:
        nodes += _nodes_of(model.inspection_plan.entry)
    if model.decision and task == "assess":
        nodes += model.decision.nodes
    names.update(model.graph.symbols(*nodes))
    return frozenset(names).union(*(variable.symbols for name, variable in model.variables.items() if name in names))


def _nodes_of(entry: Evidence) -> list[int]:
    nodes = [*entry.nodes.values(), *(node for node, _ in entry.results)]
    return nodes if entry.node is None else [*nodes, entry.node]


def _words(section: object) -> set[str]:
    return set(re.findall(r"\w+", str(section)))


def _moves_nominal_alone(axis: Axis, name: str, model: Model, task: str) -> bool:
    """Whether `--set`, or situations among which the mean never differs, give a nominal value that no β follows."""
    variable = model.variables[name]
    in_rules = name in model.graph.symbols(*(rule.margin for rule in model.rules))
    has_load_factor = task == "design" and name in model.load_factors
    if in_rules or has_load_factor or not all(_has_own_mean(variant) for variant in variable.variants if variant):
        return False
    if axis.name == SET:
        return f"{name}.mean" not in axis.settings
    if model.parameter in variable.symbols:
        return False
    typed = Batch.whole(model).variable(name)
    return bool(np.ptp(typed.nominal) > 0 and np.ptp(typed.distribution.moments()[0]) == 0)


def _has_own_mean(variant: Variant) -> bool:
    kind = variant.kind
    return kind.is_fixed(variant.nodes) or any(key in variant.nodes for key in ("mean", *kind.position_keys))


def _unused_case_values(model: Model) -> Iterator[tuple[str, str]]:
    """Such as "load.wind.Q.cov", where another `--set` chooses another case or gives Q.cov to all."""
    given = model.definition.values
    for axis in model.portfolio.axes:
        for case in (*axis.left_out, *axis.names) if axis.named else ():
            start = f"{axis.name}.{case}."
            for name in (name for name in given if name.startswith(start)):
                key = name.removeprefix(start)
                if case in axis.left_out:
                    yield f"{SET} {name}", f"{SET} {axis.name} leaves out the case {case}, so this changes nothing."
                elif key in given:
                    yield f"{SET} {name}", f"{SET} {key} holds for every case, so this changes nothing."
                elif key == "weight" and axis.size == 1:
                    yield f"{SET} {name}", f"{case} is the only case, so its weight changes nothing."
