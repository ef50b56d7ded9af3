"""P_f over a reference period under load processes, by importance sampling of one step.

Failure is the union of failures in N steps. With S the number of steps that fail,

    P_f = N · E[ 1(a step drawn at random fails) / S ].

So only one step needs importance sampling, around the design points that Turkstra's rule gives. Where it fails, the
rest of the history is drawn as it comes, to count S. The estimate is unbiased whatever those design points are.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calib.arrays import FloatArray, broadcast, floats, norm
from calib.reliability.design_point.search import find_design_points, search_globally
from calib.reliability.estimate import Estimate
from calib.reliability.problem import Problem, median_sign
from calib.reliability.sampling.mixture import NormalMixture
from calib.reliability.settings import Settings
from calib.reliability.time.processes import GivenStep, LoadProcesses

_STREAM = 5
_VALUES_A_ROUND, _FEWEST_A_ROUND, _MOST_A_ROUND = 2**19, 256, 4096
_FEWEST_ROUNDS = 2
_STEPS_PER_SAMPLE = 10
"""So many values of g count as one sample of the budget."""
_LIKELY_BELOW_BETA = 1.3
"""Below this β, plain simulation of the histories is the better estimate."""
_MISLED_BELOW_BETA = 0.0
"""Importance sampling that ends below this β was misled by its design points, and says little of 1 − P_f."""
_CLOSE_SHARE, _WIDE_SHARE, _ORIGIN_SHARE = 0.65, 0.25, 0.1
_LARGEST_SHARE_OF_SUM = 0.4
"""Times the CoV. While one sample carries more of the sum, the variance is not yet known."""
_MONOTONY_PROBES = 2000


@dataclass(frozen=True, eq=False)
class Hints:
    """The design points of the load cases."""

    values: Mapping[str, FloatArray]
    """For each variable, its value at each point."""
    beta: FloatArray


def combined_estimate(
    problem: Problem, processes: LoadProcesses, years: float, hints: Hints, settings: Settings
) -> Estimate:
    """For one situation. The processes take the place of the problem's distributions of those loads."""
    processes = processes.within(years)
    generator = np.random.default_rng([settings.seed, _STREAM])
    fastest = processes.fastest()
    if fastest is not None:
        by_maxima = processes.by_maxima_of(fastest, years)
        if _never_helps(in_one_step(problem, by_maxima), fastest, processes, hints, generator):
            processes = by_maxima
    step = in_one_step(problem, processes)
    if not all(_never_helps(step, name, processes, hints, generator) for name in processes.loads):
        hints = _with_points_of_one_step(step, hints)
    union = _Union(step, processes, processes.steps_in(years), generator)
    if hints.beta.min() >= _LIKELY_BELOW_BETA:
        estimate = union.estimate(_density(step, hints), float(special.log_ndtr(-hints.beta.min())), settings)
        if not estimate.beta[0] < _MISLED_BELOW_BETA:
            return estimate
    return union.estimate(None, 0.0, settings)


def _with_points_of_one_step(step: Problem, hints: Hints) -> Hints:
    """Turkstra's rule takes the maxima of a favourable load too, so its design points may lie far from the failures."""
    search, only = find_design_points(step), np.array([0])
    search_globally(step, search, only)
    u = search.centres(only)[:, 0, :-1]
    u = u[:, np.isfinite(u).all(axis=0)]
    at_points = step.values(u)
    values = {name: np.append(hints.values[name], broadcast(at_points[name], u.shape[1])) for name in step.names}
    # The period holds many steps, so these points count at least as much as the nearest of the others.
    beta = np.minimum(median_sign(step.at_median()) * norm(u), hints.beta.min())
    return Hints(values, np.append(hints.beta, beta))


def in_one_step(problem: Problem, processes: LoadProcesses) -> Problem:
    marginals = dict(zip(problem.names, problem.joint.marginals, strict=True))
    marginals |= {name: load.distribution for name, load in processes.loads.items()}
    return replace(problem, joint=replace(problem.joint, marginals=tuple(marginals.values())))


@np.errstate(all="ignore")
def _never_helps(
    problem: Problem, name: str, processes: LoadProcesses, hints: Hints, generator: np.random.Generator
) -> bool:
    """Whether points around the design points that fail with some value of a load also fail with a higher one."""
    u, _ = _draw(_density(problem, hints), _MONOTONY_PROBES, generator)
    values = problem.values(u)
    # The pulses under the maximum reach as far down as the maximum reaches up.
    scores = generator.uniform(-1, 1, _MONOTONY_PROBES) * (np.abs(hints.beta).max() + 3)
    other = processes.loads[name].distribution.from_normal(scores)
    with_lower, with_higher = (
        problem.g.value({**values, name: extreme(values[name], other)}) for extreme in (np.minimum, np.maximum)
    )
    return not ((with_lower < 0) & ~(with_higher < 0)).any()


