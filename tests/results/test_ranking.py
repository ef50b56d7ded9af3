"""The order of rows by their margin over the target."""

import numpy as np

from calib.results.ranking import governing, least_margin_first


def test_no_answer_comes_first_and_what_never_fails_last():
    beta, target = np.array([4.0, np.inf, np.nan, 2.0, -np.inf]), np.array([3.8, 3.8, 3.8, 1.5, 3.8])
    assert least_margin_first(beta, target).tolist() == [2, 4, 0, 3, 1]


def test_margins_that_agree_to_the_decimals_keep_their_order():
    beta, target = np.array([3.800002, 3.800001]), np.full(2, 3.8)
    assert least_margin_first(beta, target).tolist() == [1, 0]
    assert least_margin_first(beta, target, decimals=4).tolist() == [0, 1]


def test_a_row_without_a_target_governs_only_among_its_like():
    beta, target = np.array([[0.1, 0.1], [5.0, 5.0]]), np.array([[np.nan, np.nan], [3.8, np.nan]])
    assert governing(beta, target).tolist() == [1, 0]
