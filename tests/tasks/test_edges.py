"""Rows and studies at the edge of what a task can answer."""

import pandas
import pytest
from support import margin_study, normal, refusal, rows

import calib
from calib.api.study import model_of
from calib.present.run import fingerprint

ANNUAL = {"dist": "gumbel", "mean": 20, "std": 3, "period": 1}


@pytest.mark.parametrize("method", ["form", "sorm", "fosm", "auto"])
@pytest.mark.parametrize("task", [calib.analyze, calib.design, calib.assess])
def test_a_limit_state_without_a_variable_is_checked_like_any_other(task, method):
    study = margin_study(
        constants={"z": 4},
        limit_states={"g": "z * R - S", "size": "z - 3"},
        design={"parameter": "z"},
        target={"beta": 3},
    )
    assert rows(study, task, verify="auto", method=method)[1]["status"] == "never_fails"


def test_a_row_without_an_answer_says_so_and_has_no_remaining_life():
    study = calib.Study(
        variables={"R": normal(100, 10), "Q": ANNUAL},
        limit_states={"g": "sqrt(R - 115) * 10 + 25 - Q - 0.1 * t"},
        time={"years": 3},
        target={"beta": 3, "period": 1},
    )
    (row,) = rows(study, calib.assess, samples=100_000)
    assert (row["status"], row["remaining_life"], row["beyond_horizon"]) == ("not_converged", None, None)
    assert row["warnings"]


def test_members_keep_all_the_digits_of_their_codes():
    text = repr(
        calib.analyze(margin_study(situations=pandas.DataFrame({"name": [1000001, 1000002], "S.mean": [40, 60]})))
    )
    assert "\n1000001 " in text
    assert "\n1000002 " in text


def test_the_members_of_a_system_take_its_period():
    variables = {"R": normal(100, 10), "Q": ANNUAL}
    states = {"one": "R - 2 * Q", "all": {"series": ["one"], "target": {"beta": 3, "period": 50}}}
    alone = calib.Study(variables=variables, limit_states={"one": "R - 2 * Q"}, analysis={"period": 50})
    member, system = rows(calib.Study(variables=variables, limit_states=states))
    assert member["target"] is None
    assert [member["beta"], system["beta"]] == pytest.approx([rows(alone)[0]["beta"]] * 2)


def test_a_faulty_target_is_one_error():
    study = calib.Study(variables={"Q": ANNUAL}, limit_states={"g": "50 - Q"}, target={"beta": 3, "period": 50})
    assert "no reference period" not in refusal(study.with_values, {"target.beta": "inf"})


def test_the_hash_of_the_inputs_covers_the_points_of_a_case():
    def hashed(top):
        case = {"S": {"dist": "tabulated", "points": [[40, 0.1], [top, 0.9]]}}
        return fingerprint(model_of(margin_study(situations={"load": {"only": case}})))

    assert hashed(60) == hashed(60) != hashed(61)


def test_an_accepted_structure_keeps_its_own_index():
    (row,) = calib.optimum(safety_cost=0.01, failure_cost=10, present=3, upgrade_cost=5, period=50)["results"]
    assert (row["decision"]["action"], row["beta"]) == ("accept", row["decision"]["present_beta"])
