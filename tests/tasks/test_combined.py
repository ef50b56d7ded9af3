"""The β of the load processes, in `analyze` and `design`, against quadrature and a plain simulation."""

import numpy as np
import pytest
from load_processes import Load, beta_against, exceedance_of_largest_sum, simulated_beta
from openpyxl import load_workbook
from scipy import special
from support import normal, refusal

import calib

SLOW, YEARLY, MONTHLY, DAILY = Load(1, 0.4, 5), Load(1, 0.3, 1), Load(0.5, 0.25, 1 / 12), Load(0.2, 0.15, 1 / 360)
TWO = {"A": SLOW, "B": YEARLY}
ACCURACY = 0.03


def study_of(loads, mean=7.0, years=50, g=None, variables=None, **sections):
    basis = {
        "variables": {"R": normal(mean, 0.4), **{name: load.keys for name, load in loads.items()}, **(variables or {})},
        "limit_states": {"g": g or " - ".join(["R", *loads])},
        "target": {"beta": 3.0, "period": years},
    }
    return calib.Study(**{**basis, **sections})


def exact(loads, mean=7.0, years=50, signs=None):
    return beta_against(exceedance_of_largest_sum(list(loads.values()), years, signs), mean, 0.4)


def codes(result):
    return {finding.code for row in result.rows for finding in row.findings}


def combined_betas(result):
    return [row.combined.beta for row in result.rows]


@pytest.mark.parametrize(
    ("loads", "mean", "years"),
    [
        pytest.param(TWO, 7, 50, id="two"),
        pytest.param(TWO, 4.5, 50, id="likely"),
        pytest.param(TWO, 3.3, 50, id="more likely than not"),
        pytest.param(TWO, 10, 50, id="remote"),
        pytest.param({**TWO, "C": MONTHLY}, 8, 50, id="three"),
        pytest.param({**TWO, "C": MONTHLY, "D": DAILY}, 9, 10, id="four"),
        pytest.param({"A": YEARLY, "B": YEARLY}, 6, 50, id="equal pulses"),
        pytest.param({"A": SLOW, "B": SLOW, "C": YEARLY}, 8, 50, id="equal slow pulses"),
        pytest.param(TWO, 6, 1, id="a pulse longer than the period"),
        pytest.param({"A": Load(1, 0.1, 5), "B": YEARLY}, 5, 6, id="the period ends within a pulse"),
        pytest.param({"A": Load(1, 0.1, 7), "B": DAILY}, 4, 10, id="the same with days"),
    ],
)
def test_a_sum_of_loads_has_the_beta_of_quadrature(loads, mean, years):
    result = calib.analyze(study_of(loads, mean, years), method="importance", verify="off")
    assert combined_betas(result) == pytest.approx([exact(loads, mean, years)] * len(loads), abs=ACCURACY)
    assert result.summary.beta_min == result.rows[0].combined.beta


@pytest.mark.parametrize(
    ("loads", "signs", "mean"),
    [
        pytest.param(TWO, [1, -1], 4.5, id="fast"),
        pytest.param(TWO, [-1, 1], 4.0, id="slow"),
        pytest.param({"A": SLOW, "B": Load(3, 0.9, 0.25)}, [1, -1], 3.5, id="fast and strong"),
        pytest.param({"A": Load(4, 1.5, 1), "B": MONTHLY}, [-1, 1], 2.0, id="slow and strong"),
    ],
)
def test_a_favourable_load_counts_with_its_low_values(loads, signs, mean):
    g = f"R - ({signs[0]}) * A - ({signs[1]}) * B"
    result = calib.analyze(study_of(loads, mean, g=g), method="importance", verify="off")
    assert result.rows[0].combined.beta == pytest.approx(exact(loads, mean, signs=signs), abs=ACCURACY)
    assert "sample-budget" not in codes(result)


def test_a_load_without_a_pulse_keeps_its_maximum_for_the_whole_period():
    held = {"dist": "gumbel", "mean": 1, "std": 0.3, "period": 50}
    result = calib.analyze(
        study_of(TWO, 8, g="R - A - B - C", variables={"C": held}), method="importance", verify="off"
    )
    assert result.rows[0].combined.beta == pytest.approx(exact({**TWO, "C": Load(1, 0.3, 50)}, 8), abs=ACCURACY)


