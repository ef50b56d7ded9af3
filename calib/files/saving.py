"""Writing a study: as TOML, as a workbook, or as sheets of a report."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from calib import limits
from calib.errors import StudyError
from calib.files.portable import Portable, portable
from calib.reliability.settings import Settings
from calib.study.model import Model
from calib.study.schema import AnalysisEntry
from reports.files import WriteError, replacing


def save(model: Model, path: Path) -> None:
    """Of the inputs, only the study's own TOML file may be replaced. A workbook would lose its other sheets."""
    folder = Path(os.path.abspath(path.parent))
    own = Path(model.source).resolve() if Path(model.source).suffix.lower() == ".toml" else None
    write(portable(model, folder), path, tuple(file for file in model.files if file != own))


def write(study: Portable, path: Path, inputs: tuple[Path, ...] = ()) -> None:
    """In the format that the name ends in, whole or not at all."""
    if path.suffix.lower() not in (".toml", ".xlsx"):
        raise StudyError(f"{path}: a study is written as .toml or .xlsx. End the name in one of them.")
    try:
        with replacing(path, inputs) as temporary:
            if path.suffix.lower() == ".xlsx":
                from calib.files.workbook.writing import write_study

                write_study(study, temporary)
                return
            from calib.files.toml_writing import document

            if len(data := document(study).encode(errors="replace")) > limits.MAX_STUDY_BYTES:
                most = limits.size(limits.MAX_STUDY_BYTES)
                raise StudyError(f"{path}: with its tables the study exceeds the limit of {most}. Keep them as files.")
            temporary.write_bytes(data)
    except WriteError as error:
        raise StudyError(str(error)) from None


def add_study_sheets(workbook: Any, model: Model, settings: Settings | None = None) -> None:
    """Add the study to an open XlsxWriter workbook, so that the file runs again, as it ran with these settings.

    A study that no workbook can hold, such as one with a Python function, leaves a sheet that says so.
    """
    from calib.files.workbook.layout import INCOMPLETE
    from calib.files.workbook.writing import add_study

    run: Mapping[str, Any] = {each.name: getattr(settings, each.name) for each in fields(settings)} if settings else {}
    analysis = {key: value for key, value in run.items() if key in AnalysisEntry.model_fields}
    try:
        add_study(workbook, portable(model, None, analysis), template=False)
    except StudyError as error:
        add_study(workbook, Portable({"title": model.sections.title[:1000], INCOMPLETE: str(error)}), template=False)
