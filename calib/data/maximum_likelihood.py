"""Families fitted to test results by maximum likelihood, to compare."""

from typing import Any

import numpy as np
from scipy import special

from calib.arrays import FloatArray, floats
from calib.probability.distribution import Distribution
from calib.probability.kinds import KINDS, Faults

FAMILIES = ("normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma")
_PAPER = np.linspace(-3.2, 3.2, 33)


def plotting_positions(count: int) -> FloatArray:
    """Φ⁻¹(i / (n + 1))."""
    return floats(special.ndtri(np.arange(1, count + 1) / (count + 1)))


@np.errstate(all="ignore")
def fit_families(x: FloatArray) -> list[dict[str, Any]]:
    """The best first. All have two parameters, so their likelihoods compare directly."""
    names = [name for name in FAMILIES if x.min() > 0 or "lower" not in KINDS[name].optional]
    rows = []
    for name in names:
        fitted = _fitted(name, x)
        u = fitted.to_normal(np.sort(x))
        ranks = 2 * np.arange(1, x.size + 1) - 1
        mean, std = fitted.moments()
        rows.append(
            {
                "dist": name,
                "mean": float(mean),
                "std": float(std),
                "q05": float(fitted.fractile(floats(0.05))),
                "log_likelihood": float(fitted.log_density(x).sum()),
                "anderson_darling": float(
                    -x.size - (ranks * (special.log_ndtr(u) + special.log_ndtr(-u[::-1]))).mean()
                ),
                "paper": {"x": fitted.from_normal(_PAPER), "z": _PAPER},
            }
        )
    return sorted(rows, key=lambda row: -row["log_likelihood"])


def _fitted(name: str, x: FloatArray) -> Distribution:
    """By a grid over the mean and the deviation that closes in on its best point."""
    mean, std, width = x.mean(), x.std(), 1.0
    shifts, stretches = (each.reshape(-1, 1) for each in np.meshgrid(*[np.linspace(-1, 1, 7)] * 2))
    for _ in range(26):
        means, stds = mean + width * std * shifts, std * np.exp(width * stretches)
        likelihood = KINDS[name].fit(means, stds, {}, Faults()).log_density(x).sum(axis=1)
        best = int(np.where(np.isfinite(likelihood), likelihood, -np.inf).argmax())
        mean, std, width = means[best, 0], stds[best, 0], width * 0.6
    return KINDS[name].fit(floats(mean), floats(std), {}, Faults())
