"""Test results turn a variable into its predictive distribution: that of one more value, not that of the mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, IntArray, broadcast, floats, pick
from calib.data import grid_updating
from calib.data.normal_gamma import Knowledge, combined, of_results, predictive
from calib.existing.test_results import Learnt, Tests, knowledge_from
from calib.probability.distribution import Distribution, merge
from calib.probability.families import Lognormal, Normal
from calib.progress import track
from calib.row_warnings import RowWarning, renumbered
from calib.study.batch import Batch
from calib.study.model import Evidence

FRACTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


@dataclass(frozen=True, eq=False)
class VariableUpdate:
    name: str
    situations: IntArray
    """The situations that have results."""
    results: FloatArray
    """As (result, situation), with NaN for none."""
    before: Distribution
    after: Distribution
    """In all situations. For a load with a `period`, of the maximum in that period."""
    warnings: list[RowWarning]


def with_test_results(batch: Batch) -> tuple[Batch, list[VariableUpdate]]:
    model, updates = batch.model, []
    entries = [entry for entry in model.evidence if entry.kind == "samples"]
    for name in dict.fromkeys(entry.variables[0] for entry in entries):
        batch, update = _updated(batch, name, [entry for entry in entries if entry.variables[0] == name])
        updates.append(update)
    return batch, updates


@np.errstate(all="ignore")
def described(distribution: Distribution) -> dict[str, FloatArray]:
    """Moments, where they exist, and fractiles."""
    mean, std = distribution.moments()
    return {"mean": mean, "std": std, **{key: distribution.fractile(floats(p)) for key, p in FRACTILES.items()}}


@np.errstate(all="ignore")
def _updated(batch: Batch, name: str, entries: Sequence[Evidence]) -> tuple[Batch, VariableUpdate]:
    variable = batch.variable(name)
    results, options = _pooled(batch, entries)
    has = np.asarray(np.isfinite(results).any(axis=0))
    nominal, warnings = np.array(broadcast(variable.nominal, batch.size)), []
    without = np.flatnonzero(~has)
    parts: list[tuple[IntArray, Distribution]]
    parts = [(without, variable.distribution.take(without))] if without.size else []
    for variant, own, keys in batch.given(name):
        if not (columns := own[has[own]]).size:
            continue
        part = batch.take(columns)
        typed = replace(part, _resolved={}).variable(name).distribution  # In its own family, not a mixed one.
        given = {key: broadcast(pick(value, columns), columns.size) for key, value in options.items()}
        tests = Tests(part, entries[0].place, name, variant, typed, results[:, columns], given)
        learnt, remarks = knowledge_from(tests)
        warnings += renumbered(remarks, columns)
        for index, one in _predictives(tests, learnt):
            parts.append((columns[index], one))
            if "fractile" in keys:
                nominal[columns[index]] = one.fractile(broadcast(keys["fractile"], own.size)[has[own]][index])
    after = merge(parts, batch.size)
    update = VariableUpdate(name, np.flatnonzero(has), results, variable.distribution, after, warnings)
    return batch.with_variable(name, replace(variable, distribution=after, nominal=nominal)), update


def _pooled(batch: Batch, entries: Sequence[Evidence]) -> tuple[FloatArray, dict[str, FloatArray]]:
    rows, options = [], dict[str, FloatArray]()
    for entry in entries:
        own = [
            np.where(pick(floats(present), batch.situations), batch.evaluate(node)[0], np.nan)
            for node, present in entry.results
        ]
        if entry.from_file is not None:
            own += list(entry.from_file[:, batch.situations] if entry.from_file.shape[1] > 1 else entry.from_file)
        rows += [
            broadcast(np.where(pick(floats(entry.present), batch.situations), row, np.nan), batch.size) for row in own
        ]
        for key, value in zip(entry.nodes, batch.evaluate(*entry.nodes.values()), strict=True):
            if key != "at" and not np.array_equal(options.setdefault(key, value), value, equal_nan=True):
                message = (
                    f"the results for {entry.variables[0]} are pooled, and an entry above gives another {key}. "
                    "Give it once."
                )
                raise batch.model.error(f"{entry.place}.{key}", message)
    return floats(rows), options


def _predictives(tests: Tests, learnt: Learnt) -> Iterator[tuple[IntArray, Distribution]]:
    """Columns, with the distribution of one more value."""
    typed, size, (y, prior, std) = tests.typed, tests.batch.size, learnt
    if isinstance(typed.family, Normal | Lognormal):
        yield np.arange(size), predictive(combined(prior, of_results(y)), std, grid_updating.log_origin(typed))
        return
    numbers = (*vars(prior).values(), typed.loc, typed.scale, *typed.shapes, 0 if std is None else std)
    inputs = np.vstack([np.nan_to_num(y, nan=np.inf), *(broadcast(np.nan_to_num(each), size) for each in numbers)])
    _, first, which = np.unique(inputs, axis=1, return_index=True, return_inverse=True)
    message = f"no {tests.variant.kind.name} distribution gives these results. Check them and its bounds."
    for number, column in track("Updating", enumerate(first)):
        own, alike = Knowledge(*(pick(value, column) for value in vars(prior).values())), which.ravel() == number
        results = y[np.isfinite(y[:, column]), column]
        found = grid_updating.predictive(typed.take(column), results, own, None if std is None else float(std[column]))
        if found is None:
            raise tests.refusal(alike, message)
        yield np.flatnonzero(alike), found
