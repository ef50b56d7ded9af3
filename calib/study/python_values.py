"""Values from NumPy and pandas as Python's own, so that the checks of a study meet one type for each thing."""

from collections.abc import Mapping
from typing import Any

_PLAIN = frozenset((int, float, str, bool))
_DATE_KINDS = ("m", "M")
"""NumPy may turn a date into a count of nanoseconds, which would pass as a number."""


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def native(value: Any) -> Any:
    """A copy with Python's scalars for NumPy's, and lists for arrays and Series. A DataFrame stays one."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Mapping):
        return {key: native(item) for key, item in value.items()}
    if isinstance(value, list):
        return [native(item) for item in value]
    if isinstance(value, tuple):
        return tuple(native(item) for item in value)
    if is_frame(value):
        return value.copy()
    kind = _dtype_kind(value)
    if kind is None or kind in _DATE_KINDS:
        return value
    return native(value.tolist()) if kind == "O" else value.tolist()


def native_sections(sections: Mapping[str, Any]) -> dict[str, Any]:
    """A copy that later changes by the caller do not reach."""
    return {name: _native_axes(value) if name == "situations" else native(value) for name, value in sections.items()}


def _native_axes(axes: Any) -> Any:
    """An axis of numbers stays an array, since it may have millions of them."""
    if not isinstance(axes, Mapping):
        return native(axes)
    return {name: axis.copy() if _is_array_of_numbers(axis) else native(axis) for name, axis in axes.items()}


def _is_array_of_numbers(value: Any) -> bool:
    return _dtype_kind(value) in ("f", "i", "u") and value.ndim == 1


def _dtype_kind(value: Any) -> str | None:
    """NumPy's letter for the type of a scalar, an array or a Series; None for anything else."""
    return getattr(getattr(value, "dtype", None), "kind", None) if hasattr(value, "tolist") else None
