"""EN 1990:2002, Annex D."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import refusal

import calib

BARS = [312, 301, 308, 306]


@pytest.mark.parametrize(
    ("n", "known", "unknown"),
    [
        (4, (1.83, 3.44), (2.63, 11.40)),
        (5, (1.80, 3.37), (2.33, 7.85)),
        (6, (1.77, 3.33), (2.18, 6.36)),
        (8, (1.74, 3.27), (2.00, 5.07)),
        (10, (1.72, 3.23), (1.92, 4.51)),
        (20, (1.68, 3.16), (1.76, 3.64)),
        (30, (1.67, 3.13), (1.73, 3.44)),
    ],
)
def test_the_printed_tables_d1_and_d2(n, known, unknown):
    x = np.linspace(70, 130, n)
    for printed, cov, std in ((known, 0.2, 20), (unknown, None, x.std(ddof=1))):
        found = calib.fit(x, dist="normal", known_cov=cov)
        factors = [(100 - found[key]) / std for key in ("characteristic", "design_value")]
        assert factors == pytest.approx(printed, abs=0.03)


def test_a_given_beta_sets_the_fractile_of_a_lognormal():
    y = np.log([31.5, 27.9, 36.2, 33.0, 25.4, 30.8])
    exact = np.exp(stats.t.ppf([0.05, stats.norm.cdf(-0.8 * 3.3)], 5, y.mean(), y.std(ddof=1) * np.sqrt(7 / 6)))
    found = calib.fit(np.exp(y), beta=3.3)
    assert [found["characteristic"], found["design_value"]] == pytest.approx(exact)
    assert found["partial_factor"] == pytest.approx(exact[0] / exact[1])


def test_the_floor_is_applied_and_said():
    found = calib.fit(BARS, dist="normal")
    assert found["characteristic"] == pytest.approx(306.75 * (1 - 2.631 * 0.1), abs=0.05)
    assert "raised to 0.1" in found["warnings"][0]
    assert calib.fit(BARS, dist="normal", min_cov=0)["characteristic"] == pytest.approx(294.7, abs=0.05)


def test_a_resistance_model():
    """Made-up results, worked through the steps of D8 with the printed k for n = 8."""
    frame = pd.DataFrame({"r_t": np.arange(100, 241, 20), "r_e": [112, 125, 160, 168, 205, 214, 255, 259]})
    found = calib.fit(frame, "r_e", predicted="r_t", basic_covs=[0.05, 0.03])
    q = np.sqrt(np.log((1 + 0.04141**2) * (1 + 0.05**2) * (1 + 0.03**2)))
    assert [found["b"], found["cov"], found["q"]] == pytest.approx([1.10258, 0.04141, q], abs=2e-5)
    assert [found["characteristic"], found["design_value"]] == pytest.approx([0.96967, 0.84285], abs=1e-3)
    assert "--min-cov" in found["warnings"][0]


def test_groups_keep_long_codes_apart_and_leave_out_empty_cells():
    frame = pd.DataFrame({"span": [1000001] * 4 + [1000002] * 4 + [None], "f": [*BARS, 20, 25, None, 30, 99]})
    found = calib.fit(frame, "f", group="span")
    assert [(row["group"], row["n"], row["mean"]) for row in found["results"]] == [
        ("1000001", 4, 306.75),
        ("1000002", 3, 25),
    ]
    assert "2 rows with an empty cell" in found["warnings"][0]


def test_candidates_have_the_greatest_likelihood():
    x = stats.weibull_min.rvs(5, scale=30, size=60, random_state=1)
    found = {each["dist"]: each["log_likelihood"] for each in calib.fit(x)["families"]}
    families = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}
    exact = {name: family.logpdf(x, *family.fit(x, floc=0)).sum() for name, family in families.items()}
    exact["gumbel"] = stats.gumbel_r.logpdf(x, *stats.gumbel_r.fit(x)).sum()
    assert {name: found[name] for name in exact} == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([1, 2], {}, "needs 3"),
        ([3, 3, 3], {}, "equal"),
        ([1, -2, 3], {}, 'row 2, column "values": -2 is not positive'),
        ([1, "a", 3], {}, "not a number"),
        (5, {}, "list of numbers"),
        (BARS, {"dist": "gumbel"}, "normal, lognormal"),
        (BARS, {"known_cov": 0}, "above 0"),
        (BARS, {"known_cov": 12}, "percentage"),
        (BARS, {"alpha": 0.7}, "goes with beta"),
        (BARS, {"beta": 50}, "such as 3.8"),
        (BARS, {"basic_covs": [0.1]}, "predicted"),
    ],
)
def test_bad_input_is_refused(data, options, words):
    assert words in refusal(calib.fit, data, **options)
