"""Structural reliability, and the calibration of load and resistance factors.

>>> import calib
>>> result = calib.analyze(calib.example("lognormal-gumbel"))
>>> round(result.beta, 3)
3.763
"""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from calib.version import __version__ as __version__

if TYPE_CHECKING:
    import targets
    from calib.api.result import Result
    from calib.api.study import Study, load
    from calib.api.table_result import TableResult
    from calib.errors import StudyError
    from calib.findings import Finding
    from calib.results.row import Row
    from calib.study.python_families import (
        GEV,
        Beta,
        Exponential,
        Frechet,
        Gamma,
        Gumbel,
        GumbelMin,
        Lognormal,
        Normal,
        Student,
        Tabulated,
        Uniform,
        Weibull,
    )
    from calib.study.python_variables import Variable
    from calib.tasks.analyze import analyze
    from calib.tasks.assess import assess
    from calib.tasks.calibrate import calibrate
    from calib.tasks.compare import compare, sweep
    from calib.tasks.design import design
    from calib.tasks.example import example, models
    from calib.tasks.fit import fit
    from calib.tasks.optimum import optimum
    from calib.tasks.target_tables import convert_period, target_table


__all__ = [
    "GEV",
    "Beta",
    "Exponential",
    "Finding",
    "Frechet",
    "Gamma",
    "Gumbel",
    "GumbelMin",
    "Lognormal",
    "Normal",
    "Result",
    "Row",
    "Student",
    "Study",
    "StudyError",
    "TableResult",
    "Tabulated",
    "Uniform",
    "Variable",
    "Weibull",
    "analyze",
    "assess",
    "calibrate",
    "compare",
    "convert_period",
    "design",
    "example",
    "fit",
    "load",
    "models",
    "optimum",
    "sweep",
    "target_table",
    "targets",
]

# A module loads on first use, so that `calib --help` does not wait for NumPy.
_FAMILIES = "study.python_families"
_MODULES = {
    "Finding": "findings",
    "Result": "api.result",
    "Row": "results.row",
    "Study": "api.study",
    "StudyError": "errors",
    "TableResult": "api.table_result",
    "Variable": "study.python_variables",
    "analyze": "tasks.analyze",
    "assess": "tasks.assess",
    "calibrate": "tasks.calibrate",
    "compare": "tasks.compare",
    "convert_period": "tasks.target_tables",
    "design": "tasks.design",
    "example": "tasks.example",
    "fit": "tasks.fit",
    "load": "api.study",
    "models": "tasks.example",
    "optimum": "tasks.optimum",
    "sweep": "tasks.compare",
    "target_table": "tasks.target_tables",
    "targets": "tasks.target_tables",
}


def _refuse_shadows() -> None:
    """`targets` and `reports` are top-level packages, so a file of that name beside a script hides them."""
    for name in ("targets", "reports"):
        ours = os.path.join(os.path.dirname(os.path.dirname(__file__)), name, "__init__.py")
        found = (
            getattr(sys.modules[name], "__file__", None)
            if name in sys.modules
            else getattr(find_spec(name), "origin", None)
        )
        if found and os.path.isfile(found) and os.path.isfile(ours) and not os.path.samefile(found, ours):
            raise ImportError(f"{found} hides calib's own package `{name}`. Rename it, or move it to another folder.")


_refuse_shadows()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'calib' has no attribute {name!r}")
        module = import_module(f"calib.{_MODULES.get(name, _FAMILIES)}")
        return globals().setdefault(name, getattr(module, name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
