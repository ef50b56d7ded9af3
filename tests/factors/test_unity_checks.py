"""Unity checks do not depend on how a rule is typed, and a rule without a ratio is never silent."""

import pytest
from support import margin_study, normal, rows


def checked(*rules):
    """With z = 1, R = 100 and S = 50."""
    study = margin_study(
        constants={"z": 1}, limit_states={"g": "z * R - S"}, design={"parameter": "z", "rules": list(rules)}
    )
    return rows(study)[0]


def test_a_rule_without_two_sides_has_no_ratio_and_hides_no_other():
    assert checked("sin(z * R / S) >= 0")["unity_check"] is None
    row = checked("sin(z * R / S) >= 0", "z * R >= 1.5 * S")
    assert (row["unity_check"], row["rule"], row["warnings"]) == (pytest.approx(0.75), 2, [])


@pytest.mark.parametrize(("rule", "words"), [("cos(z * R / S) >= 0", "not met"), ("z * R >= sqrt(-S)", "undefined")])
def test_a_rule_that_gives_no_ratio_and_does_not_hold_is_never_silent(rule, words):
    row = checked(rule, "z * R >= S")
    assert row["unity_check"] is None
    assert words in row["warnings"][0]


@pytest.mark.parametrize(
    "rule",
    [
        "z * R >= 1.5 * S",
        "z * R - 1.5 * S >= 0",
        "1.5 * S / (z * R) <= 1",
        "1 - 1.5 * S / z / R >= 0",
        "z * R / (1.5 * S) - 1 >= 0",
        "log(z * R) >= log(1.5 * S)",
        "log10(z) + log10(R / S) - log10(1.5) >= 0",
        "sqrt(z * R) >= sqrt(1.5 * S)",
        "(1.5 * S / (z * R))^2 <= 1",
        "-2 * (z * R - 1.5 * S) / R <= 0",
        "(1.5 * S - z * R) / (S - R) >= 0",
        "-1.5 * S / (-z * R) <= 1",
        "z * R >= -(0 - 1.5) * S",
    ],
)
def test_one_rule_has_one_unity_check(rule):
    row = checked("z * R >= S", rule)
    assert (row["unity_check"], row["rule"]) == (pytest.approx(0.75), 2)


@pytest.mark.parametrize(("role", "expected"), [({}, 75 / (100 + 30)), ({"role": "load"}, (75 - 30) / 100)])
@pytest.mark.parametrize(
    "rule",
    [
        "z * R + 1.5 * D >= 1.5 * S",
        "z * R >= 1.5 * S - 1.5 * D",
        "z * R >= 1.5 * (S - D)",
        "1.5 * (S - D) / (z * R) <= 1",
        "1.5 * S / (z * R + 1.5 * D) <= 1",
    ],
)
def test_a_favourable_load_counts_the_same_on_either_side(rule, role, expected):
    variables = {"R": normal(100, 10), "S": normal(50, 10), "D": {**normal(20, 2), **role}}
    design = {"parameter": "z", "rules": [rule]}
    study = margin_study(variables=variables, constants={"z": 1}, limit_states={"g": "z * R + D - S"}, design=design)
    assert rows(study)[0]["unity_check"] == pytest.approx(expected)


def test_what_a_resistance_loses_stays_with_the_capacity():
    assert checked("z * R - (z * R)^2 / 500 - S >= 0")["unity_check"] == pytest.approx(50 / 80)


def test_a_load_that_is_negative_is_a_demand():
    variables = {"R": normal(100, 10), "N": normal(-60, 10)}
    design = {"parameter": "z", "rules": ["z * R >= -N"]}
    study = margin_study(variables=variables, constants={"z": 1}, limit_states={"g": "z * R + N"}, design=design)
    assert rows(study)[0]["unity_check"] == pytest.approx(0.6)
