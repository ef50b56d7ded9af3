"""Characteristic and design values from tests: EN 1990:2002, Annex D."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from calib.arrays import FloatArray

PRINTED_PROBABILITY = 0.001
"""The entries of Table D2 follow this, though its text says αβ = 3.04."""

MIN_COV = 0.10
"""The floor on an unknown CoV, D7.1(5)."""

LARGE_SAMPLE = 100


def fractile_factor(n: int, probability: float, known: bool) -> float:
    """k_n of Table D1 for 0.05, and k_d,n of Table D2."""
    quantile = special.ndtri(probability) if known else special.stdtrit(n - 1, probability)
    return float(-quantile * math.sqrt(1 + 1 / n))


def single_property(
    x: FloatArray, lognormal: bool, known_cov: float | None, min_cov: float, probability: float
) -> dict[str, Any]:
    """D7: the 5 % fractile, and the design value at the given probability."""
    n, y = x.size, np.log(x) if lognormal else x
    mean, std = float(x.mean()), float(x.std(ddof=1)) if n > 1 else math.nan

    def scatter(cov: float) -> float:
        return math.sqrt(math.log1p(cov**2)) if lognormal else cov * abs(mean)

    own = float(y.std(ddof=1)) if n > 1 else math.nan
    used = max(own, scatter(min_cov)) if known_cov is None else scatter(known_cov)
    factors = [fractile_factor(n, each, known_cov is not None) for each in (0.05, probability)]
    characteristic, design = (math.exp(y.mean() - k * used) if lognormal else mean - k * used for k in factors)
    return {
        "n": n,
        "mean": mean,
        "std": std,
        "cov": std / abs(mean) if mean else math.nan,
        "characteristic": characteristic,
        "design_value": design,
        "partial_factor": characteristic / design if design > 0 else math.nan,
        "cov_used": math.sqrt(math.expm1(min(used**2, 700))) if lognormal else used / abs(mean) if mean else math.nan,
        "floor_applied": known_cov is None and used > own,
        "k_n": factors[0],
        "k_dn": factors[1],
    }


def resistance_model(
    tested: FloatArray,
    predicted: FloatArray,
    basic_covs: Sequence[float],
    known_cov: float | None,
    min_cov: float,
    probability: float,
    alpha_beta: float,
) -> dict[str, Any]:
    """D8, for a model that is a product of its basic variables. The values multiply the prediction at the means.

    The steps are recalled, and were not checked against the standard.
    """
    n, b = tested.size, float(tested @ predicted / (predicted @ predicted))
    errors = tested / (b * predicted)
    own = math.sqrt(math.expm1(float(np.log(errors).var(ddof=1)))) if n > 1 else math.nan
    cov = max(own, min_cov) if known_cov is None else known_cov
    of_model, of_variables = math.log1p(cov**2), sum(math.log1p(each**2) for each in basic_covs)
    q = math.sqrt(of_model + of_variables)
    limits = (float(-special.ndtri(0.05)), alpha_beta)
    factors = (
        limits
        if n >= LARGE_SAMPLE
        else [fractile_factor(n, each, known_cov is not None) for each in (0.05, probability)]
    )
    characteristic, design = (
        b * math.exp(-(limit * of_variables + k * of_model) / q - q**2 / 2)
        for limit, k in zip(limits, factors, strict=True)
    )
    ratios = tested / predicted
    return {
        "n": n,
        "mean": float(ratios.mean()),
        "std": float(ratios.std(ddof=1)) if n > 1 else math.nan,
        "cov": own,
        "characteristic": characteristic,
        "design_value": design,
        "partial_factor": characteristic / design,
        "cov_used": cov,
        "floor_applied": known_cov is None and cov > own,
        "k_n": factors[0],
        "k_dn": factors[1],
        "b": b,
        "q": q,
    }
