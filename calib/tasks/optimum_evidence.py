"""β against the design parameter p for an existing structure: given its evidence, which stays with the size as built.

Sampling is too slow and too noisy for the hundreds of values that a cost curve takes. So β is sampled at some values
of p and interpolated, and the optimum is then put back into the study.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, floats
from calib.existing.actions import Outlook
from calib.existing.structure import ExistingStructure
from calib.findings import Code, Finding
from calib.reliability.answer import Answer
from calib.reliability.settings import Settings
from calib.reliability.solve import solve
from calib.row_warnings import restricted_to
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.tasks.optimum_curve import ReliabilityCurve
from calib.tasks.steps.updating import at_end_of_period, condition_rows

_LOWEST_BETA, _HIGHEST_BETA = 0.5, 7.0
"""The curve is followed until it passes these."""
_BETA_LIMIT = 9.0
"""Stands for an infinite β, and for one that is too remote to sample well."""
_BETA_STEP, _WIDEST_BETA_STEP = 0.5, 1.0
"""Between sampled values: that which is aimed at, and that beyond which a step is halved."""
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.05, 0.005, 0.7
"""Of ln p."""
_MOST_STEPS, _HALVINGS = 16, 3
_RUNS = 40
"""A Python function's calls are divided among so many values of p."""
_TOLERANCE = 0.04
"""Between the curve and a run of its own at the optimum."""


@dataclass(frozen=True, eq=False)
class EvidenceModel:
    """The limit states that count, in all situations."""

    structures: Sequence[ExistingStructure]
    by_form: Sequence[Answer]
    """Without the events."""
    settings: Settings

    @classmethod
    def of(cls, batch: Batch, cases: Sequence[LoadCase], settings: Settings) -> "EvidenceModel":
        """``batch`` is as built, with its test results."""
        model, by_form = batch.model, replace(settings, method="form", verify="off")
        counted = [case for case in cases if case.limit_state.name in model.counted]
        answers = [solve(case.problem(at_end_of_period(batch, case)), by_form) for case in counted]
        structures = [
            ExistingStructure(case, cases, batch, answer.search, model.evidence).sharing_calls(_RUNS)
            for case, answer in zip(counted, answers, strict=True)
        ]
        return cls(structures, answers, replace(settings, verify="off"))


@dataclass(frozen=True, eq=False)
class SampledCurve:
    """Of one situation: the lowest β over its limit states, its leading loads and its required years."""

    evidence: EvidenceModel
    situation: int
    sampled: dict[float, float] = field(default_factory=dict)
    """β by p."""

    def trace(self, start: float, bounds: tuple[float, float]) -> None:
        self.sampled[start] = self._beta_at(start)
        for direction, bound in zip((-1, 1), bounds, strict=True):
            self._follow(start, direction, bound)
        for _ in range(_HALVINGS):
            p, beta = self._points()
            is_wide = np.abs(np.diff(np.clip(beta, _LOWEST_BETA, _HIGHEST_BETA))) > _WIDEST_BETA_STEP
            self.sampled.update({size: self._beta_at(size) for size in np.sqrt(p[:-1] * p[1:])[is_wide].tolist()})

    def curve(self) -> ReliabilityCurve:
        from scipy.interpolate import PchipInterpolator

        p, beta = self._points()
        by_logarithm = PchipInterpolator(np.log(p), beta)

        def beta_of(sizes: FloatArray) -> NDArray[np.float64]:
            return np.asarray(by_logarithm(np.log(np.clip(sizes, p[0], p[-1]))), dtype=np.float64)

        return ReliabilityCurve(beta_of, (float(p[0]), float(p[-1])))

    def bears_out(self, p: float, beta: float) -> bool:
        """Whether a run of its own gives the curve's β. If not, the curve goes through that run from now on."""
        if any(math.isclose(p, size) for size in self.sampled):
            return True
        own = self._beta_at(p)
        if abs(own - beta) <= _TOLERANCE:
            return True
        self.sampled[p] = own
        return False

    def findings(self, p: float) -> Iterator[Finding]:
        """What `assess` would say of the evidence and the sampling at this value."""
        for structure, by_form in zip(self.evidence.structures, self.evidence.by_form, strict=True):
            changed = replace(structure, future=self._future(p))
            answer = condition_rows(changed, by_form, [self.situation], self.evidence.settings).answer
            for warning in restricted_to(answer.warnings, np.arange(structure.batch.size) == self.situation):
                yield from (finding for finding in warning.findings() if finding.code != Code.NO_LIMIT_SURFACE)

    def _follow(self, start: float, direction: int, bound: float) -> None:
        p, step = start, _FIRST_STEP
        for _ in range(_MOST_STEPS):
            following = p * math.exp(direction * step)
            following = min(following, bound) if direction > 0 else max(following, bound)
            if direction * (following - p) <= 0:
                return
            beta = self.sampled[following] = self._beta_at(following)
            if beta >= _HIGHEST_BETA if direction > 0 else beta <= _LOWEST_BETA:
                return
            # A step at most doubles, so a flat stretch does not carry it over the part of the curve that matters.
            change = max(abs(beta - self.sampled[p]), _BETA_STEP / 2)
            p, step = following, min(max(step * _BETA_STEP / change, _SHORTEST_STEP), _LONGEST_STEP)

    def _points(self) -> tuple[FloatArray, FloatArray]:
        sizes = sorted(self.sampled)
        return floats(sizes), floats([self.sampled[size] for size in sizes])

    def _future(self, p: float) -> dict[str, FloatArray]:
        return {str(self.evidence.structures[0].batch.model.parameter): floats(p)}

    def _beta_at(self, p: float) -> float:
        outlooks: list[Outlook] = []
        for structure in self.evidence.structures:
            if any(each.answers_for(structure) for each in outlooks):
                continue
            outlook = Outlook.of(structure, self.situation, self._future(p), self.evidence.settings)
            if not outlook.has_estimate:
                model, limit = structure.batch.model, outlook.posterior.stopped_by
                way_out = f"Raise `{limit}`." if limit else "Check g there, or narrow `min` and `max` under [design]."
                raise model.error(
                    f"limit_states.{structure.case.limit_state.name}",
                    f"there is no β given the evidence at {model.parameter} = {p:.4g}, so there is no cost curve. "
                    f"{way_out}{model.name_situations(np.arange(model.portfolio.size) == self.situation)}",
                )
            outlooks.append(outlook)
        lowest = min(each.lowest_beta().value for each in outlooks)
        return float(np.clip(lowest, -_BETA_LIMIT, _BETA_LIMIT))
