"""[decision], linked to the graph, and its faults."""

from collections.abc import Callable, Iterator

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.errors import Diagnostics, listed, suggestion
from calib.findings import Code
from calib.study.batch import Batch
from calib.study.decision_schema import ActionEntry, MeasurementsEntry
from calib.study.link import Linker
from calib.study.model import TIME, Action, Decision, Evidence, Measurements, Model

MEASURED_VALUE, MEASURED_ERROR = "#measured value", "#measured error"
"""The inputs that hold an outcome of the measurements that are still to be bought, and its standard error."""
_MOST_MEASUREMENTS = 200


def link_decision(linker: Linker, counted: tuple[str, ...]) -> Decision | None:
    entry = linker.sections.decision
    if entry is None:
        return None
    return Decision(
        failure_cost=linker.quantity(entry.failure_cost, linker.at("decision.failure_cost")),
        discount_rate=linker.quantity(entry.discount_rate, linker.at("decision.discount_rate")),
        limit_states=tuple(dict.fromkeys(entry.limit_states or counted)),
        actions={name: _action(linker, action, f"decision.actions.{name}") for name, action in entry.actions.items()},
        tests=_measurements(linker, entry.tests) if entry.tests else None,
    )


def _action(linker: Linker, entry: ActionEntry, place: str) -> Action:
    values = {name: linker.quantity(value, linker.at(f"{place}.set.{name}")) for name, value in entry.set.items()}
    return Action(linker.quantity(entry.cost, linker.at(f"{place}.cost")), values)


def _measurements(linker: Linker, entry: MeasurementsEntry) -> Measurements:
    place = "decision.tests"
    quantity = linker.add(entry.quantity, linker.at(f"{place}.quantity"))
    nodes = {
        "at": linker.graph.number(0.0),
        "value": linker.input(MEASURED_VALUE, floats(0)),
        "error_std": linker.input(MEASURED_ERROR, floats(0)),
    }
    variables = tuple(linker.variables_in(quantity))
    return Measurements(
        outcome=Evidence("measured", place, None, nodes, quantity, variables, present=np.asarray(True)),
        error_std=linker.quantity(entry.error_std, linker.at(f"{place}.error_std")),
        cost=linker.quantity(entry.cost, linker.at(f"{place}.cost")),
        most=entry.max,
    )


def check_decision(model: Model, diagnostics: Diagnostics) -> None:
    """For a study that is otherwise sound."""
    decision = model.decision
    if decision is None:
        return
    if len(decision.actions) < 2:
        message = "a decision needs two actions or more. To leave the structure as it is, add keep = {}."
        diagnostics.error("decision.actions", message)
    _check_limit_states(model, decision, diagnostics)
    _check_numbers(model, decision, diagnostics)
    in_use = frozenset().union(*(state.symbols for state in model.limit_states.values()))
    in_use |= frozenset(model.graph.symbols(*(correlation.node for correlation in model.correlations)))
    for label, action in decision.actions.items():
        for name in action.values:
            place = f"decision.actions.{label}.set.{name}"
            if refusal := _why_not_settable(model, name):
                diagnostics.error(place, refusal)
            elif name not in in_use:
                diagnostics.warn(Code.UNUSED_VALUE, place, f"no limit state depends on {name}, so this changes no β.")
    if decision.tests:
        _check_measurements(model, decision.tests, diagnostics)


def _why_not_settable(model: Model, name: str) -> str | None:
    variable = name.partition(".")[0]
    if variable in model.variables:
        return (
            f"an action sets constants, and {variable} is a variable. "
            f'Describe it by a constant, as in mean = "{variable}_mean", and set that.'
        )
    if name == TIME and model.sections.has_clock:
        return "t is the time, which no action can change. Set a constant."
    if name not in model.constants and name not in model.sections.formulas:
        settable = [constant for constant in model.constants if constant in model.inputs]
        return f'the study has no constant "{name}". {suggestion(name, settable, "Define it under [constants].")}'
    if name not in model.inputs:
        return f"{name} is given by a formula. Set one of the constants in that."
    return why_past_is_lost(model, name)


