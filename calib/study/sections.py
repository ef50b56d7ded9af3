"""The sections of a study as typed, to checked entries. A name whose entry is at fault maps to None."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, TypeAlias, TypeVar

from calib import library, limits
from calib.errors import Diagnostics, suggestion
from calib.formulas.parse import Formula, is_name
from calib.study import evidence_schema as existing
from calib.study import schema
from calib.study.python_variables import as_table
from calib.study.schema import read_entry

Fields: TypeAlias = Mapping[str, Any]
"""A variable's keys, with each number as a float or a Formula."""

_Value = TypeVar("_Value")

SECTIONS = (
    *("format", "title", "constants", "variables", "correlations", "formulas", "limit_states", "factors"),
    *("design", "situations", "target", "calibration", "evidence", "time", "analysis"),
    *("alternatives", "proof_load", "adjusted_factors"),
)
_ENTRY_KEYS = frozenset(schema.VariableEntry.model_fields)


@dataclass(frozen=True, eq=False)
class Sections:
    title: str
    constants: Mapping[str, float | Formula | None]
    variables: Mapping[str, Fields | None]
    correlations: tuple[schema.CorrelationEntry | None, ...]
    formulas: Mapping[str, Formula | None]
    limit_states: Mapping[str, schema.LimitStateEntry | None]
    factors: Mapping[str, schema.FactorEntry | float | Formula | None]
    design: schema.DesignEntry | None
    parameter: str | None
    """The design parameter, known even when the rest of its section is at fault."""
    rules: tuple[Formula | None, ...]
    situations: object
    target: Mapping[str, Any]
    calibration: schema.CalibrationEntry
    analysis: schema.AnalysisEntry
    evidence: tuple[existing.EvidenceEntry | None, ...]
    time: existing.TimeEntry | None
    proof_load: existing.ProofLoadEntry | None
    adjusted_factors: Mapping[str, existing.AdjustedEntry | None]
    alternatives: Mapping[str, Any]
    has_clock: bool = False
    """Whether `t` is time, and not a name of the user's."""

    @cached_property
    def names(self) -> frozenset[str]:
        """Those that the study defines or its formulas use."""
        used = (name for formula in self.all_formulas() for name in formula.names)
        return frozenset((*self.constants, *self.variables, *self.factors, *self.formulas, *used))

    def model_formulas(self) -> Iterator[Formula]:
        """Those of the limit states, the variables and the rules themselves."""
        values = [
            *(*self.rules, *(self.design.load_factors.values() if self.design else ())),
            *(value for fields in self.variables.values() for value in (fields or {}).values()),
            *(entry.rho for entry in self.correlations if entry),
            *(entry.g for entry in self.limit_states.values() if entry),
        ]
        return (value for value in values if isinstance(value, Formula))

    def evidence_formulas(self) -> Iterator[Formula]:
        yield from (formula for entry in self.evidence if entry for formula in entry.formulas())
        yield from [self.proof_load.condition] if self.proof_load else ()

    def all_formulas(self) -> Iterator[Formula]:
        named = (*self.constants.values(), *self.formulas.values(), *self.factors.values())
        yield from (value for value in named if isinstance(value, Formula))
        yield from (*self.model_formulas(), *self.evidence_formulas())


def read_sections(typed: Mapping[str, Any], diagnostics: Diagnostics) -> Sections:
    raw = schema.lowered(typed, "", diagnostics) or {}
    _check_outline(raw, diagnostics)

    def named(section: str, read: Callable[[Any, str, Diagnostics], _Value]) -> dict[str, _Value]:
        table = raw.get(section, {})
        if not isinstance(table, Mapping):
            diagnostics.error(section, f"this must be a table of names. Start it with the line [{section}].")
            return {}
        for name in table if section not in ("limit_states", "alternatives") else ():
            check_name(str(name), f"{section}.{name}", diagnostics)
        return {str(name): read(value, f"{section}.{name}", diagnostics) for name, value in table.items()}

    def listing(section: str) -> list[Any]:
        items = raw.get(section, [])
        if not isinstance(items, list | tuple):
            diagnostics.error(section, f"this must be a list. Start each entry with the line [[{section}]].")
            return []
        return list(items)

    design = schema.lowered(raw.get("design", {}), "design", diagnostics) or {}
    rules = design.get("rules", [])
    sections = Sections(
        title=str(raw.get("title", "")),
        constants=named("constants", _constant),
        variables=named("variables", read_variable),
        correlations=tuple(
            read_entry(schema.CorrelationEntry, item, f"correlations[{number}]", diagnostics)
            for number, item in enumerate(listing("correlations"), 1)
        ),
        formulas=named("formulas", lambda *entry: converted(schema.to_formula, *entry)),
        limit_states=named("limit_states", _limit_state),
        factors=named("factors", _factor),
        design=read_entry(schema.DesignEntry, design, "design", diagnostics) if design else None,
        parameter=design["parameter"] if isinstance(design.get("parameter"), str) else None,
        rules=tuple(
            converted(schema.to_formula, rule, f"design.rules[{number}]", diagnostics)
            for number, rule in enumerate(rules if isinstance(rules, list | tuple) else [rules], 1)
        ),
        situations=raw.get("situations", {}),
        target=schema.lowered(raw.get("target", {}), "target", diagnostics) or {},
        calibration=read_entry(schema.CalibrationEntry, raw.get("calibration", {}), "calibration", diagnostics)
        or schema.CalibrationEntry(),
        analysis=read_entry(schema.AnalysisEntry, raw.get("analysis", {}), "analysis", diagnostics)
        or schema.AnalysisEntry(),
        evidence=tuple(
            existing.read_evidence(item, f"evidence[{number}]", diagnostics)
            for number, item in enumerate(listing("evidence"), 1)
        ),
        time=read_entry(existing.TimeEntry, raw["time"], "time", diagnostics) if "time" in raw else None,
        proof_load=read_entry(existing.ProofLoadEntry, raw["proof_load"], "proof_load", diagnostics)
        if "proof_load" in raw
        else None,
        adjusted_factors=named("adjusted_factors", partial(read_entry, existing.AdjustedEntry)),
        alternatives=named("alternatives", _alternative),
    )
    if sum(len(formula.steps) for formula in sections.all_formulas()) > limits.MAX_STEPS:
        message = f"all together have more than the limit of {limits.MAX_STEPS:,} terms. Name the parts that repeat."
        diagnostics.error("formulas", message)
        diagnostics.raise_errors()
    return _with_inputs(sections, "time" in raw, diagnostics)


