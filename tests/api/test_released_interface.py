"""What programs and stored files rely on. Names and keys may be added here, but never taken away."""

import inspect
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats
from support import margin_study, run

import calib

HERE = Path(__file__).parent

NAMES = """Beta Exponential Frechet Gamma Gumbel GumbelMin Lognormal Normal Result Student Study StudyError TableResult
Tabulated Uniform Variable Weibull analyze assess calibrate compare convert_period design example fit load models
optimum sweep target_table targets"""

ARGUMENTS = {
    "Study": "title constants variables correlations formulas limit_states factors design situations target "
    "calibration "
    "analysis alternatives evidence time proof_load adjusted_factors",
    "load": "path values allow_python",
    "compare": "study alternatives",
    "sweep": "study name values",
    "fit": "data column dist known_cov min_cov beta alpha group predicted basic_covs sheet decimal encoding",
    "convert_period": "beta pf period to independence",
    "target_table": "standard keys",
    "optimum": "study safety_cost failure_cost model fixed_cost period discount_rate upgrade_cost present lethality "
    "fatalities willingness_to_pay log_rule method",
}

OUTPUTS = "--json --csv --html --xlsx"
TASK = (
    f"{OUTPUTS} --method --verify --seed --samples --cov --set --strict --trace --sensitivities --rows "
    "--workers --scheduler --allow-python"
)
FLAGS = {
    **dict.fromkeys(("analyze", "calibrate", "assess"), TASK),
    "design": f"{TASK} --hand",
    "compare": f"{OUTPUTS} --method --verify --set --allow-python",
    "sweep": f"{OUTPUTS} --vary --method --verify --set --allow-python",
    "fit": f"{OUTPUTS} --column --dist --known-cov --min-cov --beta --alpha --group --predicted --basic-cov --sheet",
    "targets": f"{OUTPUTS} --period --beta --pf --to --independence",
    "optimum": f"{OUTPUTS} --safety-cost --failure-cost --model --upgrade-cost --lethality --log-rule",
    "example": "--json --xlsx --folder",
    "library": OUTPUTS,
    "convert": "--json",
    "schema": "--json",
}

EVERY_TASK = """format task title warnings notes summary/beta_mean summary/beta_min summary/beta_max summary/meets
summary/below summary/unclear summary/governing_row summary/no_answer"""
EVERY_ROW = """situation weight limit_state leading method status beta pf warnings design_parameter unity_check
governing margin verdict target/beta target/period target/source target/status check/method check/beta check/pf
check/cov variables/R/nominal variables/R/design_value variables/R/alpha variables/R/factor variables/R/psi_0"""
SAMPLED = "cov interval beta_interval samples undefined_share stopped"
STAGES = " ".join(
    f"calibration/{stage}/{key}"
    for stage in ("before", "optimum", "rounded")
    for key in ("penalty", "beta_mean", "beta_std", "beta_min", "beta_max", "design_parameter_change", "rule_shares")
)
FACTORS = "factors/gamma/before factors/gamma/optimum factors/gamma/rounded factors/gamma/recommended"


def lacking(data, paths):
    def has(value, path):
        return not path or (isinstance(value, dict) and path[0] in value and has(value[path[0]], path[1:]))

    return [path for path in paths.split() if not has(data, path.split("/"))]


def test_the_public_names():
    assert set(NAMES.split()) <= set(calib.__all__)
    assert all(getattr(calib, name) for name in calib.__all__)
    for result in (calib.Result, calib.TableResult):
        assert {"to_dict", "to_frame", "to_csv", "to_html", "to_excel", "figures", "warnings", "complete"} <= set(
            dir(result)
        )


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_arguments(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(getattr(calib, name)).parameters)


@pytest.mark.parametrize("command", FLAGS)
def test_each_command_has_its_flags_and_an_example(command):
    text = run(command, "--help").out
    assert set(FLAGS[command].split()) <= set(text.split())
    assert f"calib {command}" in text.partition("Example")[2]


