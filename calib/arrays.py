"""Array types, and the two things that every batch does: pick columns and split into blocks.

A quantity of a batch is an array with one entry per column, or a 0-d array when all columns share it.
"""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = IntArray | slice

BLOCK = 4096
"""Columns handled together, where nothing says otherwise: enough to hide Python's overhead."""


def floats(value: object) -> FloatArray:
    return np.asarray(value, dtype=np.float64)


def pick(quantity: FloatArray, index: Index) -> FloatArray:
    """The chosen columns of a quantity. An index of shape (n, 1) leaves an axis free for samples."""
    return quantity[index] if quantity.ndim else quantity


def compacted(keep: IntArray, *arrays: NDArray[Any]) -> list[Any]:
    """The chosen columns of each array, which has them on its last axis."""
    return [array.take(keep, axis=-1) for array in arrays]


def picked_shape(size: int, index: Index) -> tuple[int, ...]:
    return (len(range(size)[index]),) if isinstance(index, slice) else index.shape


def broadcast(quantity: object, size: int) -> FloatArray:
    """A read-only view with one entry per column."""
    return np.broadcast_to(floats(quantity), (size,))


def blocks(size: int, block: int = BLOCK) -> Iterator[slice]:
    block = max(block, 1)
    for start in range(0, size, block):
        yield slice(start, min(start + block, size))


def even_blocks(size: int, most: int) -> list[slice]:
    """Blocks of nearly one length, so that no worker is left with a short last one."""
    count = max(math.ceil(size / max(most, 1)), 1)
    return list(blocks(size, math.ceil(size / count)))


def dot(a: FloatArray, b: FloatArray) -> FloatArray:
    """Scalar products over the first axis, which holds the variables."""
    return floats(np.einsum("i...,i...->...", a, b))


def norm(a: FloatArray) -> FloatArray:
    return np.sqrt(dot(a, a))
