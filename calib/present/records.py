"""Typed records to the columns of a table, and small pieces of wording."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from calib.findings import Finding
from reports import Column, Text
from reports.document import Cell

_Record = TypeVar("_Record")


def column(
    header: str, records: Iterable[_Record | None], cell: Callable[[_Record], Cell], spec: str = ".5g"
) -> Column:
    """With an empty cell where there is no record."""
    return Column(header, [None if record is None else cell(record) for record in records], spec)


def filled(columns: Iterable[Column]) -> list[Column]:
    """The columns that have anything in them."""
    return [each for each in columns if any(cell not in (None, "") for cell in each.cells)]


def warning_texts(findings: Iterable[Finding]) -> list[Text]:
    return [Text(sentence(finding.text), "warning") for finding in findings]


def sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def years(period: float | None) -> str:
    if period is None:
        return "the period of the loads"
    return "1 year" if period == 1 else f"{period:g} years"
