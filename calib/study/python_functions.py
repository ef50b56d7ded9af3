"""Limit states in Python: finding the function, and the names that it takes."""

import inspect
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import Diagnostics, suggestion
from calib.parallel import WorkerError
from calib.study.helper_modules import Source, StudyModules

_STUDIES_ON_A_WORKER = 16
"""A worker keeps the modules of so many."""


class ModelCode:
    """The modules of one study from one folder. They are unloaded when the last of its functions is gone."""

    def __init__(self, folder: Path, sources: Mapping[str, Source] | None = None) -> None:
        self.modules = StudyModules(f"calib_model_{uuid.uuid4().hex}", folder, sources or {})
        weakref.finalize(self, self.modules.unload)

    def __reduce__(self) -> tuple[object, ...]:
        """It travels to other processes as the text of its files, so that they need no copy of those."""
        return _on_worker, (self.modules.package, self.modules.folder, tuple(self.modules.sources.items()))


@lru_cache(maxsize=_STUDIES_ON_A_WORKER)
def _on_worker(package: str, folder: Path, sources: tuple[tuple[str, Source], ...]) -> ModelCode:
    """``package`` tells one loading of a study from the next, whose code may read other data."""
    return ModelCode(folder, dict(sources))


class FileFunction:
    """The function that "model.py:function" names."""

    def __init__(self, code: ModelCode, module: str, name: str) -> None:
        self.code, self.module, self.name = code, module, name

    @cached_property
    def __wrapped__(self) -> Callable[..., Any]:
        """Another process loads it at the first call, from which a failure can be reported."""
        try:
            function: Callable[..., Any] = getattr(self.code.modules.run(self.module), self.name)
        except (Exception, SystemExit) as error:
            raise WorkerError(
                f"a worker could not load {self.code.modules.sources[self.module].path.name}: "
                f"{type(error).__name__}: {error}. Give the workers the libraries and the data files that it needs."
            ) from None
        return function

    def __call__(self, **arguments: Any) -> Any:
        try:
            return self.__wrapped__(**arguments)
        finally:
            self.code.modules.return_plain_names()

    def __reduce__(self) -> tuple[object, ...]:
        return FileFunction, (self.code, self.module, self.name)


def find_function(
    given: object, folder: Path, allowed: bool, place: str, diagnostics: Diagnostics, loaded: dict[Path, ModelCode]
) -> Callable[..., Any] | None:
    """The function itself, or the one that "model.py:function" names. ``loaded`` is the study's code by folder."""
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
        source = Source(path, path.read_bytes())
        if path.parent not in loaded:
            loaded[path.parent] = ModelCode(path.parent)
        code = loaded[path.parent]
        module_name = code.modules.add(source)
        module = code.modules.run(module_name)
    except (Exception, SystemExit) as error:
        diagnostics.error(place, f"{file} could not be loaded: {type(error).__name__}: {error}. Mend that first.")
        return None
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        diagnostics.error(place, f'{file} has no function "{name}". {suggestion(name, functions, "Add it.")}')
        return None
    return FileFunction(code, module_name, name)


def python_files(functions: Iterable[Callable[..., Any]]) -> Iterator[Path]:
    """Those of the models, and of their helpers."""
    for function in functions:
        if isinstance(function, FileFunction):
            paths = (source.path for source in function.code.modules.sources.values())
            yield from sorted(path for path in paths if path.is_file())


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
