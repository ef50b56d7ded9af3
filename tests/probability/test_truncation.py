"""`truncate`, against scipy.stats and quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import betas, column, normal, refusal, rows, run, write

import calib
from calib.study.batch import Batch
from calib.study.load_cases import load_cases

INF = np.inf
CUTS = [
    (normal(30, 10), stats.norm(30, 10), 0, INF),
    (normal(30, 10), stats.norm(30, 10), 110, 130),
    (normal(30, 10), stats.norm(30, 10), -INF, -40),
    ({"dist": "lognormal", "median": 30, "log_std": 0.5}, stats.lognorm(0.5, 0, 30), -5, 60),
    ({"dist": "gumbel", "location": 10, "scale": 2}, stats.gumbel_r(10, 2), 9, 25),
    ({"dist": "gev", "location": 10, "scale": 2, "shape": 1.2}, stats.genextreme(-1.2, 10, 2), -INF, 500),
    ({"dist": "frechet", "scale": 10, "shape": 3}, stats.invweibull(3, 0, 10), 12, INF),
    ({"dist": "gamma", "scale": 2, "shape": 4}, stats.gamma(4, 0, 2), 3, INF),
    ({"dist": "cauchy", "loc": 1, "scale": 2}, stats.cauchy(1, 2), -20, 50),
    ({"dist": "invgauss", "mu": 0.5, "scale": 1}, stats.invgauss(0.5), 0.5, INF),
]
STUDY = """
[constants]
cap = 60
[variables]
X = { dist = "normal", mean = 30, std = 10, truncate = [-inf, "min(cap, 99)"] }
Q = { dist = "gev", location = 4, scale = 1, shape = 0.1, return_period = 50, period = 1 }
[limit_states]
g = "62 - X - Q"
[analysis]
period = 1
[situations.site]
open = { X = { truncate = [0, inf] } }
capped = {}
"""


def study_of(variable, g="55 - X", **sections):
    return calib.Study(variables={"X": variable}, limit_states={"g": g}, **sections)


def distribution_of(variable):
    return Batch.whole(study_of(variable)._model).variable("X").distribution


def mass(reference, low, high):
    in_upper_tail = reference.cdf(low) > 0.5
    return np.where(in_upper_tail, reference.sf(low) - reference.sf(high), reference.cdf(high) - reference.cdf(low))


@pytest.mark.parametrize(("keys", "reference", "low", "high"), CUTS)
def test_probabilities_densities_moments_and_range(keys, reference, low, high):
    ours = distribution_of({**keys, "truncate": [low, high]})
    kept = mass(reference, low, high)
    u = np.array([-4, -1, 0, 2, 4.0])
    x = ours.from_normal(u)
    assert mass(reference, low, x) / kept == pytest.approx(special.ndtr(u), rel=1e-7)
    assert mass(reference, x, high) / kept == pytest.approx(special.ndtr(-u), rel=1e-7)
    assert ours.to_normal(x) == pytest.approx(u, abs=1e-7)
    assert ours.log_density(x) == pytest.approx(reference.logpdf(x) - np.log(kept), abs=1e-7)
    ends = np.clip([low, high], *reference.support())
    assert ours.support() == pytest.approx(ends, rel=1e-15, abs=0)

    def moment(power):
        return integrate.quad(lambda t: t**power * reference.pdf(t) / kept, *ends, epsrel=1e-11, limit=200)[0]

    assert ours.moments() == pytest.approx((moment(1), np.sqrt(moment(2) - moment(1) ** 2)), rel=1e-6)


def test_both_far_tails():
    ours = distribution_of(normal(30, 10, truncate=[0, INF]))
    u = np.array([8.0, 12, 25])
    kept = special.ndtr(3)
    assert ours.from_normal(u) == pytest.approx(30 + 10 * stats.norm.isf(kept * special.ndtr(-u)), rel=1e-12)
    near_the_end = kept * special.ndtr(-u) / stats.norm(30, 10).pdf(0)
    assert ours.from_normal(-u) == pytest.approx(near_the_end, rel=1e-9, abs=0)
    assert ours.to_normal(near_the_end) == pytest.approx(-u)


def test_a_mirrored_lognormal_and_a_tail_without_a_mean():
    mirrored = distribution_of({"dist": "lognormal", "upper": 50, "log_mean": 2, "log_std": 0.3, "truncate": [40, 45]})
    distance = stats.lognorm(0.3, 0, np.exp(2))
    assert special.ndtr(mirrored.to_normal(np.array(42.0))) == pytest.approx(
        mass(distance, 8, 10) / mass(distance, 5, 10)
    )
    heavy = distribution_of({"dist": "frechet", "scale": 1, "shape": 0.8, "truncate": [1, INF]})
    assert heavy.moments() == (INF, INF)


@pytest.mark.parametrize("method", ["form", "monte-carlo"])
def test_the_cut_comes_before_the_change_of_period_and_after_the_fractile(method):
    study = study_of(
        calib.Gumbel(location=10, scale=2, fractile=0.98, period=1, truncate=(None, 22)),
        "21 - X",
        analysis={"period": 50},
    )
    uncut = stats.gumbel_r(10, 2)
    exact = special.ndtri((uncut.cdf(21) / uncut.cdf(22)) ** 50)
    assert betas(study, method=method, cov=0.01) == pytest.approx(exact, abs=1e-5 if method == "form" else 0.02)
    assert study.variables["X"].nominal == pytest.approx(uncut.ppf(0.98))


def test_the_description_is_after_the_cut():
    described = study_of(normal(30, 10, truncate=[20, INF])).variables["X"]
    reference = stats.truncnorm(-1, INF, 30, 10)
    assert (described.mean, described.std) == pytest.approx((reference.mean(), reference.std()))
    assert (described.nominal, described.lower, described.upper) == (30, 20, None)


def test_cases_with_and_without_a_cut_share_a_batch_and_have_sensitivities_before_it():
    cases = {"whole": {}, "cut": {"X": {"truncate": [20, "top"]}}, "constant": {"X": normal(30, 0, truncate=[0, 40])}}
    study = study_of(normal(30, 10), constants={"top": 60}, situations={"case": cases})
    whole, cut, constant = rows(study, sensitivities=True)

    def beta(mean=30, std=10, top=60):
        return special.ndtri(stats.truncnorm((20 - mean) / std, (top - mean) / std, mean, std).cdf(55))

    assert (whole["beta"], cut["beta"], constant["pf"]) == pytest.approx((2.5, beta(), 0), abs=1e-5)
    assert whole["variables"]["X"]["dbeta_dmean"] == pytest.approx(-0.1)
    assert cut["variables"]["X"]["dbeta_dmean"] == pytest.approx((beta(30.01) - beta(29.99)) / 0.02, rel=1e-3)
    assert cut["variables"]["X"]["dbeta_dstd"] == pytest.approx((beta(std=10.01) - beta(std=9.99)) / 0.02, rel=1e-3)


def test_a_correlation_holds_after_the_cut():
    variables = {"X": normal(1, 1, truncate=[1, INF]), "Y": calib.Gumbel(location=1, scale=1, truncate=[0, 3])}
    correlations = [{"between": ["X", "Y"], "rho": 0.6}]
    study = calib.Study(variables=variables, limit_states={"g": "6 - X - Y"}, correlations=correlations)
    x, y = study.variables["X"], study.variables["Y"]
    std = np.sqrt(x.std**2 + y.std**2 + 2 * 0.6 * x.std * y.std)
    assert betas(study, method="fosm") == pytest.approx((6 - x.mean - y.mean) / std)
    batch = Batch.whole(study._model)
    joint = load_cases(batch)[0].problem(batch).joint
    samples = joint.from_normal(np.random.default_rng(1).standard_normal((2, 200_000)))
    assert np.corrcoef(*samples)[0, 1] == pytest.approx(0.6, abs=0.005)


def test_a_column_gives_an_end_by_its_name_but_not_both(tmp_path):
    situations = {"member": {"file": str(write(tmp_path, "ends.csv", "name,top\na,58\nb,70\n"))}}
    study = study_of(normal(30, 10, truncate=["-inf", "top"]), situations=situations)
    assert betas(study) == pytest.approx(special.ndtri(special.ndtr(2.5) / special.ndtr([2.8, 4])), abs=1e-5)
    situations = {"member": {"file": str(write(tmp_path, "both.csv", 'name,X.truncate\na,"[0, 60]"\n'))}}
    assert "a column or a list of numbers cannot hold" in refusal(study_of, normal(30, 10), situations=situations)


@pytest.mark.parametrize("values", [[], ["--set", "X.truncate=[10,min(cap,55)]", "--set", "Q.shape=0.2"]])
def test_the_keys_pass_through_a_workbook_and_back(tmp_path, values):
    book, back = tmp_path / "report.xlsx", tmp_path / "back.toml"
    first = run("analyze", write(tmp_path, "study.toml", STUDY), *values, "--json", "--xlsx", book).json["results"]
    assert run("convert", book, back).code == 0
    assert column(run("analyze", back, "--json").json["results"], "beta") == pytest.approx(column(first, "beta"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (normal(30, 10, truncate=0), "not a pair of ends"),
        (normal(30, 10, truncate=[0, 1, 2]), "not a pair of ends"),
        (normal(30, 10, truncate=[50, 10]), "is not below the high end"),
        (normal(30, 10, truncate=[INF, 10]), "at the wrong end"),
        (normal(30, 10, truncate=[np.nan, 10]), "not a finite number"),
        (normal(30, 10, truncate=["a", INF]), 'variables.X.truncate: unknown name "a"'),
        (normal(30, 0, truncate=[40, INF]), "the constant 30"),
        (normal(30e3, 100, truncate=[0, 60]), "has no probability between 0 and 60"),
        ({"dist": "lognormal", "mean": 3, "cov": 0.1, "truncate": [-INF, 0]}, "has no probability"),
    ],
)
def test_refusals(keys, words):
    assert words in refusal(study_of, keys)


def test_test_results_are_refused():
    evidence = [{"kind": "samples", "variable": "X", "values": [28, 31, 35]}]
    assert "has `truncate`" in refusal(calib.assess, study_of(normal(30, 10, truncate=[0, INF]), evidence=evidence))
