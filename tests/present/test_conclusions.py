"""A conclusion claims no more than the rows bear out."""

import numpy as np
import pytest
from scipy import stats
from support import margin_study, normal, refusal, run

import calib

SIZED = {"design": {"parameter": "z"}, "target": {"beta": 3.0}}
CODE = {
    "factors": {"gamma": {"value": 1.5}},
    "design": {"parameter": "z", "rules": ["z * R >= gamma * S"]},
    "target": {"beta": 3.0},
}


def saved(folder, **sections):
    margin_study(**sections).save(folder / "study.toml")
    return folder / "study.toml"


def words(text):
    return " ".join(text.split())


def test_a_design_that_serves_every_check_is_announced(tmp_path):
    # (10 z − 70) / z = 3 at z = 10.
    path = saved(tmp_path, variables={"R": normal(10, 1)}, limit_states={"g": "z * R - 70"}, **SIZED)
    assert "The target is reached with z = 10." in run("design", path).out


@pytest.mark.parametrize(
    ("g", "statement"),
    [
        # Two modes at z = 3 give Φ⁻¹(Φ(3)²) = 2.78. The parabola leaves less than the half-space to fail in.
        ("min(z - X, z - Y)", "z = 3, but that is not shown to reach the target"),
        ("z - X + Y^2", "z = 3. The check meets the target too, but with another β"),
    ],
)
def test_a_size_that_the_check_does_not_confirm_is_not_announced(tmp_path, g, statement):
    path = saved(tmp_path, variables={"X": normal(0, 1), "Y": normal(0, 1)}, limit_states={"g": g}, **SIZED)
    printed = words(run("design", path).out)
    assert statement in printed
    assert "The target is reached" not in printed


def test_the_beta_of_a_hand_formula_is_said_to_be_by_turkstras_rule():
    load = {"dist": "gumbel", "mean": 10, "cov": 0.2, "period": 1, "pulse": 1}
    study = margin_study(
        variables={"R": normal(100, 10), "Q": load, "W": load},
        limit_states={"g": "z * R - Q - W"},
        design={"parameter": "z"},
        target={"beta": 3, "period": 50},
    )
    result = calib.design(study)
    printed = words(str(result))
    assert printed.count("one load case by Turkstra's rule") == 3
    assert f"With the exact factors they give {result.rows[0].combined.beta:.2f}." in printed


def test_no_size_is_announced_beside_a_limit_state_that_it_cannot_help(tmp_path):
    done = run("design", saved(tmp_path, limit_states={"g": "z * R - S", "other": "R - 2 * S"}, **SIZED))
    assert "target is not reached" in done.out
    assert "The target is reached" not in done.out
    assert "Governing" not in done.out


def test_no_size_is_announced_while_a_situation_has_none(tmp_path):
    sections = {**SIZED, "design": {"parameter": "z", "max": 2}, "situations": {"k": [1, 9]}}
    done = run("design", saved(tmp_path, limit_states={"g": "z * R - k * S"}, **sections))
    assert done.code == 3
    assert "The design is incomplete" in done.out
    assert "The target is reached" not in done.out


@pytest.mark.parametrize(("room", "code"), [(100, 3), (200, 0)])
def test_limit_states_that_leave_no_size_between_them_make_a_design_incomplete(tmp_path, room, code):
    # The first needs z ≥ 50 + 30, and the second z ≤ room − 50 − 30.
    path = saved(tmp_path, limit_states={"low": "z - S", "high": f"{room} - z - S"}, **SIZED)
    done = run("design", path, "--strict")
    assert done.code == code
    assert ("No one value of z" in done.err) == bool(code)
    assert ("The target is reached" in done.out) == (not code)


def test_the_conclusion_names_a_row_that_always_fails(tmp_path):
    path = saved(tmp_path, limit_states={"g": "R - S", "lost": "-1 - S^2"}, target={"beta": 3.0})
    assert "Governing: lost, which always fails." in run("analyze", path).out


@pytest.mark.parametrize("task", [calib.analyze, calib.design])
def test_a_target_on_a_part_of_a_system_is_not_dropped_in_silence(task):
    def warnings(part):
        states = {"a": part, "b": "z * R - 1.1 * S", "both": {"series": ["a", "b"]}}
        return " ".join(task(margin_study(limit_states=states, constants={"z": 1}, **SIZED), verify="off").warnings)

    assert "the target given to a decides nothing" in warnings({"g": "z * R - S", "target": {"beta": 6}})
    assert "decides nothing" not in warnings("z * R - S")


def test_a_sweep_does_not_pass_todays_factors_off_as_the_optimum(tmp_path):
    sections = {**CODE, "design": {**CODE["design"], "max": 3}, "constants": {"k": 1}}
    sections["design"]["rules"] = ["z * R >= gamma * k * S"]
    path = saved(tmp_path, limit_states={"g": "z * R - k * S"}, **sections)
    done = run("sweep", path, "--vary", "k=1,9", "--verify", "off", "--workers", 2)
    assert done.code == 3
    assert "Nothing was calibrated" in done.err
    assert [line.split()[0] for line in done.out.splitlines() if "with today's factors" in line] == ["9"]


def test_a_comparison_gives_the_warnings_of_its_rows(tmp_path):
    states = {"g": "z * R - S", "root": "sqrt(-R - z)"}
    path = saved(tmp_path, limit_states=states, alternatives={"other": {"factors": {"gamma": 2}}}, **CODE)
    assert "[root] g has no finite value" in words(run("compare", path, "--verify", "off", "--workers", 2).out)


def test_a_study_that_always_fails_has_no_cost_optimum():
    study = margin_study(limit_states={"g": "z * R - S", "lost": "-1 - S^2"}, **SIZED)
    assert "no cost curve" in refusal(calib.optimum, study, safety_cost=0.01, failure_cost=50)


def test_certain_failure_in_later_years_is_not_called_rare():
    study = calib.Study(
        variables={"R": {"dist": "uniform", "lower": 0, "upper": 1}},
        limit_states={"g": "R + 1 - 1.01 * t"},
        time={"years": 2},
        analysis={"period": 1},
    )
    result = calib.assess(study, verify="off", samples=100_000)
    first, second = result.to_dict()["results"][0]["timeline"]
    assert np.isclose(first["beta_annual"], stats.norm.isf(0.01), atol=0.05)
    assert second["beta_annual"] is None
    assert "too rare to measure, or certain" in words(str(result))
