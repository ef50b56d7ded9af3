"""What all typed results are built on: a frozen dataclass that can also be read as its JSON.

``record.beta`` gives the typed value, and calib's own code reads nothing else. For programs that read by key,
or hand a result to ``json.dumps``, a record is also a dict of plain values that cannot be changed.
"""

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from functools import partial
from typing import Any, NoReturn, Self, TypeVar, dataclass_transform

import numpy as np

from calib.findings import Finding

_Value = TypeVar("_Value")
_PATH = "path"


class FrozenDict(dict[str, _Value]):
    """A dict, because ``json.dumps`` takes no other mapping. ``dict(frozen)`` is a copy that can be changed."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("a result cannot be changed. Make a copy with dict(...), and change that.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def under(*keys: str) -> dict[str, tuple[str, ...]]:
    """Metadata for a field that stands under other keys than its name; with none, its own keys join its owner's."""
    return {_PATH: keys}


def key_path(of: Field[Any]) -> tuple[str, ...]:
    path: tuple[str, ...] = of.metadata.get(_PATH, (of.name,))
    return path


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
class Record(FrozenDict[Any]):
    """Each subclass is a frozen dataclass with keyword arguments.

    NumPy's scalars become Python's, arrays and lists become tuples, and NaN and infinity become None.
    A field whose default is None has a key in the JSON only where it was given.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True, eq=False)(cls)

    def __new__(cls, **given: Any) -> Self:
        record = super().__new__(cls)
        vars(record)["_given"] = frozenset(given)
        return record

    def __post_init__(self) -> None:
        for each in self._fields():
            vars(self)[each.name] = _frozen(getattr(self, each.name))
        dict.update(self, self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """Its part of what `--json` prints."""
        data: dict[str, Any] = {}
        for each in self._fields():
            value = plain(getattr(self, each.name))
            if path := key_path(each):
                data[path[0]] = value
            else:
                data.update(value or {})
        return data

    def _fields(self) -> list[Field[Any]]:
        given = vars(self)["_given"]
        every = fields(self)  # type: ignore[arg-type]  # The subclasses are the dataclasses.
        return [each for each in every if each.default is not None or each.name in given]

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **{each.name: getattr(self, each.name) for each in self._fields()}), ()


class Warned(Record):
    """A record that can have warnings."""

    findings: tuple[Finding, ...] = ()
    """Each warning with its code and its place."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        findings = data.pop("findings")
        return {**data, "warnings": list(self.warnings), "findings": findings}


def plain(value: Any) -> Any:
    """A copy that strict JSON can hold: plain types, and None for NaN and infinity."""
    if value is None or isinstance(value, str | int | float | np.generic):
        return _scalar(value)
    if hasattr(value, "to_dict"):
        return value.to_dict() if isinstance(value, Record) else plain(value.to_dict())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple) or np.ndim(value):
        return [plain(item) for item in value]
    return _scalar(value)


def _frozen(value: Any) -> Any:
    if isinstance(value, Record):
        return value
    if isinstance(value, Mapping):
        return FrozenDict({str(key): _frozen(item) for key, item in value.items()})
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(_frozen(item) for item in value)
    return _scalar(value)


def _scalar(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
