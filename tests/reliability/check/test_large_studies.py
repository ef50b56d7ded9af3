"""The check speaks for every row of a large study. The true β is by quadrature or in closed form."""

import numpy as np
import pandas
import pytest
from scipy import integrate, stats
from support import normal, run

import calib
from calib.reliability.check import verify
from calib.reliability.check.union import log_union_ratio

TARGET = 3.8
LINKS = ("R1", "R2", "R3", "R4")
ODD_ROWS = [17, 140, 233]


def chain_beta(means, std=20):
    """Independent normal links under one normal load."""

    def density(load):
        return stats.norm.pdf(load, 100, 7) * -np.expm1(sum(stats.norm.logsf(load, mean, std) for mean in means))

    return -stats.norm.ppf(integrate.quad(density, 40, 170)[0])


def chains(g, first, others):
    variables = {name: normal("first" if name == "R1" else "others", 20) for name in LINKS}
    return calib.Study(
        variables={**variables, "G": normal(100, 7)},
        limit_states={"chain": g},
        situations=pandas.DataFrame({"first": first, "others": others}),
        target={"beta": TARGET},
    )


def as_function(R1, R2, R3, R4, G):
    return np.minimum(np.minimum(R1, R2), np.minimum(R3, R4)) - G


@pytest.mark.parametrize("g", ["min(R1, R2, R3, R4) - G", as_function], ids=["formula", "function"])
def test_a_few_rows_with_many_modes_are_noticed(g):
    first = np.linspace(183, 200, 300)
    others = 1.6 * first
    first[ODD_ROWS] = others[ODD_ROWS] = 185
    assert chain_beta([185] * 4) < TARGET < chain_beta([183] + [1.6 * 183] * 3)
    result = calib.analyze(chains(g, first, others))
    assert [number for number, row in enumerate(result.rows) if row.verdict != "meets"] == ODD_ROWS
    assert all(result.rows[number].check.beta == pytest.approx(chain_beta([185] * 4), abs=0.04) for number in ODD_ROWS)
    assert str(result).count("unclear") >= len(ODD_ROWS)


def test_every_row_counts_all_its_branches():
    means = np.linspace(181, 200, 400)
    result = calib.analyze(chains("min(R1, R2, R3, R4) - G", means, means))
    for number in range(0, 400, 21):
        row, true = result.rows[number], chain_beta([means[number]] * 4)
        assert row.check.beta == pytest.approx(true, abs=0.04)
        assert row.verdict == ("meets" if true > TARGET else "unclear") or abs(true - TARGET) < 0.03


def test_the_second_side_of_a_smooth_limit_state_is_found():
    """c² − X² fails on both sides, so P_f = Φ(μ − c) + Φ(−μ − c)."""
    mean = np.full(300, 2.0)
    mean[ODD_ROWS] = 0.001
    reach = mean + np.linspace(3.82, 3.9, 300)
    study = calib.Study(
        variables={"X": normal("mu", 1)},
        limit_states={"g": "c^2 - X^2"},
        situations=pandas.DataFrame({"mu": mean, "c": reach}),
        target={"beta": TARGET},
    )
    true = -stats.norm.ppf(stats.norm.cdf(mean - reach) + stats.norm.cdf(-mean - reach))
    assert [row.verdict == "meets" for row in calib.analyze(study).rows] == (true > TARGET).tolist()


def quartic(count):
    """The surface is flat at the design point, so SORM sees nothing of how it bends towards the origin."""
    return calib.Study(
        variables={"X": normal(0, 1), "Y": normal(0, 1), "W": normal(0, 1)},
        limit_states={"g": "b - X - 0.02 * (Y^4 + W^4) / (1 + 0.02 * (Y^4 + W^4))"},
        situations={"b": {"from": 3.82, "to": 4.6, "count": count}},
        target={"beta": TARGET},
    )


def quartic_beta(b):
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    bend = 0.02 * (nodes[:, None] ** 4 + nodes**4)
    return -stats.norm.ppf(weights @ stats.norm.cdf(bend / (1 + bend) - b) @ weights / (2 * np.pi))


@pytest.mark.parametrize("budget", [(100,), ()], ids=["sampled", "left in doubt"])
def test_where_sampled_rows_disagree_no_other_row_passes_unseen(budget, monkeypatch):
    monkeypatch.setattr(verify, "_FURTHER_ROWS", budget)
    result = calib.analyze(quartic(120))
    true = np.array([quartic_beta(row.situation["b"]) for row in result.rows])
    meets = np.array([row.verdict == "meets" for row in result.rows])
    assert (true < TARGET - 0.03).sum() > 10
    assert not meets[true < TARGET - 0.03].any()
    assert meets[true > TARGET + (0.04 if budget else 0.2)].all()
    assert all(row.warnings for row in result.rows if row.verdict == "unclear")


def test_a_row_whose_g_is_undefined_nearby_is_sampled():
    """g is undefined for S < 0, which is likelier than the target allows where S has a CoV of 0.3."""
    cov = np.full(200, 0.1)
    cov[[17, 140]] = 0.3
    study = calib.Study(
        variables={"R": normal("m", 10), "S": {"dist": "normal", "mean": 4, "cov": "v"}},
        limit_states={"g": "R - 50 - 0.01 * sqrt(S)"},
        situations=pandas.DataFrame({"m": np.linspace(89, 95, 200), "v": cov}),
        target={"beta": TARGET},
    )
    assert [number for number, row in enumerate(calib.analyze(study).rows) if row.verdict != "meets"] == [17, 140]


def test_an_ordinary_study_gains_neither_samples_nor_warnings():
    result = calib.analyze(chains("R1 - G", np.linspace(175, 190, 1000), np.full(1000, 300)))
    assert result.summary.checked_in_depth <= 24
    assert (result.summary.unclear, [row for row in result.rows if row.warnings]) == (0, [])


def test_a_rough_check_has_its_interval_and_does_not_pass_a_row():
    def scalar(R1, R2, R3, R4, G):
        return min(float(R1), float(R2), float(R3), float(R4)) - float(G)

    result = calib.analyze(chains(scalar, [185.0], [185.0]))
    check = result.rows[0].check
    assert check.beta_low < chain_beta([185] * 4) < check.beta_high
    assert result.verdict == "unclear"
    assert f"{check.beta:.1f}  {(check.beta_high - check.beta_low) / 2:.1f}" in str(result)


@pytest.mark.parametrize("rho", [-1, 0, 0.5, 0.9])
def test_the_union_of_two_half_spaces(rho):
    first, second = np.array([[3.5], [0]]), 3.7 * np.array([[[rho]], [[np.sqrt(1 - rho**2)]]])
    both = 0.0
    if rho > -1:
        scale = np.sqrt(1 - rho**2)
        both = integrate.quad(lambda z: stats.norm.pdf(z) * stats.norm.sf((3.7 - rho * z) / scale), 3.5, 10)[0]
    expected = 1 + (stats.norm.sf(3.7) - both) / stats.norm.sf(3.5)
    assert np.exp(log_union_ratio(first, second)) == pytest.approx([expected], rel=0.01)


def test_a_table_says_which_checks_are_sampled(tmp_path):
    chains("R1 - G", np.linspace(175, 190, 60), np.full(60, 300)).save(tmp_path / "study.toml")
    lines = run("analyze", tmp_path / "study.toml", "--rows", 60).out.splitlines()
    methods = [row["check"]["method"] for row in run("analyze", tmp_path / "study.toml", "--json").json["results"]]
    assert 0 < sum(" SORM " in line for line in lines) == methods.count("sorm") < 60
