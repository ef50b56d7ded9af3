"""The actions of one situation, each with its expected cost and its verdict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from calib.arrays import FloatArray, floats
from calib.existing.actions import Outlook, SampledFigure, riskiest
from calib.existing.planned_measurements import PlannedMeasurement
from calib.existing.preposterior import PriorDecision
from calib.existing.required_years import STANDARD_ERRORS_95
from calib.existing.structure import ExistingStructure
from calib.findings import Finding
from calib.reliability.settings import Settings
from calib.results.decision import ActionResult, DecisionResult
from calib.study.batch import Batch
from calib.study.model import Action, Decision
from calib.tasks.steps.call_limit import out_of_calls
from calib.tasks.steps.worth_of_tests import worth_of_tests

_COV_OF_OUTCOMES = 2
"""The errors of the many outcomes of a measurement largely cancel."""


@dataclass(frozen=True, eq=False)
class Structures:
    costed: Sequence[ExistingStructure]
    """The load cases of the failure that has the cost."""
    judged: Sequence[ExistingStructure]
    """Those that have a target to meet."""

    @property
    def distinct(self) -> list[ExistingStructure]:
        return list(dict.fromkeys((*self.costed, *self.judged)))


@dataclass(frozen=True)
class Appraisal:
    """One action in one situation."""

    result: ActionResult
    pf: SampledFigure
    """Discounted."""
    outlook: Outlook


def with_cov(settings: Settings, factor: float) -> Settings:
    return replace(settings, cov=factor * settings.cov)


@dataclass(frozen=True, eq=False)
class Choice:
    """The decision in one situation, which is the only one of ``batch``."""

    decision: Decision
    structures: Structures
    situation: int
    batch: Batch

    def number(self, node: int) -> float:
        return float(self.batch.evaluate(node)[0].item())

    def future(self, action: Action) -> dict[str, FloatArray]:
        return {name: floats(self.number(node)) for name, node in action.values.items()}

    def appraise(self, names: Sequence[str], settings: Settings) -> dict[str, Appraisal]:
        """Each run of a Python function gets an equal share of the calls that are left."""
        distinct, appraisals = self.structures.distinct, {}
        runs_left = len(names) * len(distinct)
        for name in names:
            action = self.decision.actions[name]
            outlooks: dict[ExistingStructure, Outlook] = {}
            for structure in distinct:
                rationed = structure.sharing_calls(runs_left)
                known = next((each for each in outlooks.values() if each.answers_for(structure)), None)
                outlooks[structure] = known or Outlook.of(rationed, self.situation, self.future(action), settings)
                runs_left -= 1
            appraisals[name] = self._appraisal(action, outlooks)
        return appraisals

    def stopped_by(self, appraisals: Mapping[str, Appraisal]) -> str | None:
        """The budget that ended any of the runs."""
        if out_of_calls(self.structures.costed[0].all_cases):
            return "max_calls"
        return next(filter(None, (each.outlook.posterior.stopped_by for each in appraisals.values())), None)

    def with_tests(
        self, result: DecisionResult, appraisals: Mapping[str, Appraisal], settings: Settings
    ) -> tuple[DecisionResult, list[Finding]]:
        tests, actions = self.decision.tests, self.decision.actions
        assert tests is not None
        failure_cost, error_std = self.number(self.decision.failure_cost), self.number(tests.error_std)
        prior = PriorDecision(
            costs=floats([self.number(action.cost) for action in actions.values()]) / failure_cost,
            pf=floats([appraisals[name].pf.value for name in actions]),
            pf_error=floats([appraisals[name].pf.error for name in actions]),
        )
        planned = PlannedMeasurement(
            structures=self.structures.costed,
            situation=self.situation,
            entry=tests.outcome,
            error_std=error_std / math.sqrt(tests.most),
            futures=[self.future(action) for action in actions.values()],
            discount_rate=self.number(self.decision.discount_rate),
            evidence=float(np.mean([each.outlook.posterior.evidence for each in appraisals.values()])),
            settings=replace(with_cov(settings, _COV_OF_OUTCOMES), method="auto"),
        )
        worth, findings = worth_of_tests(
            planned, prior, list(actions), most=tests.most, cost=self.number(tests.cost), failure_cost=failure_cost
        )
        return DecisionResult(**{**result.field_values(), "tests": worth}), findings

    def _appraisal(self, action: Action, outlooks: Mapping[ExistingStructure, Outlook]) -> Appraisal:
        rate, failure_cost = self.number(self.decision.discount_rate), self.number(self.decision.failure_cost)
        outlook = riskiest([outlooks[each] for each in self.structures.costed], rate)
        pf, cost = outlook.discounted_pf(rate), self.number(action.cost)
        over_time = {} if self.batch.model.horizon is None else {"beta_lowest": outlook.lowest_beta().value}
        result = ActionResult(
            cost=cost,
            risk=failure_cost * pf.value,
            expected_cost=cost + failure_cost * pf.value,
            expected_cost_error=failure_cost * pf.error,
            beta=outlook.posterior.first_period()[0] if outlook.has_estimate else None,
            **over_time,
            verdict=_verdict([outlooks[each] for each in self.structures.judged]),
        )
        return Appraisal(result, pf, outlook)


def _verdict(outlooks: Sequence[Outlook]) -> Literal["meets", "unclear", "below"] | None:
    targets = {outlook: outlook.structure.target(outlook.situation) for outlook in outlooks}
    judged = [(outlook.lowest_beta(), target) for outlook, target in targets.items() if not math.isnan(target)]
    if not judged:
        return None
    if any(beta.value + STANDARD_ERRORS_95 * beta.error < target for beta, target in judged):
        return "below"
    all_meet = all(beta.value - STANDARD_ERRORS_95 * beta.error >= target for beta, target in judged)
    return "meets" if all_meet else "unclear"
