"""A search or a sampling that a budget cut short gives no confident number, and names the limit that it hit."""

from math import hypot

import numpy as np
import pytest
from scipy import optimize, stats
from support import margin_study, refusal, rows

import calib

TARGET = 3.0
SIZE = optimize.brentq(lambda z: (100 * z - 50) / hypot(10 * z, 10) - TARGET, 0.5, 2)
DESIGN = {"design": {"parameter": "z"}, "target": {"beta": TARGET}}
PROOF = {"constants": {"z": 0.8}, "target": {"beta": TARGET}, "proof_load": {"parameter": "P", "condition": "R > P"}}
EVIDENCE = {"evidence": [{"kind": "holds", "condition": "R > 75"}]}


def scalar(max_calls, **sections):
    state = {"python": lambda z, R, S: z * R - S, "vectorized": False}
    if max_calls:
        state["max_calls"] = max_calls
    return margin_study(limit_states={"g": state}, **{"constants": {"z": 1.0}, **sections})


def beta_given(z, least_r):
    r = np.linspace(least_r, 180, 4000)
    return stats.norm.isf(np.average(stats.norm.sf(z * r, 50, 10), weights=stats.norm.pdf(r, 100, 10)))


def names_only(row, limit):
    text, other = " ".join(row["warnings"]), {"max_calls": "samples", "samples": "max_calls"}[limit]
    return f"`{limit}`" in text and f"`{other}`" not in text and "undefined" not in text


@pytest.mark.parametrize("method", ["form", "sorm", "monte-carlo", "importance", "subset", "auto", "integration"])
@pytest.mark.parametrize("max_calls", [3, 60, 350, 2000])
def test_an_interval_from_few_calls_holds_the_exact_beta_or_is_null(method, max_calls):
    (row,) = rows(scalar(max_calls), method=method, verify="auto")
    if row["beta"] is not None:
        low, high = row.get("beta_interval") or (row["beta"], row["beta"])
        assert low - 0.03 < 50 / hypot(10, 10) < (high or np.inf) + 0.03
    if row["beta"] is None or row["warnings"]:
        assert names_only(row, "max_calls")


def test_samples_are_named_where_they_are_the_limit():
    assert names_only(rows(scalar(None), method="importance", samples=500)[0], "samples")
    assert names_only(rows(scalar(None, **EVIDENCE), calib.assess, samples=1000)[0], "samples")


def test_a_design_point_whose_search_was_cut_short_does_not_meet_the_target():
    (row,) = rows(scalar(60, target={"beta": TARGET}), verify="auto")
    assert row["verdict"] == "unclear"
    assert "upper bound" in row["warnings"][0]


@pytest.mark.parametrize("method", ["monte-carlo", "importance", "subset", "auto", "integration"])
@pytest.mark.parametrize("seed", range(3))
def test_design_with_a_sampler_meets_the_target_without_waste(method, seed):
    (row,) = rows(
        margin_study(limit_states={"g": "z * R - S"}, **DESIGN), calib.design, method=method, seed=seed, cov=0.05
    )
    assert (row["verdict"], row["warnings"]) == ("meets", [])
    assert SIZE * 0.997 < row["design_parameter"] < SIZE * 1.015


@pytest.mark.parametrize("evidence", [{}, EVIDENCE])
def test_a_size_from_a_scalar_function_is_found_or_null(evidence):
    (row,) = rows(scalar(40_000, **DESIGN, **evidence), calib.design, method="importance")
    assert row["verdict"] == "meets"
    assert beta_given(row["design_parameter"], 75 if evidence else 20) == pytest.approx(TARGET + 0.03, abs=0.06)
    (row,) = rows(scalar(900, **DESIGN, **evidence), calib.design, method="importance")
    assert row["design_parameter"] is None
    assert names_only(row, "max_calls")


def test_a_size_from_too_few_samples_is_called_a_bound():
    study = margin_study(limit_states={"g": "z * R - S"}, **DESIGN)
    (row,) = rows(study, calib.design, method="monte-carlo", samples=20_000)
    assert row["design_parameter"] > SIZE
    assert any("only a bound" in warning for warning in row["warnings"])
    (row,) = rows(study, calib.design, method="monte-carlo", samples=500)
    assert row["design_parameter"] is None
    assert names_only(row, "samples")


@pytest.mark.parametrize("max_calls", [None, 20_000, 3000])
def test_a_proof_load_is_right_or_null(max_calls):
    (row,) = rows(scalar(max_calls, **PROOF), calib.assess)
    load = row["proof_load"]["load"]
    if load is None:
        assert max_calls
        assert names_only(row, "max_calls")
    else:
        assert beta_given(0.8, load) == pytest.approx(TARGET + 0.03, abs=0.06)


@pytest.mark.parametrize("max_calls", [100, 250, 280])
def test_a_calibration_and_a_cost_optimum_need_all_their_calls(max_calls):
    design = {"parameter": "z", "rules": ["z * R >= gamma * S"]}
    study = scalar(max_calls, constants={}, design=design, factors={"gamma": {"value": 1.2}}, target={"beta": TARGET})
    result = calib.calibrate(study)
    assert result.factors["gamma"].optimum is None
    assert "`max_calls`" in result.warnings[0]
    assert "`max_calls`" in refusal(calib.optimum, study, safety_cost=0.01, failure_cost=50)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_a_system_of_functions_without_a_limit_on_calls_is_designed_like_its_formulas(method):
    functions = {"a": {"python": lambda z, R, S: z * R - S}, "b": {"python": lambda z, R, S: 1.1 * z * R - S - 10}}
    study = margin_study(limit_states={**functions, "g": {"series": ["a", "b"]}}, **DESIGN)
    formulas = margin_study(
        limit_states={"a": "z * R - S", "b": "1.1 * z * R - S - 10", "g": {"series": ["a", "b"]}}, **DESIGN
    )
    row, expected = (rows(each, calib.design, method=method)[-1] for each in (study, formulas))
    assert (row["design_parameter"], row["phi"]) == pytest.approx((expected["design_parameter"], expected["phi"]), 1e-3)
