"""`calibrate` with a sampling method, against the optimum of probabilities from quadrature or a closed form."""

import numpy as np
import pytest
from load_processes import Load, beta_against, exceedance_of_largest_sum
from scipy import optimize, special, stats
from support import normal, refusal

import calib
from calib.factors.beta_curves import beta_curves

SLOW, YEARLY = Load(1, 0.4, 5), Load(1, 0.3, 1)
SHARES = np.array([0.3, 0.8])
STDS = np.array([0.2, 1.0])
SAMPLED = {"method": "importance", "verify": "off", "cov": 0.05}


def free(value, **keys):
    return {"value": value, "min": 0.5, "max": 9, **keys}


def pulsed_study(**sections):
    basis = {
        "variables": {"R": normal(1, "s"), "A": SLOW.keys, "B": YEARLY.keys},
        "limit_states": {"g": "z + R - 1 - A - B"},
        "factors": {"gamma": free(2.5)},
        "design": {"parameter": "z", "rules": ["z >= gamma * (A + B)"]},
        "situations": {"s": {"values": STDS}},
        "target": {"beta": 3.5, "period": 50},
    }
    return calib.Study(**{**basis, **sections})


@pytest.fixture(scope="module")
def pulsed_betas():
    exceedance = exceedance_of_largest_sum([SLOW, YEARLY], 50)
    return lambda gamma: np.array([beta_against(exceedance, 2 * gamma, std) for std in STDS])


@pytest.fixture(scope="module")
def pulsed_result():
    return calib.calibrate(pulsed_study(), **SAMPLED)


def best(betas, target=3.5):
    return optimize.minimize_scalar(lambda gamma: ((betas(gamma) - target) ** 2).sum(), bounds=(1, 6)).x


def twin_study(g="min(z - a * P, z - a * Q) - (1 - a)", **sections):
    """Two independent modes with the same β, of which FORM sees one."""
    basis = {
        "variables": {"P": normal(1, 0.3), "Q": normal(1, 0.3)},
        "limit_states": {"g": g},
        "factors": {"gamma": free(1.5)},
        "design": {"parameter": "z", "rules": ["z >= 1.1 * (1 - a) + gamma * a"]},
        "situations": {"a": {"values": SHARES}},
        "target": {"beta": 3.5},
    }
    return calib.Study(**{**basis, **sections})


def twin_betas(gamma, shares=SHARES):
    of_one = (0.1 * (1 - shares) + (gamma - 1) * shares) / (0.3 * shares)
    return -special.ndtri_exp(stats.norm.logsf(of_one) + np.log1p(stats.norm.cdf(of_one)))


def test_the_factors_are_the_optimum_for_the_load_processes(pulsed_result, pulsed_betas):
    gamma = pulsed_result.factors["gamma"]
    assert 0 < gamma.standard_error < 0.005
    assert gamma.optimum == pytest.approx(best(pulsed_betas), abs=4 * gamma.standard_error)
    assert pulsed_result.calibration.before.beta_mean == pytest.approx(pulsed_betas(2.5).mean(), abs=0.01)
    assert pulsed_result.findings == ()


def test_the_figures_are_those_of_an_analysis_with_the_factors(pulsed_result):
    put_back = pulsed_study().with_values({"gamma": pulsed_result.factors["gamma"].recommended})
    analysis = calib.analyze(put_back, **SAMPLED)
    figures = pulsed_result.calibration.optimum
    assert (figures.beta_mean, figures.beta_min) == pytest.approx(
        (analysis.summary.beta_mean, analysis.summary.beta_min)
    )
    by_form = calib.analyze(put_back, verify="off").summary.beta_mean
    assert pulsed_result.calibration.correction.shift == pytest.approx(figures.beta_mean - by_form, abs=1e-4)


def test_the_same_seed_gives_the_same_factors(pulsed_result):
    again = calib.calibrate(pulsed_study(), **SAMPLED)
    assert again.factors["gamma"].optimum == pulsed_result.factors["gamma"].optimum


def test_the_standard_error_is_the_scatter_over_seeds():
    results = [
        calib.calibrate(twin_study(), method="importance", verify="off", seed=s, cov=0.1) for s in range(0, 600, 100)
    ]
    gammas = [result.factors["gamma"] for result in results]
    misses = [(gamma.optimum - best(twin_betas)) / gamma.standard_error for gamma in gammas]
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.8


def test_form_says_how_far_the_processes_lie_from_its_beta(pulsed_betas):
    result = calib.calibrate(pulsed_study())
    truth = pulsed_betas(result.factors["gamma"].optimum)
    assert [row.combined.beta for row in result.rows[::2]] == pytest.approx(truth, abs=0.04)
    assert result.calibration.check.beta_mean == pytest.approx(truth.mean(), abs=0.015)
    assert "turkstra-disagrees" in {finding.code for row in result.rows for finding in row.findings}
    assert result.factors["gamma"].standard_error is None