@pytest.mark.parametrize(
    ("task", "options", "top", "row"),
    [
        ("analyze", {}, "", ""),
        ("analyze", {"method": "importance"}, "", SAMPLED),
        ("design", {}, "", "phi equation hand/annex_c/beta hand/linear/factors"),
        ("calibrate", {}, f"{STAGES} {FACTORS} calibration/unique calibration/by_case calibration/check/shift", "rule"),
        (
            "assess",
            {},
            "",
            f"{SAMPLED} prior/beta prior/pf evidence_probability timeline remaining_life beyond_horizon",
        ),
    ],
)
def test_the_result_keys(task, options, top, row):
    existing = (
        {"time": {"years": 2}, "evidence": [{"kind": "holds", "condition": "R > 70"}]} if task == "assess" else {}
    )
    study = margin_study(
        limit_states={"g": "z * R - S" + " - t" * bool(existing)},
        factors={"gamma": {"value": 1.8, "step": 0.1}},
        design={"parameter": "z", "rules": ["z * R >= gamma * S"]},
        target={"beta": 3, "period": 1},
        **existing,
    )
    result = getattr(calib, task)(study, **options)
    data = result.to_dict()
    assert (data["format"], data["task"]) == (1, task)
    assert not lacking(data, f"{EVERY_TASK} {top}")
    assert not lacking(data["results"][0], f"{EVERY_ROW} {row}")
    assert {path.replace("/", ".") for path in EVERY_ROW.split()[1:]} <= set(result.to_frame().columns)


def test_the_keys_of_fit():
    assert not lacking(
        calib.fit([30, 35, 41, 38]).to_dict(), "n mean std cov characteristic design_value partial_factor"
    )


def reference_beta():
    """The first row of the stored study (steel, a share of 0.3), by constrained minimisation on scipy.stats."""
    s_r, s_theta = (math.sqrt(math.log1p(cov**2)) for cov in (0.07, 0.1))
    scale = 0.3 * math.sqrt(6) / math.pi
    annual = stats.gumbel_r(1 - np.euler_gamma * scale, scale)
    rho, z = 0.2 * 0.07 / s_r, 1.1 * (1.35 * 70 + 1.5 * 30)

    def g(u):
        r = math.exp(s_r * (u[0] + stats.norm.ppf(0.95)))
        permanent = 73.5 * (1 + 0.1 * (rho * u[0] + math.sqrt(1 - rho**2) * u[1]))
        q = annual.ppf(stats.norm.cdf(u[2]) ** (1 / 50)) * 30 / annual.ppf(0.98)
        return (z * r - math.exp(s_theta * u[3] - s_theta**2 / 2) * (permanent + q)) / z

    return math.sqrt(
        optimize.minimize(lambda u: u @ u, np.zeros(4), constraints={"type": "eq", "fun": g}, tol=1e-10).fun
    )


@pytest.mark.parametrize("file", ["format-1.toml", "format-1.xlsx"])
def test_a_stored_study_of_format_1_opens_whole(file):
    study = calib.load(HERE / file)
    rows = calib.analyze(study).to_dict()["results"]
    assert (study.title, study.size, len(rows)) == ("Format 1", 4, 12)
    assert (rows[0]["situation"], rows[0]["weight"]) == ({"share": 0.3, "material": "steel"}, pytest.approx(1 / 6))
    assert rows[0]["beta"] == pytest.approx(reference_beta(), abs=1e-4)
    assert [row["target"]["beta"] for row in rows[:3]] == [3.8, 1.5, 3.8]
    assert rows == calib.analyze(calib.load(HERE / "format-1.toml")).to_dict()["results"]
    assert [row["name"] for row in calib.compare(study)["results"]] == ["study", "proposal"]
    one = study.with_values({"share": 0.3, "material": "timber", "target.class": "RC1"})
    assessed = calib.assess(one, cov=0.2).to_dict()["results"][0]
    assert not lacking(assessed, "updated/theta/data updated/R/posterior proof_load/load adjusted_factors")
    assert len(assessed["timeline"]) == 2


@pytest.mark.parametrize("name", ["reports", "targets"])
def test_a_users_file_that_hides_a_package_is_named(name, tmp_path):
    (tmp_path / f"{name}.py").write_text("")
    (tmp_path / "script.py").write_text("import calib")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=False)
    assert f"{tmp_path / name}.py hides calib's own package" in done.stderr
