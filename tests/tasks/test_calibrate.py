"""`calibrate` against brute force on a portfolio whose β has a closed form."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import column, margin_study, normal, refusal

import calib

SHARES = np.array([0.05, 0.2, 0.35, 0.5, 0.7, 0.9])
WEIGHTS = np.array([1, 2, 3, 3, 2, 1])
ONE_RULE = ["z * R >= gG * (1 - a) * G + gQ * a * Q"]
TWO_RULES = ["z * R >= gG * (1 - a) * G + gQ * psi * a * Q", "z * R >= xi * gG * (1 - a) * G + gQ * a * Q"]
LOSSES = {
    "beta": lambda beta, target: (beta - target) ** 2,
    "pf": lambda beta, target: (special.ndtr(-beta) - special.ndtr(-target)) ** 2,
    "log_pf": lambda beta, target: np.log10(special.ndtr(-beta) / special.ndtr(-target)) ** 2,
    "lind": lambda beta, target: (beta - target) / 0.23 - 1 + np.exp(-(beta - target) / 0.23),
}


def free(value, low, high, **step):
    return {"value": value, "min": low, "max": high, **step}


def portfolio_study(rules=ONE_RULE, factors=None, **sections):
    """All variables are normal with a nominal value of 1."""
    basis = {
        "variables": {
            "R": normal(1.2, 0.12, nominal=1),
            "G": normal(1, 0.08),
            "Q": normal(0.9, 0.3, nominal=1),
        },
        "limit_states": {"g": "z * R - (1 - a) * G - a * Q"},
        "factors": {"gG": free(1.35, 1, 2), "gQ": free(1.5, 1, 3), **(factors or {})},
        "design": {"parameter": "z", "rules": rules},
        "situations": {"a": {"values": SHARES, "weights": WEIGHTS}},
        "target": {"beta": 3.8},
    }
    return calib.Study(**{**basis, **sections})


def exact_beta(z, a=SHARES):
    return (1.2 * z - (1 - a) - 0.9 * a) / np.sqrt((0.12 * z) ** 2 + (0.08 * (1 - a)) ** 2 + (0.3 * a) ** 2)


def one_rule(gG, gQ, a=SHARES):
    return gG * (1 - a) + gQ * a


def two_rules(gG, gQ, psi=0.7, xi=0.85, a=SHARES):
    return np.maximum(gG * (1 - a) + gQ * psi * a, xi * gG * (1 - a) + gQ * a)


def penalty(z, loss="beta", target=3.8):
    return LOSSES[loss](exact_beta(z), target) @ WEIGHTS / WEIGHTS.sum()


def brute_force(objective, limits):
    """The objective takes each factor as a column, and returns a value for each row."""
    runs = (
        optimize.differential_evolution(
            lambda x: objective(*x[..., None]),
            limits,
            seed=seed,
            tol=1e-9,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        for seed in range(2)
    )
    return min(runs, key=lambda run: run.fun)


def calibrated(study, stage="optimum", **options):
    """The result, and the values of the factors at a stage."""
    result = calib.calibrate(study, **{"verify": "off", **options})
    return result, np.array([entry[stage] for entry in result.factors.values()])


def test_the_eurocode_model_gives_the_published_factors():
    """CEN/TC 250/SC 10 ad-hoc group (2021), as in J. Köhler's JCSS CodeCal 2.0."""
    result, factors = calibrated(calib.example("eurocode"))
    assert result.calibration["before"]["beta_mean"] == pytest.approx(3.7415, abs=1e-4)
    assert result.calibration["before"]["penalty"] == pytest.approx(0.189, abs=5e-4)
    assert result.calibration["optimum"]["penalty"] == pytest.approx(0.1366, abs=1e-4)
    assert factors == pytest.approx([1.215, 1.750], abs=2e-3)


@pytest.mark.parametrize("start", [(1.35, 1.5), (2, 3), (0.5, 4)])
@pytest.mark.parametrize("loss", LOSSES)
def test_each_penalty_reaches_the_optimum_of_brute_force_from_any_start(loss, start):
    best = brute_force(lambda *x: penalty(one_rule(*x), loss), [(1, 2), (1, 3)])
    factors = {"gG": free(start[0], 1, 2), "gQ": free(start[1], 1, 3)}
    result, values = calibrated(portfolio_study(factors=factors, calibration={"penalty": loss}))
    assert values == pytest.approx(best.x, abs=1e-4)
    assert result.calibration["optimum"]["penalty"] == pytest.approx(best.fun, rel=1e-4)
    assert result.calibration["unique"] is True


