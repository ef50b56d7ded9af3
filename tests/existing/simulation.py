"""Seeded random studies of an existing structure, and a plain simulation of them that shares no code with calib."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import calib

STEPS = 4
"""A year has so many of the shortest pulse."""
_GUMBEL_SCALE = np.sqrt(6) / np.pi


@dataclass(frozen=True)
class Structure:
    """Its limit state is `min` or a series system of R_i (1 - decay t) - G - k (sum of loads)."""

    strengths: tuple[float, ...]
    decay: float
    pulses: tuple[float, ...]
    """In years. Each load is Gumbel in a pulse, with a mean of 60 / their number and a CoV of 0.4."""
    years: int
    served: int
    past_k: float
    survival_as: str
    proof_load: float
    inspected_at: int

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        return cls(
            strengths=tuple(rng.uniform(245, 275, rng.integers(1, 3)).round().tolist()),
            decay=float(rng.choice([0, 0.01])),
            pulses=[(1.0,), (3.0,), (2.0, 0.25), (1.0, 0.5, 0.25), (4.0, 2.0, 0.5), (0.25, 0.25)][seed % 6],
            years=8,
            served=int(rng.choice([0, 4, 8])),
            past_k=float(rng.choice([1, 0.7])),
            survival_as=str(rng.choice(["service", "holds"])),
            proof_load=float(rng.choice([0, 70])),
            inspected_at=int(rng.choice([0, 3])),
        )

    def study(self, **sections):
        loads = {
            f"Q{number}": {"dist": "gumbel", "mean": 60 / len(self.pulses), "cov": 0.4, "period": pulse, "pulse": pulse}
            for number, pulse in enumerate(self.pulses)
        }
        strengths = {
            f"R{number}": {"dist": "lognormal", "mean": mean, "cov": 0.15} for number, mean in enumerate(self.strengths)
        }
        ageing = f" * (1 - {self.decay} * t)" if self.decay else ""
        modes = {f"m{name}": f"{name}{ageing} - G - k * ({' + '.join(loads)})" for name in strengths}
        system = {"g": {"series": list(modes)}} if len(modes) > 1 else {}
        return calib.Study(
            constants={"k": 1},
            variables={**strengths, "G": {"dist": "normal", "mean": 100, "std": 8}, **loads},
            limit_states={**modes, **system} if system else {"g": modes["mR0"]},
            evidence=list(self._evidence(modes)),
            **{"time": {"years": self.years}, "target": {"beta": 2.0, "period": 1}, **sections},
        )

    def _evidence(self, modes):
        span = {"years": self.served, "past": {"k": self.past_k}}
        if self.served and self.survival_as == "service":
            yield {"kind": "service", **span}
        elif self.served:
            yield {"kind": "holds", "condition": " and ".join(f"{mode} > 0" for mode in modes.values()), **span}
        if self.proof_load:
            yield {"kind": "holds", "condition": f"R0 > G + {self.proof_load}"}
        if self.inspected_at:
            yield {"kind": "inspection", "detection": "exp(-(R0 / 200)^6)", "found": False, "at": self.inspected_at}

    def simulated(self, samples=300_000):
        """P_f in each year, given survival and the evidence dated before it; and its standard error."""
        rng = np.random.default_rng(0)
        sigma = np.sqrt(np.log1p(0.15**2))
        strengths = np.array([rng.lognormal(np.log(mean) - sigma**2 / 2, sigma, samples) for mean in self.strengths])
        weakest, dead = strengths.min(axis=0), rng.normal(100, 8, samples)
        standing = strengths[0] > dead + self.proof_load if self.proof_load else np.ones(samples, dtype=bool)
        for age, load in enumerate(self._annual_maxima(self.served, samples, rng)):
            standing &= weakest * (1 + self.decay * age) - dead - self.past_k * load > 0
        hazard, error = np.zeros((2, self.years))
        for year, load in enumerate(self._annual_maxima(self.years, samples, rng)):
            if year and year == self.inspected_at:
                standing &= rng.random(samples) > np.exp(-((strengths[0] / 200) ** 6))
            fails = standing & (weakest * (1 - self.decay * (year + 1)) - dead - load < 0)
            hazard[year] = fails.sum() / standing.sum()
            error[year] = np.sqrt(fails.sum()) / standing.sum()
            standing &= ~fails
        return hazard, error

    def _annual_maxima(self, years, samples, rng):
        mean = 60 / len(self.pulses)
        scale = 0.4 * mean * _GUMBEL_SCALE
        loads = np.zeros((len(self.pulses), samples))
        for year in range(years):
            highest = np.full(samples, -np.inf)
            for step in range(year * STEPS, (year + 1) * STEPS):
                for number, pulse in enumerate(self.pulses):
                    if step % round(pulse * STEPS) == 0:
                        loads[number] = rng.gumbel(mean - np.euler_gamma * scale, scale, samples)
                highest = np.maximum(highest, loads.sum(axis=0))
            yield highest


def beta_with_error(pf, error):
    beta = stats.norm.isf(pf)
    return beta, error / stats.norm.pdf(beta)
