"""Every standard's values side by side, for one reference period."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace

from targets.catalogue import standards
from targets.errors import TargetError
from targets.reference import record_for, target_for
from targets.spelling import Pairs, positive
from targets.tables import Record, Table
from targets.target import CHECKED


@dataclass(frozen=True)
class Comparison:
    standard: str
    edition: str
    label: str
    keys: Pairs
    period: float
    how: str
    """One of "printed", "converted", "same" (one β for any period) and "not allowed"."""
    status: str
    beta: float | None = None
    beta_max: float | None = None
    """The upper end, where the table prints a range."""
    source: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    reason: str = ""
    """Why the period is not allowed."""

    @property
    def checked(self) -> str:
        return CHECKED[self.status]

    def to_dict(self) -> dict[str, object]:
        lists = {"notes": list(self.notes), "warnings": list(self.warnings)}
        return asdict(self) | lists | {"keys": dict(self.keys), "checked": self.checked}


def compare(period: float, tables: Iterable[Table] | None = None) -> tuple[Comparison, ...]:
    """One row for each case of each table, the shipped ones by default."""
    period = positive(period, "period")
    if tables is None:
        tables = standards()
    return tuple(_row(table, records, period) for table in tables for records in table.cases().values())


def _row(table: Table, records: Sequence[Record], period: float) -> Comparison:
    case = Comparison(
        standard=table.name,
        edition=table.edition,
        label=table.label,
        keys=records[0].keys,
        period=period,
        how="not allowed",
        status=records[0].status,
    )
    try:
        record, _ = record_for(table, records, period)
    except TargetError as error:
        return replace(case, reason=str(error))
    target = target_for(table, record, period, record.beta)
    unchanged = "printed" if record.period == period else "same"
    return replace(
        case,
        how="converted" if target.converted else unchanged,
        status=target.status,
        beta=target.beta,
        beta_max=None if record.beta_max is None else target_for(table, record, period, record.beta_max).beta,
        source=target.source,
        notes=target.notes,
        warnings=target.warnings,
    )
