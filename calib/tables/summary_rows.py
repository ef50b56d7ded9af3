"""Rows that are no data: a sum, a mean, a standard deviation or an extreme of the rows above.

No one sign tells them, since a last result may happen to equal the mean. So the chance of such an accident is weighed
against what else sets the row apart. A row is left out on strong evidence, and kept with a warning on weaker.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.errors import Diagnostics, listed
from calib.findings import Code
from calib.tables.numerals import written
from calib.tables.summary_clues import (
    LAST_ROWS,
    LEAST_DATA,
    Clues,
    layout_clues,
    rows_with_rare_labels,
    summing_rows,
    sure_word,
)
from calib.tables.summary_values import Match, match
from calib.tables.table import Table, parsed_column, row_numbers

_SEARCHED_ROWS = 5000
"""In a longer table, a row is only judged if its label, a gap or its size sets it apart, so that it reads fast."""
_MOST_MISSES, _MOST_MISSES_IF_LONG = 200, 20
"""So many rows in turn that are set apart and no summary are the table's layout. Then only its end is judged."""
_TOP_ROWS, _SUM_OVER_TOP = 200, 10
"""A last row may be the sum of a long table if it has so many times the greatest value of so many first rows."""
_LEAVE_OUT_BELOW, _WARN_BELOW = (1e-5, 5e-3, 0.02, math.inf), (2e-4, 0.1, math.inf, math.inf)
"""The chances of an accident, for rows that are set apart in no way, in one, in two, and by a word such as "Total"."""
_EXTREMES_ODDS = 10
"""By which the least and the greatest value, one after the other, make an accident less likely."""
_PLAIN_START = 0.01
"""Where nothing sets a summary apart, a first row that agrees by a greater chance may be the last of the data."""
_SHORT_BLOCK = 4
"""So few rows below a gap may be a summary though only the first are known statistics."""
_UNEXPLAINED_ODDS = 10
"""By which each row that gives no known statistic makes an accident more likely."""
_USUAL_LABEL_ODDS = 100
"""By which a label that goes on like the others makes an accident more likely."""


@dataclass(frozen=True)
class _Summary:
    rows: list[int]
    cause: str
    is_sure: bool


def without_summaries(table: Table, formulas: Mapping[str, str], diagnostics: Diagnostics) -> Table:
    """``formulas`` are those of a sheet, by cell."""
    if summing := summing_rows(table, formulas):
        _warn(table, _Summary(summing, "formulas here sum up the rows above", True), diagnostics, left_out=True)
    summaries = _each_cause_once(_summaries(table, summing))
    for summary in summaries:
        _warn(table, summary, diagnostics, left_out=summary.is_sure)
    left_out = [*summing, *(row for summary in summaries if summary.is_sure for row in summary.rows)]
    return table.without(left_out) if left_out else table


def warn_of_summaries(table: Table, diagnostics: Diagnostics) -> None:
    """For a data frame, whose rows a program has chosen, and counts on."""
    for summary in _each_cause_once(_summaries(table, [])):
        _warn(table, summary, diagnostics.within(table.source), left_out=False)


def _each_cause_once(summaries: Iterable[_Summary]) -> list[_Summary]:
    rows_by_kind: dict[tuple[str, bool], list[int]] = {}
    for summary in summaries:
        rows_by_kind.setdefault((summary.cause, summary.is_sure), []).extend(summary.rows)
    return [_Summary(rows, cause, is_sure) for (cause, is_sure), rows in rows_by_kind.items()]


def _warn(table: Table, summary: _Summary, diagnostics: Diagnostics, *, left_out: bool) -> None:
    place = row_numbers(table.lines[summary.rows])
    if left_out:
        message = f"left out, since {summary.cause}. Delete a summary; move a row of data to the top, as typed numbers."
        diagnostics.warn(Code.ROW_LEFT_OUT, place, message)
    elif word := sure_word(table, summary.rows[0]):
        message = f'"{word}" is read as a row like the others. If it sums them up, remove it.'
        diagnostics.warn(Code.SUMMARY_ROW, place, message)
    else:
        message = f"read like the other rows, though {summary.cause}. If this sums them up, remove it."
        diagnostics.warn(Code.SUMMARY_ROW, place, message)


