"""Axes, tables and values that are set from outside."""

import numpy as np
import pandas as pd
import pytest
from support import betas, column, margin_study, normal, refusal, rows, write

import calib


def loaded(situations, **sections):
    """β is (100 − k) / 10."""
    basis = {"variables": {"R": normal(100, 10)}, "limit_states": {"g": "R - k"}, "constants": {"k": 50}}
    return calib.Study(**{**basis, **sections}, situations=situations)


def from_csv(folder, text, encoding="utf-8", keys=None, **sections):
    (folder / "members.csv").write_bytes(text.encode(encoding))
    return loaded({"member": {"file": str(folder / "members.csv"), **(keys or {})}}, **sections)


def warnings(study):
    return "\n".join(calib.analyze(study, verify="off").warnings)


def test_the_last_axis_varies_fastest_and_weights_multiply():
    axes = {"a": {"values": [10, 20], "weights": [3, 1]}, "b": {"from": 1, "to": 3, "count": 3}}
    found = rows(loaded(axes, constants={"k": "a + b"}))
    assert [row["situation"] for row in found] == [{"a": a, "b": b} for a in (10, 20) for b in (1, 2, 3)]
    assert column(found, "weight") == pytest.approx(np.repeat([3, 1], 3) / 12)
    assert column(found, "beta") == pytest.approx([8.9, 8.8, 8.7, 7.9, 7.8, 7.7])


def test_named_cases_set_constants_variables_targets_and_weights():
    cases = {
        "plain": {},
        "formula": {"k": "2 * j", "weight": 2},
        "field": {"R": {"cov": 0.2}, "target": {"beta": 2}},
        "whole": {"R": calib.Uniform(lower=0, upper=100)},
    }
    found = rows(loaded({"kind": cases}, constants={"k": 50, "j": 30}, target={"beta": 3}))
    assert column(found, "beta") == pytest.approx([5, 4, 2.5, 0], abs=1e-6)
    assert column(found, "weight") == pytest.approx([0.2, 0.4, 0.2, 0.2])
    assert [row["target"]["beta"] for row in found] == [3, 3, 2, 3]


def test_an_empty_cell_keeps_the_value_of_the_study_and_other_columns_are_carried(tmp_path):
    text = "name,floor,k,R.cov,target.class,weight\nA,007,60,,,3\nB,roof,,20%,RC3,\n"
    first, second = rows(from_csv(tmp_path, text, target={"standard": "EN1990", "class": "RC2"}))
    assert first["situation"] == {"member": "A", "floor": "007"}
    assert [(row["beta"], row["target"]["beta"], row["weight"]) for row in (first, second)] == [
        pytest.approx((4, 3.8, 0.75)),
        pytest.approx((2.5, 4.3, 0.25)),
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,k\nA,60.5\nB,70\n", "utf-8-sig"),
        ("name;k\r\nÄ;60,5\r\nB;70\r\n", "cp1252"),
        ("name\tk\nA, left\t60.5\nB\t70\n", "utf-16"),
        ('name,k\nA,"60,5"\nB,70\n', "utf-8"),
        ("sep=;\nname;k\nA;6,05e1\n\nB;70\n", "utf-8"),
        ("Floor beams\nname, k,\nA, 60.5,\nB, 70,\n", "utf-8"),
        ("k\n60,5\n70\n", "utf-8"),
    ],
)
def test_a_table_is_read_as_spreadsheets_write_it(tmp_path, text, encoding):
    assert betas(from_csv(tmp_path, text, encoding)) == pytest.approx([3.95, 3])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,k\nA,60\nB,6o\n", 'members.csv, row 3, column "k": "6o" is not a number'),
        ("name,k\nA,nan\n", "not a number"),
        ("name,R.cov\nA,0.1\nB,12\n", 'row 3, column "R.cov": 12 is a coefficient of variation of 1,200 %'),
        ("name;k\nA;1.500\n", "thousands separator"),
        ("name,k\nA,60,5\nB,1\nC,2\n", "row 2: the row has 3 cells"),
        ("k,k\n1,2\n", "twice"),
        ("name,k\n", "no rows"),
        ("k,weight\n1,-1\n", "negative"),
        ("k,R.men\n1,1\n", 'Did you mean "mean"'),
        ("k,R.role\n1,lod\n", 'column "R.role"'),
        ("k,R.dist,R.points\n1,tabulated,3\n", 'column "R.points"'),
    ],
)
def test_a_faulty_table_is_refused_at_its_cell(tmp_path, text, words):
    assert words in refusal(from_csv, tmp_path, text)


