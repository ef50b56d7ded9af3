"""The Python files of one study: its models, and the helper modules that they import from beside them.

Python keeps one module of each name for a whole process, so two studies with a `section.py` each would share the first.
Here the files become submodules of a package with a name of its own, and their `import` statements are led there.
They are read when the study is loaded, so a later edit does not reach it, and other processes get them as text.
"""

import ast
import builtins
import importlib
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_NEVER_HELPERS = frozenset({"calib", "targets", "reports", "__main__", *sys.builtin_module_names})
_loading = threading.RLock()
"""Held while `sys.path` and `sys.modules` are set up for one study."""


@dataclass(frozen=True)
class Source:
    path: Path
    """For a package, its `__init__.py`, which need not exist."""
    text: bytes

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls(path, path.read_bytes() if path.exists() else b"")


class StudyModules:
    """The modules of one study from one folder, under the name ``package``."""

    def __init__(self, package: str, folder: Path, sources: Mapping[str, Source]) -> None:
        self.package, self.folder = package, folder
        self.sources = dict(sources)
        """By the name under which the study's code imports each."""
        self._added_folders: list[Path] = []
        """Those that the study's code put on `sys.path` while it was loaded."""
        self._path_of_others: list[str] | None = None
        """During loading, what else is on `sys.path`."""
        self._not_helpers: set[str] = set()
        self._displaced: dict[str, ModuleType | None] = {}
        """What `sys.modules` held under the plain names that are lent to helpers."""
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(import_module=self._import_module, __getattr__=importlib.__getattribute__)
        self.builtins = {**vars(builtins), "__import__": self._import}
        sys.modules[package] = module_from_spec(ModuleSpec(package, None, is_package=True))
        sys.meta_path.insert(0, self)

    def add(self, model: Source) -> str:
        """Returns the name of its module. A model that is named after a library must still be able to import that."""
        name = model.path.stem
        if not name.isidentifier() or name in _NEVER_HELPERS or _is_library(name):
            name = f"{name.replace('.', '-')}-model"
            self._not_helpers.add(model.path.stem)
        elif name in self.sources and self.sources[name].path != model.path:
            name = f"{name}-model"
        self.sources.setdefault(name, model)
        return name

    def run(self, name: str) -> ModuleType:
        """The module of a file in ``sources``, which runs unless it has."""
        with _loading, self._as_for_a_script():
            module = importlib.import_module(f"{self.package}.{name}")
            self._read_imports()
        return module

    def unload(self) -> None:
        for name in _with_submodules({self.package}):
            sys.modules.pop(name, None)
        # A new list, since this may run in the middle of an import that walks the old one.
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """For Python's import system."""
        package, _, name = fullname.partition(".")
        if package != self.package or name not in self.sources:
            return None
        source = self.sources[name]
        return spec_from_file_location(fullname, source.path, loader=_Loader(fullname, source, self.builtins))

    def return_plain_names(self) -> None:
        while self._displaced:
            name, module = self._displaced.popitem()
            if module is None:
                sys.modules.pop(name, None)
            else:
                sys.modules[name] = module

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] | None = (), level: int = 0
    ) -> ModuleType:
        """`__import__` for the study's code."""
        top = name.partition(".")[0]
        if level or not self._is_helper(top):
            path_before = list(sys.path)
            module = builtins.__import__(name, globals, locals, fromlist, level)
            if self._path_of_others is not None and not level:
                self._path_of_others += [entry for entry in sys.path if entry not in path_before]
            return self._importlib if module is importlib else module
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        if fromlist == []:  # Compiled code, such as that of pickle, asks so, and then looks under the plain name.
            self._displaced.setdefault(name, sys.modules.get(name))
            sys.modules[name] = sys.modules[f"{self.package}.{name}"]
        return module if fromlist else sys.modules[f"{self.package}.{top}"]

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        """`importlib.import_module` for the study's code."""
        if name.startswith(".") and package and self._is_helper(package.partition(".")[0]):
            package = f"{self.package}.{package}"
        elif self._is_helper(name.partition(".")[0]):
            name = f"{self.package}.{name}"
        return importlib.import_module(name, package)

    def _is_helper(self, name: str) -> bool:
        """Of a top-level name. A new helper is read, with its submodules."""
        if name in self.sources:
            return True
        if not name or name == self.package or name in _NEVER_HELPERS or name in self._not_helpers:
            return False
        sources = _helper_sources(name, self._folders())
        self.sources.update(sources)
        if not sources:
            self._not_helpers.add(name)
        return bool(sources)

    def _folders(self) -> list[Path]:
        """Where helpers may lie: the model's folder, and those on `sys.path` that are within it or that it added."""
        on_path = []
        for entry in sys.path:
            folder = Path(entry).resolve()
            is_added = self._path_of_others is not None and entry not in self._path_of_others
            if is_added and folder not in self._added_folders and not is_installed(folder):
                self._added_folders.append(folder)
            if folder in self._added_folders or (folder.is_relative_to(self.folder) and not is_installed(folder)):
                on_path.append(folder)
        return list(dict.fromkeys([*on_path, *self._added_folders, self.folder]))

    def _read_imports(self) -> None:
        """Read the helpers that import statements name, also those in functions that have not run yet."""
        done: set[str] = set()
        while pending := self.sources.keys() - done:
            done |= pending
            folders = self._folders()
            imported = {name for module in pending for name in _imported_names(self.sources[module].text)}
            for name in imported - self.sources.keys() - _NEVER_HELPERS - self._not_helpers:
                self.sources.update(_helper_sources(name, folders))

    @contextmanager
    def _as_for_a_script(self) -> Iterator[None]:
        """Let a library that imports by name, as joblib does, find the helpers too. Nothing of it is left after."""
        neighbours = {path.stem for path in self.folder.glob("*")} & sys.modules.keys()
        of_user = {name for name in neighbours - _NEVER_HELPERS if own_file(sys.modules[name])}
        hidden = {name: sys.modules.pop(name) for name in _with_submodules(of_user) if self._has_source(name)}
        names_before, bytecode_setting = set(sys.modules), sys.dont_write_bytecode
        sys.dont_write_bytecode = True
        self._path_of_others = list(sys.path)
        sys.path.insert(0, str(self.folder))
        importlib.invalidate_caches()
        try:
            yield
        finally:
            self.return_plain_names()
            for name in _with_submodules({name for name in sys.modules.keys() - names_before if "." not in name}):
                if self._has_source(name):
                    del sys.modules[name]
            sys.modules.update(hidden)
            with suppress(ValueError):
                sys.path.remove(str(self.folder))
            helper_folders = {source.path.parents[_depth(name, source)] for name, source in self.sources.items()}
            sys.path[:] = [
                entry
                for entry in sys.path
                if entry in self._path_of_others or Path(entry).resolve() not in helper_folders
            ]
            self._path_of_others, sys.dont_write_bytecode = None, bytecode_setting

    def _has_source(self, name: str) -> bool:
        """Whether a module in `sys.modules` has the name of a helper, and is no library."""
        top = name.partition(".")[0]
        file = getattr(sys.modules.get(name), "__file__", None)
        is_library = isinstance(file, str) and is_installed(Path(file))
        return not is_library and self._is_helper(top)


