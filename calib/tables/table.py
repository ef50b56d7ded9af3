"""A table, and its columns as numbers."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, IntArray, floats
from calib.errors import Diagnostics, count_of, listed
from calib.findings import Code
from calib.tables.numerals import GAPS, TRUTHS, contains, only_mark, parsed, readings
from calib.tables.outliers import in_other_units, missing_codes

FAULTS_SHOWN = 10
"""Faults of one kind that get a message each."""
_QUOTED_CHARACTERS = 40
_SETTLE = 'Add decimal = "," or decimal = "." beside `file` or `sheet` (for `fit`: --decimal).'
_DATE = r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}(\W.*)?|\d{1,2}[-/. ]+[^\W\d]{3,4}\.?|[^\W\d]{3,4}[-/. ]+\d{2}"
_WITH_UNIT = r"(?i)[\d.,]+ +([kmg]pa|[kp]s[if]|[km]nm|kips?|lb[sf]|bar|deg|days?|tons?)"
"""These have as many letters as the name of a month."""
_BOUND = re.compile(
    r"[<>≤≥⩽⩾＜＞].*|.*\d\s*\+|.*\b(run[- ]?outs?|durchläufer|censored|not detected|lod|loq|bdl)\b.*|n\.?d\.?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: Mapping[str, NDArray[Any]]
    """Floats, with NaN for an empty cell; or texts, with "" for one."""
    lines: IntArray
    """The number under which the user sees each row."""
    decimal: str | None = "."
    """None when the file does not tell."""
    doubtful_signs: str = ""
    """The signs of which the file as a whole gives only a weak clue. Section numbers look like decimal points."""
    path: Path | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    letters: Mapping[str, str] = field(default_factory=dict)
    """In a sheet, the letter of each column."""
    stored: Mapping[str, FloatArray] = field(default_factory=dict)
    """In a sheet, the cells that are numbers already: NaN for the others, and infinity for those in ``faults``."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """Why a cell, such as "C4", has no value."""

    def cell(self, row: int, column: str) -> str:
        return f"{self.letters[column]}{self.lines[row]}" if column in self.letters else ""

    def place(self, row: int, column: str) -> str:
        cell = self.cell(row, column)
        place = f'row {self.lines[row]}, column "{column}"'
        return f"cell {cell}, {place}" if cell else place

    def texts(self, column: str) -> NDArray[Any]:
        """A column as it stands, in the types that results hold."""
        cells = self.columns[column]
        return cells if cells.dtype.kind in "fO" else cells.astype(object)

    def only(self, rows: slice | IntArray) -> "Table":
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        stored = {name: values[rows] for name, values in self.stored.items()}
        return replace(self, columns=columns, lines=self.lines[rows], stored=stored)

    def without(self, rows: list[int]) -> "Table":
        return self.only(np.delete(np.arange(self.lines.size), rows))

    def emptied(self, column: str, rows: Collection[int]) -> "Table":
        """With some cells of texts taken out."""
        cells = self.columns[column].copy()
        cells[list(rows)] = ""
        return replace(self, columns={**self.columns, column: cells})


def row_numbers(lines: Iterable[object]) -> str:
    """Such as "rows 8 and 9"."""
    numbers = list(map(str, lines))
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"


def results_in(table: Table, name: str, diagnostics: Diagnostics) -> FloatArray:
    """A column of test results, with NaN for an empty cell and for a gap such as NA, which is named."""
    unread = np.flatnonzero(np.isinf(parsed_column(table, name))).tolist()
    texts = {row: str(table.columns[name][row]) for row in unread}
    gaps = {row: text for row, text in texts.items() if text.lower() in GAPS}
    bounds = {row: text for row, text in texts.items() if _BOUND.fullmatch(text)}
    in_table = diagnostics.within(table.source)
    if gaps:
        words = listed((f'"{text}"' for text in dict.fromkeys(gaps.values())), "or")
        message = f"{row_numbers(table.lines[list(gaps)])} left out, where {words} stands for a missing result."
        in_table.warn(Code.EMPTY_CELLS, f'column "{name}"', message)
    for row in list(bounds)[:FAULTS_SHOWN]:
        message = (
            f'"{bounds[row][:_QUOTED_CHARACTERS]}" is censored: a run-out, or a value below a detection limit. '
            "calib cannot estimate from such results yet, and the other results alone would be biased. "
            "Fit all of them with a tool for censored data, such as scipy.stats.CensoredData."
        )
        in_table.error(table.place(row, name), message)
    values = numbers(table.emptied(name, [*gaps, *bounds]) if gaps or bounds else table, name, diagnostics)
    if len(gaps) == len(unread):
        _warn_of_doubtful_results(table, name, values, in_table)
    return values


def _warn_of_doubtful_results(table: Table, name: str, values: FloatArray, diagnostics: Diagnostics) -> None:
    is_code = missing_codes(values)
    is_far = in_other_units(np.where(is_code, np.nan, values))
    causes = {
        "looks like a code for a missing value. If it is one, leave the cell empty": is_code,
        "differs from the others by a factor of more than 100. Check its units and its decimal mark": is_far,
    }
    for cause, marked in causes.items():
        if marked.any():
            message = f"{row_numbers(table.lines[marked])} read like the other results, though {values[marked][0]:g}"
            diagnostics.warn(Code.DOUBTFUL_RESULT, f'column "{name}"', f"{message} {cause}.")


def numbers(table: Table, name: str, diagnostics: Diagnostics, *, truths: bool = False) -> FloatArray:
    """A column as numbers, with NaN for an empty cell. A cell that is no number is recorded, and reads as 1.

    With ``truths``, yes and true are 1, and no and false are 0.
    """
    cells, in_table = table.columns[name], diagnostics.within(table.source)
    values = parsed_column(table, name)
    if truths and (words := np.flatnonzero(np.isinf(values))).size:
        values = values.copy()
        values[words] = [TRUTHS.get(str(cell).lower(), np.inf) for cell in cells[words].tolist()]
    if (cell := _guessed_cell(table, name)) is not None:
        message = f'"{cell}" is read as {readings(cell, table.decimal).pop():g}, but that is a guess: either sign'
        in_table.warn(Code.GUESSED_NUMBER, f'column "{name}"', f"{message} may separate thousands. {_SETTLE}")
    unreadable = np.flatnonzero(np.isinf(values))
    for row in unreadable[:FAULTS_SHOWN]:
        cause = table.faults.get(table.cell(row, name)) or _why_unreadable(table, name, row, truths)
        in_table.error(table.place(row, name), cause)
    if unreadable.size > FAULTS_SHOWN:
        more = f"{count_of(unreadable.size - FAULTS_SHOWN, 'more cell')} cannot be read. Correct them in the same way."
        in_table.error(f'column "{name}"', more)
    return np.where(np.isinf(values), 1.0, values)


def as_typed(table: Table, name: str) -> NDArray[Any]:
    """A column as numbers if it holds nothing else, and as its texts otherwise."""
    cells = table.columns[name]
    if cells.dtype.kind == "f":
        return cells
    # A code such as 007, or one with more digits than a float holds, is a name.
    if re.search(r"^(0[0-9]|[0-9]{16}|[^\W\d])", "\n".join(text_cells(table, name).tolist()), re.MULTILINE):
        return table.texts(name)
    values = parsed_column(table, name)
    return table.texts(name) if np.isinf(values).any() else values


def unit_in(header: str) -> tuple[str, str]:
    """A header such as "M_Rk [kNm]" as its name and its unit."""
    match = re.fullmatch(r"([^\[(]+)(?:\[([^\[\]]*)\]|\(([^()]*)\))", header)
    if not match:
        return header, ""
    name, in_brackets, in_parentheses = match.groups(default="")
    return name.strip(), (in_brackets or in_parentheses).strip()


def is_ambiguous(table: Table, name: str) -> bool:
    """Whether a column would be numbers if only its decimal mark were known."""
    unread = table.columns[name][np.isinf(parsed_column(table, name))].tolist()
    return bool(unread) and all(readings(str(cell)) for cell in unread)


def parsed_column(table: Table, name: str) -> FloatArray:
    """NaN for an empty cell, and infinity for one that is no number."""
    cells = table.columns[name]
    if cells.dtype.kind == "f":
        return floats(cells)
    if name not in table.stored:
        return parsed(cells, table.decimal)
    values = table.stored[name].copy()
    typed = np.isnan(values)
    # The texts of a sheet may come from several places, each with its own mark.
    values[typed] = parsed(cells[typed], table.decimal or only_mark(cells[typed]))
    return values


def text_cells(table: Table, name: str) -> NDArray[Any]:
    """A column without the cells that a sheet stores as numbers."""
    cells = table.columns[name]
    return cells[np.isnan(table.stored[name])] if name in table.stored else cells


def _guessed_cell(table: Table, name: str) -> str | None:
    """A cell such as 1,250 in a column that does not tell its own decimal mark."""
    if not table.doubtful_signs:
        return None
    cells = text_cells(table, name)
    doubtful = cells[np.any([contains(cells, sign) for sign in table.doubtful_signs], axis=0)]
    clues = doubtful if name in table.stored else cells
    if not doubtful.size or only_mark(clues) is not None:
        return None
    return next((cell for cell in doubtful.tolist() if len(readings(cell)) > 1), None)


def _why_unreadable(table: Table, name: str, row: int, truths: bool) -> str:
    cell = str(table.columns[name][row])
    candidates, quoted = readings(cell), f'"{cell[:_QUOTED_CHARACTERS]}"'
    if not np.isfinite(list(candidates)).all():
        return f"{quoted} is too large for a number. Use other units."
    if len(candidates) > 1:
        return f"{quoted} may hold a decimal mark or a thousands separator, and the file does not tell. {_SETTLE}"
    if candidates:
        return f"{quoted} is not a number with the decimal mark of the other cells. Use one mark throughout."
    if re.fullmatch(_DATE, cell) and not re.fullmatch(_WITH_UNIT, cell):
        return f"{quoted} is not a number: a spreadsheet may have turned one into a date. Type it again."
    if re.fullmatch(r"#[A-Z/0]+[!?]?", cell):
        return f"{quoted} is not a number but a spreadsheet's error. Mend its formula, or type the value."
    if _BOUND.fullmatch(cell):
        return f"{quoted} is not a number but a bound. Give a value, or describe the quantity as a variable."
    number = "1,5" if table.decimal == "," else "1.5"
    example = "yes or no" if truths else f"one such as {number}"
    units = " In a row of units, put each in brackets, as in [kN]." if row == 0 and not re.search(r"\d", cell) else ""
    if re.search(r"\d", cell):  # It says something, which an empty cell would lose.
        return (
            f"{quoted} is not a number. Write {example}, with any unit in the header and any remark in another column."
        )
    return f"{quoted} is not a number. Write {example}, or leave the cell empty.{units}"
