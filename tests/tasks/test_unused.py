"""Each option and each value of `--set` acts, or gets a line that says it did not."""

import pytest

import calib
from tests.support import margin_study, normal, run

SIZED = {
    "limit_states": {"g": "z * R - S"},
    "design": {"parameter": "z", "rules": ["z * R >= 2 * S"]},
    "target": {"beta": 3},
}
BY_MEDIAN = {"dist": "lognormal", "median": 50, "cov": 0.2}
BY_LOCATION = {"dist": "gumbel", "location": 50, "std": 10}
ANNUAL = {"dist": "gumbel", "mean": 50, "std": 10, "period": 1}


def places(result):
    return [finding.place for finding in result.findings if finding.code.startswith("unused-")]


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ({"samples": 1000, "cov": 0.1, "seed": 1}, ["--samples", "--cov"]),
        ({"seed": 1, "verify": "off"}, ["--seed"]),
        ({"samples": 100_000, "cov": 0.1, "seed": 1, "method": "importance"}, []),
        ({"hand": True}, ["--hand"]),
        ({"start": {"R": 80}}, ["--start"]),
        ({"start": {"R": 80}, "trace": True}, []),
    ],
)
def test_options_without_effect_are_named(options, unused):
    assert places(calib.analyze(margin_study(), **options)) == unused


def test_the_options_of_a_study_serve_any_task():
    assert places(calib.analyze(margin_study(analysis={"hand": True, "samples": 1000}))) == []


@pytest.mark.parametrize(
    ("sections", "values", "is_unused"),
    [
        ({}, {"S.nominal": 60}, True),
        ({}, {"S.fractile": 0.9}, True),
        ({"variables": {"R": normal(100, 10), "S": BY_MEDIAN}}, {"S.nominal": 60}, True),
        ({"variables": {"R": normal(100, 10), "S": BY_LOCATION}}, {"S.nominal": 60}, True),
        ({"variables": {"R": normal(100, 10), "S": ANNUAL}, "analysis": {"period": 1}}, {"S.return_period": 50}, True),
        (SIZED, {"S.nominal": 60}, False),
        ({"variables": {"R": normal(100, 10), "S": calib.Normal(nominal=50, bias=1, std=9)}}, {"S.nominal": 60}, False),
        ({"variables": {"R": normal(100, 10), "S": normal(50, 10), "W": normal(1, 1)}}, {"W.std": 2}, True),
        ({"constants": {"a": 1}}, {"a": 2}, True),
        ({"constants": {"a": 1, "b": "2 * a"}}, {"a": 2}, True),
        ({"constants": {"a": 1, "b": "2 * a"}, "limit_states": {"g": "R - S - b"}}, {"a": 2}, False),
        ({"constants": {"a": 1}, "limit_states": {"g": "R - S - a"}}, {"a": "1 / 3"}, False),
        ({"constants": {"a": 50}, "variables": {"R": normal(100, 10), "S": normal("a", 10)}}, {"a": 40}, False),
    ],
)
def test_values_without_effect_are_named_once(sections, values, is_unused):
    result = calib.analyze(margin_study(**sections).with_values(values), verify="off")
    named = [finding.place for finding in result.findings if finding.code != "unused-variable"]
    assert named == ([f"--set {name}" for name in values] if is_unused else [])


def test_situations_that_differ_in_a_nominal_value_alone_are_named():
    assert places(calib.analyze(margin_study(situations={"S.nominal": [50, 60]}))) == ["situations.S.nominal"]


def test_design_does_not_take_a_size():
    study = margin_study(**SIZED).with_values({"z": 2})
    assert places(calib.design(study, hand=True, verify="off")) == ["--set z"]
    assert places(calib.analyze(study, verify="off")) == []


def test_a_value_for_a_case_that_is_left_out_is_named():
    study = margin_study(situations={"kind": {"a": {}, "b": {}}}).with_values({"kind": "a", "kind.b.S.std": 5})
    assert places(calib.analyze(study, verify="off")) == ["--set kind.b.S.std"]


def test_the_command_names_what_a_later_word_overrules(tmp_path):
    margin_study().save(tmp_path / "study.toml")
    words = ["--set", "S.mean=10", "--set=S.mean=60", "--set", "R.std=10", "--method", "sorm", "--method=form"]
    result = run("analyze", tmp_path / "study.toml", *words, "--rows", 1, "--json").json
    assert [finding["place"] for finding in result["findings"]] == ["--set S.mean", "--method", "--rows"]
    assert result["results"][0]["beta"] == pytest.approx(40 / 200**0.5)
    assert "Only RC3 counts" in run("targets", "EN1990", "class=RC1", "class=RC3").err
