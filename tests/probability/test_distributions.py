"""Every family, in every way of giving it, against scipy.stats."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from support import betas, margin_study, normal, refusal, rows

import calib
from calib.probability.distribution_types import find_distribution_type
from calib.probability.nataf import normal_correlation
from calib.probability.specify import specify

FAMILIES = {
    # Our name, a scipy distribution from three numbers in (0, 1), and the keys besides mean and deviation.
    "normal": ("normal", lambda a, b, c: (stats.norm(5 + 9 * a, 0.1 + b), {})),
    "negative normal": ("normal", lambda a, b, c: (stats.norm(-5 - 9 * a, 0.1 + b), {})),
    "lognormal": ("lognormal", lambda a, b, c: (stats.lognorm(0.02 + a, 0, 1 + 9 * b), {})),
    "shifted lognormal": ("lognormal", lambda a, b, c: (stats.lognorm(0.05 + a / 2, c, 1 + b), {"lower": c})),
    "skewed lognormal": (
        "lognormal",
        lambda a, b, c: (d := stats.lognorm(0.05 + a / 2, 3 * c, 1 + b), {"skew": d.stats("s")}),
    ),
    "gumbel": ("gumbel", lambda a, b, c: (stats.gumbel_r(5 + 9 * a, 0.1 + b), {})),
    "gumbel_min": ("gumbel_min", lambda a, b, c: (stats.gumbel_l(9 + 9 * a, 0.1 + b), {})),
    "frechet": ("frechet", lambda a, b, c: (stats.invweibull(3 + 20 * a, 0, 1 + b), {})),
    "shifted frechet": ("frechet", lambda a, b, c: (stats.invweibull(3 + 9 * a, c, 1 + b), {"lower": c})),
    "weibull": ("weibull", lambda a, b, c: (stats.weibull_min(0.8 + 20 * a, 0, 1 + b), {})),
    "shifted weibull": ("weibull", lambda a, b, c: (stats.weibull_min(2 + 9 * a, c, 1 + b), {"lower": c})),
    "gamma": ("gamma", lambda a, b, c: (stats.gamma(1 + 50 * a, 0, 1 + b), {})),
    "shifted gamma": ("gamma", lambda a, b, c: (stats.gamma(3 + 9 * a, c, 1 + b), {"lower": c})),
    "exponential": ("exponential", lambda a, b, c: (stats.expon(1 + a, 1 + b), {})),
    "uniform": ("uniform", lambda a, b, c: (stats.uniform(1 + a, 1 + b), {})),
    "beta": ("beta", lambda a, b, c: (stats.beta(4 + 5 * a, 4 + 5 * b, c, 3), {"lower": c, "upper": c + 3})),
    "student": ("student", lambda a, b, c: (stats.t(3 + 20 * c, 9 + a, 0.1 + b), {"dof": 3 + 20 * c})),
    "logistic": ("logistic", lambda a, b, c: (stats.logistic(9 + a, 0.1 + b), {})),
    "triang": ("triang", lambda a, b, c: (stats.triang(c, 1 + a, 1 + b), {"c": c})),
}
WAYS = ["mean", "mean nominal", "mean bias", "mean fractile", "nominal bias", "nominal fractile"]
WAYS += ["mean nominal bias fractile"]


def built(dist, **keys):
    found = specify(find_distribution_type(dist), {key: np.asarray(value, dtype=float) for key, value in keys.items()})
    assert not found.faults, found.faults[0].message
    return found


def drawn(family, size=None, seed=0):
    dist, make = FAMILIES[family]
    reference, keys = make(*np.random.default_rng(seed).uniform(size=(3, size) if size else 3))
    return dist, reference, keys


def pair(family, size=None, seed=0):
    """Our distribution and scipy's."""
    dist, reference, keys = drawn(family, size, seed)
    return built(dist, mean=reference.mean(), std=reference.std(), **keys).distribution, reference


def quantile(reference, u):
    return np.where(u < 0, reference.ppf(special.ndtr(u)), reference.isf(special.ndtr(-u)))


