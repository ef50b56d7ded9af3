"""What a calibration minimises: the weighted mean of one of these losses of β against its target."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from calib.arrays import FloatArray
from calib.probability.families import log_phi

LIND_SCALE = 0.23
"""The d of Lind's loss Δ/d − 1 + exp(−Δ/d), the value that is usual with it."""
_MAX_EXPONENT = 300
"""Keeps Lind's loss finite far under the target."""


class Penalty(NamedTuple):
    formula: str
    loss: Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]
    """The loss and its derivative in β."""


def _squared(difference: FloatArray, slope: FloatArray | float) -> tuple[FloatArray, FloatArray]:
    return difference**2, 2 * difference * slope


def _beta(beta: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    return _squared(beta - target, 1.0)


def _pf(beta: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    return _squared(special.ndtr(-beta) - special.ndtr(-target), -np.exp(log_phi(beta)))


def _log_pf(beta: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    log_pf = special.log_ndtr(-beta)
    difference = (log_pf - special.log_ndtr(-target)) / np.log(10)
    slope = -np.exp(log_phi(beta) - log_pf) / np.log(10)
    return _squared(difference, slope)


def _lind(beta: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    excess = (beta - target) / LIND_SCALE
    growth = np.expm1(np.minimum(-excess, _MAX_EXPONENT))
    return excess + growth, -growth / LIND_SCALE


PENALTIES = {
    "beta": Penalty("Σ w (β − β_t)²", _beta),
    "pf": Penalty("Σ w (P_f − P_f,t)²", _pf),
    "log_pf": Penalty("Σ w (log₁₀ P_f − log₁₀ P_f,t)²", _log_pf),
    "lind": Penalty(f"Σ w (Δ − 1 + exp(−Δ)), with Δ = (β − β_t) / {LIND_SCALE}", _lind),
}
