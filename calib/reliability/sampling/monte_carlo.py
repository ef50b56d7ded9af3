"""Crude Monte Carlo in bounded memory, with the data for normal probability paper.

All columns see the same random numbers, so a column's result does not depend on others with the same families.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, blocks, floats
from calib.parallel import mapped
from calib.probability.families import Gumbel, LogGumbel, Lognormal, Normal
from calib.progress import track
from calib.reliability.estimate import Estimate
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings

FEWEST_FAILURES = 10
"""With fewer, a count says little, and the tail on probability paper is extrapolated."""

_TAIL = 100
_BODY = special.ndtr(np.linspace(-2, 2, 17))


@dataclass(frozen=True, eq=False)
class ProbabilityPaper:
    """Sorted values of g against z = Φ⁻¹(i / (M + 1)): the lowest of all samples, and a few of the body."""

    lowest: FloatArray
    body: FloatArray

    @classmethod
    def blank(cls, size: int) -> "ProbabilityPaper":
        return cls(np.full((size, _TAIL), np.inf), np.full((size, _BODY.size), np.nan))

    def keep_lowest(self, columns: IntArray, g: FloatArray) -> None:
        if (lower := (g < self.lowest[columns, -1:]).any(axis=1)).any():
            both = np.hstack([self.lowest[columns[lower]], g[lower]])
            self.lowest[columns[lower]] = np.sort(np.partition(both, _TAIL - 1, axis=1)[:, :_TAIL], axis=1)

    def widened(self, columns: IntArray, size: int) -> "ProbabilityPaper":
        """The same for a larger batch, in which these are ``columns``."""
        wide = ProbabilityPaper.blank(size)
        wide.lowest[columns], wide.body[columns] = self.lowest, self.body
        return wide

    def points(self, column: int, samples: float) -> tuple[FloatArray, FloatArray]:
        tail = self.lowest[column][np.isfinite(self.lowest[column])]
        above = ((tail.size + 1) / samples < _BODY) & np.isfinite(self.body[column])
        shares = np.concatenate([np.arange(1, tail.size + 1) / (samples + 1), _BODY[above]])
        return np.concatenate([tail, self.body[column, above]]), floats(special.ndtri(shares))

    def extrapolated(self, column: int, samples: float) -> float:
        """β where a straight line through the lower tail meets g = 0."""
        g, z = (values[: min(_TAIL, int(samples) // 4)] for values in self.points(column, samples))
        if g.size < 5 or np.ptp(g) == 0:
            return np.nan
        slope, intercept = np.polyfit(z, g, 1)
        return float(intercept / slope)


def rounds(problem: Problem, settings: Settings, stream: int, label: str) -> Iterator[tuple[np.random.Generator, int]]:
    """A generator and a number of samples for each round, until the budget is spent."""
    starts = _starts(problem, settings)
    for start in track(label, starts):
        if not (count := _affordable(problem, starts, start)):
            return
        yield np.random.default_rng([settings.seed, stream, start // starts.step]), count


def _starts(problem: Problem, settings: Settings) -> range:
    """The number of the first sample of each round."""
    budget = int(min(settings.samples, problem.calls_left().min(initial=np.inf)))
    return range(
        0, budget, 200 if problem.g.is_expensive else int(np.clip(2**17 // max(problem.dimension, 1), 2**10, 2**13))
    )


def _affordable(problem: Problem, starts: range, start: int) -> int:
    # Testing whether a function takes arrays costs calls too.
    left = np.inf if problem.g.difference_step is None else problem.calls_left().min(initial=np.inf)
    return max(int(min(starts.step, starts.stop - start, left)), 0)


def _jobs(starts: range, most: int) -> Iterator[range]:
    """Runs of rounds. They grow slowly, so that sampling stops soon after it may."""
    done = 0
    while done < len(starts):
        yield starts[done : (done := done + min(1 + done // 8, most))]


def _drawn_directly(problem: Problem) -> tuple[Problem, list[int]]:
    """The problem with standard Gumbel coordinates for its independent extreme values, and the side of each; else 0.

    Such a coordinate is the logarithm of an exponential one, which costs a third of the way through Φ.
    """
    marginals, sides = list(problem.joint.marginals), [0] * problem.dimension
    for place, each in enumerate(marginals):
        if isinstance(each.family, Gumbel | LogGumbel) and each.power is None and place not in problem.joint.linked:
            sides[place] = each.family.side
            marginals[place] = replace(each, family=Normal() if isinstance(each.family, Gumbel) else Lognormal())
    return replace(problem, joint=replace(problem.joint, marginals=tuple(marginals))), sides


def _counted(
    problem: Problem, starts: range, job: range, seed: int, ceiling: FloatArray | None
) -> tuple[FloatArray, ProbabilityPaper | None]:
    """For each column the failures, undefined points and samples; and the lowest values of g under a ceiling."""
    counts, kept = np.zeros((3, problem.size)), None if ceiling is None else ProbabilityPaper.blank(problem.size)
    problem, sides = _drawn_directly(problem)
    parts = [
        (block, problem.with_sample_axis(np.arange(problem.size)[block]))
        for block in blocks(problem.size, problem.block_size(starts.step))
    ]
    for start in job:
        count = _affordable(problem, starts, start)
        # Drawing the numbers is half the work, and this generator is the quickest of NumPy's.
        generator = np.random.Generator(np.random.SFC64([seed, 0, start // starts.step]))
        u = np.empty((problem.dimension, 1, count))
        for row, side in zip(u, sides, strict=True):
            if side:
                np.multiply(-side, np.log(generator.standard_exponential(out=row)), out=row)
            else:
                generator.standard_normal(out=row)
        for block, part in parts if count else ():
            g = part.value(u)
            counts[0, block] += np.count_nonzero(g < 0, axis=1)
            counts[1, block] += np.count_nonzero(np.isnan(g), axis=1)
            if kept is not None and ceiling is not None:
                kept.keep_lowest(np.arange(problem.size)[block], g[:, (g < ceiling[block]).any(axis=0)])
                if start == 0:
                    kept.body[block] = np.sort(g, axis=1)[:, (_BODY * count).astype(int)]
        counts[2] += count
    return counts, kept


def monte_carlo(problem: Problem, settings: Settings, paper: bool = False) -> tuple[Estimate, ProbabilityPaper | None]:
    estimate, kept = (
        Estimate.empty(problem.size, "monte-carlo"),
        ProbabilityPaper.blank(problem.size) if paper else None,
    )
    totals, live = np.zeros((3, problem.size)), np.ones(problem.size, dtype=bool)
    starts = _starts(problem, settings)
    # A job may have been handed out for columns that have stopped since; their counts are passed over.
    asked: dict[range, IntArray] = {}

    def arguments(job: range) -> tuple[object, ...]:
        asked[job] = np.flatnonzero(live)
        return problem.take(asked[job]), starts, job, settings.seed, kept.lowest[asked[job], -1:] if kept else None

    jobs = list(_jobs(starts, 1 if problem.g.is_expensive else 32)) if problem.size else []
    for job, (counts, part) in mapped("Monte Carlo", _counted, jobs, arguments, problem.placement()):
        wanted = live[asked[job]]
        columns = asked.pop(job)[wanted]
        totals[:, columns] += counts[:, wanted]
        if kept is not None and part is not None:
            kept.keep_lowest(columns, part.lowest[wanted])
            kept.body[columns] = np.fmin(kept.body[columns], part.body[wanted])
        live &= ~(_cov(totals[0], totals[2]) <= settings.cov)
        if not live.any() or not counts[2].any():
            break
    failures, undefined, samples = totals
    estimate.samples[:] = samples
    with np.errstate(all="ignore"):
        estimate.cov[:], estimate.undefined[:] = _cov(failures, samples), undefined / samples
        # Clopper and Pearson's interval, which holds for any count.
        safe = samples - failures
        estimate.low[:] = np.where(safe > 0, special.ndtri(special.betaincinv(safe, failures + 1, 0.025)), -np.inf)
        estimate.high[:] = np.where(failures > 0, -special.ndtri(special.betaincinv(failures, safe + 1, 0.025)), np.inf)
        beta = np.select([failures == 0, safe == 0], [estimate.low, estimate.high], -special.ndtri(failures / samples))
    estimate.beta[:] = np.where(undefined < samples, beta, np.nan)
    return estimate, kept


@np.errstate(all="ignore")
def _cov(failures: FloatArray, samples: FloatArray) -> FloatArray:
    fewer = np.minimum(failures, samples - failures)
    return np.where(fewer > 0, np.sqrt((1 - fewer / samples) / fewer), np.nan)