@np.errstate(all="ignore")
def _density(problem: Problem, hints: Hints) -> NormalMixture:
    """Close and wide normals at the design points, and wide ones at the origin, which bound the weights."""
    marginals = zip(problem.names, problem.joint.marginals, strict=True)
    scores = floats([marginal.to_normal(hints.values[name]) for name, marginal in marginals])
    centres = problem.joint.independent(np.nan_to_num(scores, posinf=0, neginf=0))[:, None]
    # Square roots give the lesser points enough samples to be measured.
    log_p = special.log_ndtr(-hints.beta)
    shares = np.exp((log_p - log_p.max()) / 2)[None]
    close = replace(NormalMixture.around(centres), shares=shares / shares.sum())
    wide = replace(close, scales=close.scales * np.sqrt(1 + 4 / np.sqrt(problem.dimension)))
    origin = np.zeros((problem.dimension, 1, 2))
    stds = floats([[1, np.sqrt(1 + norm(centres).min() ** 2 / problem.dimension)]])
    parts = [(_CLOSE_SHARE, close), (_WIDE_SHARE, wide), (_ORIGIN_SHARE, NormalMixture.around(origin, stds))]
    return NormalMixture.joined(parts)


def _draw(density: NormalMixture, count: int, generator: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Points as (variable, sample), and their log-weights."""
    noise = generator.standard_normal((len(density.means), count))
    u = density.points(density.components_at(generator.random(count)), noise)
    return u[:, 0], density.log_weights(u)[0]


@dataclass(frozen=True, eq=False)
class _Union:
    problem: Problem
    """In one step."""
    processes: LoadProcesses
    steps: int
    generator: np.random.Generator

    @np.errstate(all="ignore")
    def estimate(self, density: NormalMixture | None, log_scale: float, settings: Settings) -> Estimate:
        """By plain simulation without a density. exp(``log_scale``) is a rough P_f, to keep the terms in range."""
        is_likely = density is None
        count = int(np.clip(_VALUES_A_ROUND // self.steps, _FEWEST_A_ROUND, _MOST_A_ROUND))
        budget = min(settings.samples * _STEPS_PER_SAMPLE, self.problem.calls_left()[0] / 2)
        rounds = min(int(budget // (count * self.steps)), settings.samples // count + 1)

        estimate = Estimate.empty(1, "monte-carlo" if is_likely else "importance")
        total = squares = largest = undefined = 0.0
        for done in range(1, rounds + 1):
            terms, of_undefined = (
                self._plain(count) if density is None else self._by_one_step(density, count, log_scale)
            )
            total, squares = total + terms.sum(), squares + float(terms @ terms)
            largest = max(largest, terms.max())
            undefined += of_undefined
            samples = done * count
            estimate.samples[:], estimate.undefined[:] = samples, min(undefined / samples, 1)
            if total > 0 and (not is_likely or total < samples):
                cov = np.sqrt(floats([max(squares / total**2 - 1 / samples, 0)]))
                estimate.record(slice(None), floats(1), np.log(floats([total / samples])) + log_scale, cov, 1.96 * cov)
            is_steady = largest <= _LARGEST_SHARE_OF_SUM * settings.cov * total
            if done >= _FEWEST_ROUNDS and is_steady and not estimate.cov[0] > settings.cov:
                break
        return estimate

    def _plain(self, count: int) -> tuple[FloatArray, float]:
        values = self.problem.values(self.generator.standard_normal((self.problem.dimension, count)))
        failed, undefined = self._steps_that_fail(values, count)
        return floats(failed > 0), float(np.count_nonzero(undefined))

    def _by_one_step(self, density: NormalMixture, count: int, log_scale: float) -> tuple[FloatArray, float]:
        """The terms of the sum over exp(``log_scale``), and the weight of the points at which g is undefined."""
        u, log_weight = _draw(density, count, self.generator)
        g = self.problem.value(u)
        terms, undefined = np.zeros(count), 0.0
        # An undefined g is no failure. Its probability is a union over the steps too.
        if (chosen := np.flatnonzero(~(g >= 0))).size:
            values, fails = self.problem.values(u[:, chosen]), g[chosen] < 0
            given = GivenStep(self.generator.integers(self.steps, size=chosen.size), values)
            failed, without_value = self._steps_that_fail(values, chosen.size, given)
            share = self.steps / np.maximum(np.where(fails, failed, without_value), 1)
            terms[chosen] = np.where(fails, share * np.exp(log_weight[chosen] - log_scale), 0)
            undefined = float((share * np.exp(log_weight[chosen]))[~fails].sum())
        return terms, undefined

    def _steps_that_fail(
        self, values: Mapping[str, FloatArray], samples: int, given: GivenStep | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """For each sample, how many do; and in how many g is undefined."""
        failed, undefined = np.zeros((2, samples))
        for loads in self.processes.history(self.steps, samples, self.generator, given):
            g = self.problem.g.value({**values, **loads})
            failed += (g < 0).sum(axis=0)
            undefined += np.isnan(g).sum(axis=0)
        return failed, undefined
