"""The reliability methods. Each is a module here that holds a ``METHOD``, so a new method is one new file.

A method has the name of its module, with hyphens for underscores. Listing them loads no NumPy, as `calib --help` needs.
"""

import importlib
import pkgutil
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calib.reliability.method import Method

_LISTED_FIRST = (
    *("form", "sorm", "fosm", "hasofer-lind", "rosenblueth", "third-moment"),
    *("integration", "monte-carlo", "importance", "subset", "auto"),
)
"""Only the order in help and messages. A method needs no entry here: the others follow, by alphabet."""


@cache
def method_names() -> tuple[str, ...]:
    modules = [module.name for module in pkgutil.iter_modules(__path__)]
    names = {module.replace("_", "-") for module in modules if not module.startswith("_")}
    first = [name for name in _LISTED_FIRST if name in names]
    return (*first, *sorted(names.difference(first)))


@cache
def find_method(name: str) -> "Method":
    """``name`` is one of ``method_names()``."""
    method: Method = importlib.import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return method
