"""The limit on rows."""

from support import margin_study, normal, refusal

from calib import limits


def axis(count):
    return {"from": 0, "to": 1, "count": count}


def test_too_many_rows_are_refused():
    states = {f"g{number}": "R - S - a - b" for number in range(20)}
    message = refusal(margin_study, limit_states=states, situations={"a": axis(3000), "b": axis(3000)})
    assert "9,000,000 situations × 20 limit states make 180,000,000 rows. The limit is 130,000,000" in message


def test_leading_loads_and_variables_count(monkeypatch):
    monkeypatch.setattr(limits, "MAX_RESULT_SIZE", 160)  # 20 rows of three variables.
    load = normal(20, 5, period=1, pulse=1)
    sections = {
        "variables": {"R": normal(100, 10), "Q": load, "W": load},
        "limit_states": {"g": "R - Q - W - a"},
        "target": {"beta": 3, "period": 50},
    }
    assert margin_study(**sections, situations={"a": axis(10)}).size == 10
    message = refusal(margin_study, **sections, situations={"a": axis(11)})
    assert "11 situations × 2 load cases make 22 rows. With 3 variables to a row, the limit is 20." in message
