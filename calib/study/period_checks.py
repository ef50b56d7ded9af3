"""Periods that get lost: of a variable that a case replaces, and of a target that situations take to another period."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.errors import Diagnostics, listed
from calib.findings import Code
from calib.study.link import Linker
from calib.study.model import Model, Variant
from calib.study.portfolio import SET, Layer
from targets import Target


def check_lost_periods(model: Model, diagnostics: Diagnostics) -> None:
    """A case that gives a whole variable keeps none of the study's keys."""
    in_use = {name for state in model.limit_states.values() for name in state.variables}
    in_use.update(name for entry in model.evidence for name in entry.variables)
    for name, variable in model.variables.items():
        if name not in in_use:
            continue
        typed = model.sections.variables.get(name) or {}
        # Loads of different kinds differ in having a pulse, but each is a maximum over some period.
        expected = {"period": "period" in typed or variable.has("period"), "pulse": "pulse" in typed}
        by_key: dict[tuple[str, ...], list[int]] = {}
        for number, variant in enumerate(variable.variants):
            if variant is not None and _is_random(variant, model):
                lost = tuple(key for key, is_expected in expected.items() if is_expected and key not in variant.nodes)
                by_key.setdefault(lost, []).append(number)
        for lost, numbers in by_key.items():
            if lost:
                where = np.isin(model.inputs[variable.selector], numbers)
                message = _lost_message(name, lost, is_typed=lost[0] in typed) + model.name_situations(where)
                diagnostics.warn(Code.LOST_PERIOD, f"variables.{name}.{lost[0]}", message)


def _is_random(variant: Variant, model: Model) -> bool:
    """A constant is its own maximum over any period."""
    scatter = [model.graph.nodes[variant.nodes[key]] for key in ("std", "cov") if key in variant.nodes]
    return not any(node.operation == "number" and node.number == 0 for node in scatter)


def _lost_message(name: str, lost: Sequence[str], *, is_typed: bool) -> str:
    keys = listed(f"`{key}`" for key in lost)
    cause = (
        f"a case replaces {name}, and so drops its {keys}." if is_typed else f"{name} has {keys} in some cases only."
    )
    if "period" in lost:
        effect = (
            f"Without a period, {name} is not taken to its maximum over the reference period, so β may be too high."
        )
    else:
        effect = f"Without a pulse, {name} has no duration of its own, for load combination or a shorter period."
    way_out = (
        f'Give {keys} there too, or change the family alone with "{name}.dist".' if is_typed else "Give it in all."
    )
    return f"{cause} {effect} {way_out}"


@dataclass(frozen=True)
class TargetChange:
    """A β that no table converts, with a period that is given apart from it."""

    target: Target
    stated_period: float | None
    """That of the target without the layer."""
    layer: Layer


def check_kept_beta(changes: Sequence[TargetChange], linker: Linker) -> None:
    """The same β means another safety over another period. To give a period to a β that has none is no change."""
    axes = linker.portfolio.axes
    replaces_column = any("target.period" in axis.columns and "target.period" not in axis.settings for axis in axes)
    first_periods: dict[float, float | None] = {}
    for change in changes:
        beta, period = change.target.beta, change.target.period
        before = change.stated_period or linker.sections.analysis.period or first_periods.setdefault(beta, period)
        if before != period or replaces_column:
            known_before = None if replaces_column else before
            warn_of_kept_beta(change.target, known_before, _place(change.layer), linker.diagnostics.within(""))
            return


def warn_of_kept_beta(target: Target, before: float | None, place: str, diagnostics: Diagnostics) -> None:
    """``before`` is the period that its β was stated for, if that is known."""
    start = "" if before is None else f" from {_years(before)}"
    message = (
        f"the period changes{start} to {_years(target.period)}, but β = {target.beta:g} is not converted, so the "
        "target asks for another safety. Give the β for this period beside it; `calib targets --beta` converts one."
    )
    diagnostics.warn(Code.UNCONVERTED_TARGET, place, message)


def check_timeless_loads(periods: Iterable[float | None], layers: Sequence[Layer], linker: Linker) -> None:
    """``periods`` are those of a target as the study states it, and as the ``layers`` leave it."""
    distinct = sorted({period for period in periods if period is not None})
    if len(distinct) < 2 or linker.sections.time or _any_has_period(linker):
        return
    message = (
        f"the reference period changes ({listed(f'{period:g}' for period in distinct)} years), but no variable has a "
        "`period`, so the loads and β stay the same for each. Give each variable load the `period` of its maximum."
    )
    cause = next((layer for layer in layers if layer.key == "target.period"), layers[-1])
    linker.diagnostics.within("").warn(Code.UNCONVERTED_LOADS, _place(cause), message)


def _any_has_period(linker: Linker) -> bool:
    portfolio = linker.portfolio
    for name in linker.variables:
        entries = [linker.sections.variables.get(name), *portfolio.options(name)]
        if portfolio.setters(f"{name}.period") or any(
            isinstance(each, Mapping) and "period" in each for each in entries
        ):
            return True
    return False


def _place(layer: Layer) -> str:
    return f"{SET} {layer.key}" if layer.axis.name == SET else f"situations.{layer.axis.name}".rstrip(".")


def _years(period: float | None) -> str:
    return "1 year" if period == 1 else f"{period:g} years"
