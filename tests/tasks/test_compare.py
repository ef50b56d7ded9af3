"""Alternatives and sweeps. With one lognormal resistance and load, β is linear in the logarithm of the factor."""

import math

import pytest

import calib
from tests.support import run

SIGMA = math.sqrt(2 * math.log(1.04))


def simple(**others):
    return calib.Study(
        variables={"R": calib.Lognormal(mean=1, cov=0.2), "Q": calib.Lognormal(mean=1, cov=0.2)},
        limit_states={"g": "z * R - Q"},
        factors={"gamma": {"value": 2.0, "min": 1, "max": 9}},
        design={"parameter": "z", "rules": ["z * R >= gamma * Q"]},
        target={"beta": 3.0},
        **others,
    )


def test_a_sweep_of_the_target_follows_the_closed_form():
    rows = calib.sweep(simple(), "target.beta", [2, "3.5"], verify="off")["results"]
    assert [row["value"] for row in rows] == [2, 3.5]
    assert [row["factors"]["gamma"]["optimum"] for row in rows] == pytest.approx(
        [math.exp(b * SIGMA) for b in (2, 3.5)], rel=1e-5
    )


def test_a_sweep_of_a_cov():
    (row,) = calib.sweep(simple(), "R.cov", ["10%"], verify="off")["results"]
    exact = math.exp(3 * math.sqrt(math.log(1.01 * 1.04))) * math.sqrt(1.01 / 1.04)
    assert row["factors"]["gamma"]["optimum"] == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("axis", "name"),
    [
        ({"kind": {"low": {"target": {"beta": 2}}, "high": {"target": {"beta": 4}}}}, "kind.high.weight"),
        ({"target.beta": [2, 4]}, "target.beta.4.weight"),
    ],
)
def test_a_sweep_of_a_weight_moves_the_factor_to_the_weighted_target(axis, name):
    (row,) = calib.sweep(simple(situations=axis), name, [3], verify="off")["results"]
    assert row["factors"]["gamma"]["optimum"] == pytest.approx(math.exp(3.5 * SIGMA), rel=1e-5)


def test_alternatives_stand_side_by_side():
    alternatives = {"squared": {"rules": ["z * R >= gamma^2 * Q"]}, "fixed": {"factors": {"gamma": 2.5}}}
    result = calib.compare(simple(alternatives=alternatives), verify="off")
    own, squared, fixed = result["results"]
    assert own["calibration"]["before"]["beta_mean"] == pytest.approx(math.log(2) / SIGMA)
    assert squared["factors"]["gamma"]["optimum"] == pytest.approx(math.exp(1.5 * SIGMA), rel=1e-5)
    assert fixed["calibration"]["before"]["beta_mean"] == pytest.approx(math.log(2.5) / SIGMA)
    assert fixed["calibration"]["optimum"] is None
    assert "squared" in repr(result)
    assert not result.warnings


def test_a_fault_in_an_alternative_names_it():
    with pytest.raises(calib.StudyError, match=r'gama.*Did you mean "gamma".*alternative other'):
        calib.compare(simple(), {"other": {"rules": ["z * R >= gama * Q"]}})


def test_there_must_be_something_to_compare():
    with pytest.raises(calib.StudyError, match=r"\[alternatives"):
        calib.compare(simple())


def test_the_published_calibration_of_6_10a_and_b_with_a_factor_for_each_load():
    """CEN/TC 250/SC 10 ad-hoc group (2021), as reported in JCSS CodeCal 2.0, to two decimals."""
    rows = {row["name"]: row for row in calib.compare(calib.example("eurocode-6-10ab"), verify="off")["results"]}
    found = {name: each.get("optimum") for name, each in rows["one factor for each load"]["factors"].items()}
    published = {"xi": 0.81, "gamma_G": 1.33, "gamma_wind": 2.05, "gamma_snow": 2.52, "gamma_imposed": 1.69}
    assert found == pytest.approx(published, abs=0.015)
    assert rows["6.10"]["calibration"]["before"]["beta_mean"] == pytest.approx(3.7415, abs=1e-4)


def test_several_assumptions_give_their_grid():
    result = calib.sweep(simple(), {"R.cov": [0.1, 0.2], "target.beta": [2, 3, 4]}, verify="off")
    grid = [(cov, beta) for cov in (0.1, 0.2) for beta in (2, 3, 4)]
    exact = [math.exp(b * math.sqrt(math.log((1 + v**2) * 1.04))) * math.sqrt((1 + v**2) / 1.04) for v, b in grid]
    assert [tuple(row.assumptions.values()) for row in result.results] == grid
    assert [row.factors["gamma"].optimum for row in result.results] == pytest.approx(exact, rel=1e-5)
    curves = result.figures()["factors-gamma"].axes[0].lines
    assert [y for curve in curves for y in curve.get_ydata()] == pytest.approx(exact, rel=1e-5)


def test_the_command_takes_vary_repeatedly(tmp_path):
    simple().save(tmp_path / "study.toml")
    words = ["--vary", "R.cov=0.1", "--vary", "target.beta=2,3", "--vary", "R.cov=0.2", "--set", "R.cov=0.3"]
    result = run("sweep", tmp_path / "study.toml", *words, "--verify", "off", "--json").json
    assert [row["value"] for row in result["results"]] == ["0.1, 2", "0.1, 3", "0.2, 2", "0.2, 3"]
    assert [finding["place"] for finding in result["findings"]] == ["--set R.cov"]


def test_a_comma_within_brackets_belongs_to_its_value(tmp_path):
    simple().save(tmp_path / "study.toml")
    words = ["--vary", "Q.truncate=[0,inf], [0,1.2]", "--vary", "Q.cov=min(0.2, 1)"]
    whole, cut = run("sweep", tmp_path / "study.toml", *words, "--verify", "off", "--json").json["results"]
    assert whole["assumptions"] == {"Q.truncate": "[0,inf]", "Q.cov": "min(0.2, 1)"}
    assert whole["factors"]["gamma"]["optimum"] == pytest.approx(math.exp(3 * SIGMA), rel=1e-5)
    assert cut["factors"]["gamma"]["optimum"] < whole["factors"]["gamma"]["optimum"]
    (in_python,) = calib.sweep(simple(), "Q.truncate", [[0, 1.2]], verify="off").results
    assert in_python.factors["gamma"].optimum == pytest.approx(cut["factors"]["gamma"]["optimum"])


def test_a_bad_value_is_blamed_on_vary(tmp_path):
    simple().save(tmp_path / "study.toml")
    done = run("sweep", tmp_path / "study.toml", "--vary", "Q.truncate=0,1")
    assert done.code == 2
    assert "--vary Q.truncate: this is not a pair of ends" in done.err


@pytest.mark.parametrize("arguments", [("R.cov",), ({"R.cov": [0.1]}, [0.2]), ({},), ({"R.cov": 0.1},)])
def test_a_sweep_needs_a_list_for_each_name(arguments):
    with pytest.raises(calib.StudyError, match="sweep"):
        calib.sweep(simple(), *arguments)
