"""Results as a program reads them: by attribute, by key, and as JSON."""

import copy
import dataclasses
import inspect
import io
import json
import math
import pickle
from contextlib import redirect_stdout

import numpy as np
import pytest
from scipy import stats
from support import margin_study, normal

import calib
from calib.findings import INCOMPLETE

BETA = 50 / math.sqrt(200)
SIZED = {
    "limit_states": {"g": "z * R - S"},
    "factors": {"gamma": {"value": 1.8, "step": 0.1}},
    "design": {"parameter": "z", "rules": ["z * R >= gamma * S"]},
    "target": {"beta": 3, "period": 1},
}
TWO_LOADS = {
    "R": normal(100, 10),
    "S": normal(20, 5, period=1, pulse=1),
    "W": normal(10, 4, period=1, pulse=0.1),
}
SYSTEM = {"a": "R - S", "b": "R - 60", "any": {"series": ["a", "b"]}}


def test_a_single_check_has_one_beta():
    result = calib.analyze(margin_study(target={"beta": 3.8}))
    assert (result.beta, result.pf) == pytest.approx((BETA, stats.norm.cdf(-BETA)))
    assert result.verdict == "below"


def test_a_system_and_a_load_combination_are_single_checks():
    system = calib.analyze(margin_study(limit_states=SYSTEM), verify="off")
    assert system.beta == system.rows[2].beta < BETA
    study = margin_study(variables=TWO_LOADS, limit_states={"g": "R - S - W"}, analysis={"period": 50})
    combination = calib.analyze(study, verify="off")
    assert [row.leading for row in combination.rows] == ["S", "W"]
    assert combination.beta == min(row.beta for row in combination.rows)


@pytest.mark.parametrize("name", ["beta", "pf", "verdict"])
def test_several_checks_have_no_one_number(name):
    result = calib.analyze(margin_study(limit_states={"a": "R - S", "b": "R - 60"}), verify="off")
    with pytest.raises(calib.StudyError, match=rf"2 checks \(2 limit states in 1 situation\).*rows\[i\]\.{name}"):
        getattr(result, name)
    assert not hasattr(result, name)


def test_rows_are_a_sequence_of_typed_values():
    study = margin_study(limit_states={"g": "R - S - k"}, situations={"k": [0, 10, 20]}, target={"beta": 3})
    rows = calib.analyze(study).rows
    assert [row.beta for row in rows] == pytest.approx([(50 - k) / math.sqrt(200) for k in (0, 10, 20)])
    assert [row.verdict for row in rows[:2]] == ["meets", "below"]
    assert (rows[-1].situation["k"], rows[np.int64(1)].target.beta) == (20, 3)
    assert rows[0].variables["R"].alpha == pytest.approx(math.sqrt(0.5))
    with pytest.raises(IndexError, match="has 3"):
        rows[3]


@pytest.mark.parametrize(
    ("task", "sections", "options"),
    [
        ("analyze", {"limit_states": SYSTEM}, {"method": "sorm", "trace": True, "sensitivities": True}),
        ("analyze", {"limit_states": {"g": lambda R, S: R - S}}, {"method": "monte-carlo", "samples": 10_000}),
        ("analyze", {"limit_states": {"g": "35 - abs(R - 100)"}}, {}),
        ("design", {**SIZED, "variables": TWO_LOADS, "limit_states": {"g": "z * R - S - W"}}, {}),
        ("calibrate", SIZED, {}),
        (
            "assess",
            {
                "target": {"beta": 4, "period": 1},
                "limit_states": {"g": "R - S - t"},
                "time": {"years": 2},
                "evidence": [
                    {"kind": "holds", "condition": "R > 70"},
                    {"kind": "samples", "variable": "R", "values": [95, 104, 99], "known_std": 10},
                ],
            },
            {"cov": 0.2},
        ),
    ],
)
def test_each_row_is_its_entry_of_the_json(task, sections, options):
    result = getattr(calib, task)(margin_study(**sections), **{"verify": "off", **options})
    entries = result.to_dict()["results"]
    assert [row.to_dict() for row in result.rows] == entries
    assert json.loads(json.dumps(list(result.rows), allow_nan=False)) == entries