def test_an_empty_cell_is_an_error_if_the_study_has_no_value(tmp_path):
    assert 'row 3, column "k": the cell is empty' in refusal(from_csv, tmp_path, "name,k\nA,1\nB,\n", constants={})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("k,R\n1,90\n", '"R.mean"'),
        ("k,R_cov\n1,0.2\n", '"R.cov"'),
        ("k,target\n1,4.3\n", '"target.beta"'),
        ("name,K\nA,1\n", "read as k"),
        ("k,E\n1,2\n", "E is a formula"),
        ("name k\nA 1\n", "no column sets anything"),
        ("position;k\n1.1;1.500\n1.2;2.000\n", "may separate thousands"),
    ],
)
def test_a_column_that_may_not_do_what_it_seems_to_warns(tmp_path, text, words):
    assert words in warnings(from_csv(tmp_path, text, formulas={"E": "2 * k"}))


def test_a_stated_decimal_mark_settles_the_doubt(tmp_path):
    study = from_csv(tmp_path, "position;k\n1.1;1.500\n", keys={"decimal": "."})
    assert (betas(study), warnings(study)) == (pytest.approx([9.85]), "")


def test_a_path_is_relative_to_the_study_file(tmp_path):
    write(tmp_path, "m.csv", "k\n60\n")
    text = (
        'variables.R = { dist = "normal", mean = 100, std = 10 }\nlimit_states.g = "R - k"\nsituations.m.file = "m.csv"'
    )
    assert betas(calib.load(write(tmp_path, "study.toml", text))) == pytest.approx([4])


def test_situations_may_be_a_data_frame_that_changes_later():
    frame = pd.DataFrame({"k": [60, None], "R.std": [20, 25]}, index=[7, 3])
    study = loaded(frame)
    frame["k"] = 0
    assert betas(study) == pytest.approx([2, 2])
    assert betas(study.with_values({"R.mean": 110})) == pytest.approx([2.5, 2.4])


def test_a_data_frame_with_a_column_twice_is_refused():
    assert "twice" in refusal(loaded, pd.DataFrame({"k": [1], "k ": [2]}))


def test_a_constant_named_weight_is_not_mistaken_for_the_weight_of_a_case():
    sections = {"constants": {"weight": 50}, "limit_states": {"g": "R - weight"}}
    assert "weighs the cases" in refusal(loaded, pd.DataFrame({"weight": [60, 70]}), **sections)
    assert "does not set weight" in warnings(loaded({"c": {"a": {"weight": 60}, "b": {"weight": 70}}}, **sections))
    assert betas(loaded({}, **sections).with_values({"weight": 60})) == pytest.approx([4])


@pytest.mark.parametrize("typed", ["gamma_m", "gammaM", "other"])
def test_a_name_mistyped_in_one_case_warns(typed):
    cases = {"steel": {"gamma_M": 1.0}, "timber": {typed: 1.3}}
    assert f"no formula uses {typed}" in warnings(loaded({"c": cases}, constants={"gamma_M": 1, "k": "50 * gamma_M"}))


@pytest.mark.parametrize(
    ("situations", "words"),
    [
        ({"k": []}, "situations.k: the list is empty"),
        ({"k": 3}, "not an axis"),
        ({"k": {"values": [1, 2], "weights": [1]}}, "situations.k.weights"),
        ({"k": {"values": [1, 2], "weights": [0, 0]}}, "all the weights are 0"),
        ({"k": {"from": 1, "to": 2}}, "situations.k.count"),
        ({"k": [1], "c": {"a": {"k": 2}}}, "sets k too"),
        ({"R.std": [5, 20], "R.cov": [0.1]}, "the other keys make `cov`"),
        ({"target": [3.3, 3.8]}, '"target.beta"'),
        ({"c": {"a": {"X": {"cov": 0.1}}}}, '"X" is not a variable'),
        ({name: {"from": 0, "to": 1, "count": 1000} for name in "abk"}, "1,000,000,000 situations"),
    ],
)
def test_a_faulty_axis_is_refused(situations, words):
    assert words in refusal(loaded, situations)


