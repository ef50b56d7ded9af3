"""Design values by the formulas of the textbooks and of EN 1990:2002, Annex C, to set beside the exact ones.

α is positive for a resistance, and each distribution is the one that the case analyses.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats, norm
from calib.factors.exact_design import ExactDesign
from calib.probability.distribution import Distribution

DesignValues: TypeAlias = dict[str, FloatArray]

VALID_RATIOS = (0.16, 7.6)
"""Of σ_E / σ_R, between which α_E = −0.7 and α_R = 0.8 apply (C7)."""

MOST_LOGNORMAL_COV = 0.2
"""Table C3 gives its lognormal formula for a CoV below this."""

_LESSER_SHARE = 0.4
"""Of the full α. C7 gives it for an accompanying action, within the valid ratios; its other uses are calib's."""
_SAME_SHARE = 1e-9
_EULER_AS_PRINTED = 0.577
_FAMILY_TOLERANCE = 1e-5
"""In standard deviations, between the fractiles of a variable and those of a family with its moments."""

FORMULAS = {
    "linear": "bias × (1 − αβV), with the exact α",
    "annex_c": "exact fractiles at the fixed α",
    "table_c3": "EN 1990 Table C3 as printed, at the fixed α",
    "exponential": "fixed α, and μ exp(−αβV) for a resistance",
    "psi_general": "ψ₀ by Table C4, general form, corrected",
    "psi_general_printed": "ψ₀ by Table C4, general form as printed",
    "psi_large_n": "ψ₀ by Table C4, for a large N₁",
    "psi_normal": "ψ₀ by Table C4, normal approximation",
    "psi_gumbel": "ψ₀ by Table C4, Gumbel approximation",
}


@dataclass(frozen=True, eq=False)
class FixedAlphas:
    alphas: DesignValues
    sigma_ratio: FloatArray
    """σ_E / σ_R."""

    @property
    def in_range(self) -> BoolArray:
        return np.asarray((self.sigma_ratio > VALID_RATIOS[0]) & (self.sigma_ratio < VALID_RATIOS[1]))


@np.errstate(all="ignore")
def fixed_alphas(design: ExactDesign) -> FixedAlphas:
    """From the capacity and the demand, linearised at the means. Each α has the sign of the exact one.

    The leading load, or else the one that adds most to σ_E, takes the full α, and so does the main resistance;
    the others take 0.4 of it. Outside the valid ratios the side with the larger σ takes 1, and the other 0.4.
    """
    names, size = design.problem.names, design.batch.size
    moments = {name: marginal.moments() for name, marginal in _marginals(design).items()}
    slopes = design.resistance_factor.slopes({name: mean for name, (mean, _) in moments.items()}, design.loads)
    shares = floats([broadcast(slopes[name] * std, size) for name, (_, std) in moments.items()])
    is_load = np.array([design.loads[name] for name in names])
    # In static equilibrium the favourable loads are the resistance.
    nothing_resists = ~((shares != 0) & ~is_load).any(axis=0)
    is_load &= ~(nothing_resists & np.array([design.is_favourable(name) for name in names]))
    loads, resistances = np.where(is_load, np.abs(shares), 0.0), np.where(is_load, 0.0, np.abs(shares))
    ratio = norm(loads) / norm(resistances)

    outside = [ratio <= VALID_RATIOS[0], ratio >= VALID_RATIOS[1]]
    full = np.where(is_load, np.select(outside, [0.4, 1.0], 0.7), np.select(outside, [1.0, 0.4], 0.8))
    main_load = names.index(design.case.leading) if design.case.leading in names else _first_largest(loads)
    is_main = np.arange(len(names))[:, None] == np.where(is_load, main_load, _first_largest(resistances))
    exact = floats([design.alphas[name] for name in names])
    signs = np.sign(np.where(exact == 0, shares, exact))
    return FixedAlphas(dict(zip(names, signs * full * np.where(is_main, 1, _LESSER_SHARE), strict=True)), ratio)


@np.errstate(all="ignore")
def hand_values(design: ExactDesign, fixed: FixedAlphas, beta: FloatArray) -> Iterator[tuple[str, DesignValues]]:
    """The design values of each formula."""
    marginals = _marginals(design)
    moments = {name: marginal.moments() for name, marginal in marginals.items()}
    scores = {name: -alpha * beta for name, alpha in fixed.alphas.items()}
    yield "linear", {name: mean - design.alphas[name] * beta * std for name, (mean, std) in moments.items()}
    fractiles = {name: marginal.from_normal(scores[name]) for name, marginal in marginals.items()}
    yield "annex_c", fractiles
    yield "table_c3", {name: _table_c3(marginal, scores[name]) for name, marginal in marginals.items()}
    exponential = {}
    for name, (mean, std) in moments.items():
        resists = ~design.loads[name] & (scores[name] < 0) & (mean > 0)
        exponential[name] = np.where(resists, mean * np.exp(scores[name] * std / mean), fractiles[name])
    yield "exponential", exponential


