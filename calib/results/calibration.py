"""The factors of a calibration, and what they do to β."""

from collections.abc import Mapping
from typing import Literal

from calib.results.record import EditableKeys, Record

Stage = Literal["before", "optimum", "rounded"]
STAGES: tuple[Stage, ...] = ("before", "optimum", "rounded")


class FixedFactor(EditableKeys):
    """A factor that was not calibrated."""

    before: float
    """Today's value."""
    recommended: float | None

    def at(self, stage: Stage) -> float | None:
        return self.before


class CalibratedFactor(FixedFactor):
    """``recommended`` is the rounded value, or the optimum where there is no step."""

    optimum: float | None
    rounded: float | None
    min: float | None
    max: float | None
    step: float | None
    at_bound: Literal["min", "max"] | None
    determined: bool | None
    """False if other values give the same β everywhere."""
    standard_error: float | None = None
    """Of the optimum, from sampling. None with a method that does not sample, and for an undetermined factor."""

    def at(self, stage: Stage) -> float | None:
        return {"before": self.before, "optimum": self.optimum, "rounded": self.rounded}[stage]


class StageFigures(Record):
    """Some situations, designed with one set of factors."""

    penalty: float | None
    beta_mean: float | None
    beta_std: float | None
    beta_min: float | None
    beta_max: float | None
    design_parameter_mean: float | None
    design_parameter_change: float | None
    """The weighted mean of its relative change from today. None if all of today's values are near 0."""
    design_parameter_near_zero: bool
    """Whether some of today's values are near 0 or differ in sign. The change is then that of the mean, over the
    mean magnitude."""
    rule_shares: tuple[float | None, ...]
    """The share of the weight in which each rule governs."""


class Stages(Record):
    before: StageFigures
    optimum: StageFigures | None
    rounded: StageFigures | None

    def stages(self) -> dict[Stage, StageFigures]:
        """Those that were reached."""
        every = zip(STAGES, (self.before, self.optimum, self.rounded), strict=True)
        return {stage: figures for stage, figures in every if figures is not None}

    @property
    def last_stage(self) -> Stage:
        """That of the recommended factors, if there are any."""
        return list(self.stages())[-1]


class CaseFigures(Stages):
    """The situations of one case of an axis."""

    case: str | float
    weight: float


class SampledCheck(Record):
    """How far sampling moves the mean β of the recommended factors."""

    beta_mean: float | None
    shift: float | None
    standard_error: float | None
    rows: int


class SampledCorrection(Record):
    """Of a calibration on sampled probabilities."""

    rounds: int
    shift: float | None
    """The mean β of the recommended factors, less the one that FORM gives them with Turkstra's rule."""


class CalibrationSummary(Stages):
    unique: bool | None
    penalty: str
    penalty_formula: str
    target_beta: float | None
    """None if the rows have different targets."""
    floor: float | None
    rules: tuple[str, ...]
    by_case: Mapping[str, tuple[CaseFigures, ...]]
    """For each axis."""
    check: SampledCheck | None
    correction: SampledCorrection | None = None