def _summaries(table: Table, known: list[int]) -> Iterator[_Summary]:
    size = table.lines.size
    last = np.arange(max(size - LAST_ROWS, 1), size)
    is_long = size > _SEARCHED_ROWS
    labelled = np.union1d(np.r_[:LEAST_DATA, last], rows_with_rare_labels(table)) if is_long else np.arange(size)
    clues = layout_clues(table, labelled)
    search = _Search(table, clues, is_data=~np.isin(np.arange(size), known))
    starts = np.flatnonzero(clues.label | clues.gap)
    if not is_long or _ends_in_large_value(table):
        starts = np.union1d(starts, last)
    misses, most_misses = 0, _MOST_MISSES_IF_LONG if is_long else _MOST_MISSES
    for start in starts[starts > 0].tolist():
        if not search.is_data[start] or (misses >= most_misses and start < size - LAST_ROWS):
            continue
        summary = search.summary_from(start)
        misses = 0 if summary else misses + 1
        if summary:
            search.is_data[summary.rows] = False
            yield summary
    if (not is_long or clues.word[0]) and (summary := search.summary_on_top()):
        yield summary


def _ends_in_large_value(table: Table) -> bool:
    ends = table.only(np.r_[:_TOP_ROWS, -LAST_ROWS:0])
    for name in ends.columns:
        sizes = np.nan_to_num(np.abs(parsed_column(ends, name)), posinf=0)
        top, before_last, last = sizes[:_TOP_ROWS], sizes[_TOP_ROWS], sizes[_TOP_ROWS:]
        if last.max() > _SUM_OVER_TOP * max(top.max(), before_last) > 0:
            return True
    return False


