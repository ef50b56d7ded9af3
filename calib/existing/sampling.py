"""Drawing and weighing the samples of one situation, until its β is settled or the budget is spent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray
from calib.existing.faults import Impossible
from calib.existing.history import Spans
from calib.existing.importance import Round, alpha_squared
from calib.existing.likelihood import Likelihood, Weighed
from calib.existing.posterior import GROUPS, REMOTE_BETA, RESOLVED_BETA, Limit, PosteriorReliability, cov_of
from calib.existing.required_years import LowestBeta, RequiredYears
from calib.existing.summary import SampleSummary, described_sample
from calib.reliability.estimate_warnings import is_too_rough
from calib.reliability.sampling.mixture import NormalMixture
from calib.reliability.settings import Settings

_LARGEST_ROUND = 8192
_FEWEST_ROUNDS, _FEWEST_ROUNDS_IF_REMOTE = 2, 8
_ROUNDS_IN_CALL_BUDGET = 4
"""Rounds are made small enough for a Python function's budget to hold so many."""
_CALLS_FOR_SAMPLES = 0.98
"""The share of that budget to plan on, since testing whether a function takes arrays costs calls too."""
_CALLS_PER_BUDGET_SAMPLE = 4
"""A sample that needs more evaluations of g counts for more in the budget."""
_COST_OF_FURTHER_STEP = 0.05
"""In that budget, of each step of a span after its first."""
_ROUNDS_FOR_POSTERIOR = 3
_ERROR_PER_COV = 0.3
"""With the default CoV, β is then good to about 0.03 at four standard errors."""
_ANNUAL_SLACK = 1.2


def _has_too_few(sums: PosteriorReliability, samples: int, limit: Limit, required: RequiredYears | None) -> bool:
    """Whether sampling that a budget stopped gives no β.

    The millions of samples that a formula gets may see no failure in the first period, and still measure later years.
    """
    if not sums.surviving.any():
        return limit == "max_calls"
    lowest = sums.lowest(required)
    beta, error = lowest.beta, lowest.error
    if np.isinf(beta):
        return sums.reached and limit == "max_calls"
    is_remote = abs(beta) > (REMOTE_BETA if limit == "max_calls" else RESOLVED_BETA)
    return not is_remote and bool(is_too_rough(cov_of(beta, error), samples))


@dataclass(frozen=True)
class _Budget:
    round_size: int
    rounds: int
    limit: Limit
    """That which sets the rounds."""


