"""What sets a row apart from the data, other than its values: its label, a gap above it, and its formulas."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from string import digits

import numpy as np

from calib.arrays import BoolArray, IntArray
from calib.tables.grid import TEXT
from calib.tables.numerals import readings
from calib.tables.table import Table

LEAST_DATA = 3
"""The rows that it takes to show a pattern, or to have a statistic that is no accident."""
LAST_ROWS = 12
"""The most rows that a summary below the data takes."""
_USUAL_SHARE = 1 / 3
"""Beyond ``LAST_ROWS``, what a greater share of the rows have sets none of them apart."""

_SURE_WORDS = (
    r"(grand |sub)?totals?|sum|mean|average|avg|median|std|st\.? ?dev|standard deviation"
    r"|summe|gesamt|mittelwert|totaal|gemiddelde|moyenne|somme"
)
_OTHER_WORDS = (
    r"m(in|ax)(imum|imo)?|m[ií]nimo|m[aá]ximo|massimo|all|count|cov|sd|Σ|∑|ø|mittel|durchschnitt|insgesamt|standardabweichung|anzahl"
    r"|zwischensumme|som|[ée]cart[- ]type|suma|soma|somma|summa|totale|totalt|m[eé]dia|promedio|medel(värde)?"
    r"|gennemsnit|gjennomsnitt|keskiarvo|yhteensä|razem|średnia|průměr|celkem|átlag|összesen|toplam|ortalama"
    r"|итого|всего|сумма|среднее|σύνολο|合计|合計|总计|平均值?|평균|합계"
)
_SURE_WORD = re.compile(rf"({_SURE_WORDS})[.:]?", re.IGNORECASE)
_WORD = re.compile(rf"({_SURE_WORDS}|{_OTHER_WORDS})( value)?[.:]?", re.IGNORECASE)
_NUMBERED = re.compile(r"(?<![\d.,])\d+$")
"""A label such as "Roof 2" starts another series. One such as "f_0.05" does not."""
_RANGE = re.compile(r"(?<![!\w$])\$?([A-Z]{1,3})\$?(\d+):\$?([A-Z]{1,3})\$?(\d+)")
_STATISTIC = re.compile(
    r"\b(SUM|AVERAGE|STDEV|VAR|MIN|MAX|MEDIAN|COUNT|SUBTOTAL|AGGREGATE|PERCENTILE|QUARTILE|GEOMEAN)[A-Z.]*\("
)
_REFERENCE = re.compile(r"(?<![!\w$])\$?[A-Z]{1,3}\$?(\d+)(?![\w(])")


@dataclass(frozen=True, eq=False)
class Clues:
    """Each has an entry for each row."""

    gap: BoolArray
    """An empty row is above it."""
    word: BoolArray
    """Its label is a word such as "Total"."""
    odd_label: BoolArray
    """Its label is missing, or breaks the pattern of the first rows."""
    usual_label: BoolArray
    """Its label goes on with their pattern, as C7 does after C6."""

    @property
    def label(self) -> BoolArray:
        return self.word | self.odd_label


def layout_clues(table: Table, rows: IntArray) -> Clues:
    """Only the labels of ``rows`` are looked at. These start with the first of the table."""
    word, odd, usual = np.zeros((3, table.lines.size), dtype=bool)
    for name in _label_columns(table):
        labels = [_text(cell) for cell in table.columns[name][rows].tolist()]
        word[rows] |= [bool(_WORD.fullmatch(label)) for label in labels]
        first = labels[:LEAST_DATA]
        pattern = _pattern(first[0])
        if "0" in pattern and all(_pattern(label) == pattern for label in first) and not _are_measured(first):
            fits = np.array([_pattern(label).startswith(pattern) for label in labels])
            is_numbered = np.array([bool(_NUMBERED.search(label)) for label in labels])
            odd[rows] |= _if_unusual(~fits & ~is_numbered, word.size)
            usual[rows] |= fits & (not readings(first[0]))
        elif all(first):
            odd[rows] |= _if_unusual(np.array([not label for label in labels]), word.size)
    gap = np.diff(table.lines, prepend=table.lines[0]) > 1
    return Clues(_if_unusual(gap, gap.size), word, odd, usual & ~odd)


def rows_with_rare_labels(table: Table) -> IntArray:
    """The rows of a long table whose labels are worth reading one by one: empty, unnumbered or a known word."""
    is_rare = np.zeros(table.lines.size, dtype=bool)
    for name in _label_columns(table):
        cells = table.columns[name]
        if cells.dtype.kind == "f":
            is_rare |= _if_unusual(np.isnan(cells), cells.size)
            continue
        labels = cells.astype(TEXT, copy=False)
        if all(label[-1:].isdigit() for label in labels[:LEAST_DATA].tolist()):
            marked = np.strings.rstrip(labels, digits) == labels
        else:
            words = [label for label in set(labels.tolist()) if not label or _WORD.fullmatch(label)]
            marked = np.isin(labels, np.array(words, dtype=TEXT))
        is_rare |= _if_unusual(marked, cells.size)
    return np.flatnonzero(is_rare)


def sure_word(table: Table, row: int) -> str:
    """The label of a row, if no case would be called so."""
    label = next(filter(None, (_text(cells[row]) for cells in table.columns.values())), "")
    return label if _SURE_WORD.fullmatch(label) else ""


def _text(cell: object) -> str:
    return f"{cell:g}".replace("nan", "") if isinstance(cell, float) else str(cell)


def _label_columns(table: Table) -> list[str]:
    """The first column, and the first of texts."""
    firsts = {name: _text(cells[0]) for name, cells in table.columns.items()}
    of_texts = [name for name, cell in firsts.items() if cell and not readings(cell)]
    return list(dict.fromkeys([next(iter(firsts)), *of_texts[:1]]))


def _are_measured(cells: list[str]) -> bool:
    """Numbers that are not whole keep to no pattern: 33 may follow 31.5."""
    return all(readings(cell) for cell in cells) and not all(cell.isdigit() for cell in cells)


def _pattern(label: str) -> str:
    """Such as "a-0" for "Core-12"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", label))


