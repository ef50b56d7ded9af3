"""The Study that users build or load."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from calib.errors import Diagnostics, MappedSource, StudyError
from calib.files.reading import read_definition, split_off_tables
from calib.study.build import build_model
from calib.study.definition import StudyDefinition
from calib.study.descriptions import (
    FactorDescription,
    LimitStateDescription,
    Numbers,
    StudyDescription,
    VariableDescription,
)
from calib.study.model import Model
from calib.study.python_values import native, native_sections
from calib.study.variations import with_alternative


class Study:
    """Variables, limit states, design rules and a target. The arguments are the sections of a study file.

    >>> import calib
    >>> study = calib.Study(
    ...     variables={"R": calib.Lognormal(mean=200, std=20), "Q": calib.Gumbel(mean=100, std=12)},
    ...     limit_states={"strength": "R - Q"},
    ... )
    >>> study.variables["R"]
    VariableDescription(family='lognormal', mean=200, std=20, cov=0.1, nominal=200)

    A code to calibrate has a design parameter, rules in which each variable stands for its nominal value, free
    factors, situations and a target:

    >>> code = calib.Study(
    ...     variables={
    ...         "R": calib.Lognormal(nominal=1, fractile=0.05, cov=0.1),
    ...         "G": calib.Normal(mean="1 - a", cov=0.1),
    ...         "Q": calib.Gumbel(nominal="a", fractile=0.98, cov=0.3, period=1),
    ...     },
    ...     limit_states={"strength": "z * R - G - Q"},
    ...     design={"parameter": "z", "rules": ["z * R / gamma_M >= 1.35 * G + 1.5 * Q"]},
    ...     factors={"gamma_M": {"value": 1.1, "min": 1, "max": 2, "step": 0.05}},
    ...     situations={"a": [0.2, 0.5, 0.8]},
    ...     target={"standard": "EN1990", "class": "RC2"},  # or {"beta": 3.8, "period": 50}
    ... )

    ``evidence``, for `assess`, is a list of entries such as these:

        {"kind": "samples", "variable": "R", "values": [210, 195, 204]}
        {"kind": "holds", "condition": "R > 150"}
        {"kind": "measured", "quantity": "R / 2", "value": 98, "error_std": 5}
        {"kind": "inspection", "detection": "1 - exp(-a)", "found": False}
        {"kind": "service", "years": 40}

    A limit state may be a function whose arguments are names of the study, and ``situations`` may be a
    DataFrame. NumPy's numbers and arrays, and pandas Series, pass for Python's numbers and lists.
    Bad input raises StudyError with every fault found.
    """

    def __init__(
        self,
        *,
        title: str = "",
        constants: Mapping[str, Any] | None = None,
        variables: Mapping[str, Any] | None = None,
        correlations: Sequence[Mapping[str, Any]] | None = None,
        formulas: Mapping[str, str] | None = None,
        limit_states: Mapping[str, Any] | None = None,
        factors: Mapping[str, Any] | None = None,
        design: Mapping[str, Any] | None = None,
        situations: Any = None,
        target: Mapping[str, Any] | None = None,
        calibration: Mapping[str, Any] | None = None,
        analysis: Mapping[str, Any] | None = None,
        alternatives: Mapping[str, Any] | None = None,
        evidence: Sequence[Mapping[str, Any]] | None = None,
        time: Mapping[str, Any] | None = None,
        proof_load: Mapping[str, Any] | None = None,
        inspection_plan: Mapping[str, Any] | None = None,
        adjusted_factors: Mapping[str, Any] | None = None,
        decision: Mapping[str, Any] | None = None,
        **others: Any,
    ) -> None:
        sections = {name: value for name, value in locals().items() if name not in ("self", "others")}
        typed, tables = split_off_tables(native_sections({**sections, **others}), Path(), "")
        self._model = build_model(StudyDefinition(typed, tables))

    @property
    def title(self) -> str:
        return self._model.sections.title

    @property
    def size(self) -> int:
        """The number of design situations."""
        return self._model.portfolio.size

    @property
    def variables(self) -> Mapping[str, VariableDescription]:
        """Read-only, by name. A number is a float where all situations agree, and else an array of ``size``."""
        return self._description.variables

    @property
    def limit_states(self) -> Mapping[str, LimitStateDescription]:
        """Read-only, by name: each with its definition, its variables and its target."""
        return self._description.limit_states

    @property
    def constants(self) -> Mapping[str, Numbers]:
        """Read-only, by name: the values, also of those that situations give. ``with_values`` changes them."""
        return self._description.constants

    @property
    def factors(self) -> Mapping[str, FactorDescription]:
        """Read-only, by name: each with its value, and the range in which `calibrate` may move it."""
        return self._description.factors

    @cached_property
    def _description(self) -> StudyDescription:
        return StudyDescription(self._model)

    def with_values(self, values: Mapping[str, object]) -> "Study":
        """A copy with other values, as `--set` gives them: ``study.with_values({"z": 2, "R.cov": 0.2})``."""
        definition = self._model.definition
        return _built(replace(definition, values={**definition.values, **_named(values)}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the study as .toml or .xlsx, with its tables in it and the values of ``with_values`` applied."""
        from calib.files.saving import save

        save(self._model, Path(path))

    def __repr__(self) -> str:
        model = self._model
        return (
            f"<Study {self.title!r}: variables {len(model.variables)}, "
            f"limit states {len(model.limit_states)}, situations {self.size:,}>"
        )