@dataclass(frozen=True, eq=False)
class Sampler:
    likelihood: Likelihood
    times: FloatArray
    spans: int
    settings: Settings
    generator: np.random.Generator
    least_calls: float
    """Of a Python function: the samples get these even if the chains went beyond their share of the run's calls."""
    required: RequiredYears | None = None
    is_trial: bool = False
    """Whether only the lowest β over the required years is wanted, as in a search."""
    every_year: bool = True
    """Whether the β of each year is wanted."""

    def run(self, density: NormalMixture, *, reached: bool, rounds: int | None = None) -> PosteriorReliability:
        """Until the result is settled or the budget is spent; or as a trial, of at most so many ``rounds``."""
        budget = self._budget()
        size, stopped_by = budget.round_size, None
        failing, surviving = np.zeros((2, GROUPS, self.times.size))
        sums = PosteriorReliability(failing, surviving, self.spans, reached)
        log_scale, kept = None, []
        total = drawn_weight = undefined_weight = 0.0
        for done in range(1, min(budget.rounds, rounds or budget.rounds) + 1):
            points, log_prior = self._draw(density, size)
            weighed = self.likelihood.weigh(points)
            log_weight = np.where((weighed.holds >= 0).all(axis=0), log_prior + weighed.log_weight, -np.inf)
            if log_scale is None:
                log_scale = float(np.nan_to_num(log_weight.max(), neginf=0))
            weight = self._of_survivors(np.exp(log_weight - log_scale), weighed)
            total += float(weight.sum())
            failed = np.zeros(size)
            if done <= _ROUNDS_FOR_POSTERIOR:
                kept.append(Round(weighed, weight, failed))
            drawn_weight += float(np.exp(log_prior).sum())
            undefined_weight += self._add(sums, weight, weighed, failed)
            if done >= _FEWEST_ROUNDS and total > 0 and self._is_settled(sums, done):
                break
        else:
            stopped_by = budget.limit
        samples, sought = done * size, self.required if self.is_trial else None
        if rounds is None and stopped_by and _has_too_few(sums, samples, stopped_by, sought):
            return PosteriorReliability.cut_short(self.times.size, self.spans, stopped_by, samples)
        if not total > 0:
            raise Impossible
        log_evidence = self._log_evidence(np.log(total) + log_scale, samples, drawn_weight)
        has_survivors = sums.beta_by_year(cumulative=True)[0][-1] > -np.inf
        return replace(
            sums,
            samples=samples,
            stopped_by=stopped_by,
            undefined=undefined_weight / total,
            evidence=float(np.exp(log_evidence)),
            is_density=self.likelihood.is_density,
            plausibility=float(np.exp(log_evidence - self.likelihood.log_usual)),
            posterior=self._posterior(kept) if rounds is None else {},
            alpha_squared=alpha_squared(self.likelihood.problem, kept) if rounds is None and has_survivors else {},
        )

    def _budget(self) -> _Budget:
        problem = self.likelihood.problem
        calls_per_sample = self._calls_per_sample(1)
        survived_calls = sum(seen.kind == "service" for seen in problem.observations)
        calls = min(max(problem.calls_left(), self.least_calls), problem.all_calls_left())
        affordable = min(_CALLS_FOR_SAMPLES * calls, 1e15) / (calls_per_sample + survived_calls)
        group_size = np.clip(affordable // (_ROUNDS_IN_CALL_BUDGET * GROUPS), 1, _LARGEST_ROUND // GROUPS)
        size = int(group_size) * GROUPS
        allowed = self.settings.samples / max(
            self._calls_per_sample(_COST_OF_FURTHER_STEP) / _CALLS_PER_BUDGET_SAMPLE, 1
        )
        rounds = max(int(min(allowed, affordable) // size), 1)
        return _Budget(size, rounds, "max_calls" if affordable < allowed else "samples")

    def _draw(self, density: NormalMixture, count: int) -> tuple[FloatArray, FloatArray]:
        """Points, and the logarithm of the standard normal density over the sampling density at each."""
        sizes = self.generator.multinomial(count, density.shares[0])
        components = np.repeat(np.arange(sizes.size), sizes)
        noise = self.generator.standard_normal((self.likelihood.dimension, count))
        # In random order, so that the groups are alike.
        points = density.points(components[None], noise).take(self.generator.permutation(count), axis=-1)
        return points[:, 0], density.log_weights(points)[0]

    def _calls_per_sample(self, cost_of_further_step: float) -> float:
        def calls(spans: Spans, count: float) -> float:
            return count * (1 + (spans.steps - 1) * cost_of_further_step)

        problem, years = self.likelihood.problem, self._all_times().size
        in_past = sum(calls(service.spans, service.times.size - service.spans.is_simple) for service in problem.service)
        if problem.spans.is_simple:
            return self.times.size + years - 1 + in_past
        around_failures = self.times.size * (problem.spans.longest_pulse + 1) / 2
        return self.times.size + calls(problem.spans, years + around_failures) + in_past

    def _all_times(self) -> FloatArray:
        """With the years that must be survived before those that are judged."""
        times = self.likelihood.problem.times
        return self.times if times is None else times

    def _of_survivors(self, weight: FloatArray, weighed: Weighed) -> FloatArray:
        """0 for the points that do not carry a fresh draw of the loads of the past."""
        for service in self.likelihood.problem.service:
            weight = weight * service.is_survived(weighed.u, weighed.past, weight > 0, self.generator)
        return weight

    def _add(self, sums: PosteriorReliability, weight: FloatArray, weighed: Weighed, failed: FloatArray) -> float:
        """Add a round to the sums, and to ``failed`` the weight with which each point fails in any year.

        Returns the weight of the points with an undefined g in a year that counts.
        """
        problem, times, wanted = self.likelihood.problem, self._all_times(), weight > 0
        spans, first = problem.spans, times.size - self.times.size
        drawn_times = times[:-1] if spans.is_simple else times
        reaches = np.vstack([wanted, spans.survives(weighed.future, drawn_times, wanted, self.generator)])
        undefined = np.zeros(weight.size)
        for span, g in enumerate(problem.g_at(weighed.u, weighed.future, self.times.tolist(), wanted=wanted)):
            year = first + span
            renewal = year - year % spans.longest_pulse
            fails = reaches[renewal] & (g < 0)
            share = spans.first_failure_share(
                weighed.future, weighed.u, times[renewal : year + 1], fails, self.generator
            )
            # Failure and survival add up to the start, which keeps their ratio steady where failure is likely.
            at_start = reaches[year] if spans.is_simple else share + reaches[year + 1]
            sums.surviving[:, span] += (weight * at_start).reshape(GROUPS, -1).sum(axis=1)
            sums.failing[:, span] += (weight * share).reshape(GROUPS, -1).sum(axis=1)
            failed += weight * share
            if span < max(self.spans, self.required.years if self.required else 0):
                undefined = np.maximum(undefined, weight * (reaches[year] & np.isnan(g)))
        return float(undefined.sum())

    def _is_settled(self, sums: PosteriorReliability, rounds: int) -> bool:
        """Whether the CoV of P_f is met, and the standard error of β is small in each year that matters."""
        lowest = sums.lowest(self.required)
        if self.is_trial and self.required and self.required.is_far_below(lowest.high):
            return True
        if not self._is_precise(sums, lowest, rounds):
            return False
        if self.is_trial:
            return True
        if not self._is_precise(sums, sums.lowest(None), rounds):
            return False
        if not self.every_year:
            return True
        annual, errors = (by_year[: sums.years_within_reach] for by_year in sums.beta_by_year())
        allowed = _ANNUAL_SLACK * _ERROR_PER_COV * self.settings.cov
        return bool((errors[np.abs(annual) < RESOLVED_BETA] <= allowed).all())

    def _is_precise(self, sums: PosteriorReliability, lowest: LowestBeta, rounds: int) -> bool:
        """Or so remote that its digits decide nothing."""
        beta, error = lowest.beta, lowest.error
        if cov_of(beta, error) <= self.settings.cov and error <= _ERROR_PER_COV * self.settings.cov:
            return True
        # Chains that found survivors at one moment do not show that any survive year after year.
        fails_over_years = beta < 0 and self.times.size > 1
        awaits_first_hit = sums.reached and not np.isfinite(beta) and not fails_over_years
        return abs(beta) > REMOTE_BETA and rounds >= _FEWEST_ROUNDS_IF_REMOTE and not awaits_first_hit

    def _log_evidence(self, log_total: float, samples: int, drawn_weight: float) -> float:
        """``drawn_weight`` is that of all points, whether they agree with the evidence or not."""
        log_evidence = log_total + self.likelihood.log_scale - np.log(samples)
        if not self.likelihood.is_density and log_evidence > np.log(0.5):
            # For likely evidence the two sums err together, so their ratio is far steadier.
            log_evidence = log_total - np.log(drawn_weight)
        return float(log_evidence)

    def _posterior(self, kept: Sequence[Round]) -> dict[str, SampleSummary]:
        problem = self.likelihood.problem
        weights = np.concatenate([drawn.weight for drawn in kept])
        used = weights > 0
        if not problem.observations or not used.any():
            return {}
        summaries = {}
        for name in problem.past.variables.names:
            x = np.concatenate([np.broadcast_to(drawn.weighed.past[name], drawn.weight.shape) for drawn in kept])
            summaries[name] = described_sample(x[used], weights[used] / weights.sum())
        return summaries
