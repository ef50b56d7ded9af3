"""What all typed results are built on: a frozen dataclass that can also be read as its JSON.

``record.beta`` gives the typed value, and is what the documents read. For programs that read by key,
or hand a result to ``json.dumps``, a record is also a dict of plain values that cannot be changed.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cache, partial
from types import UnionType
from typing import Any, NoReturn, Self, TypeVar, dataclass_transform, get_args, get_origin, get_type_hints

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
        vars(record)["_given"] = tuple(given)
        return record

    def __post_init__(self) -> None:
        state = vars(self)
        for each in self._fields():
            state[each.name] = _frozen(state[each.name])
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

    def field_values(self) -> dict[str, Any]:
        """The typed values by the names of the fields, as the constructor takes them."""
        return {each.name: getattr(self, each.name) for each in self._fields()}

    def _fields(self) -> list[Field[Any]]:
        """Those that have a key, in the order in which they were given."""
        every, always = _fields_of(type(self))
        return [every[name] for name in dict.fromkeys((*vars(self)["_given"], *always))]

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self.field_values()), ()


@cache
def _fields_of(kind: Any) -> tuple[dict[str, Field[Any]], list[str]]:
    """All fields by name, and the names of those that have a key even if they are not given."""
    return {each.name: each for each in fields(kind)}, [each.name for each in fields(kind) if each.default is not None]


class EditableKeys(Record):
    """A record whose dict a program may change, as it could in the first release. Its fields stay as they are.

    A result hands out a new copy of such a record each time.
    """

    __setitem__, __delitem__, __ior__ = dict.__setitem__, dict.__delitem__, dict.__ior__  # type: ignore[assignment]
    clear, pop, popitem = dict.clear, dict.pop, dict.popitem  # type: ignore[assignment]
    setdefault, update = dict.setdefault, dict.update  # type: ignore[assignment]


class Warned(Record):
    """A record that can have warnings."""

    findings: tuple[Finding, ...] = ()
    """Each warning with its code and its place."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for key, value in super().to_dict().items():
            if key == "findings":
                data["warnings"] = list(self.warnings)
            data[key] = value
        return data


_Record = TypeVar("_Record", bound=Record)


def from_nested(kind: type[_Record], data: Mapping[str, Any]) -> _Record:
    """A record from nested dicts, which have the names of its fields."""
    readers = _readers(kind)
    return kind(**{name: None if value is None else readers[name](value) for name, value in data.items()})


@cache
def _readers(kind: type[Record]) -> dict[str, Callable[[Any], Any]]:
    return {name: _reader(hint) for name, hint in get_type_hints(kind).items()}


def _reader(hint: Any) -> Callable[[Any], Any]:
    if get_origin(hint) is UnionType:  # With None.
        return _reader(get_args(hint)[0])
    if get_origin(hint) is Mapping:
        read = _reader(get_args(hint)[1])
        return lambda data: {name: read(item) for name, item in data.items()}
    if isinstance(hint, type) and issubclass(hint, Record):
        return lambda data: data if isinstance(data, Record) else from_nested(hint, data)
    return lambda value: value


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
    if value is None or isinstance(value, str | int | float | Record):
        return _scalar(value)
    if isinstance(value, Mapping):
        return FrozenDict({str(key): _frozen(item) for key, item in value.items()})
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(_frozen(item) for item in value)
    return _scalar(value)


def _scalar(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
