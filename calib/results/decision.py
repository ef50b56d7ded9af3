"""The result of [decision] in one situation. Costs are present values, in the unit of the study's costs."""

from collections.abc import Mapping
from typing import Literal

from calib.results.record import Record


class ActionResult(Record):
    """An action, given the evidence. None stands for a figure that a budget left without an estimate."""

    cost: float | None
    risk: float | None
    """The expected cost of failure."""
    expected_cost: float | None
    expected_cost_error: float | None
    """The standard error from sampling."""
    beta: float | None
    """Over the first reference period, of the failure that has the cost. None too if it never or always occurs."""
    beta_lowest: float | None = None
    """Over the required years, under [time]."""
    verdict: Literal["meets", "unclear", "below"] | None
    """The worst among the limit states, each against its own target."""


class NumberOfTests(Record):
    number: int
    expected_cost: float
    """Of these measurements, and of the action that is then the cheapest, with its risk."""
    value_of_information: float
    """The most that these measurements are worth paying for."""
    value_error: float
    """Its standard error from sampling."""


class NextAction(Record):
    """The cheapest action for a range of the mean of the measurements. None stands for an open end."""

    action: str
    low: float | None
    high: float | None
    probability: float


class WorthOfTests(Record):
    best: int
    """How many measurements to buy before choosing; it may be 0."""
    expected_cost: float
    by_number: tuple[NumberOfTests, ...]
    """From 0 measurements on."""
    then: tuple[NextAction, ...]
    """What to do after the best number of measurements. Empty if that is 0."""


class DecisionResult(Record):
    actions: Mapping[str, ActionResult]
    best: str | None
    """The action of least expected cost, whether or not it meets the target. None if any cost is unknown."""
    tied_with: tuple[str, ...]
    """The actions that sampling noise cannot tell from the best."""
    best_meeting_target: str | None
    years: float | None
    """The span whose failures are counted."""
    tests: WorthOfTests | None = None
