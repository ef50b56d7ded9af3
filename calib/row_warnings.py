"""Warnings about columns of a batch, kept as arrays until somebody reads them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast


@dataclass(frozen=True, eq=False)
class RowWarning:
    """One sentence about some columns. ``values`` fill its ``{}`` fields, with an entry for each of them."""

    situations: IntArray
    text: str
    values: tuple[FloatArray, ...] = ()

    def sentences(self) -> Iterator[str]:
        if not self.values:
            return iter([self.text] * len(self.situations))
        return (self.text.format(*numbers) for numbers in zip(*self.values, strict=True))


def warn_where(where: BoolArray, text: str, *values: FloatArray | float) -> list[RowWarning]:
    """A note on the marked columns, or none if none is marked."""
    columns = np.flatnonzero(where)
    if not columns.size:
        return []
    return [RowWarning(columns, text, tuple(broadcast(value, where.size)[columns] for value in values))]


def renumbered(warnings: Iterable[RowWarning], columns: IntArray) -> list[RowWarning]:
    """Notes on a part of a batch, renumbered for the whole, in which that part is ``columns``."""
    return [replace(each, situations=columns[each.situations]) for each in warnings]


def restricted_to(warnings: Iterable[RowWarning], where: BoolArray) -> list[RowWarning]:
    """The notes on the marked columns alone."""
    masks = ((each, where[each.situations]) for each in warnings)
    return [
        RowWarning(each.situations[mask], each.text, tuple(value[mask] for value in each.values))
        for each, mask in masks
        if mask.any()
    ]


def has_warning(warnings: Iterable[RowWarning], size: int) -> BoolArray:
    """The columns that have any of these notes."""
    marks = np.zeros(size, dtype=bool)
    for each in warnings:
        marks[each.situations] = True
    return marks
