"""What do test results give as a characteristic and a design value?"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from calib.api.table_result import TableResult
from calib.arrays import FloatArray, floats
from calib.data import annex_d
from calib.data.maximum_likelihood import fit_families, plotting_positions
from calib.errors import Diagnostics, StudyError, count_of
from calib.findings import Code
from calib.present import fit as present
from calib.results.fit import Fit, SampleFit, in_group, sample_fit, without_values
from calib.tables.frames import from_frame
from calib.tables.names import find_column, names_in
from calib.tables.outliers import looks_like_missing_code
from calib.tables.reading import read_table
from calib.tables.summary_rows import warn_of_summaries
from calib.tables.table import Table, results_in, row_numbers
from calib.tasks.fit_options import FitOptions, read_options

_LEAST_RESULTS = 3
"""For an unknown CoV, where Table D1 starts; and for fitting a family of two parameters."""
_MOST_CELLS_NAMED = 10
_ROUNDING = 1e-12
"""Results that differ by less than this share of their size are equal."""
_SIGNIFICANCE = 0.005
"""Of the χ² test of whether the results scatter more than their known CoV allows."""


@dataclass(frozen=True)
class _Sample:
    """The test results of one group, and for a resistance model the prediction of each."""

    tested: FloatArray
    predicted: FloatArray | None = None

    @property
    def x(self) -> FloatArray:
        return self.tested if self.predicted is None else self.tested / self.predicted


def fit(
    data: Any,
    column: str | None = None,
    *,
    dist: str = "lognormal",
    known_cov: float | str | None = None,
    min_cov: float | str | None = None,
    beta: float | None = None,
    alpha: float | None = None,
    group: str | None = None,
    predicted: str | None = None,
    basic_covs: Sequence[float | str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TableResult[Fit]:
    """EN 1990 Annex D on test results: a file or a DataFrame with the ``column`` to use, or a list of numbers.

    The design value is that of the printed Table D2, or with ``beta`` the fractile at Φ(−αβ). With a column of
    ``predicted`` values, a resistance model is calibrated (D8); ``basic_covs`` are then those of its variables.

    >>> import calib
    >>> round(calib.fit([312, 301, 308, 306], dist="normal", known_cov=0.01).characteristic, 1)
    301.1
    """
    diagnostics = Diagnostics("fit")
    given = {"dist": dist, "known_cov": known_cov, "min_cov": min_cov, "beta": beta, "alpha": alpha}
    options = read_options({**given, "basic_covs": list(basic_covs)}, diagnostics, is_model=bool(predicted))
    if column is None and len(getattr(data, "columns", ())) == 1:  # Whatever its index holds.
        column = str(data.columns[0])
    table = _table(data, column, diagnostics, sheet=sheet, decimal=decimal, encoding=encoding)
    columns = _columns(table, column, predicted)
    group_column = find_column(table, group) if group else None
    in_table = diagnostics.within(table.source)
    samples = _samples(table, columns, group_column, options, in_table)
    places = {name: f'column "{columns[0]}"' + (f", {group} {name}" if group else "") for name in samples}
    fits = _fits(samples, places, options, in_table)
    unused = [name for name in table.columns if name not in (*columns, group_column)]
    content = Fit(
        sample=None if group else fits[""],
        title=f"{'Resistance model' if predicted else 'Test results'}: {columns[0]}",
        findings=tuple(diagnostics.warnings),
        column=columns[0],
        predicted=columns[1] if predicted else None,
        dist=options.dist,
        known_cov=options.known_cov,
        probability=options.probability,
        results=tuple(in_group(name if group else None, values) for name, values in fits.items()),
        complete=all(values.characteristic is not None for values in fits.values()),
        notes=(f"Columns that are not used: {', '.join(unused)}.",) if unused else (),
    )
    files = (table.path.resolve(),) if table.path else ()
    return TableResult("fit", content, present.document, files)


def _table(data: Any, column: str | None, diagnostics: Diagnostics, **file_options: str | None) -> Table:
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data), diagnostics.warnings, expected=[column] if column else [], **file_options)
    if hasattr(data, "columns"):
        table = from_frame(data, "data")
        warn_of_summaries(table, diagnostics)
        return table
    if isinstance(data, Mapping) or not isinstance(data, Iterable):
        raise StudyError("fit, data: give a file, a DataFrame or a list of numbers.")
    cells = ["" if str(value) in ("None", "nan") else str(value) for value in data]
    return Table("data", {"values": np.array(cells, dtype=object)}, np.arange(1, len(cells) + 1))


def _columns(table: Table, column: str | None, predicted: str | None) -> list[str]:
    """The column of results, then any of predictions, as the table spells them."""
    if column is None and len(table.columns) > 1:
        raise StudyError(f"{table.source}: name the column of results, one of {', '.join(table.columns)}.")
    tested = column or next(iter(table.columns))
    return [find_column(table, name) for name in (tested, predicted) if name]


def _samples(
    table: Table, columns: Sequence[str], group: str | None, options: FitOptions, diagnostics: Diagnostics
) -> dict[str, _Sample]:
    """The complete rows of each group. Without groups, or without such rows, the one name is empty."""
    values = floats([results_in(table, name, diagnostics) for name in columns])
    if options.dist == "lognormal":
        _require_positive(table, columns, values, diagnostics)
    diagnostics.raise_errors()
    complete = np.isfinite(values).all(axis=0)
    groups = names_in(table, group) if group else np.full(values.shape[1], "")
    is_empty = np.zeros(complete.size, dtype=bool)
    for name, column in zip(columns, values, strict=True):
        cells = table.columns[name]
        is_empty |= np.isnan(column) if cells.dtype.kind == "f" else cells == ""
    if group:
        is_empty |= groups == ""
    if is_empty.any():
        rows = count_of(int(is_empty.sum()), "row")
        message = f"{rows} with an empty cell left out: {row_numbers(table.lines[is_empty])}."
        diagnostics.warn(Code.EMPTY_CELLS, "", message)
    complete &= ~is_empty
    names = dict.fromkeys(groups[groups != ""].tolist() or [""])
    return {name: _Sample(*values[:, complete & (groups == name)]) for name in names}


def _require_positive(table: Table, columns: Sequence[str], values: FloatArray, diagnostics: Diagnostics) -> None:
    way_out = "Correct it, or use dist normal." if len(columns) == 1 else "Correct it."
    for column, row in np.argwhere(values <= 0)[:_MOST_CELLS_NAMED]:
        value = values[column, row]
        advice = "If it marks a missing result, leave the cell empty." if looks_like_missing_code(value) else way_out
        message = f"{value:g} is not positive, as a lognormal value is. {advice}"
        diagnostics.error(table.place(row, columns[column]), message)


def _fits(
    samples: Mapping[str, _Sample], places: Mapping[str, str], options: FitOptions, diagnostics: Diagnostics
) -> dict[str, SampleFit]:
    """A group that gives no value does not keep the others from theirs. It is an error if none gives one."""
    obstacles = {name: _obstacle(sample.x, options) for name, sample in samples.items()}
    if all(obstacles.values()):
        for name, obstacle in obstacles.items():
            diagnostics.error(places[name], obstacle)
        diagnostics.raise_errors()
    fits = {}
    for name, sample in samples.items():
        if obstacles[name]:
            diagnostics.warn(Code.NO_ANSWER, places[name], obstacles[name])
            fits[name] = without_values(sample.x, plotting_positions(sample.x.size))
        else:
            fits[name] = _fitted(sample, options, places[name], diagnostics)
    return fits


def _obstacle(x: FloatArray, options: FitOptions) -> str:
    """Why a sample gives no value; empty if it gives one."""
    if options.known_cov:
        return "" if x.size else "with 0 results Annex D gives no value. Add results."
    way_out = "Add results, or give the CoV as known (--known-cov)."
    if x.size < _LEAST_RESULTS:
        cause = f"with {count_of(x.size, 'result')} Annex D gives no value: an unknown CoV needs {_LEAST_RESULTS}"
        return f"{cause}. {way_out}"
    return "" if _varies(x) else f"all the results are equal, so they do not tell the scatter. {way_out}"


def _varies(x: FloatArray) -> bool:
    return bool(np.ptp(x) > _ROUNDING * np.abs(x).max())


def _fitted(sample: _Sample, options: FitOptions, place: str, diagnostics: Diagnostics) -> SampleFit:
    x = sample.x
    estimate = _estimate(sample, options)
    for code, message in _warnings(estimate, options):
        diagnostics.warn(code, place, message)
    families = fit_families(x) if _varies(x) and x.size >= _LEAST_RESULTS else []
    return sample_fit(x, estimate, families, plotting_positions(x.size))


def _estimate(sample: _Sample, options: FitOptions) -> annex_d.Estimate:
    assumed = annex_d.Assumptions(known_cov=options.known_cov, min_cov=options.min_cov, probability=options.probability)
    if sample.predicted is None:
        return annex_d.single_property(sample.tested, assumed, lognormal=options.dist == "lognormal")
    return annex_d.resistance_model(
        sample.tested, sample.predicted, assumed, basic_covs=options.basic_covs, alpha_beta=options.alpha_beta
    )


def _warnings(estimate: annex_d.Estimate, options: FitOptions) -> Iterator[tuple[Code, str]]:
    cov, known_cov = estimate.cov, options.known_cov
    if estimate.floor_applied:
        message = (
            f"the CoV of {cov:.3f} is raised to {options.min_cov:g}, the least for an unknown one (D7.1). "
            "If it is known, give --known-cov."
        )
        yield Code.COV_RAISED, message
    elif isinstance(estimate, annex_d.ModelEstimate) and not known_cov and cov < annex_d.MIN_COV:
        message = (
            f"the model's CoV of {cov:.3f} is used as it is: the floor of D7.1 is for a single property. "
            "To apply it here too, give --min-cov 0.1."
        )
        yield Code.LOW_MODEL_COV, message
    if known_cov and _scatters_more(estimate, known_cov):
        message = f"the results have a CoV of {cov:.3f}, far above the known {known_cov:g}. Check that it is known."
        yield Code.CONFLICT_WITH_KNOWN_SCATTER, message
    if not estimate.design_value > 0:
        message = "the design value is not positive, so there is no partial factor. Add results, or use dist lognormal."
        yield Code.NO_PARTIAL_FACTOR, message
    elif estimate.n == _LEAST_RESULTS and not known_cov:
        message = "Table D2 starts at 4 results for an unknown CoV; this design value follows its formula."
        yield Code.FEW_RESULTS, message


def _scatters_more(estimate: annex_d.Estimate, known_cov: float) -> bool:
    dof = estimate.n - 1
    chi_squared = dof * (estimate.cov / known_cov) ** 2
    return dof > 0 and bool(special.chdtrc(dof, chi_squared) < _SIGNIFICANCE)
