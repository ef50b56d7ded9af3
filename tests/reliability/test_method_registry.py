"""A method is one module in calib.reliability.methods."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import calib
from calib.reliability.estimate import Estimate

NEW_METHOD = """
from calib.reliability.method import Method, answer_from_beta

METHOD = Method(
    lambda problem, search, settings: answer_from_beta(search, search.points.beta / 2, "No design point."),
    description="half of FORM",
)
"""
STUDY = """
[variables]
R = { dist = "normal", mean = 100, std = 6 }
E = { dist = "normal", mean = 60, std = 8 }

[limit_states]
g = "R - E"
"""


def python(*arguments, cwd=None):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, encoding="utf-8", check=True)


def test_a_new_module_is_a_new_method(tmp_path):
    root = Path(calib.__file__).parents[1]
    for package in ("calib", "targets", "reports"):
        shutil.copytree(root / package, tmp_path / package)
    (tmp_path / "calib/reliability/methods/half_form.py").write_text(NEW_METHOD, encoding="utf-8")
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    command = ["-m", "calib", "analyze", "study.toml", "--method", "half-form", "--json", "--html", "report.html"]
    row = json.loads(python(*command, cwd=tmp_path).stdout)["results"][0]
    assert row["method"] == "half-form"
    assert row["beta"] == pytest.approx(40 / 10 / 2)
    assert row["check"]["beta"] == pytest.approx(4, abs=0.1)
    assert "β comes from half of FORM" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_listing_the_methods_loads_no_numpy():
    code = "import sys, calib.reliability.methods as m; print(m.method_names()[0], 'numpy' in sys.modules)"
    assert python("-c", code).stdout.split() == ["form", "False"]


def test_an_estimate_labels_the_method_of_each_situation():
    estimate = Estimate.empty(4)
    estimate.put(np.array([0, 3]), Estimate.empty(2, "subset"))
    estimate.put(np.array([2]), Estimate.empty(1, "one-of-my-own"))
    codes, names = estimate.method_labels()
    assert codes[1] == -1
    assert [names[code] for code in codes[[0, 2, 3]]] == ["subset", "one-of-my-own", "subset"]
