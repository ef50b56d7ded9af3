"""Inspection plans, against quadrature over the one time-invariant variable."""

import numpy as np
import pytest
from existing_support import ACCURACY, SLAB, WEIGHTS, R, beta_of, log_carries, study

import calib

YEARS, TARGET = 12, 3.9
G = "R * (1 - 0.04 * t) - Q"
DETECTION = "exp(-(R * (1 - 0.04 * t) / size)^4)"


def planned(g=G, detection=DETECTION, variables=SLAB, evidence=(), **sections):
    defaults = {
        "constants": {"size": 160},
        "time": {"years": YEARS},
        "target": {"beta": TARGET, "period": 1},
        "inspection_plan": {"detection": detection},
    }
    given = {name: section for name, section in (defaults | sections).items() if section is not None}
    return study(variables, g, *evidence, **given)


def by_quadrature(years, size=160):
    """The annual β, and the chance of a find at each inspection."""
    likelihood, betas, chances = np.ones(R.size), [], []
    for year in range(YEARS):
        if year in years:
            detection = np.exp(-((R * (1 - 0.04 * year) / size) ** 4))
            chances.append(np.average(detection, weights=WEIGHTS * likelihood))
            likelihood = likelihood * (1 - detection)
        log_survival = log_carries(R * (1 - 0.04 * (year + 1)))
        betas.append(beta_of(-np.expm1(log_survival), likelihood))
        likelihood = likelihood * np.exp(log_survival)
    return np.array(betas), chances


@pytest.fixture(scope="module")
def result():
    return calib.assess(planned())


def test_the_plan_keeps_the_target_and_no_inspection_could_wait(result):
    plan = result.rows[0].inspection_plan
    betas, chances = by_quadrature(plan.years)
    assert len(plan.years) > 1
    assert betas.min() > TARGET - ACCURACY
    assert plan.beta_annual == pytest.approx(betas, abs=ACCURACY)
    assert plan.chance_of_finding == pytest.approx(chances, rel=0.05)
    for done, year in enumerate(plan.years):
        assert by_quadrature(plan.years[:done])[0][year] < TARGET + ACCURACY


def test_the_page_has_the_plan_and_its_figure(result, tmp_path):
    result.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Inspect at the end of years" in page
    assert "with inspections that find nothing" in page


def test_limit_states_share_one_plan_and_an_unrelated_one_has_none():
    variables = SLAB | {"V": {"dist": "normal", "mean": 100, "std": 10}}
    states = {"mild": "R * (1 - 0.03 * t) - Q", "severe": G, "shear": "V - Q"}
    mild, severe, shear = calib.assess(planned(states, variables=variables), verify="off", cov=0.1).rows
    assert mild.inspection_plan.years == severe.inspection_plan.years
    assert by_quadrature(mild.inspection_plan.years)[0].min() > TARGET - 2 * ACCURACY
    assert shear.inspection_plan is None
    assert [finding.code for finding in shear.findings] == ["no-inspection-plan"]


def test_a_plan_that_no_inspection_can_save_is_an_error():
    with pytest.raises(calib.StudyError, match="inspection_plan: no inspection can keep the target"):
        calib.assess(planned().with_values({"size": 40}), cov=0.1)


def test_among_situations_it_is_a_warning_on_the_row():
    cases = {"poor": {"size": 40}, "lenient": {"target.beta": 1.0}}
    poor, lenient = calib.assess(planned(situations={"case": cases}), cov=0.1).rows
    assert poor.inspection_plan is None
    assert [finding.code for finding in poor.findings] == ["no-inspection-plan"]
    assert lenient.inspection_plan.years == ()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time": None, "g": "R - Q"}, r"Add \[time\]"),
        ({"target": None, "analysis": {"period": 1}}, "no annual target"),
        ({"target": {"beta": 2.5, "period": 10}}, "no annual target"),
        ({"detection": "0.9"}, "uses no variable"),
        ({"detection": "exp(-Q / size)"}, "Q has a `period`"),
        ({"detection": "R / size"}, "inspection_plan.detection: this leaves the range from 0 to 1"),
    ],
)
def test_refusals_name_the_cause(changes, words):
    with pytest.raises(calib.StudyError, match=words):
        calib.assess(planned(**changes), cov=0.1)


def test_the_section_survives_a_workbook(tmp_path):
    planned().save(tmp_path / "study.xlsx")
    calib.load(tmp_path / "study.xlsx").save(tmp_path / "study.toml")
    assert f'[inspection_plan]\ndetection = "{DETECTION}"' in (tmp_path / "study.toml").read_text(encoding="utf-8")
