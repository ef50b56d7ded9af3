"""Markov chains that sample the standard normal density within a region, score(u) ≤ threshold.

The proposal is preconditioned Crank–Nicolson, u′ = √(1 − s²)·u + s·ξ with a standard normal ξ. It leaves the standard
normal density unchanged, so a move is accepted whenever it stays in the region. After each move the step s is adapted
towards a target rate of acceptance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from calib.arrays import FloatArray

Score: TypeAlias = Callable[[FloatArray], FloatArray]
"""Takes points as (variable, ..., chain), and gives a number for each."""

_LEAST_VARIANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Chains:
    """The present state of some chains. Those along the last axis share a step."""

    u: FloatArray
    """As (variable, ..., chain)."""
    score: FloatArray
    """As (..., chain)."""
    step: FloatArray
    """As (..., 1)."""


@dataclass(frozen=True)
class Adaptation:
    """Each move multiplies the step by exp(gain · (acceptance − target_acceptance))."""

    target_acceptance: float
    gain: float = 1.0
    largest_step: float = 1.0
    """A step of 1 draws independent points. Only a step that ``PrincipalAxes`` scale may be larger."""


@dataclass(frozen=True, eq=False)
class PrincipalAxes:
    """Steps along a cloud's own axes, each in proportion to its standard deviation there, suit a thin region."""

    directions: FloatArray
    """As (variable, axis)."""
    stds: FloatArray

    @classmethod
    def of(cls, cloud: FloatArray) -> "PrincipalAxes":
        """From points as (variable, point)."""
        variances, directions = np.linalg.eigh(np.cov(cloud) + _LEAST_VARIANCE * np.eye(len(cloud)))
        return cls(directions, np.sqrt(variances))


@dataclass(frozen=True, eq=False)
class Kernel:
    score: Score
    threshold: FloatArray | float
    adaptation: Adaptation
    axes: PrincipalAxes | None = None
    """For chains as (variable, chain). Without them, the step is the same in all directions."""

    def advance(self, chains: Chains, generator: np.random.Generator) -> Chains:
        """The chains after one move each."""
        trial = self._proposal(chains, generator.standard_normal(chains.u.shape))
        trial_score = self.score(trial)
        accepted = trial_score <= self.threshold
        surplus = accepted.mean(axis=-1, keepdims=True) - self.adaptation.target_acceptance
        step = np.minimum(chains.step * np.exp(self.adaptation.gain * surplus), self.adaptation.largest_step)
        return Chains(np.where(accepted, trial, chains.u), np.where(accepted, trial_score, chains.score), step)

    def run(self, chains: Chains, moves: int, generator: np.random.Generator) -> list[Chains]:
        """The state after each of so many moves."""
        states = []
        for _ in range(moves):
            chains = self.advance(chains, generator)
            states.append(chains)
        return states

    def _proposal(self, chains: Chains, noise: FloatArray) -> FloatArray:
        if self.axes is None:
            return _crank_nicolson(chains.u, chains.step, noise)
        steps = np.minimum(chains.step * self.axes.stds, 1)[:, None]
        return self.axes.directions @ _crank_nicolson(self.axes.directions.T @ chains.u, steps, noise)


def pooled(states: Sequence[Chains]) -> Chains:
    """All the points that the chains visited, with the latest step."""
    u = np.concatenate([state.u for state in states], axis=-1)
    score = np.concatenate([state.score for state in states], axis=-1)
    return Chains(u, score, states[-1].step)


def _crank_nicolson(u: FloatArray, step: FloatArray, noise: FloatArray) -> FloatArray:
    return np.sqrt(1 - step**2) * u + step * noise
