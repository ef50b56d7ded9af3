"""The entries of [decision]: the actions to choose among, and the measurements that could be bought first."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import Field

from calib.errors import Diagnostics, StudyError, located
from calib.formulas.parse import Formula
from calib.study.evidence_schema import FormulaText
from calib.study.schema import Count, Entry, Quantity, Texts, lowered, read_entry

_PREFIX = "decision."


class ActionEntry(Entry):
    cost: Quantity = 0.0
    set: dict[str, Quantity] = Field(default_factory=dict)


class MeasurementsEntry(Entry):
    quantity: FormulaText
    error_std: Quantity
    cost: Quantity
    max: Count = 10


class DecisionEntry(Entry):
    failure_cost: Quantity
    discount_rate: Quantity = 0.0
    limit_states: Texts | None = None
    actions: dict[str, ActionEntry]
    tests: MeasurementsEntry | None = None

    def formulas(self) -> Iterator[Formula]:
        values = [self.failure_cost, self.discount_rate]
        for action in self.actions.values():
            values += [action.cost, *action.set.values()]
        if self.tests:
            values += [self.tests.quantity, self.tests.error_std, self.tests.cost]
        return (value for value in values if isinstance(value, Formula))


def read_decision(raw: object, diagnostics: Diagnostics) -> DecisionEntry | None:
    """The inner tables are read first, each on its own, so that a fault is named with the keys of its own table."""
    if raw is None or (table := lowered(raw, "decision", diagnostics)) is None:
        return None
    errors_before = len(diagnostics.errors)
    if isinstance(table.get("actions"), Mapping):
        actions = {
            str(name): _read_action(action, f"decision.actions.{name}", diagnostics)
            for name, action in table["actions"].items()
        }
        table["actions"] = {name: action for name, action in actions.items() if action is not None}
    if "tests" in table:
        table["tests"] = read_entry(MeasurementsEntry, table["tests"], "decision.tests", diagnostics)
    entry = read_entry(DecisionEntry, table, "decision", diagnostics)
    return entry if len(diagnostics.errors) == errors_before else None


def _read_action(raw: object, place: str, diagnostics: Diagnostics) -> ActionEntry | None:
    if (table := lowered(raw, place, diagnostics)) is None:
        return None
    if isinstance(table.get("set"), Mapping):
        table["set"] = dict(_dotted(table["set"]))
    return read_entry(ActionEntry, table, place, diagnostics)


def _dotted(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads `Q.mean = 5` as a table Q; here it is the name "Q.mean" again."""
    for name, value in values.items():
        if isinstance(value, Mapping) and value:
            yield from ((f"{name}.{key}", item) for key, item in value.items())
        else:
            yield str(name), value


def with_decision_values(
    typed: Mapping[str, Any], values: Mapping[str, object]
) -> tuple[dict[str, Any], dict[str, object]]:
    """Apply names such as "decision.actions.repair.cost". Returns the study and the other values."""
    study, others = dict(typed), {}
    has_decision = any(str(key).lower() == "decision" and section for key, section in typed.items())
    for name, value in values.items():
        if not (has_decision and name.lower().startswith(_PREFIX)):
            others[name] = value
        elif changed := _changed(study, name, value):
            study = changed
        else:
            message = "[decision] has no such entry. Write it as decision.failure_cost or decision.actions.NAME.cost."
            raise StudyError(located("", f"--set {name}", message))
    return study, others


def _changed(table: Mapping[str, Any], path: str, value: object) -> dict[str, Any] | None:
    """The table with a value at a dotted path; None if the path leads through a table that it lacks."""
    first, dot, rest = path.partition(".")
    is_keyword = first.lower() in ("decision", *DecisionEntry.model_fields, *ActionEntry.model_fields)
    key = next((key for key in table if is_keyword and str(key).lower() == first.lower()), first)
    if not dot:
        return {**table, key: value}
    inner = table.get(key, {} if key == "set" else None)
    changed = _changed(inner, rest, value) if isinstance(inner, Mapping) else None
    return None if changed is None else {**table, key: changed}
