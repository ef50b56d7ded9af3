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
    """Write the study at ``source`` in the format that ``path`` ends in. Returns the study's warnings."""
    model = _checked_model(source)
    saving.write(portable(model, path.parent), path, model.files)
    return tuple(warning.text for warning in model.warnings)


def write_template(name: str, path: Path) -> None:
    """Write a shipped example. Python code that the example names is expected beside it."""
    source = example_path(name)
    study = portable(_checked_model(source), source.parent)
    notes = {place: text.replace(source.name, path.name) for place, text in study.notes.items()}
    saving.write(replace(study, notes=notes), path)


def _checked_model(source: Path) -> Model:
    """The model of a study, as far as it can be had without running its Python code."""
    definition = read_definition(source)
    key = next((key for key in definition.sections_as_typed if key.lower() == "limit_states"), "")
    limit_states = definition.sections_as_typed.get(key)
    if not isinstance(limit_states, Mapping) or not any(map(_is_python, limit_states.values())):
        return build_model(definition)
    stand_ins = {name: _without_code(entry) if _is_python(entry) else entry for name, entry in limit_states.items()}
    model = build_model(replace(definition, sections_as_typed={**definition.sections_as_typed, key: stand_ins}))
    _refuse_ambiguous_columns(model)
    return replace(model, definition=definition, warnings=definition.warnings)


def _refuse_ambiguous_columns(model: Model) -> None:
    """Any column may be an argument of the code, so none may hold numbers with an unknown decimal mark."""
    diagnostics = Diagnostics()
    tables = [axis.table for axis in model.portfolio.axes if axis.table]
    for table in tables:
        for column in table.columns:
            if is_ambiguous(table, column):
                numbers(table, column, diagnostics)
    diagnostics.raise_errors()


def _is_python(limit_state: Any) -> bool:
    return isinstance(limit_state, Mapping) and any(key.lower() == "python" for key in limit_state)


def _without_code(limit_state: Mapping[str, Any]) -> dict[str, Any]:
    return {key: (lambda: 0.0) if key.lower() == "python" else value for key, value in limit_state.items()}
