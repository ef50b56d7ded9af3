"""Adjusted partial factors of variables that act the other way, and the proof of their unity check."""

import math

import pytest
from scipy import stats

import calib

VARIABLES = {
    "R": calib.Lognormal(nominal=100, fractile=0.05, cov=0.05),
    "G": calib.Normal(mean=200, cov=0.08),
    "W": calib.Gumbel(mean=100, cov=0.1),
}
LOWER, UPPER = (1 - 0.7 * 3.3 * 0.08) / 1.07, (1 + 0.7 * 3.3 * 0.08) * 1.07


def assessed(limit_states, rules, factors, variables=VARIABLES, beta=3.3):
    """``factors`` holds today's value, the variable and the kind."""
    study = calib.Study(
        variables=variables,
        constants={"k": 1},
        limit_states=limit_states,
        factors={name: value for name, (value, _, _) in factors.items()},
        design={"parameter": "k", "rules": rules},
        target={"beta": beta, "period": 50},
        adjusted_factors={name: {"variable": of, "kind": kind} for name, (_, of, kind) in factors.items()},
    )
    return calib.assess(study, method="form", verify="off").rows


def by_design_values(row):
    return dict(row.adjusted_factors["design_value_method"].factors)


@pytest.mark.parametrize("rules", [[], ["k * inf * G >= 1.5 * W"]])
def test_a_favourable_weight_is_taken_below_its_mean(rules):
    (row,) = assessed({"uplift": "k * G - W"}, rules, {"inf": (0.9, "G", "permanent")})
    assert by_design_values(row)["inf"] == pytest.approx(LOWER)
    assert 0.9 < row.adjusted_factors["adjusted_factor_method"].factors["inf"] < 1


def test_a_low_target_does_not_lift_a_favourable_factor_past_one():
    (row,) = assessed({"uplift": "k * G - W"}, [], {"inf": (0.9, "G", "permanent")}, beta=1.1)
    assert row.adjusted_factors["adjusted_factor_method"].factors["inf"] == 1


def test_two_factors_on_one_variable_each_follow_their_rule():
    limit_states = {"uplift": "k * G - W", "bearing": "4 * k * R - G"}
    rules = ["k * inf * G >= 1.5 * W", "4 * k * R >= sup * G"]
    for row in assessed(limit_states, rules, {"inf": (0.9, "G", "permanent"), "sup": (1.35, "G", "permanent")}):
        assert by_design_values(row) == pytest.approx({"inf": LOWER, "sup": UPPER})


def test_a_factor_that_multiplies_a_strength_is_below_one():
    (row,) = assessed({"g": "2 * k * R - W"}, ["phi * 2 * k * R >= W"], {"phi": (0.87, "R", "reinforcement")})
    assert by_design_values(row)["phi"] == pytest.approx(math.exp(-(0.8 * 3.3 - 1.645) * 0.05) / (1.025 * 1.05))


def test_a_favourable_variable_load_is_left_out():
    (row,) = assessed({"g": "3 * k * R + W - G"}, ["3 * k * R + q * W >= G"], {"q": (1, "W", "variable")})
    assert [method.factors["q"] for method in row.adjusted_factors.values()] == [0, 0]


def test_a_load_has_the_factor_of_a_leading_one_in_every_load_case():
    loads = {
        "Q": calib.Gumbel(mean=100, cov=0.2, period=50, pulse=5),
        "W": calib.Gumbel(mean=50, cov=0.3, period=1, pulse=1),
    }
    rules = ["4 * k * R >= q * Q + 0.9 * W", "4 * k * R >= q * 0.7 * Q + 1.5 * W"]
    rows = assessed({"g": "4 * k * R - Q - W"}, rules, {"q": (1.5, "Q", "variable")}, {"R": VARIABLES["R"], **loads})
    leading = 1.12 * (1 - 0.2 * (0.45 + 0.78 * math.log(-stats.norm.logcdf(0.7 * 3.3))))
    assert [by_design_values(row)["q"] for row in rows] == pytest.approx([leading, leading])
    assert rows[0].adjusted_factors == rows[1].adjusted_factors


@pytest.mark.parametrize(("cov", "warned"), [(0.1, 0), (0.4, 2)])
def test_a_unity_check_that_passes_a_member_below_its_target_is_named(cov, warned):
    variables = {**VARIABLES, "W": calib.Gumbel(mean=100, cov=cov)}
    (row,) = assessed({"g": "k * G - W"}, ["k * inf * G >= 1.5 * W"], {"inf": (0.9, "G", "permanent")}, variables)
    assert all(method.unity_check < 1 for method in row.adjusted_factors.values())
    assert [finding.code for finding in row.findings] == ["factors-miss-target"] * warned
