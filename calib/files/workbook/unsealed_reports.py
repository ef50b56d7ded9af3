"""The copies of inputs in a report without a seal, as calib 0.1 wrote them, held against the study itself.

A difference does not tell which of the two was edited, so it gets a warning. A variable whose mean, standard deviation
and CoV do not fit together was edited in the copy, and is refused.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, floats
from calib.errors import Diagnostics, StudyError
from calib.files.workbook.edited_copies import plain_rows, quoted
from calib.findings import Code
from calib.study.batch import Batch
from calib.study.build import build_model
from calib.study.definition import StudyDefinition
from calib.tables.grid import letter
from calib.tables.sheets import WorkbookReader
from reports.document import Cell
from reports.edits import is_same

_VARIABLES, _CONSTANTS, _CORRELATIONS = "Variables as read", "Constants as read", "Correlations as read"
_OTHER_SPELLINGS = {"deviation": "std"}  # Headers in reports without a seal.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class _Copy:
    sheet: str
    line: int
    column: int
    value: Cell

    @property
    def place(self) -> str:
        return f'sheet "{self.sheet}", cell {letter(self.column)}{self.line}'


_Line = Mapping[str, _Copy]
"""The cells of a row, by their headers."""


@dataclass(frozen=True)
class _Difference:
    copy: _Copy
    source: str
    """The sheet to edit."""


def shows_inputs(book: WorkbookReader) -> bool:
    return _VARIABLES in book.names


@np.errstate(all="ignore")
def check_copies(book: WorkbookReader, definition: StudyDefinition, diagnostics: Diagnostics) -> None:
    variables = _lines(book, _VARIABLES)
    for line in filter(_contradicts_itself, variables):
        diagnostics.error(
            f'sheet "{_VARIABLES}", row {line["mean"].line}',
            "the mean, the standard deviation or the CoV was edited, but this only shows an input, and is not read. "
            'Make the change on the sheet "variables". Then undo it here, or delete this sheet.',
        )
    differences = list(_in_tables(book))
    try:
        batch = Batch.whole(build_model(replace(definition, allow_python=False)))
    except StudyError:  # It is reported when the study is loaded, unless it only names Python code.
        pass
    else:
        differences += [*_in_variables(variables, batch), *_in_values(book, batch)]
    for difference in {each.copy.sheet: each for each in reversed(differences)}.values():  # The first of each sheet.
        diagnostics.warn(
            Code.UNUSED_SHEET,
            difference.copy.place,
            f"this shows {quoted(difference.copy.value)}, which differs from the study. It is only a copy, and is not "
            f'read: the input is on the sheet "{difference.source}". If that is right, delete the copy.',
        )


def _lines(book: WorkbookReader, sheet: str) -> list[_Line]:
    rows = list(plain_rows(book, sheet)) if sheet in book.names else []
    written = rows[0][1] if rows else {}
    headers = {column: _OTHER_SPELLINGS.get(str(header), str(header)) for column, header in written.items()}
    return [
        {header: _Copy(sheet, line, column, cells.get(column)) for column, header in headers.items()}
        for line, cells in rows[1:]
    ]


def _value(line: _Line, header: str) -> Cell:
    return line[header].value if header in line else None


def _number(line: _Line, header: str) -> float:
    value = _value(line, header)
    return math.nan if value is None or isinstance(value, str) else float(value)


def _contradicts_itself(line: _Line) -> bool:
    if str(_value(line, "where")).startswith(("least of", "greatest of")):  # Taken column by column.
        return False
    mean, std, cov = (_number(line, header) for header in ("mean", "std", "CoV"))
    return math.isfinite(mean + std + cov) and not math.isclose(cov * abs(mean), std, rel_tol=_TOLERANCE)


def _is_among(number: float, values: FloatArray) -> bool:
    """Also where there is nothing to compare, as with a value that follows the design parameter."""
    if math.isnan(number) or not np.isfinite(values).any():
        return True
    return bool(np.isclose(values, number, rtol=_TOLERANCE, atol=0).any())


def _in_variables(lines: list[_Line], batch: Batch) -> Iterator[_Difference]:
    model = batch.model
    for line in lines:
        name = str(_value(line, "variable"))
        if name not in model.variables or model.variables[name].symbols & {model.parameter, *model.factors}:
            continue
        variable = batch.variable(name)
        mean, std = variable.distribution.moments()
        numbers = {"mean": mean, "std": std, "nominal": variable.nominal}
        numbers |= {"period (years)": variable.period, "pulse (years)": variable.pulse}
        headers = [header for header, values in numbers.items() if not _is_among(_number(line, header), values)]
        families = [variant.texts.get("dist") for variant in model.variables[name].variants if variant]
        if len(set(families)) == 1 and _value(line, "distribution") not in (None, *families):
            is_summary = str(_value(line, "where")).startswith(("least of", "greatest of"))
            headers += [] if is_summary else ["distribution"]
        yield from (_Difference(line[header], "variables") for header in headers)


def _in_values(book: WorkbookReader, batch: Batch) -> Iterator[_Difference]:
    """Constants, factors and correlations. What a task may have found itself is passed over."""
    model = batch.model
    correlations = {" and ".join(each.between): each.node for each in model.correlations}
    for sheet, key, nodes in ((_CONSTANTS, "name", model.constants), (_CORRELATIONS, "between", correlations)):
        lines = _lines(book, sheet)
        calibrated = {_value(line, key) for line in lines if str(_value(line, "remark")).startswith("calibrated")}
        for line in lines:
            name = str(_value(line, key))
            if name not in nodes:
                continue
            values = batch.evaluate(nodes[name])[0]
            follows_task = model.graph.symbols(nodes[name]) & {model.parameter, *calibrated}
            if follows_task and _value(line, "remark") != "as built":
                continue
            source = "factors" if name in model.sections.factors else sheet.split()[0].lower()
            extremes = floats([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
            headers = (header for header in ("value", "up to") if not _is_among(_number(line, header), extremes))
            yield from (_Difference(line[header], source) for header in headers)


def _in_tables(book: WorkbookReader) -> Iterator[_Difference]:
    """Each number of "Each member" must occur as often in its column of "table_member", in any order."""
    for sheet in (name for name in book.names if name.startswith("Each ")):
        source = f"table_{sheet.removeprefix('Each ')}"
        lines, originals = _lines(book, sheet), _lines(book, source)
        shared = lines[0].keys() & originals[0].keys() if lines and originals else ()
        for header in sorted(shared):
            unmatched = [_value(line, header) for line in originals]
            if any(isinstance(value, str) for value in unmatched):  # Such as "12%", which the copy has as 0.12.
                continue
            for copy in (line[header] for line in lines):
                matches = [value for value in unmatched if is_same(value, copy.value)]
                if matches:
                    unmatched.remove(matches[0])
                else:
                    yield _Difference(copy, source)
