"""Warnings about situations of a batch, kept as arrays until somebody reads them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast
from calib.findings import Code, Finding


@dataclass(frozen=True, eq=False)
class RowWarning:
    """One sentence about some situations. ``values`` fill its ``{}`` fields, with an entry for each of them."""

    situations: IntArray
    code: Code
    text: str
    values: tuple[FloatArray, ...] = ()
    place: str = ""
    """The entry of the study that it is about, if that is not the row's limit state."""

    def findings(self) -> Iterator[Finding]:
        """One for each of its situations."""
        if not self.values:
            return iter([Finding(self.code, self.place, self.text)] * len(self.situations))
        texts = (self.text.format(*numbers) for numbers in zip(*self.values, strict=True))
        return (Finding(self.code, self.place, text) for text in texts)


def warn_where(
    where: BoolArray, code: Code, text: str, *values: FloatArray | float, place: str = ""
) -> list[RowWarning]:
    """A warning on the marked situations, or none if none is marked."""
    situations = np.flatnonzero(where)
    if not situations.size:
        return []
    numbers = tuple(broadcast(value, where.size)[situations] for value in values)
    return [RowWarning(situations, code, text, numbers, place)]


def renumbered(warnings: Iterable[RowWarning], situations: IntArray) -> list[RowWarning]:
    """Warnings on a part of a batch, renumbered for the whole, in which that part is ``situations``."""
    return [replace(each, situations=situations[each.situations]) for each in warnings]


def restricted_to(warnings: Iterable[RowWarning], where: BoolArray) -> list[RowWarning]:
    """The warnings on the marked situations alone."""
    restricted = []
    for each in warnings:
        keep = where[each.situations]
        if keep.any():
            values = tuple(value[keep] for value in each.values)
            restricted.append(replace(each, situations=each.situations[keep], values=values))
    return restricted


def has_warning(warnings: Iterable[RowWarning], size: int) -> BoolArray:
    """The situations that have any of these warnings."""
    marks = np.zeros(size, dtype=bool)
    for each in warnings:
        marks[each.situations] = True
    return marks
