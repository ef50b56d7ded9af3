"""The typed results of `fit`, `optimum`, `target_table`, `convert_period` and `models`."""

import json
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import calib

BARS = [312, 301, 308, 306]
SPANS = {"span": ["A"] * 4 + ["B"] * 4, "f": [*BARS, 20, 25, 28, 30]}
QUESTIONS = {
    "fit": lambda: calib.fit(BARS),
    "groups": lambda: calib.fit(pd.DataFrame(SPANS), "f", group="span"),
    "resistance model": lambda: calib.fit(pd.DataFrame({"r_e": BARS, "r_t": [300] * 4}), "r_e", predicted="r_t"),
    "optimum": lambda: calib.optimum(safety_cost=0.005, failure_cost=2.5, period=1, lethality=0),
    "upgrade": lambda: calib.optimum(safety_cost=0.005, failure_cost=2.5, upgrade_cost=0.1, present=2),
    "standards": calib.target_table,
    "table": lambda: calib.target_table("EN1990"),
    "look-up": lambda: calib.target_table("EN1990", {"class": "RC2"}),
    "comparison": lambda: calib.target_table(None, {"period": 15}),
    "conversion": lambda: calib.convert_period(beta=4.7, period=1, to=50),
    "library": calib.models,
}


@pytest.fixture(params=QUESTIONS, scope="module")
def result(request):
    return QUESTIONS[request.param]()


def test_a_result_survives_pickling(result):
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), repr(copy)) == (result.to_dict(), repr(result))


def test_a_result_is_strict_json_with_a_finding_for_each_warning(result):
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [finding["text"] for finding in data["findings"]] == data["warnings"]


def test_a_result_cannot_be_changed(result):
    with pytest.raises(FrozenInstanceError):
        result.content.title = "another"
    with pytest.raises(TypeError):
        result.results[0] = None


def test_a_fit_is_read_by_attribute_and_by_key():
    fit = calib.fit(BARS, dist="normal", known_cov=0.01)
    exact = 306.75 * (1 - stats.norm.ppf(0.95) * np.sqrt(1.25) * 0.01)
    assert [fit.characteristic, fit["characteristic"], fit.results[0].characteristic] == pytest.approx([exact] * 3)
    assert ["n" in fit, "group" in fit, "b" in fit] == [True, False, False]


def test_groups_have_their_values_in_rows_alone():
    fit = QUESTIONS["groups"]()
    assert [(row.group, row.mean) for row in fit.results] == [("A", 306.75), ("B", 25.75)]
    assert "n" not in fit
    assert list(fit.to_frame().columns[:3]) == ["group", "n", "mean"]


def test_the_rows_of_an_optimum_are_read_by_attribute():
    (row,) = calib.optimum(safety_cost=0.02, failure_cost=1, period=50, lethality=1).results
    assert (row.beta, row.period, row.governs) == (pytest.approx(stats.norm.isf(50e-5)), 50, "individual risk")


def test_a_floor_that_asks_nothing_has_no_beta():
    optimum = QUESTIONS["optimum"]()
    assert optimum["results"][0]["requirements"][1]["beta"] is None
    assert "inf" not in repr(optimum)


def test_a_doubt_about_a_cost_optimum_has_its_code_on_the_result_and_on_the_row():
    optimum = QUESTIONS["upgrade"]()
    assert [finding.code for finding in optimum.findings] == ["doubtful-cost-optimum"]
    assert optimum.results[0].findings == optimum.findings
    assert "cost alone" in optimum["results"][0]["warnings"][0]


def test_a_doubt_about_a_target_has_its_code(tmp_path):
    annex = tmp_path / "annex.toml"
    annex.write_text('values = [{ beta = [3, 4], period = 50, warning = "a draft" }]', encoding="utf-8")
    target = calib.target_table(annex, {"beta": 3.5})
    assert [(finding.code, finding.text) for finding in target.findings] == [("doubtful-target", "a draft")]


def test_the_keys_of_a_table_keep_their_name_in_the_json():
    lookup = QUESTIONS["look-up"]()
    assert (lookup["keys"]["class"], lookup.results[0].beta) == ("RC2", 3.8)
    assert "RC2" in QUESTIONS["table"]()["keys"]["class"]["choices"]
    assert "class" in QUESTIONS["standards"]()["results"][0]["keys"]


@pytest.mark.parametrize(
    "ask",
    [
        lambda whole: calib.fit([whole(x) for x in BARS], beta=whole(3), alpha=whole(1), min_cov=whole(0)),
        lambda whole: calib.optimum(
            safety_cost=whole(1), failure_cost=whole(900), period=whole(50), upgrade_cost=whole(2), present=whole(2)
        ),
        lambda whole: calib.target_table("EN1990", {"class": "RC2", "edition": whole(2002), "period": whole(100)}),
        lambda whole: calib.target_table("JCSS", {"period": whole(50)}),
        lambda whole: calib.convert_period(beta=whole(4), period=whole(5), to=whole(50), independence=whole(5)),
    ],
)
def test_numpy_integers_pass_as_integers(ask):
    assert json.dumps(ask(np.int64).to_dict()) == json.dumps(ask(int).to_dict())
