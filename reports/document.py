"""What a report says, with no word on how it looks. Every text is plain text, never markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Literal, TypeAlias

from reports.charts import Chart
from reports.what_if import WhatIf

Tone: TypeAlias = Literal["plain", "headline", "good", "bad", "warning", "note"]
Cell: TypeAlias = str | float | int | bool | None

_EXACT_BELOW = 1e15
"""A float holds every digit of a smaller whole number."""
_WITHOUT_EXPONENT_BELOW = 1e9


@dataclass(frozen=True)
class Text:
    text: str
    tone: Tone = "plain"

    @property
    def labelled(self) -> str:
        """For places where no colour may tell that it is a warning."""
        return f"Warning: {self.text}" if self.tone == "warning" else self.text


@dataclass(frozen=True)
class Live:
    """How a spreadsheet computes a cell from others in its row. A row that lacks one of them keeps a plain value."""

    template: str
    """Such as "{0}/{1}". It is written by the program, and never holds a user's text."""
    arguments: Sequence["Column"]


@dataclass(frozen=True)
class Column:
    header: str
    cells: Sequence[Cell]
    format: str = ".5g"
    """Python's format for its numbers."""
    verdicts: bool = False
    """Whether its cells are "meets", "below" or "unclear"."""
    live: Live | None = None

    @property
    def is_numeric(self) -> bool:
        return any(isinstance(cell, int | float) and not isinstance(cell, bool) for cell in self.cells)

    def shown(self, cell: Cell) -> str:
        if cell is None or cell != cell:
            return "–"
        if isinstance(cell, str):
            return cell
        if isinstance(cell, bool):
            return "yes" if cell else ""
        if self.format.endswith("g") and abs(cell) < _EXACT_BELOW and cell == int(cell):
            return str(int(cell))  # A whole number may be a member's code, so it keeps all its digits.
        text = format(cell, self.format)
        if self.format.endswith("g") and "e+" in text and abs(cell) < _WITHOUT_EXPONENT_BELOW:
            text = f"{float(text):.0f}"
        rounds_to_zero = not text.strip("-0.%")
        return text.lstrip("-") if rounds_to_zero else text


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    title: str = ""
    note: str = ""
    name: str = ""
    """A short name for its sheet, where the title will not do."""
    verbatim: bool = False
    """Whether its texts are shown as typed, with no symbol set as such."""
    copy_of: str = ""
    """The section of the input that it shows, if it shows nothing else."""

    @property
    def size(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0


@dataclass(frozen=True)
class Equation:
    label: str
    text: str
    """As typed."""
    steps: Sequence[tuple[str, float | str]]
    """In postfix order: ("number", 2.0), ("name", "R"), or an operation and the count of its arguments."""


@dataclass(frozen=True)
class Full:
    """Blocks that only the full reports show. They cost nothing until one is written."""

    make: Callable[[], Iterable["Block"]]


Block: TypeAlias = "Text | Table | Chart | Equation | WhatIf | Full"


@dataclass(frozen=True)
class Section:
    title: str
    """Empty for the conclusion, which comes first."""
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]
    symbols: frozenset[str] = frozenset()
    """Names that are set as symbols wherever they stand in a text: gamma_G as γ with a subscript."""

    def brief(self) -> "Document":
        """Its texts and tables alone, as a terminal or a notebook shows them."""
        return self._with(lambda blocks: (block for block in blocks if isinstance(block, Text | Table)))

    def full(self) -> "Document":
        return self._with(_expanded)

    def charts(self) -> dict[str, Chart]:
        """By key, with a number added to one that is taken."""
        charts: dict[str, Chart] = {}
        for section in self.sections:
            for block in section.blocks:
                if isinstance(block, Chart):
                    numbered = (f"{block.key}_{number}" for number in count(2))
                    key = next(key for key in chain([block.key], numbered) if key not in charts)
                    charts[key] = block
        return charts

    def _with(self, change: Callable[[Sequence[Block]], Iterable[Block]]) -> "Document":
        sections = (Section(section.title, list(change(section.blocks))) for section in self.sections)
        return replace(self, sections=[section for section in sections if section.blocks])


def _expanded(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Full):
            yield from _expanded(block.make())
        else:
            yield block
