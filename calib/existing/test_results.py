"""What the test results of one variable say, in terms of y, which is x or ln(x − lower): prior, floor and conflicts."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.data import grid_updating
from calib.data.annex_d import MIN_COV
from calib.data.normal_gamma import Knowledge, combined, of_results
from calib.errors import StudyError
from calib.findings import Code
from calib.probability.distribution import Distribution
from calib.probability.families import Lognormal
from calib.probability.faults import ParameterDiagnostics
from calib.probability.gev import GEV
from calib.probability.truncation import Truncated
from calib.row_warnings import RowWarning, warn_where
from calib.study.batch import Batch
from calib.study.model import Variant

_CONFLICT = 0.005
"""A test of prior against data warns below this probability in either tail."""


@dataclass(frozen=True, eq=False)
class Tests:
    """The results for one variant of a variable, with the options of their entries."""

    batch: Batch
    place: str
    name: str
    variant: Variant
    typed: Distribution
    x: FloatArray
    options: dict[str, FloatArray]

    def refuse(self, where: BoolArray | np.bool_, message: str, key: str = "") -> None:
        if np.any(where):
            raise self.refusal(where, message, key)

    def refusal(self, where: BoolArray | np.bool_, message: str, key: str = "") -> StudyError:
        model = self.batch.model
        marked = np.zeros(model.portfolio.size, dtype=bool)
        marked[self.batch.situations] = where
        return model.error(f"{self.place}.{key}".rstrip("."), message + model.name_situations(marked))


@dataclass(frozen=True, eq=False)
class UpdatingInputs:
    y: FloatArray
    """The results as (result, situation), after the floor on their scatter."""
    prior: Knowledge
    known_std: FloatArray | None
    """Of y, if it is known."""


def updating_inputs(tests: Tests) -> tuple[UpdatingInputs, list[RowWarning]]:
    _check_family(tests)
    lower = grid_updating.log_origin(tests.typed)
    if lower is not None:
        skewed = f"{tests.name} is skewed to the left, which cannot be updated. Choose another family."
        tests.refuse(tests.typed.scale < 0, skewed)
        tests.refuse(
            (tests.x <= lower).any(axis=0),
            f"a result lies at or below the start of {tests.name}'s distribution. "
            "Check it, or choose a family that allows it.",
        )
    y = tests.x if lower is None else np.log(tests.x - lower)
    prior, std = _prior(tests), _known_std(tests)
    warnings: list[RowWarning] = []
    if std is None:
        y, warnings = _floored(tests, y, prior)
    data = of_results(y)
    if std is None:
        lack = f"not tell the scatter of {tests.name}. Add results, `known_cov`, or a prior with `dof`."
        tests.refuse(~(prior.dof + data.dof >= 1), f"one result does {lack}")
        tests.refuse(~(combined(prior, data).std > 0), f"equal results do {lack}")
    return UpdatingInputs(y, prior, std), warnings + _conflicts(tests, prior, data, std)


def _check_family(tests: Tests) -> None:
    """The unknowns are a mean and a standard deviation, so the results must be able to tell both."""
    # Ever wider distributions look alike within a cut, so that the vague prior would leave no posterior.
    tests.refuse(
        np.bool_(isinstance(tests.typed.family, Truncated)),
        f"{tests.name} has `truncate`, and test results cannot update a truncated distribution. "
        "Remove it, or choose a family with bounds of its own, such as lognormal or beta.",
    )
    if isinstance(tests.typed.family, GEV):
        tests.refuse(
            np.isinf(tests.typed.moments()[1]),
            f"with a `shape` of 0.5 or more, {tests.name} has no standard deviation for test results to update. "
            "Check the shape, or choose frechet.",
        )


def _in_y(tests: Tests, mean: FloatArray, std: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and the standard deviation of y, from those of x."""
    lower = grid_updating.log_origin(tests.typed)
    if lower is None:
        return mean, std
    fitted = tests.variant.kind.fit(mean, std, {"lower": lower, "std": std}, ParameterDiagnostics())
    if isinstance(fitted.family, Lognormal):
        return np.log(fitted.scale), fitted.shapes[0]
    pairs = floats(
        [grid_updating.moments_of_y(fitted.take(np.array(situation))) for situation in range(tests.batch.size)]
    )
    return pairs[:, 0], pairs[:, 1]


def _prior(tests: Tests) -> Knowledge:
    given = {key.removeprefix("prior."): value for key, value in tests.options.items() if key.startswith("prior.")}
    zero, lognormal = np.zeros(tests.batch.size), isinstance(tests.typed.family, Lognormal)
    mean = given.get("log_mean", given.get("mean"))
    std = given.get("log_std", given.get("std"))
    if fault := _prior_fault(tests, set(given), lognormal):
        raise tests.refusal(np.True_, fault, "prior")
    if not lognormal and given:
        centre = np.nanmean(tests.x, axis=0) if mean is None else mean
        scatter = tests.typed.moments()[1] + zero if std is None else std
        mean_of_y, std_of_y = _in_y(tests, centre, scatter)
        mean = None if mean is None else mean_of_y
        std = None if std is None else std_of_y
    return Knowledge(
        mean=zero if mean is None else mean,
        n=given.get("n", zero),
        std=zero if std is None else std,
        dof=given.get("dof", zero),
    )


