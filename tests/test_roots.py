"""The shared root finders, against roots known in closed form."""

import math
import subprocess
import sys

import numpy as np
import pytest

from calib.roots import bisect, bracket_outwards, close_bracket, first_roots, newton, secant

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


def test_the_scan_finds_the_lowest_root_at_any_scale_or_the_preferred_one():
    scales = np.array([1e-9, 1.0, 1e9])

    def parabola(situations, x):
        return (x / scales[situations] - 1) * (x / scales[situations] - 5)

    lowest = first_roots(parabola, 3, 0.0, np.inf)
    preferred = first_roots(parabola, 3, 0.0, np.inf, lambda situations, root, rising: rising)
    np.testing.assert_allclose([lowest.value, preferred.value], [scales, 5 * scales], rtol=1e-12)
    assert not lowest.rising.any()


def test_newton_and_secant_find_square_roots_and_give_nan_where_there_is_none():
    squares, start = np.array([2.0, 900.0, -1.0]), np.full(3, 1.5)
    expected = [math.sqrt(2), 30, np.nan]
    by_newton = newton(lambda x: (squares - x**2) / (2 * x), start, tolerance=1e-9, max_steps=20)
    np.testing.assert_allclose(by_newton, expected, rtol=1e-12)
    np.testing.assert_allclose(secant(lambda x: x**2 - squares, start), expected, rtol=1e-12)


def test_bisection_halves_the_bracket_at_each_step():
    before, past = bisect(lambda x: x > 0.3, np.zeros(1), np.ones(1), 4)
    assert (before[0], past[0]) == (4 / 16, 5 / 16)


def test_a_common_design_does_not_load_scipy_optimize():
    script = """
import sys, calib
variables = {"R": calib.Lognormal(mean=100, cov=0.1), "S": calib.Gumbel(mean=50, cov=0.2)}
study = calib.Study(variables=variables, limit_states={"g": "z * R - S"}, design={"parameter": "z"}, target={"beta": 3})
calib.design(study)
assert "scipy.optimize" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
