"""What a Python limit state computes, as a text for the hash of the inputs. It holds no path and no address."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from calib.study.helper_modules import own_file
from calib.study.python_functions import FileFunction

_DEEPEST = 20
"""Objects within objects are followed so far."""


def identity(function: Callable[..., Any]) -> str:
    """Its name and its code, with the helpers and the values that it refers to. A library counts by name alone."""
    if isinstance(function, FileFunction):
        files = sorted((name, _digest(source.text)) for name, source in function.code.modules.sources.items())
        return repr((function.module, function.name, files))
    return repr(_described(function, {}, 0))


def _digest(text: bytes) -> str:
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()


def _described(value: object, seen: dict[int, object], depth: int) -> object:
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, set | frozenset):
        return sorted(repr(_described(item, dict(seen), depth + 1)) for item in value)
    name = getattr(value, "__qualname__", type(value).__qualname__)
    if id(value) in seen or depth > _DEEPEST:
        return name
    seen[id(value)] = value  # Kept, so that no other object gets its id.
    return name, [_described(part, seen, depth + 1) for part in _parts(value)]


def _parts(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, CodeType):
        return [value.co_code, *value.co_names, *value.co_varnames, *value.co_consts]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, ModuleType):
        file = own_file(value)
        return [value.__name__, _digest(file.read_bytes()) if file and file.is_file() else None]
    return _parts_of_definition(value)


def _parts_of_definition(value: object) -> list[object]:
    """Of a function, a class or an object of one."""
    module_name = getattr(value, "__module__", type(value).__module__)
    module = sys.modules.get(module_name)
    is_library = module is not None and module_name != "__main__" and own_file(module) is None
    if is_library:
        return [getattr(value, "__wrapped__", None)]
    if isinstance(value, FunctionType):
        used = [value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *_enclosed(value), *used]
    attributes = {name: item for name, item in getattr(value, "__dict__", {}).items() if name != "__module__"}
    return [attributes, value.__bases__ if isinstance(value, type) else type(value)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _enclosed(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # The variable has no value yet.
            continue
