"""Which rows a document shows, and how it tells them apart."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from calib.arrays import FloatArray, IntArray
from calib.present.names import naming_labels, situation_name
from calib.results.ranking import least_margin_first
from calib.results.row import Row
from calib.results.solved_case import betas_and_targets_by_row
from calib.results.task_result import TaskResult
from calib.results.verdicts import UNCLEAR
from reports import Column

Shown: TypeAlias = Mapping[int, Row]
"""Rows by their numbers, in the order of the document."""

IN_ORDER = 30
"""Up to this many rows are all printed, in the order of the study."""
FEW = 4
"""Up to this many rows each get their design point; of more, the governing one."""
_LEAST_RELIABLE = 10
_TIE_DECIMALS = 4


def chosen_numbers(result: TaskResult, most: int | None, in_order: int | None = None) -> IntArray:
    """All rows if they are few; else those without an answer and those with the least margin.

    Up to ``in_order`` rows keep the order of the study: by default, as many as are shown.
    """
    if len(result.rows) > (in_order or most or IN_ORDER):
        order = least_margin_first(*_with_doubts(result), _TIE_DECIMALS)
        return order[: most or _LEAST_RELIABLE]
    if result.task == "assess" and result.summary.situations > 1:
        return np.argsort(result.rows.of_each_row(lambda case: case.rank))
    return np.arange(len(result.rows))


def _with_doubts(result: TaskResult) -> tuple[FloatArray, FloatArray]:
    """β and its target. So that an unclear row stays in sight, it takes its check's β, or at most the target."""
    beta, target = betas_and_targets_by_row(result.cases)
    is_unclear = result.rows.of_each_row(lambda case: case.verdict.codes) == UNCLEAR
    doubted = np.fmin(target, result.rows.of_each_row(lambda case: case.check.beta))
    return np.where(is_unclear, np.minimum(beta, doubted), beta), target


def chosen_rows(result: TaskResult, most: int | None, in_order: int | None = None) -> Shown:
    return result.rows.take(chosen_numbers(result, most, in_order))


def detailed_rows(result: TaskResult, shown: Shown) -> Shown:
    if len(result.rows) <= FEW:
        return shown
    governing = result.summary.governing_row
    return {} if governing is None else result.rows.take([governing])


def without_repeats(result: TaskResult, shown: Shown) -> Shown:
    """Of the load cases that share one assessment, as those of load processes do, the first."""
    distinct: dict[int, Row] = {}
    for number, row in shown.items():
        situation = result.origin_of(number)[1]
        earlier = [other for place, other in distinct.items() if result.origin_of(place)[1] == situation]
        if not any(_share_assessment(row, other) for other in earlier):
            distinct[number] = row
    return distinct


def _share_assessment(row: Row, other: Row) -> bool:
    if row.limit_state != other.limit_state or row.beta != other.beta:
        return False
    return row.timeline == other.timeline and row.alpha_squared == other.alpha_squared


def describe(result: TaskResult, number: int) -> str:
    """Such as "material steel, a 0.3, bending, Q1 leading"."""
    solved, situation = result.origin_of(number)
    where = situation_name(result.model.portfolio, situation)
    parts = [where] if where else []
    if len(result.model.limit_states) > 1 or not where:
        parts.append(solved.name)
    if solved.case.leading:
        parts.append(f"{solved.case.leading} leading")
    return ", ".join(parts)


def row_title(result: TaskResult, number: int) -> str:
    """Empty for the only row."""
    return describe(result, number) if len(result.rows) > 1 else ""


def in_brackets(result: TaskResult, number: int) -> str:
    """To follow a title or a figure."""
    title = row_title(result, number)
    return f" ({title})" if title else ""


def identity(result: TaskResult, shown: Iterable[Row]) -> list[Column]:
    """The columns that tell the rows apart."""
    rows, model = list(shown), result.model
    names = [name for axis in model.portfolio.axes for name in naming_labels(axis)]
    columns = [Column(name, [row.situation[name] for row in rows], ".4g") for name in names]
    if len(model.limit_states) > 1 or not columns:
        columns.append(Column("limit state", [row.limit_state for row in rows]))
    if any(each.case.leading for each in result.cases):
        columns.append(Column("leading", [row.leading for row in rows]))
    return columns


def left_out(result: TaskResult, shown: int) -> str:
    return f"From {shown:,} of the {len(result.rows):,} rows." if shown < len(result.rows) else ""
