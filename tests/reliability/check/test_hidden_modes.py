"""Failure regions that no axis meets, and what rests on the nearest design point alone."""

import numpy as np
import pandas
import pytest
from scipy import integrate, special, stats
from support import normal

import calib
from calib.reliability.check import probes

STANDARD = {name: normal(0, 1) for name in "XYZ"}
PRODUCT = "b - X - k * Y^2 * Z^2"


def product_beta(b, k):
    """|YZ| has the density 2 K₀(w) / π."""
    pf = integrate.quad(lambda w: 2 / np.pi * special.k0(w) * stats.norm.sf(b - k * w * w), 0, 40, points=[1, 6])[0]
    return stats.norm.isf(pf)


def verdicts(g, odd_rows):
    b, k = np.linspace(2.5, 3.7, 120), np.zeros(120)
    k[odd_rows] = 0.08
    assert product_beta(b[odd_rows].max(), 0.08) < 2.95
    assert b[odd_rows].min() > 3
    situations = pandas.DataFrame({"b": b, "k": k})
    study = calib.Study(variables=STANDARD, limit_states={"g": g}, situations=situations, target={"beta": 3})
    rows = calib.analyze(study).rows
    assert all(row.verdict == "meets" for row in rows if row.beta > 3 and not row.situation["k"])
    return {rows[number].verdict for number in odd_rows}


@pytest.mark.parametrize("g", [PRODUCT, "b - X - k * max(Y * Z, -Y * Z)^2"])
def test_variables_that_act_only_together_are_noticed_in_one_row_of_many(g):
    assert verdicts(g, [58]) == {"unclear"}


def test_design_points_that_the_probes_missed_in_one_row_widen_the_search(monkeypatch):
    monkeypatch.setattr(probes, "_acts_off_axes", lambda problem, *_: np.zeros(problem.size, dtype=bool))
    assert verdicts(PRODUCT, list(range(53, 66))) == {"unclear"}


@pytest.mark.parametrize(
    ("limit_states", "rows", "is_local"),
    [
        ({"g": "min(b - X, b - Y)"}, 1, True),
        ({"g": "min(b - X, b - Y)"}, 60, True),
        ({"g": "min(b - X, 2 * b - Y)"}, 1, False),
        ({"x": "b - X", "y": "b - Y", "g": {"series": ["x", "y"]}}, 1, False),
    ],
)
def test_sensitivities_warn_where_another_design_point_matters(limit_states, rows, is_local):
    variables = {name: normal(0, 1) for name in "XY"}
    study = calib.Study(variables=variables, limit_states=limit_states, situations={"b": np.linspace(3, 4, rows)})
    for row in calib.analyze(study, sensitivities=True).rows:
        assert ("local-sensitivities" in [finding.code for finding in row.findings]) == is_local
