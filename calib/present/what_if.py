"""The sliders of a calibration report, or the reason why it has none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.factors.beta_curves import BetaCurves, NoCurves
from calib.factors.factor_response import FactorResponse
from calib.factors.penalties import LIND_SCALE
from calib.present.groupings import Grouping
from calib.results.summary import beta_statistics
from reports import Block, Text
from reports.what_if import ENDLESS, Numbers, Operation, Probe, Slider, View, WhatIf

_MOST_NUMBERS = 800_000
"""What fits in about 5 MB of the page."""
_PROBED_ROWS = 1000


def what_if(response: FactorResponse, curves: BetaCurves | NoCurves, groupings: Sequence[Grouping]) -> Iterator[Block]:
    if isinstance(curves, NoCurves):
        yield _refusal(curves.reason)
        return
    model, objective, names = response.problem.batch.model, response.objective, response.problem.factor_names
    operations, margins = _rules(names, curves)
    if _numbers_stored(curves, operations, objective.target.size, len(groupings)) > _MOST_NUMBERS:
        yield _refusal("the curves of β for this portfolio would make the file too large")
        return
    stride = math.ceil(objective.target.size / _PROBED_ROWS)
    accuracy = "agrees with `calib analyze --set` to 0.01"
    if response.problem.correction is not None:
        accuracy = (
            "is FORM's with a correction that was sampled near the recommended factors, so less exact far from them"
        )
    yield Text(
        f"Move a factor, and every situation is designed again by the rules. Its β is read from a stored curve of β "
        f"against {model.parameter}, and {accuracy}. The rest of the report stays as it is."
    )
    yield WhatIf(
        sliders=[_slider(*each) for each in zip(names, response.low.tolist(), response.high.tolist(), strict=True)],
        size_name=str(model.parameter),
        operations=operations,
        margins=margins,
        logarithmic=curves.span.logarithmic,
        start=_stored(curves.span.start, 9),
        end=_stored(curves.span.end, 9),
        size_before=_stored(response.before.design.value, 6),
        curves=[[[_indices(curve) for curve in case] for case in cases] for cases in curves.beta],
        weights=[float(f"{weight:.7g}") for weight in model.portfolio.weights],
        targets=np.round(objective.target, 6).ravel().tolist(),
        loss=model.sections.calibration.penalty,
        loss_constants={"scale": LIND_SCALE},
        floor=objective.floor,
        views=[
            View(each.title, each.x_label, each.names, each.group.tolist(), [float(f"{x:.6g}") for x in each.x])
            for each in groupings
        ],
        probes=list(_probes(response, curves, stride)),
        stride=stride,
    )


def _numbers_stored(curves: BetaCurves, operations: Sequence[Operation], checks: int, views: int) -> int:
    """Roughly, with a number of many digits counted twice."""
    of_beta = sum(curve.size for cases in curves.beta for case in cases for curve in case)
    of_rules = sum(len(each.arguments) + 2 * len(each.values) + 2 * sum(map(len, each.curves)) for each in operations)
    return of_beta + of_rules + (8 + 2 * views) * checks


def _refusal(reason: str) -> Text:
    return Text(f"There are no sliders, because {reason}. Try other factors with `calib analyze --set`.", "note")


def _slider(name: str, low: float, high: float) -> Slider:
    """Its ends are multiples of its step, so that it stops at round values."""
    digits = -math.floor(math.log10((high - low or abs(high) or 1) / 25))
    step = 10.0**-digits
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return Slider(name, round(first * step, digits), round(last * step, digits), round(step, digits))


def _rules(names: tuple[str, ...], curves: BetaCurves) -> tuple[list[Operation], list[int]]:
    """The part of the graph that the rules need, renumbered. What no slider moves is worked out here."""
    batch = curves.span.batch
    model, graph = batch.model, batch.model.graph
    outputs = [rule.margin for rule in model.rules]
    sized = curves.nominal
    moving = {node for output in outputs for node in graph.varying(output, [str(model.parameter), *names, *sized])}
    kept = sorted({*outputs, *moving, *(argument for node in moving for argument in graph.nodes[node].arguments)})
    places = {node: place for place, node in enumerate(kept)}
    operations = []
    for number in kept:
        node = graph.nodes[number]
        if number not in moving:
            values, which = np.unique(broadcast(batch.evaluate(number)[0], batch.size), return_inverse=True)
            finite = np.clip(values, -1e300, 1e300)
            operations.append(Operation("values", which.tolist() if values.size > 1 else [], _stored(finite, 17)))
        elif node.operation != "symbol":
            operations.append(Operation(node.operation, [places[argument] for argument in node.arguments]))
        elif node.name in names:
            operations.append(Operation("slider", [names.index(node.name)]))
        elif node.name in sized:
            operations.append(Operation("curve", curves=[_stored(each, 7) for each in sized[node.name]]))
        else:
            operations.append(Operation("size"))
    return operations, [places[output] for output in outputs]


def _probes(response: FactorResponse, curves: BetaCurves, stride: int) -> Iterator[Probe]:
    objective = response.objective
    for exact in curves.exact:
        figures = beta_statistics(exact.beta, response.problem.batch.model.portfolio.weights)
        same_rows_count = np.array_equal(np.isinf(exact.beta), ~objective.can_fail)
        value = objective.value(exact.beta) if same_rows_count else np.nan
        mean, lowest, penalty = _stored(floats([figures.mean, figures.min, value]), 7)
        yield Probe(exact.label, exact.factors.tolist(), _indices(exact.beta.ravel()[::stride]), mean, lowest, penalty)


def _stored(values: FloatArray, digits: int) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()]


def _indices(beta: FloatArray) -> Numbers:
    return [None if math.isnan(value) else value for value in np.round(np.minimum(beta, ENDLESS), 4).tolist()]
