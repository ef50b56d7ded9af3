"""Warnings on how a task was called, added to its finished result."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar, cast

from calib.api.result import Result
from calib.api.table_result import TableResult
from calib.findings import Finding

_Report = TypeVar("_Report")


def with_findings(report: _Report, findings: Iterable[Finding]) -> _Report:
    added = tuple(findings)
    if added and isinstance(report, Result):
        return cast(_Report, replace(report, _result=replace(report._result, findings=(*report.findings, *added))))
    if added and isinstance(report, TableResult):
        fields = {**report.content.field_values(), "findings": (*report.findings, *added)}
        return cast(_Report, replace(report, content=type(report.content)(**fields)))
    return report
