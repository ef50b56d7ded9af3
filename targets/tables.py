"""A table of target reliabilities: its keys, and one flat record for each printed value."""

from dataclasses import asdict, dataclass

from targets.errors import TargetError
from targets.spelling import Choice, Pairs, choose_from, folded, plain, truth
from targets.target import CHECKED


@dataclass(frozen=True)
class Key:
    name: str
    choices: tuple[Choice, ...]
    aliases: Pairs = ()
    """Other spellings, each with the choice that it stands for."""
    default: Choice | None = None

    def choice(self, value: object) -> Choice:
        """The choice that a value spells."""
        spellings = [(plain(choice), choice) for choice in self.choices]
        spellings += self.aliases
        for word, choice in spellings:
            if folded(word) == folded(value) or choice is truth(value):
                return choice
        valid = choose_from(value, (word for word, _ in spellings))
        raise TargetError(f'unknown {self.name} "{plain(value)}". {valid}', self.name)

    def to_dict(self) -> dict[str, object]:
        """Without the name, under which a table lists it."""
        return {"choices": list(self.choices), "aliases": dict(self.aliases), "default": self.default}


@dataclass(frozen=True)
class Record:
    """One printed value. A key that is missing from ``keys`` does not bear on it."""

    keys: Pairs
    beta: float
    beta_max: float | None = None
    """The upper end, where the table prints a range that starts at ``beta``."""
    period: float | None = None
    """None where the value holds for the structure's own life, which the user must give."""
    status: str = "user"
    checked_against: str = ""
    table: str = ""
    table_recalled: bool = False
    """The table's number is from memory, whatever the status of the value."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    other_periods: str = "refuse"
    """One of "convert", "same" and "refuse"."""
    min_period: float | None = None
    warn_below: float | None = None
    annual_pf: float | None = None
    """Printed beside β, and never used in its place."""
    max_annual_pf: float | None = None
    """A limit for human safety, which raises the target where it asks for more."""
    stated_for: Pairs = ()
    """The only case that the table speaks of; any other gets the value with a warning."""

    @property
    def checked(self) -> str:
        return CHECKED[self.status]

    @property
    def note(self) -> str:
        return "; ".join((*self.notes, *self.warnings))

    @property
    def place(self) -> str:
        return self.table + (" (number recalled)" if self.table and self.table_recalled else "")

    def to_dict(self) -> dict[str, object]:
        return asdict(self) | {
            "keys": dict(self.keys),
            "stated_for": dict(self.stated_for),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "checked": self.checked,
        }


@dataclass(frozen=True)
class Factor:
    """A factor on actions that goes with a class, such as K_FI."""

    name: str
    case: str
    value: float
    table: str = ""
    status: str = "user"
    note: str = ""

    def to_dict(self) -> dict[str, object]:
        return asdict(self)


@dataclass(frozen=True)
class Table:
    name: str
    """As ``standard`` takes it, such as "EN1990"."""
    title: str
    edition: str
    keys: tuple[Key, ...]
    records: tuple[Record, ...]
    factors: tuple[Factor, ...] = ()
    label: str = ""
    """As a report prints it, such as "EN 1990:2002"."""
    default_period: float | None = None
    """Used where no period is given; without it, a value's only printed period is."""
    aliases: tuple[str, ...] = ()
    edition_aliases: tuple[str, ...] = ()
    file: str = ""
    """The file's name, for a user's table."""

    @property
    def key_names(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.keys)

    def has_edition(self, edition: object) -> bool:
        return folded(edition) in map(folded, (self.edition, *self.edition_aliases))

    def cases(self) -> dict[Pairs, list[Record]]:
        """The records of each set of keys: one for each printed period."""
        by_keys: dict[Pairs, list[Record]] = {}
        for record in self.records:
            by_keys.setdefault(record.keys, []).append(record)
        return by_keys

    def to_dict(self) -> dict[str, object]:
        return {
            "name": self.name,
            "label": self.label,
            "title": self.title,
            "edition": self.edition,
            "keys": {key.name: key.to_dict() for key in self.keys},
            "default_period": self.default_period,
            "records": [record.to_dict() for record in self.records],
            "factors": [factor.to_dict() for factor in self.factors],
        }
