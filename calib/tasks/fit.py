"""What do test results give as a characteristic and a design value?"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator
from scipy import special

from calib.api.report import TableResult
from calib.arrays import FloatArray, floats
from calib.data import annex_d
from calib.data.maximum_likelihood import fit_families, plotting_positions
from calib.errors import Diagnostics, StudyError, count_of
from calib.findings import Code, Finding
from calib.present import fit as present
from calib.probability.kinds import canonical
from calib.study.evidence import find_column, group_names
from calib.study.schema import Entry, Positive, one_of, read_entry, to_number
from calib.tables.reading import read_table
from calib.tables.table import Table, as_typed, from_frame, numbers


def _cov(value: object) -> float:
    if not 0 <= (number := to_number(value)) < 1:
        raise ValueError(f"{number:g} is not a CoV from 0 to 1. For a percentage, write it as 0.1 or 10%.")
    return number


_Cov = Annotated[float, PlainValidator(_cov)]


_MOST_BETA = 10


class _Options(Entry):
    dist: Annotated[str, PlainValidator(lambda value: one_of(("normal", "lognormal"))(canonical(str(value))))]
    known_cov: _Cov | None = None
    min_cov: _Cov
    beta: Positive | None = None
    alpha: Positive = 0.8
    basic_covs: list[_Cov]

    @property
    def probability(self) -> float:
        """Of a result below the design value."""
        return annex_d.PRINTED_PROBABILITY if self.beta is None else float(special.ndtr(-self.alpha * self.beta))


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
) -> TableResult:
    """EN 1990 Annex D on test results: a file or a DataFrame with the ``column`` to use, or a list of numbers.

    The design value is that of the printed Table D2, or with ``beta`` the fractile at Φ(−αβ). With a column of
    ``predicted`` values, a resistance model is calibrated (D8); ``basic_covs`` are then those of its variables.

    >>> import calib
    >>> round(calib.fit([312, 301, 308, 306], dist="normal", known_cov=0.01)["characteristic"], 1)
    301.1
    """
    diagnostics = Diagnostics("fit")
    floor = min_cov if min_cov is not None else 0 if predicted else annex_d.MIN_COV
    given = {"dist": dist, "known_cov": known_cov, "min_cov": floor, "beta": beta, "alpha": alpha}
    options = _options({**given, "basic_covs": list(basic_covs)}, bool(predicted), diagnostics)
    table = _table(
        data, diagnostics.warnings, [column] if column else [], sheet=sheet, decimal=decimal, encoding=encoding
    )
    if column is None and len(table.columns) > 1:
        raise StudyError(f"{table.source}: name the column of results, one of {', '.join(table.columns)}.")
    names = [find_column(table, name) for name in (column or next(iter(table.columns)), predicted) if name]
    inside, rows = diagnostics.within(table.source), []
    for name, values in _groups(table, names, group, options, inside).items():
        place = f'column "{names[0]}"' + (f", {group} {name}" if group else "")
        rows += [{"group": name if group else None, **row} for row in _evaluated(values, options, place, inside)]
    diagnostics.raise_errors()
    content = {
        **({} if group else {key: value for key, value in rows[0].items() if key != "group"}),
        "title": f"{'Resistance model' if predicted else 'Test results'}: {names[0]}",
        "warnings": [each.text for each in diagnostics.warnings],
        "column": names[0],
        "predicted": names[1] if predicted else None,
        "dist": options.dist,
        "known_cov": options.known_cov,
        "probability": options.probability,
        "results": rows,
    }
    return TableResult("fit", content, present.document, (table.path.resolve(),) if table.path else ())


def _options(given: dict[str, Any], predicted: bool, diagnostics: Diagnostics) -> _Options:
    options = read_entry(_Options, given, "", diagnostics)
    diagnostics.raise_errors()
    assert options is not None
    faults = (
        (given["alpha"] is not None and options.beta is None, "alpha", "this goes with beta. Give both."),
        (options.alpha > 1, "alpha", "a sensitivity factor is at most 1. Give one such as 0.8."),
        ((options.beta or 0) > _MOST_BETA, "beta", f"this is above {_MOST_BETA}. Give a target such as 3.8."),
        (options.known_cov == 0, "known_cov", "results without scatter need no statistics. Give a CoV above 0."),
        (predicted and options.dist == "normal", "dist", "a resistance model (D8) is lognormal. Leave this out."),
        (options.basic_covs and not predicted, "basic_covs", "these are for a resistance model. Add `predicted`."),
    )
    for faulty, place, message in faults:
        if faulty:
            diagnostics.error(place, message)
    diagnostics.raise_errors()
    return options


def _groups(
    table: Table, names: Sequence[str], group: str | None, options: _Options, diagnostics: Diagnostics
) -> dict[str, FloatArray]:
    """The complete rows of each group, as (column, row)."""
    values = floats([numbers(table, name, diagnostics) for name in names])
    way_out = "Correct it, or use dist normal." if len(names) == 1 else "Correct it."
    for column, row in np.argwhere(values <= 0)[:10] if options.dist == "lognormal" else ():
        message = f"{values[column, row]:g} is not positive, as a lognormal value is. {way_out}"
        diagnostics.error(table.place(row, names[column]), message)
    diagnostics.raise_errors()
    groups = group_names(as_typed(table, find_column(table, group))) if group else np.full(values.shape[1], "")
    filled = np.isfinite(values).all(axis=0) & ((groups != "") | (not group))
    if not filled.all():
        rows = count_of(int((~filled).sum()), "row")
        diagnostics.warn(
            Code.EMPTY_CELLS, "", f"{rows} with an empty cell left out, from row {table.lines[~filled][0]} on."
        )
    return {name: values[:, filled & (groups == name)] for name in dict.fromkeys(groups[filled].tolist() or [""])}


def _table(data: Any, warnings: list[Finding], expected: Sequence[str], **options: str | None) -> Table:
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data), warnings, expected=expected, **options)
    if hasattr(data, "columns"):
        return from_frame(data, "data")
    if isinstance(data, Mapping) or not isinstance(data, Iterable):
        raise StudyError("fit, data: give a file, a DataFrame or a list of numbers.")
    cells = ["" if str(value) in ("None", "nan") else str(value) for value in data]
    return Table("data", {"values": np.array(cells, dtype=object)}, np.arange(1, len(cells) + 1))


def _evaluated(values: FloatArray, options: _Options, place: str, diagnostics: Diagnostics) -> Iterator[dict[str, Any]]:
    x, known = values[0] if len(values) == 1 else values[0] / values[1], options.known_cov
    way_out = "Add results, or give the CoV as known (--known-cov)."
    if x.size < (1 if known else 3):
        diagnostics.error(
            place, f"with {count_of(x.size, 'result')} Annex D gives no value: an unknown CoV needs 3. {way_out}"
        )
        return
    varies = np.ptp(x) > 1e-12 * np.abs(x).max()
    if not varies and not known:
        diagnostics.error(place, f"all the results are equal, so they do not tell the scatter. {way_out}")
        return
    if len(values) == 1:
        row = annex_d.single_property(x, options.dist == "lognormal", known, options.min_cov, options.probability)
    else:
        alpha_beta = options.alpha * (options.beta or 3.8)
        row = annex_d.resistance_model(
            values[0], values[1], options.basic_covs, known, options.min_cov, options.probability, alpha_beta
        )
    for code, message in _remarks(row, options, len(values) > 1):
        diagnostics.warn(code, place, message)
    compared = fit_families(x) if varies and x.size >= 3 else []
    yield {**row, "families": compared, "probability_paper": {"x": np.sort(x), "z": plotting_positions(x.size)}}


def _remarks(row: Mapping[str, Any], options: _Options, is_model: bool) -> Iterator[tuple[Code, str]]:
    n, cov, known = row["n"], row["cov"], options.known_cov
    if row["floor_applied"]:
        yield (
            Code.COV_RAISED,
            (
                f"the CoV of {cov:.3f} is raised to {options.min_cov:g}, the least for an unknown one (D7.1). "
                "If it is known, give --known-cov."
            ),
        )
    elif is_model and not known and cov < annex_d.MIN_COV:
        yield (
            Code.LOW_MODEL_COV,
            (
                f"the model's CoV of {cov:.3f} is used as it is: the floor of D7.1 is for a single property. "
                "To apply it here too, give --min-cov 0.1."
            ),
        )
    if known and n > 1 and special.chdtrc(n - 1, (n - 1) * (cov / known) ** 2) < 0.005:
        yield (
            Code.CONFLICT_WITH_KNOWN_SCATTER,
            f"the results have a CoV of {cov:.3f}, far above the known {known:g}. Check that it is known.",
        )
    if not row["design_value"] > 0:
        yield (
            Code.NO_PARTIAL_FACTOR,
            "the design value is not positive, so there is no partial factor. Add results, or use dist lognormal.",
        )
    elif n == 3 and not known:
        yield (
            Code.FEW_RESULTS,
            "Table D2 starts at 4 results for an unknown CoV; this design value follows its formula.",
        )
