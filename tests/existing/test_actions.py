"""[decision] and `optimum` with evidence, against quadrature."""

import numpy as np
import pytest
import xlsxwriter
from existing_support import ACCURACY, SLAB, WEIGHTS, Phi, R, U, beta_of, holds, log_carries, measured, samples, study
from scipy import stats

import calib

BAR = {"mu": {"dist": "normal", "mean": 350, "std": 10}, "e": {"dist": "normal", "mean": 0, "std": 17.5}}
YIELDING = "A * (mu + e) - 3041.5"
ACTIONS = {"keep": {}, "strengthen": {"cost": 10_000, "set": {"A": 11}}}
TESTS = {"quantity": "mu", "error_std": 17.5, "cost": 300, "max": 6}


def bar(*evidence, g=YIELDING, constants=None, sections=None, **decision):
    decision = {"failure_cost": 1e6, "actions": ACTIONS, **decision}
    return study(BAR, g, *evidence, constants={"A": 10, **(constants or {})}, decision=decision, **(sections or {}))


def bar_pf(area, mean=350.0, std=10.0):
    return Phi((3041.5 / area - mean) / np.hypot(std, 17.5))


def codes(row):
    return {finding.code for finding in row.findings}


def test_measurements_are_worth_what_normal_theory_says_given_an_earlier_one():
    decision = calib.assess(bar(measured("mu", 348, 10), tests=TESTS)).rows[0].decision
    mean, std = 349, np.sqrt(50)
    for line in decision.tests.by_number:
        after = (std**-2 + line.number / 17.5**2) ** -0.5
        means = mean + np.sqrt(max(std**2 - after**2, 0)) * U
        costs = np.minimum(1e6 * bar_pf(10, means, after), 1e4 + 1e6 * bar_pf(11, means, after))
        assert line.expected_cost == pytest.approx(WEIGHTS @ costs + 300 * line.number, rel=0.05)
    assert [each.action for each in decision.tests.then] == ["strengthen", "keep"]
    assert sum(each.probability for each in decision.tests.then) == pytest.approx(1)


def test_perfect_information_finds_failures_that_lie_wholly_in_a_tail():
    decision = {
        "failure_cost": 1e4,
        "actions": {"keep": {}, "fix": {"cost": 50, "set": {"L": 7}}},
        "tests": {"quantity": "a", "error_std": 0, "cost": 1, "max": 2},
    }
    crack = study({"a": {"dist": "normal", "mean": 0, "std": 1}}, "L - a", constants={"L": 2.8}, decision=decision)
    tests = calib.assess(crack).rows[0].decision.tests
    assert tests.best == 1
    assert tests.expected_cost == pytest.approx(1 + 50 * Phi(-2.8), abs=0.05)


def test_an_action_changes_the_future_alone_and_each_year_is_discounted():
    decision = {
        "failure_cost": 1000,
        "discount_rate": "5%",
        "actions": {"keep": {}, "plate": {"cost": 30, "set": {"k": "1.2 * k"}}},
    }
    sections = {"constants": {"k": 0.4}, "time": {"years": 6}, "target": {"beta": 2.2, "period": 1}}
    slab = study(SLAB, "k * R * (1 - 0.02 * t) - Q", holds("k * R > 90"), decision=decision, **sections)
    row = calib.assess(slab).rows[0]
    for name, k in (("keep", 0.4), ("plate", 0.48)):
        standing, risk = WEIGHTS * (0.4 * R > 90) / WEIGHTS[0.4 * R > 90].sum(), 0
        for year in range(1, 7):
            failing = standing * -np.expm1(log_carries(k * R * (1 - 0.02 * year)))
            risk += 1000 * failing.sum() / 1.05**year
            lowest, standing = -stats.norm.ppf(failing.sum() / standing.sum()), standing - failing
        assert row.decision.actions[name].risk == pytest.approx(risk, rel=0.06)
        assert row.decision.actions[name].beta_lowest == pytest.approx(lowest, abs=ACCURACY)
    assert row.decision.actions["keep"].beta == row.beta


def test_without_time_a_failure_is_discounted_as_if_equally_likely_in_each_year():
    sections = {"target": {"beta": 3, "period": 20}}
    row = calib.assess(bar(discount_rate=0.04, sections=sections)).rows[0]
    factor = np.mean(1.04 ** -np.arange(1.0, 21))
    assert row.decision.actions["keep"].risk == pytest.approx(1e6 * factor * bar_pf(10), rel=0.04)
    assert (row.decision.best, row.decision.best_meeting_target) == ("keep", "strengthen")
    assert "cheapest-misses-target" in codes(row)


def test_a_structure_with_two_limit_states_fails_once():
    states = {"one": "A * mu - 3300", "two": "A * (335 + e) - 3100"}
    first, second = Phi(-2), Phi(-25 / 17.5)
    rows = calib.assess(bar(g=states)).rows
    assert rows[1].decision.actions["keep"].risk == pytest.approx(1e6 * (first + second - first * second), rel=0.03)
    alone = calib.assess(bar(g=states, limit_states=["one"])).rows[0]
    assert alone.decision.actions["keep"].risk == pytest.approx(1e6 * first, rel=0.04)


