"""The steps from a study as typed to its model."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from calib.errors import Diagnostics, suggestion
from calib.formulas.program import Compiler
from calib.study.axes import case_formulas, read_axes
from calib.study.checks import check_names, check_numbers
from calib.study.definition import StudyDefinition
from calib.study.evidence import EvidenceLinker, needed_without_evidence
from calib.study.evidence_checks import check_evidence
from calib.study.limit_states import link_correlations, link_limit_states, link_rules
from calib.study.link import Linker
from calib.study.model import Model
from calib.study.overrides import overridden
from calib.study.portfolio import Portfolio
from calib.study.python_functions import find_function, parameters
from calib.study.sections import Sections, read_sections
from calib.study.variants import link_variable
from calib.study.variations import library_names, with_case_values
from calib.tables.text import is_remote


@np.errstate(all="ignore")  # What overflows is refused as not finite.
def build_model(origin: StudyDefinition) -> Model:
    diagnostics = Diagnostics(origin.source, warnings=list(origin.warnings))
    folder, allow_python = origin.tables.folder, origin.allow_python
    typed, values = with_case_values(origin.sections_as_typed, origin.values)
    sections = read_sections(typed, diagnostics)
    functions = {
        name: function
        for name, entry in sections.limit_states.items()
        if entry and entry.python is not None
        if (function := find_function(entry.python, folder, allow_python, f"limit_states.{name}.python", diagnostics))
    }
    signatures = [parameters(function) for function in functions.values()]
    asked = {name for each in signatures for name in (*each.needed, *each.optional)}
    asked |= {sections.parameter} if sections.parameter else set()
    read = read_axes(sections, asked, origin.tables, diagnostics)
    used = asked | {name for formula in (*sections.all_formulas(), *case_formulas(read.axes)) for name in formula.names}
    portfolio = Portfolio(overridden(read.axes, values, sections, used, diagnostics))
    linker = Linker(sections, portfolio, read.complete, diagnostics)
    if any(each.takes_all for each in signatures):
        asked |= set(linker.nodes)
    needed = needed_without_evidence(asked, sections, portfolio)
    variables = {name: link_variable(name, linker) for name in linker.variables}
    correlations = tuple(link_correlations(linker))
    limit_states = link_limit_states(linker, variables, correlations, functions, folder)
    evidence = EvidenceLinker(linker, variables, limit_states, needed, origin.tables)
    model = Model(
        source=diagnostics.source,
        definition=origin,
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
        rules=tuple(link_rules(linker)),
        as_built=linker.as_built,
        warnings=(),
        files=tuple(_files(diagnostics.source, sections, portfolio, folder)),
        evidence=tuple(evidence.entries()),
        proof_load=evidence.proof_load(),
        load_factors=dict(_load_factors(linker)),
        library=tuple(dict.fromkeys(library_names(typed))),
    )
    check_names(model, linker, used | asked | set(re.findall(r"\w+", str(sections.alternatives))))
    check_numbers(model, linker, needed)
    if any("unknown name" in error for error in diagnostics.errors):  # A mistyped header may be the cause.
        diagnostics.errors += [each.text for each in diagnostics.warnings if "Did you mean" in each.text]
    diagnostics.raise_errors()
    check_evidence(model, diagnostics)
    diagnostics.raise_errors()
    return replace(model, warnings=tuple(dict.fromkeys(diagnostics.warnings)))


def _load_factors(linker: Linker) -> Iterator[tuple[str, int]]:
    design = linker.sections.design
    for name, value in design.load_factors.items() if design else ():
        report = linker.at(f"design.load_factors.{name}")
        if name not in linker.variables:
            report(f"this is not a variable. {suggestion(name, linker.variables)}")
        yield name, linker.quantity(value, report)


def _files(source: str, sections: Sections, portfolio: Portfolio, folder: Path) -> Iterator[Path]:
    entries = [entry for entry in sections.limit_states.values() if entry]
    tables = [axis.table.path for axis in portfolio.axes if axis.table and axis.table.path]
    targets = [sections.target, *(entry.target or {} for entry in entries)]
    targets += [each for axis in portfolio.setters("target") for each in axis.settings["target"].options]
    named = [entry.python.rpartition(":")[0] for entry in entries if isinstance(entry.python, str)]
    named += [str(value) for target in targets for key, value in target.items() if key.lower() == "file"]
    named += [file for entry in sections.evidence if (file := getattr(entry, "file", None))]
    paths = [Path(source), *tables, *(folder / name.replace("\\", "/") for name in named if not is_remote(name))]
    return (path.resolve() for path in dict.fromkeys(paths) if os.path.isfile(path))
