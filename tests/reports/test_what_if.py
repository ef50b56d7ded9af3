"""The sliders of a calibration report, in Chromium, against `analyze` with the same factors."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from support import column, normal, rows

import calib
from calib.factors import beta_curves

pytestmark = pytest.mark.usefixtures("undrawn")

SOLVE = "whatIfModel(JSON.parse(document.getElementById('what-if-data').textContent)).solve({})"


def portfolio(**sections):
    basis = {
        "variables": {
            "R": {"dist": "lognormal", "mean": 1, "cov": 0.12, "fractile": 0.05},
            "G": {"dist": "normal", "mean": "1 - a", "cov": 0.1},
            "Q": {"dist": "gumbel", "nominal": "a", "fractile": 0.9, "cov": 0.25},
        },
        "limit_states": {"strength": "z * R - G - Q"},
        "factors": {
            "gamma_G": {"value": 1.35, "min": 1, "max": 2},
            "gamma_Q": {"value": 1.5, "min": 1, "max": 3},
        },
        "design": {"parameter": "z", "rules": ["z * R >= gamma_G * G + gamma_Q * Q"]},
        "situations": {"a": [0.1, 0.3, 0.5, 0.8]},
        "target": {"beta": 3.5, "period": 50},
    }
    return calib.Study(**{**basis, **sections})


def ruled(*rules, **keys):
    return {"parameter": "z", "rules": list(rules), **keys}


def pulsed(nominal, pulse):
    return {"dist": "gumbel", "nominal": nominal, "fractile": 0.98, "cov": 0.3, "period": 1, "pulse": pulse}


LOADS = {"G": normal("1 - a", 0.06), "Q": {"dist": "gumbel", "mean": "a", "cov": 0.2}}
STUDIES = {
    "several rules": lambda: portfolio(
        design=ruled("z * R >= gamma_G * G + 0.6 * gamma_Q * Q", "z * R >= 0.85 * gamma_G * G + gamma_Q * Q"),
        calibration={"penalty": "lind"},
    ),
    "a rule that is not linear": lambda: portfolio(
        limit_states={"strength": "pi * z^2 / 4 * R - G - Q"},
        design=ruled("sqrt(max(gamma_G * G + gamma_Q * Q, 1.4 * G) / R) <= z * where(a > 0.4, 0.886, tanh(1.4))"),
        calibration={"penalty": "pf"},
    ),
    "the parameter in a nominal value": lambda: portfolio(
        variables={"R": {"dist": "lognormal", "mean": "z", "std": "0.1 * sqrt(z)", "fractile": 0.05}, **LOADS},
        limit_states={"strength": "R - G - Q"},
        design=ruled("R >= gamma_G * G + gamma_Q * Q"),
        calibration={"penalty": "log_pf"},
    ),
    "an allowed load, which may be negative": lambda: portfolio(
        limit_states={"strength": "1.5 * R - G - (z + 3) * Q"},
        design=ruled("1.5 * R >= gamma_G * G + gamma_Q * (z + 3) * Q", min=-10, max=20),
        situations={"a": [0.5, 0.6, 0.8]},
    ),
    "leading loads and two limit states": lambda: portfolio(
        variables={
            "R": {"dist": "lognormal", "mean": 1, "cov": 0.1, "fractile": 0.05},
            "G": LOADS["G"],
            "Q": pulsed("a", 1),
            "W": pulsed(0.4, 0.01),
        },
        limit_states={
            "bending": "z * R - G - Q - W",
            "shear": {"g": "z * R - G - 1.2 * Q", "target": {"beta": 4, "period": 50}},
        },
        design=ruled("z * R >= gamma_G * G + gamma_Q * max(Q + 0.6 * W, 0.7 * Q + W)"),
    ),
    "a kink in beta": lambda: portfolio(
        limit_states={"strength": "min(z, 1.8 + 0.3 * (z - 1.8)) * R - G - Q"}, calibration={"target": "present"}
    ),
    "factors chosen by case": lambda: calib.example("aashto"),
}


def lowest_betas(study, factors):
    """As (limit state, situation), from `analyze`."""
    results = rows(study.with_values(factors))
    states = dict.fromkeys(row["limit_state"] for row in results)
    by_state = (column([row for row in results if row["limit_state"] == name], "beta") for name in states)
    return np.array([betas.reshape(study.size, -1).min(axis=1) for betas in by_state])


def opened(study, browser, folder):
    result = calib.calibrate(study, verify="off")
    result.to_html(folder / "report.html")
    browser.open(folder / "report.html")
    return result


def test_a_slider_moves_the_readings_with_no_error_and_no_request(browser, eurocode_page):
    browser.open(eurocode_page)
    chart = browser.run("document.querySelector('#what-if svg').innerHTML")
    browser.enter("input[name=gamma_G]", 1.25)
    browser.enter("input[name=gamma_Q]", 1.7)
    study = calib.example("eurocode").with_values({"gamma_G": 1.25, "gamma_Q": 1.7})
    results = rows(study)
    beta, weight = column(results, "beta"), column(results, "weight")
    mean, lowest, highest, penalty, _ = browser.texts(".readings dd")
    assert [float(mean), float(lowest), float(highest)] == pytest.approx(
        [weight @ beta, beta.min(), beta.max()], abs=0.006
    )
    assert float(penalty) == pytest.approx(weight @ (beta - 3.8) ** 2, abs=0.001)
    assert browser.run(SOLVE.format([1.25, 1.7]))["indices"] == pytest.approx(beta, abs=0.002)
    assert browser.run("document.querySelector('#what-if svg').innerHTML") != chart
    assert browser.errors == []
    assert [url for url in browser.requests if url != eurocode_page.as_uri()] == []


def test_a_value_outside_a_sliders_range_gives_no_beta(browser, eurocode_page):
    browser.open(eurocode_page)
    browser.enter("input[type=number]", 13.5)
    assert browser.texts(".readings dd") == ["–"] * 5
    assert "within the range" in browser.texts("#what-if-remark")[0]


@pytest.mark.parametrize("name", STUDIES)
def test_every_beta_agrees_with_analyze(name, browser, tmp_path):
    study = STUDIES[name]()
    result = opened(study, browser, tmp_path)
    assert browser.texts("#what-if-fault") == []
    low, high = np.array([[entry["min"], entry["max"]] for entry in result.factors.values()]).T
    for factors in (low, high, *np.random.default_rng(5).uniform(low, high, (3, low.size))):
        expected = lowest_betas(study, dict(zip(result.factors, factors.tolist(), strict=True)))
        found = browser.run(SOLVE.format(factors.tolist()))
        assert found["indices"] == pytest.approx(expected.ravel(), abs=0.003)
    assert browser.errors == []


@pytest.mark.parametrize(
    ("penalty", "loss"),
    [
        ("pf", lambda beta: (stats.norm.sf(beta) - stats.norm.sf(3.5)) ** 2),
        ("log_pf", lambda beta: np.log10(stats.norm.sf(beta) / stats.norm.sf(3.5)) ** 2),
        ("lind", lambda beta: (beta - 3.5) / 0.23 - 1 + np.exp((3.5 - beta) / 0.23)),
    ],
)
def test_the_penalty_follows_its_definition(penalty, loss, browser, tmp_path):
    study = portfolio(calibration={"penalty": penalty})
    opened(study, browser, tmp_path)
    for factors in ([1.0, 1.0], [1.9, 2.5]):
        beta = lowest_betas(study, dict(zip(("gamma_G", "gamma_Q"), factors, strict=True)))
        assert browser.run(SOLVE.format(factors))["penalty"] == pytest.approx(loss(beta).mean(), rel=0.005)


def test_beta_is_right_or_withheld_where_it_jumps(browser, tmp_path):
    study = portfolio(limit_states={"strength": "z * where(z > 2.6, 0.8, 1) * R - G - Q"}, situations={"a": [0.5]})
    opened(study, browser, tmp_path)
    gamma = np.linspace(2.7, 3, 301)
    found = browser.run(f"{gamma.tolist()}.map((gamma) => {SOLVE.format('[1.4, gamma]')}.mean || null)")
    varied = portfolio(
        limit_states={"strength": "z * where(z > 2.6, 0.8, 1) * R - G - Q"},
        factors={"gamma_G": 1.4},
        situations={"a": [0.5], "gamma_Q": gamma.tolist()},
    )
    expected, found = column(rows(varied), "beta"), np.array(found, dtype=float)
    assert np.ptp(np.diff(expected)) > 0.5
    assert np.isfinite(found).mean() > 0.7
    assert np.nanmax(np.abs(found - expected)) < 0.003


def test_a_page_whose_curves_are_wrong_shows_no_sliders(browser, eurocode_page, tmp_path):
    text = eurocode_page.read_text(encoding="utf-8")
    stored = re.search(r'id="what-if-data">(.*?)</script>', text)[1]
    data = json.loads(stored)
    data["curves"][0][0][400] = [beta + 0.02 for beta in data["curves"][0][0][400]]
    (tmp_path / "wrong.html").write_text(text.replace(stored, json.dumps(data)), encoding="utf-8")
    browser.open(tmp_path / "wrong.html")
    assert "does not reproduce" in browser.texts("#what-if-fault")[0]
    assert browser.texts(".readings dd") == []


def test_the_page_says_why_it_has_no_sliders(tmp_path, monkeypatch):
    def page(study):
        calib.calibrate(study, verify="off").to_html(tmp_path / "report.html")
        text = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert 'type="range"' not in text
        return text

    direct = portfolio(limit_states={"strength": "z * R - G - Q * (1 + 0.01 * gamma_Q)"})
    assert "because a limit state or a variable has γ<sub>Q</sub> in it" in page(direct)
    monkeypatch.setattr(beta_curves, "MOST_ROWS", 3)
    assert "up to 3 rows, and this study has 4" in page(portfolio())
