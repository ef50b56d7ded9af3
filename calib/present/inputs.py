"""The inputs as they were understood: variables, constants, situations and evidence."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calib.arrays import FloatArray, IntArray, broadcast, floats
from calib.errors import listed
from calib.formulas.parse import Formula
from calib.present.records import filled
from calib.probability.specify import TRUNCATE_ENDS
from calib.results.task_result import TaskResult
from calib.study.batch import Batch
from calib.study.model import Model
from calib.study.portfolio import SET, Axis, label
from calib.study.schema import FactorEntry
from reports import Block, Column, Table

_MOST_VARIANTS = 12
_MOST_LINES = 300
_MOST_CASES_LISTED = 12


@dataclass(frozen=True)
class _VariableLine:
    name: str
    texts: Mapping[str, str | None]
    """Its `dist`, `label` and `unit`."""
    where: str
    mean: float
    std: float
    cov: float
    nominal: float
    period: float
    pulse: float
    lower: float
    upper: float
    is_extreme: bool = False
    """Whether it has the least or the greatest of many values."""


def as_typed(result: TaskResult) -> Batch:
    """With the design parameter of the results, and without what test results did to the variables."""
    batch = result.cases[0].batch
    return Batch(batch.model, batch.situations, batch.inputs)


def input_blocks(result: TaskResult) -> Iterator[Block]:
    batch = as_typed(result)
    yield _variables(batch)
    yield from _correlations(batch)
    yield from _constants(result, batch)
    yield from _situations(batch.model)
    yield from _tables(batch.model)
    yield from _evidence(batch)


def _variables(batch: Batch) -> Table:
    lines = [line for name in batch.model.variables for line in _variable_lines(batch, name)]
    columns = [
        Column("variable", [line.name for line in lines]),
        Column("meaning", [line.texts.get("label") for line in lines]),
        Column("where", [line.where for line in lines]),
        Column("distribution", [line.texts.get("dist") for line in lines]),
        Column("unit", [line.texts.get("unit") for line in lines]),
        Column("mean", [_cell(line.mean) for line in lines]),
        Column("std", [_cell(line.std) for line in lines]),
        Column("CoV", [_cell(line.cov) for line in lines], ".3f"),
        Column("from", [line.lower if math.isfinite(line.lower) else None for line in lines]),
        Column("to", [line.upper if math.isfinite(line.upper) else None for line in lines]),
        Column("nominal", [_cell(line.nominal) for line in lines]),
        Column("period (years)", [_cell(line.period) for line in lines]),
        Column("pulse (years)", [_cell(line.pulse) for line in lines]),
    ]
    note = (
        "As typed: before any change of period, and before any evidence. A variable with a period is the maximum "
        "over that time; one without is time-invariant."
    )
    if any(variable.has(end) for variable in batch.model.variables.values() for end in TRUNCATE_ENDS):
        note += " A truncated variable has its mean, scatter and range after the cut, and its nominal value before it."
    if any(line.is_extreme for line in lines):
        note += " The least and the greatest are taken column by column; the workbook has those of every row."
    return Table(filled(columns), "Variables", note, "Variables as read", copy_of="variables")


def _variable_lines(batch: Batch, name: str) -> Iterator[_VariableLine]:
    """One for each way in which the variable is given; if those are many, the least and the greatest numbers."""
    variable, basic = batch.model.variables[name], batch.variable(name)
    with np.errstate(all="ignore"):
        mean, std = basic.distribution.moments()
        cov = std / np.abs(mean)
    figures = (mean, std, cov, basic.nominal, basic.period, basic.pulse, *basic.distribution.support())
    numbers = floats([broadcast(each, batch.size) for each in figures])
    selector = broadcast(batch.inputs[variable.selector], batch.size)
    signature = np.nan_to_num(np.vstack([selector, numbers]), nan=-1)
    _, firsts, kinds = np.unique(signature, axis=1, return_index=True, return_inverse=True)
    if firsts.size > _MOST_VARIANTS:
        families = listed(dict.fromkeys(variant.kind.name for variant in variable.variants if variant), "or")
        texts = {"dist": families, "label": variable.text("label"), "unit": variable.text("unit")}
        for word, extreme in (("least", np.fmin), ("greatest", np.fmax)):
            line = _VariableLine(name, texts, f"{word} of {firsts.size:,}", *extreme.reduce(numbers, axis=1).tolist())
            yield replace(line, is_extreme=True)
        return
    numbers[2, numbers[0] == 0] = np.nan  # A mean of 0 has no CoV.
    for situation in np.sort(firsts).tolist():
        variant = variable.variants[int(selector[situation])]
        where = _where(batch.model, kinds.ravel() == kinds.ravel()[situation])
        yield _VariableLine(name, variant.texts if variant else {}, where, *numbers[:, situation].tolist())


def _cell(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def _where(model: Model, marked: Any) -> str:
    """The cases that make up the marked situations, on the axes that matter."""
    portfolio = model.portfolio
    grid = marked.reshape([axis.size for axis in portfolio.axes])
    parts, count = [], 1
    for place, axis in enumerate(portfolio.axes):
        cases: IntArray = np.flatnonzero(grid.any(axis=tuple(other for other in range(grid.ndim) if other != place)))
        count *= cases.size
        if cases.size < axis.size and axis.labels:
            name, labels = next(iter(axis.labels.items()))
            names = listed(map(label, labels[cases].tolist()), "or", most=4)
            parts.append(names if axis.named else f"{name} {names}")
    return "; ".join(parts) if count == marked.sum() else f"{int(marked.sum()):,} situations"


def _extremes(values: list[FloatArray], spec: str = ".6g") -> list[Column]:
    """One column of values, or two if they differ between situations."""
    low, high = ([float(each.reduce(np.ravel(value))) for value in values] for each in (np.fmin, np.fmax))
    upper = [b if b > a else None for a, b in zip(low, high, strict=True)]
    return filled([Column("value", low, spec), Column("up to", upper, spec)])


def _correlations(batch: Batch) -> Iterator[Table]:
    if pairs := batch.model.correlations:
        names = Column("between", [" and ".join(each.between) for each in pairs])
        values = _extremes(batch.evaluate(*(each.node for each in pairs)), ".3f")
        note = "Pearson's, in physical space."
        yield Table([names, *values], "Correlations", note, "Correlations as read", copy_of="correlations")


def _constants(result: TaskResult, batch: Batch) -> Iterator[Table]:
    model = batch.model
    values = dict(zip(model.constants, batch.evaluate(*model.constants.values()), strict=True))
    # These two have a value only while they are searched or followed.
    proof = model.sections.proof_load
    running = {"t" if model.horizon is not None else None, proof and proof.parameter}
    names = [name for name, value in values.items() if np.isfinite(value).any() and name not in running]
    names = [name for name in names if name != model.parameter or (model.as_built and result.task != "design")]

    def remark(name: str) -> str:
        entry, axes = model.sections.factors.get(name), model.portfolio.setters(name)
        if axes:
            return "; ".join("set for this run" if axis.name == SET else f"by {axis.name or 'row'}" for axis in axes)
        if isinstance(entry, FactorEntry) and result.task == "calibrate":
            limits = {"min": entry.min, "max": entry.max, "step": entry.step}
            given = (f"{key} {value:g}" for key, value in limits.items() if value is not None)
            return ", ".join((f"calibrated from {entry.value:g}", *given))
        if name == model.parameter:
            return "as built"
        return "factor" if name in model.sections.factors else ""

    if names:
        columns = [Column("name", names), *_extremes([values[name] for name in names])]
        yield Table(
            filled([*columns, Column("remark", list(map(remark, names)))]),
            "Constants and factors",
            "",
            "Constants as read",
            copy_of="constants",
        )


def _situations(model: Model) -> Iterator[Table]:
    if not (axes := [axis for axis in model.portfolio.axes if axis.labels]):
        return
    firsts = [next(iter(axis.labels.items())) for axis in axes]
    cases = [_cases_of(axis, labels) for axis, (_, labels) in zip(axes, firsts, strict=True)]
    columns = [
        Column("axis", [name for name, _ in firsts]),
        Column("count", [axis.size for axis in axes], ",d"),
        Column("cases (and their weights, where unequal)", cases),
    ]
    note = f"Every combination: {model.portfolio.size:,} in all."
    yield Table(columns, "Situations", note, "Situations as read", copy_of="situations")


def _cases_of(axis: Axis, labels: np.ndarray) -> str:
    shares = axis.weights / axis.weights.sum()
    texts = [label(case) for case in labels[:_MOST_CASES_LISTED]]
    if np.ptp(shares):
        texts = [f"{text} ({share:.3g})" for text, share in zip(texts, shares, strict=False)]
    if axis.size > _MOST_CASES_LISTED:
        texts = [*texts[:4], "…", label(labels[-1])]
    return ", ".join(texts)


def _tables(model: Model) -> Iterator[Table]:
    """Each case of a table with its own numbers, such as the proof load of one member."""
    for axis in (axis for axis in model.portfolio.axes if axis.table is not None and axis.size <= _MOST_LINES):
        cells = {name: values.tolist() for name, values in axis.labels.items()}
        for key, setting in axis.settings.items():
            cases = zip(setting.codes.tolist(), setting.numbers.tolist(), strict=True)
            cells[key] = [_written(setting.options[code]) if code >= 0 else number for code, number in cases]
        columns = (Column(name, [_cell(cell) for cell in each], ".6g") for name, each in cells.items())
        title = f"Each {axis.name or 'situation'}"
        note = "A dash stands for an empty cell."
        yield Table(filled(columns), title, note, title, verbatim=True, copy_of=f"situations.{axis.name}")


def _evidence(batch: Batch) -> Iterator[Table]:
    model = batch.model
    entries = [entry for entry in model.sections.evidence if entry]
    texts = [
        ", ".join(f"{key} = {_written(value)}" for key, value in entry if key in entry.model_fields_set - {"kind"})
        for entry in entries
    ]
    if entries:
        columns = [Column("kind", [entry.kind for entry in entries]), Column("as given", texts)]
        yield Table(columns, "Evidence", name="Evidence as read", verbatim=True, copy_of="evidence")


def _written(value: Any) -> str:
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_written(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if hasattr(value, "model_fields_set"):
        return f"({', '.join(f'{key} = {_written(item)}' for key, item in value if item is not None)})"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
