"""Each study has its own Python files, and the hash of its inputs covers them."""

import gc
import multiprocessing
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import hypot

import pytest
from scipy import stats
from support import betas, margin_study, normal, refusal

import calib
from calib.api.study import model_of
from calib.present.run import fingerprint

STUDY = """
[variables]
R = { dist = "normal", mean = 100, std = 10 }
S = { dist = "normal", mean = 50, std = 10 }
[limit_states]
g = { python = "model.py:g", vectorized = false }
"""
USES_SHARE = "def g(R, S):\n    return SHARE * R - S\n"
LAYOUTS = {
    "at the top": {"model.py": "from section import SHARE\n" + USES_SHARE, "section.py": "SHARE = {}"},
    "in the function": {
        "model.py": "def g(R, S):\n    import section\n    return section.SHARE * R - S",
        "section.py": "SHARE = {}",
    },
    "package": {
        "model.py": "import section.steel\nSHARE = section.steel.share()\n" + USES_SHARE,
        "section/__init__.py": "",
        "section/steel.py": "def share():\n    from .data import SHARE\n    return SHARE",
        "section/data.py": "from grade import SHARE",
        "grade.py": "SHARE = {}",
    },
    "plain folder": {"model.py": "from section.data import SHARE\n" + USES_SHARE, "section/data.py": "SHARE = {}"},
    "added to the path": {
        "model.py": "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/../lib')\n"
        "def g(R, S):\n    from section import SHARE\n    return SHARE * R - S",
        "../lib/section.py": "SHARE = {}",
    },
    "by name": {
        "model.py": "import importlib\nSHARE = importlib.import_module('section').SHARE\n" + USES_SHARE,
        "section.py": "SHARE = {}",
    },
    "by pickle": {
        "model.py": "import pickle\ndef g(R, S):\n    return pickle.loads(b'csection\\nSHARE\\n.') * R - S\n"
        "import section",
        "section.py": "SHARE = {}",
    },
    "dataclass": {
        "model.py": "from section import Section\nSHARE = Section().share\n" + USES_SHARE,
        "section.py": "import dataclasses\n@dataclasses.dataclass\nclass Section:\n    share: 'float' = {}",
    },
}


def loaded(parent, files, share):
    folder = parent / "study"
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {**files, "study.toml": STUDY}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text.replace("{}", str(share)))
    return calib.load(folder / "study.toml", allow_python=True)


def exact(share):
    return pytest.approx((100 * share - 50) / hypot(10 * share, 10), abs=1e-4)


def hash_of(study):
    return fingerprint(model_of(study))


@pytest.mark.parametrize("files", LAYOUTS.values(), ids=LAYOUTS)
def test_each_study_keeps_the_helpers_that_it_was_loaded_with(tmp_path, files):
    path_before = list(sys.path)
    shares = (1.0, 0.6, 0.8)
    studies = [loaded(tmp_path / name, files, share) for name, share in zip("aba", shares, strict=True)]
    for study, share in zip(studies, shares, strict=True):
        assert betas(study)[0] == exact(share)
        function = model_of(study).limit_states["g"].function.call
        assert pickle.loads(pickle.dumps(function))(R=1, S=0) == share
    assert len({hash_of(study) for study in studies}) == 3
    assert hash_of(loaded(tmp_path / "c", files, 0.6)) == hash_of(studies[1])
    assert {path.name for path in model_of(studies[0]).files} >= {name.split("/")[-1] for name in files}
    assert "section" not in sys.modules
    assert sys.path == path_before
    assert not list(tmp_path.rglob("__pycache__"))


def test_the_users_own_module_and_the_libraries_stay(tmp_path, monkeypatch):
    own = type(sys)("section")
    own.SHARE, own.__file__ = 5.0, str(tmp_path / "section.py")
    monkeypatch.setitem(sys.modules, "section", own)
    files = {
        "model.py": "from section import SHARE\nfrom scipy import stats\n" + USES_SHARE,
        "section.py": "SHARE = {}",
    }
    study = loaded(tmp_path, files, 0.6)
    assert betas(study)[0] == exact(0.6)
    assert sys.modules["section"] is own
    function = model_of(study).limit_states["g"].function.call
    assert function.__wrapped__.__globals__["stats"] is stats
    package = function.code.modules.package
    del study, function
    gc.collect()
    assert package not in sys.modules


def test_one_process_pool_serves_two_studies_and_explains_a_lambda(tmp_path):
    studies = {share: loaded(tmp_path / str(share), LAYOUTS["in the function"], share) for share in (1.0, 0.6)}
    reads_data = loaded(tmp_path / "c", {"model.py": "SHARE = len(open(__file__).name) * 0 + 1\n" + USES_SHARE}, 1)
    for file in tmp_path.rglob("*.py"):
        file.unlink()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for share, study in studies.items():
            assert betas(study, executor=executor)[0] == exact(share)
        with_lambda = margin_study(limit_states={"g": {"python": lambda R, S: R - S, "vectorized": False}})
        assert "top level of a module" in refusal(calib.analyze, with_lambda, executor=executor)
        assert "a worker could not load model.py" in refusal(calib.analyze, reads_data, executor=executor)


def test_the_hash_covers_the_name_of_a_function_in_a_file(tmp_path):
    first = loaded(tmp_path, {"model.py": "def g(R, S): return R - S\ndef h(R, S): return R - 2 * S"}, 1)
    study_file = tmp_path / "study" / "study.toml"
    study_file.write_text(STUDY.replace(":g", ":h"))
    assert hash_of(calib.load(study_file, allow_python=True)) != hash_of(first)


def test_the_hash_covers_the_code_and_the_values_of_a_function_in_memory():
    def scaled(share):
        return lambda R, S: share * R - S

    def weighted(R, S, *, share):
        return share * R - S

    functions = [scaled(1.0), scaled(0.6), lambda R, S: R - S, lambda R, S: R - 2 * S]
    functions += [partial(weighted, share=1.0), partial(weighted, share=0.6), scaled(1.0)]
    *distinct, repeated = (hash_of(margin_study(limit_states={"g": function})) for function in functions)
    assert len(set(distinct)) == len(distinct)
    assert repeated == distinct[0]


class Shifted(type(stats.norm)):
    def _ppf(self, q):
        return super()._ppf(q) - 3


@pytest.mark.parametrize(
    ("distribution", "name"),
    [
        (Shifted(name="norm")(100, 10), "Shifted"),
        (type(stats.norm)(a=0, name="norm")(100, 10), "norm_gen"),
        (stats.rv_histogram(([1, 2], [80, 100, 120]), density=False), "rv_histogram"),
        (stats.rv_histogram(([1, 2], [80, 100, 120]), density=False, name="norm")(), "rv_histogram"),
    ],
)
def test_a_distribution_of_the_users_own_is_refused_by_name(distribution, name):
    assert f"variables.R: {name} is not" in refusal(margin_study, variables={"R": distribution, "S": normal(50, 10)})
    assert f"weak.R: {name} is not" in refusal(margin_study, situations={"grade": {"weak": {"R": distribution}}})
