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
from calib.files.workbook.values import NAME_LISTS, dotted, encoded, last_key
from calib.tables.cells import MAX_CELL_LENGTH, MAX_ROWS, Cell
from calib.tables.grid import folded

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
    notes = Notes(study.notes)
    taken = list(study.tables)
    section_pages = []
    for section, layout in LAYOUTS.items():
        content = study.typed.get(section)
        if section == "study" or not (content or template):
            continue
        case_pages: list[Page] = []
        if layout is PAIRS:
            shown_keys = SHOWN_KEYS[section] if template else ()
            rows = _pairs(content or {}, shown_keys, f"{section}.", notes)
        elif section in ("correlations", "evidence"):
            rows = _listed_rows(section, content or [], notes)
        else:
            if section == "situations":
                content, case_pages = _split_off_cases(content or {}, taken, notes)
            rows = _named_rows(section, content or {}, notes)
        shown_columns = EVIDENCE_COLUMNS if section == "evidence" and template else ()
        section_pages += [_page(section, section, layout, rows, shown_columns), *case_pages]
    top = {key: value for key, value in study.typed.items() if key not in LAYOUTS}
    rows = _pairs(top, ("title",), "", notes) + [{NOTE: text} for text in notes.rest()]
    return [_page("study", "study", PAIRS, rows), *section_pages]


def _listed_rows(section: str, entries: Iterable[Mapping[str, Any]], notes: Notes) -> list[Row]:
    rows = []
    for number, entry in enumerate(entries, 1):
        rows += _noted(_listed(section, entry), notes.take(f"{section}[{number}]"))
    return rows


def _named_rows(section: str, entries: Mapping[str, Any], notes: Notes) -> list[Row]:
    rows = []
    for name, entry in entries.items():
        first, *rest = _named(section, entry) or [{}]
        first = {LAYOUTS[section].columns[0]: encoded(name, "name"), **first}
        rows += _noted([first, *rest], notes.take(f"{section}.{name}"))
    return rows


def _split_off_cases(axes: Mapping[str, Any], taken: list[str], notes: Notes) -> tuple[dict[str, Any], list[Page]]:
    """Named cases get a sheet of their own, which their axis names. Its name is added to ``taken``."""
    remaining, case_pages = dict(axes), []
    for name, axis in axes.items():
        if _has_cases(axis):
            sheet = sheet_name("cases", name, taken)
            taken.append(sheet)
            case_pages.append(_cases(sheet, axis, f"situations.{name}", notes))
            remaining[name] = {"cases": sheet}
    return remaining, case_pages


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
    used = (header for row in rows for header in row if header != NOTE)
    headers = dict.fromkeys((*columns, *shown, *used))
    return Page(name, section, [*headers, NOTE], rows)


def _noted(rows: list[Row], note: str) -> list[Row]:
    return [{**rows[0], NOTE: note}, *rows[1:]] if note else rows


def _folded_keys(entry: Mapping[str, Any]) -> dict[str, Any]:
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


def _pairs(content: Mapping[str, Any], shown: Iterable[str], prefix: str, notes: Notes) -> list[Row]:
    rows: list[Row] = []
    given = _folded_keys(content)
    for path, value in _flat(given):
        key = path[0] if len(path) == 1 else ""
        first, *rest = _column(value, key, key == "rules" or key in NAME_LISTS)
        pair: list[Row] = [{"key": dotted(path), "value": first}, *({"value": cell} for cell in rest)]
        rows += _noted(pair, notes.take(prefix + ".".join(path)))
    return rows + [{"key": key} for key in shown if key not in given]


def _listed(section: str, entry: Mapping[str, Any]) -> list[Row]:
    keys = _folded_keys(entry)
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
    keys = _folded_keys(entry)
    if section == "alternatives":
        return _alternative(keys)
    if "points" in keys:
        for header, column in zip(POINTS, zip(*keys.pop("points"), strict=True), strict=True):
            keys[header] = list(column)
    return _rows(keys, layout.lists)


def _alternative(keys: dict[str, Any]) -> list[Row]:
    """Its rules and its factors run on side by side."""
    factors = [
        {"factor": encoded(name, "name"), **_rows(_factor(factor), ())[0]}
        for name, factor in keys.pop("factors", {}).items()
    ]
    rules = _rows(keys, ("rules",))
    return [{**(rule or {}), **(factor or {})} for rule, factor in zip_longest(rules, factors)]


def _factor(entry: Any) -> dict[str, Any]:
    return {**_folded_keys(entry), "free": True} if isinstance(entry, Mapping) else {"value": entry}


def _has_cases(axis: Any) -> bool:
    return isinstance(axis, Mapping) and all(isinstance(case, Mapping) for case in axis.values())


def _cases(sheet: str, cases: Mapping[str, Any], place: str, notes: Notes) -> Page:
    rows: list[Row] = []
    for name, case in cases.items():
        row: Row = {_CASE: encoded(name, "name")}
        for path, value in _flat(case):
            header = dotted(path)
            row[header] = encoded(value, last_key(path) if "." in header else "")
        rows += _noted([row], notes.take(f"{place}.{name}"))
    page = _page(sheet, "cases", CASES, rows)
    owners = list(dict.fromkeys(header.partition(".")[0] for header in page.headers))
    page.headers.sort(key=lambda header: owners.index(header.partition(".")[0]))
    return page
