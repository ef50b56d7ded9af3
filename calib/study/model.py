"""A study after linking: what the tasks read. An int that stands for a formula is its node in the graph."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.errors import StudyError, located
from calib.findings import Finding
from calib.formulas.graph import Graph
from calib.formulas.program import Compiler
from calib.probability.distribution_types import DistributionType
from calib.study.definition import StudyDefinition
from calib.study.portfolio import Layer, Portfolio
from calib.study.schema import DesignEntry, FactorEntry
from calib.study.sections import Sections
from targets import Target

TIME = "t"


@dataclass(frozen=True, eq=False)
class Variant:
    """One way in which a variable is given. Situations that differ only in numbers share a variant."""

    kind: DistributionType
    nodes: Mapping[str, int]
    texts: Mapping[str, str]
    origins: Mapping[str, Layer]
    """Where each key that situations set comes from."""


@dataclass(frozen=True, eq=False)
class VariableModel:
    variants: tuple[Variant | None, ...]
    selector: str
    """The input that holds each situation's variant."""
    symbols: frozenset[str]

    def has(self, key: str) -> bool:
        return any(variant and key in variant.nodes for variant in self.variants)

    def text(self, key: str) -> str | None:
        """The unit, label, role or family, if all variants agree on it."""
        texts = {variant.texts.get(key) for variant in self.variants if variant}
        return texts.pop() if len(texts) == 1 else None


@dataclass(frozen=True, eq=False)
class Correlation:
    between: tuple[str, str]
    node: int
    place: str


@dataclass(frozen=True, eq=False)
class TargetReliability:
    """The target and the reference period of a limit state in each situation. NaN where there is none."""

    beta: FloatArray
    period: FloatArray
    which: IntArray
    """The place of each situation's target in ``targets``."""
    targets: tuple[Target | None, ...]

    @property
    def for_working_life(self) -> BoolArray:
        """Where a standard gives β for the whole working life, however long that is, and it is more than a year."""
        by_target = [bool(target and target.is_for_working_life) for target in self.targets]
        return np.asarray(np.array(by_target)[self.which] & (self.period > 1))


@dataclass(frozen=True, eq=False)
class PythonFunction:
    """A limit state in Python."""

    call: Callable[..., Any]
    arguments: Mapping[str, int]
    vectorized: bool | None
    max_calls: int | None
    step: float | None


@dataclass(frozen=True, eq=False)
class LimitState:
    name: str
    variables: tuple[str, ...]
    symbols: frozenset[str]
    """Every input that it depends on, through its variables too."""
    target: TargetReliability
    node: int | None = None
    function: PythonFunction | None = None
    system: str | None = None
    """Either "series" or "parallel"."""
    members: tuple["LimitState", ...] = ()


def on_their_own(limit_states: Mapping[str, LimitState]) -> tuple[str, ...]:
    """The limit states that count on their own, and not through a system."""
    inner = {member.name for state in limit_states.values() for member in state.members}
    return tuple(name for name in limit_states if name not in inner)


@dataclass(frozen=True, eq=False)
class Rule:
    """capacity ≥ demand, with each variable at its nominal value."""

    text: str
    capacity: int
    demand: int
    margin: int


@dataclass(frozen=True, eq=False)
class Evidence:
    kind: str
    place: str
    label: str | None
    nodes: Mapping[str, int]
    """Its numbers, such as "value", "years" and "prior.n"."""
    node: int | None
    """A number that is positive where a condition holds, the quantity measured, or the probability of detection."""
    variables: tuple[str, ...]
    present: BoolArray
    """The situations that have this evidence."""
    limit_states: tuple[str, ...] = ()
    results: tuple[tuple[int, BoolArray], ...] = ()
    """Test results as typed, each with the situations that have it."""
    from_file: FloatArray | None = None
    """Test results as (result, situation or 1), with NaN for none."""
    unused_columns: tuple[str, ...] = ()
    """Of the table of test results."""