def test_the_summary_and_the_factors_read_both_ways():
    result = calib.calibrate(margin_study(**SIZED), verify="off")
    data = result.to_dict()
    for key in ("summary", "factors", "calibration"):
        assert json.loads(json.dumps(getattr(result, key))) == data[key] == getattr(result, key)
    # β = (100 z − 50) / √(100 z² + 100) with z = γ / 2 is 2.97 at γ = 1.8, and 3.26 at 1.9.
    assert result.factors["gamma"].recommended == result.factors["gamma"]["recommended"] == 1.8
    assert result.calibration.before.beta_mean == pytest.approx(40 / math.sqrt(181))
    assert result.summary.rows == result.summary["rows"] == 1


def test_other_tasks_have_no_factors():
    result = calib.analyze(margin_study(), verify="off")
    assert (result.factors, result.calibration) == ({}, {})
    with pytest.raises(AttributeError, match="calibrate"):
        _ = result.calibration.optimum


def test_results_are_frozen():
    result = calib.calibrate(margin_study(**SIZED), verify="off")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.rows[0].beta = 9
    for mapping in (result.summary, result.factors, result.rows[0].variables):
        with pytest.raises(TypeError, match="cannot be changed"):
            mapping["x"] = 1
    result.factors["gamma"].update(recommended=9)
    assert result.factors["gamma"]["recommended"] == 1.8
    result.calibration["rules"].clear()
    assert result.calibration["rules"] == ["z * R >= gamma * S"]


def test_records_can_be_copied_and_pickled():
    result = calib.calibrate(margin_study(**SIZED), verify="off")
    for record in (result.rows[0], result.summary, result.factors, result.calibration):
        assert pickle.loads(pickle.dumps(record)) == copy.deepcopy(record) == record
    assert pickle.loads(pickle.dumps(result.rows[0])).target.beta == 3
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_design_of_one_situation_has_one_size():
    states = {"a": "z * R - 70", "b": "z * R - 140"}
    result = calib.design(margin_study(limit_states=states, design={"parameter": "z"}, target={"beta": 3}))
    assert result.design_parameter == pytest.approx(140 / (100 - 3 * 10))


def test_a_small_result_is_one_mapping():
    result = calib.fit([30, 35, 41, 38])
    assert dict(zip(result.keys(), result.values(), strict=True)) == dict(result.items()) == result.to_dict()
    assert len(result) == len(result.to_dict())


def test_each_warning_has_a_code_and_a_place():
    result = calib.analyze(margin_study(limit_states={"fine": "R - S", "broken": "sqrt(-R)"}))
    (finding,) = result.rows[1].findings
    assert (finding.code, finding.place) == ("undefined-g", "limit_states.broken")
    assert result.rows[1].warnings == (finding.text,)
    data = result.to_dict()
    assert data["findings"] == [{"code": "no-answer", "place": "", "text": data["warnings"][0]}]
    assert result.findings[0].code in INCOMPLETE
    assert result.to_frame()["findings"].tolist() == [(), ("undefined-g",)]


@pytest.mark.parametrize("name", ["analyze", "design", "calibrate", "assess", "compare", "sweep"])
def test_a_task_shows_its_options(name):
    task = getattr(calib, name)
    for option in ("method", "verify", "seed", "samples", "cov", "workers", "executor"):
        assert option in inspect.signature(task).parameters
        assert f"\n{option}: " in task.__doc__


def test_numpy_integers_pass_as_options():
    plain = calib.analyze(margin_study(), method="importance", seed=3, samples=5000, workers=2)
    numpy = calib.analyze(
        margin_study(), method="importance", seed=np.int64(3), samples=np.int32(5000), workers=np.int64(2)
    )
    assert numpy.to_dict() == plain.to_dict()


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_result_prints_on_a_console_without_greek(encoding):
    console = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    results = calib.analyze(margin_study(), verify="off"), calib.fit([30, 35, 41, 38])
    with redirect_stdout(console):
        print(*results)
    assert f"beta = {BETA:.4f}" in console.buffer.getvalue().decode(encoding)
