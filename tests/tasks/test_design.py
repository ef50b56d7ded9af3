"""`design` against closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import betas, column, margin_study, normal, refusal, rows

import calib


def design_study(g, variables=None, beta=3.0, design=None, **sections):
    return calib.Study(
        variables=variables or {"R": normal(100, 10)},
        limit_states=g if isinstance(g, dict) else {"g": g},
        design={"parameter": "z", **(design or {})},
        **{"target": {"beta": beta}, **sections},
    )


def designed(study, **options):
    return rows(study, calib.design, **options)


@pytest.mark.parametrize(
    ("g", "design", "expected"),
    [
        ("z * R - 700", {}, 10),
        ("z * R - 7e13", {}, 1e12),
        ("z * R - 7e-9", {}, 1e-10),
        ("R - 7 * z", {}, 10),
        ("R - 7000 / z^2", {}, 10),
        ("z^3 * R - 70000", {}, 10),
        ("log(z * R / 700)", {}, 10),
        ("sqrt(z - 6) * R - 140", {}, 10),
        ("min(z, 20) * R - 700", {}, 10),
        ("R + z - 90", {}, 20),
        ("R + z - 105", {"min": 30, "max": 40}, 35),
        ("R + z - 50", {"min": -100}, -20),
        ("R + z - 70", {"min": -100, "max": 100}, 0),
        ("R + z", {"max": 0}, -70),
        ("R - z", {"max": 80}, 70),
        ("z * R - 700", {"min": 10, "max": 20}, 10),
        ("z * R - 700", {"min": 5, "max": 10}, 10),
        ("R - 66 - (z - 10)^2", {"min": 10}, 12),
        ("R - 66 - (z - 10)^2", {"max": 10}, 8),
        (lambda z, R: z * R - 700, {}, 10),
    ],
)
def test_the_parameter_reaches_the_target_without_a_starting_value(g, design, expected):
    (row,) = designed(design_study(g, design=design))
    assert row["design_parameter"] == pytest.approx(expected, rel=1e-5, abs=0 if expected else 1e-4)
    assert row["beta"] == pytest.approx(3, abs=1e-5)
    assert row["verdict"] == "meets"


@pytest.mark.parametrize("beta", [-1, 0, 0.5, 8])
def test_any_target_can_be_reached(beta):
    assert column(designed(design_study("R - z", beta=beta)), "design_parameter") == pytest.approx([100 - 10 * beta])


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        (calib.Normal(mean="z", std=10), 100),
        (calib.Normal(mean="z", cov=0.1), 100),
        (calib.Normal(nominal="z", bias=1.25, cov=0.1), 80),
        (calib.Normal(nominal="z", fractile=0.05, cov=0.1), stats.norm(100, 10).ppf(0.05)),
        (calib.Normal(mean=100, std="z"), 10),
        (calib.Normal(mean=100, cov="z"), 0.1),
        (calib.Normal(mean=100, std="40 / sqrt(z)"), 16),
        (calib.Lognormal(mean="z", cov=0.2), 70 * np.sqrt(1.04) * np.exp(3 * np.sqrt(np.log(1.04)))),
        (calib.Lognormal(mean=100, cov="z"), np.sqrt(np.expm1((np.sqrt(9 + 2 * np.log(10 / 7)) - 3) ** 2))),
        (calib.Uniform(lower="z", upper="z + 10"), 70 - 10 * stats.norm.cdf(-3)),
    ],
)
def test_the_parameter_may_stand_inside_a_distribution(variable, expected):
    (row,) = designed(design_study("R - 70", {"R": variable}))
    assert row["design_parameter"] == pytest.approx(expected, rel=1e-5)


def test_where_beta_has_a_peak_either_side_of_it_will_do():
    (row,) = designed(design_study("R - 66 - (z - 10)^2"))
    assert abs(row["design_parameter"] - 10) == pytest.approx(2, abs=1e-4)


def test_factors_are_design_values_over_nominal_values():
    variables = {"R": normal(100, 10, nominal=90), "S": normal(50, 15, nominal=60)}
    z = optimize.brentq(lambda z: (100 * z - 50) / np.hypot(10 * z, 15) - 3, 0.5, 5)
    alpha = np.array([10 * z, -15]) / np.hypot(10 * z, 15)
    entries = designed(design_study("z * R - S", variables))[0]["variables"].values()
    assert column(entries, "alpha") == pytest.approx(alpha, abs=1e-5)
    assert column(entries, "factor") == pytest.approx(([100, 50] - 3 * alpha * [10, 15]) / [90, 60], abs=1e-5)


@pytest.mark.parametrize("method", ["form", "sorm", "fosm", "rosenblueth", "third-moment", "integration"])
@pytest.mark.parametrize("seed", range(2))
def test_analyze_on_the_outcome_of_design_gives_the_target(method, seed):
    generator = np.random.default_rng(seed)
    strength, load = generator.choice(["lognormal", "weibull", "gamma"]), generator.choice(["gumbel", "frechet"])
    variables = {"R": calib.Variable(strength, mean=300, cov=0.08), "S": calib.Variable(load, mean="m", cov=0.25)}
    loads, target = generator.uniform(10, 1000, 3), generator.uniform(2, 4.5)
    study = design_study("z^2 * R - S", variables, target, situations={"m": loads})
    sizes = column(designed(study, method=method), "design_parameter")
    built = {"case": {str(m): {"m": m, "z": z} for m, z in zip(loads, sizes, strict=True)}}
    assert betas(design_study("z^2 * R - S", variables, situations=built), method=method) == pytest.approx(
        target, abs=1e-4
    )


def test_a_sampled_design_is_as_near_as_its_noise_allows():
    (row,) = designed(design_study("z * R - 700"), method="importance")
    assert (100 - 700 / row["design_parameter"]) / 10 == pytest.approx(3, abs=0.03)


def test_a_target_out_of_reach_keeps_its_row_and_says_what_can_be_reached():
    variables = {"R": calib.Normal(mean=100, cov="v")}  # β stays under 1 / v.
    result = calib.design(design_study("z * R - 700", variables, situations={"v": [0.1, 0.4, 0.2]}), verify="off")
    first, lost, last = result.to_dict()["results"]
    assert not result.complete
    assert [first["design_parameter"], last["design_parameter"]] == pytest.approx([10, 17.5])
    assert (lost["status"], lost["beta"], lost["design_parameter"]) == ("not_converged", None, None)
    assert "2.50" in lost["warnings"][0]


@pytest.mark.parametrize("design", [{"max": 9}, {"min": 11}])
def test_a_value_outside_the_bounds_is_no_answer(design):
    (row,) = designed(design_study("z * R - 700", design=design))
    assert (row["status"], row["design_parameter"]) == ("not_converged", None)


@pytest.mark.parametrize(
    ("states", "governing"),
    [({"a": "z * R - 700", "b": "z * R - 1400"}, [False, True]), ({"a": "R - 2 * z", "b": "R - z"}, [True, False])],
)
def test_the_most_demanding_row_governs(states, governing):
    assert [row["governing"] for row in designed(design_study(states))] == governing


def test_a_series_system_is_designed_as_a_whole():
    states = {"a": "z * A - 700", "b": "z * B - 700", "both": {"series": ["a", "b"]}}
    results = designed(design_study(states, {name: normal(100, 10) for name in "AB"}))
    mode_beta = stats.norm.ppf(np.sqrt(stats.norm.cdf(3)))
    assert results[2]["design_parameter"] == pytest.approx(700 / (100 - 10 * mode_beta), rel=1e-4)
    assert [row["governing"] for row in results] == [False, False, True]


def test_a_value_as_built_does_not_bind_the_design():
    assert column(designed(design_study("z * R - 700", constants={"z": 3})), "design_parameter") == pytest.approx([10])


def test_psi_is_the_accompanying_design_value_over_the_leading_one():
    loads = {name: calib.Gumbel(mean=10, std=2, period=50, pulse=1) for name in "AB"}
    first, second = designed(design_study("z - A - 2 * B", loads, target={"beta": 3.8, "period": 50}))
    accompanying, leading = first["variables"]["B"], second["variables"]["B"]
    assert (first["leading"], second["leading"]) == ("A", "B")
    assert accompanying["psi_0"] == pytest.approx(accompanying["design_value"] / leading["design_value"])
    # A Gumbel of another period is only shifted, so the design point in normal space stays where it is.
    assert leading["design_value"] - accompanying["design_value"] == pytest.approx(
        2 * np.sqrt(6) / np.pi * np.log(50), abs=1e-4
    )


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (margin_study, "Add [design]"),
        (lambda: design_study("z * R - 700", target=None), "no β to design for"),
        (lambda: design_study("R - 70"), "no limit state depends on z"),
    ],
)
def test_a_study_that_cannot_be_designed_says_why(study, words):
    assert words in refusal(designed, study())
