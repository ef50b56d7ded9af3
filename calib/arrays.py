"""Array types, and what every batch does: pick situations, split into blocks, and work with vectors.

A quantity of a batch is an array with one entry per situation, or a 0-d array when all situations share it.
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
"""Situations handled together, where nothing says otherwise: enough to hide Python's overhead."""

GOLDEN_FRACTION = 0.6180339887
"""The golden ratio less 1. Its multiples, modulo 1, fill the unit interval evenly and fall in with no period."""


def floats(value: object) -> FloatArray:
    return np.asarray(value, dtype=np.float64)


def pick(quantity: FloatArray, index: Index) -> FloatArray:
    """The chosen situations of a quantity. An index of shape (n, 1) leaves an axis free for samples."""
    return quantity[index] if quantity.ndim else quantity


def compacted(keep: IntArray, *arrays: NDArray[Any]) -> list[Any]:
    """The chosen situations of each array, which has them on its last axis."""
    return [array.take(keep, axis=-1) for array in arrays]


def picked_shape(size: int, index: Index) -> tuple[int, ...]:
    return (len(range(size)[index]),) if isinstance(index, slice) else index.shape


def broadcast(quantity: object, size: int) -> FloatArray:
    """A read-only view with one entry per situation."""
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


def unit_vectors(generator: np.random.Generator, dimension: int, count: int) -> FloatArray:
    """Random directions, as (variable, vector)."""
    vectors = generator.standard_normal((dimension, count))
    return floats(vectors / norm(vectors))


def in_normal_plane(normal: FloatArray, coordinates: FloatArray) -> FloatArray:
    """The vectors with these n − 1 coordinates in an orthonormal basis of the plane normal to a unit vector.

    The Householder reflection that takes the last axis to ±normal takes the other axes to that basis.
    """
    mirror = normal.copy()
    mirror[-1] += np.where(normal[-1] < 0, -1, 1)  # The sign that cancels no digits. Then ‖mirror‖² = 2 |mirror[-1]|.
    unreflected = np.concatenate([coordinates, np.zeros((1, *coordinates.shape[1:]))])
    return floats(unreflected - mirror * dot(mirror[:-1], coordinates) / np.abs(mirror[-1]))