def load(
    path: str | os.PathLike[str], *, values: Mapping[str, object] | None = None, allow_python: bool = False
) -> Study:
    """Read a study from TOML or from a workbook. ``values`` are as `--set` gives them.

    A study that names Python code runs it only with ``allow_python``, because study files travel by e-mail.

    >>> import calib
    >>> _ = calib.example("tie-rod").save("tie-rod.toml")
    >>> calib.load("tie-rod.toml", values={"d": 36}).size
    1
    """
    given = _named({} if values is None else values)
    return _built(replace(read_definition(Path(path)), values=given, allow_python=allow_python))


def alternative(study: Study, name: str, changes: object) -> Study:
    """The study with other rules or factors."""
    definition = study._model.definition
    diagnostics = Diagnostics(definition.source)
    typed = with_alternative(definition.sections_as_typed, native(changes), f"alternatives.{name}", diagnostics)
    try:
        return _built(replace(definition, sections_as_typed=typed, source=_source_of(definition.source, name)))
    except StudyError as error:
        raise StudyError(*(f"{problem} This is so in the alternative {name}." for problem in error.problems)) from None


def model_of(study: Study) -> Model:
    if not isinstance(study, Study):
        raise TypeError(f"expected a Study, not {type(study).__name__}. Read a file with calib.load(path) first.")
    return study._model


def _built(definition: StudyDefinition) -> Study:
    study = Study.__new__(Study)
    study._model = build_model(definition)
    return study


def _source_of(source: str, alternative: str) -> str:
    """In a workbook, the rules and the factors of an alternative stand in cells of their own."""
    if not isinstance(source, MappedSource):
        return source
    start = f"alternatives.{alternative}."
    moved = MappedSource(source)
    cells = dict(source.cells)
    for place, cell in source.cells.items():
        if place.startswith(start):
            key = place.removeprefix(start)
            cells[f"design.{key}" if key.startswith("rules") else key] = cell
    moved.cells = cells
    return moved


def _named(values: object) -> dict[str, object]:
    if not hasattr(values, "items") or not all(isinstance(name, str) for name, _ in values.items()):
        raise StudyError('values: each goes under its name, which is a text. Write them as {"z": 2, "R.cov": 0.2}.')
    return {name: native(value) for name, value in values.items()}
