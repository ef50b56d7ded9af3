"""What `design` gives beside the exact factors. The references are closed forms for normal variables."""

import math

import pytest
from scipy import optimize, stats

import calib

BETA = 3.8


def designed(variables, g="z * R - G - Q", design=None, period=50, **options):
    study = calib.Study(
        variables=variables,
        limit_states={"g": g},
        design={"parameter": "z", **(design or {})},
        target={"beta": BETA, "period": period},
    )
    return calib.design(study, verify="off", **options).to_dict()["results"]


NORMAL = {
    "R": calib.Normal(nominal=1, bias=1.1, cov=0.1),
    "G": calib.Normal(nominal=2, bias=1.05, cov=0.1),
    "Q": calib.Normal(nominal=3, bias=0.9, cov=0.25),
}


def normal_beta(z):
    return (1.1 * z - 2.1 - 2.7) / math.hypot(0.11 * z, 0.21, 0.675)


def test_the_linear_formula_is_exact_for_normal_variables():
    (row,) = designed(NORMAL)
    hand = row["hand"]["linear"]
    assert hand["beta"] == pytest.approx(BETA, abs=1e-5)
    assert hand["factors"]["Q"] == pytest.approx(0.9 * (1 - row["variables"]["Q"]["alpha"] * BETA * 0.25))
    assert hand["design_parameter"] == pytest.approx(optimize.brentq(lambda z: normal_beta(z) - BETA, 1, 50), rel=1e-6)


def test_annex_c_takes_the_fixed_alphas_and_reduces_the_lesser_load():
    hand = designed(NORMAL)[0]["hand"]["annex_c"]
    phi, gamma_g, gamma_q = 1.1 * (1 - 0.8 * BETA * 0.1), 1.05 * (1 + 0.28 * BETA * 0.1), 0.9 * (1 + 0.7 * BETA * 0.25)
    assert hand["factors"] == pytest.approx({"R": phi, "G": gamma_g, "Q": gamma_q})
    assert hand["design_parameter"] == pytest.approx((2 * gamma_g + 3 * gamma_q) / phi)
    assert hand["beta"] == pytest.approx(normal_beta(hand["design_parameter"]), abs=1e-6)
    assert hand["in_range"]


def test_annex_c_outside_its_range_takes_one_and_four_tenths():
    hand = designed({"R": calib.Normal(mean=1, cov=0.01), "Q": calib.Normal(mean=1, cov=0.4)}, "z * R - Q")[0]["hand"]
    assert not hand["annex_c"]["in_range"]
    assert hand["annex_c"]["factors"] == pytest.approx({"R": 1 - 0.4 * BETA * 0.01, "Q": 1 + BETA * 0.4})


def test_the_design_values_of_table_c3():
    hand = designed({"R": calib.Lognormal(mean=1, cov=0.15), "Q": calib.Gumbel(mean=1, cov=0.2)}, "z * R - Q")[0][
        "hand"
    ]
    assert hand["annex_c"]["factors"] == pytest.approx({"R": 0.6284, "Q": 1.774}, abs=5e-4)
    assert hand["exponential"]["factors"]["R"] == pytest.approx(math.exp(-0.8 * BETA * 0.15))


def test_factors_follow_a_nominal_value_that_is_the_design_parameter():
    hand = designed({**NORMAL, "R": calib.Normal(nominal="z", bias=1.1, cov=0.1)}, "R - G - Q")[0]["hand"]["annex_c"]
    assert hand["design_parameter"] == pytest.approx(designed(NORMAL)[0]["hand"]["annex_c"]["design_parameter"])


def test_one_phi_on_the_capacity_with_exact_and_with_given_load_factors():
    variables = {**NORMAL, "theta": calib.Lognormal(mean=1.1, nominal=1, cov=0.1)}
    (row,) = designed(variables, "z * theta * R - (G + Q)", {"load_factors": {"G": 1.2, "Q": 1.6}})
    assert row["phi"] == pytest.approx(row["variables"]["R"]["factor"] * row["variables"]["theta"]["factor"])
    assert row["phi_for_load_factors"] == pytest.approx((1.2 * 2 + 1.6 * 3) / row["design_parameter"])


@pytest.mark.parametrize(
    "g", ["z * R - G - Q", "1 - (G + Q) / (z * R)", "-(G + Q - z^2 * R)", "z - max(G, 0) / R - Q / R"]
)
def test_the_printed_equation_is_a_rule_that_gives_the_design_again(g):
    (row,) = designed(NORMAL, g)
    study = calib.Study(variables=NORMAL, limit_states={"g": g}, design={"parameter": "z", "rules": [row["equation"]]})
    assert calib.analyze(study, verify="off").summary["beta_min"] == pytest.approx(BETA, abs=0.01)


def test_the_hand_formulas_can_be_left_out():
    assert "hand" not in designed(NORMAL, hand=False)[0]


PULSED = {
    "R": calib.Lognormal(mean=1, cov=0.15, fractile=0.05),
    "G": calib.Normal(mean=1, cov=0.1),
    "Q": calib.Gumbel(mean=1, cov=0.2, period=50, pulse=5),
    "S": calib.Gumbel(mean=1.5, cov=0.2, period=50, pulse=0.25),
    "W": calib.Gumbel(mean=0.7, cov=0.2, period=50, pulse=0.01),
}


def test_the_forms_of_table_c4_at_ten_pulses():
    row = designed(PULSED, "z * R - G - Q - S - W")[0]
    assert row["leading"] == "Q"
    psi = {name: row["hand"][name]["psi_0"]["S"] for name in ("psi_general", "psi_large_n", "psi_normal", "psi_gumbel")}
    assert list(psi.values()) == pytest.approx([0.518, 0.523, 0.581, 0.474], abs=1e-3)


