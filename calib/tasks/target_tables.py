"""The standards' tables, and changes of period, as results."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import targets
from calib.api.report import TableResult
from calib.errors import StudyError, located
from calib.present import target_tables as present


@contextmanager
def target_errors(source: str = "") -> Iterator[None]:
    try:
        yield
    except targets.TargetError as error:
        raise StudyError(*(located(source, each.key, str(each)) for each in (error, *error.others))) from None


def target_table(
    standard: str | os.PathLike[str] | None = None, keys: Mapping[str, object] | None = None
) -> TableResult:
    """The list of standards, one table (a name, or a file of your own), or one value of it.

    With a `period` as the only key, every value of the table, or of all tables, is given for that period.

    >>> import calib
    >>> calib.target_table("EN1990", {"class": "RC2"})["beta"]
    3.8
    """
    keys = {key.lower(): value for key, value in (keys or {}).items()}
    own = str(standard).lower().endswith(".toml")
    files = tuple([Path(str(standard))] * own)
    with target_errors("targets"):
        if standard is not None and set(keys) - {"period", "edition"}:
            found: dict[str, Any] = targets.lookup({"file" if own else "standard": str(standard), **keys}).to_dict()
            found["pf"] = targets.beta_to_pf(found["beta"])
            return TableResult(
                "targets", {**found, "title": "Target reliability", "results": [found]}, present.value, files
            )
        if set(keys) - {"period"} and standard is None:
            raise StudyError(f"targets: name the standard before its keys, one of {', '.join(_names())}.")
        table = None
        if standard is not None:
            table = targets.read_table(files[0]) if own else targets.table(str(standard), keys.get("edition"))
        if "period" in keys:
            period = _number("period", keys["period"])
            rows = [each.to_dict() for each in targets.compare(period, [table] if table else None)]
            data = {"title": f"Targets for {period:g} years", "period": period, "results": rows}
            return TableResult("targets", data, present.comparison, files)
    if table is None:
        rows = [
            {
                **{key: getattr(each, key) for key in ("name", "label", "title", "edition")},
                "keys": each.key_names,
                "status": sorted({record.status for record in each.records}),
            }
            for each in targets.standards()
        ]
        return TableResult("targets", {"title": "Standards", "results": rows}, present.standards)
    whole = table.to_dict()
    whole["results"] = whole.pop("records")
    return TableResult("targets", whole, present.table, files)


def convert_period(
    *,
    beta: float | None = None,
    pf: float | None = None,
    period: float | None = None,
    to: float | None = None,
    independence: float | None = None,
) -> TableResult:
    """β to P_f or back, and from one ``period`` ``to`` another, with failures independent from year to year.

    >>> import calib
    >>> round(calib.convert_period(beta=4.7, period=1, to=50)["beta"], 3)
    3.826
    """
    if (beta is None) == (pf is None):
        raise StudyError("targets: give either beta or pf.")
    if pf is not None and not 0 < pf < 1:
        raise StudyError(f"targets, pf: {pf:g} is not a probability between 0 and 1. Write one such as 1e-4.")
    if (to is not None and period is None) or (independence is not None and to is None):
        raise StudyError("targets: a conversion needs both periods. Give --period, that of this value, and --to.")
    with target_errors("targets"):
        rows: list[dict[str, Any]] = [
            {"period": period, "beta": _number("beta", beta) if pf is None else float(targets.pf_to_beta(pf))}
        ]
        if to is not None and period is not None:
            interval = 1 if independence is None else independence
            converted = targets.over_period(rows[0]["beta"], from_years=period, to_years=to, independence=interval)
            rows.append({"period": to, "beta": float(converted)})
    rows = [{**row, "pf": targets.beta_to_pf(row["beta"])} for row in rows]
    data = {"title": "Reliability index and period", **rows[-1], "independence": independence or 1, "results": rows}
    return TableResult("targets", data, present.conversion)


def _names() -> list[str]:
    return list(dict.fromkeys(table.name for table in targets.standards()))


def _number(key: str, value: Any) -> float:
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise StudyError(f'targets, {key}: "{value}" is not a number. Write one, with a point for decimals.')
    return number
