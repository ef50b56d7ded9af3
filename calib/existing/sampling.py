"""Weighted samples of one situation, summed year by year.

The sums are kept for 32 groups of samples, and the jackknife over them gives the error of every figure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from calib.arrays import FloatArray, dot, floats
from calib.existing.faults import Impossible
from calib.existing.likelihood import Likelihood, Weighed
from calib.existing.predictive import FRACTILES
from calib.existing.proposal import Mixture
from calib.existing.updating_problem import Years
from calib.probability.families import log_phi
from calib.reliability.settings import Settings

_GROUPS = 32
_ROUND = 8192
INTERVAL = 2.04
"""Standard errors on each side of a 95 % interval, from Student's t for the groups."""
REMOTE = 8.0
"""A β beyond this is not refined: its digits decide nothing."""
RESOLVED = 5.6
"""Years with a higher β do not hold the sampling up."""


@dataclass(eq=False)
class PosteriorReliability:
    failing: FloatArray
    """As (group, span): the weight that survives to a span and fails in it."""
    surviving: FloatArray
    spans: int
    """So many make up the reference period."""
    reached: bool
    """Whether the chains found the other side, failure or safety, in the first reference period."""
    samples: int = 0
    undefined: float = 0.0
    evidence: float = np.nan
    """The probability of the evidence; with measurements, their density."""
    is_density: bool = False
    plausibility: float = np.nan
    """The same probability, or the density over that of measurements that are just as expected."""
    posterior: dict[str, dict[str, float]] = field(default_factory=dict)

    @np.errstate(all="ignore")
    def index(self, spans: int = 1, cumulative: bool = False) -> tuple[FloatArray, FloatArray]:
        """β and its standard error: over each run of so many spans, given survival before it; or from the first."""
        failing, surviving = (
            np.vstack([sums.sum(axis=0), sums.sum(axis=0) - sums]) for sums in (self.failing, self.surviving)
        )
        logs = np.log1p(-np.where(surviving > 0, np.minimum(failing / surviving, 1), 1.0))
        if cumulative:
            logs = logs.cumsum(axis=1)
        elif spans > 1:
            logs = np.lib.stride_tricks.sliding_window_view(logs, spans, axis=1).sum(axis=2)
        beta = special.ndtri_exp(logs)
        return beta[0], np.nan_to_num(beta[1:].std(axis=0), nan=np.inf) * np.sqrt(_GROUPS - 1)

    def first_period(self) -> tuple[float, float]:
        """β over the first reference period, and its standard error."""
        beta, error = self.index(self.spans)
        return float(beta[0]), float(error[0])

    @property
    def is_blind(self) -> bool:
        """Whether g had no value at most points, as when a function has run out of calls."""
        return self.undefined > 0.5

    def assured(self) -> float:
        """The lower end of the interval of that β."""
        beta, error = self.first_period()
        if self.is_blind:
            return -np.inf
        return beta - INTERVAL * error if np.isfinite(error) else beta


def cov_of(beta: float, error: float) -> float:
    """The CoV of the smaller of P_f and 1 − P_f, from the standard error of β."""
    return float(error * np.exp(log_phi(floats(beta)) - special.log_ndtr(-abs(beta))))


