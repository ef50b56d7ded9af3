"""The document of `calib library`."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from calib.library import CHECKED
from calib.present.records import filled
from calib.results.library import Library, LibraryEntry
from reports import Block, Column, Document, Section, Table, Text


def listing(library: Library) -> Document:
    models = list(_by_source(library, "model"))
    priors = list(_by_source(library, "prior"))
    columns = [
        Column("name", [study.name for study in library.studies]),
        Column("study", [study.title for study in library.studies]),
    ]
    studies = Table(columns, name="Ready studies")
    meanings = [f"{status}: {phrase}" for status, phrase in CHECKED.items()]
    legend = Text(f"Status. {'; '.join(meanings)}.", "note")
    sections = [
        Section('Models, for a variable such as R = { model = "eurocode/concrete", nominal = 30 }', models),
        Section('Priors, for evidence with prior = "jcss/C25-ready-mixed"', priors),
        Section("Ready studies, to copy with `calib example NAME`", [studies, legend]),
    ]
    return Document(library.title, sections)


def _by_source(library: Library, kind: str) -> Iterator[Block]:
    """A table for each source, with its notes."""
    of_kind = [entry for entry in library.results if entry.kind == kind]
    for source, group in groupby(of_kind, key=lambda entry: entry.source):
        entries = list(group)
        yield Table(filled(_columns(entries)), source, name=f"{kind.capitalize()}s")
        yield from _notes(entries)


def _columns(entries: Sequence[LibraryEntry]) -> list[Column]:
    """Headed by the keys that a study would type."""
    return [
        Column("name", [entry.name for entry in entries]),
        Column("label", [entry.label for entry in entries]),
        Column("dist", [entry.dist for entry in entries]),
        Column("mean", [entry.mean for entry in entries]),
        Column("nominal", [entry.nominal for entry in entries]),
        Column("bias", [entry.bias for entry in entries]),
        Column("fractile", [entry.fractile for entry in entries]),
        Column("cov", [entry.cov for entry in entries]),
        Column("std", [entry.std for entry in entries]),
        Column("period", [entry.period for entry in entries]),
        Column("log_mean", [entry.log_mean for entry in entries]),
        Column("n", [entry.n for entry in entries]),
        Column("log_std", [entry.log_std for entry in entries]),
        Column("dof", [entry.dof for entry in entries]),
        Column("status", [entry.status for entry in entries]),
    ]


def _notes(entries: Sequence[LibraryEntry]) -> Iterator[Text]:
    """Each note once, led by the entries that it is about."""
    for note in dict.fromkeys(entry.note for entry in entries if entry.note):
        names = [entry.name for entry in entries if entry.note == note]
        subject = "All" if len(names) == len(entries) else ", ".join(names)
        yield Text(f"{subject}: {note}.", "note")
