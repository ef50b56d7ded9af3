"""The warnings of the rows, each distinct sentence once."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from calib.errors import listed
from calib.findings import Code, Finding
from calib.present.selection import chosen_numbers, describe
from calib.results.task_result import TaskResult
from reports import Text

_MOST_WARNINGS = 12
_MOST_ROWS_NAMED = 3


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
    by_text: dict[str, tuple[Finding, list[int]]] = {}
    for number in dict.fromkeys([*shown, *sorted(by_row)]):
        for text, finding in {finding.text: finding for finding in by_row.get(number, ())}.items():
            by_text.setdefault(text, (finding, []))[1].append(number)
    for finding, numbers in list(by_text.values())[:most]:
        if len(numbers) == len(result.rows):
            yield finding
        else:
            yield replace(finding, text=f"{_named(result, numbers)} {finding.text}")
    if len(by_text) > most:
        yield Finding(Code.ROW_WARNINGS, "", f"There are {len(by_text) - most:,} more warnings; {more}.")


def _named(result: TaskResult, numbers: list[int]) -> str:
    names = [f"[{describe(result, number)}]" for number in numbers[:_MOST_ROWS_NAMED]]
    if len(numbers) > len(names):
        names[-1] = f"{len(numbers) - len(names) + 1:,} more rows"
    return listed(names)
