"""Distributions as sources print them, against scipy.stats."""

import numpy as np
import pytest
from scipy import special, stats
from support import betas, refusal, rows

import calib
from calib import library
from calib.probability.distribution_types import find_distribution_type
from calib.probability.specify import specify

SCORES = np.array([-20, -8.5, -3, 0, 1, 5, 8.5, 20])
FAMILIES = [
    ("gumbel", {"location": 10, "scale": 2}, stats.gumbel_r(10, 2)),
    ("gumbel_min", {"location": 10, "scale": 2}, stats.gumbel_l(10, 2)),
    ("gev", {"location": 24, "scale": 3, "shape": 0.1}, stats.genextreme(-0.1, 24, 3)),
    ("gev", {"location": 24, "scale": 3, "shape": -0.2}, stats.genextreme(0.2, 24, 3)),
    ("gev", {"location": 24, "scale": 3, "shape": 0.009}, stats.genextreme(-0.009, 24, 3)),
    ("gev", {"location": 24, "scale": 3, "shape": 0}, stats.gumbel_r(24, 3)),
    ("gev", {"location": 24, "scale": 3, "shape": 1e-13}, stats.gumbel_r(24, 3)),
    ("weibull", {"scale": 30, "shape": 6}, stats.weibull_min(6, 0, 30)),
    ("weibull", {"location": 5, "scale": 30, "shape": 6}, stats.weibull_min(6, 5, 30)),
    ("frechet", {"lower": 2, "scale": 30, "shape": 6}, stats.invweibull(6, 2, 30)),
    ("gamma", {"location": 1, "scale": 3, "shape": 9}, stats.gamma(9, 1, 3)),
    ("lognormal", {"log_mean": -0.4, "log_std": 0.15}, stats.lognorm(0.15, 0, np.exp(-0.4))),
    ("lognormal", {"lower": 4, "log_mean": 3.4, "log_std": 0.15}, stats.lognorm(0.15, 4, np.exp(3.4))),
    ("lognormal", {"median": 30, "log_std": 0.15}, stats.lognorm(0.15, 0, 30)),
    ("lognormal", {"lower": 4, "median": 30, "log_std": 0.15}, stats.lognorm(0.15, 4, 26)),
]


def built(dist, keys):
    specified = specify(find_distribution_type(dist), {key: np.asarray(value, float) for key, value in keys.items()})
    assert not specified.faults, specified.faults[0].message
    return specified.distribution


def quantile(reference, u):
    return np.where(u < 0, reference.ppf(special.ndtr(u)), reference.isf(special.ndtr(-u)))


def study_of(variable, g="40 - X", **sections):
    return calib.Study(variables={"X": variable}, limit_states={"g": g}, **{"analysis": {"period": 1}, **sections})


@pytest.mark.parametrize(("dist", "keys", "reference"), FAMILIES)
def test_quantiles_densities_and_moments(dist, keys, reference):
    ours = built(dist, keys)
    assert ours.from_normal(SCORES) == pytest.approx(quantile(reference, SCORES), rel=1e-9)
    assert ours.moments() == pytest.approx((reference.mean(), reference.std()), rel=1e-9)
    x = quantile(reference, SCORES[1:-1])
    assert ours.to_normal(x) == pytest.approx(SCORES[1:-1], abs=1e-8)
    assert ours.log_density(x) == pytest.approx(reference.logpdf(x), rel=1e-7)


