"""The warnings of the rows, each distinct sentence once, whatever its numbers."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial

from calib.errors import listed
from calib.findings import Code, Finding
from calib.present.selection import chosen_numbers, describe
from calib.results.task_result import TaskResult
from reports import Text

_MOST_WARNINGS = 12
_MOST_ROWS_NAMED = 3
_NUMBER = re.compile(r'("[^"]*")|(?<![\w.])[-−+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?!\w)')
"""A number that is no part of a name, or else a text in quotes."""


@dataclass(frozen=True)
class _Repeated:
    """A warning as its first row has it, and all the rows that have it with any numbers."""

    first: Finding
    rows: list[int] = field(default_factory=list)
    texts: set[str] = field(default_factory=set)


def row_warnings(result: TaskResult, shown: Collection[int], most: int | None = None) -> list[Text]:
    findings = _distinct(result, shown, most or max(_MOST_WARNINGS, len(shown)), "--csv and --json give all")
    return [Text(finding.text, "warning") for finding in findings]


def first_row_findings(result: TaskResult) -> Iterator[Finding]:
    """For a result that does not list the rows."""
    shown = chosen_numbers(result, None).tolist()
    return _distinct(result, shown, most=3, more="`calib analyze` and `calib calibrate` give all")


def _distinct(result: TaskResult, shown: Collection[int], most: int, more: str) -> Iterator[Finding]:
    """With their rows named. Those of the rows that are ``shown`` come first."""
    by_row = result.rows.findings
    by_wording: dict[tuple[str, int], _Repeated] = {}
    wording_of = cache(partial(_NUMBER.sub, r"\1"))
    for number in dict.fromkeys([*shown, *sorted(by_row)]):
        in_row: Counter[str] = Counter()  # One row may have a wording twice, as for two entries of evidence.
        for text, finding in {finding.text: finding for finding in by_row.get(number, ())}.items():
            wording = wording_of(text)
            in_row[wording] += 1
            repeated = by_wording.setdefault((wording, in_row[wording]), _Repeated(finding))
            repeated.rows.append(number)
            repeated.texts.add(text)
    for repeated in list(by_wording.values())[:most]:
        text = repeated.first.text
        if len(repeated.texts) > 1:
            text += f" These numbers are for {_named(result, repeated.rows[:1])}; {more}."
        if len(repeated.rows) < len(result.rows):
            text = f"{_named(result, repeated.rows)} {text}"
        yield replace(repeated.first, text=text)
    if len(by_wording) > most:
        yield Finding(Code.ROW_WARNINGS, "", f"There are {len(by_wording) - most:,} more warnings; {more}.")


def _named(result: TaskResult, numbers: list[int]) -> str:
    names = [f"[{describe(result, number)}]" for number in numbers[:_MOST_ROWS_NAMED]]
    if len(numbers) > len(names):
        names[-1] = f"{len(numbers) - len(names) + 1:,} more rows"
    return listed(names)
