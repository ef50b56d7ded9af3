"""Values given with `--set`. They become a last axis of one case, which wins over the rest."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from calib.errors import Diagnostics, suggestion
from calib.findings import Code
from calib.probability.specify import PARTNERS
from calib.study.axes import case_variables, normal_key, setting_value
from calib.study.near_headers import StudyNames
from calib.study.portfolio import SET, Axis, Setting, exact_names
from calib.study.sections import Sections


def overridden(
    axes: tuple[Axis, ...],
    values: Mapping[str, object],
    sections: Sections,
    used: Collection[str],
    diagnostics: Diagnostics,
) -> tuple[Axis, ...]:
    """``used`` are the names that the study refers to."""
    diagnostics = diagnostics.within("")
    variables = {*sections.variables, *case_variables(axes)}
    known = {*used, *sections.constants, *sections.factors, *(key for axis in axes for key in axis.settings)}
    names = StudyNames(constants=known, variables=variables, truths=())
    settings: dict[str, Setting] = {}
    for typed, raw in values.items():
        place = f"{SET} {typed}"
        key = normal_key(str(typed).strip(), {*known, *variables})
        if cases := next((axis for axis in axes if axis.name == key and key not in axis.settings), None):
            axes = tuple(_chosen(axis, raw, place, diagnostics) if axis is cases else axis for axis in axes)
        elif refusal := _refusal(key, sections.formulas, names):
            diagnostics.error(place, refusal)
        elif (value := setting_value(key, raw, place, diagnostics)) is not None:
            if key in settings:
                diagnostics.warn(Code.UNUSED_VALUE, place, f"{key} is set twice, in other letters. Only {raw} counts.")
            settings[key] = Setting.of_values([value])
            label = value if isinstance(value, float) else str(raw)
            for replaced in _replaced_by(key):
                axes = tuple(_without(axis, replaced, key, label) for axis in axes)
    return (*axes, Axis(SET, np.ones(1), {}, settings)) if settings else axes


def _refusal(key: str, formulas: Collection[str], names: StudyNames) -> str:
    """Why a key cannot be set; empty if it can."""
    if key in formulas:
        return f"{key} is a formula. Set one of the constants in it."
    if key in names.variables or key == "target":
        example = "beta" if key == "target" else "mean"
        return f"{key} is more than one number. Set one of its keys, such as {key}.{example}."
    owner, dot, _ = key.partition(".")
    choices = {*names.variables, "target"} if dot else names.constants
    if owner not in choices:
        return f'the study has no "{owner}". {suggestion(owner, sorted(choices))}'
    return ""


def _replaced_by(key: str) -> list[str]:
    """The key itself, and the one that says the same: "R.cov" replaces "R.std" too."""
    owner, _, field = key.partition(".")
    return [key, f"{owner}.{PARTNERS[field]}"] if field in PARTNERS else [key]


def _chosen(axis: Axis, raw: object, place: str, diagnostics: Diagnostics) -> Axis:
    """An axis of named cases or rows, cut down to one of them."""
    names = axis.names
    (name,) = exact_names([raw])
    if name in names:
        return axis.only(names.index(name))
    diagnostics.error(place, f'{axis.name} has no case "{raw}". {suggestion(name, names)}')
    return axis


def _without(axis: Axis, key: str, given: str, label: float | str) -> Axis:
    """The axis without a key that the ``given`` one replaces."""
    if key not in axis.settings:
        return axis
    if axis.name == key:
        labels = np.array([label], dtype=float if isinstance(label, float) else object)
        return Axis(key, np.ones(1), {given: labels}, {})
    column = axis.settings[key].column
    return replace(
        axis,
        labels={name: values for name, values in axis.labels.items() if name != column},
        settings={other: setting for other, setting in axis.settings.items() if other != key},
    )
