"""A workbook to the definition of a study: which sheets are its sections, which its tables, and which neither."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib.errors import Diagnostics, MappedSource, StudyError
from calib.files.workbook import edited_copies, layout, unsealed_reports
from calib.files.workbook.layout import LAYOUTS
from calib.files.workbook.sections import SectionReader
from calib.findings import Code
from calib.study.definition import StudyDefinition
from calib.tables.grid import Grid, folded
from calib.tables.sheets import WorkbookReader
from calib.tables.store import TableStore

_KEY_OF_LATER_SECTION = {"decision": "failure_cost", "inspection_plan": "detection"}
"""A stored workbook may keep its author's notes under these names. The sheet is a section only if it has this key."""


def read_workbook(data: bytes, path: Path) -> StudyDefinition:
    book, diagnostics = WorkbookReader(data, path), Diagnostics(str(path))
    sheet_names = _section_sheets(book, diagnostics)
    if not sheet_names:
        raise StudyError(
            f'{path}: this workbook holds no study: it has no sheet such as "variables". '
            "Start from a template: calib example tie-rod --xlsx study.xlsx"
        )
    reader = SectionReader(book, diagnostics)
    sections = {key: reader.section(key, sheet_names[key]) for key in LAYOUTS if key in sheet_names}
    typed = sections.pop("study", {})
    if layout.INCOMPLETE in typed:
        raise StudyError(f"{path}: this report cannot be run again. {typed[layout.INCOMPLETE]}")
    for key in typed.keys() & LAYOUTS.keys():
        diagnostics.error(reader.cells[key], f'this section has a sheet of its own. Move it to the sheet "{key}".')
    ignored = {folded(str(name)) for name in typed.pop(layout.IGNORED, [])}
    typed |= {key: section for key, section in sections.items() if section}
    tables = TableStore(path.parent, dict(_embedded_tables(typed, reader)))
    for name in book.names:
        if name not in reader.used and folded(name) not in ignored:
            _check_unused(name, diagnostics)
    diagnostics.raise_errors()
    source = MappedSource(path)
    source.cells = reader.cells
    definition = StudyDefinition(typed, tables, source, notes=reader.notes)
    _check_copies(book, data, definition, diagnostics)
    return replace(definition, warnings=tuple(diagnostics.warnings))


def _check_copies(book: WorkbookReader, data: bytes, definition: StudyDefinition, diagnostics: Diagnostics) -> None:
    """Those of the inputs, if the workbook is a report."""
    seals = edited_copies.seals_of(book)
    if seals is not None:
        edited_copies.refuse_edits(book, seals, data, diagnostics)
    elif unsealed_reports.shows_inputs(book) and not edited_copies.is_as_written(data):
        unsealed_reports.check_copies(book, definition, diagnostics)
    diagnostics.raise_errors()


def _section_sheets(book: WorkbookReader, diagnostics: Diagnostics) -> dict[str, str]:
    """The name of each section's sheet."""
    names: dict[str, str] = {}
    for name in book.names:
        if folded(name) not in LAYOUTS or _is_authors_own(book, name):
            continue
        first = names.setdefault(folded(name), name)
        if first != name:
            diagnostics.error(f'sheet "{name}"', f'the sheet "{first}" holds this section too. Remove one.')
        elif book.is_hidden(name):
            message = "this is hidden, and is part of the study. To leave it out, delete it."
            diagnostics.warn(Code.HIDDEN_SHEET, f'sheet "{name}"', message)
    return names


def _is_authors_own(book: WorkbookReader, name: str) -> bool:
    key = _KEY_OF_LATER_SECTION.get(folded(name))
    if key is None:
        return False
    return not any(folded(str(cell)) == key for _, row in book.each_row(name) for cell in row.values())


def _embedded_tables(typed: Mapping[str, Any], reader: SectionReader) -> Iterator[tuple[str, Grid]]:
    """The sheets that a `sheet` without a `file` names."""
    entries = {f"situations.{name}": axis for name, axis in typed.get("situations", {}).items()}
    entries |= {f"evidence[{number}]": entry for number, entry in enumerate(typed.get("evidence", ()), 1)}
    for place, entry in entries.items():
        is_embedded = isinstance(entry, dict) and isinstance(entry.get("sheet"), str) and "file" not in entry
        if is_embedded and (name := reader.find_sheet(entry["sheet"], reader.cells[f"{place}.sheet"])):
            reader.used.add(name)
            yield entry["sheet"], reader.book.grid(name, reader.diagnostics.warnings)


def _check_unused(name: str, diagnostics: Diagnostics) -> None:
    """A sheet that was not read, though its name suggests that it was meant to be."""
    meant = layout.meant_sheet(name)
    section = folded(name) if folded(name) in LAYOUTS else meant
    if section in _KEY_OF_LATER_SECTION:
        key = _KEY_OF_LATER_SECTION[section]
        message = f'this is not used. The section [{section}] is a sheet named "{section}" with a row for {key}.'
        diagnostics.warn(Code.UNUSED_SHEET, f'sheet "{name}"', message)
    elif meant:
        diagnostics.error(
            f'sheet "{name}"',
            f'no section has this name. Did you mean "{meant}"? If it is no part of the study, rename it, '
            f'or name it under {layout.IGNORED} on the sheet "study".',
        )
    elif folded(name).startswith(("table_", "cases")):
        message = 'nothing names this sheet, so it is not used. Name it on the sheet "situations" or "evidence".'
        diagnostics.warn(Code.UNUSED_SHEET, f'sheet "{name}"', message)