@pytest.mark.parametrize(("kind", "pick", "mean"), [("series", np.minimum, 4.0), ("parallel", np.maximum, 3.0)])
def test_a_system_fails_by_its_modes_at_one_moment(kind, pick, mean):
    states = {"one": "R - A - 0.3 * B", "other": "S - 0.2 * A - 1.1 * B", "system": {kind: ["one", "other"]}}
    study = study_of(TWO, mean, 10, variables={"S": normal(mean, 0.4)}, limit_states=states)
    expected = simulated_beta(
        lambda R, S, A, B: pick(R - A - 0.3 * B, S - 0.2 * A - 1.1 * B),
        lambda generator, samples: dict(zip("RS", generator.normal(mean, 0.4, (2, samples)), strict=True)),
        TWO,
        years=10,
    )
    result = calib.analyze(study, method="importance", verify="off")
    assert result.summary.beta_min == pytest.approx(expected, abs=ACCURACY)


def test_a_series_system_keeps_a_mode_that_form_has_not_visited():
    """The modes share nothing, so the system survives if each does."""
    loads = {**TWO, "C": SLOW, "D": YEARLY}
    study = study_of(loads, 9, g="min(R - A - B, S - C - D)", variables={"S": normal(9, 0.4)})
    result = calib.analyze(study, method="monte-carlo", verify="off", samples=100_000)
    assert result.summary.beta_min == pytest.approx(-special.ndtri(2 * special.ndtr(-exact(TWO, 9))), abs=ACCURACY)


def test_time_invariant_variables_may_be_correlated():
    study = study_of(
        TWO, g="R + S - A - B", variables={"S": normal(0, 0.3)}, correlations=[{"between": ["R", "S"], "rho": 0.8}]
    )
    expected = beta_against(exceedance_of_largest_sum([SLOW, YEARLY], 50), 7, np.sqrt(0.25 + 2 * 0.8 * 0.4 * 0.3))
    assert calib.analyze(study, method="importance", verify="off").summary.beta_min == pytest.approx(
        expected, abs=ACCURACY
    )


@pytest.mark.parametrize("method", ["form", "importance"])
def test_correlated_loads_stay_with_turkstras_rule_and_say_so(method):
    result = calib.analyze(study_of(TWO, correlations=[{"between": ["A", "B"], "rho": 0.3}]), method=method)
    assert "turkstra-unchecked" in codes(result)
    assert [row.combined for row in result.rows] == [None, None]
    assert result.summary.beta_min == min(row.beta for row in result.rows)


def test_each_situation_has_its_own_pulses():
    study = study_of(
        TWO, variables={"A": {**SLOW.keys, "period": "T", "pulse": "T"}}, situations={"T": {"values": [0.5, 1, 10]}}
    )
    expected = [exact({"A": Load(1, 0.4, pulse), "B": YEARLY}) for pulse in (0.5, 1, 10)]
    result = calib.analyze(study, method="importance", verify="off")
    assert combined_betas(result)[::2] == pytest.approx(expected, abs=ACCURACY)


@pytest.mark.parametrize("method", ["form", "importance"])
def test_a_situation_without_pulses_keeps_its_own_beta(method):
    cases = {"timeless": {}, "pulsed": {name: load.keys for name, load in TWO.items()}}
    variables = {"A": {"dist": "gumbel", "mean": 1, "std": 0.4}, "B": {"dist": "gumbel", "mean": 1, "std": 0.3}}
    result = calib.analyze(study_of(TWO, variables=variables, situations={"case": cases}), method=method)
    timeless, _, pulsed, _ = result.rows
    assert (timeless.status, timeless.combined, timeless.verdict) == ("ok", None, "meets")
    assert not any("turkstra" in finding.code for finding in timeless.findings)
    assert pulsed.combined.beta == pytest.approx(exact(TWO), abs=ACCURACY)


def test_loads_with_a_pulse_and_no_scatter_are_constants():
    fixed = {name: {**normal(1, 0), "period": 1, "pulse": 1} for name in "AB"}
    result = calib.analyze(study_of(TWO, 3.2, variables=fixed), method="auto")
    assert result.summary.beta_min == pytest.approx(3, abs=0.005)


