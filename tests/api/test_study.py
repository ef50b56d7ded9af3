"""What a study shows of itself, and the types of NumPy and pandas as its input."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import margin_study, normal, refusal, rows

import calib
from calib.study.schema import AnalysisEntry


def test_a_variable_shows_what_was_given_and_what_follows_from_it():
    strength = calib.Lognormal(nominal=235, fractile=0.05, cov=0.07, unit="MPa", label="Yield")
    study = margin_study(variables={"R": strength, "S": calib.Uniform(lower=-1, upper=1)})
    sigma = math.sqrt(math.log1p(0.07**2))
    mean = 235 * math.exp(sigma**2 / 2 - sigma * stats.norm.ppf(0.05))
    r, s = study.variables.values()
    assert (r.family, r.nominal, r.cov, r.unit, r.label, r.period) == ("lognormal", 235, 0.07, "MPa", "Yield", None)
    assert (r.mean, r.std) == pytest.approx((mean, 0.07 * mean))
    assert type(r.mean) is float
    assert (s.mean, s.cov, s.std) == (0, None, pytest.approx(3**-0.5))
    assert "'S': VariableDescription(family='uniform', mean=0, std=0.57735, nominal=0)}" in repr(study.variables)


def test_what_differs_between_situations_is_an_array():
    cases = {"dead": {}, "wind": {"S": calib.Gumbel(mean=50, std=5, period=1)}}
    study = margin_study(situations={"load": cases, "k": [1, 2]}, target={"beta": 3, "period": 50})
    load = study.variables["S"]
    assert list(load.family) == ["normal", "normal", "gumbel", "gumbel"]
    assert (load.mean, list(load.std)) == (50, [10, 10, 5, 5])
    np.testing.assert_array_equal(load.period, [np.nan, np.nan, 1, 1])
    assert "std=[10, 10, 5, 5]" in repr(load)
    assert list(study.constants["k"]) == [1, 2, 1, 2]


def test_a_number_that_waits_for_the_design_is_none():
    study = margin_study(variables={"R": calib.Normal(mean="z", cov=0.1), "S": normal(5, 1)}, design={"parameter": "z"})
    assert (study.variables["R"].mean, study.variables["R"].cov, dict(study.constants)) == (None, 0.1, {})
    built = study.with_values({"z": 20})
    assert (built.variables["R"].std, dict(built.constants)) == (pytest.approx(2), {"z": 20})


def test_limit_states_constants_and_factors():
    study = margin_study(
        constants={"b": "2 * a", "a": 3},
        limit_states={"g": "R - S - t", "h": lambda R: R, "both": {"series": ["g", "h"]}},
        factors={"gamma": {"value": 1.5, "max": 2}, "psi": 0.7},
        target={"standard": "EN1990", "class": "RC2"},
        time={"years": 2},
    )
    g, h, both = study.limit_states.values()
    assert (g.g, g.variables, g.target_beta, g.period) == ("R - S - t", ("R", "S"), 3.8, 50)
    assert (h.function(4), both.series) == (4, ("g", "h"))
    assert list(study.constants.items()) == [("b", 6), ("a", 3)]
    gamma, psi = study.factors.values()
    assert (gamma.value, gamma.free, gamma.min, gamma.max, psi.value, psi.free) == (1.5, True, None, 2, 0.7, False)
    fixed = study.with_values({"gamma": 1.2}).factors["gamma"]
    assert (fixed.value, fixed.free) == (1.2, False)


def test_nothing_that_a_study_shows_can_be_changed():
    study = margin_study(situations={"R.mean": [90, 100]})
    with pytest.raises(TypeError):
        study.variables["R"] = None
    with pytest.raises(AttributeError):
        study.variables = {}
    with pytest.raises(AttributeError):
        study.variables["R"].mean = 1
    with pytest.raises(ValueError, match="read-only"):
        study.variables["R"].mean[0] = 1
    with pytest.raises(KeyError, match='Did you mean "R"'):
        study.variables["r"]
    assert list(pickle.loads(pickle.dumps(study)).variables) == ["R", "S"]


SECTIONS = {
    "constants": {"c": 1, "d": 0.5},
    "variables": {
        "R": {"dist": "lognormal", "mean": 4, "cov": 0.125},
        "Q": {"dist": "gumbel", "mean": 1, "std": 0.25, "period": 1},
        "T": {"dist": "tabulated", "points": [[0.0, 0.125], [0.25, 0.875]]},
    },
    "correlations": [{"between": ["Q", "T"], "rho": 0.125}],
    "limit_states": {"g": "z * R - a * Q * c - T * b * v * m * d", "all": {"series": ["g"]}},
    "factors": {"gamma": {"value": 2, "min": 1, "max": 5, "step": 0.5}},
    "design": {"parameter": "z", "rules": ["z * R >= gamma * Q"], "max": 100},
    "situations": {
        "a": [1, 2],
        "b": {"from": 1, "to": 1, "count": 1},
        "v": {"values": [0.5, 1.0], "weights": [1, 3]},
        "material": {"steel": {"m": 1, "weight": 2, "target": {"beta": 3}}},
    },
    "target": {"beta": 3.5, "period": 50},
    "calibration": {"beta_min": 1},
    "analysis": {"seed": 7, "samples": 1000, "sensitivities": True, "start": {"R": 3}},
    "alternatives": {"other": {"rules": ["z * R >= 3 * Q"], "factors": {"gamma": 3}}},
    "evidence": [
        {"kind": "samples", "variable": "R", "values": [3.5, 4.0, 4.5, 4.25], "known_cov": 0.125},
        {"kind": "inspection", "detection": "0.5 + 0.01 * T", "found": False},
    ],
    "time": {"years": 2},
}
SCALARS = {bool: np.bool_, int: np.int32, float: np.float32, str: np.str_}


def foreign(value, listing):
    """With NumPy's scalars, and with each list made by ``listing``."""
    if isinstance(value, dict):
        return {key: foreign(item, listing) for key, item in value.items()}
    if isinstance(value, list):
        return listing([foreign(item, listing) for item in value])
    return SCALARS[type(value)](value)


