"""`calib targets` and `calib optimum`, from the command line and from Python."""

import json
import math

import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import calib
from calib.cli.app import app


def run(line):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    return json.loads(done.stdout) if "--json" in line else done.stdout


def test_the_standards_are_listed():
    assert {"EN1990", "ISO13822", "JCSS", "NEN8700"} <= {row["name"] for row in run("targets --json")["results"]}


@pytest.mark.parametrize(
    "name", ["EN1990", "ISO13822", "JCSS", "NEN8700", "ISO2394", "fib80", "ASCE7", "AASHTO", "CSAS6"]
)
def test_each_table_prints_with_its_status(name):
    assert "checked" in run(f"targets {name}")


@pytest.mark.parametrize(
    "keys", ["class=cc1 level=rejection wind_dominant=yes", "--class CC1 --wind-dominant --set level=rejection"]
)
def test_one_value_is_looked_up(keys):
    found = run(f"targets nen 8700 {keys} --json")
    assert (found["beta"], found["period"], found["status"]) == (1.1, 15, "secondary")


def test_a_period_is_converted():
    assert run("targets --beta 4.7 --period 1 --to 50 --json")["beta"] == pytest.approx(3.826, abs=5e-4)
    assert run("targets --pf 1e-6 --json")["beta"] == pytest.approx(4.753, abs=5e-4)


def test_all_standards_stand_side_by_side():
    rows = run("targets --period 50 --json")["results"]
    assert {row["how"] for row in rows} == {"printed", "converted", "same", "not allowed"}
    assert "NEN 8700" in run("targets --period 50")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("targets EN1991", "EN1990"),
        ("targets EN1990 class=RC5", "RC2"),
        ("targets --beta 3 --to 5", "both periods"),
        ("targets class=RC2", "standard"),
    ],
)
def test_bad_input_says_the_way_out(line, words):
    with pytest.raises(calib.StudyError, match=words):
        run(line)


def member(**others):
    variables = {"R": calib.Normal(mean=1, std=0.1), "E": calib.Normal(mean=5, std=1)}
    sections = {"limit_states": {"g": "z * R - E"}, "design": {"parameter": "z"}, "analysis": {"period": 50}}
    return calib.Study(variables=variables, **{**sections, **others})


def beta_of(z):
    return (z - 5) / math.hypot(0.1 * z, 1)


def test_the_cost_optimum_of_a_study_is_that_of_its_closed_form():
    best = optimize.minimize_scalar(
        lambda z: 0.02 * z + 100 * stats.norm.sf(beta_of(z)), bounds=(5, 30), method="bounded"
    )
    (row,) = calib.optimum(member(), safety_cost=0.02, failure_cost=100, lethality=0.05)["results"]
    assert row["requirements"][0]["p"] == pytest.approx(best.x, rel=1e-3)
    assert (row["beta"], row["governs"]) == (pytest.approx(beta_of(best.x), abs=2e-3), "cost optimum")


def test_life_safety_governs_where_failure_is_cheap():
    (row,) = calib.optimum(member(), safety_cost=0.02, failure_cost=1, lethality=1)["results"]
    assert (row["beta"], row["governs"]) == (pytest.approx(stats.norm.isf(50e-5)), "individual risk")


@pytest.mark.parametrize(("size", "action"), [(7, "upgrade"), (10.5, "accept")])
def test_an_existing_member_is_upgraded_only_if_that_pays(size, action):
    result = calib.optimum(
        member(constants={"z": size}), safety_cost=0.02, failure_cost=100, upgrade_cost=0.5, log_rule=True
    )
    decision = result["results"][0]["decision"]
    assert (decision["action"], decision["present_beta"]) == (action, pytest.approx(beta_of(size), abs=1e-4))
    assert action.capitalize() in repr(result)


def test_a_load_is_no_design_parameter_for_a_cost_curve():
    with pytest.raises(calib.StudyError, match="falls"):
        calib.optimum(member(limit_states={"g": "10 * R - z * E"}), safety_cost=1, failure_cost=10)