@pytest.mark.parametrize(
    ("rules", "size"),
    [
        (TWO_RULES, two_rules),
        (["z * R >= max(gG * (1 - a) + gQ * psi * a, xi * gG * (1 - a) + gQ * a)"], two_rules),
        (["(gG * (1 - a) + gQ * a) / (z * R) <= 1"], one_rule),
        (["z * R - gG * (1 - a) - gQ * a > 0"], one_rule),
        (["(z * R)^2 >= (gG * (1 - a))^2 + (gQ * a)^2"], lambda g, q: np.hypot(g * (1 - SHARES), q * SHARES)),
        (["z >= where(a > 0.4, gQ, gG)"], lambda g, q: np.where(SHARES > 0.4, q, g)),
        ([*ONE_RULE, "z >= 1.6"], lambda g, q: np.maximum(one_rule(g, q), 1.6)),
    ],
)
def test_rules_of_any_form_reach_the_optimum_of_brute_force(rules, size):
    best = brute_force(lambda *x: penalty(size(*x)), [(1, 2), (1, 3)])
    result, values = calibrated(portfolio_study(rules, constants={"psi": 0.7, "xi": 0.85}))
    assert penalty(size(*values)) == pytest.approx(best.fun, rel=1e-5)
    assert column(result.to_dict()["results"], "beta") == pytest.approx(exact_beta(size(*values)), abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_psi_and_xi_are_factors_like_any_other(seed):
    limits = [(1, 2), (1, 3), (0.3, 1), (0.6, 1)]
    best = brute_force(lambda *x: penalty(two_rules(*x)), limits)
    start = np.random.default_rng(seed).uniform(*np.transpose(limits))
    factors = {name: free(x, *ends) for name, x, ends in zip(["gG", "gQ", "psi", "xi"], start, limits, strict=True)}
    _, values = calibrated(portfolio_study(TWO_RULES, factors))
    assert penalty(two_rules(*values)) <= best.fun * (1 + 1e-4)


def test_the_parameter_may_be_an_allowed_load_or_stand_in_a_variable():
    best = brute_force(lambda *x: penalty(one_rule(*x)), [(1, 2), (1, 3)])
    load = portfolio_study(["R >= z * (gG * (1 - a) + gQ * a)"], limit_states={"g": "R - z * ((1 - a) * G + a * Q)"})
    inside = portfolio_study(
        ["R >= gG * (1 - a) + gQ * a"],
        variables={"R": calib.Normal(nominal="z", bias=1.2, cov=0.1), "G": normal(1, 0.08), "Q": normal(0.9, 0.3)},
        limit_states={"g": "R - (1 - a) * G - a * Q"},
    )
    for study in (load, inside):
        assert calibrated(study)[1] == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("method", ["sorm", "fosm", "hasofer-lind"])
def test_other_methods_agree_on_a_linear_normal_problem(method):
    best = brute_force(lambda *x: penalty(one_rule(*x)), [(1, 2), (1, 3)])
    assert calibrated(portfolio_study(), method=method)[1] == pytest.approx(best.x, abs=2e-4)


@pytest.mark.parametrize(("rules", "size"), [(ONE_RULE, one_rule), (TWO_RULES, two_rules)])
@pytest.mark.parametrize("floor", [3.78, 4.1])
def test_a_floor_holds_at_the_least_cost(rules, size, floor):
    def objective(*x):
        return penalty(size(*x)) + 100 * np.maximum(floor - exact_beta(size(*x)).min(axis=-1), 0)

    best = brute_force(objective, [(1, 2), (1, 3)])
    _, values = calibrated(portfolio_study(rules, constants={"psi": 0.7, "xi": 0.85}, calibration={"beta_min": floor}))
    assert exact_beta(size(*values)).min() >= floor - 1e-5
    assert penalty(size(*values)) == pytest.approx(best.fun, rel=1e-3)


def test_a_floor_out_of_reach_names_the_situations_in_the_way():
    message = refusal(calibrated, portfolio_study(factors={"gQ": free(1.5, 1, 1.5)}, calibration={"beta_min": 3.5}))
    assert "calibration.beta_min" in message
    assert "a 0.9" in message
    assert "a 0.05" not in message


def test_a_factor_on_its_bound_is_named():
    best = brute_force(lambda *x: penalty(one_rule(*x)), [(1, 2), (1, 1.6)])
    result, values = calibrated(portfolio_study(factors={"gQ": free(1.5, 1, 1.6)}))
    assert values == pytest.approx(best.x, abs=1e-4)
    assert any("gQ sits on its bound" in warning for warning in result.warnings)


def test_factors_that_only_count_as_a_product_come_out_nearest_today():
    g, q = brute_force(lambda *x: penalty(one_rule(*x)), [(1, 2), (1, 3)]).x
    m = optimize.minimize_scalar(lambda m: (g / m - 1.35) ** 2 + (q / m - 1.5) ** 2 + (m - 1.1) ** 2, (1, 1.2)).x
    result, values = calibrated(portfolio_study(["z * R / gM >= gG * (1 - a) + gQ * a"], {"gM": {"value": 1.1}}))
    assert result.calibration["unique"] is False
    assert values == pytest.approx([g / m, q / m, m], abs=1e-3)
    assert any("gG, gQ and gM" in warning for warning in result.warnings)


def test_a_factor_of_a_rule_that_never_governs_stays_as_it_is():
    result, values = calibrated(portfolio_study([*ONE_RULE, "z >= idle * (1 - a)"], {"idle": free(0.7, 0.5, 1)}))
    assert values[2] == 0.7
    assert [entry["determined"] for entry in result.factors.values()] == [True, True, False]


def test_the_target_may_be_the_mean_of_the_present_code():
    present = exact_beta(one_rule(1.35, 1.5)) @ WEIGHTS / WEIGHTS.sum()
    best = brute_force(lambda *x: penalty(one_rule(*x), target=present), [(1, 2), (1, 3)])
    result, values = calibrated(portfolio_study(target=None, calibration={"target": "present"}))
    assert result.calibration["target_beta"] == pytest.approx(present)
    assert values == pytest.approx(best.x, abs=1e-4)


def test_the_target_may_differ_by_situation():
    targets = np.linspace(3.5, 4.2, SHARES.size)
    cases = zip(SHARES, WEIGHTS, targets, strict=True)
    situations = {"case": {str(a): {"a": a, "weight": w, "target": {"beta": target}} for a, w, target in cases}}
    best = brute_force(lambda *x: penalty(one_rule(*x), target=targets), [(1, 2), (1, 3)])
    assert calibrated(portfolio_study(situations=situations))[1] == pytest.approx(best.x, abs=1e-4)


def test_a_factor_that_is_set_is_no_longer_free():
    best = brute_force(lambda q: penalty(one_rule(1.2, q)), [(1, 3)])
    assert calibrated(portfolio_study().with_values({"gG": 1.2}))[1] == pytest.approx(best.x, abs=1e-4)


def test_the_lowest_beta_over_the_leading_loads_counts():
    loads = {name: calib.Gumbel(mean=1, cov=0.2, period=50, pulse=1) for name in "AB"}
    study = portfolio_study(
        ["z >= gQ * (a * A + psi * (1 - a) * B)", "z >= gQ * (psi * a * A + (1 - a) * B)"],
        {"gG": 1.0, "psi": free(0.7, 0, 1)},
        variables=loads,
        limit_states={"g": "z - a * A - (1 - a) * B"},
        target={"beta": 3.8, "period": 50},
    )
    scale, angle = 0.2 * np.sqrt(6) / np.pi, np.linspace(0, np.pi / 2, 400)[:, None, None]
    radius = np.linspace(2, 6, 81)[:, None]
    first, second = (
        stats.gumbel_r(1 - np.euler_gamma * scale, scale).isf(stats.norm.sf(radius * projection(angle)))
        for projection in (np.cos, np.sin)
    )
    # The largest load within each distance of the origin; the accompanying load is an annual maximum.
    shift_to_annual = scale * np.log(50) * np.minimum(SHARES, 1 - SHARES)
    largest_load = (SHARES * first + (1 - SHARES) * second).max(axis=0) - shift_to_annual

    def objective(q, psi):
        z = q * np.maximum(SHARES + psi * (1 - SHARES), psi * SHARES + 1 - SHARES)
        beta = np.array([np.interp(z[..., k], largest_load[:, k], radius[:, 0]) for k in range(SHARES.size)])
        return WEIGHTS @ (beta - 3.8) ** 2

    assert calibrated(study)[1] == pytest.approx(brute_force(objective, [(1, 3), (0, 1)]).x, abs=1e-3)


@pytest.mark.parametrize(
    ("count", "step", "loss", "floor"),
    [
        (6, 0.1, "pf", None),
        (6, 0.25, "lind", None),
        (6, 0.1, "log_pf", 3.9),
        (40, 0.05, "beta", 3.8),
    ],
)
@pytest.mark.parametrize("kinked", [False, True])
def test_the_rounded_set_is_the_best_of_an_exhaustive_grid(count, step, loss, floor, kinked):
    """With 40 situations and four factors, the grid is too large for the search to try it all."""
    a = np.linspace(0.05, 0.9, count)
    today = {"gG": (1.35, 1, 2), "gQ": (1.5, 1, 2.5)}
    if kinked:
        today |= {"psi": (0.7, 0.5, 1), "xi": (0.85, 0.5, 1)}
    size = two_rules if kinked else one_rule
    grid = np.array(list(product(*(np.arange(low, high + 1e-9, step) for _, low, high in today.values()))))
    beta = exact_beta(size(*grid.T[..., None], a=a), a)
    scores = np.where(beta.min(axis=1) >= (floor or 0), LOSSES[loss](beta, 3.8).mean(axis=1), np.inf)
    study = portfolio_study(
        TWO_RULES if kinked else ONE_RULE,
        {name: free(*entry, step=step) for name, entry in today.items()},
        situations={"a": a},
        calibration={"penalty": loss, "beta_min": floor},
    )
    result, values = calibrated(study, "rounded")
    assert scores[np.abs(grid - values).max(axis=1) < 1e-9] == pytest.approx([scores.min()], rel=1e-6, abs=0)
    assert [entry["recommended"] for entry in result.factors.values()] == list(values)
    assert column(result.to_dict()["results"], "beta") == pytest.approx(exact_beta(size(*values, a=a), a), abs=1e-6)


@pytest.mark.parametrize("seed", [49, 70, 119, 184, 196])
def test_awkward_portfolios_reach_the_optimum_and_the_best_of_the_grid(seed):
    """These have a penalty that is flat at the start, a rule that governs nowhere, or a good grid point far away."""
    draw = np.random.default_rng(seed)
    loss, kind, target = draw.choice(list(LOSSES)), draw.integers(4), draw.choice([2.5, 3.8, 4.7])
    floor = None if draw.random() < 0.6 else target + draw.uniform(-0.3, 0.2)
    a = np.sort(draw.uniform(0, 1, draw.integers(2, 9)))
    weights, step = draw.uniform(0.1, 1, a.size), draw.choice([0.05, 0.1])
    rules, size, limits = {
        0: (ONE_RULE, one_rule, {"gG": (1, 2), "gQ": (1, 3)}),
        1: (TWO_RULES, two_rules, {"gG": (1, 2), "gQ": (1, 3), "psi": (0, 1), "xi": (0.5, 1)}),
        3: (
            ["z * phi >= gG * (1 - a) + 1.6 * a", "z * phi >= gQ * (1 - a)"],
            lambda g, q, phi, a: np.maximum(g * (1 - a) + 1.6 * a, q * (1 - a)) / phi,
            {"gG": (1, 2), "gQ": (1, 2), "phi": (0.5, 1)},
        ),
    }[kind]

    def objective(*x):
        beta = exact_beta(size(*x, a=a), a)
        shortfall = np.maximum((floor or -np.inf) - 1e-5 - beta.min(axis=-1), 0)
        return LOSSES[loss](beta, target) @ weights + 1e6 * shortfall

    study = portfolio_study(
        rules,
        {name: free(draw.uniform(*ends), *ends, step=step) for name, ends in limits.items()},
        situations={"a": {"values": a, "weights": weights}},
        target={"beta": target},
        calibration={"penalty": loss, "beta_min": floor},
    )
    result, optimum = calibrated(study)
    grid = np.array(list(product(*(np.arange(low, high + 1e-9, step) for low, high in limits.values()))))
    rounded = objective(*(entry["rounded"] for entry in result.factors.values()))
    assert rounded == pytest.approx(objective(*grid.T[..., None]).min(), rel=1e-6, abs=0)
    assert objective(*optimum) <= brute_force(objective, list(limits.values())).fun * (1 + 1e-3)


def test_a_factor_without_a_step_adapts_to_the_rounded_ones():
    best = brute_force(lambda g, q: penalty(one_rule(np.round(g * 4) / 4, q)), [(1, 2), (1, 3)])
    _, values = calibrated(portfolio_study(factors={"gG": free(1.35, 1, 2, step=0.25)}), "recommended")
    assert values == pytest.approx([np.round(best.x[0] * 4) / 4, best.x[1]], abs=1e-4)


def test_a_row_without_an_answer_stops_the_calibration_and_is_named():
    result, values = calibrated(portfolio_study([*ONE_RULE, "a <= 0.8"]))
    assert not result.complete
    assert list(values) == [None, None]
    assert "a 0.9" in result.warnings[0]
    assert [row["status"] for row in result.to_dict()["results"]] == ["ok"] * 5 + ["not_converged"]


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (lambda: portfolio_study(constants={"z": 2}), "as built"),
        (lambda: portfolio_study(factors={"gG": 1.35, "gQ": 1.5}), "no factor is free"),
        (lambda: portfolio_study(target=None), "no β to calibrate to"),
        (lambda: portfolio_study([]), "no rules"),
        (lambda: portfolio_study(["R >= gG"]), "no rule depends on z"),
        (lambda: portfolio_study(factors={"gG": free(1.35, 1.31, 1.39, step=0.1)}), "factors.gG.step"),
        (margin_study, "Add [design]"),
    ],
)
def test_a_study_that_cannot_be_calibrated_says_why(study, words):
    assert words in refusal(calibrated, study())