@pytest.mark.parametrize("scatter", ["std", "cov"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_way_of_giving_a_variable_gives_the_same_distribution(family, scatter):
    dist, reference, keys = drawn(family, 12)
    fractile, u = np.tile([0.05, 0.5, 0.98], 4), np.array([[-3.0], [0.0], [4.0]])
    mean, std, nominal = reference.mean(), reference.std(), reference.ppf(fractile)
    known = {"mean": mean, "nominal": nominal, "bias": mean / nominal, "fractile": fractile}
    keys[scatter] = std if scatter == "std" else std / abs(mean)
    for way in WAYS:
        found = built(dist, **keys, **{key: known[key] for key in way.split()})
        assert found.nominal == pytest.approx(mean if way == "mean" else nominal, rel=1e-8), way
        if way == "nominal fractile" and "lower" in keys:  # Beside a bound, two means may have this fractile.
            assert found.distribution.fractile(fractile) == pytest.approx(nominal, rel=1e-8)
            assert np.isclose(found.distribution.moments()[0], mean, rtol=1e-7)[fractile == 0.05].all()
        else:
            assert found.distribution.from_normal(u) == pytest.approx(quantile(reference, u), rel=1e-7), way


@pytest.mark.parametrize("family", [name for name in FAMILIES if name not in ("student", "beta", "triang")])
def test_tails_agree_with_scipy_to_thirty_deviations(family):
    ours, reference = pair(family, 6)
    u = np.array([-30, -20, -13, -8.5, -3.1, -1, 0.3, 5, 8.5, 13, 20, 30])[:, None]
    assert ours.from_normal(u) == pytest.approx(quantile(reference, u), rel=1e-8, abs=0)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "gumbel_min", "frechet", "weibull", "student"])
def test_the_far_tails_map_back(family):
    ours, _ = pair(family, 6)
    u = np.tile(np.linspace(-30, 30, 41)[:, None], 6)
    assert ours.to_normal(ours.from_normal(u)) == pytest.approx(u, abs=1e-7)


@pytest.mark.parametrize("count", [1, 0.02, 50, 18250])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_maximum_of_many_has_the_power_of_the_distribution_function(family, count):
    single, reference = pair(family)
    ours, u = single.maximum_of(np.array(float(count))), np.array([0.5 if count < 1 else -2.0, 1.0, 2.5])
    with np.errstate(all="ignore"):
        x, slope = ours.with_slope(u)
    log_cdf = np.log(reference.cdf(x))
    assert count * log_cdf == pytest.approx(special.log_ndtr(u), rel=1e-6)
    assert ours.to_normal(x) == pytest.approx(u, abs=1e-6)
    density = count * np.exp((count - 1) * log_cdf) * reference.pdf(x)
    assert slope == pytest.approx(stats.norm.pdf(u) / density, rel=1e-5)


def test_the_maximum_of_two_normals_has_its_known_moments():
    mean, std = built("normal", mean=0, std=1).distribution.maximum_of(np.array(2.0)).moments()
    assert (mean, std) == pytest.approx((1 / np.sqrt(np.pi), np.sqrt(1 - 1 / np.pi)))


@pytest.mark.parametrize("family", FAMILIES)
def test_beta_of_one_variable_is_its_exceedance_probability(family):
    dist, reference, keys = drawn(family)
    variable = calib.Variable(dist, mean=reference.mean(), std=reference.std(), **{k: float(keys[k]) for k in keys})
    states = {"low": f"X - {reference.ppf(1e-3):.17g}", "high": f"{reference.isf(1e-4):.17g} - X"}
    found = betas(calib.Study(variables={"X": variable}, limit_states=states))
    assert found == pytest.approx(stats.norm.isf([1e-3, 1e-4]), abs=1e-5)


