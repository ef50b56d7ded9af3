"""The chains against the truncated normal distribution."""

import numpy as np
import pytest
from scipy import stats

from calib.reliability.sampling.markov_chain import Adaptation, Chains, Kernel, PrincipalAxes, pooled


@pytest.mark.parametrize("along_axes", [False, True])
def test_chains_sample_the_normal_density_within_the_region(along_axes):
    generator = np.random.default_rng(0)
    start = np.array([[3.0], [1.0]]) + generator.random((2, 2000))
    axes = PrincipalAxes.of(start) if along_axes else None
    kernel = Kernel(lambda u: 2 - u[0], 0.0, Adaptation(target_acceptance=0.4, largest_step=100 if axes else 1), axes)
    states = kernel.run(Chains(start, 2 - start[0], np.array([0.1])), 300, generator)
    u = pooled(states[200:]).u
    tail = stats.truncnorm(2, np.inf)
    assert u[0].min() >= 2
    assert u.mean(axis=1) == pytest.approx([tail.mean(), 0], abs=0.04)
    assert u.std(axis=1) == pytest.approx([tail.std(), 1], abs=0.03)
    assert (states[-1].u != states[-2].u).any(axis=0).mean() == pytest.approx(0.4, abs=0.05)