def test_each_situation_has_its_own_costs_and_a_tie_is_named():
    tie = float(1e6 * (bar_pf(10) - bar_pf(11)))
    actions = {"keep": {}, "strengthen": {"cost": "price", "set": {"A": 11}}}
    rows = calib.assess(bar(actions=actions, sections={"situations": {"price": [5000, tie, 20_000]}})).rows
    assert [rows[0].decision.best, rows[2].decision.best] == ["strengthen", "keep"]
    assert ["close-decision" in codes(row) for row in rows] == [False, True, False]


@pytest.mark.parametrize("suffix", ["toml", "xlsx"])
def test_a_decision_is_saved_with_its_set_values(tmp_path, suffix):
    path = tmp_path / f"bar.{suffix}"
    bar().with_values({"decision.actions.strengthen.cost": 20_000}).save(path)
    decision = calib.assess(calib.load(path)).rows[0].decision
    assert (decision.best, decision.actions["strengthen"].cost) == ("keep", 20_000)


@pytest.mark.parametrize("sheet", ["Decision", "Decisions"])
def test_a_workbook_with_notes_on_a_sheet_of_that_name_still_runs(tmp_path, sheet):
    with xlsxwriter.Workbook(tmp_path / "notes.xlsx") as book:
        rows = {
            "variables": [("name", "dist", "mean", "std"), ("R", "normal", 3, 1)],
            "limit_states": [("name", "g"), ("g", "R")],
            sheet: [("Agreed on site",), ("Keep it open",)],
        }
        for name, lines in rows.items():
            page = book.add_worksheet(name)
            for number, line in enumerate(lines):
                page.write_row(number, 0, line)
    result = calib.analyze(calib.load(tmp_path / "notes.xlsx"))
    assert result.rows[0].beta == pytest.approx(3)
    assert "unused-sheet" in codes(result)


def test_a_python_model_stays_within_its_calls():
    def yielding(A, mu, e):
        return A * (mu + e) - 3041.5

    state = {"g": {"python": yielding, "max_calls": 60_000}}
    row = calib.assess(bar(g=state)).rows[0]
    assert row.calls <= 60_000
    assert row.decision.actions["keep"].risk == pytest.approx(1e6 * bar_pf(10), rel=0.08)
    with pytest.raises(calib.StudyError, match=r"decision\.tests: .*budget of calls"):
        calib.assess(bar(g=state, tests=TESTS))


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ({"actions": {"keep": {}, "a": {"set": {"a": 11}}}}, 'actions.a.set.a: .* no constant "a". Did you mean "A"'),
        ({"actions": {"keep": {}, "a": {"set": {"mu": {"mean": 1}}}}}, "mu is a variable"),
        ({"actions": {"keep": {}, "a": {"set": {"B": 1}}}, "constants": {"B": "2 * A"}}, "given by a formula"),
        ({"actions": {"keep": {}, "a": {"cots": 1}}}, 'Did you mean "cost"'),
        ({"actions": {"keep": {}, "a": {"cost": -1}}}, "actions.a.cost: -1 is not"),
        ({"actions": {"keep": {}}}, "two actions"),
        ({"discount_rate": 3}, "Write 3 % as"),
        ({"discount_rate": 0.03}, "needs a span of years"),
        ({"limit_states": ["gg"]}, "not a limit state"),
        ({"tests": {**TESTS, "quantity": "A"}}, "uses no variable"),
    ],
)
def test_bad_input_is_named(decision, message):
    with pytest.raises(calib.StudyError, match=message):
        bar(**decision)


def test_an_action_may_not_discard_test_results():
    variables = {"f": {"dist": "normal", "mean": "m", "std": 3}}
    decision = {"failure_cost": 1, "actions": {"keep": {}, "a": {"set": {"m": 40}}}}
    with pytest.raises(calib.StudyError, match="comes from test results"):
        study(variables, "f - 20", samples("f", [30, 31, 35]), constants={"m": 30}, decision=decision)


def test_the_cost_optimum_keeps_a_proof_load_with_the_size_as_built():
    sections = {"constants": {"z": 0.3}, "design": {"parameter": "z"}, "target": {"beta": 3, "period": 1}}
    slab = study(SLAB, "z * R - Q", holds("z * R > 100"), **sections)
    row = calib.optimum(slab, present=0.4, safety_cost=10, failure_cost=5000, upgrade_cost=0.1).results[0]
    sizes = np.linspace(0.4, 0.8, 101)
    betas = np.array([beta_of(-np.expm1(log_carries(size * R)), 0.4 * R > 100) for size in sizes])
    assert row.decision.present_beta == pytest.approx(betas[0], abs=ACCURACY)
    assert row.beta == pytest.approx(betas[np.argmin(10 * sizes + 5000 * Phi(-betas))], abs=0.05)
