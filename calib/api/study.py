"""The Study that users build or load."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib.errors import Diagnostics, MappedSource, StudyError
from calib.files.reading import read_definition, split_off_tables
from calib.study.build import build_model
from calib.study.definition import StudyDefinition
from calib.study.model import Model
from calib.study.variations import with_alternative


class Study:
    """Variables, limit states, design rules and a target. The arguments are the sections of a study file.

    >>> import calib
    >>> study = calib.Study(
    ...     variables={"R": calib.Lognormal(mean=200, std=20), "Q": calib.Gumbel(mean=100, std=12)},
    ...     limit_states={"strength": "R - Q"},
    ... )

    A limit state may be a function whose arguments are names of the study, and ``situations`` may be a
    DataFrame. Bad input raises StudyError with every fault found.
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
        adjusted_factors: Mapping[str, Any] | None = None,
        **others: Any,
    ) -> None:
        sections = {name: value for name, value in locals().items() if name not in ("self", "others")}
        self._model = build_model(StudyDefinition(*split_off_tables(_copied({**sections, **others}), Path(), "")))

    @property
    def title(self) -> str:
        return self._model.sections.title

    @property
    def size(self) -> int:
        """The number of design situations."""
        return self._model.portfolio.size

    def with_values(self, values: Mapping[str, object]) -> "Study":
        """A copy with other values, as `--set` gives them: ``study.with_values({"z": 2, "R.cov": 0.2})``."""
        origin = self._model.definition
        return _built(replace(origin, values={**origin.values, **_named(values)}))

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
    origin = study._model.definition
    typed = with_alternative(origin.sections_as_typed, changes, f"alternatives.{name}", Diagnostics(origin.source))
    try:
        return _built(replace(origin, sections_as_typed=typed, source=_source_of(origin.source, name)))
    except StudyError as error:
        raise StudyError(*(f"{problem} This is so in the alternative {name}." for problem in error.problems)) from None


def model_of(study: Study) -> Model:
    if not isinstance(study, Study):
        raise TypeError(f"expected a Study, not {type(study).__name__}. Read a file with calib.load(path) first.")
    return study._model


def _built(origin: StudyDefinition) -> Study:
    study = Study.__new__(Study)
    study._model = build_model(origin)
    return study


def _source_of(source: str, alternative: str) -> str:
    """In a workbook, the rules and the factors of an alternative stand in cells of their own."""
    if not isinstance(source, MappedSource):
        return source
    start = f"alternatives.{alternative}."
    own = {place.removeprefix(start): cell for place, cell in source.cells.items() if place.startswith(start)}
    moved = MappedSource(source)
    moved.cells = {**source.cells, **{f"design.{key}" if key.startswith("rules") else key: own[key] for key in own}}
    return moved


def _named(values: object) -> dict[str, object]:
    if not hasattr(values, "items") or not all(isinstance(name, str) for name, _ in values.items()):
        raise StudyError('values: each goes under its name, which is a text. Write them as {"z": 2, "R.cov": 0.2}.')
    return dict(values.items())


def _copied(value: Any) -> Any:
    """A copy of the containers, so that later changes by the caller do not reach the study."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_copied(item) for item in value]
    return value.copy() if hasattr(value, "ndim") and hasattr(value, "copy") else value
