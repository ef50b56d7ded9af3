"""Limit states in Python: finding the function, and the names that it takes."""

import inspect
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from calib.errors import Diagnostics, suggestion


def find_function(
    given: object, folder: Path, allowed: bool, place: str, diagnostics: Diagnostics
) -> Callable[..., Any] | None:
    """The function itself, or the one that "model.py:function" names."""
    if callable(given):
        return given
    file, _, name = str(given).rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        diagnostics.error(place, f'"{given}" names no function. Write it as "model.py:function".')
        return None
    if not allowed:
        diagnostics.error(
            place,
            f"this study runs the Python code in {file}. If you trust that file, "
            "add --allow-python (from Python: allow_python=True).",
        )
        return None
    try:
        path = (folder / file).resolve()
        source = path.read_bytes()
        module = _run(path, source)
    except (Exception, SystemExit) as error:
        diagnostics.error(place, f"{file} could not be loaded: {type(error).__name__}: {error}. Mend that first.")
        return None
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        diagnostics.error(place, f'{file} has no function "{name}". {suggestion(name, functions, "Add it.")}')
        return None
    return _FromFile(functions[name], path, source, name)


class _FromFile:
    """A function that travels to other processes as the text of its file, so that they need no copy of that."""

    def __init__(self, function: Callable[..., Any], path: Path, source: bytes, name: str) -> None:
        self.__wrapped__ = function
        self._pickled = (path, source, name)

    def __call__(self, **arguments: Any) -> Any:
        return self.__wrapped__(**arguments)

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, self._pickled


@lru_cache(maxsize=16)
def _unpickled(path: Path, source: bytes, name: str) -> _FromFile:
    return _FromFile(getattr(_run(path, source), name), path, source, name)


class Parameters(NamedTuple):
    needed: list[str]
    optional: list[str]
    takes_all: bool
    """Whether it has ``**keywords``, or no signature to go by."""


def parameters(function: Callable[..., Any]) -> Parameters:
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return Parameters([], [], takes_all=True)
    named = [argument for argument in arguments if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)]
    return Parameters(
        needed=[argument.name for argument in named if argument.default is argument.empty],
        optional=[argument.name for argument in named if argument.default is not argument.empty],
        takes_all=any(argument.kind == argument.VAR_KEYWORD for argument in arguments),
    )


def _run(path: Path, source: bytes) -> ModuleType:
    """Run a file afresh, with its neighbours importable, and leave no bytecode beside it."""
    module = ModuleType(f"calib_model_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    earlier_setting = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = earlier_setting
    return module
