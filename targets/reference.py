"""From the printed values of one case to its target for one reference period."""

from collections.abc import Sequence
from dataclasses import replace

from targets.errors import TargetError
from targets.periods import over_period, pf_to_beta
from targets.spelling import assignments, listed, years
from targets.tables import Record, Table
from targets.target import Target


def record_for(table: Table, records: Sequence[Record], period: float | None) -> tuple[Record, float]:
    """The printed value that serves a period, and the period, which defaults to the table's own."""
    printed = [record.period for record in records if record.period is not None]
    if period is None:
        period = _default_period(table, printed)
    exact = [record for record in records if record.period == period]
    # Another period is converted from the annual value, or else from the shortest period.
    record = exact[0] if exact else min(records, key=lambda other: (other.period != 1, other.period))
    case = f" for {assignments(record.keys)}" if record.keys else ""
    if record.min_period and period < record.min_period:
        raise TargetError(
            f"a period of {years(period)} is below the minimum of {years(record.min_period)} "
            f"that {table.label} sets{case}. Give {record.min_period:g} or more.",
            "period",
        )
    if not exact and record.other_periods == "refuse":
        raise TargetError(
            f"the value of {table.label}{case} holds for {_periods(printed)} only, and is not converted. "
            "Use that period, or give your own `beta` and `period` without a table.",
            "period",
        )
    return record, period


def target_for(table: Table, record: Record, period: float, beta: float) -> Target:
    """The target that ``beta``, the record's value or one within its range, sets for a period."""
    target = Target(
        beta=beta,
        period=period,
        source=_source(table, record),
        status=record.status,
        standard=table.name,
        edition=table.edition,
        table=record.table,
        keys=record.keys,
        notes=_notes(table, record),
        warnings=_warnings(table, record, period),
        period_is_open=not (record.period or record.min_period or record.max_annual_pf),
    )
    if record.other_periods == "convert" and record.period not in (None, period):
        target = _converted(target, record, period, table.cases()[record.keys])
    return _with_floor(target, record.max_annual_pf, period) if record.max_annual_pf else target


def _default_period(table: Table, printed: Sequence[float]) -> float:
    if table.default_period:
        return table.default_period
    if len(printed) == 1:
        return printed[0]
    cause = f"prints values for {_periods(printed)}" if printed else "leaves the reference period open"
    raise TargetError(f"the table of {table.label} {cause}. Give `period`, in years.", "period")


def _source(table: Table, record: Record) -> str:
    document = f"{table.label} (file {table.file})" if table.file else table.label
    source = ", ".join(filter(None, (document, record.place, assignments(record.keys))))
    if record.beta_max is not None:
        source += f"; the user chooses β within the printed range of {record.beta:g} to {record.beta_max:g}"
    return source


def _notes(table: Table, record: Record) -> tuple[str, ...]:
    notes = list(record.notes)
    if record.checked_against and record.status != "unchecked":
        notes.append(f"checked against {record.checked_against}")
    if table.file and record.status != "user":
        notes.append(f"the status is as {table.file} states it")
    return tuple(notes)


def _warnings(table: Table, record: Record, period: float) -> tuple[str, ...]:
    warnings = list(record.warnings)
    if record.warn_below and period < record.warn_below:
        warnings.append(
            f"{table.label} means this β for a period such as {years(record.warn_below)}; "
            f"the same β over {years(period)} accepts a higher risk in each year"
        )
    return tuple(warnings)


def _periods(printed: Sequence[float]) -> str:
    return listed(map(years, sorted(printed)), "and")


def _converted(target: Target, record: Record, period: float, printed: Sequence[Record]) -> Target:
    start = record.period or period

    def over(end: float) -> float:
        return float(over_period(target.beta, from_years=start, to_years=end, independence=min(1, start, end)))

    notes = [
        f"the same conversion gives {over(other.period):.2f} for {years(other.period)}, where {other.beta:g} is printed"
        for other in printed
        if other.period is not None and other is not record
    ]
    warnings = []
    if period < min(1, start):
        warnings.append("the conversion to a part of a year takes such parts as independent, with no seasons")
    return replace(
        target,
        beta=over(period),
        converted=True,
        source=f"{target.source}; converted from β = {target.beta:g} for {years(start)} "
        f"to {years(period)}, with independent years",
        notes=(*target.notes, *notes),
        warnings=(*target.warnings, *warnings),
    )


def _with_floor(target: Target, annual_pf: float, period: float) -> Target:
    floor = float(pf_to_beta(min(annual_pf * period, 1)))
    if floor <= target.beta:
        note = f"the limit for human safety, an annual P_f of {annual_pf:g}, asks for no more"
        return replace(target, notes=(*target.notes, note))
    return replace(
        target,
        beta=floor,
        converted=True,
        source=f"{target.source}; converted from the largest annual P_f of {annual_pf:g} to {years(period)}",
        notes=(f"human safety governs, over the economic β of {target.beta:.3g}", *target.notes),
    )
