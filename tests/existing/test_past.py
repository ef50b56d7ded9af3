"""The past and the future apart."""

import numpy as np
import pytest
from scipy import stats

import calib

U = np.linspace(-8, 8, 1601)
STRENGTH = 200 + 30 * U


def carries(mean_load, strength=STRENGTH):
    return stats.norm.cdf(strength, mean_load, 0.15 * mean_load)


def expected(values):
    return np.average(values, weights=stats.norm.pdf(U))


def study(*evidence, q=100, g="R - Q", **sections):
    return calib.Study(
        constants={"q": q, "half": "q / 2", "a": 1},
        variables={
            "R": {"dist": "normal", "mean": "200 * a", "std": "30 * a"},
            "Q": {"dist": "normal", "mean": "q", "cov": 0.15, "period": 1},
        },
        limit_states={"g": g},
        evidence=list(evidence),
        **{"target": {"beta": 2.5, "period": 10}, **sections},
    )


def test_each_entry_has_a_past_of_its_own():
    earlier = {"kind": "service", "years": 20, "at": -10, "past": {"q": 70}}
    lately = {"kind": "holds", "condition": "R > Q", "years": 10, "past": {"q": "0.9 * q", "a": 0.8}}
    (row,) = calib.assess(study(earlier, lately)).rows
    survived = carries(70) ** 20 * carries(90, 0.8 * STRENGTH) ** 10
    exact = stats.norm.ppf(expected(survived * carries(100) ** 10) / expected(survived))
    assert row.beta == pytest.approx(exact, abs=0.03)


def test_the_report_lists_the_past_as_typed(tmp_path):
    result = calib.assess(study({"kind": "service", "years": 20, "past": {"q": 70, "a": "0.9 * a"}}))
    result.to_html(tmp_path / "report.html")
    assert "past = { q = 70, a = 0.9 * a }" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_past_survives_a_workbook(tmp_path):
    typed = study({"kind": "service", "years": 20, "past": {"q": 70}})
    typed.save(tmp_path / "study.xlsx")
    assert calib.assess(calib.load(tmp_path / "study.xlsx")).rows[0].beta == calib.assess(typed).rows[0].beta


@pytest.mark.parametrize(
    ("past", "message"),
    [
        ({"qq": 1}, "no constant"),
        ({"half": 1}, "is a formula"),
        ({"Q": 1}, "takes constants"),
        ({"q": 70}, "does not depend on q"),
        ({"a": -1}, "R has no distribution"),
    ],
)
def test_a_past_that_cannot_be_is_refused(past, message):
    with pytest.raises(calib.StudyError, match=message):
        calib.assess(study({"kind": "holds", "condition": "R > 150", "past": past}))


@pytest.mark.parametrize(
    ("entry", "values", "warns"),
    [
        ({"kind": "service", "years": 20}, {"q": 120}, True),
        ({"kind": "service", "years": 20}, {"Q.mean": 120}, True),
        ({"kind": "holds", "condition": "R > 150"}, {"a": 1.2}, True),
        ({"kind": "holds", "condition": "R > 150"}, {"q": 120}, False),
        ({"kind": "service", "years": 20}, {"q": 100}, False),
        ({"kind": "service", "years": 20}, {"Q.cov": 0.2}, False),
        ({"kind": "service", "years": 20, "past": {"q": 100}}, {"q": 120}, False),
    ],
)
def test_a_set_that_rewrites_the_past_warns(entry, values, warns):
    result = calib.assess(study(entry).with_values(values), verify="off", cov=0.1)
    assert any(finding.code == "rewritten-past" for finding in result.findings) == warns


def test_evidence_dated_in_the_future_leaves_the_years_before_it_alone():
    test = {"kind": "holds", "condition": "R > 160", "at": 4}
    (row,) = calib.assess(study(test, time={"years": 8}, target={"beta": 2.5, "period": 1})).rows
    for year in row.timeline:
        standing = carries(100) ** (year.year - 1) * (STRENGTH > 160 if year.year > 4 else 1)
        exact = stats.norm.ppf(expected(standing * carries(100)) / expected(standing))
        assert year.beta_annual == pytest.approx(exact, abs=0.035)
