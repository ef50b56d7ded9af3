"""A chart as a Matplotlib figure, and as SVG for a page. Nothing here touches pyplot or the user's settings."""

import io
import math
import re
import textwrap
import warnings
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.charts import FEW_POINTS, Chart, Series
from reports.symbols import Symbols

_STYLE: Any = {
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "mathtext.default": "regular",
    "text.usetex": False,
    "text.parse_math": True,
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
}
_MARKERS = "osD^vPX<>ph*"
_MARKERS_ON_A_LINE = 25
_GUIDE_STYLES = ("--", ":", "-.")
_LEGEND: Any = {
    "loc": "outside lower center",
    "frameon": False,
    "fontsize": 8,
    "columnspacing": 1.1,
    "handlelength": 1.8,
    "handletextpad": 0.5,
    "labelspacing": 0.3,
}
_MOST_LEGEND_COLUMNS = 4

# In characters.
_LONGEST_LABEL, _LONGEST_CATEGORY = 88, 30
_TITLE_WIDTH, _LEGEND_WIDTH, _LEGEND_KEY_WIDTH = 52, 64, 5

# In inches.
_WIDTH, _PLOT_HEIGHT, _LEAST_PLOT_HEIGHT = 4.4, 2.8, 1.8
_AXIS_HEIGHT, _CATEGORY_HEIGHT, _LEGEND_ROW_HEIGHT, _TITLE_HEIGHT = 1.0, 0.21, 0.19, 0.3

_LAST_MATHTEXT_CHARACTER = "\u2bff"
"""The end of Unicode's symbols. The scripts beyond it are set as plain text."""


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook draws a plain figure only once pyplot has been used."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