def _if_unusual(marked: BoolArray, size: int) -> BoolArray:
    """``size`` is the number of rows in the table."""
    is_usual = marked.sum() > max(LAST_ROWS, _USUAL_SHARE * size)
    return np.zeros_like(marked) if is_usual else marked


def summing_rows(table: Table, formulas: Mapping[str, str]) -> list[int]:
    """The rows of a sheet whose numbers are all formulas on the rows above: statistics, or what follows from those."""
    lines = sorted({int(re.sub(r"\D", "", cell)) for cell, formula in formulas.items() if _sums_up(cell, formula)})
    if not lines or len(lines) > max(LAST_ROWS, table.lines.size / 2):  # Each row has one, as in a running total.
        return []
    summing: dict[int, int] = {}
    for row in range(int(np.searchsorted(table.lines, lines[0])), table.lines.size):
        line = int(table.lines[row])
        cells = [table.cell(row, name) for name, stored in table.stored.items() if not np.isnan(stored[row])]
        if row < 2 or not cells or not all(cell in formulas for cell in cells):
            continue
        sums_up = any(_sums_up(cell, formulas[cell]) for cell in cells)
        used = {int(number) for cell in cells for number in _REFERENCE.findall(formulas[cell])} - {line}
        if sums_up or (used and used <= summing.keys()):
            summing[line] = row
    return list(summing.values())


def _sums_up(cell: str, formula: str) -> bool:
    """Whether a formula takes a statistic of several cells above it, in its own column."""
    if not _STATISTIC.search(formula):
        return False
    column = cell.rstrip("0123456789")
    line = int(cell.removeprefix(column))
    return any(
        left == right == column and int(top) < int(bottom) < line
        for left, top, right, bottom in _RANGE.findall(formula)
    )
