"""Telling the reader of a workbook where its inputs are edited, and where they are only shown."""

import math
from collections.abc import Sequence
from typing import Any

from reports.copies import Copies, Sources, named

INPUT_COLOUR = "#0B62A4"
"""Of the tabs of the sheets to edit, and of what points to them."""
INPUT_TINT = "#E3F0FB"
BANNER_HEIGHT = 36
"""In points: two lines of text, and a gap."""

_PIXELS_PER_POINT, _PIXELS_PER_CHARACTER = 4 / 3, 7
_BANNER_GAP = 4
_BANNER_WIDTHS = (620, 900)
"""The least and the most, in pixels."""
_LONGEST_MESSAGE = 255
"""Excel's limit."""


def invitation(sheets: Sources) -> str:
    """For the top of the first sheet."""
    return (
        f"To change an input and run this file again, edit the last sheets, which have blue tabs: "
        f"{named(sheets, 'and').removeprefix('the sheets ')}. All other sheets only show results and copies."
    )


def add_banner(sheet: Any, sources: Sources, widths: Sequence[int]) -> None:
    """Above the headers and within their row, so that it stays in view and programs still find the header in row 1."""
    least, most = _BANNER_WIDTHS
    options = {
        "width": min(max(sum(widths) * _PIXELS_PER_CHARACTER, least), most),
        "height": math.floor(BANNER_HEIGHT * _PIXELS_PER_POINT) - _BANNER_GAP,
        "font": {"bold": True, "size": 10, "color": INPUT_COLOUR},
        "fill": {"color": INPUT_TINT},
        "line": {"color": INPUT_COLOUR},
        "align": {"vertical": "middle"},
        "url": f"internal:'{sources[0]}'!A1",
    }
    sheet.insert_textbox(0, 0, f"Do not edit this copy of the inputs. Edit {named(sources)} instead.", options)


def guard_copies(sheet: Any, copies: Copies, top: int, size: int) -> None:
    """A note when such a cell is selected, and a refusal of what is typed into it. Sorting stays possible."""
    of_rows = [name for sources in copies.by_row.values() for name in sources]
    for place, of_column in copies.by_column.items():
        if not of_column:
            continue
        sources = list(dict.fromkeys([*of_column, *of_rows]))
        message = f"This only shows an input. Edit {named(sources)} instead."[:_LONGEST_MESSAGE]
        rule = {"validate": "custom", "value": "=FALSE()", "ignore_blank": False}
        texts = {"input_message": message, "error_title": "A copy of an input", "error_message": message}
        sheet.data_validation(top + 1, place, top + size, place, rule | texts)