@dataclass(frozen=True, eq=False)
class PlannedInspection:
    """The inspection of [inspection_plan], which has no date yet."""

    entry: Evidence
    whole_numbers: tuple[int, ...]
    """The nodes of 0, 1, 2, ... up to the horizon, for its year and its outcome."""


@dataclass(frozen=True, eq=False)
class Action:
    cost: int
    values: Mapping[str, int]
    """What constants are from now on."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """Those that could be bought before a decision."""

    outcome: Evidence
    """Their mean, whose value and error are inputs."""
    error_std: int
    cost: int
    most: int


@dataclass(frozen=True, eq=False)
class Decision:
    failure_cost: int
    discount_rate: int
    limit_states: tuple[str, ...]
    """The failure of any of these has the cost."""
    actions: Mapping[str, Action]
    tests: Measurements | None

    @property
    def nodes(self) -> list[int]:
        """Of all its formulas."""
        nodes = [self.failure_cost, self.discount_rate]
        for action in self.actions.values():
            nodes += [action.cost, *action.values.values()]
        if self.tests:
            nodes += [self.tests.outcome.node or 0, self.tests.error_std, self.tests.cost]
        return nodes


@dataclass(frozen=True, eq=False)
class Model:
    source: str
    definition: StudyDefinition
    sections: Sections
    portfolio: Portfolio
    compiler: Compiler
    inputs: Mapping[str, FloatArray]
    constants: Mapping[str, int]
    """The node of each constant and factor, and of the design parameter."""
    variables: Mapping[str, VariableModel]
    correlations: tuple[Correlation, ...]
    limit_states: Mapping[str, LimitState]
    rules: tuple[Rule, ...]
    as_built: int | None
    """The node of the value that the study gives to the design parameter."""
    warnings: tuple[Finding, ...]
    files: tuple[Path, ...]
    """The files that the study was read from."""
    evidence: tuple[Evidence, ...]
    proof_load: Evidence | None
    inspection_plan: PlannedInspection | None
    load_factors: Mapping[str, int]
    decision: Decision | None
    library: tuple[tuple[str, str], ...]
    """The kind and the name of each library entry that the study uses."""

    @property
    def horizon(self) -> int | None:
        """The years to follow the structure for. None without [time], or where t is given a value."""
        time = self.sections.time
        return time.years if time and not self.portfolio.setters(TIME) else None

    @property
    def tested_variables(self) -> list[str]:
        """Those with test results, which may give them a scatter though they are typed without one."""
        return [name for entry in self.evidence if entry.kind == "samples" for name in entry.variables]

    @property
    def has_events(self) -> bool:
        """Whether there is time to follow, or evidence other than test results."""
        return self.horizon is not None or any(entry.kind != "samples" for entry in self.evidence)

    @property
    def graph(self) -> Graph:
        return self.compiler.graph

    @property
    def parameter(self) -> str | None:
        return self.sections.parameter

    @property
    def design(self) -> DesignEntry:
        """For work that cannot be done without the section."""
        if self.sections.design is None:
            raise self.error("design", "this section is missing. Add [design] with its `parameter`.")
        return self.sections.design

    @property
    def factors(self) -> dict[str, FactorEntry]:
        """The factors that are given as a table, which `calibrate` may move."""
        return {name: entry for name, entry in self.sections.factors.items() if isinstance(entry, FactorEntry)}

    @property
    def counted(self) -> tuple[str, ...]:
        return on_their_own(self.limit_states)

    def error(self, place: str, message: str) -> StudyError:
        return StudyError(located(self.source, place, message))

    def name_situations(self, where: Any) -> str:
        """A sentence to end a message with, naming the first situation marked; empty if all of them are."""
        marked = np.flatnonzero(where)
        if not np.ndim(where) or marked.size == self.portfolio.size:
            return ""
        more = f", and in {marked.size - 1:,} more" if marked.size > 1 else ""
        return f" This is so in the situation with {self.portfolio.describe(marked[0])}{more}."
