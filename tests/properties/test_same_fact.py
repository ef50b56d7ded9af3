"""The same fact gives the same β, however it is entered."""

import math
from dataclasses import replace

import pandas
import pytest
from properties.random_studies import (
    EVIDENCE,
    LOAD_FAMILIES,
    LOW_BETAS,
    between,
    one_of,
    periods,
    pulses,
    python_model,
    random_study,
    seeded,
    series,
    service,
    stream,
)
from properties.typed import keys_of, needed_check, sampled_beta, sampling_error, series_system, study_of

import calib


def within_noise_of(beta):
    """Four standard errors of the difference between two estimates."""
    return pytest.approx(beta, abs=4 * math.sqrt(2) * sampling_error(beta))


def form_betas(study, typed=None):
    result = calib.analyze(typed or study_of(study), verify=needed_check(study))
    return [row.beta for row in result.rows]


@seeded(1)
def test_min_or_a_series_system(seed):
    study = random_study(seed, having=[series], betas=LOW_BETAS)
    assert sampled_beta(study, limit_states=series_system(study)) == within_noise_of(sampled_beta(study))


@seeded(1)
def test_service_or_holds_with_one_load(seed):
    study = random_study(seed, having=[periods], without=[pulses, service])
    years = one_of(stream(seed, "years"), (5, 20, 60))
    condition = " and ".join(f"{mode.capacity} > {mode.demand}" for mode in study.modes)
    served = study.with_evidence(kind="service", years=years)
    held = study.with_evidence(kind="holds", condition=condition, years=years)
    assert sampled_beta(held) == within_noise_of(sampled_beta(served))


@seeded(3)
def test_a_formula_or_a_python_function(seed):
    study = random_study(seed, without=[python_model, *EVIDENCE])
    assert form_betas(replace(study, is_python=True)) == pytest.approx(form_betas(study), abs=1e-3)


@seeded(4)
def test_a_gumbel_load_by_its_annual_or_its_fifty_year_maximum(seed):
    annual = random_study(seed, without=EVIDENCE).with_keys("Q", family="gumbel", period=1, pulse=1)
    annual = replace(annual, correlations={})
    load = annual.variables["Q"]
    std = load.mean * load.cov
    mean = load.mean + std * math.sqrt(6) / math.pi * math.log(50)
    in_fifty_years = annual.with_keys("Q", mean=mean, cov=std / mean, period=50)
    assert form_betas(in_fifty_years) == pytest.approx(form_betas(annual), abs=1e-4)


def changes(seed, study):
    """Three situations, each with its own size, scatter of R, and family and mean of Q."""
    generator = stream(seed, "situations")
    return [
        {
            "z": round(study.size * between(generator, 0.9, 1.1), 3),
            "R.cov": between(generator, 0.06, 0.15),
            "Q.dist": one_of(generator, LOAD_FAMILIES),
            "Q.mean": between(generator, 4, 12),
        }
        for _ in range(3)
    ]


def changed(study, change):
    study = replace(study, size=change["z"]).with_keys("R", cov=change["R.cov"])
    return study.with_keys("Q", family=change["Q.dist"], mean=change["Q.mean"])


def as_case(study, change):
    """A variable with `dist` replaces the study's, and one without changes only its keys."""
    return {"z": change["z"], "R": {"cov": change["R.cov"]}, "Q": keys_of(changed(study, change).variables["Q"])}


@seeded(1)
def test_a_case_a_column_or_set_gives_the_rows_solved_alone(seed):
    study = random_study(seed, without=EVIDENCE)
    situations = changes(seed, study)
    alone = [beta for change in situations for beta in form_betas(changed(study, change))]
    cases = {f"case_{number}": as_case(study, change) for number, change in enumerate(situations)}
    with_cases = study_of(study, situations={"member": cases})
    ways = {
        "cases": form_betas(study, with_cases),
        "columns": form_betas(study, study_of(study, situations=pandas.DataFrame(situations))),
        "set": [beta for change in situations for beta in form_betas(study, study_of(study).with_values(change))],
        "kept case": [beta for case in cases for beta in form_betas(study, with_cases.with_values({"member": case}))],
    }
    for way, betas in ways.items():
        assert betas == pytest.approx(alone, abs=1e-4), way


@seeded(1)
def test_an_inventory_with_evidence_gives_its_members_assessed_alone(seed):
    study = random_study(seed, having=[EVIDENCE[seed % len(EVIDENCE)]], betas=LOW_BETAS)
    members = changes(seed, study)
    rows = calib.assess(study_of(study, situations=pandas.DataFrame(members)), verify="off").rows
    for row, change in zip(rows, members, strict=True):
        assert row.beta == within_noise_of(sampled_beta(changed(study, change)))
