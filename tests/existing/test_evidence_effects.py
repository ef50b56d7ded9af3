"""What the evidence did, against the closed forms for normal variables."""

import numpy as np
import pytest
from existing_support import ACCURACY, assessed, holds, measured, samples
from scipy import stats

NORMALS = {"R": {"dist": "normal", "mean": 100, "std": 20}, "E": {"dist": "normal", "mean": 50, "std": 10}}


@pytest.fixture(scope="module")
def row():
    """Each measurement of R has the precision 1/100, and its prior 1/400."""
    return assessed(NORMALS, "R - E", measured("R", 90, 10), measured("R", 90, 10), holds("R > 0"))


def posterior_of_r(measurements):
    precision = 1 / 400 + measurements / 100
    return stats.norm((100 / 400 + measurements * 90 / 100) / precision, precision**-0.5)


def test_alpha_squared_is_the_share_of_the_posterior_variance(row):
    share = posterior_of_r(2).var() / (posterior_of_r(2).var() + 100)
    assert row["alpha_squared"] == pytest.approx({"R": share, "E": 1 - share}, abs=0.02)


def test_a_variable_that_is_known_exactly_has_no_share():
    assert assessed(NORMALS, "R - E", measured("R", 80))["alpha_squared"] == {"R": 0, "E": 1}


def test_each_entry_adds_to_those_before_it(row):
    expected = [(posterior_of_r(n).mean() - 50) / np.sqrt(posterior_of_r(n).var() + 100) for n in (1, 2, 2)]
    effects = row["evidence_effects"]
    assert [effect["beta"] for effect in effects] == pytest.approx(expected, abs=ACCURACY)
    assert [effect["within_noise"] for effect in effects] == [False, False, True]
    assert sum(effect["added"] for effect in effects) == pytest.approx(row["beta"] - row["prior"]["beta"])


def test_the_posterior_has_its_density(row):
    curve = row["updated"]["R"]["posterior_density"]
    exact = posterior_of_r(2).pdf(curve["x"])
    assert curve["density"] == pytest.approx(exact, abs=0.08 * exact.max())


def test_noise_is_no_update(row):
    assert row["updated"]["E"]["posterior"] == row["updated"]["E"]["prior"]
    assert not row["updated"]["R"]["unchanged"]
    assert assessed(NORMALS, "R - E", holds("R > 10"))["updated"]["R"]["unchanged"]


@pytest.mark.parametrize(
    ("evidence", "target", "is_flagged"),
    [
        ([samples("R", [130], known_std=10)], 3.0, True),
        ([samples("R", [130, 125], known_std=10), holds("R > 40")], 3.0, True),
        ([samples("R", [130], known_std=10)], 2.0, False),
        ([samples("R", [130, 125, 128], known_std=10)], 3.0, False),
        ([samples("R", [130], known_std=10, prior={"mean": 110, "n": 2})], 3.0, False),
        ([samples("R", [130], known_std=10), holds("R > 80")], 3.0, False),
    ],
)
def test_a_verdict_that_rests_on_few_results_is_flagged(evidence, target, is_flagged):
    row = assessed(NORMALS, "R - E", *evidence, target={"beta": target})
    assert row["verdict"] == "meets"
    assert ("verdict-on-few-results" in [finding["code"] for finding in row["findings"]]) == is_flagged
