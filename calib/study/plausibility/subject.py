"""What the review looks at: each limit state at the medians of its variables, in a sample of the situations.

No Python function is called here, since each call may be a run of a finite element model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats, pick
from calib.reliability.problem import Problem
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.model import LimitState, Model

_SAMPLE = 200
"""Situations that stand for a larger portfolio. A slip in a formula shows in any of them."""
_CLEAR_OF_ZERO = 2.0
"""A variable that is positive this many standard deviations below its median is a size, and no offset."""


def sample_of(situations: IntArray) -> IntArray:
    """Evenly spaced, with the first and the last."""
    if situations.size <= _SAMPLE:
        return situations
    return situations[np.linspace(0, situations.size - 1, _SAMPLE).astype(np.intp)]


@dataclass(frozen=True, eq=False)
class Linearisation:
    """g at the medians, and its change with one standard deviation of each variable."""

    g: FloatArray
    effects: Mapping[str, FloatArray]

    @property
    def beta(self) -> FloatArray:
        return floats(self.g / np.sqrt(sum(effect**2 for effect in self.effects.values())))


def common_sign(values: FloatArray) -> int:
    """1 or −1 if all values that have a sign share it, and else 0."""
    return int((values > 0).any()) - int((values < 0).any())


@dataclass(frozen=True, eq=False)
class Subject:
    """One limit state under review, with one of its load cases."""

    case: LoadCase
    batch: Batch
    beta: FloatArray
    """For each situation, with ±∞ where it never or always fails, and NaN where it is not known."""
    alphas: Mapping[str, FloatArray] = field(default_factory=dict)
    """They stand in for the gradient of a Python function."""
    rising: BoolArray | None = None
    """Where β rises with the design parameter, if that was solved for a target."""

    @property
    def state(self) -> LimitState:
        return self.case.limit_state

    @property
    def model(self) -> Model:
        return self.batch.model

    @property
    def place(self) -> str:
        return f"limit_states.{self.state.name}"

    @property
    def formula(self) -> int | None:
        """The node of g, if it is a formula of random variables that calls no Python function."""
        is_plain = self.case.call_log is None and bool(self.case.random_variables)
        return self.state.node if is_plain else None

    @property
    def has_target(self) -> BoolArray:
        return ~np.isnan(broadcast(pick(self.state.target.beta, self.batch.situations), self.batch.size))

    def take(self, situations: IntArray) -> "Subject":
        alphas = {name: pick(alpha, situations) for name, alpha in self.alphas.items()}
        rising = None if self.rising is None else self.rising[situations]
        return Subject(self.case, self.batch.take(situations), self.beta[situations], alphas, rising)

    @cached_property
    def sample(self) -> "Subject":
        return self.take(sample_of(np.arange(self.batch.size)))

    @cached_property
    def problem(self) -> Problem:
        return self.case.problem(self.batch)

    @cached_property
    def medians(self) -> Mapping[str, FloatArray]:
        """The value of each input of g."""
        return self.problem.values(np.zeros((self.problem.dimension, 1)))

    @cached_property
    def design_value_ratios(self) -> Mapping[str, FloatArray]:
        """Each design value over its median, from α and β; NaN for a variable that may well be 0, or has no α."""
        problem, size = self.problem, self.batch.size
        ratios = {}
        for name, marginal in zip(problem.names, problem.joint.marginals, strict=True):
            design_value = marginal.from_normal(floats(-self.alphas.get(name, np.nan) * self.beta))
            is_positive = marginal.from_normal(floats(-_CLEAR_OF_ZERO)) > 0
            ratios[name] = broadcast(np.where(is_positive, design_value / self.medians[name], np.nan), size)
        return ratios

    @cached_property
    def random_nodes(self) -> frozenset[int]:
        """The parts of the formula that depend on a random variable."""
        if self.formula is None:
            return frozenset()
        return frozenset(self.model.graph.varying(self.formula, self.case.random_variables))

    @cached_property
    def linearisation(self) -> Linearisation:
        names = self.case.random_variables
        if self.formula is None:
            return Linearisation(self.beta, {name: self.alphas[name] for name in names if name in self.alphas})
        _, slopes = self.problem.joint.with_slopes(np.zeros((len(names), 1)))
        g, *partials = self.case.g.derivatives(self.medians, names)
        effects = {name: partial * slope for name, partial, slope in zip(names, partials, slopes, strict=True)}
        return Linearisation(broadcast(g, self.batch.size), effects)

    @cached_property
    def directions(self) -> Mapping[str, int]:
        """1 for a variable that raises g, −1 for one that lowers it, and 0 where the situations differ."""
        return {name: common_sign(effect) for name, effect in self.sample.linearisation.effects.items()}

    def evaluate(self, *nodes: int, at: Mapping[str, FloatArray] | None = None) -> list[FloatArray]:
        """Parts of the formula at the medians, or with other values for some inputs."""
        values = self.model.compiler.program(*nodes)({**self.medians, **(at or {})})
        return [broadcast(value, self.batch.size) for value in values]


def direction_in_all(subjects: Sequence[Subject], name: str) -> int:
    """The way in which a variable moves every g that it moves at all; 0 if they differ."""
    return common_sign(floats([subject.directions.get(name, 0) for subject in subjects]))