def figure(chart: Chart, symbols: Symbols, *, titled: bool = True) -> Figure:
    labels = [series.label for series in chart.series if _is_in_legend(series)]
    labels += [guide.label for guide in chart.guides]
    entry_width = max(map(len, labels), default=0) + _LEGEND_KEY_WIDTH
    legend_columns = int(np.clip(_LEGEND_WIDTH // entry_width, 1, _MOST_LEGEND_COLUMNS))
    height = _height(chart, math.ceil(len(labels) / legend_columns), titled=titled)
    with matplotlib.rc_context(_STYLE):
        drawn = _Figure((_WIDTH, height), layout="constrained")
        x_label, y_label = _label(chart.x_label, symbols), _label(chart.y_label, symbols)
        axes = drawn.add_subplot(xlabel=x_label, ylabel=y_label, axisbelow=True)
        axes.grid(color="#e3e6e9", linewidth=0.6, axis="x" if chart.categories else "both")
        handles = _draw_all(axes, chart)
        _set_scales(axes, chart, symbols)
        if titled:
            title = _mathtext(textwrap.fill(chart.title, _TITLE_WIDTH), symbols)
            drawn.suptitle(title, fontsize=9.5, fontweight="bold")
        if labels:
            drawn.legend(handles, [_label(label, symbols) for label in labels], ncols=legend_columns, **_LEGEND)
    return drawn


def svg(chart: Chart, symbols: Symbols, salt: str) -> str:
    """An element to stand within a page. ``salt`` keeps its ids apart from those of the other figures."""
    buffer, style = io.StringIO(), {**_STYLE, "svg.hashsalt": salt}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        # The browser draws the letters, and has fonts that Matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure(chart, symbols, titled=False).savefig(buffer, format="svg", metadata=metadata)
    text = buffer.getvalue()
    opening, _, body = text[text.index("<svg") :].partition(">")
    box = re.findall(r'viewBox="[^"]*"', opening)[0]
    body = re.sub(r"<!--.*?-->|<style.*?</style>", "", body, flags=re.DOTALL)
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    return f'<svg {box} aria-hidden="true">' + re.sub(r"\s*\n\s*", " ", body)


def _is_in_legend(series: Series) -> bool:
    return bool(series.label) and series.style != "contour"


def _height(chart: Chart, legend_rows: int, *, titled: bool) -> float:
    height = _PLOT_HEIGHT
    if chart.categories:
        height = max(_AXIS_HEIGHT + _CATEGORY_HEIGHT * len(chart.categories), _LEAST_PLOT_HEIGHT)
    height += _LEGEND_ROW_HEIGHT * legend_rows
    return height + _TITLE_HEIGHT if titled else height


def _set_scales(axes: Axes, chart: Chart, symbols: Symbols) -> None:
    if chart.categories:
        names = [_label(_shortened(name), symbols) for name in chart.categories]
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.4, -0.6)
    if chart.x_range:
        axes.set_xlim(chart.x_range)
    if chart.y_range:
        axes.set_ylim(chart.y_range)
    if chart.square:
        axes.set_aspect("equal")


def _draw_all(axes: Axes, chart: Chart) -> list[Artist]:
    """Draw the series and the guides. Returns those that the legend shows."""
    handles = []
    for series in chart.series:
        artist = _draw(axes, series, chart)
        if _is_in_legend(series):
            handles.append(artist)
    for guide, style in zip(chart.guides, cycle(_GUIDE_STYLES), strict=False):
        across = axes.axvline if guide.axis == "x" else axes.axhline
        handles.append(across(guide.value, color="black", linewidth=1, linestyle=style))
    return handles


def _draw(axes: Axes, series: Series, chart: Chart) -> Artist:
    x, y, ink = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float), series.ink
    if series.style == "bars":
        hatch = "///" if series.colour == 1 else ""
        return axes.barh(y, x, height=0.62, color=ink, hatch=hatch, edgecolor="white").patches[0]
    if series.style == "area":
        axes.fill_between(x, y, color=ink, alpha=0.14, linewidth=0)
    if series.style == "contour" and (drawn := np.flatnonzero(np.isfinite(x))).size:
        middle, box = drawn[drawn.size // 3], {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        place: Any = {"ha": "center", "va": "center", "clip_on": True, "parse_math": False}
        axes.text(x[middle], y[middle], series.label, fontsize=7, color="#444", bbox=box, **place)
    marker = _MARKERS[(series.colour or 0) % len(_MARKERS)]
    looks: dict[str, dict[str, Any]] = {
        "dashed": {"linestyle": "--", "linewidth": 1.1},
        "marked": {
            "marker": marker,
            "markersize": 3.2,
            "linewidth": 1.2,
            "markevery": max(x.size // _MARKERS_ON_A_LINE, 1),
        },
        "points": {"marker": marker, "markersize": 6 if x.size <= FEW_POINTS else 3, "linestyle": "", "zorder": 3},
        "dots": {"marker": ".", "markersize": 3, "linestyle": "", "alpha": 0.6, "markeredgewidth": 0.4},
        "contour": {"linewidth": 0.8},
    }
    if chart.categories:
        looks["points"] |= {"markersize": 7.5, "markeredgecolor": "white", "markeredgewidth": 0.9}
    return axes.plot(x, y, color=ink, **looks.get(series.style, {"linewidth": 1.5}))[0]


def _shortened(name: str) -> str:
    """Without its middle, since names often differ only at the end."""
    half = _LONGEST_CATEGORY // 2
    return name if len(name) <= _LONGEST_CATEGORY else f"{name[: half - 1]}…{name[-half:]}"


def _label(text: str, symbols: Symbols) -> str:
    if len(text) > _LONGEST_LABEL:
        text = f"{text[:_LONGEST_LABEL]}…"
    return _mathtext(text, symbols)


def _mathtext(label: str, symbols: Symbols) -> str:
    """Only subscripts are mathematics: a user's dollar signs and backslashes are shown as typed."""
    has_markup = "$" in label or "\\" in label
    if has_markup or not label.isprintable() or max(label, default=" ") > _LAST_MATHTEXT_CHARACTER:
        return symbols.plain(label).replace("$", r"\$")
    return "".join(f"$_{{{piece}}}$" if kind == "subscript" else piece for kind, piece in symbols.pieces(label))
