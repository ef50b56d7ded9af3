"""A file of either kind to the definition of a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calib import limits
from calib.errors import StudyError, located
from calib.files.toml_reading import parse_toml
from calib.findings import Finding
from calib.study.definition import StudyDefinition
from calib.tables.delimited import split
from calib.tables.store import TableStore
from calib.tables.text import OLD_OFFICE, WORKBOOK_SUFFIXES, ZIP, decoded, read_bytes


def read_definition(path: Path) -> StudyDefinition:
    """The content tells a workbook from TOML, whatever the file's name."""
    named_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES
    data = read_bytes(path, limits.MAX_TABLE_BYTES if named_workbook else limits.MAX_STUDY_BYTES)
    if named_workbook or data.startswith((ZIP, OLD_OFFICE)):
        from calib.files.workbook.reading import read_workbook  # Loads openpyxl.

        return read_workbook(data, path)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise StudyError(f'{path}: this is a table. A study names it under [situations]: {{ file = "{path.name}" }}.')
    warnings: list[Finding] = []
    text = decoded(data, str(path), warnings)
    try:
        typed, table_store = split_off_tables(parse_toml(text, path), path.parent, str(path))
    except StudyError as error:  # A code page that was guessed may be the cause.
        raise StudyError(*error.problems, *(warning.text for warning in warnings)) from None
    return StudyDefinition(typed, table_store, str(path), tuple(warnings), text)


def split_off_tables(typed: Mapping[str, Any], folder: Path, source: str) -> tuple[dict[str, Any], TableStore]:
    """The study without its [tables], and those in a store. They are to TOML what sheets are to a workbook."""
    key = next((key for key in typed if key.lower() == "tables"), None)
    if key is None:
        return dict(typed), TableStore(folder)
    tables = typed[key]
    if not isinstance(tables, Mapping) or not all(isinstance(text, str) for text in tables.values()):
        raise StudyError(
            located(source, "tables", 'each entry is the text of a CSV file. Write it as name = """...""".')
        )
    where = f"{source}, tables" if source else "tables"
    grids = {name: split(text, None, f"{where}.{name}") for name, text in tables.items()}
    return {name: value for name, value in typed.items() if name != key}, TableStore(folder, grids)