@pytest.mark.parametrize(("dist", "keys", "reference"), FAMILIES)
def test_own_parameters_mix_with_the_common_keys_and_must_agree_with_them(dist, keys, reference):
    is_bounded = dist in ("weibull", "frechet", "gamma")
    position = {"scale"} if is_bounded else {"location", "median", "log_mean"}
    without_position = {key: value for key, value in keys.items() if key not in position}
    common = {"mean": reference.mean(), "std": reference.std(), "nominal": reference.ppf(0.98), "fractile": 0.98}
    ways = [
        {**without_position, "mean": common["mean"]},
        {**without_position, "nominal": common["nominal"], "fractile": 0.98},
        {**keys, **common},
    ]
    if not is_bounded:
        without_scatter = {key: value for key, value in keys.items() if key not in ("scale", "log_std")}
        ways += [{**without_scatter, "std": common["std"]}, {**without_scatter, "cov": common["std"] / common["mean"]}]
    for way in ways:
        assert built(dist, way).from_normal(SCORES[2:6]) == pytest.approx(quantile(reference, SCORES[2:6]), rel=1e-8)
    for key in ("mean", "std", "nominal"):
        wrong = {"dist": dist, **keys, **common, key: 1.1 * common[key]}
        assert "the other keys make" in refusal(study_of, wrong)


def test_a_mirrored_lognormal_counts_its_logarithm_down_from_the_bound():
    ours = built("lognormal", {"upper": 50, "log_mean": 2, "log_std": 0.3})
    assert ours.from_normal(SCORES) == pytest.approx(50 - np.exp(2 - 0.3 * SCORES))


@pytest.mark.parametrize("method", ["form", "monte-carlo"])
def test_a_gev_with_a_shape_for_each_situation_over_another_period(method):
    shapes = np.array([-0.1, 0, 0.1, 0.6, 1.2])
    load = calib.GEV(location=24, scale=3, shape=0, period=1)
    study = study_of(load, situations={"X.shape": shapes}, analysis={"period": 5})
    exact = special.ndtri(stats.genextreme(-shapes, 24, 3).cdf(40) ** 5)
    assert betas(study, method=method, cov=0.01) == pytest.approx(exact, abs=1e-5 if method == "form" else 0.03)


@pytest.mark.parametrize("period", [1, 5, 50])
def test_a_return_period_is_exceeded_once_in_so_many_years_whatever_the_period(period):
    study = study_of(calib.Gumbel(nominal=40, return_period=50, cov=0.2, period=period), analysis={"period": 1})
    assert betas(study) == pytest.approx(special.ndtri(0.98), abs=1e-5)


def test_a_return_period_gives_the_nominal_value_and_replaces_a_fractile():
    load = calib.Gumbel(location=10, scale=2, fractile=0.5, period=1)
    study = study_of(load, situations={"X.return_period": [50, 100]})
    assert study.variables["X"].nominal == pytest.approx(stats.gumbel_r(10, 2).ppf([0.98, 0.99]))


def test_a_pulse_longer_than_the_period_is_the_span_of_a_return_period():
    study = study_of(calib.Gumbel(location=10, scale=2, return_period=50, period=1, pulse=5))
    assert study.variables["X"].nominal == pytest.approx(stats.gumbel_r(10, 2).ppf(0.98**5))


@pytest.mark.parametrize(("dist", "keys", "reference"), FAMILIES)
def test_sensitivities_are_those_of_the_same_variable_by_its_moments(dist, keys, reference):
    bound = {"lower": keys.get("lower", keys.get("location", 0))}
    kept = {"gumbel": {}, "gumbel_min": {}, "gev": {"shape": keys.get("shape")}}.get(dist, bound)
    g = f"{reference.ppf(0.999)} - X"

    def beta(mean, std):
        return built(dist, {**kept, "mean": mean, "std": std}).to_normal(reference.ppf(0.999))

    mean, std = reference.mean(), reference.std()
    step = 1e-5 * std
    (row,) = rows(study_of({"dist": dist, **keys}, g), sensitivities=True)
    assert row["variables"]["X"]["dbeta_dmean"] == pytest.approx(
        (beta(mean + step, std) - beta(mean - step, std)) / (2 * step), rel=1e-3
    )
    assert row["variables"]["X"]["dbeta_dstd"] == pytest.approx(
        (beta(mean, std + step) - beta(mean, std - step)) / (2 * step), rel=1e-3
    )