@dataclass(frozen=True, eq=False)
class _Search:
    table: Table
    clues: Clues
    is_data: BoolArray
    """False for the rows of the summaries that are known so far."""

    @cached_property
    def _numbers(self) -> dict[str, FloatArray]:
        """The columns that start with numbers."""
        top = self.table.only(slice(LAST_ROWS))
        names = [name for name in top.columns if np.isfinite(parsed_column(top, name)).sum() >= LEAST_DATA]
        return {name: parsed_column(self.table, name) for name in names}

    def summary_from(self, start: int) -> _Summary | None:
        """The summary that starts at a row. It may be of all the data, or of those since the last summary or gap."""
        above = np.flatnonzero(self.is_data[:start])
        breaks = np.flatnonzero(np.diff(self.table.lines[above]) > 1)
        choices = [above, above[breaks[-1] + 1 :]] if breaks.size else [above]
        if self.is_data.size > _SEARCHED_ROWS and start < self.is_data.size - LAST_ROWS:
            choices = choices[-1:]
        for data in choices:
            if data.size >= LEAST_DATA and (summary := self._by_values(start, data)):
                return summary
        return self._by_layout(start)

    def summary_on_top(self) -> _Summary | None:
        """A first row that sums up the others, as in official statistics. It is never left out."""
        below = np.flatnonzero(self.is_data[1:]) + 1
        matches = self._matches(0, below) if below.size >= LEAST_DATA else []
        if not matches:
            return None
        is_sum = all(cell.statistic == "sum" for cell in matches) and _chance([matches]) < _WARN_BELOW[0]
        if not (is_sum or sure_word(self.table, 0)):
            return None
        return _Summary([0], f"this gives the {matches[0].statistic} of the rows below", False)

    def _by_layout(self, start: int) -> _Summary | None:
        clues, size = self.clues, self.is_data.size
        if sure_word(self.table, start) and start >= size - LAST_ROWS:
            return _Summary([start], "its label is that of a summary", False)
        rest = np.arange(start, size)
        is_set_apart = clues.gap[start] or not self.is_data[start - 1]
        if is_set_apart and start >= max(LEAST_DATA, size - LAST_ROWS) and clues.odd_label[rest].all():
            return _Summary(rest[self.is_data[rest]].tolist(), "the place and the label set this apart", False)
        return None

    def _by_values(self, start: int, data: IntArray) -> _Summary | None:
        clues = self.clues
        matches = self._run(start, data)
        rows = list(matches)
        if not any(matches.values()) or not self._is_whole(rows):
            return None
        signs = int(clues.gap[start]) + int(clues.odd_label[rows].all())
        if clues.word[start]:
            signs = len(_WARN_BELOW) - 1
        chance = _chance(list(matches.values()))
        if clues.usual_label[start]:
            chance *= _USUAL_LABEL_ODDS
        if chance >= _WARN_BELOW[signs]:
            return None
        is_sure = chance < _LEAVE_OUT_BELOW[signs]
        if not signs and _chance([matches[start]]) > _PLAIN_START:
            is_sure = False
        statistics = dict.fromkeys(cell.statistic for row in matches.values() for cell in row)
        return _Summary(rows, f"this gives the {listed(statistics)} of the rows above", is_sure)

    def _run(self, start: int, data: IntArray) -> dict[int, list[Match]]:
        """The rows from ``start`` on that give statistics. Between them may stand others, such as a fractile."""
        clues = self.clues
        is_last = start >= self.is_data.size - LAST_ROWS
        run: dict[int, list[Match]] = {}
        for row in range(start, min(start + LAST_ROWS, self.is_data.size)):
            is_data_again = clues.label[start] and not clues.label[row] and (clues.usual_label[row] or not is_last)
            if not self.is_data[row] or is_data_again:
                break
            matches = self._matches(row, data)
            is_in_block = clues.odd_label[row] and clues.gap[start] and not clues.gap[start + 1 : row + 1].any()
            if not (matches or clues.word[row] or is_in_block):
                break
            run[row] = matches
        return run

    def _is_whole(self, rows: list[int]) -> bool:
        """False where the first row is more likely the last of the data, or the first of a further block of them."""
        clues, start, end = self.clues, rows[0], rows[-1] + 1
        if clues.label[start]:
            return True
        starts_later = not clues.gap[start] and (clues.label | clues.gap)[rows].any()
        is_short = self.is_data.size - start <= min(_SHORT_BLOCK, start - 1)
        ends_block = end == self.is_data.size or (clues.gap[start] and (clues.gap[end] or is_short))
        return bool(ends_block and not starts_later)

    def _matches(self, row: int, data: IntArray) -> list[Match]:
        """For each number of a row; empty unless all of them are statistics."""
        matches = []
        for name, values in self._numbers.items():
            above = values[data][np.isfinite(values[data])]
            if not np.isfinite(values[row]) or above.size < LEAST_DATA:
                continue
            cell = self.table.columns[name][row]
            with np.errstate(all="ignore"):
                matched = match(float(values[row]), cell if isinstance(cell, str) else written(cell), above)
            if matched is None:
                return []
            matches.append(matched)
        return matches


def _chance(rows: list[list[Match]]) -> float:
    """Of all the matches together. Columns rise and fall with each other, so each statistic counts once."""
    chances: dict[str, float] = {}
    for row in filter(None, rows):
        best = min(row, key=lambda cell: cell.chance)
        chances[best.statistic] = min(best.chance, chances.get(best.statistic, 1.0))
    chance = math.prod(chances.values()) * math.pow(_UNEXPLAINED_ODDS, rows.count([]))
    return chance / _EXTREMES_ODDS if {"least value", "greatest value"} <= chances.keys() else chance
