"""Charts of a portfolio: β against the load ratio by group, the histogram of β, and β member by member."""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from calib.arrays import FloatArray, floats
from calib.present.groupings import MOST_MEMBERS, Grouping
from calib.present.selection import chosen_rows, describe
from calib.results.task_result import TaskResult
from reports import Chart, Guide, Series

_MOST_TARGET_LINES = 3
_VISIBLE_RANGE = 1e-3
_ROOM_IN_BETA = 0.15
_FEWEST_CLASSES, _MOST_CLASSES = 6, 30
_CLASS_WIDTHS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)


def _target_guides(targets: FloatArray, axis: Literal["x", "y"]) -> list[Guide]:
    distinct = np.unique(targets[np.isfinite(targets)]).tolist()
    if len(distinct) > _MOST_TARGET_LINES:
        ends = {"lowest": distinct[0], "highest": distinct[-1]}
        return [Guide(f"{word} target {value:.3g}", axis, value) for word, value in ends.items()]
    return [Guide(f"target {value:.3g}", axis, value) for value in distinct]


def _left_out(stages: Mapping[str, FloatArray]) -> str:
    count = max(int(np.count_nonzero(~np.isfinite(beta))) for beta in stages.values())
    return f"Left out: {count:,} without a finite β." if count else ""


def group_charts(
    stages: Mapping[str, FloatArray], weights: FloatArray, targets: FloatArray, grouping: Grouping
) -> Iterator[Chart]:
    """One for each stage, on the same scale."""
    every = np.concatenate([each.ravel() for each in (*stages.values(), targets)])
    every = every[np.isfinite(every)]
    if not every.size:
        return
    y_range = (float(every.min()) - _ROOM_IN_BETA, float(every.max()) + _ROOM_IN_BETA)
    title = f"β against {grouping.x_label} {grouping.title}".strip()
    for stage, beta in stages.items():
        means, extremes = _group_series(beta, weights, grouping)
        legend = "Lines are weighted means; dots are the lowest and the highest β." if extremes else ""
        yield Chart(
            "_".join(["beta", *grouping.title.split(), *stage.split()]),
            f"{title}, {stage}" if stage else title,
            grouping.x_label,
            "β",
            [*means, *extremes],
            _target_guides(targets, "y"),
            f"{legend} {_left_out(stages)}".strip(),
            y_range=y_range,
        )


def _group_series(betas: FloatArray, weights: FloatArray, grouping: Grouping) -> tuple[list[Series], list[Series]]:
    """The mean of each group along x, and its extremes where they differ."""
    beta = betas.ravel()
    shares = np.broadcast_to(weights, betas.shape).ravel() + 1e-300  # A group without weight still has a mean.
    means, extremes = [], []
    for number, name in enumerate(grouping.names):
        members = (grouping.group == number) & np.isfinite(beta)
        x, cells = np.unique(grouping.x[members], return_inverse=True)
        mean = np.bincount(cells, (beta * shares)[members]) / np.bincount(cells, shares[members])
        low, high = np.full(x.size, np.inf), np.full(x.size, -np.inf)
        np.minimum.at(low, cells, beta[members])
        np.maximum.at(high, cells, beta[members])
        means.append(Series(name, x.tolist(), mean.tolist(), "marked", number))
        if (high - low > _VISIBLE_RANGE).any():
            extremes.append(Series("", [*x.tolist(), *x.tolist()], [*low.tolist(), *high.tolist()], "dots", number))
    return means, extremes


def histogram(stages: Mapping[str, FloatArray], weights: FloatArray, targets: FloatArray) -> Iterator[Chart]:
    every = np.concatenate([beta[np.isfinite(beta)] for beta in stages.values()])
    if not every.size or np.ptp(every) < _CLASS_WIDTHS[0]:
        return
    classes = np.clip(np.sqrt(targets.size), _FEWEST_CLASSES, _MOST_CLASSES)
    width = next((each for each in _CLASS_WIDTHS if np.ptp(every) <= classes * each), _CLASS_WIDTHS[-1])
    edges = width * np.arange(np.floor(every.min() / width), np.floor(every.max() / width) + 2)
    series = []
    for number, (stage, beta) in enumerate(reversed(list(stages.items()))):
        finite, shares = np.isfinite(beta), np.broadcast_to(weights, beta.shape) * 100 / len(beta)
        heights = np.histogram(beta[finite], edges, weights=shares[finite])[0]
        outline = [0.0, *np.repeat(heights, 2).tolist(), 0.0]
        series.append(Series(stage, np.repeat(edges, 2).tolist(), outline, "dashed" if number else "area", number))
    y_label = f"% of the weight, in steps of {width:g}"
    yield Chart("spread", "The spread of β", "β", y_label, series, _target_guides(targets, "x"), _left_out(stages))


def row_chart(result: TaskResult) -> Iterator[Chart]:
    """β of the rows with the least margin, beside their targets."""
    shown = chosen_rows(result, MOST_MEMBERS)
    rows, places = shown.values(), list(range(len(shown)))
    beta = floats([row.beta_lowest if result.model.horizon else row.beta for row in rows])
    if np.isnan(beta).all():
        return
    series = [Series("lowest β" if result.model.horizon else "β", beta.tolist(), places, "bars", 0)]
    prior = floats([row.prior.beta if row.prior else None for row in rows])
    if result.model.evidence and not result.model.horizon and np.isfinite(prior).any():
        series.append(Series("without the evidence", prior.tolist(), places, "points", 1))
    target = floats([row.target.beta if row.target else None for row in rows])
    if np.isfinite(target).any():
        series.append(Series("target", target.tolist(), places, "points", 2))
    title = "β of each row"
    if len(shown) < len(result.rows):
        title = f"β of the {len(shown)} least reliable of {len(result.rows):,} rows"
    note = "A row without a bar has no finite β: see its status." if np.isnan(beta).any() else ""
    yield Chart("rows", title, "β", "", series, note=note, categories=[describe(result, number) for number in shown])
