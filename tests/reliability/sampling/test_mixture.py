"""The mixture against scipy.stats, for two situations, with round components and with full covariances."""

import numpy as np
import pytest
from scipy import stats

from calib.reliability.sampling.mixture import NormalMixture

MEANS = np.array([[[1.0, -2.0], [0.0, 3.0]], [[0.5, 0.0], [-1.0, 1.0]]])
SHARES = np.array([[0.25, 0.75], [1.0, 0.0]])
STDS = np.array([[1.0, 2.0], [0.5, 1.5]])
SHEAR = np.array([[1.0, 0.0], [0.8, 0.6]])
CASES = {
    "round": (NormalMixture(MEANS, STDS, SHARES), np.eye(2)),
    "full": (NormalMixture(MEANS, STDS[..., None, None] * SHEAR, SHARES), SHEAR @ SHEAR.T),
}


def density(kind, situation, u):
    components = zip(SHARES[situation], MEANS[:, situation].T, STDS[situation], strict=True)
    return sum(
        share * stats.multivariate_normal(mean, std**2 * CASES[kind][1]).pdf(u.T) for share, mean, std in components
    )


@pytest.mark.parametrize("situation", [0, 1])
@pytest.mark.parametrize("kinds", [["round"], ["full"], ["round", "full"]])
def test_the_weight_is_the_standard_normal_density_over_the_mixture(kinds, situation):
    mixture = NormalMixture.joined([(3.0, CASES[kind][0]) for kind in kinds])
    u = np.random.default_rng(0).standard_normal((2, 2, 20))
    expected = np.mean([density(kind, situation, u[:, situation]) for kind in kinds], axis=0)
    true_density = stats.norm.pdf(u[:, situation]).prod(axis=0)
    assert np.exp(mixture.log_weights(u)[situation]) == pytest.approx(true_density / expected)


@pytest.mark.parametrize("kind", CASES)
def test_points_have_the_moments_of_the_mixture(kind):
    mixture, correlation = CASES[kind]
    generator = np.random.default_rng(0)
    u = mixture.points(mixture.components_at(generator.random(100_000)), generator.standard_normal((2, 100_000)))
    assert u.mean(axis=2) == pytest.approx((MEANS * SHARES).sum(axis=2), abs=0.03)
    assert np.cov(u[:, 1]) == pytest.approx(0.25 * correlation, abs=0.01)
