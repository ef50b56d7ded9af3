"""What a suspected slip does to a result, and what `accept` does to a warning."""

import pytest

import calib
from tests.support import margin_study, normal, refusal, run

VARIABLES = {
    "R": {"dist": "lognormal", "nominal": 330, "fractile": 0.05, "cov": 0.10},
    "G": {"dist": "normal", "mean": 120, "cov": 0.08},
    "Q": {"dist": "gumbel", "nominal": 90, "fractile": 0.98, "cov": 0.30, "period": 1},
}
CODE = {
    "design": {"parameter": "z", "rules": ["z * R >= gamma * (G + Q)"]},
    "factors": {"gamma": {"value": 1.5, "min": 1, "max": 3}},
}


def study(limit_states, accept=(), **sections):
    basis = {"variables": VARIABLES, "target": {"beta": 3.0, "period": 50}, "analysis": {"accept": list(accept)}}
    return calib.Study(limit_states=limit_states, **basis | sections)


def codes(result):
    return [finding.code for finding in result.findings]


def test_a_reversed_g_reaches_no_target_and_keeps_its_period(tmp_path):
    study({"g": "G + Q - z * R"}, design={"parameter": "z"}).save(tmp_path / "s.toml")
    printed = " ".join(run("design", tmp_path / "s.toml").out.split())
    assert "probably reversed" in printed
    assert "The target is reached" not in printed
    assert "without `period`" not in printed
    assert run("design", tmp_path / "s.toml", "--json").json["results"][0]["verdict"] == "unclear"


def test_a_doubt_reaches_the_system_and_spares_other_limit_states():
    limit_states = {
        "ratio": "R / (G + Q)",
        "sound": "R - G - Q",
        "other": "R - G - Q",
        "any": {"series": ["ratio", "sound"]},
    }
    result = calib.analyze(study(limit_states), verify="off")
    assert [row.verdict for row in result.rows] == ["unclear", "meets", "meets", "unclear"]
    assert (result.summary.meets, result.summary.unclear) == (1, 1)


def test_a_slip_on_the_safe_side_keeps_the_verdict():
    result = calib.analyze(study({"g": "2 * R - 1.35 * G - 1.5 * Q"}), verify="off")
    assert (codes(result), result.rows[0].verdict) == (["factor-in-g"], "meets")


@pytest.mark.parametrize("file", ["s.toml", "s.xlsx"])
def test_an_accepted_slip_is_a_note_and_gives_the_verdict_back(tmp_path, file):
    assert calib.analyze(study({"g": "R - G"})).rows[0].verdict == "unclear"
    study({"g": "R - G"}, accept=["unused-variable"]).save(tmp_path / file)
    result = calib.analyze(calib.load(tmp_path / file))
    assert (result.warnings, result.rows[0].verdict) == ((), "meets")
    assert result.notes[0].startswith("Accepted (unused-variable)")
    run("analyze", tmp_path / file, "--html", tmp_path / "report.html")
    assert "Accepted (unused-variable)" in (tmp_path / "report.html").read_text(encoding="utf-8")


TASKS = {
    "analyze": calib.analyze,
    "design": calib.design,
    "calibrate": calib.calibrate,
    "assess": calib.assess,
    "compare": lambda study: calib.compare(study, {"other": {"factors": {"gamma": 1.4}}}, verify="off"),
    "sweep": lambda study: calib.sweep(study, "target.beta", [3, 3.5], verify="off"),
    "optimum": lambda study: calib.optimum(study, safety_cost=0.05, failure_cost=10),
}


@pytest.mark.parametrize("task", TASKS)
def test_every_task_reviews_and_accepts(task):
    sections = {"variables": VARIABLES | {"X": normal(1, 0.1)}, **CODE}
    assert codes(TASKS[task](study({"g": "z * R - G - Q"}, **sections))).count("unused-variable") == 1
    accepted = TASKS[task](study({"g": "z * R - G - Q"}, ["unused-variable"], **sections))
    assert "unused-variable" not in codes(accepted)
    assert "Accepted (unused-variable)" in accepted.to_dict()["notes"][0]
    assert "Accepted (unused-variable)" in str(accepted)


def test_a_warning_on_rows_can_be_accepted():
    sections = {"limit_states": {"g": "k * R + Q - 2.5 * G"}, "situations": {"k": [1, 1.1, 1.2]}}
    assert codes(calib.analyze(study(**sections), verify="off")) == ["row-warnings"]
    result = calib.analyze(study(**sections, accept=["Favourable_Maximum"]), verify="off")
    assert not result.findings
    assert not any(row.findings for row in result.rows)
    assert "3 rows" in result.notes[0]


def test_accepting_everything_hides_no_missing_answer():
    undefined = {"limit_states": {"g": "sqrt(-R) - S"}}
    plain = calib.analyze(margin_study(**undefined))
    result = calib.analyze(margin_study(**undefined, analysis={"accept": list(calib.findings.Code)}))
    assert not result.complete
    assert codes(result) == ["no-answer"]
    assert result.rows[0].findings == plain.rows[0].findings != ()


def test_a_code_that_accepts_nothing_is_named():
    assert "no such warning" in calib.analyze(margin_study(analysis={"accept": "mixed-units"})).notes[0]


def test_an_unknown_code_is_refused():
    message = refusal(margin_study, analysis={"accept": ["unused-variables"]})
    assert message.startswith("analysis.accept")
    assert 'Did you mean "unused-variable"?' in message
