"""The actions by their expected cost, and what measurements are worth."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial

from calib.errors import count_of, listed
from calib.present.names import situation_name
from calib.present.records import filled, years
from calib.present.selection import FEW, Shown
from calib.results.decision import ActionResult, DecisionResult, NextAction, WorthOfTests
from calib.results.task_result import TaskResult
from calib.study.model import Model
from reports import Block, Chart, Column, Full, Section, Series, Table, Text

_COST = ",.5g"
_LEAST_WHOLE_COST = 1000
"""From here on, costs are printed without decimals."""
_MOST_PRINTED_NUMBERS = 20


def _of_situations(result: TaskResult) -> dict[int, DecisionResult]:
    columns = result.rows.cases[0].assessment
    if columns is None or columns.decision is None:
        return {}
    return {situation: each for situation, each in enumerate(columns.decision.tolist()) if each is not None}


def _money(cost: float | None) -> str:
    return format(cost, _spec([cost]))


def _spec(costs: list[float | None]) -> str:
    return ",.0f" if max(cost or 0 for cost in costs) >= _LEAST_WHOLE_COST else _COST


def _costs(header: str, costs: list[float | None]) -> Column:
    return Column(header, costs, _spec(costs))


def conclusion(result: TaskResult) -> Iterator[Text]:
    decisions = _of_situations(result)
    if result.summary.situations == 1:
        for decision in decisions.values():
            yield from _advice(decision)
    elif decisions:
        yield from _advice_for_all(list(decisions.values()))


def _advice(decision: DecisionResult) -> Iterator[Text]:
    if decision.best is None:
        yield Text("The actions cannot be ranked; see the warnings.", "bad")
        return
    best = decision.actions[decision.best]
    tie = f" Sampling noise cannot tell it from {listed(decision.tied_with)}." if decision.tied_with else ""
    yield Text(f"Cheapest action: {decision.best}, at an expected cost of {_money(best.expected_cost)}.{tie}")
    if best.verdict in ("below", "unclear"):
        misses = "It misses the target." if best.verdict == "below" else "It may miss the target."
        other = "No action is shown to meet it."
        if name := decision.best_meeting_target:
            other = f"The cheapest that meets it is {name}, at {_money(decision.actions[name].expected_cost)}."
        yield Text(f"{misses} {other}", "bad")
    if decision.tests:
        yield Text(_purchase(decision.tests))


def _purchase(tests: WorthOfTests) -> str:
    if not tests.best:
        return "No measurement is worth its cost."
    more = " That is `max`, and more may pay." if tests.best == tests.by_number[-1].number else ""
    return (
        f"Buy {count_of(tests.best, 'measurement')} before choosing: "
        f"the expected cost falls to {_money(tests.expected_cost)}.{more}"
    )


def _advice_for_all(decisions: list[DecisionResult]) -> Iterator[Text]:
    counts = Counter(decision.best or "unknown" for decision in decisions)
    shares = listed(f"{name} in {count_of(count, 'situation')}" for name, count in counts.most_common())
    yield Text(f"Cheapest action: {shares}.")
    if missing := sum(_verdict_of_best(decision) in ("below", "unclear") for decision in decisions):
        yield Text(f"In {count_of(missing, 'situation')}, it is not shown to meet the target.", "bad")
    if tied := sum(bool(decision.tied_with) for decision in decisions):
        yield Text(f"In {count_of(tied, 'situation')}, sampling noise cannot tell it from another.")
    if worths := [decision.tests for decision in decisions if decision.tests]:
        paying = sum(tests.best > 0 for tests in worths)
        yield Text(f"Measurements pay in {count_of(paying, 'situation')}.")


def _verdict_of_best(decision: DecisionResult) -> str | None:
    return None if decision.best is None else decision.actions[decision.best].verdict


def sections(result: TaskResult, shown: Shown) -> Iterator[Section]:
    decisions = _of_situations(result)
    situations = dict.fromkeys(result.origin_of(number)[1] for number in shown)
    portfolio = result.model.portfolio
    named = [(situation_name(portfolio, each), decisions[each]) for each in situations if each in decisions]
    if not named:
        return
    blocks: list[Block] = [_actions(named, len(decisions))]
    yield Section("Actions by expected cost", [*blocks, Text(_basis(result.model, named[0][1]), "note")])
    yield Section("What measurements are worth", list(_measurements(result.model, named)))


def _ranked(actions: Mapping[str, ActionResult]) -> list[str]:
    return sorted(actions, key=lambda name: (actions[name].expected_cost is None, actions[name].expected_cost or 0))


def _actions(named: list[tuple[str, DecisionResult]], situations: int) -> Table:
    wheres = [where for where, decision in named for _ in decision.actions]
    names = [name for _, decision in named for name in _ranked(decision.actions)]
    actions = [decision.actions[name] for _, decision in named for name in _ranked(decision.actions)]
    spec = _spec([each.expected_cost for each in actions])
    columns = [
        Column("situation", wheres),
        Column("action", names),
        Column("cost", [each.cost for each in actions], spec),
        Column("risk", [each.risk for each in actions], spec),
        Column("expected cost", [each.expected_cost for each in actions], spec),
        Column("standard error", [each.expected_cost_error for each in actions], spec if spec != _COST else ".2g"),
        Column("β", [each.beta for each in actions], ".2f"),
        Column("lowest β", [each.beta_lowest for each in actions], ".2f"),
        Column("verdict", [each.verdict for each in actions]),
    ]
    note = f"From {len(named):,} of the {situations:,} situations." if len(named) < situations else ""
    return Table(filled(columns), note=note, name="Actions by expected cost")


def _basis(model: Model, decision: DecisionResult) -> str:
    assert model.decision is not None
    assert model.sections.decision is not None
    entry = model.sections.decision
    span = years(decision.years) if model.horizon or decision.years is None else "the reference period"
    text = (
        f"The risk is the failure cost, {_typed(entry.failure_cost)}, times the probability that "
        f"{listed(model.decision.limit_states, 'or')} fails within {span}, given the evidence."
    )
    if entry.discount_rate:
        when = "from the end of its year" if model.horizon else "as if it were equally likely in each year"
        text += f" A failure is discounted at {_typed(entry.discount_rate)} a year, {when}."
    changes = [
        f"{name} sets {listed(f'{key} = {_typed(value)}' for key, value in action.set.items())}"
        for name, action in entry.actions.items()
        if action.set
    ]
    return f"{text} From today on, {'; '.join(changes)}." if changes else text


def _typed(value: object) -> str:
    return f"{value:,.10g}" if isinstance(value, float) else str(getattr(value, "text", value))


def _measurements(model: Model, named: list[tuple[str, DecisionResult]]) -> Iterator[Block]:
    entry = model.sections.decision and model.sections.decision.tests
    worths = [(where, decision.tests) for where, decision in named if decision.tests]
    if not (entry and worths):
        return
    if len(worths) > FEW:
        yield _best_numbers(worths)
    for where, tests in worths[: FEW if len(worths) <= FEW else 1]:
        yield _by_number(tests, where)
        yield Full(partial(_chart, tests, where))
        if tests.then:
            yield _then(tests, where)
    yield Text(
        f"Each measures {entry.quantity.text} for {_typed(entry.cost)}, with an independent error whose standard "
        f"deviation is {_typed(entry.error_std)}. The action that follows is chosen on cost alone: enter the "
        "results as evidence, and assess again for its verdict.",
        "note",
    )


def _best_numbers(worths: list[tuple[str, WorthOfTests]]) -> Table:
    columns = [
        Column("situation", [where for where, _ in worths]),
        Column("measurements to buy", [tests.best for _, tests in worths], "d"),
        _costs("expected cost", [tests.expected_cost for _, tests in worths]),
        _costs("without any", [tests.by_number[0].expected_cost for _, tests in worths]),
    ]
    return Table(columns, name="Measurements to buy")


def _by_number(tests: WorthOfTests, where: str) -> Table:
    step = 1 + (len(tests.by_number) - 2) // _MOST_PRINTED_NUMBERS
    lines = [each for each in tests.by_number if each.number % step == 0 or each.number in (1, tests.best)]
    columns = [
        Column("measurements", [each.number for each in lines], "d"),
        _costs("value of information", [each.value_of_information for each in lines]),
        _costs("expected cost", [each.expected_cost for each in lines]),
        Column("best", [each.number == tests.best for each in lines]),
    ]
    return Table(columns, where, name="Cost by number of measurements")


def _chart(tests: WorthOfTests, where: str) -> Iterator[Chart]:
    numbers = [float(each.number) for each in tests.by_number]
    series = [
        Series("expected cost", numbers, [each.expected_cost for each in tests.by_number], "line", 0),
        Series("best", [tests.best], [tests.expected_cost], "points", 0),
    ]
    title = "Expected cost against the number of measurements" + (f" ({where})" if where else "")
    yield Chart("worth_of_tests", title, "measurements", "expected cost", series, [])


def _then(tests: WorthOfTests, where: str) -> Table:
    columns = [
        Column("mean result", [_range(each) for each in tests.then]),
        Column("cheapest action", [each.action for each in tests.then]),
        Column("probability", [each.probability for each in tests.then], ".2g"),
    ]
    title = f"After {count_of(tests.best, 'measurement')}" + (f" ({where})" if where else "")
    return Table(columns, title, name="After the measurements")


def _range(choice: NextAction) -> str:
    if choice.low is None:
        return "any" if choice.high is None else f"below {choice.high:.4g}"
    return f"above {choice.low:.4g}" if choice.high is None else f"{choice.low:.4g} to {choice.high:.4g}"