def test_pulses_that_do_not_nest_are_refused_by_a_sampler_and_named_by_form():
    study = study_of({"A": SLOW, "B": Load(1, 0.3, 2)})
    assert "variables.B.pulse: the pulses of A and B do not nest" in refusal(calib.analyze, study, method="importance")
    assert "turkstra-unchecked" in codes(calib.analyze(study))


def test_a_python_model_of_arrays_is_sampled_like_a_formula():
    result = calib.analyze(study_of(TWO, g=lambda R, A, B: R - A - B), method="importance", verify="off")
    assert result.summary.beta_min == pytest.approx(exact(TWO), abs=ACCURACY)


def test_a_python_model_of_one_point_stays_with_turkstras_rule_and_says_so():
    result = calib.analyze(study_of(TWO, g=lambda R, A, B: float(R) - A - B))
    assert "turkstra-unchecked" in codes(result)


def test_form_is_unclear_where_the_processes_miss_the_target_that_it_meets():
    loads = {"A": YEARLY, "B": YEARLY}
    by_rule = calib.analyze(study_of(loads, 6), verify="off")
    assert by_rule.rows[0].combined is None
    target = (by_rule.summary.beta_min + exact(loads, 6)) / 2
    result = calib.analyze(study_of(loads, 6, target={"beta": target, "period": 50}))
    assert result.summary.beta_min == pytest.approx(by_rule.summary.beta_min)
    assert {row.verdict for row in result.rows} == {"unclear"}
    assert "turkstra-disagrees" in codes(result)


def test_a_check_that_cannot_afford_the_processes_says_so():
    hourly = Load(0.1, 0.1, 1 / 8760)
    result = calib.analyze(study_of({"A": hourly, "B": hourly}, 3.5))
    assert "turkstra-unchecked" in codes(result)


def test_no_row_of_a_large_table_meets_a_target_that_its_processes_clearly_miss():
    loads, means = {"A": YEARLY, "B": YEARLY}, np.linspace(4, 8, 60)
    result = calib.analyze(study_of(loads, "m", 10, situations={"m": {"values": means}}))
    exceedance = exceedance_of_largest_sum(list(loads.values()), 10)
    truth = np.array([beta_against(exceedance, mean, 0.4) for mean in means])
    meets = np.array([row.verdict == "meets" for row in result.rows]).reshape(-1, 2).all(axis=1)
    assert truth[meets].min() > 3 - ACCURACY
    assert meets[truth > 3.3].all()


def test_a_design_gives_the_processes_the_target():
    study = study_of(TWO, 0, g="z + R - A - B", design={"parameter": "z"})
    result = calib.design(study, method="importance", verify="off")
    (size,) = {row.design_parameter for row in result.rows}
    assert exact(TWO, size) == pytest.approx(3.015, abs=0.025)
    again = calib.analyze(study.with_values({"z": size}), method="importance", verify="off")
    assert again.summary.beta_min == pytest.approx(3.015, abs=0.025)


def test_a_design_keeps_the_size_of_a_situation_without_pulses():
    cases = {"timeless": {}, "pulsed": {name: load.keys for name, load in TWO.items()}}
    variables = {"A": {"dist": "gumbel", "mean": 1, "std": 0.4}, "B": {"dist": "gumbel", "mean": 1, "std": 0.3}}
    study = study_of(TWO, 0, 50, "z + R - A - B", variables, situations={"case": cases}, design={"parameter": "z"})
    timeless, _, pulsed, _ = calib.design(study, method="importance", verify="off").rows
    at_one_moment = {"A": Load(1, 0.4, 50), "B": Load(1, 0.3, 50)}
    assert exact(at_one_moment, timeless.design_parameter) == pytest.approx(3.015, abs=0.025)
    assert exact(TWO, pulsed.design_parameter) == pytest.approx(3.015, abs=0.025)


def test_the_reports_show_the_beta_of_the_processes(tmp_path):
    result = calib.analyze(study_of(TWO), method="importance", verify="off")
    result.to_html(tmp_path / "report.html")
    result.to_excel(tmp_path / "report.xlsx")
    beta = result.rows[0].combined.beta
    assert f"β = {beta:.2f} against 3" in (tmp_path / "report.html").read_text(encoding="utf-8")
    cells = [cell for row in load_workbook(tmp_path / "report.xlsx")["Results"].values for cell in row]
    assert pytest.approx(beta) in cells
