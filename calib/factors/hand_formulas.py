"""Design values by the formulas of the textbooks and of EN 1990:2002, Annex C, to set beside the exact ones.

α is positive for a resistance, and each distribution is the one that the case analyses.
"""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
from scipy import special

from calib.arrays import FloatArray, broadcast, floats, norm
from calib.probability.distribution import Distribution
from calib.reliability.moments import on_moments
from calib.reliability.problem import Problem

DesignValues: TypeAlias = dict[str, FloatArray]

VALID_RATIOS = (0.16, 7.6)
"""Of σ_E / σ_R, between which α_E = −0.7 and α_R = 0.8 apply (C7)."""

FORMULAS = {
    "linear": "bias × (1 − αβV), with the exact α",
    "annex_c": "EN 1990 Annex C: fractiles at the fixed α",
    "exponential": "as Annex C, but μ exp(−αβV) for a resistance",
    "psi_general": "ψ₀ by Table C4, general form",
    "psi_large_n": "ψ₀ by Table C4, for a large N₁",
    "psi_normal": "ψ₀ by Table C4, normal approximation",
    "psi_gumbel": "ψ₀ by Table C4, Gumbel approximation",
}


@np.errstate(all="ignore")
def fixed_alphas(problem: Problem, leading: str | None) -> tuple[FloatArray, FloatArray]:
    """α for each variable, and σ_E / σ_R, from g linearised at the means.

    The leading load, or else the one that adds most to σ_E, takes the full α, and so does the main resistance;
    the others take 0.4 of it. Outside the valid ratios the side with the larger σ takes 1, and the other 0.4.
    """
    normal = on_moments(problem)
    shares = normal.joint.gradient_in_scores(normal.linearise(np.zeros((problem.dimension, 1)))[1])
    loads, resistances = np.maximum(-shares, 0), np.maximum(shares, 0)
    ratio = norm(loads) / norm(resistances)
    outside = [ratio <= VALID_RATIOS[0], ratio >= VALID_RATIOS[1]]
    places = np.arange(problem.dimension)[:, None]
    main_load = problem.names.index(leading) if leading in problem.names else loads.argmax(axis=0)
    of_loads = np.select(outside, [-0.4, -1.0], -0.7) * np.where(places == main_load, 1, 0.4)
    of_resistances = np.select(outside, [1.0, 0.4], 0.8) * np.where(places == resistances.argmax(axis=0), 1, 0.4)
    return np.select([shares < 0, shares > 0], [of_loads, of_resistances], 0 * shares), ratio


@np.errstate(all="ignore")
def hand_values(
    problem: Problem, alphas: Mapping[str, FloatArray], fixed: FloatArray, beta: FloatArray
) -> Iterator[tuple[str, DesignValues]]:
    """The design values of each formula. ``alphas`` are the exact ones."""
    marginals = dict(zip(problem.names, problem.joint.marginals, strict=True))
    moments = {name: marginal.moments() for name, marginal in marginals.items()}
    yield "linear", {name: mean - alphas[name] * beta * std for name, (mean, std) in moments.items()}
    by_name = dict(zip(problem.names, fixed, strict=True))
    fractiles = {name: marginal.from_normal(-by_name[name] * beta) for name, marginal in marginals.items()}
    yield "annex_c", fractiles
    yield (
        "exponential",
        {
            name: np.where(
                (by_name[name] > 0) & (mean > 0), mean * np.exp(-by_name[name] * beta * std / mean), fractiles[name]
            )
            for name, (mean, std) in moments.items()
        },
    )


@np.errstate(all="ignore")
def combination_factors(maximum: Distribution, count: FloatArray, beta: FloatArray) -> dict[str, FloatArray]:
    """ψ₀ of an accompanying load, from its maximum over the reference period and N₁, the pulses in that period.

    The forms of Table C4 are recalled, not checked against the standard. In the general form the denominator's
    probability is not raised to N₁, as the printed one is: only so does it agree with the form for a large N₁.
    """
    count = np.maximum(np.round(count), 1)
    mean, std = maximum.moments()
    cov, leading = std / mean, maximum.from_normal(floats(0.7 * beta))
    reduced = -special.ndtri(special.ndtr(-0.7 * beta) / count)

    def gumbel(log_log: FloatArray) -> FloatArray:
        return 1 - 0.78 * cov * (0.58 + log_log)

    forms = {
        "psi_general": maximum.from_normal(special.ndtri_exp(count * special.log_ndtr(0.4 * reduced))) / leading,
        "psi_large_n": maximum.from_normal(special.ndtri_exp(-count * special.ndtr(-0.4 * reduced))) / leading,
        "psi_normal": (1 + (0.28 * beta - 0.7 * np.log(count)) * cov) / (1 + 0.7 * beta * cov),
        "psi_gumbel": gumbel(np.log(-special.log_ndtr(0.28 * beta) * count))
        / gumbel(np.log(-special.log_ndtr(0.7 * beta))),
    }
    return {name: broadcast(value, np.size(beta)) for name, value in forms.items()}
