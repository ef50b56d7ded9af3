"""`[decision] tests`: how many measurements to buy before choosing an action."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from calib.arrays import floats
from calib.existing.planned_measurements import PlannedMeasurement
from calib.existing.preposterior import Policy, PriorDecision, outcome_grid, policies
from calib.existing.required_years import STANDARD_ERRORS_95
from calib.existing.structure import ExistingStructure
from calib.findings import Code, Finding
from calib.results.decision import NextAction, NumberOfTests, WorthOfTests

_PLACE = "decision.tests"
_KNOWN_EXACTLY = 1e-7
"""A quantity is, if its range is below this share of its size."""
_LEAST_PROBABILITY = 1e-6
"""An action that is the cheapest for rarer outcomes than this is not listed."""


def require_unlimited_calls(structures: Sequence[ExistingStructure]) -> None:
    """Each outcome of the measurements takes a run for each action, which is more than a budget of calls holds."""
    for structure in structures:
        calls = structure.sharing_calls(1).calls_per_run
        if calls is not None and np.isfinite(calls).any():
            raise structure.batch.model.error(
                _PLACE,
                "this takes millions of values of g, and a Python limit state here has a budget of calls. "
                "Let the function take arrays and remove its `max_calls`, or remove `tests`.",
            )


def worth_of_tests(
    planned: PlannedMeasurement,
    prior: PriorDecision,
    actions: Sequence[str],
    *,
    most: int,
    cost: float,
    failure_cost: float,
) -> tuple[WorthOfTests | None, list[Finding]]:
    """``planned`` is the mean of the ``most`` measurements, and ``cost`` that of one."""
    structure = planned.structures[0]
    if len(structure.entries_by(planned.situation, 0)) < len(structure.entries(planned.situation)):
        text = (
            "The worth of measurements today is not given, since their results would change the chance of the "
            "evidence that is dated in the future. Remove that evidence, or `tests`."
        )
        return None, [Finding(Code.NO_DECISION, _PLACE, text)]
    quantities = planned.likely_quantities()
    if not quantities.size or np.ptp(quantities) <= _KNOWN_EXACTLY * np.abs(quantities).max():
        text = "Given the evidence, the quantity to measure has no scatter. Measure another, or remove `tests`."
        return None, [Finding(Code.NO_DECISION, _PLACE, text)]
    seed = planned.settings.seed
    grid = outcome_grid(planned.outcome, np.random.default_rng(seed).normal(quantities, planned.error_std), prior)
    if grid is None:
        text = (
            "The worth of measurements is not given: their outcomes, put together, do not give back the risk that is "
            "known without them. Raise `samples`, or give a larger `error_std` or a lower `max`."
        )
        return None, [Finding(Code.NO_DECISION, _PLACE, text)]

    by_policy = policies(grid, prior, planned.error_std * math.sqrt(most), most, seed)
    values = failure_cost * floats([0, *(policy.value.value for policy in by_policy)])
    errors = failure_cost * floats([0, *(policy.value.error for policy in by_policy)])
    expected = failure_cost * (prior.costs + prior.pf).min() - values + cost * np.arange(most + 1)
    by_number = tuple(
        NumberOfTests(
            number=number,
            expected_cost=expected[number],
            value_of_information=values[number],
            value_error=errors[number],
        )
        for number in range(most + 1)
    )
    best = int(expected.argmin())
    then = tuple(_next_actions(by_policy[best - 1], actions)) if best else ()
    worth = WorthOfTests(best=best, expected_cost=expected[best], by_number=by_number, then=then)
    return worth, list(_findings(worth, cost))


def _next_actions(policy: Policy, names: Sequence[str]) -> Iterator[NextAction]:
    for place in np.flatnonzero(policy.probabilities >= _LEAST_PROBABILITY).tolist():
        yield NextAction(
            action=names[policy.actions[place]],
            low=policy.edges[place],
            high=policy.edges[place + 1],
            probability=policy.probabilities[place],
        )


def _findings(worth: WorthOfTests, cost: float) -> Iterator[Finding]:
    """Neighbouring numbers cost nearly the same by nature, so only noise that hides whether to test is named."""
    _, *bought = worth.by_number
    best = min(bought, key=lambda each: each.expected_cost)
    saving = best.value_of_information - cost * best.number
    if abs(saving) < STANDARD_ERRORS_95 * best.value_error:
        text = "Sampling noise cannot tell whether measurements pay. Lower `cov`, or choose on other grounds."
        yield Finding(Code.CLOSE_DECISION, _PLACE, text)
