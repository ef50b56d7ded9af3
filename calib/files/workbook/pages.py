"""A study's sections as rows of cells."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, TypeAlias

from calib.errors import StudyError
from calib.files.comments import Notes
from calib.files.portable import Portable, sheet_name
from calib.files.vocabulary import EVIDENCE_COLUMNS, SHOWN_KEYS
from calib.files.workbook.layout import BETWEEN, CASES, LAYOUTS, NOTE, PAIRS, POINTS, Layout
from calib.files.workbook.values import NAME_LISTS, dotted, encoded
from calib.tables.grid import folded
from calib.tables.sheets import MAX_CELL_LENGTH, MAX_ROWS, Cell

Row: TypeAlias = dict[str, Cell]
_CASE = " case"
"""Stands for the first header of a sheet of cases, where any name may be a constant's."""


@dataclass(frozen=True)
class Page:
    name: str
    section: str
    """"cases" for named cases."""
    headers: list[str]
    rows: list[Row] = field(default_factory=list)


def pages(study: Portable, *, template: bool) -> list[Page]:
    """A ``template`` has every section, also the empty ones, and the keys that each may have."""
    notes, found = Notes(study.notes), []
    taken = [*study.tables]
    for section, layout in LAYOUTS.items():
        content = study.typed.get(section)
        if section == "study" or not (content or template):
            continue
        cases: list[Page] = []
        if layout is PAIRS:
            rows = _pairs(content or {}, SHOWN_KEYS[section] if template else (), f"{section}.", notes)
        elif section in ("correlations", "evidence"):
            places = ((f"{section}[{number}]", entry) for number, entry in enumerate(content or (), 1))
            rows = [row for place, entry in places for row in _noted(_listed(section, entry), notes.take(place))]
        else:
            rows = []
            for name, entry in (content or {}).items():
                place = f"{section}.{name}"
                if section == "situations" and _has_cases(entry):
                    taken.append(sheet := sheet_name("cases", name, taken))
                    cases.append(_cases(sheet, entry, place, notes))
                    entry = {"cases": sheet}
                first, *rest = _named(section, entry) or [{}]
                rows += _noted([{layout.columns[0]: encoded(name, "name"), **first}, *rest], notes.take(place))
        shown = EVIDENCE_COLUMNS if section == "evidence" and template else ()
        found += [_page(section, section, layout, rows, shown), *cases]
    top = {key: value for key, value in study.typed.items() if key not in LAYOUTS}
    rows = _pairs(top, ("title",), "", notes) + [{NOTE: text} for text in notes.rest()]
    return [_page("study", "study", PAIRS, rows), *found]


def _page(name: str, section: str, layout: Layout, rows: list[Row], shown: Iterable[str] = ()) -> Page:
    if len(rows) >= MAX_ROWS:
        raise StudyError(f"{section}: this takes more than the {MAX_ROWS:,} rows of a sheet. Keep the study as TOML.")
    for row in rows:
        if any(isinstance(cell, str) and len(cell) > MAX_CELL_LENGTH for cell in row.values()):
            raise StudyError(
                f"{section}, {str(next(iter(row.values())))[:40]}: this is longer than the {MAX_CELL_LENGTH:,} "
                "characters of a cell. Name its parts under [formulas]."
            )
    columns = (_CASE, *layout.columns[1:]) if layout is CASES else layout.columns
    headers = dict.fromkeys((*columns, *shown, *(header for row in rows for header in row if header != NOTE)))
    return Page(name, section, [*headers, NOTE], rows)


def _noted(rows: list[Row], note: str) -> list[Row]:
    return [{**rows[0], NOTE: note}, *rows[1:]] if note else rows


def _lowered(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {folded(key): value for key, value in entry.items()}


def _flat(entry: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in entry.items():
        if isinstance(value, Mapping) and value:
            yield from (((key, inner), item) for inner, item in value.items())
        else:
            yield (key,), value


def _column(value: Any, key: str, is_list: bool) -> list[Cell]:
    if is_list and isinstance(value, list) and value and not any(isinstance(item, list) for item in value):
        return [encoded(item, key) for item in value]
    return [encoded(value, key)]


def _rows(entry: Mapping[str, Any], lists: Iterable[str]) -> list[Row]:
    """One row, and more where a list runs on."""
    columns = {dotted(path): _column(value, path[-1].lower(), path[0] in lists) for path, value in _flat(entry)}
    return [
        {header: cell for header, cell in zip(columns, cells, strict=True) if cell is not None}
        for cells in zip_longest(*columns.values())
    ]


def _pairs(content: Mapping[str, Any], shown: Iterable[str], start: str, notes: Notes) -> list[Row]:
    rows: list[Row] = []
    given = _lowered(content)
    for path, value in _flat(given):
        key = path[0] if len(path) == 1 else ""
        first, *rest = _column(value, key, key == "rules" or key in NAME_LISTS)
        own: list[Row] = [{"key": dotted(path), "value": first}, *({"value": cell} for cell in rest)]
        rows += _noted(own, notes.take(start + ".".join(path)))
    return rows + [{"key": key} for key in shown if key not in given]


def _listed(section: str, entry: Mapping[str, Any]) -> list[Row]:
    keys = _lowered(entry)
    if section == "correlations":
        keys = {**dict(zip(BETWEEN, keys.pop("between"), strict=True)), **keys}
    return _rows(keys, LAYOUTS[section].lists)


def _named(section: str, entry: Any) -> list[Row]:
    layout = LAYOUTS[section]
    if section in ("constants", "formulas"):
        return [{layout.columns[1]: encoded(entry, "")}]
    if section == "factors":
        return _rows(_factor(entry), ())
    if not isinstance(entry, Mapping):
        return _rows({layout.columns[1]: entry}, layout.lists)
    keys = _lowered(entry)
    if section == "alternatives":
        factors = [
            {"factor": encoded(name, "name"), **_rows(_factor(factor), ())[0]}
            for name, factor in keys.pop("factors", {}).items()
        ]
        return [{**(rule or {}), **(factor or {})} for rule, factor in zip_longest(_rows(keys, ("rules",)), factors)]
    if "points" in keys:
        keys |= dict(zip(POINTS, map(list, zip(*keys.pop("points"), strict=True)), strict=True))
    return _rows(keys, layout.lists)


def _factor(entry: Any) -> dict[str, Any]:
    return {**_lowered(entry), "free": True} if isinstance(entry, Mapping) else {"value": entry}


def _has_cases(axis: Any) -> bool:
    return isinstance(axis, Mapping) and all(isinstance(case, Mapping) for case in axis.values())


def _cases(sheet: str, cases: Mapping[str, Any], place: str, notes: Notes) -> Page:
    rows: list[Row] = []
    for name, case in cases.items():
        row: Row = {_CASE: encoded(name, "name")}
        for path, value in _flat(case):
            header = dotted(path)
            row[header] = encoded(value, ".".join(path).rpartition(".")[2].lower() if "." in header else "")
        rows += _noted([row], notes.take(f"{place}.{name}"))
    page = _page(sheet, "cases", CASES, rows)
    owners = list(dict.fromkeys(header.partition(".")[0] for header in page.headers))
    page.headers.sort(key=lambda header: owners.index(header.partition(".")[0]))
    return page
