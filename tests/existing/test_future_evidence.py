"""Where evidence that is dated in the future meets survival, proof loads and decisions."""

import numpy as np
import pytest
from existing_support import ACCURACY, SLAB, Phi, R, annual_betas, assessed, holds, log_carries, study, warns
from support import normal

import calib

WORN = "R - 140 - Q"
YEARLY = {"time": {"years": 12}, "target": {"beta": 3, "period": 1}, "analysis": {"verify": "off"}}


def test_the_chance_of_failing_a_proof_load_today_knows_no_later_outcome():
    sections = {**YEARLY, "proof_load": {"parameter": "P", "condition": "X > P"}}
    row = assessed({"X": normal(100, 10), "Q": SLAB["Q"]}, "X + 20 - Q", holds("X > 105", at=8), **sections)
    test = row["proof_load"]
    assert test["failure_in_test"] == pytest.approx(Phi((test["load"] - 100) / 10), rel=0.1)


@pytest.mark.parametrize(
    ("entry", "past_years"),
    [
        ({"kind": "service", "years": 10, "at": 10}, 0),
        ({"kind": "service", "years": 13, "at": 10}, 3),
        (holds("R - 140 - Q > 0", years=10, at=10), 0),
    ],
)
def test_survival_of_future_years_counts_once(entry, past_years):
    row = assessed(SLAB, WORN, entry, **YEARLY)
    exact = annual_betas(lambda _: log_carries(R - 140), 12, np.exp(past_years * log_carries(R - 140)))
    assert row["timeline"][10]["beta_annual"] == pytest.approx(exact[10], abs=ACCURACY)


def test_another_condition_over_future_years_is_named():
    assert warns(assessed(SLAB, WORN, holds("R > 150 + Q", years=5, at=5), **YEARLY), "drawn twice")


def test_evidence_after_the_last_year_is_said_to_have_no_effect():
    row = assessed(SLAB, WORN, holds("R > 250", at=40), **YEARLY)
    assert warns(row, "has no effect")
    assert not warns(row, "as if its outcome were known")


def test_the_conclusion_and_the_list_of_entries_name_future_evidence():
    result = calib.assess(study(SLAB, WORN, holds("R > 200"), holds("R > 250", at=4), **YEARLY))
    assert "dated in the future" in str(result)
    assert [each.description for each in result.rows[0].evidence_effects] == [
        "a condition held",
        "a condition held, in the future",
    ]


def test_measurements_are_not_priced_against_a_future_outcome():
    decision = {
        "failure_cost": 1e5,
        "actions": {"keep": {}, "strengthen": {"cost": 10, "set": {"k": 1.5}}},
        "tests": {"quantity": "R", "error_std": 20, "cost": 1},
    }
    row = assessed(SLAB, "k * R - 140 - Q", holds("R > 250", at=4), constants={"k": 1}, decision=decision, **YEARLY)
    assert row["decision"].get("tests") is None
    assert warns(row, "worth of measurements today")