@pytest.mark.parametrize(
    ("situations", "values", "expected"),
    [
        ({}, {"k": "70"}, [({}, 3)]),
        ({}, {"k": "7 * 10", "R.cov": "20%"}, [({}, 1.5)]),
        ({"k": [1, 2]}, {"k": 70}, [({"k": 70}, 3)]),
        ({"R.std": [1, 2]}, {"R.cov": 0.25}, [({"R.cov": 0.25}, 2)]),
        ({"c": {"a": {"k": 60}, "b": {"k": 70}}}, {"c": "b"}, [({"c": "b"}, 3)]),
        ({"c": {"a": {"k": 60}, "b": {"R": {"std": 5}}}}, {"R.cov": 0.2}, [({"c": "a"}, 2), ({"c": "b"}, 2.5)]),
    ],
)
def test_a_value_that_is_set_wins_and_the_rows_say_so(situations, values, expected):
    found = rows(loaded(situations).with_values(values))
    assert [(row["situation"], round(row["beta"], 6)) for row in found] == expected


@pytest.mark.parametrize(
    ("values", "words"),
    [({"K": 1}, 'Did you mean "k"'), ({"R": 1}, "R.mean"), ({"R.cov": -1}, "--set R.cov")],
)
def test_a_value_that_cannot_be_set_is_refused(values, words):
    assert words in refusal(loaded({}).with_values, values)


def test_a_target_that_is_set_keeps_the_period_and_warns_where_it_does_not_reach():
    states = {"a": "R - S", "b": {"g": "R - S", "target": {"beta": 1.5}}}
    study = margin_study(limit_states=states, target={"standard": "EN1990", "class": "RC2"})
    study = study.with_values({"target.beta": 4})
    assert [(row["target"]["beta"], row["target"]["period"]) for row in rows(study)] == [(4, 50), (1.5, 50)]
    assert "limit_states.b.target" in warnings(study)


@pytest.mark.parametrize("code", [1000002, 1000002.0, "1000002"])
def test_members_with_long_codes_are_told_apart(code):
    study = loaded({"member": pd.DataFrame({"name": [1000001, 1000002], "k": [10, 60]})})
    assert betas(study.with_values({"member": code})) == pytest.approx([4])
    assert "member 1000002" in str(calib.analyze(study, verify="off"))


@pytest.mark.parametrize("suffix", ["toml", "xlsx"])
@pytest.mark.parametrize(("place", "member"), list(enumerate("ABC")))
def test_one_member_can_be_chosen_from_a_file_with_the_results_of_all(tmp_path, place, member, suffix):
    file = write(tmp_path, "cores.csv", "member,f\nA,95\nB,80\nA,105\nB,84\nB,91\n")
    evidence = {"kind": "samples", "variable": "R", "file": str(file), "column": "f", "by": "member", "known_std": 10}
    study = loaded({"member": {"A": {"k": 50}, "B": {"k": 55}, "C": {"k": 60}}}, evidence=[evidence])
    # The predictive deviation is σ √(1 + 1/n). C has no results.
    expected = [50 / (10 * np.sqrt(1 + 1 / 2)), 30 / (10 * np.sqrt(1 + 1 / 3)), 4][place]
    one = study.with_values({"member": member})
    one.save(tmp_path / f"one.{suffix}")
    for each in (one, calib.load(tmp_path / f"one.{suffix}")):
        assert betas(each, task=calib.assess, method="form") == pytest.approx([expected])


def test_an_unknown_name_comes_with_the_header_that_may_be_its_cause():
    sections = {"limit_states": {"g": "R - demand"}, "constants": {}}
    message = refusal(loaded, pd.DataFrame({"demnd": [1], "remark": ["x"]}), **sections)
    assert 'unknown name "demand"' in message
    assert 'column "demnd": this column sets nothing, and is only carried into the results. Did you mean' in message
