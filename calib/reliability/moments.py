"""The hand methods that use moments alone. Each returns β, with NaN where it has no answer."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from calib.arrays import FloatArray, blocks, broadcast, floats, norm
from calib.probability.distribution_types import DISTRIBUTION_TYPES
from calib.probability.faults import ParameterDiagnostics
from calib.progress import track
from calib.reliability.problem import Problem

_FINE_NODES = 21
_COARSE_NODES = 12
_RULES_AGREE = 0.02
"""Two quadrature rules must give β within this. Where g has a pole its moments do not exist, and they differ."""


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
    """β of the three-parameter lognormal with the mean, standard deviation and skewness of g."""
    beta = np.empty(problem.size)
    for block in track("Moments", blocks(problem.size, problem.block_size(_FINE_NODES**2))):
        fine = _lognormal_index(_moments_of_g(problem.take(block), _FINE_NODES))
        coarse = _lognormal_index(_moments_of_g(problem.take(block), _COARSE_NODES))
        beta[block] = np.where(np.abs(fine - coarse) < _RULES_AGREE, fine, np.nan)
    return beta


@dataclass(frozen=True, eq=False)
class _Moments:
    mean: FloatArray
    std: FloatArray
    skewness: FloatArray


def _lognormal_index(g: _Moments) -> FloatArray:
    lognormal = DISTRIBUTION_TYPES["lognormal"].fit(g.mean, g.std, {"skew": g.skewness}, ParameterDiagnostics())
    return -lognormal.to_normal(floats(0))


def _moments_of_g(problem: Problem, node_count: int) -> _Moments:
    """By Gauss–Hermite quadrature over each pair of variables, with the others at their means.

    This bivariate dimension reduction (Xu and Rahman) is exact for two variables and for a sum.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(node_count)
    weights = weights / weights.sum()
    anchor = _anchor(problem)
    centre, sampled = problem.value(anchor), problem.with_sample_axis()

    def raw_moments(*axes: int) -> FloatArray:
        """The first three of g − centre, when only these variables vary."""
        grids = np.meshgrid(*[nodes] * len(axes))
        u = np.repeat(anchor[..., None], grids[0].size, axis=-1)
        for axis, grid in zip(axes, grids, strict=True):
            u[axis] = grid.ravel()
        change = sampled.value(u) - centre[:, None]
        mass = np.prod(np.meshgrid(*[weights] * len(axes)), axis=0).ravel()
        return np.stack([change**power @ mass for power in (1, 2, 3)])

    variables, zero = range(problem.dimension), np.zeros((3, 1))
    pairs = sum((raw_moments(*pair) for pair in combinations(variables, 2)), zero)
    singles = sum((raw_moments(variable) for variable in variables), zero)
    first, second, third = pairs - (problem.dimension - 2) * singles
    std = np.sqrt(second - first**2)
    return _Moments(centre + first, std, (third - 3 * first * second + 2 * first**3) / std**3)


def _anchor(problem: Problem) -> FloatArray:
    """The point in u at which variables are held: their means, or the origin if any are correlated."""
    joint = problem.joint
    means = np.stack([broadcast(marginal.moments()[0], problem.size) for marginal in joint.marginals])
    if joint.cholesky_factor is not None:
        return 0 * means  # NaN where a mean does not exist.
    return np.nan_to_num(joint.to_normal(means), posinf=0, neginf=0)
