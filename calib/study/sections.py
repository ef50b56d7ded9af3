"""The sections of a study as typed, to checked entries. A name whose entry is at fault maps to None."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, TypeAlias, TypeVar

from calib import library, limits
from calib.errors import Diagnostics, suggestion
from calib.formulas.parse import Formula, is_name
from calib.study import evidence_schema, schema
from calib.study.decision_schema import DecisionEntry, read_decision
from calib.study.messages import shown
from calib.study.python_variables import as_table
from calib.study.schema import read_entry
from calib.study.scipy_distributions import distribution_fault
from calib.study.truncate import formulas_among, to_ends

VariableKeys: TypeAlias = Mapping[str, Any]
"""A variable's keys, with each number as a float or a Formula."""

_Value = TypeVar("_Value")
_Entry = TypeVar("_Entry", bound=schema.Entry)
_Read: TypeAlias = Callable[[Any, str, Diagnostics], _Value]
"""Checks what was typed at a place."""

SECTIONS = (
    *("format", "title", "constants", "variables", "correlations", "formulas", "limit_states", "factors"),
    *("design", "situations", "target", "calibration", "evidence", "time", "decision", "analysis"),
    *("alternatives", "proof_load", "inspection_plan", "adjusted_factors"),
)
_FREE_NAMES = ("limit_states", "alternatives")
"""The sections whose names no formula refers to."""
_ENTRY_KEYS = frozenset(schema.VariableEntry.model_fields)


@dataclass(frozen=True, eq=False)
class Sections:
    title: str
    constants: Mapping[str, float | Formula | None]
    variables: Mapping[str, VariableKeys | None]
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
    evidence: tuple[evidence_schema.EvidenceEntry | None, ...]
    time: evidence_schema.TimeEntry | None
    proof_load: evidence_schema.ProofLoadEntry | None
    inspection_plan: evidence_schema.InspectionPlanEntry | None
    adjusted_factors: Mapping[str, evidence_schema.AdjustedEntry | None]
    decision: DecisionEntry | None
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
        values: list[object] = list(self.rules)
        if self.design:
            values += self.design.load_factors.values()
        for keys in filter(None, self.variables.values()):
            values += keys.values()
        values += [entry.rho for entry in self.correlations if entry]
        values += [entry.g for entry in self.limit_states.values() if entry]
        if self.decision:
            values += self.decision.formulas()
        return formulas_among(values)

    def evidence_formulas(self) -> Iterator[Formula]:
        yield from (formula for entry in self.evidence if entry for formula in entry.formulas())
        if self.proof_load:
            yield self.proof_load.condition
        if self.inspection_plan:
            yield self.inspection_plan.detection

    def all_formulas(self) -> Iterator[Formula]:
        named = (*self.constants.values(), *self.formulas.values(), *self.factors.values())
        yield from (value for value in named if isinstance(value, Formula))
        yield from (*self.model_formulas(), *self.evidence_formulas())


@dataclass(frozen=True)
class _Reader:
    """Reads a section of each shape: a table of names, a list of entries, or one entry."""

    raw: Mapping[str, Any]
    diagnostics: Diagnostics

    def named(self, section: str, read: _Read[_Value]) -> dict[str, _Value]:
        table = self.raw.get(section, {})
        if not isinstance(table, Mapping):
            self.diagnostics.error(section, f"this must be a table of names. Start it with the line [{section}].")
            return {}
        if section not in _FREE_NAMES:
            for name in table:
                check_name(str(name), f"{section}.{name}", self.diagnostics)
        return {str(name): read(value, f"{section}.{name}", self.diagnostics) for name, value in table.items()}

    def numbered(self, section: str, read: _Read[_Value]) -> tuple[_Value, ...]:
        items = self.raw.get(section, [])
        if not isinstance(items, list | tuple):
            self.diagnostics.error(section, f"this must be a list. Start each entry with the line [[{section}]].")
            return ()
        return tuple(read(item, f"{section}[{number}]", self.diagnostics) for number, item in enumerate(items, 1))

    def single(self, section: str, entry_type: type[_Entry]) -> _Entry | None:
        if section not in self.raw:
            return None
        return read_entry(entry_type, self.raw[section], section, self.diagnostics)