def _prior_fault(tests: Tests, keys: set[str], lognormal: bool) -> str | None:
    if lognormal and {"mean", "std"} & keys:
        return f"{tests.name} is lognormal, so its prior is on ln x. Give `log_mean` and `log_std`."
    if not lognormal and {"log_mean", "log_std"} & keys:
        return f"{tests.name} is not lognormal. Give its prior as `mean` and `std`, or make it so."
    if {"std", "log_std"} & keys and "dof" not in keys and not {"known_std", "known_cov"} & set(tests.options):
        return "say how well this standard deviation is known, with `dof`; or give it as `known_std` or `known_cov`."
    return None


def _known_std(tests: Tests) -> FloatArray | None:
    """Of y. An exponential variable without a shift has no scatter of its own to learn."""
    options, mean = tests.options, np.nanmean(tests.x, axis=0)
    if "known_std" in options and isinstance(tests.typed.family, Lognormal):
        tests.refuse(np.True_, f"{tests.name} is lognormal, whose scatter is a CoV. Give `known_cov`.", "known_std")
    if "known_std" in options or "known_cov" in options:
        std = options["known_std"] if "known_std" in options else options["known_cov"] * np.abs(mean)
        return broadcast(_in_y(tests, mean, std)[1], mean.size)
    return np.full(mean.size, grid_updating.GUMBEL_STD) if tests.variant.kind.name == "exponential" else None


def _floored(tests: Tests, y: FloatArray, prior: Knowledge) -> tuple[FloatArray, list[RowWarning]]:
    """The results, stretched about their mean to the least CoV where no prior speaks for the scatter."""
    data, physical = of_results(y), of_results(tests.x)
    least_cov = tests.options.get("min_cov", floats(MIN_COV))
    least_std = _in_y(tests, physical.mean, least_cov * np.abs(physical.mean))[1] * (least_cov > 0)
    too_close = (prior.dof == 0) & (data.n > 1) & (data.std < least_std)
    # Results that are all equal have no pattern to stretch, so they get an even one.
    even = np.where(np.isfinite(y), np.cumsum(np.isfinite(y), axis=0), np.nan)
    pattern = np.where(data.std > 1e-12 * np.abs(data.mean), y, even)
    shape = of_results(pattern)
    message = (
        f"The CoV of the results for {tests.name}, {{:.3f}}, is raised to {{:.3g}}: "
        "so few tests cannot show that it is smaller (EN 1990, D7.1). If it is known to be, give `known_cov`."
    )
    stretched = data.mean + (pattern - shape.mean) * least_std / shape.std
    return np.where(too_close, stretched, y), warn_where(
        too_close, Code.COV_RAISED, message, physical.std / np.abs(physical.mean), least_cov
    )


def _conflicts(tests: Tests, prior: Knowledge, data: Knowledge, std: FloatArray | None) -> list[RowWarning]:
    """The results against the stated prior; or, with none, against the distribution that they replace."""
    mean = np.nanmean(tests.x, axis=0)
    if std is None:
        dof = np.where(prior.dof > 0, prior.dof, data.dof)
        scatter = np.where(prior.dof > 0, prior.std, data.std)
    else:
        dof, scatter = floats(np.inf), std
    distance = np.abs(data.mean - prior.mean) / (scatter * np.sqrt(1 / data.n + 1 / prior.n))
    variance_fractile = special.fdtr(data.dof, prior.dof, (data.std / prior.std) ** 2)
    too_wide = np.zeros(mean.shape, dtype=bool)
    if std is not None:
        too_wide[:] = special.chdtrc(data.dof, data.dof * (data.std / std) ** 2) < _CONFLICT
    conflict = f"The results for {tests.name} conflict with"
    return [
        *warn_where(
            (prior.n > 0) & (special.stdtr(dof, -distance) < _CONFLICT),
            Code.CONFLICT_WITH_PRIOR,
            f"{conflict} its prior: their mean, {{:.4g}}, is {{:.1f}} standard errors from it. "
            "Check the units, and that the prior fits.",
            mean,
            distance,
        ),
        *warn_where(
            (np.minimum(variance_fractile, 1 - variance_fractile) < _CONFLICT) & (std is None),
            Code.CONFLICT_WITH_PRIOR,
            f"{conflict} the scatter of its prior. Check that the prior fits.",
        ),
        *warn_where(
            too_wide,
            Code.CONFLICT_WITH_KNOWN_SCATTER,
            f"{conflict} the known scatter: they vary more. Check that it is known.",
        ),
        *warn_where(
            (prior.n == 0) & (np.abs(tests.typed.to_normal(mean)) > -special.ndtri(_CONFLICT)),
            Code.CONFLICT_WITH_PRIOR,
            f"{conflict} its distribution in the study, which they replace: their mean is {{:.4g}}. Check the units.",
            mean,
        ),
    ]
