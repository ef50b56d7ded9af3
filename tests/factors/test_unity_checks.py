"""Unity checks of rules that give no plain ratio of demand to capacity."""

import pytest
from support import margin_study, rows


def checked(*rules):
    """With z = 1, R = 100 and S = 50."""
    study = margin_study(
        constants={"z": 1}, limit_states={"g": "z * R - S"}, design={"parameter": "z", "rules": list(rules)}
    )
    return rows(study)[0]


def test_a_rule_without_two_sides_has_no_ratio_and_hides_no_other():
    assert checked("log(z * R / S) >= 0")["unity_check"] is None
    row = checked("log(z * R / S) >= 0", "z * R >= 1.5 * S")
    assert (row["unity_check"], row["rule"], row["warnings"]) == (pytest.approx(0.75), 2, [])


@pytest.mark.parametrize(
    ("rule", "words"), [("log(z * R / (3 * S)) >= 0", "not met"), ("z * R >= sqrt(-S)", "undefined")]
)
def test_a_rule_that_gives_no_ratio_and_does_not_hold_is_never_silent(rule, words):
    row = checked(rule, "z * R >= S")
    assert row["unity_check"] is None
    assert words in row["warnings"][0]
