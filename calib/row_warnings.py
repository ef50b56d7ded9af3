"""Warnings about columns of a batch, kept as arrays until somebody reads them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, spread


@dataclass(frozen=True, eq=False)
class Note:
    """One sentence about some columns. ``values`` fill its ``{}`` fields, with an entry for each of them."""

    columns: IntArray
    text: str
    values: tuple[FloatArray, ...] = ()

    def sentences(self) -> Iterator[str]:
        if not self.values:
            return iter([self.text] * len(self.columns))
        return (self.text.format(*numbers) for numbers in zip(*self.values, strict=True))


def note(where: BoolArray, text: str, *values: FloatArray | float) -> list[Note]:
    """A note on the marked columns, or none if none is marked."""
    columns = np.flatnonzero(where)
    if not columns.size:
        return []
    return [Note(columns, text, tuple(spread(value, where.size)[columns] for value in values))]


def moved(notes: Iterable[Note], columns: IntArray) -> list[Note]:
    """Notes on a part of a batch, renumbered for the whole, in which that part is ``columns``."""
    return [replace(each, columns=columns[each.columns]) for each in notes]


def kept(notes: Iterable[Note], where: BoolArray) -> list[Note]:
    """The notes on the marked columns alone."""
    masks = ((each, where[each.columns]) for each in notes)
    return [
        Note(each.columns[mask], each.text, tuple(value[mask] for value in each.values))
        for each, mask in masks
        if mask.any()
    ]


def marked(notes: Iterable[Note], size: int) -> BoolArray:
    """The columns that have any of these notes."""
    marks = np.zeros(size, dtype=bool)
    for each in notes:
        marks[each.columns] = True
    return marks
