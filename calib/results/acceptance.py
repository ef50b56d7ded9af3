"""`[analysis] accept`: the warnings that the study's author has looked at, which become notes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray
from calib.errors import count_of
from calib.findings import INCOMPLETE, Code, Finding
from calib.row_warnings import RowWarning, restricted_to
from calib.study.model import Model


@dataclass(frozen=True)
class Acceptance:
    codes: frozenset[Code]

    @classmethod
    def of(cls, model: Model) -> "Acceptance":
        """What makes a result incomplete stays a warning, whatever the study says."""
        return cls(frozenset(model.sections.analysis.accept) - INCOMPLETE)

    def remaining(self, findings: Iterable[Finding]) -> tuple[Finding, ...]:
        return tuple(dict.fromkeys(finding for finding in findings if finding.code not in self.codes))

    def accepted(self, findings: Iterable[Finding]) -> tuple[Finding, ...]:
        return tuple(dict.fromkeys(finding for finding in findings if finding.code in self.codes))

    def remaining_on_rows(self, warnings: Iterable[RowWarning], no_answer: BoolArray) -> list[RowWarning]:
        """A row without an answer keeps all its warnings, since they say why."""
        remaining = []
        for warning in warnings:
            remaining += restricted_to([warning], no_answer) if warning.code in self.codes else [warning]
        return remaining

    def accepted_on_rows(self, warnings: Sequence[RowWarning], no_answer: BoolArray) -> Iterator[Finding]:
        """One for each sentence, with the numbers of its first row."""
        by_sentence: dict[tuple[Code, str], list[RowWarning]] = {}
        for warning in restricted_to((each for each in warnings if each.code in self.codes), ~no_answer):
            by_sentence.setdefault((warning.code, warning.text), []).append(warning)
        for alike in by_sentence.values():
            first = next(alike[0].findings())
            count = np.unique(np.concatenate([warning.situations for warning in alike])).size
            rows = f" This is so, or much the same, in {count_of(count, 'row')}." if no_answer.size > 1 else ""
            yield Finding(first.code, first.place, first.text + rows)


def acceptance_notes(model: Model, accepted: Collection[Finding]) -> Iterator[str]:
    """Each accepted warning, and each code under `accept` that had no effect."""
    yield from (f"Accepted ({finding.code}): {finding.text}" for finding in accepted)
    met = {finding.code for finding in accepted}
    for code in model.sections.analysis.accept:
        if code in INCOMPLETE:
            yield f"Accepting {code} has no effect: a result that lacks an answer always says so."
        elif code not in met:
            yield f"The study accepts {code}, but there is no such warning to accept."
