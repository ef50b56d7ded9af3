"""P(F | I) = E[L·1_F] / E[L] for one situation, by adaptive importance sampling; year by year under [time]."""

from collections.abc import Sequence

import numpy as np

from calib.arrays import FloatArray, floats
from calib.existing.likelihood import Likelihood
from calib.existing.proposal import Mixture, Region, fitted
from calib.existing.regions import Explorer
from calib.existing.sampling import RESOLVED, PosteriorReliability, Sampler
from calib.existing.updating_problem import UpdatingProblem
from calib.reliability.settings import Settings

_TRIAL_ROUNDS = 3


@np.errstate(all="ignore")
def condition(
    world: UpdatingProblem, hints: FloatArray, spans: int, settings: Settings, *, every_year: bool = True
) -> PosteriorReliability:
    """``hints`` are design points without the evidence, and ``spans`` make up the reference period."""
    generator = np.random.default_rng([settings.seed, 3])
    likelihood = Likelihood(world, world.observations)
    explorer = Explorer(likelihood, generator)
    times = floats([0]) if world.times is None else world.times if every_year else world.times[:spans]
    sampler = Sampler(likelihood, times, spans, settings, generator)
    origin = Mixture.around(np.zeros((likelihood.dimension, 1)))
    if settings.method == "monte-carlo":
        return sampler.run(origin, reached=True)
    basis = [(0.3, fitted(explorer.cloud[:-1], 2)), (0.03, origin)]
    basis += [(0.07, Mixture.around(likelihood.reduced(hints), 1.2))] if hints.size else []
    densities: dict[float, Mixture | None] = {}

    def density_with(anchors: Sequence[float]) -> Mixture:
        calls = world.calls_left() / (3 * len(anchors))
        for time in anchors:
            regions = explorer.other_side(time, calls)
            densities[time] = _density(regions, 3 if times.size == 1 else 2) if regions else None
        found = [each for each in densities.values() if each]
        return Mixture.joined([*basis, *((0.6 / len(found), each) for each in found)])

    density = density_with(_anchors(times, spans))
    for _ in range(2 if times.size > 1 and np.isinf(world.calls_left()) else 0):
        # Years between the anchors that the density serves badly get their own.
        beta, error = sampler.run(density, reached=True, rounds=_TRIAL_ROUNDS).index()
        poor = [t for t in times[(beta < RESOLVED + 0.5) & (error > 0.05)].tolist() if t not in densities]
        if not poor:
            break
        density = density_with(poor[:: max(len(poor) // 3, 1)])
    return sampler.run(density, reached=any(densities.get(time) for time in times[:spans].tolist()))


def _anchors(times: FloatArray, spans: int) -> list[float]:
    """The end of the reference period, and years all over the horizon, more of them at its start."""
    places = [min(spans, times.size), *np.geomspace(1, times.size, 5).round(), *np.linspace(1, times.size, 4)]
    return list(times[np.unique(floats(places).astype(int)) - 1].tolist())


def _density(regions: Sequence[Region], clusters: int) -> Mixture:
    """The shares lie between equal ones and those of the probabilities, which are rough."""
    logs = floats([each.log_probability for each in regions])
    shares = np.exp((logs - logs.max()) / 2)
    parts = [fitted(each.points, 1 if place else clusters) for place, each in enumerate(regions)]
    return Mixture.joined(list(zip(shares.tolist(), parts, strict=True)))
