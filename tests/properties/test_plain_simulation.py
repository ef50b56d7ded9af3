"""At a low β, a plain simulation of the study agrees with calib, to four standard errors of the difference."""

import math

import pytest
from properties.random_studies import EVIDENCE, FEATURES, LOW_BETAS, random_study, seeded, series
from properties.simulation import simulate
from properties.typed import sampled_beta, sampling_error, series_system, study_of

import calib


def agreeing_with(simulated):
    return pytest.approx(simulated.beta, abs=4 * math.hypot(simulated.standard_error, sampling_error(simulated.beta)))


@seeded(len(FEATURES))
def test_beta_is_that_of_the_simulation(seed):
    study = random_study(seed, having=[FEATURES[seed % len(FEATURES)]], betas=LOW_BETAS)
    assert sampled_beta(study) == agreeing_with(simulate(study))


@seeded(1)
def test_beta_of_a_system_is_that_of_the_simulation(seed):
    study = random_study(seed, having=[series], betas=LOW_BETAS)
    assert sampled_beta(study, limit_states=series_system(study)) == agreeing_with(simulate(study))


@seeded(1)
def test_a_size_found_by_sampling_has_the_target_beta_in_the_simulation(seed):
    study = random_study(seed, without=EVIDENCE if seed % 2 else (), betas=LOW_BETAS)
    result = calib.design(study_of(study), method="auto", verify="off", hand=False)
    simulated = simulate(study, new_size=result.design_parameter)
    # The search aims the lower end of the 95 % interval at the target.
    assert study.target + 1.96 * sampling_error(study.target) == agreeing_with(simulated)
