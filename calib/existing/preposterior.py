"""What measurements are worth before they are made: preposterior analysis (Raiffa and Schlaifer).

n measurements of one quantity, with independent normal errors σ, say as much as their mean z, whose error is σ/√n:

    E[C | n] = n c + ∫ min_a [C_a + C_f P_f(a | z)] f(z) dz.

f and P_f are sampled at some outcomes of the largest number N, each as one more piece of evidence, and interpolated.
The mean of fewer measurements is distributed as that of N plus noise of variance σ²(1/n − 1/N), so these runs
serve every n.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from calib.arrays import FloatArray, IntArray, floats
from calib.existing.actions import SampledFigure
from calib.probability.families import log_phi

_FIRST_SCORES = np.linspace(-2.4, 2.4, 7)
"""The normal scores of the first outcomes to try."""
_MOST_OUTCOMES = 48
_TAIL_GROWTH = 1.3
"""Of the gap between outcomes, from one step into a tail to the next."""
_TAIL_SHARE, _GAP_SHARE = 0.004, 0.02
"""Of an integral: a tail that may hold more is followed, and a steep gap that may hold more is halved."""
_MISSING_SHARE = 0.04
"""Of an integral that is known. A smaller shortfall is taken for noise."""
_STEEP_BETA, _STEEP_LOG_DENSITY = 1.2, 2.5
"""A gap is steep if these change by more across it."""
_BETA_LIMIT, _LEAST_DENSITY = 9.0, 1e-25
"""They stand for an infinite β, and for an impossible outcome beside the likeliest."""
_POINTS_PER_GAP, _EVEN_BINS, _NOISE_RANGE = 16, 300, 5
_LARGEST_MISFIT = 0.15
"""The outcomes together must give back the probability 1, and each action's risk, to this share."""
_REPLICATES = 24
_LEAST_NOISE = 1e-12
"""As a share of the range of outcomes; it stands for none."""


@dataclass(frozen=True)
class Outcome:
    """Given that the mean of all the measurements has some value."""

    density: float
    """Of that value. 0 if it is impossible."""
    pf: Sequence[SampledFigure]
    """Discounted, for each action."""


@dataclass(frozen=True, eq=False)
class PriorDecision:
    """The actions before any measurement. Costs are in units of the failure cost."""

    costs: FloatArray
    pf: FloatArray
    pf_error: FloatArray

    @property
    def scales(self) -> FloatArray:
        """What an error counts against: 1 for the density; for a risk, itself or the least expected cost."""
        return floats([1.0, *np.maximum(self.pf, (self.costs + self.pf).min())])


@dataclass(frozen=True, eq=False)
class Policy:
    """The cheapest action for each range of the mean of some measurements."""

    edges: FloatArray
    """Of the ranges, from −∞ to ∞."""
    actions: IntArray
    probabilities: FloatArray
    value: SampledFigure
    """What it saves on the cheapest action without measurements, in units of the failure cost."""


@dataclass(frozen=True, eq=False)
class OutcomeGrid:
    """The sampled outcomes, in rising order. ``beta`` is that of the discounted P_f, as (action, outcome)."""

    values: FloatArray
    log_density: FloatArray
    beta: FloatArray
    beta_error: FloatArray

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, outcomes: dict[float, Outcome]) -> "OutcomeGrid":
        values = floats(sorted(outcomes))
        ordered = [outcomes[value] for value in values.tolist()]
        density = floats([outcome.density for outcome in ordered])
        possible = [outcome for outcome in ordered if outcome.density > 0]
        pf = floats([[each.value for each in outcome.pf] for outcome in possible]).T
        pf_error = floats([[each.error for each in outcome.pf] for outcome in possible]).T
        beta = np.clip(-special.ndtri(np.clip(pf, 0, 1)), -_BETA_LIMIT, _BETA_LIMIT)
        beta_error = np.minimum(pf_error / np.exp(log_phi(beta)), 1)

        def at_all_values(by_action: FloatArray) -> FloatArray:
            return floats([np.interp(values, values[density > 0], row) for row in by_action])

        log_density = np.log(np.maximum(density, _LEAST_DENSITY * density.max()))
        return cls(values, log_density, at_all_values(beta), at_all_values(beta_error))

    def shortfalls(self, prior: PriorDecision) -> FloatArray:
        """What the outcomes together lack of the probability 1, and of each action's risk."""
        return floats([1.0, *prior.pf] - self.masses(self.beta).sum(axis=1))

    def wanted(self, prior: PriorDecision) -> list[float]:
        """Further outcomes to sample: in tails that still count, and in steep gaps."""
        scales = prior.scales
        gaps, density = np.diff(self.values), np.exp(self.log_density)
        factors = np.vstack([np.ones(density.size), special.ndtr(-self.beta)]) / scales[:, None]
        integrands = factors * density
        is_short = self.shortfalls(prior) > _MISSING_SHARE * scales
        wanted = []
        for end, side in ((0, -1), (-1, 1)):
            # Failures may lie wholly beyond the last outcome, so a tail is followed while it could hold missing risk.
            may_hide_risk = is_short & (density[end] * gaps[end] > _TAIL_SHARE * scales)
            if ((integrands[:, end] * gaps[end] > _TAIL_SHARE) | may_hide_risk).any():
                wanted.append(float(self.values[end] + side * _TAIL_GROWTH * gaps[end]))
        most_in_gap = _larger_neighbour(factors) * _larger_neighbour(density) * gaps
        beta_is_steep = np.vstack([np.zeros(gaps.size), np.abs(np.diff(self.beta))]) > _STEEP_BETA
        is_steep = beta_is_steep | (np.abs(np.diff(self.log_density)) > _STEEP_LOG_DENSITY)
        to_halve = (is_steep & (most_in_gap > _GAP_SHARE)).any(axis=0)
        return [*wanted, *(self.values[:-1] + gaps / 2)[to_halve].tolist()]

    def bin_edges(self) -> FloatArray:
        by_gap = [np.linspace(low, high, _POINTS_PER_GAP, endpoint=False) for low, high in pairwise(self.values)]
        return floats(np.concatenate([*by_gap, self.values[-1:]]))

    def masses(self, beta: FloatArray) -> FloatArray:
        """For each bin: its probability, and then for each action that of it and failure."""
        from scipy.interpolate import PchipInterpolator

        edges = self.bin_edges()
        centres = (edges[:-1] + edges[1:]) / 2
        probability = np.exp(PchipInterpolator(self.values, self.log_density)(centres)) * np.diff(edges)
        pf = special.ndtr(-PchipInterpolator(self.values, beta, axis=1)(centres))
        return floats(np.vstack([probability, probability * pf]))


