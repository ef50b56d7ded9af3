"""Test results turn a variable into its predictive distribution: that of one more value, not that of the mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats, pick
from calib.data import grid_updating
from calib.data.normal_gamma import Knowledge, combined, of_results, predictive
from calib.existing.test_results import Tests, UpdatingInputs, updating_inputs
from calib.probability.distribution import Distribution, merge
from calib.probability.families import Lognormal, Normal
from calib.probability.specify import nominal_fractile
from calib.progress import track
from calib.row_warnings import RowWarning, renumbered
from calib.study.batch import Batch
from calib.study.model import Evidence
from calib.study.variable_keys import distribution_keys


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
    has_prior_mean: BoolArray
    """In each situation. Without one, the results alone say where the distribution lies."""


def with_test_results(batch: Batch) -> tuple[Batch, list[VariableUpdate]]:
    model, updates = batch.model, []
    entries = [entry for entry in model.evidence if entry.kind == "samples"]
    for name in dict.fromkeys(entry.variables[0] for entry in entries):
        batch, update = _updated(batch, name, [entry for entry in entries if entry.variables[0] == name])
        updates.append(update)
    return batch, updates


@np.errstate(all="ignore")
def _updated(batch: Batch, name: str, entries: Sequence[Evidence]) -> tuple[Batch, VariableUpdate]:
    variable = batch.variable(name)
    results, options = _pooled(batch, entries)
    has_results = np.asarray(np.isfinite(results).any(axis=0))
    nominal = np.array(broadcast(variable.nominal, batch.size))
    warnings: list[RowWarning] = []
    parts: list[tuple[IntArray, Distribution]] = []
    untested = np.flatnonzero(~has_results)
    if untested.size:
        parts.append((untested, variable.distribution.take(untested)))
    for variant, situations, keys in batch.given_keys(name):
        is_tested = has_results[situations]
        tested = situations[is_tested]
        if not tested.size:
            continue
        part = batch.take(tested)
        typed = replace(part, _resolved={}).variable(name).distribution  # In its own family, not a mixed one.
        given = {key: broadcast(pick(value, tested), tested.size) for key, value in options.items()}
        tests = Tests(part, entries[0].place, name, variant, typed, results[:, tested], given)
        inputs, test_warnings = updating_inputs(tests)
        warnings += renumbered(test_warnings, tested)
        probability = nominal_fractile(distribution_keys(keys))
        for places, distribution in _predictives(tests, inputs):
            parts.append((tested[places], distribution))
            if probability is not None:
                fractile = broadcast(probability, situations.size)[is_tested][places]
                nominal[tested[places]] = distribution.fractile(fractile)
    after = merge(parts, batch.size)
    has_prior_mean = broadcast(options.get("prior.n", 0.0), batch.size) > 0
    update = VariableUpdate(
        name, np.flatnonzero(has_results), results, variable.distribution, after, warnings, has_prior_mean
    )
    return batch.with_variable(name, replace(variable, distribution=after, nominal=nominal)), update


def _pooled(batch: Batch, entries: Sequence[Evidence]) -> tuple[FloatArray, dict[str, FloatArray]]:
    """The results of all entries as (result, situation), and their options."""
    results: list[FloatArray] = []
    options: dict[str, FloatArray] = {}
    for entry in entries:
        results += _results_of(batch, entry)
        for key, value in zip(entry.nodes, batch.evaluate(*entry.nodes.values()), strict=True):
            if key != "at" and not np.array_equal(options.setdefault(key, value), value, equal_nan=True):
                message = (
                    f"the results for {entry.variables[0]} are pooled, and an entry above gives another {key}. "
                    "Give it once."
                )
                raise batch.model.error(f"{entry.place}.{key}", message)
    return floats(results), options


def _results_of(batch: Batch, entry: Evidence) -> list[FloatArray]:
    """Each result in all situations, with NaN in those that do not have it."""

    def where_present(present: BoolArray | np.bool_ | bool, values: FloatArray) -> FloatArray:
        return np.where(pick(floats(present), batch.situations), values, np.nan)

    results = [where_present(present, batch.evaluate(node)[0]) for node, present in entry.results]
    if entry.from_file is not None:
        by_situation = entry.from_file.shape[1] > 1
        results += list(entry.from_file[:, batch.situations] if by_situation else entry.from_file)
    return [broadcast(where_present(entry.present, result), batch.size) for result in results]


def _predictives(tests: Tests, inputs: UpdatingInputs) -> Iterator[tuple[IntArray, Distribution]]:
    """Situations, with the distribution of one more value."""
    typed, y, known_std = tests.typed, inputs.y, inputs.known_std
    if isinstance(typed.family, Normal | Lognormal):
        posterior = combined(inputs.prior, of_results(y))
        yield np.arange(tests.batch.size), predictive(posterior, known_std, grid_updating.log_origin(typed))
        return
    representatives, groups = _alike(tests, inputs)
    for group, situation in track("Updating", enumerate(representatives)):
        prior = Knowledge(*(pick(value, situation) for value in vars(inputs.prior).values()))
        results = y[np.isfinite(y[:, situation]), situation]
        std = None if known_std is None else float(known_std[situation])
        distribution = grid_updating.predictive(typed.take(situation), results, prior, std)
        if distribution is None:
            message = f"no {tests.variant.kind.name} distribution gives these results. Check them and its bounds."
            raise tests.refusal(groups == group, message)
        yield np.flatnonzero(groups == group), distribution


def _alike(tests: Tests, inputs: UpdatingInputs) -> tuple[IntArray, IntArray]:
    """Situations with the same numbers share one grid. Returns one situation of each group, and the group of each."""
    typed, std = tests.typed, 0 if inputs.known_std is None else inputs.known_std
    numbers = (*vars(inputs.prior).values(), typed.loc, typed.scale, *typed.shapes, std)
    parameters = [broadcast(np.nan_to_num(number), tests.batch.size) for number in numbers]
    table = np.vstack([np.nan_to_num(inputs.y, nan=np.inf), *parameters])
    _, representatives, groups = np.unique(table, axis=1, return_index=True, return_inverse=True)
    return representatives, groups.ravel()