@np.errstate(all="ignore")
def within_table_c3(design: ExactDesign) -> BoolArray:
    """Where each variable is normal, Gumbel, or lognormal with a CoV that the table allows."""
    within = np.ones(design.batch.size, dtype=bool)
    for marginal in _marginals(design).values():
        mean, std = marginal.moments()
        normal, lognormal, gumbel = _families(marginal)
        within &= normal | gumbel | (lognormal & (std / mean < MOST_LOGNORMAL_COV - _FAMILY_TOLERANCE))
    return within


def _first_largest(shares: FloatArray) -> IntArray:
    """So that rounding does not choose between two variables of the same CoV."""
    return np.asarray((shares >= shares.max(axis=0) * (1 - _SAME_SHARE)).argmax(axis=0))


def _marginals(design: ExactDesign) -> dict[str, Distribution]:
    return dict(zip(design.problem.names, design.problem.joint.marginals, strict=True))


def _table_c3(marginal: Distribution, score: FloatArray) -> FloatArray:
    """The design value at the score −αβ, for a load and a resistance alike; NaN for a family that is not listed."""
    mean, std = marginal.moments()
    printed = [mean + score * std, mean * np.exp(score * std / mean), _gumbel(mean, std, score, _EULER_AS_PRINTED)]
    return np.select(_families(marginal), printed, np.nan)


def _families(marginal: Distribution) -> list[BoolArray]:
    """Where it is normal, lognormal and Gumbel. Its fractiles tell, since a change of period may change the family."""
    mean, std = marginal.moments()
    log_std = np.sqrt(np.log1p((std / mean) ** 2))
    matches = [np.array(True)] * 3
    for score in floats([-3, 0, 3]):
        lognormal = mean * np.exp(log_std * (score - log_std / 2))
        fractiles = (mean + score * std, lognormal, _gumbel(mean, std, score, np.euler_gamma))
        errors = (np.abs(marginal.from_normal(floats(score)) - fractile) for fractile in fractiles)
        matches = [so_far & (error <= _FAMILY_TOLERANCE * std) for so_far, error in zip(matches, errors, strict=True)]
    return matches


def _gumbel(mean: FloatArray, std: FloatArray, score: FloatArray, euler: float) -> FloatArray:
    return floats(mean - (euler + np.log(-special.log_ndtr(score))) * std * np.sqrt(6) / np.pi)


@np.errstate(all="ignore")
def combination_factors(maximum: Distribution, count: FloatArray, beta: FloatArray) -> dict[str, FloatArray]:
    """ψ₀ of an accompanying load, from its maximum over the reference period and N₁, the pulses in that period.

    The forms are those of Table C4. Its general form, as printed, raises the denominator's probability to N₁ too.
    That is probably a misprint: only without the power does it agree with the form for a large N₁. Both are given.
    """
    count = np.maximum(np.round(count), 1)
    mean, std = maximum.moments()
    cov, leading = std / mean, maximum.from_normal(floats(0.7 * beta))
    reduced = -special.ndtri(special.ndtr(-0.7 * beta) / count)

    def gumbel(log_log: FloatArray) -> FloatArray:
        return 1 - 0.78 * cov * (0.58 + log_log)

    def at_power(score: FloatArray) -> FloatArray:
        return maximum.from_normal(special.ndtri_exp(count * special.log_ndtr(score)))

    forms = {
        "psi_general": at_power(0.4 * reduced) / leading,
        "psi_general_printed": at_power(0.4 * reduced) / at_power(0.7 * beta),
        "psi_large_n": maximum.from_normal(special.ndtri_exp(-count * special.ndtr(-0.4 * reduced))) / leading,
        "psi_normal": (1 + (0.28 * beta - 0.7 * np.log(count)) * cov) / (1 + 0.7 * beta * cov),
        "psi_gumbel": gumbel(np.log(-special.log_ndtr(0.28 * beta) * count))
        / gumbel(np.log(-special.log_ndtr(0.7 * beta))),
    }
    return {name: broadcast(value, np.size(beta)) for name, value in forms.items()}
