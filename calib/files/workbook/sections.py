"""The sheet of a section to the nested tables that TOML gives, with the cell of each place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from calib.errors import Diagnostics, StudyError, suggestion
from calib.files.workbook import layout
from calib.files.workbook.entries import Entry, LocatedCell, Sheet, read_entries
from calib.files.workbook.layout import CASES, FACTOR_KEYS, LAYOUTS, PAIRS
from calib.files.workbook.values import NAME_LISTS, decoded, key_path, last_key
from calib.tables.grid import folded
from calib.tables.sheets import WorkbookReader

_LISTS = ("values", "weights", "rules", *NAME_LISTS, *layout.POINTS)


@dataclass(frozen=True)
class SectionReader:
    """Reads sections one by one, and gathers what is learnt on the way."""

    book: WorkbookReader
    diagnostics: Diagnostics
    cells: dict[str, str] = field(default_factory=dict)
    """Where each place of the study, such as "variables.R.cov", was typed."""
    notes: dict[str, str] = field(default_factory=dict)
    """By place."""
    used: set[str] = field(default_factory=set)
    """The sheets that were read."""

    def section(self, section: str, sheet_name: str) -> Any:
        place = "" if section == "study" else section
        sheet = self._read_sheet(sheet_name, LAYOUTS[section], place)
        if LAYOUTS[section] is PAIRS:
            return self._pairs(sheet, f"{place}." if place else "")
        if section in ("correlations", "evidence"):
            numbered = enumerate(sheet.entries, 1)
            return [self._listed_entry(section, f"{place}[{number}]", sheet, entry) for number, entry in numbered]
        entries = self._by_name(sheet, place)
        return {name: self._named_entry(section, f"{place}.{name}", sheet, entry) for name, entry in entries}

    def _read_sheet(self, name: str, columns: layout.Layout, place: str) -> Sheet:
        self.used.add(name)
        sheet = read_entries(name, self.book.rows(name, self.diagnostics.warnings), columns, self.diagnostics)
        if place:
            self.cells.setdefault(place, f'sheet "{name}"')
        for note in sheet.notes:  # On the sheet "study", one may start with the section that it is about.
            about, _, text = note.partition(": ")
            if not place and about in LAYOUTS:
                self._add_notes(about, [text])
            else:
                self._add_notes(place, [note])
        return sheet

    def _add_notes(self, place: str, notes: list[str]) -> None:
        if notes:
            self.notes[place] = "\n".join(filter(None, (self.notes.get(place), *notes)))

    def _value(self, located: LocatedCell, key: str) -> Any:
        try:
            return decoded(located.cell, key)
        except ValueError as error:
            self.diagnostics.error(located.where, str(error))
            return ""

    def _values(self, cells: list[LocatedCell], key: str, place: str) -> Any:
        """The value of one cell, or the list of several."""
        self.cells[place] = cells[0].where
        if key not in _LISTS:
            for extra in cells[1:]:
                self.diagnostics.error(
                    extra.where, "the key above has a value already. Give this its own, or clear it."
                )
            return self._value(cells[0], key)
        if key == "values" and len(cells) == 1 and re.fullmatch(r"[0-9]+,[0-9]+", str(cells[0].cell)):
            self.diagnostics.error(cells[0].where, "this text may be one value or two. Give one number a row.")
        items: list[Any] = []
        for located in cells:
            self.cells[f"{place}[{len(items) + 1}]"] = located.where
            value = self._value(located, key)
            items += value if isinstance(value, list) else [value]
        if len(cells) > 1:
            first = cells[0].where.replace(", cell ", ", cells ")
            last = cells[-1].where.rpartition(" ")[2]
            self.cells[place] = f"{first}:{last}"
        return items

    def _put(self, table: dict[str, Any], path: tuple[str, ...], value: Any, where: str) -> None:
        """Set a value at a dotted key, unless that is taken."""
        for part in path[:-1]:
            table = table.setdefault(part, {}) if isinstance(table, dict) else table
        if not isinstance(table, dict) or path[-1] in table:
            self.diagnostics.error(where, f"{'.'.join(path)} is given twice, or both whole and in parts. Remove one.")
        else:
            table[path[-1]] = value

    def _by_name(self, sheet: Sheet, section: str) -> Iterator[tuple[str, Entry]]:
        seen: dict[str, Entry] = {}
        for entry in sheet.entries:
            name = str(self._value(entry.first, "name"))
            first = seen.setdefault(name, entry)
            if first is not entry:
                self.diagnostics.error(entry.first.where, f'"{name}" stands in row {first.first.line} too. Remove one.')
                continue
            self.cells[f"{section}.{name}"] = entry.first.where
            self._add_notes(f"{section}.{name}", entry.notes)
            yield name, entry

    def _keys(self, sheet: Sheet, entry: Entry, place: str, *, user_names: bool = False) -> dict[str, Any]:
        """An entry's cells as a table. With ``user_names``, a header without a dot is a name and no key."""
        table: dict[str, Any] = {}
        for column, header in sheet.headers.items():
            path = key_path(header)
            inner = f"{place}.{'.'.join(path)}"
            self.cells.setdefault(inner, sheet.where(entry.first.line, column))
            if cells := entry.cells.get(header):
                key = "" if user_names and "." not in header else last_key(path)
                self._put(table, path, self._values(cells, key, inner), cells[0].where)
                self.cells.setdefault(f"{place}.{path[0]}", cells[0].where)
        return table

    def _allow_only(self, sheet: Sheet, entry: Entry, allowed: tuple[str, ...]) -> None:
        for header in entry.cells.keys() - allowed:
            self.diagnostics.error(
                entry.cells[header][0].where, f'unknown column "{header}". {suggestion(header, allowed)}'
            )

    def _pairs(self, sheet: Sheet, prefix: str) -> dict[str, Any]:
        """A sheet with a key and its value in each row."""
        table: dict[str, Any] = {}
        for entry in sheet.entries:
            self._allow_only(sheet, entry, ("value",))
            first, *rest = key_path(str(self._value(entry.first, "name")))
            path = (folded(first), *rest)
            place = prefix + ".".join(path)
            self._add_notes(place, entry.notes)
            if cells := entry.cells.get("value"):
                key = "" if rest else path[0]
                self._put(table, path, self._values(cells, key, place), entry.first.where)
            else:
                self.cells.setdefault(place, entry.first.where)
        return table

    def _listed_entry(self, section: str, place: str, sheet: Sheet, entry: Entry) -> dict[str, Any]:
        first = LAYOUTS[section].columns[0]
        self.cells[place] = self.cells[f"{place}.{first}"] = entry.first.where
        self._add_notes(place, entry.notes)
        table = self._keys(sheet, entry, place)
        value = self._value(entry.first, first)
        if section == "correlations":
            value = [value, table.pop("and")] if "and" in table else [value]
        return {first: value, **table}

    def _named_entry(self, section: str, place: str, sheet: Sheet, entry: Entry) -> Any:
        if section in ("constants", "formulas"):
            return self._formula(place, sheet, entry)
        if section == "alternatives":
            return self._alternative(place, sheet, entry)
        table = self._keys(sheet, entry, place)
        if section == "factors":
            return self._factor(table, place)
        if section == "limit_states" and "g" in table:
            self.cells[place] = self.cells[f"{place}.g"]
            return table["g"] if len(table) == 1 else table
        if section == "variables" and table.keys() & layout.POINTS:
            return self._tabulated(table, place, entry)
        if section == "situations":
            return self._axis(table, place)
        return table

    def _formula(self, place: str, sheet: Sheet, entry: Entry) -> Any:
        """A constant or a named formula."""
        self._allow_only(sheet, entry, ("value", "formula"))
        cells = [located for column in entry.cells.values() for located in column]
        if not cells:
            self.diagnostics.error(entry.first.where, "this name has no value. Give one, or remove the row.")
            return 0
        return self._values(cells, "", place)

    def _factor(self, table: dict[str, Any], place: str) -> Any:
        """With bounds or a step it is free, unless `free` says no."""
        free = table.pop("free", len(table) > 1)
        if free not in (True, False):
            self.diagnostics.error(self.cells[f"{place}.free"], "this is neither yes nor no. Give one of them.")
        if free or "value" not in table or table.keys() - FACTOR_KEYS:
            return table
        self.cells[place] = self.cells[f"{place}.value"]
        return table["value"]

    def _tabulated(self, table: dict[str, Any], place: str, entry: Entry) -> dict[str, Any]:
        values, probabilities = (table.pop(key, []) for key in layout.POINTS)
        value_lines, probability_lines = ([cell.line for cell in entry.cells.get(key, ())] for key in layout.POINTS)
        where = self.cells.get(f"{place}.point_x", entry.first.where)
        self.cells[f"{place}.points"] = where
        if value_lines != probability_lines or len(values) != len(probabilities):
            self.diagnostics.error(where, "each point is one row, with point_x and point_cdf. Give both.")
        self._put(table, ("points",), [list(point) for point in zip(values, probabilities, strict=False)], where)
        return table

    def _axis(self, table: dict[str, Any], place: str) -> Any:
        if "cases" not in table:
            if "values" in table:
                self.cells[place] = self.cells[f"{place}.values"]
            return table["values"] if list(table) == ["values"] else table
        where = self.cells[f"{place}.cases"]
        if len(table) > 1:
            self.diagnostics.error(
                where, "an axis of named cases takes nothing else. Clear the other cells of the row."
            )
        if (name := self.find_sheet(str(table["cases"]), where)) is None:
            return {}
        sheet = self._read_sheet(name, CASES, place)
        return {
            case: self._keys(sheet, entry, f"{place}.{case}", user_names=True)
            for case, entry in self._by_name(sheet, place)
        }

    def _alternative(self, place: str, sheet: Sheet, entry: Entry) -> dict[str, Any]:
        self._allow_only(sheet, entry, LAYOUTS["alternatives"].lists)
        table: dict[str, Any] = {}
        if "rules" in entry.cells:
            table["rules"] = self._values(entry.cells["rules"], "rules", f"{place}.rules")
        rows: dict[int, dict[str, LocatedCell]] = {}
        for header in ("factor", *FACTOR_KEYS):
            for located in entry.cells.get(header, ()):
                rows.setdefault(located.line, {})[header] = located
        for row in rows.values():
            if (first := row.pop("factor", None)) is None:
                self.diagnostics.error(next(iter(row.values())).where, "this row names no factor. Give one.")
                continue
            name = str(self._value(first, "name"))
            inner = f"{place}.factors.{name}"
            self.cells[inner] = first.where
            keys = {key: self._values([located], key, f"{inner}.{key}") for key, located in row.items()}
            self._put(table, ("factors", name), self._factor(keys, inner), first.where)
        return table

    def find_sheet(self, name: str, where: str) -> str | None:
        try:
            return self.book.choose(name)
        except StudyError:
            self.diagnostics.error(where, f'there is no sheet "{name}". {suggestion(name, self.book.names)}')
            return None
