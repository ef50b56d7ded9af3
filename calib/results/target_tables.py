"""The results of `target_table` and `convert_period`."""

from collections.abc import Mapping
from dataclasses import field
from typing import TypeAlias

import targets
from calib.results.record import Record, Warned, under


class Standard(Record):
    """One edition of a shipped standard."""

    name: str
    """As `standard` takes it, such as "EN1990"."""
    label: str
    """As a report prints it, such as "EN 1990:2002"."""
    title: str
    """The standard's own title."""
    edition: str
    """As `edition` takes it."""
    key_names: tuple[str, ...] = field(metadata=under("keys"))
    """The keys that choose a value."""
    status: tuple[str, ...]
    """How far its values were checked: each status that occurs."""


class StandardList(Warned):
    title: str
    """The heading of the report."""
    results: tuple[Standard, ...]
    """The default edition of each standard comes first."""


class TargetTable(Warned):
    """One whole table, as it is printed."""

    name: str
    """As `standard` takes it, such as "EN1990"."""
    label: str
    """As a report prints it, such as "EN 1990:2002"."""
    title: str
    """The standard's own title."""
    edition: str
    """As `edition` takes it."""
    table_keys: Mapping[str, targets.Key] = field(metadata=under("keys"))
    """The keys that choose a value, by name."""
    default_period: float | None
    """The years that a look-up takes where it is given none."""
    factors: tuple[targets.Factor, ...]
    """Factors on actions that go with a class, such as K_FI."""
    results: tuple[targets.Record, ...]
    """Each printed value."""


class TargetRow(Record):
    target: targets.Target = field(metadata=under())
    """β and its period, with all that a checker needs to trace them."""
    pf: float
    """Φ(−β)."""

    @property
    def beta(self) -> float:
        return self.target.beta

    @property
    def period(self) -> float | None:
        return self.target.period


class TargetLookup(TargetRow, Warned):
    """One value of a table."""

    title: str
    """The heading of the report."""
    results: tuple[TargetRow]
    """The same value, as the one row of a table."""


class TargetComparison(Warned):
    """The values of one table, or of all, for one reference period."""

    title: str
    """The heading of the report."""
    period: float
    """In years."""
    results: tuple[targets.Comparison, ...]
    """One row for each case of each table."""


Targets: TypeAlias = StandardList | TargetTable | TargetLookup | TargetComparison


class PeriodReliability(Record):
    period: float | None
    """The reference period, in years. None where none was given."""
    beta: float | None
    """None where it is infinite."""
    pf: float
    """Φ(−β)."""


class PeriodConversion(Warned, PeriodReliability):
    """Its `period`, `beta` and `pf` are those of the last row."""

    title: str
    """The heading of the report."""
    independence: float
    """The years after which failures are taken as independent."""
    results: tuple[PeriodReliability, ...]
    """The given value, then the converted one if another period was asked for."""
