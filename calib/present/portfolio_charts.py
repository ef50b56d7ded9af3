"""Charts of a portfolio: β against the load ratio by group, the spread of β, and β member by member."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, IntArray, broadcast, floats
from calib.formulas.parse import Formula
from calib.present.rows import chosen_rows, describe
from calib.results.outcome import Outcome
from calib.study.batch import Batch
from calib.study.portfolio import label
from reports import Chart, Guide, Series

_MOST_GROUPS, _MOST_VIEWS, _MOST_STEPS, _MOST_BARS = 12, 3, 40, 25


@dataclass(frozen=True, eq=False)
class Grouping:
    """A group and an x for each check, which is a counted limit state in a situation, in that order."""

    title: str
    names: list[str]
    group: IntArray
    x_label: str
    x: FloatArray


def counted_betas(outcome: Outcome) -> FloatArray:
    """As (limit state, situation): the lowest over the leading loads."""
    by_state = (
        [each.answer.extended_beta for each in outcome.solved if each.case.limit_state.name == name]
        for name in outcome.model.counted
    )
    return floats([np.min(betas, axis=0) for betas in by_state])


def counted_targets(outcome: Outcome) -> FloatArray:
    model = outcome.model
    return floats([broadcast(model.limit_states[name].target.beta, model.portfolio.size) for name in model.counted])


def groupings(outcome: Outcome, beta: FloatArray) -> list[Grouping]:
    """Against the number that tells most about β, by each axis of names. None if no axis is a number."""
    model, batch = outcome.model, Batch.whole(outcome.model)
    portfolio, states = model.portfolio, len(model.counted)

    def values(name: str) -> FloatArray:
        return np.tile(broadcast(batch.evaluate(model.constants[name])[0], portfolio.size), states)

    keys = (key for axis in portfolio.axes if not axis.named for key in axis.settings if key in model.constants)
    numbers = {key: x for key in keys if np.isfinite(x := values(key)).all() and np.ptp(x) > 0}
    # A table of few members is no series: each has its own value of everything.
    if not numbers or (portfolio.size <= _MOST_BARS and any(axis.table for axis in portfolio.axes)):
        return []
    name = max(numbers, key=lambda key: _explained(beta.ravel(), _steps(numbers[key])))
    meant = _stands_for(outcome, name)
    texts = {key: np.tile(cases, states) for key, cases in portfolio.labels().items() if cases.dtype.kind not in "fiu"}
    if states > 1:
        texts["limit state"] = np.repeat(np.array(model.counted, dtype=object), portfolio.size)
    groups = {key: coded for key, cases in texts.items() if 1 < len((coded := _coded(cases))[0]) <= _MOST_GROUPS}
    for key in numbers if not groups else ():
        if key != name and len((coded := _coded(numbers[key]))[0]) <= _MOST_GROUPS:
            groups[key] = [f"{key} = {case}" for case in coded[0]], coded[1]
    found = []
    for key, (names, group) in list((groups or {"": (["mean"], np.zeros(beta.size, dtype=np.intp))}).items()):
        x_label, x = name, _steps(numbers[name])
        if meant and np.isfinite(other := values(meant)).all() and _follows(other, group, numbers[name]):
            x_label, x = meant, _steps(other, _MOST_STEPS * len(names))
        found.append(Grouping(key and f"by {key}", names, group, x_label, x))
    return found[:_MOST_VIEWS]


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


def _explained(beta: FloatArray, x: FloatArray) -> float:
    """The variance of β between the values of x."""
    finite = np.isfinite(beta)
    which = np.unique(x[finite], return_inverse=True)[1]
    return float(np.var((np.bincount(which, beta[finite]) / np.bincount(which))[which])) if which.size else 0.0


def _stands_for(outcome: Outcome, name: str) -> str | None:
    """The one constant through which alone an axis acts, as a position along a range does through a load ratio."""
    sections = outcome.model.sections
    users = [formula for formula in sections.all_formulas() if name in formula.names]
    defined = (key for key, value in sections.constants.items() if isinstance(value, Formula) and [value] == users)
    return next((key for key in defined if key in outcome.model.constants), None)


def _follows(values: FloatArray, group: IntArray, x: FloatArray) -> bool:
    """Whether the group and x together fix the values."""
    cells = np.unique(np.unique(x, return_inverse=True)[1] * _MOST_GROUPS + group, return_inverse=True)[1]
    return bool(np.allclose((np.bincount(cells, values) / np.bincount(cells))[cells], values, rtol=1e-9, atol=0))


def target_guides(targets: FloatArray, axis: Any) -> list[Guide]:
    distinct = np.unique(targets[np.isfinite(targets)]).tolist()
    if len(distinct) > 3:
        ends = {"lowest": distinct[0], "highest": distinct[-1]}
        return [Guide(f"{word} target {value:.3g}", axis, value) for word, value in ends.items()]
    return [Guide(f"target {value:.3g}", axis, value) for value in distinct]


def _left_out(stages: Mapping[str, FloatArray]) -> str:
    lost = max(int(np.count_nonzero(~np.isfinite(beta))) for beta in stages.values())
    return f" Left out: {lost:,} without a finite β." * bool(lost)


def group_charts(
    stages: Mapping[str, FloatArray], weights: FloatArray, targets: FloatArray, grouping: Grouping
) -> Iterator[Chart]:
    """One for each stage, on the same scale."""
    every = np.concatenate([each.ravel() for each in (*stages.values(), targets)])
    if not (every := every[np.isfinite(every)]).size:
        return
    for stage, betas in stages.items():
        beta, shares = betas.ravel(), np.broadcast_to(weights, betas.shape).ravel() + 1e-300
        lines, dots = [], []
        for number, name in enumerate(grouping.names):
            mine = (grouping.group == number) & np.isfinite(beta)
            x, cells = np.unique(grouping.x[mine], return_inverse=True)
            mean = np.bincount(cells, (beta * shares)[mine]) / np.bincount(cells, shares[mine])
            low, high = np.full(x.size, np.inf), np.full(x.size, -np.inf)
            np.minimum.at(low, cells, beta[mine])
            np.maximum.at(high, cells, beta[mine])
            lines.append(Series(name, x.tolist(), mean.tolist(), "marked", number))
            if (high - low > 1e-3).any():
                dots.append(Series("", [*x.tolist(), *x.tolist()], [*low.tolist(), *high.tolist()], "dots", number))
        yield Chart(
            "_".join(filter(None, ("beta", *grouping.title.split(), *stage.split()[:1]))),
            ", ".join(filter(None, (f"β against {grouping.x_label} {grouping.title}".strip(), stage))),
            grouping.x_label,
            "β",
            [*lines, *dots],
            target_guides(targets, "y"),
            (
                "Lines are weighted means; dots are the lowest and the highest β." * bool(dots) + _left_out(stages)
            ).strip(),
            y_range=(float(every.min()) - 0.15, float(every.max()) + 0.15),
        )


def spread_chart(stages: Mapping[str, FloatArray], weights: FloatArray, targets: FloatArray) -> Iterator[Chart]:
    every = np.concatenate([beta[np.isfinite(beta)] for beta in stages.values()])
    if not every.size or np.ptp(every) < 0.01:
        return
    count = np.clip(np.sqrt(targets.size), 6, 30)
    width = next((each for each in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1) if np.ptp(every) <= count * each), 2)
    edges = width * np.arange(np.floor(every.min() / width), np.floor(every.max() / width) + 2)
    series = []
    for number, (stage, beta) in enumerate(reversed(list(stages.items()))):
        finite, shares = np.isfinite(beta), np.broadcast_to(weights, beta.shape) * 100 / len(beta)
        heights = np.histogram(beta[finite], edges, weights=shares[finite])[0]
        outline = [0.0, *np.repeat(heights, 2).tolist(), 0.0]
        series.append(Series(stage, np.repeat(edges, 2).tolist(), outline, "dashed" if number else "area", number))
    y_label = f"% of the weight, in steps of {width:g}"
    yield Chart(
        "spread", "The spread of β", "β", y_label, series, target_guides(targets, "x"), _left_out(stages).strip()
    )


def row_chart(outcome: Outcome) -> Iterator[Chart]:
    """β of the rows with the least margin, beside their targets."""
    rows = outcome.rows
    shown = chosen_rows(outcome, _MOST_BARS)
    beta, places = rows.numbers("beta")[shown], list(range(shown.size))
    if not np.isfinite(beta).any():
        return
    series = [Series("β", beta.tolist(), places, "bars", 0)]
    for name, key, colour in (("without the evidence", "prior", 1), ("target", "target", 2)):
        values = rows.numbers(key, "beta")[shown]
        if np.isfinite(values).any() and (key == "target" or outcome.model.evidence):
            series.append(Series(name, values.tolist(), places, "points", colour))
    title = (
        "β of each row" if shown.size == rows.size else f"β of the {shown.size} least reliable of {rows.size:,} rows"
    )
    note = "A row without a bar has no finite β: see its status." * (not np.isfinite(beta).all())
    yield Chart(
        "rows", title, "β", "", series, note=note, categories=[describe(outcome, row) for row in shown.tolist()]
    )
