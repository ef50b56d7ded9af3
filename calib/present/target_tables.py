"""The documents of `calib targets`."""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby

import targets
from calib.present import live
from calib.present.records import filled, sentence, years
from calib.results.target_tables import (
    PeriodConversion,
    StandardList,
    TargetComparison,
    TargetLookup,
    Targets,
    TargetTable,
)
from reports import Block, Column, Document, Live, Section, Table, Text


def document(content: Targets) -> Document:
    match content:
        case StandardList():
            return _standards(content)
        case TargetTable():
            return _table(content)
        case TargetLookup():
            return _lookup(content)
        case TargetComparison():
            return _comparison(content)


def conversion(content: PeriodConversion) -> Document:
    rows = content.results
    note = (
        f"Failures are taken as independent from one span of {years(content.independence)} to the next. "
        "Resistance and permanent load are time-invariant, so for a real member this is a bound."
    )
    beta = Column("β", [row.beta for row in rows], ".4f")
    columns = [
        Column("years", [row.period for row in rows], "g"),
        beta,
        Column("P_f", [row.pf for row in rows], ".3e", live=Live(live.PF, [beta])),
    ]
    table = Table(filled(columns), note=note if len(rows) > 1 else "")
    return Document(content.title, [Section("", [table])])


def _standards(content: StandardList) -> Document:
    rows = content.results
    columns = [
        Column("standard", [row.name for row in rows]),
        Column("edition", [row.edition for row in rows]),
        Column("keys", [", ".join(row.key_names) for row in rows]),
        Column("status", [", ".join(row.status) for row in rows]),
    ]
    table = Table(columns, note="Print one with: calib targets STANDARD")
    legend = _legend({status for row in rows for status in row.status})
    return Document(content.title, [Section("", [table, legend])])


def _table(content: TargetTable) -> Document:
    rows = content.results
    footnotes = list(dict.fromkeys(text for row in rows for text in (*row.notes, *row.warnings)))
    columns = [
        *_key_columns(content.table_keys, rows),
        Column("years", [row.period for row in rows], "g"),
        Column("at least", [row.min_period for row in rows], "g"),
        Column("β", [row.beta for row in rows], ".2f"),
        Column("up to", [row.beta_max for row in rows], ".2f"),
        Column("table", [f"{row.table} *" if row.table_recalled else row.table for row in rows]),
        Column("status", [row.status for row in rows]),
        Column("notes", [_footnote_numbers(row, footnotes) for row in rows]),
    ]
    recalled = "* The table's number is recalled." if any(row.table_recalled for row in rows) else ""
    blocks: list[Block] = [Table(filled(columns), note=recalled)]
    blocks += [Text(f"{number}: {sentence(text)}", "note") for number, text in enumerate(footnotes, 1)]
    if content.factors:
        blocks.append(_factors(content.factors))
    blocks.append(_legend({row.status for row in rows}))
    return Document(f"{content.label}: {content.title}".rstrip(": "), [Section("", blocks)])


def _footnote_numbers(row: targets.Record, footnotes: list[str]) -> str:
    return ", ".join(str(footnotes.index(text) + 1) for text in (*row.notes, *row.warnings))


def _factors(factors: Sequence[targets.Factor]) -> Table:
    columns = [
        Column("factor", [factor.name for factor in factors]),
        Column("case", [factor.case for factor in factors]),
        Column("value", [factor.value for factor in factors], ".2f"),
        Column("table", [factor.table for factor in factors]),
        Column("status", [factor.status for factor in factors]),
        Column("note", [factor.note for factor in factors]),
    ]
    return Table(filled(columns))


def _lookup(content: TargetLookup) -> Document:
    target = content.target
    blocks = [
        Text(f"β = {target.beta:.4g} over {years(target.period)}, P_f = {content.pf:.3g}.", "headline"),
        *(Text(sentence(text), "warning") for text in content.warnings),
        Text(f"{target.source}; {target.checked}."),
        *(Text(_capitalised_sentence(note), "note") for note in target.notes),
    ]
    return Document(content.title, [Section("", blocks)])


def _comparison(content: TargetComparison) -> Document:
    by_standard = groupby(content.results, key=lambda row: row.label)
    tables = [_compared_standard(label, list(rows)) for label, rows in by_standard]
    legend = _legend({row.status for row in content.results})
    return Document(content.title, [Section("", [*tables, legend])])


def _compared_standard(label: str, rows: Sequence[targets.Comparison]) -> Table:
    key_names = dict.fromkeys(name for row in rows for name, _ in row.keys)
    columns = [
        *_key_columns(key_names, rows),
        Column("β", [row.beta for row in rows], ".2f"),
        Column("up to", [row.beta_max for row in rows], ".2f"),
        Column("how", [row.how for row in rows]),
        Column("status", [row.status for row in rows]),
    ]
    remarks = dict.fromkeys(text for row in rows for text in (row.reason, *row.warnings) if text)
    return Table(filled(columns), label, " ".join(_capitalised_sentence(text) for text in remarks))


def _key_columns(names: Iterable[str], rows: Sequence[targets.Record | targets.Comparison]) -> list[Column]:
    """A cell is empty where the key does not bear on the value."""
    choices = [dict(row.keys) for row in rows]
    return [Column(name, [_shown(chosen.get(name, "")) for chosen in choices]) for name in names]


def _shown(choice: str | bool) -> str:
    return str(choice).lower() if isinstance(choice, bool) else choice


def _capitalised_sentence(text: str) -> str:
    return sentence(text[0].upper() + text[1:])


def _legend(statuses: Collection[str]) -> Text:
    meanings = [f"{status}: {phrase}" for status, phrase in targets.CHECKED.items() if status in statuses]
    return Text(f"Status. {'; '.join(meanings)}.", "note")
