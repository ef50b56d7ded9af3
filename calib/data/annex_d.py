"""Characteristic and design values from tests: EN 1990:2002, Annex D."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calib.arrays import FloatArray

CHARACTERISTIC_PROBABILITY = 0.05

PRINTED_PROBABILITY = 0.001
"""The entries of Table D2 follow this, though its text says αβ = 3.04."""

MIN_COV = 0.10
"""The floor on an unknown CoV, D7.1(5)."""

LARGE_SAMPLE = 100
"""From this many tests on, D8 leaves out the statistical uncertainty."""

_MOST_EXPONENT = 700
"""A little beyond this, exp overflows."""


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """What the evaluation takes as given, besides the test results."""

    known_cov: float | None
    min_cov: float
    """The floor on the CoV, where that is unknown."""
    probability: float
    """Of a result below the design value."""

    def fractile_factors(self, n: int) -> tuple[float, float]:
        """k_n and k_d,n."""
        known = self.known_cov is not None
        return fractile_factor(n, CHARACTERISTIC_PROBABILITY, known), fractile_factor(n, self.probability, known)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What Annex D gives for one sample. A figure that has no value is NaN."""

    n: int
    mean: float
    std: float
    cov: float
    characteristic: float
    design_value: float
    partial_factor: float
    cov_used: float
    floor_applied: bool
    k_n: float
    k_dn: float


@dataclass(frozen=True, kw_only=True)
class ModelEstimate(Estimate):
    """``mean`` and ``std`` are those of test over prediction, and ``cov`` is that of the model's error."""

    b: float
    """The least-squares slope of the tests on the predictions."""
    q: float
    """The standard deviation of the logarithm of the resistance."""


def fractile_factor(n: int, probability: float, known: bool) -> float:
    """k_n of Table D1 for 0.05, and k_d,n of Table D2."""
    quantile = special.ndtri(probability) if known else special.stdtrit(n - 1, probability)
    return float(-quantile * math.sqrt(1 + 1 / n))


def single_property(x: FloatArray, assumed: Assumptions, *, lognormal: bool) -> Estimate:
    """D7: the 5 % fractile, and the design value at the given probability.

    The fractiles are those of a normal y, which is x or ln x.
    """
    mean, std = float(x.mean()), _sample_std(x)
    y = np.log(x) if lognormal else x

    def std_of_y(cov: float) -> float:
        return math.sqrt(math.log1p(cov**2)) if lognormal else cov * abs(mean)

    std_observed = _sample_std(y)
    if assumed.known_cov is None:
        std_used = max(std_observed, std_of_y(assumed.min_cov))
    else:
        std_used = std_of_y(assumed.known_cov)

    def fractile(k: float) -> float:
        return math.exp(y.mean() - k * std_used) if lognormal else mean - k * std_used

    k_n, k_dn = assumed.fractile_factors(x.size)
    characteristic, design_value = fractile(k_n), fractile(k_dn)
    return Estimate(
        n=x.size,
        mean=mean,
        std=std,
        cov=_cov(mean, std),
        characteristic=characteristic,
        design_value=design_value,
        partial_factor=characteristic / design_value if design_value > 0 else math.nan,
        cov_used=_lognormal_cov(std_used) if lognormal else _cov(mean, std_used),
        floor_applied=assumed.known_cov is None and std_used > std_observed,
        k_n=k_n,
        k_dn=k_dn,
    )


def resistance_model(
    tested: FloatArray, predicted: FloatArray, assumed: Assumptions, *, basic_covs: Sequence[float], alpha_beta: float
) -> ModelEstimate:
    """D8, for a model that is a product of its basic variables. The values multiply the prediction at the means.

    The steps are recalled, and were not checked against the standard.
    """
    n = tested.size
    b = float(tested @ predicted / (predicted @ predicted))
    log_errors = np.log(tested / (b * predicted))
    cov_observed = math.sqrt(math.expm1(float(log_errors.var(ddof=1)))) if n > 1 else math.nan
    cov_used = max(cov_observed, assumed.min_cov) if assumed.known_cov is None else assumed.known_cov

    log_variance_of_error = math.log1p(cov_used**2)
    log_variance_of_variables = sum(math.log1p(cov**2) for cov in basic_covs)
    q = math.sqrt(log_variance_of_error + log_variance_of_variables)

    def fractile(k_infinite: float, k: float) -> float:
        """The basic variables are known beforehand, so theirs is the factor for infinitely many tests."""
        return b * math.exp(-(k_infinite * log_variance_of_variables + k * log_variance_of_error) / q - q**2 / 2)

    k_infinite, k_d_infinite = float(-special.ndtri(CHARACTERISTIC_PROBABILITY)), alpha_beta
    k_n, k_dn = (k_infinite, k_d_infinite) if n >= LARGE_SAMPLE else assumed.fractile_factors(n)
    characteristic, design_value = fractile(k_infinite, k_n), fractile(k_d_infinite, k_dn)
    ratios = tested / predicted
    return ModelEstimate(
        n=n,
        mean=float(ratios.mean()),
        std=_sample_std(ratios),
        cov=cov_observed,
        characteristic=characteristic,
        design_value=design_value,
        partial_factor=characteristic / design_value,
        cov_used=cov_used,
        floor_applied=assumed.known_cov is None and cov_used > cov_observed,
        k_n=k_n,
        k_dn=k_dn,
        b=b,
        q=q,
    )


def _sample_std(values: FloatArray) -> float:
    return float(values.std(ddof=1)) if values.size > 1 else math.nan


def _cov(mean: float, std: float) -> float:
    return std / abs(mean) if mean else math.nan


def _lognormal_cov(log_std: float) -> float:
    return math.sqrt(math.expm1(min(log_std**2, _MOST_EXPONENT)))