class _Loader(SourceFileLoader):
    def __init__(self, fullname: str, source: Source, study_builtins: dict[str, Any]) -> None:
        super().__init__(fullname, str(source.path))
        self._source, self._builtins = source, study_builtins

    def get_code(self, fullname: str | None) -> CodeType:
        """From the text as it was read: bytecode on disk may be older, and none is left there."""
        return compile(self._source.text, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        super().exec_module(module)


@cache
def is_installed(path: Path) -> bool:
    """Whether it lies in Python's own library, or among the installed packages."""
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or path.resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())


def own_file(module: object) -> Path | None:
    """The file of a module that the user wrote; None for a library."""
    file = getattr(module, "__file__", None)
    return Path(file) if isinstance(file, str) and not is_installed(Path(file)) else None


def _with_submodules(packages: set[str]) -> list[str]:
    return [name for name in list(sys.modules) if name.partition(".")[0] in packages]


def _depth(name: str, source: Source) -> int:
    """The folders between a module's file and the folder from which it is imported."""
    return name.count(".") + (source.path.name == "__init__.py")


def _helper_sources(name: str, folders: Sequence[Path]) -> dict[str, Source]:
    """A module, or a package with its submodules. Nothing for compiled code, which a process can load only once."""
    spec = PathFinder.find_spec(name, [str(folder) for folder in folders])
    if spec is None:
        return {}
    if spec.submodule_search_locations is None:
        path = Path(str(spec.origin))
        return {name: Source.read(path)} if path.suffix == ".py" else {}
    if spec.origin is None and _is_library(name):
        return {}  # As in Python itself, a folder without `__init__.py` hides no library.
    package = next(folder / name for folder in folders if (folder / name).is_dir())
    if spec.origin is not None:
        package = Path(spec.origin).parent
    is_compiled = any(package.rglob(f"*{EXTENSION_SUFFIXES[-1]}"))
    return {} if is_compiled else _package_sources(package)


def _package_sources(package: Path) -> dict[str, Source]:
    sources = {}
    for path in package.rglob("*.py"):
        parts = path.relative_to(package.parent).with_suffix("").parts
        if not all(part.isidentifier() for part in parts):
            continue
        for length in range(1, len(parts)):
            enclosing = ".".join(parts[:length])
            if enclosing not in sources:
                sources[enclosing] = Source.read(package.parent.joinpath(*parts[:length], "__init__.py"))
        if path.stem != "__init__":
            sources[".".join(parts)] = Source.read(path)
    return sources


def _is_library(name: str) -> bool:
    if name in sys.stdlib_module_names:
        return True
    try:
        spec = find_spec(name)
    except ValueError:  # It is imported, and does not say from where.
        return False
    return spec is not None and spec.origin is not None and is_installed(Path(spec.origin))


def _imported_names(text: bytes) -> Iterator[str]:
    """The top-level names in the absolute import statements of a file."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # Python will say so, if the file is ever imported.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
