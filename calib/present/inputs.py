"""The inputs as they were understood: variables, constants, situations, formulas and evidence."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from calib.arrays import FloatArray, IntArray, broadcast, floats
from calib.errors import listed
from calib.formulas.parse import Formula
from calib.present.records import column, filled
from calib.results.outcome import Outcome
from calib.study.batch import Batch
from calib.study.model import Model
from calib.study.portfolio import SET, label
from calib.study.schema import FactorEntry
from reports import Block, Column, Equation, Table, Text

_MOST_VARIANTS = 12
_MOST_LINES = 300
_NUMBERS = ("mean", "std", "nominal", "period", "pulse")


def as_typed(outcome: Outcome) -> Batch:
    """With the design parameter of the results, and without what test results did to the variables."""
    batch = outcome.solved[0].batch
    return Batch(batch.model, batch.situations, batch.inputs)


def input_blocks(outcome: Outcome) -> Iterator[Block]:
    batch = as_typed(outcome)
    yield _variables(batch)
    yield from _correlations(batch)
    yield from _constants(outcome, batch)
    yield from _situations(batch.model)
    yield from _tables(batch.model)
    yield from _evidence(batch)


def _variables(batch: Batch) -> Table:
    model, lines = batch.model, list[dict[str, Any]]()
    for name, variable in model.variables.items():
        resolved = batch.variable(name)
        numbers = (*resolved.distribution.moments(), resolved.nominal, resolved.period, resolved.pulse)
        table = floats([broadcast(each, batch.size) for each in (batch.inputs[variable.selector], *numbers)])
        _, first, which = np.unique(np.nan_to_num(table, nan=-1), axis=1, return_index=True, return_inverse=True)
        if first.size <= _MOST_VARIANTS:
            for situation in np.sort(first).tolist():
                variant = variable.variants[int(table[0, situation])]
                where = _where(model, which.ravel() == which.ravel()[situation])
                own = dict(zip(_NUMBERS, table[1:, situation].tolist(), strict=True))
                lines.append({"name": name, **(variant.texts if variant else {}), "where": where, **own})
            continue
        families = listed(dict.fromkeys(variant.kind.name for variant in variable.variants if variant), "or")
        texts = {"name": name, "dist": families, "label": variable.text("label"), "unit": variable.text("unit")}
        with np.errstate(all="ignore"):
            numbers_ = np.vstack([table[1:], table[2] / np.abs(table[1])])
        for word, extreme in (("least", np.fmin), ("greatest", np.fmax)):
            own = dict(zip((*_NUMBERS, "cov"), extreme.reduce(numbers_, axis=1).tolist(), strict=True))
            lines.append({**texts, "where": f"{word} of {first.size:,}", **own})
    lines = [{key: None if value != value else value for key, value in line.items()} for line in lines]
    for line in lines:
        line.setdefault("cov", line["std"] / abs(line["mean"]) if line["mean"] and line["std"] is not None else None)
    headers = {"name": "variable", "label": "meaning", "where": "where", "dist": "distribution", "unit": "unit"}
    headers |= {"mean": "mean", "std": "deviation", "cov": "CoV", "nominal": "nominal"}
    headers |= {"period": "period (years)", "pulse": "pulse (years)"}
    columns = filled(column(lines, header, key, ".3f" if key == "cov" else ".5g") for key, header in headers.items())
    note = (
        "As typed: before any change of period, and before any evidence. A variable with a period is the maximum "
        "over that time; one without never renews."
    )
    if any(line["where"].startswith("least of") for line in lines):
        note += " The least and the greatest are taken column by column; the workbook has those of every row."
    return Table(columns, "Variables", note, "Variables as read")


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
        yield Table([names, *values], "Correlations", "Pearson's, in physical space.", "Correlations as read")


def _constants(outcome: Outcome, batch: Batch) -> Iterator[Table]:
    model = batch.model
    values = dict(zip(model.constants, batch.evaluate(*model.constants.values()), strict=True))
    # These two have a value only while they are searched or followed.
    proof = model.sections.proof_load
    running = {"t" if model.horizon is not None else None, proof and proof.parameter}
    names = [name for name, value in values.items() if np.isfinite(value).any() and name not in running]
    names = [name for name in names if name != model.parameter or (model.as_built and outcome.task != "design")]

    def remark(name: str) -> str:
        entry, axes = model.sections.factors.get(name), model.portfolio.setters(name)
        if axes:
            return "; ".join("set for this run" if axis.name == SET else f"by {axis.name or 'row'}" for axis in axes)
        if isinstance(entry, FactorEntry) and outcome.task == "calibrate":
            limits = {"min": entry.min, "max": entry.max, "step": entry.step}
            given = (f"{key} {value:g}" for key, value in limits.items() if value is not None)
            return ", ".join((f"calibrated from {entry.value:g}", *given))
        return "as built" if name == model.parameter else "factor" * (name in model.sections.factors)

    if names:
        columns = [Column("name", names), *_extremes([values[name] for name in names])]
        yield Table(
            filled([*columns, Column("remark", list(map(remark, names)))]),
            "Constants and factors",
            "",
            "Constants as read",
        )


def _situations(model: Model) -> Iterator[Table]:
    if not (axes := [axis for axis in model.portfolio.axes if axis.labels]):
        return
    firsts = [next(iter(axis.labels.items())) for axis in axes]
    cases = []
    for axis, (_, labels) in zip(axes, firsts, strict=True):
        shares = axis.weights / axis.weights.sum()
        texts = [
            label(case) + f" ({share:.3g})" * bool(np.ptp(shares))
            for case, share in zip(labels[:13], shares, strict=False)
        ]
        cases.append(", ".join(texts) if axis.size <= 12 else f"{', '.join(texts[:4])}, …, {label(labels[-1])}")
    columns = [
        Column("axis", [name for name, _ in firsts]),
        Column("count", [axis.size for axis in axes], ",d"),
        Column("cases (and their weights, where unequal)", cases),
    ]
    yield Table(columns, "Situations", f"Every combination: {model.portfolio.size:,} in all.", "Situations as read")


def _tables(model: Model) -> Iterator[Table]:
    """Each case of a table with its own numbers, such as the proof load of one member."""
    for axis in (axis for axis in model.portfolio.axes if axis.table is not None and axis.size <= _MOST_LINES):
        cells = {name: values.tolist() for name, values in axis.labels.items()}
        for key, setting in axis.settings.items():
            cases = zip(setting.codes.tolist(), setting.numbers.tolist(), strict=True)
            cells[key] = [_written(setting.options[code]) if code >= 0 else number for code, number in cases]
        columns = (
            Column(name, [None if cell != cell else cell for cell in each], ".6g") for name, each in cells.items()
        )
        title = f"Each {axis.name or 'situation'}"
        yield Table(filled(columns), title, "A dash stands for an empty cell.", title, verbatim=True)


def _evidence(batch: Batch) -> Iterator[Table]:
    model = batch.model
    entries = [entry for entry in model.sections.evidence if entry]
    texts = [
        ", ".join(f"{key} = {_written(value)}" for key, value in entry if key in entry.model_fields_set - {"kind"})
        for entry in entries
    ]
    if entries:
        columns = [Column("kind", [entry.kind for entry in entries]), Column("as given", texts)]
        yield Table(columns, "Evidence", name="Evidence as read", verbatim=True)


def _written(value: Any) -> str:
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if hasattr(value, "model_fields_set"):
        return f"({', '.join(f'{key} = {_written(item)}' for key, item in value if item is not None)})"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def formula_blocks(model: Model) -> Iterator[Block]:
    sections, blocks = model.sections, list[Equation]()

    def defined(kind: str, name: str, formula: Formula, title: str = "") -> Equation:
        return Equation(title or kind, f"{name} = {formula.text}", [("name", name), *formula.steps, ("=", 2)])

    texts = []
    for name, entry in sections.limit_states.items():
        state = model.limit_states[name]
        if entry and entry.g:
            blocks.append(defined("", "g", entry.g, f"limit state {name}"))
        elif state.system:
            fails = "any of them fails" if state.system == "series" else "all of them fail"
            members = listed((member.name for member in state.members), most=50)
            texts.append(Text(f"The limit state {name} is a {state.system} system of {members}: it fails if {fails}."))
        elif state.function:
            call = getattr(state.function.call, "__name__", "")
            source = entry.python if entry and isinstance(entry.python, str) else call
            texts.append(Text(f"The limit state {name} is the Python function `{source or 'given'}`."))
    blocks += [
        Equation(f"rule {number}", rule.text, rule.steps) for number, rule in enumerate(sections.rules, 1) if rule
    ]
    named: Mapping[str, Mapping[str, object]] = {
        "formula": sections.formulas,
        "constant": sections.constants,
        "factor": sections.factors,
    }
    for kind, table in named.items():
        for name, formula in table.items():
            if isinstance(formula, Formula):
                blocks.append(
                    defined(kind + ", unless set otherwise" * bool(model.portfolio.setters(name)), name, formula)
                )
    yield from blocks[:_MOST_LINES]
    yield from texts
    if len(blocks) > _MOST_LINES:
        yield Text(f"The study has {len(blocks) - _MOST_LINES:,} more formulas.", "note")
    yield Text(
        "Failure is g < 0." + " In a rule, each variable stands for its nominal value." * bool(model.rules), "note"
    )
