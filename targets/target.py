"""One target reliability, with all that a checker needs to trace it."""

from dataclasses import asdict, dataclass

from targets.spelling import Pairs

CHECKED = {
    "primary": "checked against the issuing body's text",
    "secondary": "checked against a secondary source, not against the standard itself",
    "unchecked": "not checked against any source: verify it in the standard",
    "user": "given by the user",
}


@dataclass(frozen=True)
class Target:
    beta: float
    period: float | None
    """Reference period in years. None only for a typed β without one."""
    source: str
    status: str
    """How far the value was checked: a key of ``CHECKED``."""
    standard: str = ""
    edition: str = ""
    table: str = ""
    keys: Pairs = ()
    """The keys that chose the value, defaults included."""
    converted: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    period_is_open: bool = False
    """Whether β is typed, or printed for no period in particular, so that it stays the same for any."""

    @property
    def checked(self) -> str:
        return CHECKED[self.status]

    @property
    def is_for_working_life(self) -> bool:
        """Whether the table's note gives β for the whole life, however long that is."""
        return any(note.startswith(("for the remaining working life", "for the life of")) for note in self.notes)

    def to_dict(self) -> dict[str, object]:
        data = asdict(self)
        del data["period_is_open"]
        return data | {
            "checked": self.checked,
            "keys": dict(self.keys),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