@pytest.mark.parametrize(
    ("variable", "reference"),
    [
        (calib.Uniform(lower=2, upper=5), stats.uniform(2, 3)),
        (calib.Exponential(mean=3), stats.expon(0, 3)),
        (calib.Exponential(mean=3, lower=1), stats.expon(1, 2)),
        (calib.Exponential(nominal=3, fractile=0.9, lower=1), stats.expon(1, 2 / np.log(10))),
        (calib.Student(mean=1, scale=2, dof=2), stats.t(2, 1, 2)),
        (calib.Beta(mean=0.5, std=np.sqrt(1 / 20)), stats.beta(2, 2)),
        (calib.Variable("Extreme Type I", mean=np.euler_gamma, std=np.pi / np.sqrt(6)), stats.gumbel_r()),
        (calib.Variable("genextreme", c=0.1, loc=3, scale=2), stats.genextreme(0.1, 3, 2)),
        (stats.gamma(3, scale=2), stats.gamma(3, scale=2)),
        (calib.Tabulated(points=[(8, stats.norm.cdf(-1)), (10, 0.5), (12, stats.norm.cdf(1))]), stats.norm(10, 2)),
    ],
)
def test_a_family_can_be_given_by_its_own_keys(variable, reference):
    study = calib.Study(variables={"X": variable}, limit_states={"g": f"{reference.isf(1e-3):.17g} - X"})
    assert betas(study) == pytest.approx([stats.norm.isf(1e-3)], abs=1e-5)


def test_a_negative_skew_mirrors_the_lognormal():
    mirror, u = stats.lognorm(0.3), np.linspace(-6, 6, 7)
    for key in ({"skew": -mirror.stats("s")}, {"upper": 10}):
        ours = built("lognormal", mean=10 - mirror.mean(), std=mirror.std(), **key).distribution
        assert ours.from_normal(u) == pytest.approx(10 - quantile(mirror, -u))


def test_a_table_is_interpolated_on_normal_probability_paper():
    variable = calib.Tabulated(points=[(0, 0.5), (1, stats.norm.cdf(1)), (5, stats.norm.cdf(3))])
    study = calib.Study(variables={"X": variable}, limit_states={"g": "c - X"}, situations={"c": [-2, 0.5, 3, 7]})
    assert betas(study) == pytest.approx([-2, 0.5, 2, 4], abs=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_scatter_makes_a_constant(family):
    dist, reference, keys = drawn(family)
    variable = calib.Variable(dist, mean=reference.mean(), cov=0, **{key: float(keys[key]) for key in keys})
    study = margin_study(variables={"R": normal(30, 10), "S": variable})
    assert betas(study) == pytest.approx([(30 - reference.mean()) / 10])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dist": "normal", "mean": 10, "std": 1, "cov": 0.2}, "variables.S.cov"),
        ({"dist": "normal", "mean": 10, "nominal": 8, "bias": 1.1, "std": 1}, "variables.S.bias"),
        ({"dist": "normal", "mean": 10, "nominal": 8, "fractile": 0.5, "std": 1}, "variables.S.fractile"),
        ({"dist": "normal", "mean": 10, "cov": 12}, "Write 0.12"),
        ({"dist": "normal", "mean": 10, "std": -1}, "negative"),
        ({"dist": "normal", "mean": 0, "cov": 0.1}, "Give `std`"),
        ({"dist": "normal", "mean": 10}, "scatter is missing"),
        ({"dist": "normal", "nominal": 10, "std": 1}, "mean is not fixed"),
        ({"dist": "normal", "mean": 10, "std": 1, "fractile": 5}, "write 0.05"),
        ({"dist": "normal", "mean": 10, "std": 1, "lower": 0}, "takes no `lower`"),
        ({"dist": "normal", "nominal": 10, "fractile": 0.05, "cov": 0.7}, "variables.S.nominal"),
        ({"dist": "lognormal", "mean": -10, "std": 1}, "not above 0"),
        ({"dist": "lognormal", "mean": 10, "std": 1, "lower": 0, "skew": 2}, "contradicts"),
        ({"dist": "lognormal", "mean": 10, "std": 1, "lower": 0, "upper": 20}, "variables.S.upper"),
        ({"dist": "uniform", "lower": 2, "upper": 1}, "below the lower bound"),
        ({"dist": "uniform", "lower": 0, "upper": 1, "mean": 0.8}, "variables.S.mean"),
        ({"dist": "exponential", "mean": 3, "std": 1, "lower": 0}, "variables.S.lower"),
        ({"dist": "beta", "mean": 0.5, "std": 0.6}, "impossible"),
        ({"dist": "student", "mean": 1, "std": 1, "dof": 2}, "Give `scale`"),
        ({"dist": "cauchy", "mean": 1, "std": 1}, "no mean"),
        ({"dist": "poisson", "mean": 1, "std": 1}, "unknown distribution"),
        ({"dist": "lognromal", "mean": 1, "std": 1}, 'Did you mean "lognormal"'),
        ({"dist": "tabulated", "points": [[2, 0.1], [1, 0.9]]}, "must both rise"),
    ],
)
def test_values_that_make_no_distribution_are_refused(keys, words):
    assert words in refusal(margin_study, variables={"R": normal(100, 10), "S": keys})


