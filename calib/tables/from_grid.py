"""A grid to a table: its columns, its decimal mark, and the rows that may not belong."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray
from calib.errors import Diagnostics, count_of
from calib.findings import Code, Finding
from calib.tables.grid import Grid, letter
from calib.tables.header import Header, find_header
from calib.tables.numerals import contains, only_mark, readings
from calib.tables.summary_rows import without_summaries
from calib.tables.table import FAULTS_SHOWN, Table, row_numbers

_SAMPLED_CELLS = 100
"""Of a column, to see whether its points are decimal points."""


def table_of(grid: Grid, warnings: list[Finding], decimal: str | None, expected: Collection[str]) -> Table:
    """``expected`` are names of columns, which tell the header from titles above it."""
    diagnostics = Diagnostics(grid.source, warnings=warnings)
    header = find_header(grid, expected, diagnostics)
    if all(readings(name) for name in header.names if name):
        diagnostics.error(f"row {header.line}", "the header holds only numbers. Add a row of names above it.")
    _check_lengths(grid, header, diagnostics)
    diagnostics.raise_errors()
    places = _column_places(grid, header, diagnostics)
    diagnostics.raise_errors()
    _warn_of_rows_above(grid, header, diagnostics)
    body = slice(header.body_start, None)
    columns = {name: grid.texts[body, place] for name, place in places.items()}
    letters: dict[str, str] = {}
    stored: dict[str, FloatArray] = {}
    if grid.stored is not None:
        letters = {name: letter(place) for name, place in places.items()}
        stored = {name: grid.stored[body, place] for name, place in places.items()}
        typed = [cells[np.isnan(stored[name])] for name, cells in columns.items()]
        mark = decimal or _decimal_mark(typed, "\t")
    else:
        mark = decimal or _decimal_mark(columns.values(), grid.delimiter)
    table = Table(
        source=grid.source,
        columns=columns,
        lines=grid.lines[body],
        decimal=mark,
        doubtful_signs="" if decimal else _doubtful_signs(grid, mark),
        path=grid.path,
        units=_units(header, places),
        letters=letters,
        stored=stored,
        faults=grid.faults,
    )
    return without_summaries(table, grid.formulas, diagnostics)


def _units(header: Header, places: Mapping[str, int]) -> dict[str, str]:
    if header.units is None:
        return {}
    units = {name: header.units[place].strip("[]() ") for name, place in places.items()}
    return {name: unit for name, unit in units.items() if unit and unit != name}


def _check_lengths(grid: Grid, header: Header, diagnostics: Diagnostics) -> None:
    """A row of another length has lost a cell, or has split one, and its other cells may have moved."""
    if grid.lengths is None:
        return
    start = header.body_start
    lengths = grid.lengths[start:]
    needed = max(place + 1 for place, name in enumerate(header.names) if name)
    allowed = max(int(grid.lengths[start - 1]), needed)
    if grid.delimiter == "," and len(set(lengths.tolist())) > 1:
        # Under a header that ends in separators, a cell that a decimal comma has split would seem to fit.
        allowed = needed
    is_faulty = (lengths < needed) | (grid.texts[start:, allowed:] != "").any(axis=1)
    for row in np.flatnonzero(is_faulty)[:FAULTS_SHOWN]:
        diagnostics.error(
            f"row {grid.lines[start + row]}",
            f"the row has {count_of(int(lengths[row]), 'cell')} and the header {needed}. "
            "Give each column one cell, and put quotes around a cell that holds the separator.",
        )


def _column_places(grid: Grid, header: Header, diagnostics: Diagnostics) -> dict[str, int]:
    """Where each column stands in the grid, by name."""
    places: dict[str, int] = {}
    for place, name in enumerate(header.names):
        cell = f"{letter(place)}{header.line}"
        if name and cell in grid.faults:
            diagnostics.error(f"cell {cell}", grid.faults[cell])
        elif name in places:
            diagnostics.error(f'column "{name}"', "this name stands twice in the header. Remove or rename one.")
        elif name:
            places[name] = place
        elif (grid.texts[header.body_start :, place] != "").any():
            places[f"column {place + 1}"] = place
            if any(header.names[:place]):
                message = "this has cells but no name, so it sets nothing. Name it."
                diagnostics.warn(Code.UNUSED_COLUMN, f"column {place + 1}", message)
    return places


def _warn_of_rows_above(grid: Grid, header: Header, diagnostics: Diagnostics) -> None:
    """Of numbers above the header, unless they are a remark such as "Year:" or "# Station"."""
    lines = [
        line
        for line, row in zip(grid.lines, grid.texts[: header.row].tolist(), strict=False)
        if any(map(readings, row)) and not _first_text(row).endswith(":") and not _first_text(row).startswith("# ")
    ]
    if lines:
        message = f"this is above the header in row {header.line}, and is left out. If it is a case, move it."
        diagnostics.warn(Code.ROW_LEFT_OUT, row_numbers(lines), message)


def _first_text(row: list[str]) -> str:
    return next(filter(None, row))


def _decimal_mark(columns: Collection[NDArray[Any]], delimiter: str) -> str | None:
    """The mark that the columns of numbers agree on. Between commas, a point is the mark unless a cell objects."""
    marks = set()
    for cells in columns:
        has_comma = contains(cells, ",").any()
        if delimiter in (",", "") and not has_comma:
            with_point = cells[contains(cells, ".")][:_SAMPLED_CELLS].tolist()
            if any(readings(cell, ".") for cell in with_point):
                marks.add(".")
        elif (has_comma or contains(cells, ".").any()) and (mark := only_mark(cells)):
            marks.add(mark)
    return marks.pop() if len(marks) == 1 else None


def _doubtful_signs(grid: Grid, mark: str | None) -> str:
    """``Table.doubtful_signs``, for a decimal mark that was inferred from the cells."""
    if grid.stored is not None:
        return ".," if mark else ""
    if mark != ".":
        return ""
    return ".," if grid.delimiter in (";", "") else ","
