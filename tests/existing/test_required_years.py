"""Verdicts and decisions for all the required years, against quadrature and closed forms."""

import numpy as np
import pytest
from existing_support import (
    ACCURACY,
    SLAB,
    Phi,
    Phi_inverse,
    R,
    annual_betas,
    assessed,
    log_carries,
    service,
    study,
)
from support import normal

import calib
from calib.present.full import full_document
from reports import Chart

CORRODING = "R * (1 - 0.02 * t) - 90 - Q"
X = {"X": normal(0, 1)}
CRACK = "4 - 0.1 * t - X"
"""It has failed by year k with the probability Φ(0.1 k − 4)."""
ISO_FATIGUE = {"standard": "ISO13822", "limit_state": "fatigue", "inspectable": True, "period": 25}


def annual(beta):
    return {"beta": beta, "period": 1}


def crack_beta(first, last):
    """Over these years, given survival before them."""
    return Phi_inverse(Phi(4 - 0.1 * last) / Phi(4 - 0.1 * (first - 1)))


def corroding(load_factor=1.0):
    return lambda t: log_carries((R * (1 - 0.02 * t) - 90) / load_factor)


def codes(row):
    return [finding["code"] for finding in row["findings"]]


@pytest.mark.parametrize(("required", "year", "verdict"), [({}, 12, "below"), ({"required": 4}, 4, "meets")])
def test_the_verdict_follows_the_lowest_annual_beta(required, year, verdict):
    result = calib.assess(study(X, CRACK, service(20), target=annual(3.5), time={"years": 12, **required}))
    row = result.rows[0]
    assert (row.year_lowest, row.verdict) == (year, verdict)
    assert row.beta == pytest.approx(crack_beta(1, 1), abs=ACCURACY)
    assert row.beta_lowest == pytest.approx(crack_beta(year, year), abs=ACCURACY)
    assert row.margin == pytest.approx(row.beta_lowest - 3.5)
    assert result.summary.beta_min == row.beta_lowest
    assert row.life_from_today is None


@pytest.mark.parametrize(("required", "first"), [(None, 1), (3, 1), (9, 5)])
def test_each_whole_reference_period_within_the_required_years_counts(required, first):
    time = {"years": 10} if required is None else {"years": 10, "required": required}
    row = assessed(X, CRACK, service(20), target={"beta": 3.0, "period": 5}, time=time)
    assert (row["year_lowest"], row["period_lowest"]) == (first, 5)
    assert row["beta_lowest"] == pytest.approx(crack_beta(first, first + 4), abs=ACCURACY)
    assert ("unused-value" in codes(row)) == (required == 3)


def test_a_target_for_the_working_life_goes_by_the_cumulative_beta():
    crack = study(X, "4.05 - 0.1 * t - X", service(20), target=ISO_FATIGUE, time={"years": 20, "required": 10})
    result = calib.assess(crack)
    row = result.rows[0]
    assert (row.life_from_today, row.remaining_life, row.verdict) == (17, 0, "meets")
    assert row.beta_lowest == pytest.approx(Phi_inverse(Phi(3.05) / Phi(4.05)), abs=ACCURACY)
    assert "Remaining life: 17 years from today" in str(result)


def test_rows_are_ranked_by_their_governing_year():
    situations = {"member": {"slow": {"a": 3.5, "b": 0.05}, "fast": {"a": 4.5, "b": 0.3}}}
    variables = {"X": normal(10, 1)}
    members = study(
        variables, "10 + a - b * t - X", service(5), target=annual(3.0), time={"years": 8}, situations=situations
    )
    result = calib.assess(members)
    slow, fast = result.rows
    assert fast.beta > slow.beta
    assert (fast.rank, result.summary.governing_row) == (1, 1)
    assert "in year 8" in str(result)
    first_chart = next(
        block
        for section in full_document(result._result).sections
        for block in section.blocks
        if isinstance(block, Chart)
    )
    assert first_chart.title == "β over time (member fast)"


