"""All rows of a result: as typed rows, as the records of the JSON, and as a data frame."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Index, IntArray, blocks
from calib.findings import Finding
from calib.results.columns import NO_LABEL, CaseColumns, Column, Key, Labels, by_key
from calib.results.record import from_nested, plain
from calib.results.row import Row
from calib.row_warnings import RowWarning

if TYPE_CHECKING:
    import pandas

_NULL_WITHOUT = {"target": "beta", "check": "method", "system": "pf_upper", "combined": "beta"}
"""Groups that are null as a whole when this key of theirs is."""
_INTERVALS = ("interval", "beta_interval")
_WHOLE_NUMBERS = {
    *("samples", "calls", "rule"),
    *("remaining_life", "life_from_today", "year_lowest", "period_lowest", "required_years"),
}


@dataclass(frozen=True, eq=False, repr=False)
class RowTable(Sequence[Row]):
    """Row r is situation r // len(cases) of load case r % len(cases). A ``Row`` is made when it is asked for."""

    situations: int
    cases: Sequence[CaseColumns]
    warnings: Sequence[RowWarning]
    """By the number of the row."""

    def __len__(self) -> int:
        return self.situations * len(self.cases)

    @overload
    def __getitem__(self, index: int) -> Row: ...

    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...

    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return list(self.take(range(len(self))[index]).values())
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no row {index}: the result has {len(self):,}, numbered from 0.")
        (row,) = self.take([range(len(self))[index]]).values()
        return row

    def __iter__(self) -> Iterator[Row]:
        for block in blocks(len(self)):
            yield from self[block]

    def __repr__(self) -> str:
        return f"<Rows of a result: {len(self):,}>"

    def take(self, numbers: Iterable[int] | IntArray) -> dict[int, Row]:
        """Some rows by their numbers, in the order given."""
        index = np.fromiter(numbers, dtype=np.intp)
        return {
            number: from_nested(Row, {**nested, "findings": self.findings.get(number, ())})
            for number, nested in zip(index.tolist(), self._nested(index), strict=True)
        }

    def of_each_row(self, column: Callable[[CaseColumns], NDArray[Any] | None]) -> NDArray[Any]:
        """One column over all rows; NaN for a load case that lacks it."""
        parts = [np.nan if (values := column(case)) is None else values for case in self.cases]
        return np.column_stack([np.broadcast_to(part, self.situations) for part in parts]).ravel()

    @cached_property
    def findings(self) -> dict[int, tuple[Finding, ...]]:
        """Of the rows that have any."""
        by_row: dict[int, tuple[Finding, ...]] = {}
        for warning in self.warnings:
            for row, finding in zip(warning.situations.tolist(), warning.findings(), strict=True):
                by_row[row] = (*by_row.get(row, ()), finding)
        return by_row

    @cached_property
    def columns(self) -> dict[Key, Column]:
        """Over all rows, by their keys in the JSON."""
        by_case = [dict(by_key(case)) for case in self.cases]
        if len(by_case) == 1:
            return by_case[0]
        keys = list(dict.fromkeys(key for columns in by_case for key in columns))
        keys.sort(key=lambda key: key == ("rank",))  # It stays last, after the columns that only a later case has.
        return {key: _interleaved([columns.get(key) for columns in by_case], self.situations) for key in keys}

    def array(self, key: Key) -> NDArray[Any]:
        """A column's numbers or objects, or the codes of its labels."""
        column = self.columns[key]
        return np.broadcast_to(column.codes if isinstance(column, Labels) else column, len(self))

    def cells(self, key: Key, index: Index) -> list[Any]:
        """Python's values, with None for what does not exist."""
        column, values = self.columns[key], self.array(key)[index]
        if isinstance(column, Labels):
            return list(np.array([*column.names, None], dtype=object)[values])
        if values.dtype.kind != "f":
            return list(values.tolist())
        # Adding 0 takes the sign off −0.
        numbers = np.nan_to_num(values).astype(np.int64) if key[0] in _WHOLE_NUMBERS else values + 0.0
        return list(np.where(np.isfinite(values), numbers.astype(object), np.array(None)).tolist())

    def to_dicts(self) -> Iterator[dict[str, Any]]:
        """Each row as the JSON has it. This makes no ``Row``, which would take several times as long."""
        for block in blocks(len(self)):
            for number, nested in enumerate(self._nested(block, as_json=True), block.start):
                findings = self.findings.get(number, ())
                nested["warnings"] = [finding.text for finding in findings]
                nested["findings"] = [finding.to_dict() for finding in findings]
                yield nested

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        data: dict[str, Any] = {}
        for key, column in self.columns.items():
            values: Any = self.array(key)
            if isinstance(column, Labels):
                values = pandas.Categorical.from_codes(values, pandas.Index(column.names, dtype=object), validate=False)
            elif self._holds_records(key):
                values = np.fromiter(map(plain, values), dtype=object, count=len(self))
            data[".".join(key)] = values
        texts, codes = np.empty((2, len(self)), dtype=object)
        texts.fill(())
        codes.fill(())
        for row, findings in self.findings.items():
            texts[row] = tuple(finding.text for finding in findings)
            codes[row] = tuple(finding.code.value for finding in findings)
        data["warnings"] = pandas.Series(texts, dtype=object)
        data["findings"] = pandas.Series(codes, dtype=object)
        return pandas.DataFrame(data)

    def _holds_records(self, key: Key) -> bool:
        return self.array(key).dtype == object and key[0] != "situation"

    def _nested(self, index: Index, *, as_json: bool = False) -> Iterator[dict[str, Any]]:
        """The cells of each row in nested dicts."""
        columns = {key: self.cells(key, index) for key in self.columns}
        if as_json:
            columns |= {key: list(map(plain, cells)) for key, cells in columns.items() if self._holds_records(key)}
        for cells in zip(*columns.values(), strict=True):
            nested: dict[str, Any] = {"situation": {}}
            for key, cell in zip(columns, cells, strict=True):
                group = nested
                for part in key[:-1]:
                    group = group.setdefault(part, {})
                group[key[-1]] = cell
            yield _with_null_groups(nested)


def _with_null_groups(row: dict[str, Any]) -> dict[str, Any]:
    for name, needed in _NULL_WITHOUT.items():
        if name in row and row[name][needed] is None:
            row[name] = None
    for name in _INTERVALS:
        if name in row:
            row[name] = list(row[name].values()) if row.get("samples") else None
    return row


def _interleaved(parts: Sequence[Column | None], situations: int) -> Column:
    """One column from that of each load case, in the order of situation and then case."""
    labels = {case: part for case, part in enumerate(parts) if isinstance(part, Labels)}
    if labels:
        names = tuple(dict.fromkeys(name for part in labels.values() for name in part.names))
        places = {name: place for place, name in enumerate(names)}
        codes = np.full((situations, len(parts)), NO_LABEL, dtype=np.int32)
        for case, part in labels.items():
            codes[:, case] = np.array([*map(places.get, part.names), NO_LABEL])[part.codes]
        return Labels(codes.ravel(), names)
    arrays = {case: part for case, part in enumerate(parts) if isinstance(part, np.ndarray)}
    dtype = next(iter(arrays.values())).dtype
    missing = {"f": np.nan, "O": None}.get(dtype.kind, 0)
    values = np.full((situations, len(parts)), missing, dtype)
    for case, array in arrays.items():
        values[:, case] = array
    return values.ravel()
