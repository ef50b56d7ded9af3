"""The standards' tables, and changes of period, as results."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import targets
from calib.api.table_result import TableResult
from calib.errors import StudyError, located
from calib.findings import Code, Finding
from calib.present import target_tables as present
from calib.results.target_tables import (
    PeriodConversion,
    PeriodReliability,
    Standard,
    StandardList,
    TargetComparison,
    TargetLookup,
    TargetRow,
    Targets,
    TargetTable,
)


@contextmanager
def target_errors(source: str = "") -> Iterator[None]:
    """Raise the faults that the package `targets` finds as a StudyError."""
    try:
        yield
    except targets.TargetError as error:
        faults = (error, *error.others)
        raise StudyError(*(located(source, fault.key, str(fault)) for fault in faults)) from None


def target_table(
    standard: str | os.PathLike[str] | None = None, keys: Mapping[str, object] | None = None
) -> TableResult[Targets]:
    """The list of standards, one table (a name, or a file of your own), or one value of it.

    With a `period` as the only key, every value of the table, or of all tables, is given for that period.

    >>> import calib
    >>> calib.target_table("EN1990", {"class": "RC2"}).beta
    3.8
    """
    keys = {key.lower(): value for key, value in (keys or {}).items()}
    with target_errors("targets"):
        content = _of_all_standards(keys) if standard is None else _of_one_table(str(standard), keys)
    files = (Path(str(standard)),) if _is_file(str(standard)) else ()
    return TableResult("targets", content, present.document, files)


def convert_period(
    *,
    beta: float | None = None,
    pf: float | None = None,
    period: float | None = None,
    to: float | None = None,
    independence: float | None = None,
) -> TableResult[PeriodConversion]:
    """β to P_f or back, and from one ``period`` ``to`` another, with failures independent from year to year.

    >>> import calib
    >>> round(calib.convert_period(beta=4.7, period=1, to=50).beta, 3)
    3.826
    """
    if (beta is None) == (pf is None):
        raise StudyError("targets: give either beta or pf.")
    if pf is not None and not 0 < pf < 1:
        raise StudyError(f"targets, pf: {pf:g} is not a probability between 0 and 1. Write one such as 1e-4.")
    if (to is not None and period is None) or (independence is not None and to is None):
        raise StudyError("targets: a conversion needs both periods. Give --period, that of this value, and --to.")
    if independence is None:
        independence = 1
    with target_errors("targets"):
        given = _number("beta", beta) if pf is None else float(targets.pf_to_beta(pf))
        rows = [_reliability(period, given)]
        if to is not None and period is not None:
            converted = targets.over_period(given, from_years=period, to_years=to, independence=independence)
            rows.append(_reliability(to, float(converted)))
    last = rows[-1]
    content = PeriodConversion(
        title="Reliability index and period",
        period=last.period,
        beta=last.beta,
        pf=last.pf,
        independence=independence,
        results=tuple(rows),
    )
    return TableResult("targets", content, present.conversion)


def _is_file(standard: str) -> bool:
    return standard.lower().endswith(".toml")


def _of_all_standards(keys: Mapping[str, object]) -> StandardList | TargetComparison:
    if set(keys) - {"period"}:
        names = dict.fromkeys(table.name for table in targets.standards())
        raise StudyError(f"targets: name the standard before its keys, one of {', '.join(names)}.")
    if "period" in keys:
        return _comparison(keys["period"], None)
    return StandardList(title="Standards", results=tuple(_standard(table) for table in targets.standards()))


def _of_one_table(standard: str, keys: Mapping[str, object]) -> TargetLookup | TargetComparison | TargetTable:
    if set(keys) - {"period", "edition"}:
        named_by = "file" if _is_file(standard) else "standard"
        return _lookup(targets.lookup({named_by: standard, **keys}))
    table = targets.read_table(standard) if _is_file(standard) else targets.table(standard, keys.get("edition"))
    if "period" in keys:
        return _comparison(keys["period"], [table])
    return TargetTable(
        name=table.name,
        label=table.label,
        title=table.title,
        edition=table.edition,
        table_keys={key.name: key for key in table.keys},
        default_period=table.default_period,
        factors=table.factors,
        results=table.records,
    )


def _standard(table: targets.Table) -> Standard:
    return Standard(
        name=table.name,
        label=table.label,
        title=table.title,
        edition=table.edition,
        key_names=table.key_names,
        status=tuple(sorted({record.status for record in table.records})),
    )


def _lookup(target: targets.Target) -> TargetLookup:
    pf = float(targets.beta_to_pf(target.beta))
    return TargetLookup(
        target=target,
        pf=pf,
        title="Target reliability",
        results=(TargetRow(target=target, pf=pf),),
        findings=tuple(Finding(Code.DOUBTFUL_TARGET, "", text) for text in target.warnings),
    )


def _comparison(typed_period: object, tables: list[targets.Table] | None) -> TargetComparison:
    period = _number("period", typed_period)
    rows = targets.compare(period, tables)
    return TargetComparison(title=f"Targets for {period:g} years", period=period, results=rows)


def _reliability(period: float | None, beta: float) -> PeriodReliability:
    return PeriodReliability(period=period, beta=beta, pf=float(targets.beta_to_pf(beta)))


def _number(key: str, value: Any) -> float:
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise StudyError(f'targets, {key}: "{value}" is not a number. Write one, with a point for decimals.')
    return number
