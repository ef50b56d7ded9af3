"""The sliders of a calibration report, or the reason why it has none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.errors import listed
from calib.factors.beta_curves import Span, beta_curves, nominal_curves, span_of
from calib.factors.factor_response import FactorResponse
from calib.factors.penalties import LIND_SCALE
from calib.present.portfolio_charts import Grouping
from calib.results.summary import statistics
from calib.study.load_cases import runs_python
from reports import Block, Text
from reports.what_if import ENDLESS, Numbers, Operation, Probe, Slider, View, WhatIf

MOST_ROWS = 20_000
_MOST_NUMBERS = 800_000
"""What fits in about 5 MB of the page."""
_PROBED_ROWS = 1000


def what_if(found: FactorResponse, groupings: Sequence[Grouping]) -> Iterator[Block]:
    model, code, objective = found.problem.batch.model, found.problem, found.objective
    if reason := _obstacle(found):
        yield _refusal(reason)
        return
    span = span_of(found)
    curves = [[beta_curves(found, span, case) for case in code.cases[group]] for group in code.groups]
    operations, margins = _rules(found, span)
    count = sum(curve.size for cases in curves for case in cases for curve in case)
    count += sum(len(each.arguments) + 2 * len(each.values) + 2 * sum(map(len, each.curves)) for each in operations)
    if count + (8 + 2 * len(groupings)) * objective.target.size > _MOST_NUMBERS:
        yield _refusal("the curves of β for this portfolio would make the file too large")
        return
    stride = math.ceil(objective.target.size / _PROBED_ROWS)
    yield Text(
        f"Move a factor, and every situation is designed again by the rules. Its β is read from a stored curve of β "
        f"against {model.parameter}, and agrees with `calib analyze --set` to 0.01. The rest of the report stays as "
        "it is."
    )
    yield WhatIf(
        sliders=[
            _slider(*each) for each in zip(code.factor_names, found.low.tolist(), found.high.tolist(), strict=True)
        ],
        size_name=str(model.parameter),
        operations=operations,
        margins=margins,
        logarithmic=span.logarithmic,
        start=_stored(span.start, 9),
        end=_stored(span.end, 9),
        size_before=_stored(found.before.design.value, 6),
        curves=[[[_indices(curve) for curve in case] for case in cases] for cases in curves],
        weights=[float(f"{weight:.7g}") for weight in model.portfolio.weights],
        targets=np.round(objective.target, 6).ravel().tolist(),
        loss=model.sections.calibration.penalty,
        loss_constants={"scale": LIND_SCALE},
        floor=objective.floor,
        views=[
            View(each.title, each.x_label, each.names, each.group.tolist(), [float(f"{x:.6g}") for x in each.x])
            for each in groupings
        ],
        probes=list(_probes(found, stride)),
        stride=stride,
    )


def _refusal(reason: str) -> Text:
    return Text(f"There are no sliders, because {reason}. Try other factors with `calib analyze --set`.", "note")


def _obstacle(found: FactorResponse) -> str | None:
    code, model = found.problem, found.problem.batch.model
    in_rules = model.graph.symbols(*(rule.margin for rule in model.rules))
    inside = [case.limit_state.symbols for case in code.cases]
    inside += [variable.symbols for name, variable in model.variables.items() if name in in_rules]
    if direct := [name for name in code.factor_names if any(name in symbols for symbols in inside)]:
        return f"a limit state or a variable has {listed(direct)} in it, so that the rules alone do not tell β"
    if (rows := code.batch.size * len(code.cases)) > MOST_ROWS:
        return f"the page holds curves of β for up to {MOST_ROWS:,} rows, and this study has {rows:,}"
    if is_slow(found):
        return "the curves of β would take many more runs of a slow limit state or method than the calibration did"
    return None


def is_slow(found: FactorResponse) -> bool:
    """Whether solving the portfolio for hundreds of other factors would keep the user waiting."""
    code = found.problem
    integrated = code.settings.method == "integration" and code.batch.size * len(code.cases) > 30
    return integrated or any(runs_python(case.limit_state) and case.g.is_expensive for case in code.cases)


def _slider(name: str, low: float, high: float) -> Slider:
    """Its ends are multiples of its step, so that it stops at round values."""
    digits = -math.floor(math.log10((high - low or abs(high) or 1) / 25))
    step = 10.0**-digits
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return Slider(name, round(first * step, digits), round(last * step, digits), round(step, digits))


def _rules(found: FactorResponse, span: Span) -> tuple[list[Operation], list[int]]:
    """The part of the graph that the rules need, renumbered. What no slider moves is worked out here."""
    batch, names = span.batch, found.problem.factor_names
    model, graph = batch.model, batch.model.graph
    outputs = [rule.margin for rule in model.rules]
    sized = [name for name, variable in model.variables.items() if model.parameter in variable.symbols]
    moving = {node for output in outputs for node in graph.varying(output, [str(model.parameter), *names, *sized])}
    kept = sorted({*outputs, *moving, *(argument for node in moving for argument in graph.nodes[node].arguments)})
    places = {node: place for place, node in enumerate(kept)}
    operations = []
    for number in kept:
        node = graph.nodes[number]
        if number not in moving:
            values, which = np.unique(broadcast(batch.evaluate(number)[0], batch.size), return_inverse=True)
            finite = np.clip(values, -1e300, 1e300)
            operations.append(Operation("values", which.tolist() * (values.size > 1), _stored(finite, 17)))
        elif node.operation != "symbol":
            operations.append(Operation(node.operation, [places[argument] for argument in node.arguments]))
        elif node.name in names:
            operations.append(Operation("slider", [names.index(node.name)]))
        elif node.name in sized:
            operations.append(Operation("curve", curves=[_stored(each, 7) for each in nominal_curves(span, node.name)]))
        else:
            operations.append(Operation("size"))
    return operations, [places[output] for output in outputs]


def _probes(found: FactorResponse, stride: int) -> Iterator[Probe]:
    drawn = np.random.default_rng(1).uniform(found.low, found.high, (3, found.low.size))
    sets = [("Recommended", found.recommended), ("Today", found.objective.today), *(("", each) for each in drawn)]
    for label, factors in sets:
        beta = found.problem.evaluate(factors).beta
        figures = statistics(beta, found.problem.batch.model.portfolio.weights)
        penalty = found.objective.value(beta) if np.array_equal(np.isinf(beta), ~found.objective.counts) else np.nan
        mean, lowest, penalty_ = _stored(floats([figures["beta_mean"], figures["beta_min"], penalty]), 7)
        yield Probe(label, factors.tolist(), _indices(beta.ravel()[::stride]), mean, lowest, penalty_)


def _stored(values: FloatArray, digits: int) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()]


def _indices(beta: FloatArray) -> Numbers:
    return [None if value != value else value for value in np.round(np.minimum(beta, ENDLESS), 4).tolist()]
