"""Values given with `--set`. They become a last axis of one case, which wins over the rest."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from calib.errors import Diagnostics, suggestion
from calib.probability.specify import PARTNERS
from calib.study.axes import case_variables, normal_key, setting_value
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
    settings = {}
    for typed, raw in values.items():
        key, place = str(typed).strip(), f"{SET} {typed}"
        key = normal_key(key, {*known, *variables})
        owner, dot, _ = key.partition(".")
        if cases := next((axis for axis in axes if axis.name == key and key not in axis.settings), None):
            axes = tuple(_chosen(axis, raw, place, diagnostics) if axis is cases else axis for axis in axes)
        elif key in sections.formulas:
            diagnostics.error(place, f"{key} is a formula. Set one of the constants in it.")
        elif key in variables or key == "target":
            field = "beta" if key == "target" else "mean"
            diagnostics.error(place, f"{key} is more than one number. Set one of its keys, such as {key}.{field}.")
        elif owner not in (choices := {*variables, "target"} if dot else known):
            diagnostics.error(place, f'the study has no "{owner}". {suggestion(owner, sorted(choices))}')
        elif (value := setting_value(key, raw, place, diagnostics)) is not None:
            settings[key] = Setting.of_values([value])
            shown, field = value if isinstance(value, float) else str(raw), key.partition(".")[2]
            for replaced in (key, f"{owner}.{PARTNERS[field]}") if field in PARTNERS else (key,):
                axes = tuple(_without(axis, replaced, key, shown) for axis in axes)
    return (*axes, Axis(SET, np.ones(1), {}, settings)) if settings else axes


def _chosen(axis: Axis, raw: object, place: str, diagnostics: Diagnostics) -> Axis:
    """An axis of named cases or rows, cut down to one of them."""
    names, (name,) = axis.names, exact_names([raw])
    if name in names:
        return axis.only(names.index(name))
    diagnostics.error(place, f'{axis.name} has no case "{raw}". {suggestion(name, names)}')
    return axis


def _without(axis: Axis, key: str, given: str, shown: object) -> Axis:
    """The axis without a key that the ``given`` one replaces."""
    if key not in axis.settings:
        return axis
    if axis.name == key:
        return Axis(
            key, np.ones(1), {given: np.array([shown], dtype=float if isinstance(shown, float) else object)}, {}
        )
    column = axis.settings[key].column
    return replace(
        axis,
        labels={name: values for name, values in axis.labels.items() if name != column},
        settings={other: setting for other, setting in axis.settings.items() if other != key},
    )
