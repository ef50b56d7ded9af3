"""Ferry Borges–Castanheta processes by quadrature and by plain simulation. Neither shares code with calib."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal, special, stats

_SPACING = 0.002
_GRID = np.arange(-8000, 8001) * _SPACING


@dataclass(frozen=True)
class Load:
    """Gumbel in each pulse."""

    mean: float
    std: float
    pulse: float

    @property
    def distribution(self):
        scale = self.std * math.sqrt(6) / math.pi
        return stats.gumbel_r(self.mean - np.euler_gamma * scale, scale)

    @property
    def keys(self):
        return {"dist": "gumbel", "mean": self.mean, "std": self.std, "period": self.pulse, "pulse": self.pulse}


def _exceedance_with(exceedance, load, sign):
    """Of a sum, with one more load."""
    masses = load.distribution.pdf(sign * _GRID) * _SPACING
    padded = np.concatenate([np.ones(_GRID.size // 2), exceedance, np.zeros(_GRID.size // 2)])
    return np.clip(signal.fftconvolve(padded, masses, mode="valid"), 0, 1)


def exceedance_of_largest_sum(loads, years, signs=None):
    """On the grid. From the shortest pulse up, add a load and take the maximum over the next pulse.

    ``years`` may end within a pulse of the slowest load.
    """
    signed = sorted(zip(loads, signs or [1] * len(loads), strict=True), key=lambda pair: pair[0].pulse)
    (first, sign), *others = signed
    exceedance = first.distribution.sf(_GRID) if sign > 0 else first.distribution.cdf(-_GRID)
    pulse = first.pulse
    for load, sign in others[:-1]:
        exceedance = _exceedance_with(1 - (1 - exceedance) ** (load.pulse / pulse), load, sign)
        pulse = load.pulse
    slowest, sign = others[-1]

    def survival(span):
        return 1 - _exceedance_with(1 - (1 - exceedance) ** (span / pulse), slowest, sign)

    whole, rest = divmod(years, slowest.pulse)
    return 1 - survival(slowest.pulse) ** whole * (survival(rest) if rest else 1)


def beta_against(exceedance, mean, std):
    """Of a normal resistance."""
    return -special.ndtri(exceedance @ stats.norm.pdf(_GRID, mean, std) * _SPACING)


def simulated_beta(g, invariant, loads, years, samples=200_000):
    """Step by step. ``invariant(generator, samples)`` draws the variables that keep their value."""
    generator = np.random.default_rng(1)
    values, failed = invariant(generator, samples), np.zeros(samples, dtype=bool)
    step = min(load.pulse for load in loads.values())
    for number in range(round(years / step)):
        for name, load in loads.items():
            if number % round(load.pulse / step) == 0:
                values[name] = generator.gumbel(*load.distribution.args, samples)
        failed |= g(**values) < 0
    return -special.ndtri(failed.mean())
