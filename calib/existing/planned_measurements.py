"""Outcomes of measurements that are still to be bought, each taken as one more piece of evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, floats
from calib.existing.actions import Outlook, riskiest
from calib.existing.build_problem import updating_problem
from calib.existing.faults import Impossible
from calib.existing.likelihood import Likelihood
from calib.existing.preposterior import Outcome
from calib.existing.regions import Explorer
from calib.existing.structure import ExistingStructure
from calib.reliability.settings import Settings
from calib.study.decision import MEASURED_ERROR, MEASURED_VALUE
from calib.study.model import Evidence

_NO_OUTCOME = Outcome(0.0, ())


@dataclass(frozen=True, eq=False)
class PlannedMeasurement:
    """In one situation."""

    structures: Sequence[ExistingStructure]
    """The load cases of the failure that has the cost."""
    situation: int
    entry: Evidence
    error_std: float
    futures: Sequence[Mapping[str, FloatArray]]
    """What each action sets."""
    discount_rate: float
    evidence: float
    """The probability, or the density, of the evidence that there is already."""
    settings: Settings

    def likely_quantities(self) -> FloatArray:
        """The quantity in some structures, drawn given the evidence."""
        structure = self.structures[0]
        batch = structure.batch.take(np.array([self.situation]))
        entries = [*structure.entries(self.situation), self.entry]
        problem = updating_problem(structure.case, structure.all_cases, batch, batch, entries, None)
        *seen, planned = problem.observations
        likelihood = Likelihood(problem, seen)
        weighed = likelihood.weigh(Explorer(likelihood, np.random.default_rng(0)).cloud[:-1])
        quantities = planned.of(weighed.u, weighed.past)
        return floats(quantities[np.isfinite(quantities)])

    def outcome(self, value: float) -> Outcome:
        inputs = {MEASURED_VALUE: floats(value), MEASURED_ERROR: floats(self.error_std)}
        structures = [replace(each, batch=each.batch.with_values(inputs)) for each in self.structures]
        try:
            outlooks = [self._outlook(structures, future) for future in self.futures]
        except Impossible:
            return _NO_OUTCOME
        if not all(outlook.has_estimate for outlook in outlooks):
            return _NO_OUTCOME
        density = float(np.mean([outlook.posterior.evidence for outlook in outlooks])) / self.evidence
        return Outcome(density, [outlook.discounted_pf(self.discount_rate) for outlook in outlooks])

    def _outlook(self, structures: Sequence[ExistingStructure], future: Mapping[str, FloatArray]) -> Outlook:
        outlooks: list[Outlook] = []
        for structure in structures:
            if not any(each.answers_for(structure) for each in outlooks):
                outlooks.append(Outlook.of(structure, self.situation, future, self.settings, [self.entry]))
        return riskiest(outlooks, self.discount_rate)
