"""The record of a run: enough to repeat it, and to tell whether two reports had the same inputs."""

import hashlib
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import scipy

from calib.results.task_result import TaskResult
from calib.study.function_identity import identity
from calib.study.model import Model, PythonFunction
from calib.study.portfolio import NUMBER, SET
from reports import Column, Section, Table


def record(version: str, moment: float, files: Sequence[Path], facts: Mapping[str, str]) -> Section:
    lines = [
        ("program", f"calib {version}"),
        ("platform", f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"),
        ("computed", datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%d %H:%M UTC")),
        *facts.items(),
        *(line for path in files for line in _hashed(path, moment)),
    ]
    columns = [Column(header, [line[place] for line in lines]) for place, header in enumerate(("item", "value"))]
    return Section("Record of the run", [Table(columns, name="Record", verbatim=True)])


def _hashed(path: Path, moment: float) -> Iterator[tuple[str, str]]:
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        changed = path.stat().st_mtime > moment
    except OSError:
        return
    yield f"SHA-256 of {path.name}", "not known: the file has changed since the run" if changed else digest


def study_facts(result: TaskResult) -> dict[str, str]:
    settings, model = result.settings, result.model
    options = {field.name: getattr(settings, field.name) for field in fields(settings) if field.name != "seed"}
    changes = [
        f"{key} = {setting.numbers[0]:.12g}" if setting.codes[0] == NUMBER else f"{key} = {_text(setting.options[0])}"
        for axis in model.portfolio.axes
        if axis.name == SET
        for key, setting in axis.settings.items()
        if setting.codes[0] >= NUMBER
    ]
    return {
        "task": result.task,
        "options": ", ".join(f"{name} = {value}" for name, value in options.items() if value),
        "seed": str(settings.seed),
        **({"values set": ", ".join(changes)} if changes else {}),
        "SHA-256 of the inputs as read": fingerprint(model),
    }


def _text(value: object) -> str:
    return str(getattr(value, "text", value))


def _described_function(function: PythonFunction) -> tuple[object, ...]:
    return identity(function.call), dict(function.arguments), function.vectorized, function.max_calls, function.step


def fingerprint(model: Model) -> str:
    """Of the numbers, formulas and Python code that were solved, whatever file or layout they came from."""
    digest, sections = hashlib.sha256(), model.sections
    states = model.limit_states.values()
    variants = [variant for variable in model.variables.values() for variant in variable.variants if variant]
    nodes = [
        *model.constants.values(),
        *model.load_factors.values(),
        *(state.node for state in states if state.node is not None),
        *(node for state in states if state.function for node in state.function.arguments.values()),
        *(each.margin for each in model.rules),
        *(each.node for each in model.correlations),
        *(node for variant in variants for node in variant.nodes.values()),
    ]
    described = (
        [(number, model.graph.nodes[number]) for number in model.graph.needed(nodes)],
        nodes,
        [
            (name, [each and (each.kind.name, each.kind.points, list(each.nodes)) for each in variable.variants])
            for name, variable in model.variables.items()
        ],
        [(state.name, state.system, [member.name for member in state.members]) for state in states],
        [state.function and _described_function(state.function) for state in states],
        [each.between for each in model.correlations],
        (sections.factors, sections.design, sections.calibration, sections.evidence, sections.time),
        (sections.proof_load, sections.adjusted_factors, list(model.inputs)),
    )
    if sections.decision:
        digest.update(repr(sections.decision).encode("utf-8", "replace"))
    digest.update(repr(described).encode("utf-8", "replace"))
    if sections.inspection_plan:
        digest.update(repr(sections.inspection_plan).encode("utf-8", "replace"))
    arrays = [model.portfolio.weights, *model.inputs.values()]
    arrays += [each for state in states for each in (state.target.beta, state.target.period)]
    arrays += [each.from_file for each in model.evidence if each.from_file is not None]
    for array in arrays:
        digest.update(np.nan_to_num(np.asarray(array, dtype="<f8"), nan=-1.5e300).astype("<f8").tobytes())
    return digest.hexdigest()
