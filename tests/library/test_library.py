import math

import pytest
from scipy import stats

import calib


def analysed(variable, level):
    study = calib.Study(variables={"X": variable}, limit_states={"g": f"X - {level}"}, analysis={"period": 50})
    return calib.analyze(study, verify="off").to_dict()


@pytest.mark.parametrize(
    ("variable", "level", "beta"),
    [
        ({"model": "nbs577/dead"}, 0.8, (1.05 - 0.8) / 0.105),
        ({"model": "NBS577 Dead", "nominal": 200}, 160, (210 - 160) / 21),
        ({"model": "nbs577/dead", "mean": 100, "std": 5}, 80, 4),
        ({"model": "nbs577/dead", "nominal": 100, "fractile": 0.5, "cov": 0.05}, 80, 4),
        ({"model": "eurocode/self-weight-concrete", "nominal": 98}, 85, 3),
        ({"model": "eurocode/concrete", "nominal": 30}, 30, stats.norm.ppf(0.95)),
        ({"model": "jcss/rebar-yield", "nominal": 500}, 470, 3),
        ({"model": "jcss/bolt-model"}, 1, math.log(1.25 / math.sqrt(1.0225)) / math.sqrt(math.log(1.0225))),
    ],
)
def test_a_variable_names_a_model_and_overrides_its_keys(variable, level, beta):
    assert analysed(variable, level)["results"][0]["beta"] == pytest.approx(beta, abs=1e-4)


def test_the_source_and_status_of_a_model_reach_the_result():
    notes = " ".join(analysed({"model": "nchrp368/asphalt"}, 0.2)["notes"])
    assert "NCHRP Report 368" in notes
    assert "not checked" in notes


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        ({"model": "eurocode/concret"}, "eurocode/concrete"),
        ({"model": "jcss/rebar-yield"}, "nominal"),
        ({"model": "nchrp368/live"}, "bias"),
    ],
)
def test_what_a_model_cannot_supply_is_asked_for(variable, words):
    with pytest.raises(calib.StudyError, match=words):
        analysed(variable, 0.5)


def test_every_model_makes_a_variable():
    models = [row for row in calib.models()["results"] if row["kind"] == "model"]
    variables = {f"x{number}": {"model": row["name"], "mean": 400} for number, row in enumerate(models)}
    study = calib.Study(
        variables=variables,
        limit_states={"g": " + ".join(variables) + " - 300 * " + str(len(models))},
        analysis={"period": 50},
    )
    assert calib.analyze(study, verify="off").summary["beta_min"] > 0
    assert all(row["source"] and row["status"] in ("primary", "secondary", "unchecked") for row in models)


@pytest.mark.parametrize("name", ["asce7", "aashto"])
def test_the_ready_studies_calibrate_towards_their_target(name):
    figures = calib.calibrate(calib.example(name), verify="off").calibration
    assert figures["optimum"]["beta_mean"] == pytest.approx({"asce7": 3.0, "aashto": 3.5}[name], abs=0.05)
