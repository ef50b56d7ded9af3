"""The steps from a study as typed to its model."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from calib.errors import Diagnostics, suggestion
from calib.formulas.program import Compiler
from calib.study.axes import case_formulas, read_axes
from calib.study.checks import check_numbers
from calib.study.decision import check_decision, link_decision
from calib.study.definition import StudyDefinition
from calib.study.evidence import EvidenceLinker, needed_without_evidence
from calib.study.evidence_checks import check_evidence
from calib.study.evidence_schema import SamplesEntry
from calib.study.inspection_plan import check_inspection_plan, planned_inspection
from calib.study.limit_states import link_correlations, link_limit_states, link_rules
from calib.study.link import Linker
from calib.study.model import Model, on_their_own
from calib.study.name_checks import check_names
from calib.study.overrides import overridden
from calib.study.period_checks import check_lost_periods
from calib.study.portfolio import Portfolio
from calib.study.python_functions import ModelCode, find_function, parameters, python_files
from calib.study.sections import Sections, read_sections
from calib.study.size import check_least_rows, check_rows
from calib.study.variants import link_variable
from calib.study.variations import library_names, with_case_values
from calib.tables.text import is_remote


@np.errstate(all="ignore")  # What overflows is refused as not finite.
def build_model(definition: StudyDefinition) -> Model:
    diagnostics = Diagnostics(definition.source, warnings=list(definition.warnings))
    folder = definition.tables.folder
    typed, values = with_case_values(definition.sections_as_typed, definition.values)
    sections = read_sections(typed, diagnostics)
    functions = _python_functions(sections, definition, diagnostics)
    signatures = [parameters(function) for function in functions.values()]
    # The names that something other than a formula asks for.
    asked = {name for signature in signatures for name in (*signature.needed, *signature.optional)}
    if sections.parameter:
        asked.add(sections.parameter)
    situations = read_axes(sections, asked, definition.tables, diagnostics)
    formulas = (*sections.all_formulas(), *case_formulas(situations.axes))
    used = asked | {name for formula in formulas for name in formula.names}
    portfolio = Portfolio(overridden(situations.axes, values, sections, used, diagnostics))
    check_least_rows(portfolio.size, len(sections.limit_states), diagnostics)
    linker = Linker(sections, portfolio, situations.complete, diagnostics)
    if any(signature.takes_all for signature in signatures):
        asked |= set(linker.nodes)
    needed = needed_without_evidence(asked, sections, portfolio)
    variables = {name: link_variable(name, linker) for name in linker.variables}
    correlations = tuple(link_correlations(linker))
    limit_states = link_limit_states(linker, variables, correlations, functions, folder)
    check_rows(portfolio.size, limit_states.values(), variables, diagnostics)
    evidence = EvidenceLinker(linker, variables, limit_states, needed, definition.tables)
    model = Model(
        source=diagnostics.source,
        definition=definition,
        sections=sections,
        portfolio=portfolio,
        compiler=Compiler(linker.graph),
        inputs=linker.inputs,
        constants={
            name: node for name, node in linker.nodes.items() if linker.homes.get(name, "formulas") != "formulas"
        },
        variables=variables,
        correlations=correlations,
        limit_states=limit_states,
        rules=tuple(link_rules(linker, variables)),
        as_built=linker.as_built,
        warnings=(),
        files=tuple(
            dict.fromkeys([*_files(diagnostics.source, sections, portfolio, folder), *python_files(functions.values())])
        ),
        evidence=tuple(evidence.entries()),
        proof_load=evidence.proof_load(),
        inspection_plan=planned_inspection(evidence),
        load_factors=dict(_load_factors(linker)),
        decision=link_decision(linker, on_their_own(limit_states)),
        library=tuple(dict.fromkeys(library_names(typed))),
    )
    in_alternatives = set(re.findall(r"\w+", str(sections.alternatives)))
    check_names(model, used | asked | in_alternatives, diagnostics)
    check_numbers(model, linker, needed)
    if linker.met_unknown_name:  # A mistyped header may be the cause.
        diagnostics.errors += [warning.text for warning in diagnostics.likely_slips]
    diagnostics.raise_errors()
    check_decision(model, diagnostics)
    check_lost_periods(model, diagnostics)
    check_evidence(model, diagnostics)
    check_inspection_plan(model, diagnostics)
    diagnostics.raise_errors()
    return replace(model, warnings=tuple(dict.fromkeys(diagnostics.warnings)))


def _python_functions(
    sections: Sections, definition: StudyDefinition, diagnostics: Diagnostics
) -> dict[str, Callable[..., Any]]:
    """By limit state; without those that cannot be loaded."""
    functions = {}
    loaded: dict[Path, ModelCode] = {}
    for name, entry in sections.limit_states.items():
        if entry is None or entry.python is None:
            continue
        place = f"limit_states.{name}.python"
        function = find_function(
            entry.python, definition.tables.folder, definition.allow_python, place, diagnostics, loaded
        )
        if function is not None:
            functions[name] = function
    return functions


def _load_factors(linker: Linker) -> Iterator[tuple[str, int]]:
    design = linker.sections.design
    if design is None:
        return
    for name, value in design.load_factors.items():
        report = linker.at(f"design.load_factors.{name}")
        if name not in linker.variables:
            report(f"this is not a variable. {suggestion(name, linker.variables)}")
        yield name, linker.quantity(value, report)


def _files(source: str, sections: Sections, portfolio: Portfolio, folder: Path) -> Iterator[Path]:
    """The study's own file and those that it names, which no output may replace."""
    entries = [entry for entry in sections.limit_states.values() if entry]
    tables = [axis.table.path for axis in portfolio.axes if axis.table and axis.table.path]
    targets = [sections.target, *(entry.target or {} for entry in entries)]
    targets += portfolio.options("target")
    named = [entry.python.rpartition(":")[0] for entry in entries if isinstance(entry.python, str)]
    named += [str(value) for target in targets for key, value in target.items() if key.lower() == "file"]
    named += [entry.file for entry in sections.evidence if isinstance(entry, SamplesEntry) and entry.file]
    paths = [Path(source), *tables, *(folder / name.replace("\\", "/") for name in named if not is_remote(name))]
    return (path.resolve() for path in dict.fromkeys(paths) if os.path.isfile(path))