def read_sections(typed: Mapping[str, Any], diagnostics: Diagnostics) -> Sections:
    raw = schema.lowered(typed, "", diagnostics) or {}
    _check_outline(raw, diagnostics)
    reader = _Reader(raw, diagnostics)
    design = schema.lowered(raw.get("design", {}), "design", diagnostics) or {}
    sections = Sections(
        title=str(raw.get("title", "")),
        constants=reader.named("constants", _constant),
        variables=reader.named("variables", read_variable),
        correlations=reader.numbered("correlations", partial(read_entry, schema.CorrelationEntry)),
        formulas=reader.named("formulas", _formula),
        limit_states=reader.named("limit_states", _limit_state),
        factors=reader.named("factors", _factor),
        design=read_entry(schema.DesignEntry, design, "design", diagnostics) if design else None,
        parameter=design["parameter"] if isinstance(design.get("parameter"), str) else None,
        rules=_rules(design.get("rules", []), diagnostics),
        situations=raw.get("situations", {}),
        target=schema.lowered(raw.get("target", {}), "target", diagnostics) or {},
        calibration=reader.single("calibration", schema.CalibrationEntry) or schema.CalibrationEntry(),
        analysis=reader.single("analysis", schema.AnalysisEntry) or schema.AnalysisEntry(),
        evidence=reader.numbered("evidence", evidence_schema.read_evidence),
        time=reader.single("time", evidence_schema.TimeEntry),
        proof_load=reader.single("proof_load", evidence_schema.ProofLoadEntry),
        inspection_plan=reader.single("inspection_plan", evidence_schema.InspectionPlanEntry),
        adjusted_factors=reader.named("adjusted_factors", partial(read_entry, evidence_schema.AdjustedEntry)),
        decision=read_decision(raw.get("decision"), diagnostics),
        alternatives=reader.named("alternatives", _alternative),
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
    in_evidence = any("t" in formula.names for formula in sections.evidence_formulas())
    has_clock = "t" not in defined and (timed or in_evidence)
    added = {"t": 0.0} if has_clock else {}
    if sections.proof_load and sections.proof_load.parameter not in defined:
        added[sections.proof_load.parameter] = 0.0
    return replace(sections, constants={**sections.constants, **added}, has_clock=has_clock)


def _formula(raw: object, place: str, diagnostics: Diagnostics) -> Formula | None:
    return converted(schema.to_formula, raw, place, diagnostics)


def _rules(raw: object, diagnostics: Diagnostics) -> tuple[Formula | None, ...]:
    rules = raw if isinstance(raw, list | tuple) else [raw]
    return tuple(_formula(rule, f"design.rules[{number}]", diagnostics) for number, rule in enumerate(rules, 1))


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


def read_variable(raw: object, place: str, diagnostics: Diagnostics) -> VariableKeys | None:
    raw = as_table(raw)
    if fault := distribution_fault(raw):
        diagnostics.error(place, fault)
        return None
    if not isinstance(raw, Mapping):
        example = '{ dist = "normal", mean = 10, cov = 0.1 }'
        diagnostics.error(place, f"a variable is a table, such as {example}. A plain number goes under [constants].")
        return None
    errors_before = len(diagnostics.errors)
    typed = {str(key).lower(): value for key, value in raw.items()}
    if (model := typed.pop("model", None)) is not None:
        raw = converted(lambda name: library.with_model(name, typed), model, f"{place}.model", diagnostics) or {}
    entry = read_entry(schema.VariableEntry, raw, place, diagnostics)
    keys = {key: value for key, value in entry or () if value is not None and key in _ENTRY_KEYS}
    for typed_key, value in raw.items():
        key = str(typed_key).lower()
        if key not in _ENTRY_KEYS and value is not None:
            keys[key] = converted(
                to_ends if key == "truncate" else schema.to_quantity, value, f"{place}.{key}", diagnostics
            )
    return keys if len(diagnostics.errors) == errors_before else None


def _constant(raw: object, place: str, diagnostics: Diagnostics) -> float | Formula | None:
    if isinstance(raw, Mapping | list):
        home = "[variables]" if isinstance(raw, Mapping) else "[situations]"
        diagnostics.error(place, f"a constant is one number or a formula. Move {shown(raw)} to {home}.")
        return None
    return converted(schema.to_quantity, raw, place, diagnostics)


def _limit_state(raw: object, place: str, diagnostics: Diagnostics) -> schema.LimitStateEntry | None:
    if callable(raw):
        return schema.LimitStateEntry(python=raw)
    if isinstance(raw, Mapping):
        return read_entry(schema.LimitStateEntry, raw, place, diagnostics)
    formula = converted(schema.to_g, raw, place, diagnostics)
    return None if formula is None else schema.LimitStateEntry.model_construct(g=formula)


def _factor(raw: object, place: str, diagnostics: Diagnostics) -> schema.FactorEntry | float | Formula | None:
    if isinstance(raw, Mapping):
        return read_entry(schema.FactorEntry, raw, place, diagnostics)
    return converted(schema.to_quantity, raw, place, diagnostics)


def _check_outline(raw: Mapping[str, Any], diagnostics: Diagnostics) -> None:
    version = raw.get("format", schema.FORMAT)
    if not isinstance(version, Real) or version != schema.FORMAT:
        message = f"this version of calib reads format {schema.FORMAT}, not {shown(version)}."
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
