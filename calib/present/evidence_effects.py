"""What each entry of the evidence added to β, and which variables matter after it."""

from collections.abc import Iterator, Mapping

from calib.present.records import filled
from calib.results.row import EvidenceEffect, Row
from calib.results.task_result import TaskResult
from calib.study.model import Model
from reports import Block, Column, Section, Table, Text

_MOST_VARIABLES = 12
_WORTH_MEASURING = 0.05
"""The least α² of a variable that is named as the one to measure."""


def sections(result: TaskResult, detailed: Mapping[str, Row], *, is_every_row: bool) -> Iterator[Section]:
    """``detailed`` are rows by their titles."""
    yield Section("What each entry added", list(_effects(result, detailed, is_every_row)))
    shares = [_shares(result.model, row, title) for title, row in detailed.items() if row.alpha_squared]
    yield Section("What to measure next", shares)


def _effects(result: TaskResult, detailed: Mapping[str, Row], is_every_row: bool) -> Iterator[Block]:
    if len(result.model.evidence) < 2:
        return  # The conclusion has β with and without it.
    tables = [_effect_table(result, row, title) for title, row in detailed.items() if row.evidence_effects]
    yield from tables
    if tables and not is_every_row:
        yield Text("Each entry costs a further run, so this is worked out for the governing row alone.", "note")
    elif not tables and any(row.updated and row.beta is not None for row in detailed.values()):
        yield Text("Each entry costs a further run, so this is left out for a Python model or many entries.", "note")


def _effect_table(result: TaskResult, row: Row, title: str) -> Table:
    effects = row.evidence_effects or ()
    columns = [
        Column("entry", ["none", *(effect.entry for effect in effects)]),
        Column("", ["", *(effect.description for effect in effects)]),
        Column("β", [row.prior.beta if row.prior else None, *(effect.beta for effect in effects)], ".2f"),
        Column("added", [None, *map(_added, effects)], "+.2f"),
        Column("remark", ["", *("within sampling error" if effect.within_noise else "" for effect in effects)]),
    ]
    note = "Each line has the entries above it too. Entries that say the same thing credit the first of them."
    if result.model.horizon is not None:
        note += " β is that of the first reference period, to which an entry dated after it adds nothing."
    return Table(filled(columns), title, note, "What each entry added")


def _added(effect: EvidenceEffect) -> float | None:
    return None if effect.within_noise else effect.added


def _shares(model: Model, row: Row, title: str) -> Table:
    shares = {name: share or 0.0 for name, share in (row.alpha_squared or {}).items()}
    names = sorted(shares, key=lambda name: -shares[name])
    measurable = [name for name in names if not model.variables[name].has("period")]
    shown = names[:_MOST_VARIABLES]
    columns = [
        Column("variable", shown),
        Column("α²", [shares[name] for name in shown], ".2f"),
        Column("remark", ["" if name in measurable else "time-variant" for name in shown]),
    ]
    given = " given the evidence" if model.evidence else ""
    years = ", over all the years" if model.horizon is not None else ""
    note = f"α² is the share of each variable in the uncertainty of failure{given}{years}."
    if measurable and shares[measurable[0]] >= _WORTH_MEASURING:
        note += f" Of the time-invariant variables, knowing {measurable[0]} would tell most."
    else:
        note += " No measurement of a time-invariant variable would tell much."
    return Table(filled(columns), title, note, "Importance after the evidence")
