"""What a portfolio is charted against: the number that tells most about β, and the groups of its checks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, IntArray, broadcast, floats
from calib.formulas.parse import Formula
from calib.study.batch import Batch
from calib.study.model import Model
from calib.study.portfolio import label

MOST_MEMBERS = 25
"""A table of so few members is no series: each has its own value of everything."""
_MOST_GROUPS, _MOST_VIEWS, _MOST_STEPS = 12, 3, 40


@dataclass(frozen=True, eq=False)
class Grouping:
    """A group and an x for each check, which is a counted limit state in a situation, in that order."""

    title: str
    names: list[str]
    group: IntArray
    x_label: str
    x: FloatArray


def groupings(model: Model, beta: FloatArray) -> list[Grouping]:
    """Against the number that tells most about β, by each axis of names. None if no axis is a number."""
    portfolio = model.portfolio
    numbers = _numeric_axes(model)
    if not numbers or (portfolio.size <= MOST_MEMBERS and any(axis.table for axis in portfolio.axes)):
        return []
    name = max(numbers, key=lambda key: _explained_variance(beta.ravel(), _steps(numbers[key])))
    groups = _groups_by_name(model) or _groups_by_number(numbers, name)
    if not groups:
        groups = {"": (["mean"], np.zeros(beta.size, dtype=np.intp))}
    views = []
    for key, (names, group) in list(groups.items())[:_MOST_VIEWS]:
        x_label, x = name, _steps(numbers[name])
        if derived := _stands_for(model, name):
            values = _of_each_check(model, derived)
            if np.isfinite(values).all() and _follows(values, group, numbers[name]):
                x_label, x = derived, _steps(values, _MOST_STEPS * len(names))
        views.append(Grouping(f"by {key}" if key else "", names, group, x_label, x))
    return views


def _of_each_check(model: Model, constant: str) -> FloatArray:
    (values,) = Batch.whole(model).evaluate(model.constants[constant])
    return np.tile(broadcast(values, model.portfolio.size), len(model.counted))


def _numeric_axes(model: Model) -> dict[str, FloatArray]:
    """The constants that an axis of numbers or a table varies."""
    keys = [key for axis in model.portfolio.axes if not axis.named for key in axis.settings if key in model.constants]
    values = {key: _of_each_check(model, key) for key in keys}
    return {key: x for key, x in values.items() if np.isfinite(x).all() and np.ptp(x) > 0}


def _groups_by_name(model: Model) -> dict[str, tuple[list[str], IntArray]]:
    states, labels = len(model.counted), model.portfolio.labels()
    texts = {key: np.tile(cases, states) for key, cases in labels.items() if cases.dtype.kind not in "fiu"}
    if states > 1:
        texts["limit state"] = np.repeat(np.array(model.counted, dtype=object), model.portfolio.size)
    coded = {key: _coded(cases) for key, cases in texts.items()}
    return {key: (names, group) for key, (names, group) in coded.items() if 1 < len(names) <= _MOST_GROUPS}


def _groups_by_number(numbers: dict[str, FloatArray], x_name: str) -> dict[str, tuple[list[str], IntArray]]:
    coded = {key: _coded(values) for key, values in numbers.items() if key != x_name}
    return {
        key: ([f"{key} = {name}" for name in names], group)
        for key, (names, group) in coded.items()
        if len(names) <= _MOST_GROUPS
    }


def by_number(beta: FloatArray, states: tuple[str, ...]) -> Grouping:
    """For a portfolio that has nothing better to be charted against."""
    group, situation = np.indices(beta.shape).reshape(2, -1)
    return Grouping("", list(states), group, "situation", _steps(situation + 1.0))


def _coded(cases: NDArray[Any]) -> tuple[list[str], IntArray]:
    """The distinct cases in their order, and the place of each entry among them."""
    places = {case: place for place, case in enumerate(dict.fromkeys(cases.tolist()))}
    return [label(case) for case in places], np.array([places[case] for case in cases.tolist()])


def _steps(x: FloatArray, most: int = _MOST_STEPS) -> FloatArray:
    """The values themselves if they are few, else the mean of each one's class."""
    if np.unique(x).size <= most:
        return x
    which = np.searchsorted(np.unique(np.quantile(x, np.linspace(0, 1, _MOST_STEPS + 1)[1:-1])), x)
    return floats(np.bincount(which, x) / np.maximum(np.bincount(which), 1))[which]


def _explained_variance(beta: FloatArray, x: FloatArray) -> float:
    """The variance of β between the values of x."""
    finite = np.isfinite(beta)
    which = np.unique(x[finite], return_inverse=True)[1]
    return float(np.var((np.bincount(which, beta[finite]) / np.bincount(which))[which])) if which.size else 0.0


def _stands_for(model: Model, name: str) -> str | None:
    """The one constant through which alone an axis acts, as a position along a range does through a load ratio."""
    sections = model.sections
    users = [formula for formula in sections.all_formulas() if name in formula.names]
    defined = (key for key, value in sections.constants.items() if isinstance(value, Formula) and [value] == users)
    return next((key for key in defined if key in model.constants), None)


def _follows(values: FloatArray, group: IntArray, x: FloatArray) -> bool:
    """Whether the group and x together fix the values."""
    cells = np.unique(np.unique(x, return_inverse=True)[1] * _MOST_GROUPS + group, return_inverse=True)[1]
    return bool(np.allclose((np.bincount(cells, values) / np.bincount(cells))[cells], values, rtol=1e-9, atol=0))