@dataclass(frozen=True, eq=False)
class Sampler:
    likelihood: Likelihood
    times: FloatArray
    spans: int
    settings: Settings
    generator: np.random.Generator

    def run(self, density: Mixture, *, reached: bool, rounds: int | None = None) -> PosteriorReliability:
        """Until the result is settled or the budget is spent, and for at most so many ``rounds``."""
        size, budget = self._budget()
        failing, surviving = np.zeros((2, _GROUPS, self.times.size))
        result = PosteriorReliability(failing, surviving, self.spans, reached)
        offset, drawn, kept = None, 0.0, []
        for count in range(1, min(budget, rounds or budget) + 1):
            points, log_prior = density.draw(size, self.generator)
            weighed = self.likelihood.weigh(points)
            log_weight = np.where((weighed.holds >= 0).all(axis=0), log_prior + weighed.log_weight, -np.inf)
            offset = float(np.nan_to_num(log_weight.max(), neginf=0)) if offset is None else offset
            weight = np.exp(log_weight - offset) * self._survived(weighed)
            kept += [(weight, weighed)] if count <= 3 else []
            drawn += float(np.exp(log_prior).sum())
            self._add(result, weight, weighed)
            if count >= 2 and result.surviving.any() and self._settled(result, count):
                break
        if not (total := float(result.surviving[:, 0].sum())) > 0:
            raise Impossible
        result.undefined /= total
        self._weigh_evidence(result, np.log(total) + offset, drawn)
        result.posterior = self._posterior(kept) if rounds is None else {}
        return result

    def _budget(self) -> tuple[int, int]:
        """The samples of a round, and the most rounds."""
        world = self.likelihood.world
        cost = 2 * self.times.size - 1 + sum(each.times.size for each in world.service)
        affordable = min(world.calls_left(), 1e15) / (cost + len(self.likelihood.inequalities))
        size = int(np.clip(affordable // (4 * _GROUPS), 1, _ROUND // _GROUPS)) * _GROUPS
        return size, max(int(min(self.settings.samples / max(cost / 4, 1), affordable) // size), 1)

    def _survived(self, weighed: Weighed) -> FloatArray:
        """1 for the points that carry a fresh draw of the loads of all past years."""
        survived = np.ones(weighed.u.shape[1])
        for years in self.likelihood.world.service:
            for carried in years.survives(weighed.past, survived.size, self.generator):
                survived *= carried
        return survived

    def _add(self, result: PosteriorReliability, weight: FloatArray, weighed: Weighed) -> None:
        world = self.likelihood.world
        future = Years([(world.margin, world.loads)], self.times).survives(weighed.shared, weight.size, self.generator)
        result.samples += weight.size
        undefined = np.zeros(weight.size)
        for span, g in enumerate(world.margins(weighed.u, weighed.shared, self.times.tolist())):
            result.surviving[:, span] += weight.reshape(_GROUPS, -1).sum(axis=1)
            result.failing[:, span] += (weight * (g < 0)).reshape(_GROUPS, -1).sum(axis=1)
            undefined = np.maximum(undefined, weight * np.isnan(g)) if span < self.spans else undefined
            weight = weight * next(future) if span + 1 < self.times.size else weight
        result.undefined += float(undefined.sum())

    def _settled(self, result: PosteriorReliability, rounds: int) -> bool:
        """The CoV of P_f is met, and β is good to about 0.03 at four standard errors, in each year that matters."""
        beta, error = result.first_period()
        fine = 0.3 * self.settings.cov
        remote = abs(beta) > REMOTE and rounds >= 8 and (np.isfinite(beta) or not result.reached)
        if not (remote or (cov_of(beta, error) <= self.settings.cov and error <= fine)):
            return False
        annual, errors = result.index()
        return bool((errors[np.abs(annual) < RESOLVED] <= 1.2 * fine).all())

    def _weigh_evidence(self, result: PosteriorReliability, log_total: float, drawn: float) -> None:
        """``drawn`` is the weight of all points, whether they agree with the evidence or not."""
        likelihood = self.likelihood
        log_evidence = log_total + likelihood.log_scale - np.log(result.samples)
        if not likelihood.is_density and log_evidence > np.log(0.5):
            # For likely evidence the two sums err together, so their ratio is far steadier.
            log_evidence = log_total - np.log(drawn)
        result.evidence, result.is_density = float(np.exp(log_evidence)), likelihood.is_density
        result.plausibility = float(np.exp(log_evidence - likelihood.log_usual))

    def _posterior(self, kept: Sequence[tuple[FloatArray, Weighed]]) -> dict[str, dict[str, float]]:
        world, weights = self.likelihood.world, np.concatenate([weight for weight, _ in kept])
        used, found = weights > 0, {}
        for name in world.past[1].names if world.observations and used.any() else ():
            x = np.concatenate([np.broadcast_to(weighed.past[name], weight.shape) for weight, weighed in kept])
            found[name] = _described(x[used], weights[used] / weights.sum())
        return found


def _described(x: FloatArray, shares: FloatArray) -> dict[str, float]:
    order, mean = np.argsort(x), float(dot(shares, x))
    fractiles = np.interp(list(FRACTILES.values()), shares[order].cumsum() - shares[order] / 2, x[order])
    std = float(np.sqrt(dot(shares, (x - mean) ** 2)))
    return {"mean": mean, "std": std, **dict(zip(FRACTILES, fractiles.tolist(), strict=True))}
