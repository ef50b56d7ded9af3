"""A period that a case, a column or `--set` changes or drops is never lost in silence."""

import pandas
import pytest

import calib
from tests.support import betas

LOAD = {"dist": "gumbel", "mean": 50, "cov": 0.3}
EN1990 = {"standard": "EN1990", "class": "RC2"}
ISO_1998 = {"standard": "ISO2394", "edition": 1998, "cost": "low", "consequence": "some"}
TYPED = {"beta": 3.8, "period": 50}


def study(time_keys=(("period", 1),), target=EN1990, **sections):
    variables = {"R": {"dist": "lognormal", "mean": 250, "cov": 0.1}, "Q": {**LOAD, **dict(time_keys)}}
    return calib.Study(variables=variables, limit_states={"g": "R - Q"}, target=target, **sections)


def codes(of):
    return [finding.code for finding in calib.analyze(of, verify="off").findings]


def test_a_case_that_replaces_a_variable_is_named_in_the_warning_and_the_note():
    result = calib.analyze(study(situations={"kind": {"a": {}, "b": {"Q": LOAD}}}), verify="off")
    (finding,) = result.findings
    assert (finding.code, finding.place) == ("lost-period", "variables.Q.period")
    assert "kind b" in finding.text
    assert "where it has a `period`" in result.notes[0]
    assert "kind b" in result.notes[0]


@pytest.mark.parametrize(
    ("time_keys", "cases", "expected"),
    [
        ({"period": 1}, {"b": {"Q": LOAD}}, ["lost-period"]),
        ({"period": 1, "pulse": 1}, {"b": {"Q": {**LOAD, "period": 1}}}, ["lost-period"]),
        ({}, {"a": {"Q.period": 1}, "b": {}}, ["lost-period"]),
        ({"period": 1}, {"b": {"Q": {**LOAD, "period": 50}}}, []),
        ({"period": 1}, {"a": {}, "b": {"Q": 0}}, []),
        ({"period": 1}, {"a": {}, "b": {"Q.dist": "lognormal"}}, []),
    ],
)
def test_only_a_random_load_can_lose_its_period(time_keys, cases, expected):
    assert codes(study(time_keys, situations={"kind": cases})) == expected


def test_another_family_for_one_case_keeps_the_period():
    cases = {"kind": {"a": {"Q": {"mean": 50, "cov": 0.3}}}}
    by_case = study(situations=cases).with_values({"kind.a.Q.dist": "lognormal"})
    assert betas(by_case) == pytest.approx(betas(study({"period": 1, "dist": "lognormal"})))


@pytest.mark.parametrize("target", [TYPED, {**ISO_1998, "period": 50}])
def test_a_beta_that_is_not_converted_warns_however_its_period_changes(target):
    by_set = study(target=target).with_values({"target.period": 10})
    by_case = study(target=target, situations={"life": {"short": {"target": {"period": 10}}}})
    by_column = study(target=target, situations=pandas.DataFrame({"target.period": [50, 10]}))
    assert [codes(each) for each in (by_set, by_case, by_column)] == [["unconverted-target"]] * 3


@pytest.mark.parametrize(
    ("target", "values"),
    [
        (TYPED, {"target.period": 50}),
        (TYPED, {"target.period": 1, "target.beta": 4.7}),
        (TYPED, {"target.beta": 4.3}),
        (EN1990, {"target.period": 1}),
        ({"standard": "NEN8700", "class": "CC2", "level": "repair"}, {"target.period": 30}),
    ],
)
def test_a_period_that_its_beta_goes_with_passes(target, values):
    assert codes(study(target=target).with_values(values)) == []


@pytest.mark.parametrize(
    ("target", "of_limit_state", "expected"),
    [
        (TYPED, {"period": 1}, ["unconverted-target"]),
        ({**ISO_1998, "period": 50}, {"period": 1}, ["unconverted-target"]),
        (TYPED, {"period": 50}, []),
        (TYPED, {"beta": 4.7, "period": 1}, []),
        ({"beta": 3.8}, {"period": 1}, []),
        (EN1990, {"period": 1}, []),
    ],
)
def test_a_limit_state_that_changes_the_period_alone_warns(target, of_limit_state, expected):
    variables = {"R": {"dist": "lognormal", "mean": 250, "cov": 0.1}, "Q": {**LOAD, "period": 1}}
    limit_states = {"g": {"g": "R - Q", "target": of_limit_state}}
    assert codes(calib.Study(variables=variables, limit_states=limit_states, target=target)) == expected


def test_another_period_needs_a_load_that_follows_it():
    assert codes(study({}).with_values({"target.period": 1})) == ["unconverted-loads"]
    assert codes(study({}).with_values({"target.class": "RC3"})) == []


@pytest.mark.parametrize("name", ["eurocode", "eurocode-6-10ab"])
def test_the_eurocode_studies_give_like_factors_for_an_annual_target(name):
    result = calib.calibrate(calib.example(name).with_values({"target.period": 1, "material": "steel"}), verify="off")
    assert result.factors["gamma_Q"].optimum < 2.2
    assert not any(row.findings for row in result.rows)
