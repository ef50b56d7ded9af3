"""Crude Monte Carlo in bounded memory, with the data for normal probability paper.

All situations see the same random numbers, so the result of one does not depend on others with the same families.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, blocks, floats
from calib.parallel import mapped
from calib.probability.families import Gumbel, LogGumbel, Lognormal, Normal
from calib.reliability.estimate import Estimate
from calib.reliability.problem import Problem
from calib.reliability.sampling.rounds import Stream, affordable_samples, round_starts
from calib.reliability.settings import Settings

FEWEST_FAILURES = 10
"""With fewer, a count says little, and the tail on probability paper is extrapolated."""

_TAIL_POINTS, _FEWEST_FOR_LINE = 100, 5
_BODY_FRACTILES = special.ndtr(np.linspace(-2, 2, 17))
_MOST_ROUNDS_PER_JOB = 32
_JOB_GROWTH = 8
"""Jobs grow by one round for so many that are done: slowly, so that sampling stops soon after it may."""
_TAIL_OF_INTERVAL = 0.025


@dataclass(frozen=True, eq=False)
class ProbabilityPaper:
    """Sorted values of g against z = Φ⁻¹(i / (M + 1)): the lowest of all samples, and a few of the body."""

    lowest: FloatArray
    body: FloatArray

    @classmethod
    def blank(cls, size: int) -> "ProbabilityPaper":
        return cls(np.full((size, _TAIL_POINTS), np.inf), np.full((size, _BODY_FRACTILES.size), np.nan))

    def keep_lowest(self, situations: IntArray, g: FloatArray) -> None:
        has_lower = (g < self.lowest[situations, -1:]).any(axis=1)
        if has_lower.any():
            both = np.hstack([self.lowest[situations[has_lower]], g[has_lower]])
            lowest = np.partition(both, _TAIL_POINTS - 1, axis=1)[:, :_TAIL_POINTS]
            self.lowest[situations[has_lower]] = np.sort(lowest, axis=1)

    def widened(self, situations: IntArray, size: int) -> "ProbabilityPaper":
        """The same for a larger batch, in which these are ``situations``."""
        whole = ProbabilityPaper.blank(size)
        whole.lowest[situations], whole.body[situations] = self.lowest, self.body
        return whole

    def points(self, situation: int, samples: float) -> tuple[FloatArray, FloatArray]:
        """g and z."""
        tail = self.lowest[situation][np.isfinite(self.lowest[situation])]
        above_tail = ((tail.size + 1) / samples < _BODY_FRACTILES) & np.isfinite(self.body[situation])
        fractiles = np.concatenate([np.arange(1, tail.size + 1) / (samples + 1), _BODY_FRACTILES[above_tail]])
        return np.concatenate([tail, self.body[situation, above_tail]]), floats(special.ndtri(fractiles))

    def extrapolated(self, situation: int, samples: float) -> float:
        """β where a straight line through the lower tail, at most a quarter of the samples, meets g = 0."""
        count = min(_TAIL_POINTS, int(samples) // 4)
        g, z = (values[:count] for values in self.points(situation, samples))
        if g.size < _FEWEST_FOR_LINE or np.ptp(g) == 0:
            return np.nan
        slope, intercept = np.polyfit(z, g, 1)
        return float(intercept / slope)


@dataclass(frozen=True, eq=False)
class _Counts:
    """For each situation."""

    failures: FloatArray
    undefined: FloatArray
    samples: FloatArray
    paper: ProbabilityPaper | None

    @classmethod
    def zero(cls, size: int, *, paper: bool) -> "_Counts":
        return cls(np.zeros(size), np.zeros(size), np.zeros(size), ProbabilityPaper.blank(size) if paper else None)

    def add(self, situations: IntArray, other: "_Counts", places: IntArray) -> None:
        """Add the counts that ``other`` holds at ``places``."""
        self.failures[situations] += other.failures[places]
        self.undefined[situations] += other.undefined[places]
        self.samples[situations] += other.samples[places]
        if self.paper is not None and other.paper is not None:
            self.paper.keep_lowest(situations, other.paper.lowest[places])
            self.paper.body[situations] = np.fmin(self.paper.body[situations], other.paper.body[places])

    @np.errstate(all="ignore")
    def cov(self) -> FloatArray:
        fewer = np.minimum(self.failures, self.samples - self.failures)
        return np.where(fewer > 0, np.sqrt((1 - fewer / self.samples) / fewer), np.nan)


def monte_carlo(problem: Problem, settings: Settings, paper: bool = False) -> tuple[Estimate, ProbabilityPaper | None]:
    totals = _Counts.zero(problem.size, paper=paper)
    active = np.ones(problem.size, dtype=bool)
    starts = round_starts(problem, settings)
    # A job may have been handed out for situations that have stopped since; their counts are passed over.
    handed_out: dict[range, IntArray] = {}

    def arguments(job: range) -> tuple[object, ...]:
        situations = handed_out[job] = np.flatnonzero(active)
        ceiling = None if totals.paper is None else totals.paper.lowest[situations, -1:]
        return problem.take(situations), starts, job, settings.seed, ceiling

    most_rounds = 1 if problem.g.is_expensive else _MOST_ROUNDS_PER_JOB
    jobs = _Jobs(starts if problem.size else range(0), most_rounds)
    for job, counts in mapped("Monte Carlo", _count, jobs, arguments, problem.placement()):
        situations = handed_out.pop(job)
        places = np.flatnonzero(active[situations])
        totals.add(situations[places], counts, places)
        active &= ~(totals.cov() <= settings.cov)
        if not active.any() or not counts.samples.any():
            break
    return _estimate(totals), totals.paper


class _Jobs(Sequence[range]):
    """Runs of rounds, which grow to ``most_rounds``. Only the growing ones are listed, whatever the budget."""

    def __init__(self, starts: range, most_rounds: int) -> None:
        self._growing: list[range] = []
        done = 0
        while done < len(starts) and (length := 1 + done // _JOB_GROWTH) < most_rounds:
            self._growing.append(starts[done : done + length])
            done += length
        self._rest, self._most_rounds = starts[done:], most_rounds

    def __len__(self) -> int:
        return len(self._growing) + len(self._rest[:: self._most_rounds])

    def __getitem__(self, index: Any) -> Any:
        number = range(len(self))[index]
        if number < len(self._growing):
            return self._growing[number]
        first = (number - len(self._growing)) * self._most_rounds
        return self._rest[first : first + self._most_rounds]


def _count(problem: Problem, starts: range, job: range, seed: int, ceiling: FloatArray | None) -> _Counts:
    """The rounds of one job. Values of g under the ``ceiling`` are kept for the probability paper."""
    counts = _Counts.zero(problem.size, paper=ceiling is not None)
    problem, gumbel_sides = _with_gumbel_coordinates(problem)
    situations = np.arange(problem.size)
    parts = [
        (block, problem.with_sample_axis(situations[block]))
        for block in blocks(problem.size, problem.block_size(starts.step))
    ]
    for start in job:
        samples = affordable_samples(problem, starts, start)
        if not samples:
            continue
        u = _draw(gumbel_sides, samples, [seed, Stream.MONTE_CARLO, start // starts.step])
        for block, part in parts:
            g = part.value(u)
            counts.failures[block] += np.count_nonzero(g < 0, axis=1)
            counts.undefined[block] += np.count_nonzero(np.isnan(g), axis=1)
            if counts.paper is not None and ceiling is not None:
                counts.paper.keep_lowest(situations[block], g[:, (g < ceiling[block]).any(axis=0)])
                if start == 0:
                    counts.paper.body[block] = np.sort(g, axis=1)[:, (_BODY_FRACTILES * samples).astype(int)]
        counts.samples[:] += samples
    return counts


def _with_gumbel_coordinates(problem: Problem) -> tuple[Problem, list[int]]:
    """The problem with standard Gumbel coordinates for its independent extreme values, and the side of each; else 0.

    Such a coordinate is the logarithm of an exponential one, which costs a third of the way through Φ.
    """
    marginals, sides = list(problem.joint.marginals), [0] * problem.dimension
    for place, marginal in enumerate(marginals):
        family = marginal.family
        if isinstance(family, Gumbel | LogGumbel) and marginal.power is None and place not in problem.joint.correlated:
            sides[place] = family.side
            marginals[place] = replace(marginal, family=Normal() if isinstance(family, Gumbel) else Lognormal())
    return replace(problem, joint=replace(problem.joint, marginals=tuple(marginals))), sides


def _draw(gumbel_sides: list[int], samples: int, seed: list[int]) -> FloatArray:
    # Drawing the numbers is half the work, and this generator is the quickest of NumPy's.
    generator = np.random.Generator(np.random.SFC64(seed))
    u = np.empty((len(gumbel_sides), 1, samples))
    for coordinate, side in zip(u, gumbel_sides, strict=True):
        if side:
            np.multiply(-side, np.log(generator.standard_exponential(out=coordinate)), out=coordinate)
        else:
            generator.standard_normal(out=coordinate)
    return u


@np.errstate(all="ignore")
def _estimate(counts: _Counts) -> Estimate:
    """With Clopper and Pearson's interval, which holds for any count."""
    failures, samples = counts.failures, counts.samples
    safe = samples - failures
    low = np.where(safe > 0, special.ndtri(special.betaincinv(safe, failures + 1, _TAIL_OF_INTERVAL)), -np.inf)
    high = np.where(failures > 0, -special.ndtri(special.betaincinv(failures, safe + 1, _TAIL_OF_INTERVAL)), np.inf)
    beta = np.select([failures == 0, safe == 0], [low, high], -special.ndtri(failures / samples))
    return replace(
        Estimate.empty(samples.size, "monte-carlo"),
        beta=np.where(counts.undefined < samples, beta, np.nan),
        low=low,
        high=high,
        cov=counts.cov(),
        samples=samples,
        undefined=counts.undefined / samples,
    )
