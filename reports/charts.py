"""A chart as data. Matplotlib draws it for the page and for Python, and Excel draws it natively."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

Style: TypeAlias = Literal["line", "dashed", "marked", "area", "points", "dots", "bars", "contour"]

COLOURS = (
    *("#0b62a4", "#d55e00", "#00875f", "#b0559b", "#c79100", "#3fa5dd"),
    *("#5b3a9c", "#8c510a", "#222222", "#7d9a1d", "#c2183c", "#5f7480"),
)
GREY = "#80868b"
FEW_POINTS = 30
"""A series with more gets smaller markers."""


@dataclass(frozen=True)
class Series:
    label: str
    """Empty for one that the legend leaves out."""
    x: Sequence[float]
    y: Sequence[float]
    """NaN breaks a line."""
    style: Style = "line"
    colour: int | None = None
    """A place in COLOURS, which also chooses the marker; None for grey."""

    @property
    def ink(self) -> str:
        return GREY if self.colour is None else COLOURS[self.colour % len(COLOURS)]


@dataclass(frozen=True)
class Guide:
    """A line right across the chart, at a value of one axis."""

    label: str
    axis: Literal["x", "y"]
    value: float


@dataclass(frozen=True)
class Chart:
    key: str
    """Its name in Python."""
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    guides: Sequence[Guide] = ()
    note: str = ""
    categories: Sequence[str] = ()
    """Names down the side, for y = 0, 1, 2, ... Bars run along x."""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    square: bool = False
    """Whether a unit is as long on both axes."""
