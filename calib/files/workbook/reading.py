"""A workbook to the nested tables that TOML gives, with the cell of each place."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from calib.errors import Diagnostics, MappedSource, StudyError, suggestion
from calib.files.workbook import layout
from calib.files.workbook.entries import Entry, Sheet, Typed, read_entries
from calib.files.workbook.layout import CASES, FACTOR_KEYS, LAYOUTS, PAIRS
from calib.files.workbook.values import NAME_LISTS, decoded, key_path
from calib.findings import Code, Finding
from calib.tables.grid import Grid, folded
from calib.tables.sheets import Book

_LISTS = ("values", "weights", "rules", *NAME_LISTS, *layout.POINTS)


@dataclass(frozen=True)
class Read:
    typed: dict[str, Any]
    source: MappedSource
    tables: dict[str, Grid]
    notes: dict[str, str]


def read_workbook(data: bytes, path: Path, warnings: list[Finding]) -> Read:
    book, diagnostics = Book(data, path), Diagnostics(str(path), warnings=warnings)
    names: dict[str, str] = {}
    for name in (name for name in book.names if folded(name) in LAYOUTS):
        if (other := names.setdefault(folded(name), name)) != name:
            diagnostics.error(f'sheet "{name}"', f'the sheet "{other}" holds this section too. Remove one.')
        elif book.is_hidden(name):
            diagnostics.warn(
                Code.HIDDEN_SHEET,
                f'sheet "{name}"',
                "this is hidden, and is part of the study. To leave it out, delete it.",
            )
    if not names:
        raise StudyError(
            f'{path}: this workbook holds no study: it has no sheet such as "variables". '
            "Start from a template: calib example tie-rod --xlsx study.xlsx"
        )
    reader = _Reader(book, diagnostics)
    sections = {key: reader.section(key, names[key]) for key in LAYOUTS if key in names}
    typed = sections.pop("study", {})
    if layout.INCOMPLETE in typed:
        raise StudyError(f"{path}: this report cannot be run again. {typed[layout.INCOMPLETE]}")
    for key in typed.keys() & LAYOUTS.keys():
        diagnostics.error(reader.cells[key], f'this section has a sheet of its own. Move it to the sheet "{key}".')
    ignored = typed.pop(layout.IGNORED, [])
    typed |= {key: section for key, section in sections.items() if section}
    tables = dict(reader.tables(typed))
    reader.check_unused({folded(str(name)) for name in ignored})
    diagnostics.raise_errors()
    source = MappedSource(path)
    source.cells = reader.cells
    return Read(typed, source, tables, reader.notes)


@dataclass(frozen=True)
class _Reader:
    book: Book
    diagnostics: Diagnostics
    cells: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def section(self, key: str, name: str) -> Any:
        sheet = self.sheet(name, LAYOUTS[key], "" if key == "study" else key)
        if LAYOUTS[key] is PAIRS:
            return self.pairs(sheet, "" if key == "study" else f"{key}.")
        if key in ("correlations", "evidence"):
            return [self.listed(key, f"{key}[{n}]", sheet, entry) for n, entry in enumerate(sheet.entries, 1)]
        return {name: self.named(key, f"{key}.{name}", sheet, entry) for name, entry in self.by_name(sheet, key)}

    def sheet(self, name: str, columns: layout.Layout, place: str) -> Sheet:
        self.used.add(name)
        sheet = read_entries(name, self.book.rows(name, self.diagnostics.warnings), columns, self.diagnostics)
        if place:
            self.cells.setdefault(place, f'sheet "{name}"')
        for note in sheet.notes:  # On the sheet "study", one may start with the section that it is about.
            about, _, text = note.partition(": ")
            self.note(*((about, [text]) if not place and about in LAYOUTS else (place, [note])))
        return sheet

    def note(self, place: str, notes: list[str]) -> None:
        if notes:
            self.notes[place] = "\n".join(filter(None, (self.notes.get(place), *notes)))

    def value(self, typed: Typed, key: str) -> Any:
        try:
            return decoded(typed.cell, key)
        except ValueError as error:
            self.diagnostics.error(typed.where, str(error))
            return ""

    def values(self, cells: list[Typed], key: str, place: str) -> Any:
        """The value of one cell, or the list of several."""
        self.cells[place] = cells[0].where
        if key not in _LISTS:
            for extra in cells[1:]:
                self.diagnostics.error(
                    extra.where, "the key above has a value already. Give this its own, or clear it."
                )
            return self.value(cells[0], key)
        if key == "values" and len(cells) == 1 and re.fullmatch(r"[0-9]+,[0-9]+", str(cells[0].cell)):
            self.diagnostics.error(cells[0].where, "this text may be one value or two. Give one number a row.")
        items: list[Any] = []
        for typed in cells:
            self.cells[f"{place}[{len(items) + 1}]"] = typed.where
            value = self.value(typed, key)
            items += value if isinstance(value, list) else [value]
        if len(cells) > 1:
            self.cells[place] = f"{cells[0].where.replace(', cell ', ', cells ')}:{cells[-1].where.rpartition(' ')[2]}"
        return items

    def put(self, table: dict[str, Any], path: tuple[str, ...], value: Any, where: str) -> None:
        for part in path[:-1]:
            table = table.setdefault(part, {}) if isinstance(table, dict) else table
        if not isinstance(table, dict) or path[-1] in table:
            self.diagnostics.error(where, f"{'.'.join(path)} is given twice, or both whole and in parts. Remove one.")
        else:
            table[path[-1]] = value

    def by_name(self, sheet: Sheet, section: str) -> Iterator[tuple[str, Entry]]:
        seen: dict[str, Entry] = {}
        for entry in sheet.entries:
            name = str(self.value(entry.first, "name"))
            if (first := seen.setdefault(name, entry)) is not entry:
                self.diagnostics.error(entry.first.where, f'"{name}" stands in row {first.first.line} too. Remove one.')
                continue
            self.cells[f"{section}.{name}"] = entry.first.where
            self.note(f"{section}.{name}", entry.notes)
            yield name, entry

    def keys(self, sheet: Sheet, entry: Entry, place: str, *, own_names: bool = False) -> dict[str, Any]:
        """An entry's cells as a table. With ``own_names``, a header without a dot is a name and no key."""
        table: dict[str, Any] = {}
        for column, header in sheet.headers.items():
            path = key_path(header)
            inner = f"{place}.{'.'.join(path)}"
            self.cells.setdefault(inner, sheet.where(entry.first.line, column))
            if cells := entry.cells.get(header):
                key = "" if own_names and "." not in header else ".".join(path).rpartition(".")[2].lower()
                self.put(table, path, self.values(cells, key, inner), cells[0].where)
                self.cells.setdefault(f"{place}.{path[0]}", cells[0].where)
        return table

    def only(self, sheet: Sheet, entry: Entry, allowed: tuple[str, ...]) -> None:
        for header in entry.cells.keys() - allowed:
            self.diagnostics.error(
                entry.cells[header][0].where, f'unknown column "{header}". {suggestion(header, allowed)}'
            )

    def pairs(self, sheet: Sheet, start: str) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for entry in sheet.entries:
            self.only(sheet, entry, ("value",))
            first, *rest = key_path(str(self.value(entry.first, "name")))
            path = (folded(first), *rest)
            place = start + ".".join(path)
            self.note(place, entry.notes)
            if cells := entry.cells.get("value"):
                self.put(table, path, self.values(cells, "" if rest else path[0], place), entry.first.where)
            else:
                self.cells.setdefault(place, entry.first.where)
        return table

    def listed(self, section: str, place: str, sheet: Sheet, entry: Entry) -> dict[str, Any]:
        first = LAYOUTS[section].columns[0]
        self.cells[place] = self.cells[f"{place}.{first}"] = entry.first.where
        self.note(place, entry.notes)
        table = self.keys(sheet, entry, place)
        value = self.value(entry.first, first)
        if section == "correlations":
            value = [value, *([table.pop("and")] if "and" in table else ())]
        return {first: value, **table}

    def named(self, section: str, place: str, sheet: Sheet, entry: Entry) -> Any:
        if section in ("constants", "formulas"):
            self.only(sheet, entry, ("value", "formula"))
            cells = [typed for each in entry.cells.values() for typed in each]
            if not cells:
                self.diagnostics.error(entry.first.where, "this name has no value. Give one, or remove the row.")
            return self.values(cells, "", place) if cells else 0
        if section == "alternatives":
            return self.alternative(place, sheet, entry)
        table = self.keys(sheet, entry, place)
        if section == "factors":
            return self.factor(table, place)
        if section == "limit_states" and "g" in table:
            self.cells[place] = self.cells[f"{place}.g"]
            return table["g"] if len(table) == 1 else table
        if section == "variables" and table.keys() & layout.POINTS:
            return self.tabulated(table, place, entry)
        if section == "situations":
            return self.axis(table, place)
        return table

    def factor(self, table: dict[str, Any], place: str) -> Any:
        """With bounds or a step it is free, unless `free` says no."""
        free = table.pop("free", len(table) > 1)
        if free not in (True, False):
            self.diagnostics.error(self.cells[f"{place}.free"], "this is neither yes nor no. Give one of them.")
        if free or "value" not in table or table.keys() - FACTOR_KEYS:
            return table
        self.cells[place] = self.cells[f"{place}.value"]
        return table["value"]

    def tabulated(self, table: dict[str, Any], place: str, entry: Entry) -> dict[str, Any]:
        values, probabilities = (table.pop(key, []) for key in layout.POINTS)
        rows = [[typed.line for typed in entry.cells.get(key, ())] for key in layout.POINTS]
        where = self.cells[f"{place}.points"] = self.cells.get(f"{place}.point_x", entry.first.where)
        if rows[0] != rows[1] or len(values) != len(probabilities):
            self.diagnostics.error(where, "each point is one row, with point_x and point_cdf. Give both.")
        self.put(table, ("points",), [list(point) for point in zip(values, probabilities, strict=False)], where)
        return table

    def axis(self, table: dict[str, Any], place: str) -> Any:
        if "cases" not in table:
            if "values" in table:
                self.cells[place] = self.cells[f"{place}.values"]
            return table["values"] if list(table) == ["values"] else table
        where = self.cells[f"{place}.cases"]
        if len(table) > 1:
            self.diagnostics.error(
                where, "an axis of named cases takes nothing else. Clear the other cells of the row."
            )
        if (name := self.chosen(str(table["cases"]), where)) is None:
            return {}
        sheet = self.sheet(name, CASES, place)
        return {
            case: self.keys(sheet, entry, f"{place}.{case}", own_names=True)
            for case, entry in self.by_name(sheet, place)
        }

    def alternative(self, place: str, sheet: Sheet, entry: Entry) -> dict[str, Any]:
        self.only(sheet, entry, LAYOUTS["alternatives"].lists)
        table: dict[str, Any] = {}
        if "rules" in entry.cells:
            table["rules"] = self.values(entry.cells["rules"], "rules", f"{place}.rules")
        rows: dict[int, dict[str, Typed]] = {}
        for header in ("factor", *FACTOR_KEYS):
            for typed in entry.cells.get(header, ()):
                rows.setdefault(typed.line, {})[header] = typed
        for row in rows.values():
            if (first := row.pop("factor", None)) is None:
                self.diagnostics.error(next(iter(row.values())).where, "this row names no factor. Give one.")
                continue
            name = str(self.value(first, "name"))
            self.cells[inner := f"{place}.factors.{name}"] = first.where
            keys = {key: self.values([typed], key, f"{inner}.{key}") for key, typed in row.items()}
            self.put(table, ("factors", name), self.factor(keys, inner), first.where)
        return table

    def chosen(self, name: str, where: str) -> str | None:
        try:
            return self.book.choose(name)
        except StudyError:
            self.diagnostics.error(where, f'there is no sheet "{name}". {suggestion(name, self.book.names)}')
            return None

    def tables(self, typed: Mapping[str, Any]) -> Iterator[tuple[str, Grid]]:
        """The sheets that a `sheet` without a `file` names."""
        entries = {f"situations.{name}": axis for name, axis in typed.get("situations", {}).items()}
        entries |= {f"evidence[{number}]": entry for number, entry in enumerate(typed.get("evidence", ()), 1)}
        for place, entry in entries.items():
            is_own = isinstance(entry, dict) and isinstance(entry.get("sheet"), str) and "file" not in entry
            if is_own and (name := self.chosen(entry["sheet"], self.cells[f"{place}.sheet"])):
                self.used.add(name)
                yield entry["sheet"], self.book.grid(name, self.diagnostics.warnings)

    def check_unused(self, ignored: set[str]) -> None:
        for name in (name for name in self.book.names if name not in self.used and folded(name) not in ignored):
            if meant := layout.meant_sheet(name):
                self.diagnostics.error(
                    f'sheet "{name}"',
                    f'no section has this name. Did you mean "{meant}"? If it is no part of the study, rename it, '
                    f'or name it under {layout.IGNORED} on the sheet "study".',
                )
            elif folded(name).startswith(("table_", "cases")):
                message = (
                    'nothing names this sheet, so it is not used. Name it on the sheet "situations" or "evidence".'
                )
                self.diagnostics.warn(Code.UNUSED_SHEET, f'sheet "{name}"', message)