@pytest.mark.parametrize("listing", [list, np.array, pd.Series])
def test_the_types_of_numpy_pass_in_every_section_and_are_saved(listing, tmp_path):
    plain, other = calib.Study(**SECTIONS), calib.Study(**foreign(SECTIONS, listing))
    plain.save(tmp_path / "plain.toml")
    other.save(tmp_path / "other.toml")
    other.save(tmp_path / "other.xlsx")
    assert (tmp_path / "other.toml").read_text() == (tmp_path / "plain.toml").read_text()
    assert repr(calib.load(tmp_path / "other.xlsx").variables) == repr(plain.variables)
    timeless = {key: value for key, value in SECTIONS.items() if key not in ("time", "evidence")}
    values = {"a.2.weight": 3, "c": 2}
    found = rows(calib.Study(**foreign(timeless, listing)).with_values(foreign(values, listing)))
    assert found == rows(calib.Study(**timeless).with_values(values))


def test_a_large_seed_keeps_its_digits(tmp_path):
    seed = 2**62 + 1
    assert AnalysisEntry(seed=np.int64(seed), samples=np.uint16(500), trace=np.True_).seed == seed
    margin_study(analysis={"seed": np.int64(seed)}).save(tmp_path / "study.toml")
    assert f"seed = {seed}" in (tmp_path / "study.toml").read_text()


@pytest.mark.parametrize("value", [np.True_, np.datetime64("2020-01-01", "ns")])
def test_what_is_no_number_in_python_is_none_in_numpy(value):
    assert "is not a number" in refusal(margin_study, constants={"a": value})


def test_later_changes_to_an_array_do_not_reach_the_study():
    means = np.array([90.0, 100.0])
    study = margin_study(situations={"R.mean": means})
    means[:] = 0
    assert list(study.with_values({}).variables["R"].mean) == [90, 100]
