"""The hand methods that use moments alone. Each returns β, with NaN where it has no answer."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from calib.arrays import FloatArray, blocks, broadcast, floats, norm
from calib.probability.kinds import KINDS, Faults
from calib.progress import track
from calib.reliability.problem import Problem


def on_moments(problem: Problem) -> Problem:
    """The problem with every variable normal. FORM on it is Hasofer and Lind's index."""
    return replace(problem, joint=problem.joint.second_moments())


@np.errstate(all="ignore")
def mean_value(problem: Problem) -> FloatArray:
    """Cornell's β = μ_g / σ_g, with g linearised at the means."""
    g, gradient = on_moments(problem).linearise(np.zeros((problem.dimension, 1)))
    return g / norm(gradient)


@np.errstate(all="ignore")
def rosenblueth(problem: Problem) -> FloatArray:
    """Point estimates at μ and μ ± σ of each of the independent variables: 2n + 1 points."""
    normal = on_moments(problem)
    centre = normal.at_median()
    sign, product = np.sign(centre), np.ones(problem.size)
    for axis in np.eye(problem.dimension)[..., None]:
        above, below = normal.value(axis), normal.value(-axis)
        product *= 1 + ((above - below) / (above + below)) ** 2
        sign *= np.sign((above + below) * centre)
    return floats(sign / np.sqrt(product - 1))


@np.errstate(all="ignore")
def third_moment(problem: Problem) -> FloatArray:
    """β of the three-parameter lognormal with the mean, deviation and skewness of g."""
    beta = np.empty(problem.size)
    for block in track("Moments", blocks(problem.size, problem.block_size(21 * 21))):
        fine, coarse = (_lognormal_index(*_moments(problem.take(block), nodes)) for nodes in (21, 12))
        # Where g has a pole its moments do not exist, and each rule gives other numbers.
        beta[block] = np.where(np.abs(fine - coarse) < 0.02, fine, np.nan)
    return beta


def _lognormal_index(mean: FloatArray, std: FloatArray, skew: FloatArray) -> FloatArray:
    return -KINDS["lognormal"].fit(mean, std, {"skew": skew}, Faults()).to_normal(floats(0))


def _moments(problem: Problem, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """By Gauss–Hermite quadrature over each pair of variables, with the others at their means.

    This bivariate dimension reduction (Xu and Rahman) is exact for two variables and for a sum.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    weights = weights / weights.sum()
    dimension, joint = problem.dimension, problem.joint
    means = np.stack([broadcast(marginal.moments()[0], problem.size) for marginal in joint.marginals])
    anchor = np.nan_to_num(joint.to_normal(means), posinf=0, neginf=0) if joint.root is None else 0 * means
    centre, sampled = problem.value(anchor), problem.with_sample_axis()

    def powers(*axes: int) -> FloatArray:
        grids = np.meshgrid(*[nodes] * len(axes))
        u = np.repeat(anchor[..., None], grids[0].size, axis=-1)
        for axis, grid in zip(axes, grids, strict=True):
            u[axis] = grid.ravel()
        change = sampled.value(u) - centre[:, None]
        mass = np.prod(np.meshgrid(*[weights] * len(axes)), axis=0).ravel()
        return np.stack([change**power @ mass for power in (1, 2, 3)])

    pairs = sum(powers(*pair) for pair in combinations(range(dimension), 2))
    first, second, third = pairs - (dimension - 2) * sum(powers(axis) for axis in range(dimension)) + np.zeros((3, 1))
    std = np.sqrt(second - first**2)
    return centre + first, std, (third - 3 * first * second + 2 * first**3) / std**3