def test_test_results_update_a_gev_as_they_do_scipys():
    evidence = [{"kind": "samples", "variable": "X", "values": [22, 25, 27, 24, 31, 23, 28, 26]}]
    ours = calib.GEV(location=24, scale=3, shape=0.1, return_period=50, period=1)
    scipys = calib.Variable("genextreme", c=-0.1, loc=24, scale=3, fractile=0.98, period=1)
    one, other = (rows(study_of(load, evidence=evidence), calib.assess)[0] for load in (ours, scipys))
    assert one["beta"] == pytest.approx(other["beta"], abs=1e-6)
    assert one["variables"]["X"]["nominal"] == pytest.approx(other["variables"]["X"]["nominal"])
    heavy = study_of(calib.GEV(location=24, scale=3, shape=0.6), evidence=evidence)
    assert "`shape` of 0.5 or more" in refusal(calib.assess, heavy)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dist": "gev", "location": 1, "scale": 1}, "needs `shape`"),
        ({"dist": "gev", "mean": 1, "std": 1, "shape": 0.6}, "no standard deviation"),
        ({"dist": "gev", "nominal": 9, "fractile": 0.98, "cov": 0.3, "shape": 0.6}, "no standard deviation"),
        ({"dist": "gev", "location": 1, "scale": 1, "shape": 1.5, "bias": 1}, "no mean"),
        ({"dist": "gev", "location": 1, "scale": 1, "shape": 0, "c": 0.1}, "SciPy's c is −shape"),
        ({"dist": "frechet", "mean": 10, "shape": 0.2}, "no mean"),
        ({"dist": "weibull", "scale": 10, "shape": -2}, "not positive"),
        ({"dist": "weibull", "scale": 10, "mean": 9}, "`scale` goes with `shape`"),
        ({"dist": "weibull", "scale": 10, "shape": 2, "lower": 0, "location": 3}, "the other keys make `location`"),
        ({"dist": "gamma", "shape": 2, "rate": 3}, "1 / rate"),
        ({"dist": "gumbel", "location": 0, "cov": 0.3}, "no scatter around 0"),
        ({"dist": "lognormal", "log_mean": 3, "median": 30, "cov": 0.1}, "the other keys make the median"),
        ({"dist": "lognormal", "log_mean": 3, "log_std": 15}, "Write 0.15"),
        ({"dist": "lognormal", "log_mean": 3, "log_std": 0.1, "skew": 1}, "in place of `skew`"),
        ({"dist": "lognormal", "meanlog": 3, "log_std": 0.1}, 'Did you mean "log_mean"?'),
        ({"dist": "lognormal", "median": -3, "cov": 0.1}, "no mean puts"),
        ({"dist": "normal", "median": 3, "std": 1}, "takes no `median`"),
        ({"dist": "normal", "mean": 3, "std": 1, "lower": 0}, "`truncate = [low, high]`"),
        ({"dist": "gumbel", "nominal": 3, "cov": 0.2, "return_period": 50}, "needs the `period`"),
        ({"dist": "gumbel", "nominal": 3, "cov": 0.2, "return_period": 0.02, "period": 1}, "not above 1"),
        ({"dist": "gumbel", "mean": 3, "cov": 0.2, "return_period": 50, "fractile": 0.9, "period": 1}, "other keys"),
    ],
)
def test_refusals(keys, words):
    assert words in refusal(study_of, keys)


def test_own_parameters_override_those_of_a_library_model():
    wind = study_of({"model": "eurocode/wind", "location": 10, "scale": 2}).variables["X"]
    assert (wind.mean, wind.nominal) == pytest.approx(stats.gumbel_r(10, 2).mean() * np.array([1, 1.0834]))
    concrete = study_of({"model": "eurocode/concrete", "median": 30, "log_std": 0.2}).variables["X"]
    assert concrete.nominal == pytest.approx(stats.lognorm(0.2, 0, 30).ppf(0.05))


def test_a_key_set_to_none_leaves_that_of_the_model():
    keys = library.with_model("eurocode/concrete", dict.fromkeys(("mean", "bias", "std", "cov", "dist")))
    assert (keys["dist"], keys["nominal"], keys["fractile"], keys["cov"]) == ("lognormal", 1, 0.05, 0.1)
