"""Faults of evidence and time that show in the numbers."""

from itertools import combinations, permutations

import numpy as np

from calib.arrays import BoolArray, FloatArray
from calib.errors import Diagnostics, listed, suggestion
from calib.findings import Code
from calib.study.batch import Batch
from calib.study.model import TIME, Evidence, Model
from calib.study.past import PAST, check_past

MAX_YEARS = 1000

_POSITIVE = ("years", "known_std", "known_cov", "prior.std", "prior.log_std", "prior.dof")
_NOT_NEGATIVE = ("error_std", "min_cov", "prior.n")


def check_evidence(model: Model, diagnostics: Diagnostics) -> None:
    """For a study that is otherwise sound."""
    batch = Batch.whole(model)
    for entry in model.evidence:
        _check_numbers(batch, entry, diagnostics)
    check_past(batch, diagnostics)
    _check_overlaps(batch, diagnostics)
    _check_correlated_tests(model, diagnostics)
    _check_adjusted(model, diagnostics)
    _check_time(model, diagnostics)


def _check_numbers(batch: Batch, entry: Evidence, diagnostics: Diagnostics) -> None:
    name_situations = batch.model.name_situations
    for key, value in zip(entry.nodes, batch.evaluate(*entry.nodes.values()), strict=True):
        faulty, message = _faulty(key, value)
        bad = faulty & entry.present
        if bad.any():
            first = np.broadcast_to(value, bad.shape).flat[np.argmax(bad)]
            diagnostics.error(f"{entry.place}.{key}", f"{first:g} {message}{name_situations(bad)}")
    for node, present in entry.results:
        bad = ~np.isfinite(batch.evaluate(node)[0]) & present
        if bad.any():
            message = f"one is not a finite number. Check its formula.{name_situations(bad)}"
            diagnostics.error(f"{entry.place}.values", message)


def _check_overlaps(batch: Batch, diagnostics: Diagnostics) -> None:
    """Each entry has loads of its own, so years that two share would count twice."""
    variables = batch.model.variables
    for one, other in combinations((entry for entry in batch.model.evidence if "years" in entry.nodes), 2):
        loads = [name for name in one.variables if name in other.variables and variables[name].has("period")]
        end, years = batch.evaluate(one.nodes["at"], one.nodes["years"])
        other_end, other_years = batch.evaluate(other.nodes["at"], other.nodes["years"])
        overlap = (end - years < other_end) & (other_end - other_years < end) & one.present & other.present
        if loads and overlap.any():
            diagnostics.warn(
                Code.OVERLAPPING_EVIDENCE,
                other.place,
                f"its years overlap those of {one.place}, but each is given its own values of {listed(loads)}, "
                "so they count twice. Join the two, or set them apart with `at`.",
            )


def _check_correlated_tests(model: Model, diagnostics: Diagnostics) -> None:
    tested = {entry.variables[0]: entry.place for entry in model.evidence if entry.kind == "samples"}
    for correlation in model.correlations:
        for name, other in permutations(correlation.between):
            if name in tested and other not in tested:
                diagnostics.warn(
                    Code.CORRELATION_NOT_UPDATED,
                    tested[name],
                    f"the results update {name} alone, and {other} keeps its distribution in spite of their "
                    'correlation. For a value of this very member, use kind = "measured".',
                )


def _check_adjusted(model: Model, diagnostics: Diagnostics) -> None:
    for name, adjusted in model.sections.adjusted_factors.items():
        place = f"adjusted_factors.{name}"
        if name not in model.sections.factors:
            diagnostics.error(
                place, f"{name} is not under [factors]. {suggestion(name, model.sections.factors, 'Add it.')}"
            )
        if adjusted and adjusted.variable not in model.variables:
            message = f'"{adjusted.variable}" is not a variable. {suggestion(adjusted.variable, model.variables)}'
            diagnostics.error(f"{place}.variable", message)


def _faulty(key: str, value: FloatArray) -> tuple[BoolArray, str]:
    if key == "found":
        return (value != 0) & (value != 1), "is neither true (1) nor false (0). Give one of them."
    if key.endswith("_cov") and not key.startswith(PAST) and (value >= 1).any():
        return value >= 1, "is a CoV of 100 % or more. For a percentage, write it as 0.1 or 10%."
    if key in _POSITIVE:
        return ~((value > 0) & (value < np.inf)), "is not a positive number. Give a value above 0."
    if key in _NOT_NEGATIVE:
        return ~((value >= 0) & (value < np.inf)), "is not a number of 0 or more. Give one."
    return ~np.isfinite(value), "is not a finite number. Check its formula."


def _check_time(model: Model, diagnostics: Diagnostics) -> None:
    sections = model.sections
    if not sections.has_clock:
        return
    timed = [name for name, state in model.limit_states.items() if TIME in state.symbols]
    if model.portfolio.setters(TIME):
        diagnostics.warn(
            Code.FIXED_TIME, "time", "t is given a value, so the study is judged at that moment, and not year by year."
        )
        return
    for name, variable in model.variables.items():
        if TIME in variable.symbols:
            message = f'a distribution cannot depend on t. Put t in a formula, as in "{name} * (1 - 0.01 * t)".'
            diagnostics.error(f"variables.{name}", message)
    if sections.time is None:
        if timed:
            diagnostics.error(f"limit_states.{timed[0]}", "this uses t. Add [time] with `years`, or give t a value.")
        return
    if sections.time.years > MAX_YEARS:
        diagnostics.error("time.years", f"the limit is {MAX_YEARS} years. Shorten it.")
    if (required := sections.time.required) and required > sections.time.years:
        message = f"{required} years are required, but only {sections.time.years} are followed."
        diagnostics.error("time.required", f"{message} Raise `years` to {required}, or lower `required`.")
    if not timed and not any(variable.has("period") for variable in model.variables.values()):
        names = listed(model.limit_states)
        diagnostics.error("time", f"nothing in {names} changes with time. Use `t` in it, or give a load its `period`.")