@pytest.mark.parametrize(
    ("first", "second", "normal_rho"),
    [
        ("normal", "gumbel", 0.6),
        ("lognormal", "weibull", -0.7),
        ("gumbel_min", "gamma", 0.9),
        ("uniform", "exponential", -0.5),
        ("frechet", "beta", 0.3),
        ("student", "skewed lognormal", 0.8),
    ],
)
def test_nataf_agrees_with_quadrature(first, second, normal_rho):
    (a, one), (b, other) = pair(first, seed=3), pair(second, seed=4)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    y = normal_rho * nodes[:, None] + np.sqrt(1 - normal_rho**2) * nodes
    products = (quantile(one, nodes)[:, None] - one.mean()) * (quantile(other, y) - other.mean())
    pearson = weights @ products @ weights / (2 * np.pi * one.std() * other.std())
    assert normal_correlation(a, b, np.array(pearson)).value == pytest.approx(normal_rho, abs=1e-6)


def test_a_mirrored_lognormal_keeps_the_sign_of_its_correlation():
    mirrored = built("lognormal", mean=10, std=1, skew=-1).distribution
    ratio = optimize.brentq(lambda c: 3 * c + c**3 - 1, 0, 1)
    found = normal_correlation(mirrored, built("normal", mean=0, std=1).distribution, np.array(0.5))
    assert found.value == pytest.approx(0.5 * ratio / np.sqrt(np.log1p(ratio**2)))


def test_correlated_lognormals_have_their_closed_form_beta():
    rho, (a, b) = np.array([-0.6, 0, 0.3, 0.8]), np.log1p([0.2**2, 0.5**2])
    study = margin_study(
        variables={"R": calib.Lognormal(mean=4, cov=0.2), "S": calib.Lognormal(mean=1, cov=0.5)},
        correlations=[{"between": ["R", "S"], "rho": "rho"}],
        situations={"rho": rho},
    )
    assert betas(study) == pytest.approx((np.log(4) - a / 2 + b / 2) / np.sqrt(a + b - 2 * np.log1p(rho * 0.1)))


def test_an_impossible_correlation_names_the_range_that_can_be_reached():
    variables = {name: calib.Lognormal(mean=1, cov=1) for name in "RS"}  # The least ρ is (1/2 − 1) / 1.
    message = refusal(margin_study, variables=variables, correlations=[{"between": ["R", "S"], "rho": -0.7}])
    assert "correlations[1].rho" in message
    assert "from -0.5 to 1" in message


def test_correlations_that_contradict_each_other_are_refused():
    pairs = [{"between": list(names), "rho": rho} for names, rho in (("RS", 0.9), ("ST", 0.9), ("RT", -0.9))]
    variables = {name: normal(1, 1) for name in "RST"}
    assert "contradict" in refusal(margin_study, variables=variables, correlations=pairs)


def test_the_nominal_value_of_a_table_is_its_mean():
    variable = calib.Tabulated(points=[(0, stats.norm.cdf(-1)), (1, 0.5), (4, stats.norm.cdf(1))])
    mean = 1 + (3 - 1) * integrate.quad(lambda u: u * stats.norm.pdf(u), 0, np.inf)[0]
    row = rows(calib.Study(variables={"X": variable}, limit_states={"g": "9 - X"}))[0]
    assert row["variables"]["X"]["nominal"] == pytest.approx(mean)
