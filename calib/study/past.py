"""The past apart from the future: the values that constants had when a piece of evidence came about."""

from collections.abc import Iterator

import numpy as np

from calib.arrays import BoolArray, floats
from calib.errors import Diagnostics, listed, suggestion
from calib.findings import Code
from calib.study.batch import Batch
from calib.study.model import TIME, Evidence, Model
from calib.study.portfolio import SET

PAST = "past."
"""Before the name of a constant, among the numbers of an entry."""

_KEYS_OF_SIZE = ("mean", "nominal", "median", "log_mean", "loc")
"""Of a variable. To set another key, such as `cov`, changes what is known of it, which holds for the past too."""


def past_names(entry: Evidence) -> list[str]:
    return [key.removeprefix(PAST) for key in entry.nodes if key.startswith(PAST)]


def as_it_was(batch: Batch, entry: Evidence) -> Batch:
    """With the `past` of an entry. Variables keep what test results have said of them."""
    names = past_names(entry)
    if not names:
        return batch
    values = batch.evaluate(*(entry.nodes[PAST + name] for name in names))
    then = batch.with_values(dict(zip(names, values, strict=True)))
    for name in batch.model.tested_variables:
        then = then.with_variable(name, batch.variable(name))
    return then


def check_past(batch: Batch, diagnostics: Diagnostics) -> None:
    for entry in batch.model.evidence:
        if entry.kind == "samples":
            continue
        faults = {name: _fault_of_name(batch.model, entry, name) for name in past_names(entry)}
        for name, fault in faults.items():
            if fault:
                diagnostics.error(f"{entry.place}.past.{name}", fault)
        if faults and not any(faults.values()):
            _check_variables(batch, entry, diagnostics)
    _check_settings(batch, diagnostics)


def _inputs_of(model: Model, entry: Evidence) -> set[str]:
    """The names on which the outcome of an entry depends."""
    names = {name for state in entry.limit_states for name in model.limit_states[state].symbols}
    if entry.node is not None:
        names |= model.graph.symbols(entry.node)
    tested = model.tested_variables
    return names.union(*(model.variables[name].symbols for name in entry.variables if name not in tested))


def _fault_of_name(model: Model, entry: Evidence, name: str) -> str:
    """Why a name cannot have a value in the past; empty if it can."""
    if name == TIME and model.sections.has_clock:
        return "t is the time of the entry. Give it as `at`."
    if name.partition(".")[0] in model.variables:
        return '`past` takes constants. Put one in this variable, as in mean = "q", and give the past value of that.'
    if name not in model.inputs:
        if name in model.constants or name in model.sections.formulas:
            return f"{name} is a formula. Give the past values of the constants in it."
        return f'the study has no constant "{name}". {suggestion(name, model.constants)}'
    if name not in _inputs_of(model, entry):
        return f"this entry does not depend on {name}. Remove it, or put it in the entry that does."
    return ""


def _check_variables(batch: Batch, entry: Evidence, diagnostics: Diagnostics) -> None:
    model, then, names = batch.model, as_it_was(batch, entry), past_names(entry)
    for name in entry.variables:
        if model.variables[name].symbols.isdisjoint(names):
            continue
        is_undefined = _is_undefined(then, name) & ~_is_undefined(batch, name) & entry.present
        if is_undefined.any():
            message = f"with these values {name} has no distribution. Check them.{model.name_situations(is_undefined)}"
            diagnostics.error(f"{entry.place}.past", message)


def _is_undefined(batch: Batch, name: str) -> BoolArray:
    distribution = batch.variable(name).distribution
    return np.asarray(~np.isfinite(distribution.from_normal(floats(0))) | (distribution.scale < 0))


def _check_settings(batch: Batch, diagnostics: Diagnostics) -> None:
    """A value from `--set` holds in the past too, unless the entry says what it was then."""
    model = batch.model
    keys = [key for axis in model.portfolio.axes if axis.name == SET for key in axis.settings]
    for key in keys:
        places = [entry.place for entry in _rewritten_by(batch, key)]
        if not places:
            continue
        way_out = f"give what it was, as in past = {{ {key} = ... }} there."
        if key not in model.constants:
            way_out = f"write {key} as a constant, and give what that was under `past` there."
        message = (
            f"this changes the past too: {listed(places)} is judged as if the new value had always held. "
            f"If it is a change from now on, {way_out}"
        )
        diagnostics.within("").warn(Code.REWRITTEN_PAST, f"{SET} {key}", message)


def _rewritten_by(batch: Batch, key: str) -> Iterator[Evidence]:
    """The entries on the past that depend on a key which a limit state depends on too."""
    model = batch.model
    owner, dot, field = key.partition(".")
    if dot:
        is_in_future = field in _KEYS_OF_SIZE and any(owner in each.variables for each in model.limit_states.values())
    else:
        is_in_future = any(key in each.symbols for each in model.limit_states.values()) and not _is_as_typed(batch, key)
    if not is_in_future:
        return
    for entry in model.evidence:
        if entry.kind == "samples" or key in past_names(entry):
            continue
        is_past = (batch.evaluate(entry.nodes["at"])[0] <= 0) & entry.present
        if is_past.any() and owner in (entry.variables if dot else _inputs_of(model, entry)):
            yield entry


def _is_as_typed(batch: Batch, name: str) -> bool:
    typed = batch.model.sections.constants.get(name)
    return isinstance(typed, float | int) and bool((batch.inputs[name] == typed).all())
