"""Rows with two load processes under [time]: what is run, and what is said of them."""

import pytest
from existing_support import assessed, study, warns
from support import normal

import calib
from calib.existing.actions import Outlook

LOADS = {
    "Q": {"dist": "gumbel", "mean": 45, "cov": 0.3, "period": 2, "pulse": 2},
    "W": {"dist": "gumbel", "mean": 45, "cov": 0.3, "period": 1, "pulse": 1},
}
YEARLY = {"time": {"years": 4}, "target": {"beta": 3, "period": 1}, "analysis": {"verify": "off"}}


def test_a_row_that_no_sample_survives_is_not_told_to_take_more():
    row = assessed({"R": normal(15, 1), **LOADS}, "R - Q - W", **YEARLY)
    assert row["status"] == "always_fails"
    assert not warns(row, "Raise `samples`")
    assert row.get("alpha_squared") is None


def test_load_cases_that_share_an_assessment_show_it_once():
    text = str(calib.assess(study({"R": normal(180, 20), **LOADS}, "R - Q - W", **YEARLY)))
    assert text.count("cumulative β") == 1


def test_an_action_takes_one_run_for_all_load_cases(monkeypatch: pytest.MonkeyPatch):
    leading_loads, run = [], Outlook.of

    def counted(structure, *arguments):
        leading_loads.append(structure.case.leading)
        return run(structure, *arguments)

    monkeypatch.setattr(Outlook, "of", counted)
    decision = {"failure_cost": 1e6, "actions": {"keep": {}, "strengthen": {"cost": 1, "set": {"k": 1.2}}}}
    row = assessed({"R": normal(180, 20), **LOADS}, "k * R - Q - W", constants={"k": 1}, decision=decision, **YEARLY)
    assert leading_loads == ["Q", "Q"]
    assert row["decision"]["actions"]["keep"]["beta"] == pytest.approx(row["beta"], abs=0.03)
