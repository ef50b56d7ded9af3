"""The rows of a result, held column by column. A column's key is its path in the JSON."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from calib.arrays import IntArray, blocks
from calib.row_warnings import RowWarning, renumbered

if TYPE_CHECKING:
    import pandas

Key: TypeAlias = tuple[str, ...]

_NULL_WITHOUT = {"target": "beta", "check": "method", "system": "pf_upper"}
"""Groups that are null as a whole when this key of theirs is."""
_WHOLE = {"samples", "calls", "rule", "remaining_life"}


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of few distinct texts. The code −1 stands for none."""

    codes: IntArray
    names: tuple[str, ...]

    @classmethod
    def same(cls, name: str | None) -> "Labels":
        return cls(np.array(-1 if name is None else 0), () if name is None else (name,))

    @classmethod
    def chosen(cls, which: IntArray, texts: Sequence[str | None]) -> "Labels":
        """From texts that may repeat."""
        places = {text: place for place, text in enumerate(dict.fromkeys(t for t in texts if t is not None))}
        return cls(np.array([-1 if text is None else places[text] for text in texts])[which], tuple(places))


Column: TypeAlias = NDArray[Any] | Labels
"""With one entry for each row, or one for all."""


@dataclass(frozen=True, eq=False)
class Rows:
    size: int
    columns: Mapping[Key, Column]
    notes: Sequence[RowWarning]

    def numbers(self, *key: str) -> NDArray[Any]:
        """A column's numbers, or its codes; NaN if there is no such column."""
        column = self.columns.get(key, np.array(np.nan))
        return np.broadcast_to(column.codes if isinstance(column, Labels) else column, self.size)

    def values(self, key: Key, index: IntArray | slice = slice(None)) -> list[Any]:
        """Plain Python values, with None for what does not exist."""
        column, values = self.columns.get(key), self.numbers(*key)[index]
        if isinstance(column, Labels):
            return list(np.array([*column.names, None], dtype=object)[values])
        if values.dtype.kind != "f":
            return list(values.tolist())
        plain = np.nan_to_num(values).astype(np.int64) if key[0] in _WHOLE else values + 0.0
        return list(np.where(np.isfinite(values), plain.astype(object), np.array(None)).tolist())

    @cached_property
    def warnings(self) -> dict[int, tuple[str, ...]]:
        found: dict[int, tuple[str, ...]] = {}
        for each in self.notes:
            for row, sentence in zip(each.situations.tolist(), (one.text for one in each.findings()), strict=True):
                found[row] = (*found.get(row, ()), sentence)
        return found

    def record(self, row: int) -> dict[str, Any]:
        return next(self.records([slice(row, row + 1)]))

    def records(self, parts: Iterable[slice] | None = None) -> Iterator[dict[str, Any]]:
        """Each row as nested dicts."""
        for block in parts or blocks(self.size):
            values = zip(*(self.values(key, block) for key in self.columns), strict=True)
            for row, cells in enumerate(values, block.start):
                record: dict[str, Any] = {"situation": {}}
                for key, cell in zip(self.columns, cells, strict=True):
                    group = record
                    for part in key[:-1]:
                        group = group.setdefault(part, {})
                    group[key[-1]] = strict(cell) if isinstance(cell, dict | list) else cell
                for name, needed in _NULL_WITHOUT.items():
                    if name in record and record[name][needed] is None:
                        record[name] = None
                for name in ("interval", "beta_interval"):
                    if name in record:
                        record[name] = list(record[name].values()) if record.get("samples") else None
                yield {**record, "warnings": list(self.warnings.get(row, ()))}

    def frame(self) -> "pandas.DataFrame":
        import pandas

        data: dict[str, Any] = {}
        for key, column in self.columns.items():
            values = self.numbers(*key)
            data[".".join(key)] = (
                pandas.Categorical.from_codes(values, pandas.Index(column.names, dtype=object), validate=False)
                if isinstance(column, Labels)
                else values
            )
        warnings = np.empty(self.size, dtype=object)
        warnings.fill(())
        for row, sentences in self.warnings.items():
            warnings[row] = sentences
        return pandas.DataFrame({**data, "warnings": pandas.Series(warnings, dtype=object)})


def interleaved(parts: Sequence[Rows]) -> Rows:
    """One table from one for each case, in the order of situation and then case."""
    if len(parts) == 1:
        return parts[0]
    count, size = len(parts), parts[0].size
    columns: dict[Key, Column] = {}
    for key in dict.fromkeys(key for part in parts for key in part.columns):
        present = [(number, part.columns[key]) for number, part in enumerate(parts) if key in part.columns]
        first = present[0][1]
        if isinstance(first, Labels):
            labels = [(number, each) for number, each in present if isinstance(each, Labels)]
            names = {name: place for place, name in enumerate(dict.fromkeys(n for _, e in labels for n in e.names))}
            codes = np.full((size, count), -1, dtype=np.int32)
            for number, each in labels:
                codes[:, number] = np.array([*(names[name] for name in each.names), -1])[each.codes]
            columns[key] = Labels(codes.ravel(), tuple(names))
        else:
            values = np.full(
                (size, count),
                np.nan if first.dtype.kind == "f" else None if first.dtype == object else 0,
                first.dtype,
            )
            for number, column in present:
                values[:, number] = column
            columns[key] = values.ravel()
    notes = [
        each for number, part in enumerate(parts) for each in renumbered(part.notes, np.arange(size) * count + number)
    ]
    return Rows(size * count, columns, notes)


def strict(value: Any) -> Any:
    """A copy that strict JSON can hold: plain types, and None for NaN and infinity."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple) or np.ndim(value):
        return [strict(item) for item in value]
    plain = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
