"""The result of `fit`: characteristic and design values from test results, by EN 1990 Annex D."""

from dataclasses import asdict, field

import numpy as np

from calib.arrays import FloatArray, floats
from calib.data.annex_d import CHARACTERISTIC_PROBABILITY, Estimate
from calib.data.maximum_likelihood import FittedFamily
from calib.results.record import Record, Warned, under

_PAPER_Z = np.linspace(-3.2, 3.2, 33)
"""Where the curve of a fitted family is drawn."""


class ProbabilityPaper(Record):
    """Points on normal probability paper."""

    x: tuple[float, ...]
    """The values, in rising order."""
    z: tuple[float, ...]
    """Φ⁻¹(F) of each."""


class CandidateFamily(Record):
    """A family fitted by maximum likelihood, without the statistical uncertainty."""

    dist: str
    """Its name, as a variable takes it."""
    mean: float | None
    """Of the fitted distribution."""
    std: float | None
    """The standard deviation of the fitted distribution."""
    q05: float | None
    """The 5 % fractile of the fitted distribution."""
    log_likelihood: float | None
    """Higher is better."""
    anderson_darling: float | None
    """The statistic A². Lower is better."""
    paper: ProbabilityPaper
    """The fitted curve."""


class SampleFit(Record):
    """What one sample gives. For a resistance model, its values are multiples of the prediction."""

    n: int
    """The number of test results."""
    mean: float | None
    """Of the test results. None for a group without any."""
    std: float | None
    """The standard deviation of the test results. None for a single one."""
    cov: float | None
    """The CoV of the test results, or of a resistance model's error."""
    characteristic: float | None
    """The 5 % fractile of one more result. None for a group that gives no value, as are those that follow."""
    design_value: float | None
    """The fractile of one more result at the `probability` of the fit."""
    partial_factor: float | None
    """γ_m, the characteristic over the design value. None where the design value is not positive."""
    cov_used: float | None
    """The known CoV, else that of the results or its floor."""
    floor_applied: bool
    """Whether the CoV was raised to its floor."""
    k_n: float | None
    """The fractile factor of the characteristic value (Table D1)."""
    k_dn: float | None
    """The fractile factor of the design value (Table D2)."""
    b: float | None = None
    """For a resistance model: the least-squares slope of the tests on the predictions."""
    q: float | None = None
    """For a resistance model: the standard deviation of the logarithm of the resistance."""
    families: tuple[CandidateFamily, ...]
    """The best first. Empty where the results are too few, or all equal."""
    probability_paper: ProbabilityPaper
    """The test results."""


class _InGroup(Record):
    group: str | None
    """The name of the group. None where the results are not split."""


class GroupFit(SampleFit, _InGroup):
    """What one group gives. The fields of the last base come first, so `group` is the first column of a table."""


class Fit(Warned):
    sample: SampleFit | None = field(metadata=under())
    """What all the test results give. None where they are split into groups."""
    title: str
    """The heading of the report."""
    column: str
    """The column of test results."""
    predicted: str | None
    """The column of predictions, for a resistance model."""
    dist: str
    """Either "normal" or "lognormal"."""
    known_cov: float | None
    """None where the CoV is estimated from the results."""
    probability: float
    """Of a result below the design value."""
    results: tuple[GroupFit, ...]
    """One row for each group, or one for all."""
    complete: bool
    """False where some group gives no value."""
    notes: tuple[str, ...]
    """Remarks on things that are not wrong."""


def sample_fit(x: FloatArray, estimate: Estimate, families: list[FittedFamily], scores: FloatArray) -> SampleFit:
    """``scores`` are the plotting positions of the sorted results."""
    return SampleFit(
        **asdict(estimate),
        families=tuple(_candidate(family) for family in families),
        probability_paper=_paper(np.sort(x), scores),
    )


def without_values(x: FloatArray, scores: FloatArray) -> SampleFit:
    """Of a group whose results are too few, or all equal."""
    return SampleFit(
        n=x.size,
        mean=float(x.mean()) if x.size else None,
        std=float(x.std(ddof=1)) if x.size > 1 else None,
        cov=None,
        characteristic=None,
        design_value=None,
        partial_factor=None,
        cov_used=None,
        floor_applied=False,
        k_n=None,
        k_dn=None,
        families=(),
        probability_paper=_paper(np.sort(x), scores),
    )


def in_group(group: str | None, sample: SampleFit) -> GroupFit:
    return GroupFit(group=group, **{name: getattr(sample, name) for name in sample})


@np.errstate(all="ignore")
def _candidate(family: FittedFamily) -> CandidateFamily:
    distribution = family.distribution
    mean, std = distribution.moments()
    return CandidateFamily(
        dist=family.name,
        mean=float(mean),
        std=float(std),
        q05=float(distribution.fractile(floats(CHARACTERISTIC_PROBABILITY))),
        log_likelihood=family.log_likelihood,
        anderson_darling=family.anderson_darling,
        paper=_paper(distribution.from_normal(_PAPER_Z), _PAPER_Z),
    )


def _paper(x: FloatArray, z: FloatArray) -> ProbabilityPaper:
    return ProbabilityPaper(x=tuple(x.tolist()), z=tuple(z.tolist()))
