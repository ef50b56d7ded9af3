"""The rows of one load case as arrays, which is how a result is held. ``Row`` is the same for one situation.

Each field is named as its key, and holds an entry for each situation or one for all. NaN stands for no value,
and a field that is None has no key.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray, IntArray
from calib.factors.code_formats import CodeFormats
from calib.factors.partial_factors import VariableAtDesignPoint
from calib.factors.sensitivities import MomentSensitivities
from calib.results.record import key_path, under

Key: TypeAlias = tuple[str, ...]
"""A path in the JSON."""
Objects: TypeAlias = NDArray[np.object_]
"""What ``Row`` has under the same name, or None, for each situation."""
NO_LABEL = -1


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of few distinct texts."""

    codes: IntArray
    names: tuple[str, ...]

    @classmethod
    def same(cls, name: str | None) -> "Labels":
        return cls(np.array(NO_LABEL), ()) if name is None else cls(np.array(0), (name,))

    @classmethod
    def chosen(cls, which: IntArray, texts: Sequence[str | None]) -> "Labels":
        """From texts that may repeat."""
        names = tuple(dict.fromkeys(text for text in texts if text is not None))
        places = {name: place for place, name in enumerate(names)}
        return cls(np.array([NO_LABEL if text is None else places[text] for text in texts])[which], names)

    def in_use(self) -> list[str]:
        """In the order in which they first occur."""
        return [self.names[code] for code in dict.fromkeys(self.codes.ravel().tolist()) if code != NO_LABEL]


Column: TypeAlias = NDArray[Any] | Labels


@dataclass(frozen=True, eq=False)
class TargetColumns:
    beta: FloatArray
    period: FloatArray
    source: Labels
    status: Labels


@dataclass(frozen=True, eq=False)
class CheckColumns:
    method: Labels
    beta: FloatArray
    pf: FloatArray
    cov: FloatArray
    beta_low: FloatArray
    beta_high: FloatArray


@dataclass(frozen=True, eq=False)
class Interval:
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True, eq=False)
class EstimateColumns:
    cov: FloatArray
    interval: Interval
    beta_interval: Interval
    samples: FloatArray
    undefined_share: FloatArray
    stopped: Labels


@dataclass(frozen=True, eq=False)
class SormColumns:
    breitung: FloatArray
    hohenbichler: FloatArray


@dataclass(frozen=True, eq=False)
class SystemColumns:
    governing_mode: Labels
    pf_lower: FloatArray
    pf_upper: FloatArray


@dataclass(frozen=True, eq=False)
class ImportanceColumns:
    alpha_squared: FloatArray


@dataclass(frozen=True, eq=False)
class SensitivityColumns:
    importance: Mapping[str, ImportanceColumns] = field(metadata=under("variables"))
    moments: Mapping[str, MomentSensitivities] = field(metadata=under("variables"))
    constants: Mapping[str, FloatArray] = field(metadata=under("sensitivities"))


@dataclass(frozen=True, eq=False)
class IndexColumns:
    beta: FloatArray
    pf: FloatArray


@dataclass(frozen=True, eq=False)
class LowestColumns:
    beta_lowest: FloatArray
    year_lowest: FloatArray
    period_lowest: FloatArray
    required_years: FloatArray


@dataclass(frozen=True, eq=False)
class TimeColumns:
    timeline: Objects
    remaining_life: FloatArray
    life_from_today: FloatArray
    beyond_horizon: Objects


@dataclass(frozen=True, eq=False)
class ProofLoadColumns:
    load: FloatArray
    beta: FloatArray
    failure_in_test: FloatArray


@dataclass(frozen=True, eq=False)
class AdjustedColumns:
    factors: Mapping[str, FloatArray]
    unity_check: FloatArray


@dataclass(frozen=True, eq=False)
class AssessmentColumns:
    prior: IndexColumns
    evidence_probability: FloatArray
    evidence_density: FloatArray | None
    updated: Objects
    time: TimeColumns | None = field(metadata=under())
    proof_load: ProofLoadColumns | None
    adjusted_factors: Mapping[str, AdjustedColumns] | None
    alpha_squared: Objects | None = None
    evidence_effects: Objects | None = None
    inspection_plan: Objects | None = None
    decision: Objects | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class CaseColumns:
    """In the order of the columns of a frame or a CSV file."""

    situation: Mapping[str, NDArray[Any]]
    weight: FloatArray
    limit_state: Labels
    leading: Labels
    method: Labels
    status: Labels
    beta: FloatArray
    pf: FloatArray
    design_parameter: FloatArray
    unity_check: FloatArray
    rule: FloatArray | None
    governing: BoolArray
    target: TargetColumns
    lowest: LowestColumns | None = field(metadata=under())
    margin: FloatArray
    verdict: Labels
    check: CheckColumns
    estimate: EstimateColumns | None = field(metadata=under())
    sorm: SormColumns | None
    probability_paper: Objects | None
    system: SystemColumns | None
    code_formats: CodeFormats | None = field(metadata=under())
    assessment: AssessmentColumns | None = field(metadata=under())
    variables: Mapping[str, VariableAtDesignPoint]
    sensitivities: SensitivityColumns | None = field(metadata=under())
    other_design_points: Objects | None
    trace: Objects | None
    calls: FloatArray | None
    combined: IndexColumns | None
    rank: IntArray | None


def by_key(group: Any, path: Key = ()) -> Iterator[tuple[Key, Column]]:
    """Each column of a group, at any depth, with its key."""
    if isinstance(group, Labels | np.ndarray):
        yield path, group
    elif isinstance(group, Mapping):
        for name, member in group.items():
            yield from by_key(member, (*path, name))
    elif is_dataclass(group):
        for each in fields(group):
            yield from by_key(getattr(group, each.name), (*path, *key_path(each)))
    elif group is not None:
        yield path, np.asarray(group)
