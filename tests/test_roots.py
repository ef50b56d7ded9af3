"""The shared root finders, against roots known in closed form."""

import math

import numpy as np
import pytest

from calib.roots import bracket_outwards, close_bracket

ONE = np.arange(1)


class Recorded:
    """A function of x alone that keeps the points at which it was evaluated."""

    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, situations, x):
        self.points += x.tolist()
        return self.function(x)


def between(low, high):
    return ONE, np.array([low]), np.array([high])


def test_a_closed_bracket_ends_where_the_function_is_not_negative():
    function = Recorded(lambda x: 2 - x**2)
    (root,) = close_bracket(function, *between(0.0, 3.0))
    assert root == pytest.approx(math.sqrt(2), rel=1e-12)
    assert 2 - root**2 >= 0
    assert len(set(function.points)) == len(function.points)


def test_a_pole_is_no_root():
    assert np.isnan(close_bracket(Recorded(lambda x: 1 / (x - math.pi)), *between(0.0, 5.0))).all()


@pytest.mark.parametrize("infinite_ends", [False, True])
def test_a_value_tolerance_ends_the_search_at_the_first_point_within_it(infinite_ends):
    def noisy(x):
        value = np.log(x / 1.3) + 0.002 * np.sin(1e4 * x)
        return np.where(infinite_ends & (np.abs(x - 1.5) > 0.9), np.sign(value) * np.inf, value)

    function = Recorded(noisy)
    root = close_bracket(function, *between(0.5, 4.0), value_tolerance=0.008)
    values = noisy(np.array(function.points))
    assert np.array(function.points)[(values >= 0) & (values <= 0.008)].tolist() == root.tolist()
    assert function.points[-1] == root[0]
    assert len(function.points) <= 10


def test_an_end_within_the_value_tolerance_is_the_root():
    function = Recorded(lambda x: x - 0.995)
    assert close_bracket(function, *between(0.0, 1.0), value_tolerance=0.008).tolist() == [1.0]
    assert function.points == [0.0, 1.0]


def test_each_situation_is_bracketed_on_its_own_side_of_the_guess():
    roots, slopes = np.array([0.5, -3.0, 50.0]), np.array([1.0, -1.0, 1.0])

    def line(situations, x):
        return slopes[situations] * (x - roots[situations])

    bracket = bracket_outwards(line, np.zeros(3), (-1, 1, -2, 2, -4, 4))
    np.testing.assert_array_equal([bracket.low, bracket.high], [[0, -4, np.nan], [1, -2, np.nan]])
    assert bracket.rising[:2].tolist() == [True, False]
    np.testing.assert_allclose(bracket.close(line, 1e-12), [0.5, -3.0, np.nan])


def test_widening_and_closing_evaluate_no_point_twice():
    function = Recorded(lambda x: np.exp(x) - 5)
    root = bracket_outwards(function, np.zeros(1), (1, 1, 2, 4)).close(function, 1e-10)
    assert root == pytest.approx([math.log(5)])
    assert len(set(function.points)) == len(function.points)
    assert max(function.points) == 2
