"""The JSON Schema of a study file, for completion in editors. The keys come from the entries that check a study."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import targets
from calib.files.vocabulary import SECTION_NOTES, choices, meaning
from calib.findings import Code
from calib.probability.distribution_types import DISTRIBUTION_TYPES
from calib.probability.specify import COMMON_KEYS
from calib.study import decision_schema, evidence_schema, schema

Schema: TypeAlias = dict[str, Any]

_TEXT, _NUMBER = {"type": "string"}, {"type": ["number", "string"]}
_TEXTS = {"type": ["array", "string"], "items": _TEXT}
_NUMBERS = {"type": "object", "additionalProperties": _NUMBER}
_TRUTH = {"type": "boolean"}
_TYPES: dict[str, Schema] = {
    **dict.fromkeys(("dist", "model", "role", "unit", "label", "kind", "variable", "parameter", "python"), _TEXT),
    **dict.fromkeys(("file", "sheet", "column", "by", "decimal", "encoding", "method", "verify", "penalty"), _TEXT),
    **dict.fromkeys(("between", "series", "parallel", "rules", "limit_states"), _TEXTS),
    **dict.fromkeys(("vectorized", "strict", "trace", "sensitivities", "hand"), _TRUTH),
    **dict.fromkeys(("load_factors", "start"), _NUMBERS),
    "columns": {
        "type": "object",
        "additionalProperties": {"type": ["string", "object"], "additionalProperties": _TEXT},
    },
    "weights": {"type": "array", "items": _NUMBER},
    "values": {"type": "array"},
    "points": {"type": "array", "minItems": 2, "items": {"type": "array", "minItems": 2, "maxItems": 2}},
    "truncate": {"type": ["array", "string"], "minItems": 2, "maxItems": 2, "items": _NUMBER},
    "found": {"type": ["boolean", "number", "string"]},
}


def study_schema() -> Schema:
    """Of draft 7, which editors know best. It has keys in lower case, and leaves the judging of values to calib."""
    factor = _either(_NUMBER, _entry("factors", schema.FactorEntry))
    target = _ref("target")
    own_keys = (key for kind in DISTRIBUTION_TYPES.values() for key in kind.own_keys)
    numbers = (*COMMON_KEYS, *own_keys, "loc", "period", "pulse")
    variable = _table("variables", (*schema.VariableEntry.model_fields, "model", "truncate", *numbers))
    case = {"type": "object", "properties": {"weight": _key("cases", "weight"), "target": target}}
    case["additionalProperties"] = _either(_NUMBER, _ref("variable"), _TRUTH, _TYPES["points"], _TYPES["truncate"])
    plain_axes = [_entry("situations", entry) for entry in (schema.ValuesEntry, schema.RangeEntry, schema.FileEntry)]
    axis = _either({"type": "array", "minItems": 1}, *plain_axes)
    code = _offered((each.value for each in Code), _TEXT)
    sections = {
        "constants": _named(_NUMBER),
        "variables": _named(_ref("variable")),
        "correlations": {"type": "array", "items": _entry("correlations", schema.CorrelationEntry)},
        "formulas": _named(_NUMBER),
        "limit_states": _named(_either(_NUMBER, _entry("limit_states", schema.LimitStateEntry, target=target))),
        "factors": _named(factor),
        "design": _entry("design", schema.DesignEntry),
        "situations": _named(_either(_ref("axis"), _named(case), _named(_ref("axis")))),
        "target": _target(),
        "calibration": _entry("calibration", schema.CalibrationEntry),
        "evidence": {"type": "array", "items": _either(*map(_evidence, evidence_schema.KINDS))},
        "time": _entry("time", evidence_schema.TimeEntry),
        "analysis": _entry("analysis", schema.AnalysisEntry, accept=_either(code, {"type": "array", "items": code})),
        "alternatives": _named(_entry("alternatives", schema.AlternativeEntry, factors=_named(factor))),
        "proof_load": _entry("proof_load", evidence_schema.ProofLoadEntry),
        "inspection_plan": _entry("inspection_plan", evidence_schema.InspectionPlanEntry),
        "adjusted_factors": _named(_entry("adjusted_factors", evidence_schema.AdjustedEntry)),
        "decision": _decision(),
        "tables": _named(_TEXT),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A study for calib",
        "type": "object",
        "properties": {
            "format": {"const": schema.FORMAT, "description": meaning("", "format")},
            "title": {**_TEXT, "description": meaning("", "title")},
            **{name: {"description": SECTION_NOTES[name], **section} for name, section in sections.items()},
        },
        "required": ["limit_states"],
        "additionalProperties": False,
        "definitions": {
            # A family of SciPy has shape parameters under names of its own.
            "variable": {**variable, "additionalProperties": _NUMBER},
            "axis": axis,
            "target": _target(),
        },
    }


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _either(*options: Schema) -> Schema:
    return {"anyOf": list(options)}


def _named(entry: Schema) -> Schema:
    return {"type": "object", "additionalProperties": entry}


def _offered(usual: Iterable[object], kind: Schema) -> Schema:
    """An editor offers the usual values, and allows the other spellings that calib reads."""
    distinct = list(dict.fromkeys(usual))
    return _either({"enum": distinct}, kind) if distinct else kind


def _key(section: str, key: str, kind: Schema | None = None) -> Schema:
    kind = kind or _offered(choices(section, key), _TYPES.get(key, _NUMBER))
    description = meaning(section, key)
    return {"description": description, **kind} if description else kind


def _table(section: str, keys: Iterable[str], **special: Schema) -> Schema:
    properties = {key: _key(section, key, special.get(key)) for key in keys}
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _entry(section: str, entry: type[schema.Entry], **special: Schema) -> Schema:
    fields = {field.alias or name: field for name, field in entry.model_fields.items()}
    required = [key for key, field in fields.items() if field.is_required()]
    table = _table(section, fields, **special)
    return {**table, "required": required} if required else table


def _evidence(kind: str) -> Schema:
    prior = _either(_offered(choices("evidence", "prior"), _TEXT), _entry("prior", evidence_schema.PriorEntry))
    return _entry("evidence", evidence_schema.KINDS[kind], kind={"const": kind}, prior=prior, past=_named(_NUMBER))


def _decision() -> Schema:
    actions = _named(_entry("actions", decision_schema.ActionEntry, set=_NUMBERS))
    tests = _entry("tests", decision_schema.MeasurementsEntry)
    return _entry("decision", decision_schema.DecisionEntry, actions=actions, tests=tests)


def _target() -> Schema:
    choices_by_key: dict[str, list[object]] = {}
    for standard in targets.standards():
        for key in standard.keys:
            choices_by_key.setdefault(key.name, []).extend(key.choices)
    anything = {"type": ["string", "number", "boolean"]}
    general = _table("target", ("standard", "file", "edition", "beta", "period"))
    general["properties"] |= {name: _offered(usual, anything) for name, usual in choices_by_key.items()}
    return {**general, "additionalProperties": anything}
