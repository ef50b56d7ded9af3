"""Load processes with evidence and time, against a plain simulation and against quadrature."""

import numpy as np
import pytest
from scipy import stats
from simulation import Structure, beta_with_error

import calib

STRENGTH = {"dist": "lognormal", "mean": 280, "cov": 0.12}
SUSTAINED = {"dist": "gumbel", "mean": 40, "cov": 0.3, "period": 1, "pulse": 1}
WIND = {"dist": "gumbel", "mean": 40, "cov": 0.3, "period": 1, "pulse": "1 / 365"}


def study(variables=None, g="R - 100 - Q - W", **sections):
    variables = variables or {"Q": SUSTAINED, "W": WIND}
    sections = {"target": {"beta": 2.5, "period": 20}, **sections}
    return calib.Study(variables={"R": STRENGTH, **variables}, limit_states={"g": g}, **sections)


def codes(result):
    return {finding.code for row in result.rows for finding in row.findings}


def gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def over_strength(function):
    u = np.linspace(-8, 8, 801)
    sigma = np.sqrt(np.log1p(0.12**2))
    return np.average(function(280 * np.exp(sigma * u - sigma**2 / 2)), weights=stats.norm.pdf(u))


def carries_a_year(strength):
    """P(Q + the annual maximum of W < R − 100)."""
    load, q = gumbel(40, 0.3), np.linspace(-20, 300, 1601)
    return np.average(load.cdf(np.maximum(strength[:, None] - 100 - q, -40)), weights=load.pdf(q), axis=1)


def exact_after(served, ahead):
    survived, both = (over_strength(lambda r, n=n: carries_a_year(r) ** n) for n in (served, served + ahead))
    return stats.norm.ppf(both / survived)


@pytest.mark.parametrize("seed", [0, 1, 2, 9, 10, 11])
def test_a_plain_simulation_agrees_year_by_year(seed):
    structure = Structure.random(seed)
    expected, error = beta_with_error(*structure.simulated())
    rows = calib.assess(structure.study(), verify="off", cov=0.05).rows
    row = next(row for row in rows if row.limit_state == "g")
    found = np.array([year.beta_annual for year in row.timeline])
    assert (np.abs(found - expected) < 3.5 * np.hypot(error, 0.018)).all()


@pytest.mark.parametrize(
    "entry",
    [{"kind": "service", "years": 30}, {"kind": "holds", "condition": "R > 100 + Q + W", "years": 30}],
)
def test_service_and_holds_give_the_beta_of_the_processes(entry):
    result = calib.assess(study(evidence=[entry]), verify="off")
    assert [row.leading for row in result.rows] == ["Q", "W"]
    for row in result.rows:
        assert row.beta == row.combined.beta == pytest.approx(exact_after(30, 20), abs=0.03)
        assert row.prior.beta == pytest.approx(exact_after(0, 20), abs=0.03)
    assert not result.warnings


def test_the_allowable_load_is_that_of_the_processes_whichever_load_leads():
    sections = {"constants": {"p": 100}, "design": {"parameter": "p"}, "evidence": [{"kind": "service", "years": 30}]}
    first, second = calib.design(study(g="R - p - Q - W", **sections), verify="off", cov=0.05).rows
    assert first.design_parameter == second.design_parameter
    assert first.variables["Q"].alpha != second.variables["Q"].alpha
    relief = 100 - first.design_parameter
    survived = over_strength(lambda r: carries_a_year(r) ** 30)
    both = over_strength(lambda r: carries_a_year(r) ** 30 * carries_a_year(r + relief) ** 20)
    assert 2.48 < stats.norm.ppf(both / survived) < 2.55


def test_a_maximum_that_was_exceeded_is_not_read_as_exceeded_all_the_time():
    entry = {"kind": "holds", "condition": "Q + W > 120", "years": 30}
    result = calib.assess(study(evidence=[entry]), verify="off")
    assert result.rows[0].evidence_probability > 0.9
    assert "past-maxima-coincide" in codes(result)


def test_a_load_that_lasts_five_years_can_only_bring_failure_when_it_is_new():
    imposed = {"Q": {"dist": "gumbel", "mean": 80, "cov": 0.3, "period": 5, "pulse": 5}}
    (row,) = calib.assess(study(imposed, "R - 100 - Q", time={"years": 7}, target={"beta": 1.5, "period": 1})).rows
    once, twice = (over_strength(lambda r, n=n: gumbel(80, 0.3).cdf(r - 100) ** n) for n in (1, 2))
    annual = [year.beta_annual for year in row.timeline]
    assert annual[0] == pytest.approx(stats.norm.ppf(once), abs=0.03)
    assert annual[5] == pytest.approx(stats.norm.ppf(twice / once), abs=0.03)
    assert annual[1:5] == [None] * 4


def test_a_load_that_helps_counts_by_its_lowest_pulse():
    ballast = {"dist": "normal", "mean": 60, "std": 20, "period": 0.25, "pulse": 0.25}
    loads = {"Q": {"dist": "normal", "mean": 140, "std": 10, "period": 1, "pulse": 1}, "W": ballast}
    evidence = [{"kind": "holds", "condition": "R > 0"}]
    row = calib.assess(study(loads, "R - 100 - Q + W", evidence=evidence), verify="off").rows[0]
    q = np.linspace(80, 200, 241)

    def carries(strength):
        in_year = stats.norm.sf(100 + q - strength[:, None], 60, 20) ** 4
        return np.average(in_year, weights=stats.norm.pdf(q, 140, 10), axis=1) ** 20

    assert row.beta == pytest.approx(stats.norm.ppf(over_strength(carries)), abs=0.03)


@pytest.mark.parametrize(
    ("pulses", "message"), [((2.5, 0.5), "whole years"), ((5, 2), "do not nest"), ((5, 0.3), "does not divide")]
)
def test_pulses_that_do_not_nest_are_refused(pulses, message):
    loads = {name: {**SUSTAINED, "pulse": pulse} for name, pulse in zip("QW", pulses, strict=True)}
    if message == "does not divide":
        loads = {"Q": {**SUSTAINED, "pulse": 6}, "W": {**SUSTAINED, "pulse": 0.3}, "S": {**SUSTAINED, "pulse": 0.1}}
    with pytest.raises(calib.StudyError, match=message):
        calib.assess(study(loads, f"R - 100 - {' - '.join(loads)}", time={"years": 20}))


@pytest.mark.parametrize(
    "sections",
    [{"variables": {"Q": WIND, "W": WIND}}, {"correlations": [{"between": ["Q", "W"], "rho": 0.3}]}],
)
def test_turkstras_rule_stands_in_with_a_warning(sections):
    evidence = [{"kind": "holds", "condition": "R > 200"}]
    result = calib.assess(study(evidence=evidence, **sections), verify="off")
    assert "turkstra-unchecked" in codes(result)
    assert result.rows[0].combined is None
