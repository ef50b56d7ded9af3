"""P(F | I) = E[L·1_F] / E[L] for one situation, by adaptive importance sampling; year by year under [time]."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calib.arrays import FloatArray, floats
from calib.existing.likelihood import Likelihood
from calib.existing.posterior import RESOLVED_BETA, PosteriorReliability
from calib.existing.proposal import Region, fitted_mixture
from calib.existing.regions import Explorer
from calib.existing.required_years import RequiredYears
from calib.existing.sampling import Sampler
from calib.existing.updating_problem import UpdatingProblem
from calib.reliability.sampling.mixture import NormalMixture
from calib.reliability.settings import Settings

_STREAM = 3
_EVIDENCE_SHARE, _TRUE_DENSITY_SHARE, _HINT_SHARE, _RARE_SIDE_SHARE = 0.3, 0.03, 0.07, 0.6
"""Of the sampling density."""
_HINT_STD = 1.2
_CLUSTERS, _CLUSTERS_OF_SINGLE_SPAN = 2, 3
_CALLS_PER_EXPLORING_CALL = 3
"""The chains may use a third of a Python function's budget."""
_GEOMETRIC_ANCHORS, _EVEN_ANCHORS = 5, 4
_REFINEMENTS, _TRIAL_ROUNDS, _ANCHORS_PER_REFINEMENT = 2, 3, 3
_POOR_ERROR, _HIGHEST_REFINED_BETA = 0.05, RESOLVED_BETA + 0.5
"""A year gets a density of its own if a trial leaves it a larger standard error, and a lower β."""


@np.errstate(all="ignore")
def condition(
    problem: UpdatingProblem,
    hints: FloatArray,
    spans: int,
    settings: Settings,
    *,
    years_before: int = 0,
    every_year: bool = True,
    required: RequiredYears | None = None,
    is_trial: bool = False,
) -> PosteriorReliability:
    """``hints`` are design points without the evidence, and ``spans`` make up the reference period.

    The ``years_before`` are survived, and not judged.
    """
    generator = np.random.default_rng([settings.seed, _STREAM, years_before])
    calls_for_samples = problem.calls_left() * (1 - 1 / _CALLS_PER_EXPLORING_CALL)
    likelihood = Likelihood(problem, problem.observations)
    explorer = Explorer(likelihood, generator)
    times = floats([0]) if problem.times is None else problem.times[years_before:]
    required_years = required.years if required else spans
    sampler = Sampler(likelihood, times, spans, settings, generator, calls_for_samples, required, is_trial, every_year)
    true_density = NormalMixture.around(np.zeros((likelihood.dimension, 1, 1)))
    if settings.method == "monte-carlo":
        return sampler.run(true_density, reached=True)
    basis = [(_EVIDENCE_SHARE, fitted_mixture(explorer.cloud[:-1], _CLUSTERS)), (_TRUE_DENSITY_SHARE, true_density)]
    if hints.size:
        basis.append((_HINT_SHARE, NormalMixture.around(likelihood.reduced(hints)[:, None], _HINT_STD)))
    proposal = _Proposal(explorer, basis, _CLUSTERS_OF_SINGLE_SPAN if times.size == 1 else _CLUSTERS)
    proposal.explore(_anchors(times, spans, required_years))
    if times.size > 1 and np.isinf(problem.calls_left()):
        _refine(proposal, sampler)
    reached = any(proposal.by_anchor.get(time) for time in times[: required_years if is_trial else spans].tolist())
    return sampler.run(proposal.density(), reached=reached or not explorer.is_conclusive)


@dataclass(frozen=True, eq=False)
class _Proposal:
    """The sampling density: a basis, and a mixture on the rare side of g at each of some times, the anchors."""

    explorer: Explorer
    basis: Sequence[tuple[float, NormalMixture]]
    clusters: int
    by_anchor: dict[float, NormalMixture | None] = field(default_factory=dict)
    """None where the chains did not find the rare side."""

    def explore(self, anchors: Sequence[float]) -> None:
        calls = self.explorer.likelihood.problem.calls_left() / (_CALLS_PER_EXPLORING_CALL * len(anchors))
        for time in anchors:
            regions = self.explorer.other_side(time, calls)
            self.by_anchor[time] = _mixture_over(regions, self.clusters) if regions else None

    def density(self) -> NormalMixture:
        mixtures = [mixture for mixture in self.by_anchor.values() if mixture is not None]
        on_rare_side = [(_RARE_SIDE_SHARE / len(mixtures), mixture) for mixture in mixtures]
        return NormalMixture.joined([*self.basis, *on_rare_side])


def _anchors(times: FloatArray, spans: int, required_years: int) -> list[float]:
    """The ends of the reference period and of the required years, and years all over, more of them at the start."""
    geometric = np.geomspace(1, times.size, _GEOMETRIC_ANCHORS).round()
    even = np.linspace(1, times.size, _EVEN_ANCHORS)
    years = np.unique(floats([min(spans, times.size), min(required_years, times.size), *geometric, *even]).astype(int))
    return list(times[years - 1].tolist())


def _refine(proposal: _Proposal, sampler: Sampler) -> None:
    """Years between the anchors that the density serves badly become anchors too."""
    for _ in range(_REFINEMENTS):
        trial = sampler.run(proposal.density(), reached=True, rounds=_TRIAL_ROUNDS)
        beta, error = trial.beta_by_year()
        is_poor = (beta < _HIGHEST_REFINED_BETA) & (error > _POOR_ERROR)
        is_poor[trial.years_within_reach :] = False
        poor = [time for time in sampler.times[is_poor].tolist() if time not in proposal.by_anchor]
        if not poor:
            return
        stride = max(len(poor) // _ANCHORS_PER_REFINEMENT, 1)
        proposal.explore(poor[::stride])


def _mixture_over(regions: Sequence[Region], clusters: int) -> NormalMixture:
    """The shares lie between equal ones and those of the probabilities, which are rough."""
    logs = floats([region.log_probability for region in regions])
    shares = np.exp((logs - logs.max()) / 2)
    main, *others = regions
    mixtures = [fitted_mixture(main.points, clusters), *(fitted_mixture(region.points, 1) for region in others)]
    return NormalMixture.joined(list(zip(shares.tolist(), mixtures, strict=True)))
