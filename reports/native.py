"""Charts as Excel's own, with their numbers in one tidy table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from reports.charts import FEW_POINTS, Chart, Series
from reports.document import Cell, Column, Table
from reports.sheets import ReportWorkbook

SIZE = {"width": 620, "height": 400}
_MARKERS = ("circle", "square", "diamond", "triangle", "x", "plus", "star")
_GRID = {"visible": True, "line": {"color": "#E3E6E9"}}
_HEADERS = ("figure", "series", "category", "x", "y")
_LONGEST_LABEL = 200
_BLACK = 8
"""The place in COLOURS from which guides take theirs."""
_MOST_INTERVALS = 8
"""Between the ticks of an axis."""
_ROUNDING = 1e-9
"""The share of a step by which a value may pass a tick and still count as on it."""


def chart_data(charts: Sequence[Chart]) -> tuple[Table, list[int]]:
    """The table, and the row of the sheet in which each chart's numbers start."""
    lines: list[tuple[Cell, ...]] = []
    starts = []
    for number, chart in enumerate(charts, 1):
        starts.append(len(lines) + 1)
        for series in _series(chart):
            for x, y in zip(series.x, series.y, strict=True):
                category = chart.categories[int(y)] if chart.categories else None
                lines.append((number, series.label, category, x, y))
    columns = [Column(header, [line[place] for line in lines]) for place, header in enumerate(_HEADERS)]
    return Table(columns, verbatim=True), starts


def native_chart(book: ReportWorkbook, chart: Chart, number: int, sheet: str, row: int) -> Any:
    """Figure ``number``, whose data start in this ``row`` of the ``sheet``."""
    all_series = list(_series(chart))
    drawn = book.workbook.add_chart({"type": "bar"} if chart.categories else {"type": "scatter", "subtype": "straight"})
    for series in all_series:
        last_row = row + len(series.x) - 1
        cells = {header: [sheet, row, place, last_row, place] for place, header in enumerate(_HEADERS)}
        if chart.categories:
            options = {"categories": cells["category"], "values": cells["x"], "fill": {"color": series.ink}, "gap": 50}
        else:
            options = {"categories": cells["x"], "values": cells["y"], **_look(series)}
        drawn.add_series({"name": _label(book, series.label) or " ", **options})
        row = last_row + 1
    drawn.set_title({"name": _label(book, f"Figure {number}. {chart.title}"), "name_font": {"size": 11}})
    drawn.set_x_axis(_axis(chart, "x", _label(book, chart.x_label)))
    drawn.set_y_axis(_axis(chart, "y", _label(book, chart.y_label)))
    unnamed = [place for place, series in enumerate(all_series) if not series.label]
    if len(unnamed) == len(all_series):
        drawn.set_legend({"none": True})
    else:
        drawn.set_legend({"position": "bottom", "delete_series": unnamed})
    drawn.set_size(SIZE)
    return drawn


def _label(book: ReportWorkbook, text: str) -> str:
    # XlsxWriter takes a name such as "=A!B1" for a reference to a cell.
    plain = book.symbols.plain(text)[:_LONGEST_LABEL].replace("!", "!\u200b")
    return f"\u200b{plain}" if plain.startswith("=") else plain


def _axis(chart: Chart, axis: str, label: str) -> dict[str, Any]:
    options = {"name": label, "name_font": {"bold": False}, "label_position": "low", "num_format": "General"}
    if chart.categories:
        return {**options, "reverse": axis == "y", "major_gridlines": _GRID if axis == "x" else {"visible": False}}
    return {**options, **_scale(*_extent(chart, axis)), "major_gridlines": _GRID, "crossing": "min"}


def _series(chart: Chart) -> Iterator[Series]:
    """With the guides, which Excel lacks, as series too."""
    count = len(chart.categories)
    for number, series in enumerate(series for series in chart.series if len(series.x)):
        if series.style == "contour":  # Its value stands in the legend, and not on the line.
            series = replace(series, colour=number + 2)
        if chart.categories:
            by_category = dict(zip(series.y, series.x, strict=True))
            lengths = [by_category.get(place, math.nan) for place in range(count)]
            series = Series(series.label, lengths, range(count), "bars", series.colour)
        yield series
    for number, guide in enumerate(chart.guides):
        if count:
            yield Series(guide.label, [guide.value] * count, range(count), "bars", _BLACK + number)
        elif guide.axis == "x":
            yield Series(guide.label, [guide.value] * 2, _extent(chart, "y"), "dashed", _BLACK - number)
        else:
            yield Series(guide.label, _extent(chart, "x"), [guide.value] * 2, "dashed", _BLACK - number)


def _extent(chart: Chart, axis: str) -> tuple[float, float]:
    values = [value for series in chart.series for value in getattr(series, axis) if math.isfinite(value)]
    values += [guide.value for guide in chart.guides if guide.axis == axis]
    given = chart.x_range if axis == "x" else chart.y_range
    return given or (min(values, default=0), max(values, default=1))


def _scale(low: float, high: float) -> dict[str, float]:
    """Round ends and a round step. Left alone, Excel starts an axis at zero."""
    span = high - low or abs(high) or 1
    power = 10 ** math.floor(math.log10(span / _MOST_INTERVALS))
    step = next(multiple * power for multiple in (1, 2, 5, 10, 20) if span <= _MOST_INTERVALS * multiple * power)
    first = math.floor(low / step + _ROUNDING)
    last = max(math.ceil(high / step - _ROUNDING), first + 1)
    return {"min": first * step, "max": last * step, "major_unit": step}


def _look(series: Series) -> dict[str, Any]:
    point_size = 7 if len(series.x) <= FEW_POINTS else 3
    marker = {
        "type": _MARKERS[(series.colour or 0) % len(_MARKERS)],
        "size": {"points": point_size, "marked": 4}.get(series.style, 2),
        "fill": {"color": series.ink},
        "border": {"color": series.ink},
    }
    line = {"color": series.ink, "width": 1.5, "dash_type": "dash" if series.style == "dashed" else "solid"}
    return {
        "line": {"none": True} if series.style in ("points", "dots") else line,
        "marker": marker if series.style in ("points", "dots", "marked") else {"type": "none"},
    }
