"""Which case each test result belongs to, by the column that `by` names."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.study.portfolio import Axis, Portfolio
from calib.tables.names import names_in
from calib.tables.numerals import readings
from calib.tables.table import Table


@dataclass(frozen=True, eq=False)
class ResultGroups:
    axis: Axis | None
    """The one whose cases the column matches best."""
    names: NDArray[np.str_]
    """Of each result: its case, or its cell where there is no such case."""
    respelled: dict[str, str]
    """The cells, such as 1.10, that were taken for a case with another name and the same number."""

    @property
    def strays(self) -> list[str]:
        cases = {*self.axis.names, *self.axis.left_out} if self.axis else set()
        return sorted(set(self.names.tolist()) - cases)


def result_groups(table: Table, by: str, portfolio: Portfolio) -> ResultGroups:
    cells = names_in(table, by).tolist()
    distinct = list(dict.fromkeys(cells))
    matches = {axis: _cases(distinct, axis, table.decimal) for axis in portfolio.axes if axis.labels}
    if not matches:
        return ResultGroups(None, np.array(cells), {})
    axis = max(matches, key=lambda axis: len(matches[axis]))
    cases = matches[axis]
    respelled = {}
    if not _has_numbers(axis):
        respelled = {cell: case for cell, case in cases.items() if _may_differ(cell, case)}
    return ResultGroups(axis, np.array([cases.get(cell, cell) for cell in cells]), respelled)


def _has_numbers(axis: Axis) -> bool:
    return next(iter(axis.labels.values())).dtype.kind in "fiu"


def _may_differ(cell: str, case: str) -> bool:
    """7.0 is how a program writes 7, and 1,5 is 1.5."""
    return cell != case and cell.replace(",", ".").removesuffix(".0") != case


def _cases(cells: list[str], axis: Axis, mark: str | None) -> dict[str, str]:
    """The case of each cell that has one. A name is matched by its number only where that merges no two names."""
    names = {*axis.names, *axis.left_out}
    cases = {cell: cell for cell in cells if cell in names}
    if len(cases) == len(cells):
        return cases
    by_number: dict[float | None, list[str]] = {}
    for name in names:
        by_number.setdefault(_number(name, "."), []).append(name)
    for cell in cells:
        number = _number(cell, mark)
        alike = by_number.get(number, [])
        if cell in cases or number is None or len(alike) != 1:
            continue
        is_code = cell.isdigit()  # 007 is not 7.
        merges_names = _may_differ(cell, alike[0]) and (is_code or alike[0] in cases.values())
        if _has_numbers(axis) or not merges_names:
            cases[cell] = alike[0]
    return cases


def _number(text: str, mark: str | None) -> float | None:
    candidates = readings(text, mark) or readings(text)
    return candidates.pop() if len(candidates) == 1 else None