def _larger_neighbour(values: FloatArray) -> FloatArray:
    return np.maximum(values[..., :-1], values[..., 1:])


def outcome_grid(
    outcome_at: Callable[[float], Outcome], likely_outcomes: FloatArray, prior: PriorDecision
) -> OutcomeGrid | None:
    """None if the outcomes, put together again, do not give the risks that are known without them."""
    outcomes: dict[float, Outcome] = {}
    wanted = np.unique(np.quantile(likely_outcomes, special.ndtr(_FIRST_SCORES))).tolist()
    while wanted and len(outcomes) < _MOST_OUTCOMES:
        outcomes |= {value: outcome_at(value) for value in wanted}
        if sum(outcome.density > 0 for outcome in outcomes.values()) < 2:
            return None
        grid = OutcomeGrid.of(outcomes)
        wanted = grid.wanted(prior)
    misfit = np.abs(grid.shortfalls(prior))
    return grid if (misfit <= _LARGEST_MISFIT * prior.scales + [0, *(2 * prior.pf_error)]).all() else None


def policies(grid: OutcomeGrid, prior: PriorDecision, error_std: float, most: int, seed: int) -> list[Policy]:
    """For 1 to ``most`` measurements. Replicates, each with its own sampling noise, give the errors."""
    generator = np.random.default_rng(seed)
    replicates = [_scaled(grid.masses(grid.beta), prior.pf)]
    for _ in range(_REPLICATES):
        beta = generator.normal(grid.beta, grid.beta_error)
        replicates.append(_scaled(grid.masses(beta), np.abs(generator.normal(prior.pf, prior.pf_error))))
    masses = floats(replicates)
    noises = (error_std * math.sqrt(1 / number - 1 / most) for number in range(1, most + 1))
    return [_policy(grid, masses, prior.costs, noise) for noise in noises]


def _scaled(masses: FloatArray, pf: FloatArray) -> FloatArray:
    """With the totals that are known, so that a measurement that changes no choice is worth exactly nothing."""
    totals = masses.sum(axis=1, keepdims=True)
    return floats(masses * floats([1.0, *pf])[:, None] / totals)


def _policy(grid: OutcomeGrid, masses: FloatArray, costs: FloatArray, noise: float) -> Policy:
    """``masses`` are as (replicate, probability and actions, bin), before the ``noise`` is added to the outcome."""
    edges = grid.bin_edges()
    centres = (edges[:-1] + edges[1:]) / 2
    if noise:
        even = np.linspace(edges[0] - _NOISE_RANGE * noise, edges[-1] + _NOISE_RANGE * noise, _EVEN_BINS)
        edges = np.union1d(edges, even)
    edges = floats([-np.inf, *edges[1:-1], np.inf])
    noise = max(noise, _LEAST_NOISE * float(np.ptp(centres)))
    binned = masses @ np.diff(special.ndtr((edges - centres[:, None]) / noise), axis=1)
    expected = binned[:, :1] * costs[:, None] + binned[:, 1:]
    values = np.maximum(expected.sum(axis=2).min(axis=1) - expected.min(axis=1).sum(axis=1), 0)
    actions = expected[0].argmin(axis=0)
    starts = np.flatnonzero(np.diff(actions, prepend=-1))
    return Policy(
        edges=floats([*edges[starts], np.inf]),
        actions=actions[starts],
        probabilities=np.add.reduceat(binned[0, 0], starts),
        value=SampledFigure(float(values[0]), float(values[1:].std())),
    )