def _with_inputs(sections: Sections, timed: bool, diagnostics: Diagnostics) -> Sections:
    """Time, and the size of a planned proof load, are constants whose values `assess` supplies."""
    defined = {*sections.constants, *sections.variables, *sections.formulas, *sections.factors, sections.parameter}
    if timed and "t" in defined:
        diagnostics.error("time", "with [time], t is the year, but the study defines a t of its own. Rename that.")
    has_clock = "t" not in defined and (timed or any("t" in each.names for each in sections.evidence_formulas()))
    added = {"t": 0.0} if has_clock else {}
    if sections.proof_load and sections.proof_load.parameter not in defined:
        added[sections.proof_load.parameter] = 0.0
    return replace(sections, constants={**sections.constants, **added}, has_clock=has_clock)


def _alternative(raw: object, place: str, diagnostics: Diagnostics) -> object:
    read_entry(schema.AlternativeEntry, raw, place, diagnostics)
    return raw


def converted(convert: Callable[[Any], _Value], raw: object, place: str, diagnostics: Diagnostics) -> _Value | None:
    try:
        return convert(raw)
    except ValueError as error:
        diagnostics.error(place, str(error))
        return None


def check_name(name: str, place: str, diagnostics: Diagnostics) -> None:
    if not is_name(name):
        diagnostics.error(place, "a formula cannot refer to this name. Use letters, digits and _, with no digit first.")


def read_variable(raw: object, place: str, diagnostics: Diagnostics) -> Fields | None:
    raw = as_table(raw)
    if not isinstance(raw, Mapping):
        example = '{ dist = "normal", mean = 10, cov = 0.1 }'
        diagnostics.error(place, f"a variable is a table, such as {example}. A plain number goes under [constants].")
        return None
    before = len(diagnostics.errors)
    if "model" in (own := {str(key).lower(): value for key, value in raw.items()}):
        name = own.pop("model")
        raw = converted(partial(library.with_model, own=own), name, f"{place}.model", diagnostics) or {}
    entry = read_entry(schema.VariableEntry, raw, place, diagnostics)
    fields = {key: value for key, value in entry or () if value is not None and key in _ENTRY_KEYS}
    for key, value in raw.items():
        if (key := str(key).lower()) not in _ENTRY_KEYS and value is not None:
            fields[key] = converted(schema.to_quantity, value, f"{place}.{key}", diagnostics)
    return fields if len(diagnostics.errors) == before else None


def _constant(raw: object, place: str, diagnostics: Diagnostics) -> float | Formula | None:
    if isinstance(raw, Mapping | list):
        home = "[variables]" if isinstance(raw, Mapping) else "[situations]"
        diagnostics.error(place, f"a constant is one number or a formula. Move {schema.shown(raw)} to {home}.")
        return None
    return converted(schema.to_quantity, raw, place, diagnostics)


def _limit_state(raw: object, place: str, diagnostics: Diagnostics) -> schema.LimitStateEntry | None:
    if callable(raw):
        return schema.LimitStateEntry(python=raw)
    if isinstance(raw, Mapping):
        return read_entry(schema.LimitStateEntry, raw, place, diagnostics)
    formula = converted(schema.to_formula, raw, place, diagnostics)
    return None if formula is None else schema.LimitStateEntry.model_construct(g=formula)


def _factor(raw: object, place: str, diagnostics: Diagnostics) -> schema.FactorEntry | float | Formula | None:
    if isinstance(raw, Mapping):
        return read_entry(schema.FactorEntry, raw, place, diagnostics)
    return converted(schema.to_quantity, raw, place, diagnostics)


def _check_outline(raw: Mapping[str, Any], diagnostics: Diagnostics) -> None:
    version = raw.get("format", schema.FORMAT)
    if not isinstance(version, Real) or version != schema.FORMAT:
        message = f"this version of calib reads format {schema.FORMAT}, not {schema.shown(version)}."
        diagnostics.error("format", f"{message} Upgrade calib, or correct the number.")
        diagnostics.raise_errors()
    for key in raw:
        if key not in SECTIONS:
            diagnostics.error(key, f'unknown key "{key}". {suggestion(key, SECTIONS)}')
    for key, section in raw.items():
        most = limits.MAX_VARIABLES if key == "variables" else limits.MAX_NAMES
        if isinstance(section, Mapping | list | tuple) and len(section) > most:
            diagnostics.error(key, f"there are {len(section):,} entries, and the limit is {most:,}. Split the study.")
            diagnostics.raise_errors()
    states = raw.get("limit_states", {})
    if isinstance(states, Mapping) and not states:
        diagnostics.error("limit_states", 'there is none. Add [limit_states] with one such as strength = "R - S".')
