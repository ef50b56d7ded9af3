"""What a calibration says of itself. With lognormal R and Q, β = ln(z / load) / σ."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import optimize

import calib
from calib.results.size_change import size_change

SIGMA = math.sqrt(2 * math.log(1.04))
SIZE = math.exp(3 * SIGMA)
"""The z at which β = 3 under a load of 1."""
LOGNORMAL = {"dist": "lognormal", "mean": 1, "cov": 0.2}


def free(value, low=1, high=3, **keys):
    return {"value": value, "min": low, "max": high, **keys}


def calibrated(g, rules, factors, method="form", **sections):
    basis = {"variables": {"R": LOGNORMAL, "Q": LOGNORMAL}, "design": {"parameter": "z", "rules": rules}}
    study = calib.Study(limit_states={"g": g}, factors=factors, target={"beta": 3}, **{**basis, **sections})
    return calib.calibrate(study, verify="off", method=method)


def codes(result):
    return [finding.code for finding in result.findings]


def optima(result):
    return np.array([factor.optimum for factor in result.factors.values()])


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("divisor", ["m", "(1 + m)", "exp(m)"])
def test_a_factor_that_cancels_is_undetermined_and_stays(divisor, method):
    factors = {"m": free(1.25, step=0.05), "q": free(1.5, step=0.05)}
    result = calibrated(f"z * R / {divisor} - Q", [f"z * R / {divisor} >= q * Q"], factors, method)
    assert [factor.determined for factor in result.factors.values()] == [False, True]
    assert optima(result) == pytest.approx([1.25, SIZE], abs=1e-3)
    assert [factor.rounded for factor in result.factors.values()] == [1.25, 2.3]
    assert codes(result) == ["undetermined-factors", *(["factor-in-g"] if divisor == "m" else [])]


def test_a_factor_may_cancel_through_a_variable():
    variables = {"R": {**LOGNORMAL, "mean": "1 / m"}, "Q": LOGNORMAL}
    result = calibrated("z * R - Q", ["z * R >= 1.5 * Q"], {"m": free(1.25)}, variables=variables)
    assert result.calibration.unique is False
    assert optima(result) == pytest.approx([1.25])


def test_factors_may_cancel_in_a_combination():
    m = optimize.minimize_scalar(lambda m: (m - 1.25) ** 2 + (SIZE * m - 2.5) ** 2).x
    result = calibrated(lambda z, R, Q, m: z * R / m - Q, ["z * R >= q * Q"], {"m": free(1.25), "q": free(2.5)})
    assert not any(factor.determined for factor in result.factors.values())
    assert optima(result) == pytest.approx([m, SIZE * m], abs=1e-3)


def test_a_factor_at_the_top_of_beta_is_determined_though_its_slope_is_zero():
    result = calibrated("z * R - (1 + (m - 1.5)^2) * Q", ["z * R >= 2 * Q"], {"m": free(1.5)})
    assert result.calibration.unique is True


TODAY = [(0.847, 1.037, 1.069, 1.103, 0.932, 0.898), (0.95, 1.5, 1.2, 1.55, 0.4, 0.95)]
BOUNDS = [(0.5, 1), (1, 1.6), (1, 1.6), (1, 1.6), (0.1, 1), (0.1, 1)]
DEMANDS = ["0.4 * gG + g1 * c + p2 * g2 * (0.9 - c)", "0.4 * gG + p1 * g1 * c + g2 * (0.9 - c)"]


def least_distance(today, shares, sizes):
    """By SLSQP, for each choice of the rule that governs in each situation."""

    def margins(x):
        phi, permanent, g1, g2, p1, p2 = x
        variable = [g1 * shares + p2 * g2 * (0.9 - shares), p1 * g1 * shares + g2 * (0.9 - shares)]
        return sizes * phi - 0.4 * permanent - np.array(variable)

    distances = []
    for governing in product((0, 1), repeat=shares.size):
        chosen = np.arange(2)[:, None] == governing
        constraints = [
            {"type": "eq", "fun": lambda x, chosen=chosen: margins(x)[chosen]},
            {"type": "ineq", "fun": lambda x, chosen=chosen: margins(x)[~chosen]},
        ]
        found = optimize.minimize(
            lambda x: sum((x - today) ** 2), today, bounds=BOUNDS, constraints=constraints, tol=1e-12
        )
        distances += [found.fun] if found.success else []
    return min(distances)


def two_load_calibration(today, loads, rules):
    names = ("phi", "gG", "g1", "g2", "p1", "p2")
    factors = {name: free(value, *bounds) for name, value, bounds in zip(names, today, BOUNDS, strict=True)}
    cases = {str(c): {"c": c, "load": load} for c, load in zip((0.6, 0.3), loads, strict=True)}
    return calibrated("z * R - load * Q", rules, factors, situations={"case": cases})


@pytest.mark.parametrize(
    ("today", "rules"),
    [
        *((today, [f"z * phi >= {demand}" for demand in DEMANDS]) for today in TODAY),
        (TODAY[0], [f"z * phi >= max({', '.join(DEMANDS)})"]),
    ],
)
def test_the_optimum_is_the_nearest_over_all_rules(today, rules):
    sizes = np.array([1.54, 1.87])
    result = two_load_calibration(today, sizes / SIZE, rules)
    assert [row.design_parameter for row in result.rows] == pytest.approx(sizes, rel=1e-5)
    exact = least_distance(today, np.array([0.6, 0.3]), sizes)
    assert sum((optima(result) - today) ** 2) == pytest.approx(exact, abs=1e-5)
    assert codes(result) == ["undetermined-factors"]


def failing(solver, *, moves):
    def solve(function, start, *arguments, **keywords):
        if moves:
            outcome = solver(function, start, *arguments, **keywords)
        else:
            outcome = optimize.OptimizeResult(x=start, cost=0.0)
        outcome.update(success=False, message="Singular matrix")
        return outcome

    return solve


@pytest.mark.parametrize(("moves", "expected"), [(False, ["inexact-optimum"]), (True, [])])
def test_a_failure_of_slsqp_is_reported_unless_it_ends_on_the_optimum(monkeypatch, moves, expected):
    monkeypatch.setattr(optimize, "minimize", failing(optimize.minimize, moves=moves))
    result = calibrated("z * R - Q", ["z * R >= q * Q"], {"q": free(1.5)})
    assert codes(result) == expected
    assert all("Singular matrix" in warning for warning in result.warnings)


def test_a_failure_of_slsqp_is_reported_under_a_floor_too(monkeypatch):
    monkeypatch.setattr(optimize, "minimize", failing(optimize.minimize, moves=False))
    result = calibrated("z * R - Q", ["z * R >= q * Q"], {"q": free(1.5)}, calibration={"beta_min": 3.2})
    assert "inexact-optimum" in codes(result)


@pytest.mark.parametrize("moves", [True, False])
def test_a_failure_of_least_squares_withdraws_the_claim_to_be_nearest(monkeypatch, moves):
    monkeypatch.setattr(optimize, "least_squares", failing(optimize.least_squares, moves=moves))
    result = calibrated("z * R - Q", ["z * R >= m * q * Q"], {"m": free(1.1), "q": free(1.5)})
    assert result.calibration.unique is False
    assert "just one of them" in result.warnings[0]


@pytest.mark.parametrize(
    ("today", "sizes", "share", "near_zero"),
    [
        ([1, 1000], [1.2, 1100], 0.15, False),
        ([-2, -4], [-1, -3], 0.375, False),
        ([1e-9, 2], [0.1, 2.1], 0.1, True),
        ([-1, 1], [-0.9, 1.1], 0.1, True),
        ([1e-9, 1e-9], [1, 1], math.nan, True),
    ],
)
def test_the_change_in_size_keeps_a_meaning(today, sizes, share, near_zero):
    change = size_change(np.array(today, dtype=float), np.array(sizes), np.ones(2))
    assert change.share == pytest.approx(share, nan_ok=True)
    assert change.near_zero is near_zero


def test_a_size_near_zero_gives_the_change_of_the_mean():
    design = {"parameter": "z", "min": -9, "rules": ["z + built >= q"]}
    sections = {"design": design, "situations": {"built": [1.499999, 0.5]}}
    result = calibrated("(z + built) * R - Q", [], {"q": free(1.5)}, **sections)
    assert result.calibration.optimum.design_parameter_change == pytest.approx((SIZE - 1.5) / 0.5, rel=1e-4)
    assert "mean z" in str(result)
