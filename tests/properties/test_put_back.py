"""A derived number, put back into the study, meets the target."""

from dataclasses import replace

import pytest
from properties.random_studies import (
    EVIDENCE,
    LOW_BETAS,
    pulses,
    python_model,
    random_study,
    seeded,
    series,
    service,
)
from properties.typed import (
    SPELLINGS,
    governing,
    limit_states,
    needed_check,
    rows_of,
    rules,
    sampled_beta,
    sampling_error,
    series_system,
    study_of,
)

import calib


def designed_by(study, design_rules, **sections):
    """The rows of the member that just meets these rules."""
    design = {"parameter": "z", "rules": design_rules}
    return rows_of(
        calib.analyze(study_of(study, constants=None, design=design, **sections), verify=needed_check(study))
    )


def with_phi(factors, phi, substitution):
    """With φ put in where a substitution such as "phi * R" or "G / phi, Q / phi" says."""
    factors = dict(factors)
    for term in substitution.split(", "):
        name = term.removeprefix("phi * ").removesuffix(" / phi")
        factors[name] = factors.get(name, 1) * (phi if term.startswith("phi") else 1 / phi)
    return factors


def assert_just_meets(beta, target):
    """A search by sampling aims the lower end of its interval at the target, and both estimates have noise."""
    error = sampling_error(target)
    assert target - 4 * error < beta < target + 8 * error


@seeded(1)
def test_the_size(seed):
    study = random_study(seed, without=EVIDENCE)
    typed = series_system(study) if len(study.modes) > 1 and seed % 2 else limit_states(study)
    size = calib.design(study_of(study, limit_states=typed), hand=False).design_parameter
    row = governing(calib.analyze(study_of(replace(study, size=size), limit_states=typed)))
    assert row.beta == pytest.approx(study.target, abs=1e-3)
    assert row.verdict != "below"


@seeded(4)
def test_phi_with_the_exact_or_the_given_load_factors(seed):
    study = random_study(seed, without=EVIDENCE)
    typed = study_of(study, limit_states=limit_states(study, SPELLINGS[seed % len(SPELLINGS)]))
    for case, row in enumerate(calib.design(typed, hand=False, verify=needed_check(study)).rows):
        variables = row.variables
        exact = {name: variables[name].factor for name in variables if name in study.load_factors or name == "E"}
        given = {name: factor * (variables[name].psi_0 or 1) for name, factor in study.load_factors.items()}
        for phi, factors in ((row.phi, exact), (row.phi_for_load_factors, given)):
            again = designed_by(study, rules(study, with_phi(factors, phi, row.phi_substitution)))[case]
            assert again.beta == pytest.approx(study.target, abs=1e-3)


@seeded(1)
def test_the_equation_and_the_hand_formulas(seed):
    study = random_study(seed, without=[python_model, *EVIDENCE])
    typed = study_of(study, limit_states=limit_states(study, SPELLINGS[seed % len(SPELLINGS)]))
    for case, row in enumerate(calib.design(typed, verify=needed_check(study)).rows):
        assert designed_by(study, [row.equation])[case].design_parameter == pytest.approx(row.design_parameter, 2e-3)
        hand = row.hand["annex_c"]
        again = designed_by(study, rules(study, hand.factors))[case]
        assert (again.design_parameter, again.beta) == pytest.approx((hand.design_parameter, hand.beta), rel=1e-3)


@seeded(1)
def test_one_set_of_factors_for_all_load_cases(seed):
    study = random_study(seed, having=[pulses], without=[python_model])
    rows = calib.design(study_of(study), verify=needed_check(study)).rows
    again = designed_by(study, [row.factor_set.equation for row in rows])
    for row, put_back in zip(rows, again, strict=True):
        assert put_back.design_parameter == pytest.approx(row.factor_set.design_parameter, rel=2e-3)
        is_named = "factors-miss-target" in [finding.code for finding in row.findings]
        assert row.factor_set.beta > study.target - 1e-3 or is_named


@seeded(1)
def test_calibrated_factors(seed):
    study = random_study(seed, without=EVIDENCE)
    design = {"parameter": "z", "rules": rules(study, study.load_factors | {"G": "gamma_G", "Q": "gamma_Q", "R": 0.85})}
    sections = {"constants": None, "design": design, "situations": {"Q.mean": [3, 6, 12]}}
    free = {name: {"value": 1.4, "min": 0.5, "max": 6, "step": 0.05} for name in ("gamma_G", "gamma_Q")}
    floor = study.target - 0.1
    result = calib.calibrate(study_of(study, factors=free, calibration={"beta_min": floor}, **sections))
    for kind in ("optimum", "rounded"):
        factors = {name: factor[kind] for name, factor in result.factors.items()}
        summary, claimed = (
            calib.analyze(study_of(study, factors=factors, **sections)).summary,
            getattr(result.calibration, kind),
        )
        assert (summary.beta_mean, summary.beta_min) == pytest.approx((claimed.beta_mean, claimed.beta_min), abs=1e-3)
        assert summary.beta_min > floor - 1e-3


@seeded(6)
def test_adjusted_factors_pass_no_member_below_its_target_in_silence(seed):
    study = random_study(seed, without=EVIDENCE)
    kinds = {"R": "reinforcement", "S": "reinforcement", "G": "permanent", "U": "permanent", "Q": "variable"}
    names = {name: f"gamma_{name}" for name in kinds if name in study.variables}
    today = {"R": 0.87, "S": 0.87} | study.load_factors
    design = {"parameter": "z", "rules": rules(study, study.load_factors | names)}
    adjusted = {factor: {"variable": name, "kind": kinds[name]} for name, factor in names.items()}
    sections = {"factors": {factor: today[name] for name, factor in names.items()}, "adjusted_factors": adjusted}

    def assessed(size):
        typed = study_of(replace(study, size=size), design=design, **sections)
        return governing(calib.assess(typed, method="form", verify="off"))

    for name, method in assessed(study.size).adjusted_factors.items():
        size = designed_by(study, design["rules"], factors=dict(method.factors))[0].design_parameter
        row = assessed(size * 1.0001)
        assert row.adjusted_factors[name].unity_check == pytest.approx(1, abs=1e-3)
        assert row.verdict == "meets" or "factors-miss-target" in [finding.code for finding in row.findings]


@seeded(1)
def test_the_proof_load(seed):
    study = random_study(seed, without=[pulses, series], betas=LOW_BETAS)
    study = replace(study, target=round(sampled_beta(study) + 0.15, 2))
    (mode,) = study.modes
    proof_load = {"parameter": "P", "condition": f"{mode.capacity} > G + P"}
    (row,) = calib.assess(study_of(study, proof_load=proof_load), verify="off").rows
    tested = study.with_evidence(kind="holds", condition=f"{mode.capacity} > G + {row.proof_load.load}")
    assert_just_meets(sampled_beta(tested), study.target)


@seeded(1)
def test_the_allowable_load(seed):
    # Service proves the load of the past, which the study with the new load put back would change too.
    study = random_study(seed, without=[service], betas=LOW_BETAS)
    study = study.with_modes(demand="{} + q")
    design = {"parameter": "q", "min": -15, "max": 60}
    typed = study_of(study, constants={"z": study.size, "q": 0}, design=design)
    load = calib.design(typed, method="auto", verify="off", hand=False).design_parameter
    assert_just_meets(sampled_beta(study, constants={"z": study.size, "q": load}), study.target)
