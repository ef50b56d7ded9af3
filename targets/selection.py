"""From a [target] section to its target."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from targets import catalogue
from targets.errors import TargetError, raise_all
from targets.fields import index
from targets.reading import read_table
from targets.reference import record_for, target_for
from targets.spelling import Choice, assignments, by_folded_name, choose_from, folded, listed, plain, positive
from targets.tables import Record, Table
from targets.target import Target

_Case: TypeAlias = Mapping[str, Choice]
"""The choice for each key that bears on a value."""

_GENERAL = ("standard", "file", "edition", "beta", "period")
_LOW_BETA = 0.5
"""A typed β between 0 and this may be a probability of failure."""


def lookup(keys: Mapping[str, object], *, folder: Path | None = None) -> Target:
    """The target of a section with ``beta``, with ``standard``, or with ``file`` relative to ``folder``."""
    section = by_folded_name(keys)
    general = {name: section.pop(name)[1] for name in _GENERAL if name in section}
    table_keys = dict(section.values())
    table = _table(general, folder)
    faults: list[TargetError] = []
    numbers: dict[str, float] = {}
    for name, read in (("beta", index), ("period", positive)):
        try:
            if name in general:
                numbers[name] = read(general[name], name)
        except TargetError as error:
            faults.append(error)
    if table is None:
        raise_all([*_without_table(general, table_keys), *faults])
        return _typed(numbers["beta"], numbers.get("period"))
    given = _choices(table, table_keys, faults)
    raise_all(faults)
    record, period = record_for(table, _case(table, given), numbers.get("period"))
    target = target_for(table, record, period, _beta(table, record, numbers.get("beta")))
    return _with_unused(target, table, record, given)


def _table(general: Mapping[str, object], folder: Path | None) -> Table | None:
    edition = general.get("edition")
    if "file" not in general:
        return catalogue.table(general["standard"], edition) if "standard" in general else None
    if "standard" in general:
        raise TargetError("both `standard` and `file` name a table. Keep one of them.", "file")
    # A study written on Windows must find its table elsewhere too.
    table = read_table((folder or Path()) / str(general["file"]).strip().replace("\\", "/"))
    if edition is not None and not table.has_edition(edition):
        message = f'the table in {table.file} is not edition "{plain(edition)}". Leave `edition` out.'
        raise TargetError(message, "edition")
    return table


def _without_table(general: Mapping[str, object], table_keys: Mapping[str, object]) -> list[TargetError]:
    faults = [
        TargetError(
            f'unknown key "{name}" for a target without a table. {choose_from(name, _GENERAL)} '
            "The keys of a table need `standard` or `file`.",
            name,
        )
        for name in table_keys
    ]
    if "beta" not in general:
        names = listed(catalogue.names())
        faults.append(TargetError(f"no target is named. Give `beta`, `file`, or `standard`: {names}."))
    elif "edition" in general:
        faults.append(TargetError("an edition needs a standard. Add `standard`, or remove it.", "edition"))
    return faults


def _typed(beta: float, period: float | None) -> Target:
    warnings = []
    if 0 < beta < _LOW_BETA:
        warnings.append(f"β = {beta:g} is very low: check that it is not a probability of failure")
    elif beta < 0:
        warnings.append(f"β = {beta:g} accepts that failure is more likely than not: check its sign")
    return Target(beta, period, "given by the user", "user", warnings=tuple(warnings), period_is_open=True)


def _choices(table: Table, typed: Mapping[str, object], faults: list[TargetError]) -> dict[str, Choice]:
    keys = {folded(key.name): key for key in table.keys}
    given = {}
    for name, value in typed.items():
        key = keys.get(folded(name))
        if key is None:
            valid = choose_from(name, (*table.key_names, "period", "edition"))
            faults.append(TargetError(f'unknown key "{name}" for {table.label}. {valid}', name))
            continue
        try:
            given[key.name] = key.choice(value)
        except TargetError as error:
            faults.append(TargetError(f"{error}{_elsewhere(table, key.name, value)}", key.name))
    return given


def _elsewhere(table: Table, name: str, value: object) -> str:
    """A pointer to another edition that knows the value."""
    if table.file:
        return ""
    for other in catalogue.editions(table.name):
        if any(key.name == name and folded(value) in map(folded, key.choices) for key in other.keys):
            return f" Edition {other.edition} has it: give that as `edition`."
    return ""


def _case(table: Table, given: Mapping[str, Choice]) -> list[Record]:
    """The records that the keys choose."""
    defaults = {key.name: key.default for key in table.keys if key.default is not None}
    chosen = defaults | dict(given)
    cases = table.cases()
    fitting = _fitting(table, [dict(case) for case in cases], chosen)
    for case in fitting:
        if case.keys() <= chosen.keys():
            return cases[tuple(case.items())]
    raise _missing_keys(table, fitting, chosen)


def _fitting(table: Table, cases: list[_Case], chosen: _Case) -> list[_Case]:
    """The cases that no chosen key rules out. The key that rules out the last of them is at fault."""
    for key in table.keys:
        if key.name not in chosen:
            continue
        choice = chosen[key.name]
        narrowed = [case for case in cases if key.name not in case or case[key.name] == choice]
        if not narrowed:
            valid = listed(dict.fromkeys(case[key.name] for case in cases))
            asked = assignments(tuple(chosen.items()))
            message = f"the table of {table.label} has no value for {asked}. Set `{key.name}` to {valid}."
            raise TargetError(message, key.name)
        cases = narrowed
    return cases


def _missing_keys(table: Table, fitting: list[_Case], chosen: _Case) -> TargetError:
    """Asks for the keys that every fitting case needs, or else for the first that any needs."""
    open_keys = [key for key in table.keys if key.name not in chosen]
    needed_by_any = [key for key in open_keys if any(key.name in case for case in fitting)]
    needed_by_all = [key for key in needed_by_any if all(key.name in case for case in fitting)]
    first, *others = (
        TargetError(f"the table of {table.label} needs `{key.name}`. Choose from {listed(key.choices)}.", key.name)
        for key in needed_by_all or needed_by_any[:1]
    )
    return TargetError(str(first), first.key, others)


def _beta(table: Table, record: Record, typed: float | None) -> float:
    if record.beta_max is None:
        if typed is not None:
            raise TargetError(
                f"the table of {table.label} already gives β = {record.beta:g} here. "
                "Remove `beta`, or keep only `beta` and `period`.",
                "beta",
            )
        return record.beta
    if typed is None or not record.beta <= typed <= record.beta_max:
        outside = "" if typed is None else f", and {typed:g} lies outside it"
        raise TargetError(
            f"the table of {table.label} gives a range, {record.beta:g} to {record.beta_max:g}{outside}. "
            "Give a `beta` within it.",
            "beta",
        )
    return typed


def _with_unused(target: Target, table: Table, record: Record, given: Mapping[str, Choice]) -> Target:
    """Say so where a key was given that did not choose the value."""
    notes, warnings = list(target.notes), list(target.warnings)
    stated = dict(record.stated_for)
    assumed = tuple((name, choice) for name, choice in record.keys if name not in given)
    for name, choice in given.items():
        if name in dict(record.keys) or stated.get(name) == choice:
            continue
        unused = assignments(((name, choice),))
        if name in stated:
            warnings.append(
                f"{table.label} gives this value for {assignments(record.stated_for)} only; "
                f"it is used unchanged for {unused}"
            )
        elif assumed:
            warnings.append(f"{unused} has no bearing on this value, as {assignments(assumed)} by default")
        else:
            notes.append(f"{unused} has no bearing on this value")
    return replace(target, notes=tuple(notes), warnings=tuple(warnings))
