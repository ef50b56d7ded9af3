"""Rules of docs/architecture.md that the import contracts in pyproject.toml cannot state."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

import calib
from calib.factors.beta_curves import beta_curves
from calib.factors.factor_response import penalty_grids
from calib.findings import Code
from calib.present.full import full_document
from calib.reliability.problem import Problem

ROOT = Path(__file__).parent.parent
SOLVERS = ("calib.reliability", "calib.factors", "calib.existing", "calib.data", "calib.roots")
LOOK_UPS = {"find_method"}


def imported_functions(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(SOLVERS):
            module = importlib.import_module(node.module)
            values = {each.name: getattr(module, each.name, module) for each in node.names}
            yield from (name for name, value in values.items() if inspect.isroutine(value) or inspect.ismodule(value))


@pytest.mark.parametrize("package", ["results", "present"])
def test_only_types_and_constants_come_from_the_solvers(package):
    found = {(path.name, name) for path in (ROOT / "calib" / package).glob("*.py") for name in imported_functions(path)}
    assert not {(file, name) for file, name in found if name not in LOOK_UPS}


def test_a_report_is_made_without_searching_for_a_design_point(monkeypatch):
    result = calib.calibrate(calib.example("asce7"), verify="off")
    response = result._result.calibration.response
    penalties, curves = penalty_grids(response), beta_curves(response)
    monkeypatch.setattr(Problem, "linearise", lambda *_: pytest.fail("the solver ran"))
    assert "penalty" in full_document(result._result, penalties, curves).full().charts()
    assert result.to_dict()["results"][0] == result.rows[0]


def test_each_folder_of_tests_mirrors_one_of_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    folders.remove(Path("properties"))  # These are of the whole product.
    assert not [each for each in folders if not (ROOT / "calib" / each).is_dir() and not (ROOT / each).is_dir()]


def test_the_manual_explains_each_code_of_a_warning():
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE)) == set(Code)
