"""A document as one HTML file that needs no network, or as a fragment for a notebook."""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from functools import cache
from importlib import resources
from itertools import count, groupby
from typing import Any

import jinja2
from markupsafe import Markup, escape

from reports.charts import COLOURS, Chart
from reports.document import Block, Cell, Column, Document, Table
from reports.mathml import mathml
from reports.symbols import Symbols, legible
from reports.what_if import ENDLESS, WhatIf

LONG = 15
"""A table with more rows sorts and filters."""
PRINTED = 40
"""Of a table with over twice as many rows, so many are printed, unless the reader asks for all."""

_TAGS = {"text": "{}", "subscript": "<sub>{}</sub>", "code": "<code>{}</code>"}
_MARKS = {"meets": "✓", "below": "✗", "unclear": "?"}
_EXPONENT = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)e([-+])0*(\d+)(?![\w])")


def page(document: Document) -> str:
    document = document.full()
    has_sliders = any(isinstance(block, WhatIf) for section in document.sections for block in section.blocks)
    scripts = ["tables.js", "model.js", "chart.js", "sliders.js"] if has_sliders else ["tables.js"]
    script = "\n".join(map(_asset, scripts))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    style = _asset("text.css") + _asset("page.css")
    return _render("page.html", document, style=Markup(style), script=Markup(script), digest=digest)


def fragment(document: Document) -> str:
    """The texts and tables, in styles that reach nothing around them."""
    return _render("fragment.html", document.brief(), style=Markup(_asset("text.css")))


def _render(template: str, document: Document, **values: Any) -> str:
    symbols, numbers = Symbols(document.symbols), count(1)

    def typeset(text: str) -> Markup:
        return Markup().join(Markup(_TAGS[kind]).format(piece) for kind, piece in symbols.pieces(text))

    def drawn(chart: Chart) -> tuple[int, Markup]:
        from reports.figures import svg  # Loads Matplotlib.

        number = next(numbers)
        return number, Markup(svg(chart, symbols, str(number)))

    def body(table: Table) -> Markup:
        as_html = cache(_as_typed if table.verbatim else typeset)
        columns = []
        for column, numeric in _kinds(table):
            columns.append([_cell(column, cell, numeric, as_html) for cell in column.cells])
        return Markup("\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)))

    return (
        _environment()
        .get_template(template)
        .render(
            document=document,
            typeset=typeset,
            sentence=lambda text: Markup(_powers(typeset(text))),
            plain=symbols.plain,
            drawn=drawn,
            body=body,
            kinds=_kinds,
            runs=_runs,
            math=lambda equation: Markup(mathml(equation, symbols)),
            data=_script_data,
            LONG=LONG,
            PRINTED=PRINTED,
            **values,
        )
    )


def _as_typed(text: str) -> Markup:
    return escape(legible(text))


def _kinds(table: Table) -> list[tuple[Column, bool]]:
    """Each column, and whether it holds numbers."""
    return [(column, column.is_numeric) for column in table.columns]


def _runs(blocks: Sequence[Block]) -> Iterator[tuple[str, list[Block]]]:
    """Neighbours of one kind, with the name of that kind."""
    return ((kind.__name__, list(run)) for kind, run in groupby(blocks, key=type))


def _cell(column: Column, cell: Cell, numeric: bool, as_html: Callable[[str], str]) -> str:
    shown = column.shown(cell)
    if column.verdicts and shown in _MARKS:
        return f'<td class="{shown}">{_MARKS[shown]}&nbsp;{shown}</td>'
    if isinstance(cell, str | bool) or cell is None or cell != cell:
        tag = "<td class=n>" if numeric else "<td>"
        return f"{tag}{as_html(shown)}</td>"
    figure = _powers("0" if cell == 0 and "e" in shown else shown).replace("-", "−")
    return f'<td class=n data-v="{cell:.9g}">{figure}</td>'


def _powers(text: str) -> str:
    """2.69e-03 as a power of ten."""

    def power(match: re.Match[str]) -> str:
        digits, sign, exponent = match.groups()
        minus = "−" if sign == "-" else ""
        return f"{digits}×10<sup>{minus}{exponent}</sup>"

    return _EXPONENT.sub(power, str(text))


def _script_data(what_if: WhatIf) -> Markup:
    """JSON that cannot end its element, whatever its texts hold."""
    content = {**vars(what_if), "colours": COLOURS, "endless": ENDLESS}
    text = json.dumps(content, default=_fields, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026"))


def _fields(value: object) -> dict[str, Any]:
    assert is_dataclass(value)
    return vars(value)


def _asset(name: str) -> str:
    return (resources.files("reports") / "page" / name).read_text(encoding="utf-8")


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
