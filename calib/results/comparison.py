"""Several calibrations side by side: the results of `compare` and `sweep`."""

from collections.abc import Mapping

from calib.results.calibration import CalibrationSummary, FixedFactor
from calib.results.record import Warned
from calib.results.summary import Summary


class Variation(Warned):
    """The study with one thing changed, and calibrated if it has free factors."""

    factors: Mapping[str, FixedFactor]
    calibration: CalibrationSummary
    summary: Summary
    notes: tuple[str, ...] = ()
    """On the warnings that the study accepts."""
    complete: bool


class Alternative(Variation):
    """With other rules or factors."""

    name: str


class SweepPoint(Variation):
    """With one value of each assumption that is varied."""

    value: float | str
    """Of several assumptions, a text such as "0.3, 3.8"."""
    assumptions: Mapping[str, float | str]


class Comparison(Warned):
    title: str
    parameter: str
    """The name of the design parameter."""
    complete: bool
    notes: tuple[str, ...] = ()
    results: tuple[Alternative, ...]


class Sweep(Warned):
    varied: str
    """The name of the assumption, or those of several with commas between them."""
    title: str
    parameter: str
    complete: bool
    notes: tuple[str, ...] = ()
    results: tuple[SweepPoint, ...]