@pytest.mark.parametrize(
    "study",
    [
        pytest.param(twin_study, id="two design points"),
        pytest.param(lambda: twin_study(lambda z, a, P, Q: z - a * np.maximum(P, Q) - (1 - a)), id="python"),
        pytest.param(
            lambda: twin_study(
                limit_states={"p": "z - a * P - (1 - a)", "q": "z - a * Q - (1 - a)", "both": {"series": ["p", "q"]}}
            ),
            id="system",
        ),
    ],
)
def test_every_way_to_fail_counts(study):
    result = calib.calibrate(study(), method="importance", verify="off")
    assert result.factors["gamma"].optimum == pytest.approx(best(twin_betas), abs=0.003)


@pytest.mark.parametrize("method", ["monte-carlo", "subset"])
def test_any_sampler_calibrates(method):
    result = calib.calibrate(twin_study(target={"beta": 2}), method=method, verify="off", cov=0.05)
    assert result.factors["gamma"].optimum == pytest.approx(best(twin_betas, 2), abs=0.01)


def test_auto_corrects_for_curvature():
    variables = {"R": {"dist": "lognormal", "mean": 1, "cov": 0.2}, "S": {"dist": "gamma", "mean": 1, "cov": 0.5}}
    design = {"parameter": "z", "rules": ["z >= gamma"]}
    study = twin_study("z * R - S", variables=variables, design=design, situations=None)
    resistance = stats.lognorm(np.sqrt(np.log(1.04)), scale=1.04**-0.5)

    def miss(z):
        return -special.ndtri(resistance.expect(lambda r: special.gammaincc(4, 4 * z * r))) - 3.5

    result = calib.calibrate(study, method="auto", verify="off")
    assert result.factors["gamma"].optimum == pytest.approx(optimize.brentq(miss, 3, 6, xtol=1e-4), abs=0.002)


def test_a_step_and_a_floor_hold_for_the_exact_beta():
    study = twin_study(factors={"gamma": free(1.5, step=0.05)}, calibration={"beta_min": 3.5})
    gamma = calib.calibrate(study, method="importance", verify="off").factors["gamma"]
    least = optimize.brentq(lambda gamma: twin_betas(gamma).min() - 3.5, 1, 3)
    assert gamma.optimum == pytest.approx(least, abs=0.005)
    assert gamma.rounded == pytest.approx(np.ceil(least / 0.05) * 0.05)


def test_the_present_target_is_todays_exact_mean():
    result = calib.calibrate(twin_study(calibration={"target": "present"}), method="importance", verify="off")
    assert result.calibration.target_beta == pytest.approx(twin_betas(1.5).mean(), abs=0.005)


def test_samples_that_see_no_failure_calibrate_nothing():
    result = calib.calibrate(twin_study(factors={"gamma": free(3)}), method="monte-carlo", samples=2000, verify="off")
    assert result.factors["gamma"].optimum is None
    assert "`samples`" in next(each.text for each in result.findings if each.code == "calibration-stopped")


def test_pulses_that_do_not_nest_are_refused():
    variables = {"R": normal(0, "s"), "A": SLOW.keys, "B": Load(1, 0.3, 2).keys}
    assert "do not nest" in refusal(calib.calibrate, pulsed_study(variables=variables), method="auto")


def test_compare_and_sweep_use_the_exact_beta():
    study = twin_study(factors={"gamma": 1.5}, alternatives={"higher": {"factors": {"gamma": 2.0}}})
    lines = calib.compare(study, method="importance", verify="off").to_dict()["results"]
    means = [line["calibration"]["before"]["beta_mean"] for line in lines]
    assert means == pytest.approx([twin_betas(1.5).mean(), twin_betas(2).mean()], abs=0.005)
    points = calib.sweep(twin_study(), {"target.beta": [3, 4]}, method="importance", verify="off").to_dict()["results"]
    optima = [point["factors"]["gamma"]["optimum"] for point in points]
    assert optima == pytest.approx([best(twin_betas, 3), best(twin_betas, 4)], abs=0.005)


def test_the_curves_of_the_sliders_are_corrected_too(pulsed_result, pulsed_betas, tmp_path):
    recommended = beta_curves(pulsed_result._result.calibration.response).exact[0]
    assert recommended.beta[0] == pytest.approx(pulsed_betas(recommended.factors[0]), abs=0.015)
    pulsed_result.to_html(tmp_path / "report.html")
    assert "Sampling error of the optimum" in (tmp_path / "report.html").read_text(encoding="utf-8")
