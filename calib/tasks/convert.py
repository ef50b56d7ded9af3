"""A study in the other format, and a shipped one as a template."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib.errors import Diagnostics
from calib.examples import example_path
from calib.files import saving
from calib.files.portable import portable
from calib.files.reading import read_definition
from calib.study.build import build_model
from calib.study.model import Model
from calib.tables.table import is_ambiguous, numbers


def convert(source: Path, path: Path) -> tuple[str, ...]:
    """Returns the study's warnings."""
    model = _checked(source)
    saving.write(portable(model, path.parent), path, model.files)
    return tuple(each.text for each in model.warnings)


def write_template(name: str, path: Path) -> None:
    """Python code that the example names is expected beside it."""
    source = example_path(name)
    study = portable(_checked(source), source.parent)
    notes = {place: text.replace(source.name, path.name) for place, text in study.notes.items()}
    saving.write(replace(study, notes=notes), path)


def _checked(source: Path) -> Model:
    """The model of a study, as far as it can be had without running its Python code."""
    origin = read_definition(source)
    key = next((key for key in origin.sections_as_typed if key.lower() == "limit_states"), "")
    states = origin.sections_as_typed.get(key)
    if not isinstance(states, Mapping) or not any(map(_is_python, states.values())):
        return build_model(origin)
    inert = {name: _inert(state) if _is_python(state) else state for name, state in states.items()}
    model = build_model(replace(origin, sections_as_typed={**origin.sections_as_typed, key: inert}))
    # Any column may be an argument of the code.
    diagnostics = Diagnostics()
    for table in (axis.table for axis in model.portfolio.axes if axis.table):
        for column in (column for column in table.columns if is_ambiguous(table, column)):
            numbers(table, column, diagnostics)
    diagnostics.raise_errors()
    return replace(model, definition=origin, warnings=origin.warnings)


def _is_python(state: Any) -> bool:
    return isinstance(state, Mapping) and any(key.lower() == "python" for key in state)


def _inert(state: Mapping[str, Any]) -> dict[str, Any]:
    return {key: (lambda: 0.0) if key.lower() == "python" else value for key, value in state.items()}