def test_the_proof_load_holds_in_each_required_year():
    test = {"parameter": "P", "condition": "R > P"}
    row = assessed(SLAB, CORRODING, target=annual(3.0), time={"years": 8, "required": 5}, proof_load=test)
    lowest = annual_betas(corroding(), 5, row["proof_load"]["load"] < R).min()
    assert 2.99 <= lowest <= 3.05
    assert row["proof_load"]["beta"] == pytest.approx(lowest, abs=ACCURACY)


def test_the_allowable_load_holds_in_each_required_year():
    sections = {"constants": {"k": 1}, "design": {"parameter": "k"}, "target": annual(2.5), "time": {"years": 6}}
    bridge = study(SLAB, "R * (1 - 0.02 * t) - 90 - k * Q", service(1), **sections)
    row = calib.design(bridge).rows[0]
    survived = np.exp(log_carries(R - 90))
    exact = annual_betas(corroding(row.design_parameter), 6, survived)
    assert 2.49 <= exact.min() <= 2.55
    assert (row.verdict, row.year_lowest, row.warnings) == ("meets", 6, ())


def test_a_year_of_certain_failure_is_below_the_target():
    row = assessed(X, "where(t < 3, 4 - X, -1)", target=annual(3.0), time={"years": 5})
    assert (row["verdict"], row["year_lowest"], row["beta_lowest"]) == ("below", 3, None)
    assert row["beta"] == pytest.approx(4, abs=ACCURACY)


def test_a_row_that_fails_long_before_the_end_does_not_spend_the_budget():
    row = assessed(SLAB, "R * (1 - 0.1 * t) - 90 - Q", target={"beta": 3.0, "period": 20}, time={"years": 20})
    assert row["verdict"] == "below"
    assert row["samples"] < 300_000


def test_failures_before_today_are_named_unless_service_rules_them_out():
    sections = {"target": annual(3.0), "time": {"years": 3}}
    row = assessed(X, "2 - 0.05 * t - X", **sections)
    (text,) = row["warnings"]
    assert codes(row) == ["failed-already"]
    assert float(text.split("about ")[1].split(",")[0]) == pytest.approx(Phi(-2), rel=0.2)
    assert not codes(assessed(X, "2 - 0.05 * t - X", service(10), **sections))


def test_the_risk_from_a_rare_load_is_no_failure_before_today():
    variables = {**SLAB, "R": normal(105, 3)}
    assert not codes(assessed(variables, "R - 0.1 * t - Q", target=annual(3.0), time={"years": 3}))


def test_the_unity_check_of_adjusted_factors_is_that_of_the_last_required_year():
    sections = {
        "factors": {"gamma_Q": 1.5},
        "design": {"parameter": "z", "rules": ["z * R * (1 - 0.05 * t) >= gamma_Q * Q"]},
        "constants": {"z": 1},
        "adjusted_factors": {"gamma_Q": {"variable": "Q", "kind": "variable"}},
    }
    row = assessed(SLAB, "z * R * (1 - 0.05 * t) - Q", target=annual(3.0), time={"years": 6, "required": 4}, **sections)
    adjusted = row["adjusted_factors"]["design_value_method"]
    assert adjusted["unity_check"] == pytest.approx(adjusted["factors"]["gamma_Q"] * 60 / (300 * 0.8))


def test_required_years_cannot_exceed_those_followed():
    with pytest.raises(calib.StudyError, match=r"time\.required: 12 years are required, but only 10"):
        study(X, CRACK, time={"years": 10, "required": 12})


@pytest.mark.parametrize("suffix", ["toml", "xlsx"])
def test_required_years_can_be_set_and_saved(tmp_path, suffix):
    path = tmp_path / f"crack.{suffix}"
    study(X, CRACK, service(20), target=annual(3.0), time={"years": 4}).with_values({"time.required": "2"}).save(path)
    assert calib.assess(calib.load(path)).rows[0].required_years == 2
