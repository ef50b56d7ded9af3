"""Writing a study: as TOML, as a workbook, or as sheets of a report."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from calib import limits
from calib.errors import StudyError
from calib.files.portable import Portable, portable
from calib.files.toml_writing import document
from calib.files.workbook.layout import INCOMPLETE
from calib.files.workbook.sources import input_sheets
from calib.files.workbook.writing import add_study, fitting_pages, write_study
from calib.reliability.settings import Settings
from calib.study.model import Model
from calib.study.schema import AnalysisEntry
from reports.copies import InputSheets
from reports.files import WriteError, replacing

_LONGEST_TITLE = 1000
"""Of a study that does not fit a workbook, where the title itself may be the cause."""


def save(model: Model, path: Path) -> None:
    """Of the inputs, only the study's own TOML file may be replaced. A workbook would lose its other sheets."""
    folder = Path(os.path.abspath(path.parent))
    source = Path(model.source)
    replaceable = source.resolve() if source.suffix.lower() == ".toml" else None
    write(portable(model, folder), path, tuple(file for file in model.files if file != replaceable))


def write(study: Portable, path: Path, inputs: tuple[Path, ...] = ()) -> None:
    """In the format that the name ends in, whole or not at all."""
    if path.suffix.lower() not in (".toml", ".xlsx"):
        raise StudyError(f"{path}: a study is written as .toml or .xlsx. End the name in one of them.")
    try:
        with replacing(path, inputs) as temporary:
            if path.suffix.lower() == ".xlsx":
                write_study(study, temporary)
            else:
                temporary.write_bytes(_toml_bytes(study, path))
    except WriteError as error:
        raise StudyError(str(error)) from None


@dataclass(frozen=True)
class StudySheets:
    """The study within a report."""

    study: Portable
    inputs: InputSheets | None
    """None if the report cannot run again."""

    def add_to(self, workbook: Any) -> None:
        """To an open XlsxWriter workbook."""
        add_study(workbook, self.study, template=False)


def study_sheets(model: Model, settings: Settings | None = None) -> StudySheets:
    """With them a report runs again, as it ran with these settings.

    A study that no workbook can hold, such as one with a Python function, leaves a sheet that says so.
    """
    options = {}
    if settings:
        names = (field.name for field in fields(settings) if field.name in AnalysisEntry.model_fields)
        options = {name: getattr(settings, name) for name in names}
    try:
        study = portable(model, None, options)
        return StudySheets(study, input_sheets(study, fitting_pages(study, template=False)))
    except StudyError as error:
        excuse = {"title": model.sections.title[:_LONGEST_TITLE], INCOMPLETE: str(error)}
        return StudySheets(Portable(excuse), None)


def _toml_bytes(study: Portable, path: Path) -> bytes:
    data = document(study).encode(errors="replace")
    if len(data) > limits.MAX_STUDY_BYTES:
        most = limits.size_text(limits.MAX_STUDY_BYTES)
        raise StudyError(f"{path}: with its tables the study exceeds the limit of {most}. Keep them as files.")
    return data