def why_past_is_lost(model: Model, name: str) -> str | None:
    """Why the evidence could not stay with the structure as it was, if a constant changed from now on."""
    sampled = model.tested_variables
    if tested := [variable for variable in dict.fromkeys(sampled) if name in model.variables[variable].symbols]:
        return (
            f"{name} describes {listed(tested)}, whose distribution comes from test results. "
            f"Let the change act in the limit state, as in k * {tested[0]}."
        )
    has_events = any(entry.kind != "samples" for entry in model.evidence)
    if name == model.parameter and model.as_built is None and has_events:
        return f"the evidence is on the structure as built, and {name} has no value. Give it one under [constants]."
    return None


def _check_limit_states(model: Model, decision: Decision, diagnostics: Diagnostics) -> None:
    unknown = [name for name in decision.limit_states if name not in model.limit_states]
    for name in unknown:
        message = f'"{name}" is not a limit state. {suggestion(name, model.limit_states)}'
        diagnostics.error("decision.limit_states", message)
    if unknown or model.horizon is not None:
        return
    first, *others = (
        broadcast(model.limit_states[name].target.period, model.portfolio.size) for name in decision.limit_states
    )
    if not all(np.array_equal(first, other, equal_nan=True) for other in others):
        diagnostics.error(
            "decision.limit_states",
            f"{listed(decision.limit_states)} have different reference periods, so their risks cannot be added. "
            "Name those whose failure has the `failure_cost`, or add [time].",
        )
    (rate,) = Batch.whole(model).evaluate(decision.discount_rate)
    if ((rate > 0) & np.isnan(first)).any():
        message = "discounting needs a span of years. Add [time], or give [target] its `period`."
        diagnostics.error("decision.discount_rate", message)


def _check_numbers(model: Model, decision: Decision, diagnostics: Diagnostics) -> None:
    batch = Batch.whole(model)
    awaits_rules = model.as_built is None

    def require(key: str, node: int, is_sound: Callable[[FloatArray], BoolArray], fault: str) -> None:
        if awaits_rules and model.parameter in model.graph.symbols(node):
            return
        (value,) = batch.evaluate(node)
        bad = ~(np.isfinite(value) & is_sound(value))
        if bad.any():
            diagnostics.error(f"decision.{key}", f"{value.flat[np.argmax(bad)]:g} {fault}{model.name_situations(bad)}")

    require("failure_cost", decision.failure_cost, lambda cost: cost > 0, "is not positive. Give a value above 0.")
    not_a_rate = "is not a rate a year from 0 to below 1. Write 3 % as 0.03 or 3%."
    require("discount_rate", decision.discount_rate, lambda rate: (rate >= 0) & (rate < 1), not_a_rate)
    for key, node in _not_negative(decision):
        require(key, node, lambda value: value >= 0, "is not a number of 0 or more. Give one.")
    for label, action in decision.actions.items():
        for name, node in action.values.items():
            require(f"actions.{label}.set.{name}", node, np.isfinite, "is not a finite number. Check its formula.")


def _not_negative(decision: Decision) -> Iterator[tuple[str, int]]:
    for label, action in decision.actions.items():
        yield f"actions.{label}.cost", action.cost
    if decision.tests:
        yield "tests.cost", decision.tests.cost
        yield "tests.error_std", decision.tests.error_std


def _check_measurements(model: Model, tests: Measurements, diagnostics: Diagnostics) -> None:
    place, variables = "decision.tests.quantity", tests.outcome.variables
    if not variables:
        diagnostics.error(place, "this uses no variable, so it can teach nothing. Write it in terms of the variables.")
    if loads := [name for name in variables if model.variables[name].has("period")]:
        diagnostics.error(
            place,
            f"{listed(loads)} has a `period`, so its value today says nothing of later ones. "
            "Measure a time-invariant variable, such as a model factor on that load.",
        )
    if tests.most > _MOST_MEASUREMENTS:
        diagnostics.error("decision.tests.max", f"the limit is {_MOST_MEASUREMENTS} measurements. Lower it.")
