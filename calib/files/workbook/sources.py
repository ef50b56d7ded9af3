"""Which cells of a report copy an input, and on which of the study's sheets each input is edited."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from calib.files.portable import Portable
from calib.files.vocabulary import SECTION_NOTES
from calib.files.workbook.pages import Page
from reports import Table
from reports.copies import Copies, InputSheets, Sources

_SECTIONS_OF_NAMES = ("constants", "variables", "factors")
_OF_VARIABLES = ("nominal", "unit")
"""Headers in the tables of results that have one row for each variable."""
_SECTIONS_OF_ROWS = {
    "Record": {"options": ("analysis",), "seed": ("analysis",), "values set": ("constants", "variables", "situations")},
    "Notes": {"Limit states and rules": ("limit_states", "formulas", "design", "constants"), "Target": ("target",)},
}
"""By the report's sheet, and then by the first cell of a row that holds inputs as text."""


def input_sheets(study: Portable, pages: Sequence[Page]) -> InputSheets:
    about = {page.name: SECTION_NOTES.get(page.section, "") for page in pages}
    about["study"] = "The title, and notes on the study as a whole."
    about |= dict.fromkeys(study.tables, "A table of the study.")
    by_name: dict[str, list[str]] = defaultdict(list)
    for name, sheet in dict.fromkeys(_definitions(study, pages)):
        by_name[name].append(sheet)
    parameter = {key.lower(): value for key, value in study.typed.get("design", {}).items()}.get("parameter", "")
    return InputSheets(about, _Sources(list(about), dict(by_name), parameter).copies)


def _definitions(study: Portable, pages: Sequence[Page]) -> Iterator[tuple[str, str]]:
    """Each name with a sheet that gives it a value. "R" stands for "R.cov" too, and "" for any axis."""
    headers = {page.name: page.headers for page in pages} | {name: list(t.columns) for name, t in study.tables.items()}
    for page in pages:
        if page.section in _SECTIONS_OF_NAMES:
            yield from ((str(row["name"]), page.name) for row in page.rows if "name" in row)
        if page.section == "target" or any(header.startswith("target.") for header in page.headers):
            yield "target", page.name
    axes = [row for page in pages if page.section == "situations" for row in page.rows if "axis" in row]
    for axis in axes:
        own_sheet = str(axis.get("sheet") or axis.get("cases") or "")
        for name in ("", str(axis["axis"]), *headers.get(own_sheet, ())):
            for key in (name, name.strip('"').partition(".")[0]):
                yield key, own_sheet or "situations"


@dataclass(frozen=True)
class _Sources:
    sheets: Sequence[str]
    by_name: Mapping[str, Sources]
    parameter: str

    def copies(self, sheet: str, table: Table) -> Copies:
        if table.copy_of:
            return self._of_inputs(table)
        if sheet in _SECTIONS_OF_ROWS:
            by_row = {text: self._present(sections) for text, sections in _SECTIONS_OF_ROWS[sheet].items()}
            return Copies(dict.fromkeys(range(len(table.columns)), ()), by_row)
        headers = {place: column.header for place, column in enumerate(table.columns) if column.live is None}
        return Copies({place: sources for place, header in headers.items() if (sources := self._of_column(header))})

    def _of_inputs(self, table: Table) -> Copies:
        """A table that holds nothing else."""
        section, is_one_axis, axis = table.copy_of.partition(".")
        by_row = {}
        if is_one_axis:
            sources = [sheet for sheet in self.by_name.get(axis, ()) if sheet.startswith("table")]
        elif section == "evidence":
            of_axes = self.by_name.get("", ())
            sources = [section, *(sheet for sheet in self.sheets if sheet.startswith("table") and sheet not in of_axes)]
        else:
            by_row = {str(name): self.by_name.get(str(name), ()) for name in table.columns[0].cells}
            sources = list(dict.fromkeys(sheet for sheets in by_row.values() for sheet in sheets))
        sources = sources or [section]
        return Copies(dict.fromkeys(range(len(table.columns)), sources), by_row, sources)

    def _of_column(self, header: str) -> Sources:
        """Of a table of results; none for a column that was computed."""
        group, _, key = header.partition(".")
        name, _, last = key.rpartition(".")
        if group == "situation" or header == "weight":
            return self.by_name.get(key or header) or self.by_name.get("", ())
        if group == "target":
            return self.by_name.get("target", ())
        if group == "typed" or (group, last) == ("variables", "nominal"):
            return self.by_name.get(name, ())
        if header in _OF_VARIABLES:
            return ["variables"]
        if header == "design_parameter":
            header = self.parameter
        return self.by_name.get(header, ()) if header else ()

    def _present(self, sections: Sequence[str]) -> Sources:
        """If the report has none of these sheets, the first is to be added."""
        return [section for section in sections if section in self.sheets] or sections[:1]