def test_one_factor_set_covers_three_loads_that_lead_in_turn():
    rows = designed(PULSED, "z * R - G - Q - S - W")
    factors, psi = (rows[0]["factor_set"][key] for key in ("factors", "psi_0"))
    nominal = {name: each["nominal"] for name, each in rows[0]["variables"].items()}
    demands = [
        factors["G"] * nominal["G"] + sum(factors[n] * nominal[n] * (1 if n == leader else psi[n]) for n in "QSW")
        for leader in "QSW"
    ]
    size = max(demands) / (factors["R"] * nominal["R"])
    assert factors["R"] == min(row["variables"]["R"]["factor"] for row in rows)
    for row in rows:
        assert factors[row["leading"]] == row["variables"][row["leading"]]["factor"]
        assert row["factor_set"]["design_parameter"] == pytest.approx(size)
        assert row["factor_set"]["beta"] >= BETA
    built = calib.Study(
        variables=PULSED, constants={"z": size}, limit_states={"g": "z * R - G - Q - S - W"}, analysis={"period": 50}
    )
    assert [row["factor_set"]["beta"] for row in rows] == pytest.approx(
        list(calib.analyze(built, verify="off").to_frame()["beta"])
    )


def test_an_accompanying_load_takes_its_maximum_over_the_longer_pulse():
    row = designed(PULSED, "z * R - G - Q - S - W")[1]
    assert row["leading"] == "S"
    for name, mean, years in (("Q", 1, 5), ("S", 1.5, 50), ("W", 0.7, 0.25)):
        scale = 0.2 * mean * math.sqrt(6) / math.pi
        below = stats.gumbel_r(mean - 0.5772157 * scale, scale).cdf(row["variables"][name]["design_value"])
        assert stats.norm.ppf(below ** (years / 50)) == pytest.approx(-row["variables"][name]["alpha"] * BETA, abs=1e-4)


def test_the_general_psi_as_printed_stands_beside_the_corrected_one():
    hand = designed(PULSED, "z * R - G - Q - S - W")[0]["hand"]
    assert hand["psi_general_printed"]["psi_0"]["S"] == pytest.approx(0.650, abs=1e-3)


def test_table_c3_as_printed_for_each_family_that_it_lists():
    variables = {"R": calib.Lognormal(mean=1, cov=0.15), "G": calib.Normal(mean=1, cov=0.1)}
    a = math.pi / (0.2 * math.sqrt(6))
    gumbel = 1 - 0.577 / a - math.log(-math.log(stats.norm.cdf(0.7 * BETA))) / a
    for family, value in ((calib.Gumbel, gumbel), (calib.Lognormal, math.exp(0.7 * BETA * 0.2))):
        hand = designed({**variables, "Q": family(mean=1, cov=0.2)})[0]["hand"]["table_c3"]
        assert hand["factors"] == pytest.approx({"R": math.exp(-0.456), "G": 1 + 0.028 * BETA, "Q": value})
        assert hand["in_range"] == (family is calib.Gumbel)
    hand = designed({**variables, "Q": {"dist": "gamma", "mean": 1, "cov": 0.2}})[0]["hand"]["table_c3"]
    assert (hand["design_parameter"], hand["in_range"]) == (None, False)


def test_the_table_stays_when_the_linear_formula_has_no_size():
    variables = {"R": calib.Lognormal(mean=1, cov=0.5), "T": calib.Lognormal(mean=1, cov=0.5)}
    study = calib.Study(
        variables=variables, limit_states={"g": "z * R * T - 1"}, design={"parameter": "z"}, target={"beta": BETA}
    )
    result = calib.design(study, verify="off")
    assert result.rows[0].hand["linear"].design_parameter is None
    assert "Table C3 as printed" in " ".join(str(result).split())


def test_a_favourable_load_takes_the_alpha_of_a_load():
    variables = {**NORMAL, "G": calib.Normal(nominal=2, bias=1.05, cov=0.1, role="load")}
    (row,) = designed(variables, "z * R + G - Q")
    hand = row["hand"]["annex_c"]
    assert hand["factors"]["G"] == pytest.approx(1.05 * (1 - 0.28 * BETA * 0.1))
    assert hand["sigma_ratio"] == pytest.approx(math.hypot(0.21, 0.675) / (0.11 * row["design_parameter"]))


def test_the_equation_has_the_digits_that_the_size_needs():
    variables = {"R": calib.Normal(mean=1000, cov=1e-4), "Q": calib.Normal(mean=1, cov=0.1)}
    g = "z * (R - 998) - Q"
    (row,) = designed(variables, g)
    study = calib.Study(
        variables=variables, limit_states={"g": g}, design={"parameter": "z", "rules": [row["equation"]]}
    )
    assert calib.analyze(study, verify="off").rows[0].beta == pytest.approx(BETA, abs=0.02)


def test_a_variable_that_is_favourable_in_one_load_case_has_two_factors():
    variables = {**PULSED, "G": calib.Normal(mean=0.3, cov=0.3), "S": calib.Gumbel(mean=1, cov=0.2, period=50, pulse=5)}
    rows = designed(variables, "z * R - max(Q + G, S + 0.6 - G)")
    assert [row["variables"]["G"]["alpha"] > 0 for row in rows] == [False, True]
    for row in rows:
        assert row["factor_set"]["factors"]["G"] == row["variables"]["G"]["factor"]
        assert row["factor_set"]["beta"] >= BETA - 1e-4
