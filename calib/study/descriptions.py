"""What a study shows of itself: its variables, limit states, constants and factors, read-only.

A value is one float or text where all situations agree, and else an array with one entry for each.
It is None where no situation has it; in an array, NaN or None marks those that do not.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from calib.arrays import FloatArray, broadcast
from calib.errors import suggestion
from calib.probability.specify import is_truncated
from calib.study.batch import Batch
from calib.study.model import TIME, LimitState, Model
from calib.study.schema import FactorEntry

Numbers: TypeAlias = float | FloatArray | None
Texts: TypeAlias = str | NDArray[np.object_] | None
_Value = TypeVar("_Value")


class _Description:
    def __repr__(self: Any) -> str:
        values = {member.name: getattr(self, member.name) for member in fields(self) if member.repr}
        shown = [f"{name}={_brief(value)}" for name, value in values.items() if value is not None]
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, eq=False, repr=False)
class VariableDescription(_Description):
    """A variable as the study gives it: over its own `period`, after any `truncate`, and before any evidence.

    A number that depends on a design parameter without a value is None.
    """

    family: Texts
    mean: Numbers
    std: Numbers
    cov: Numbers
    """None for a mean of 0."""
    nominal: Numbers
    """The value that design rules use: the mean, unless the study says otherwise."""
    period: Numbers
    pulse: Numbers
    role: Texts
    unit: Texts
    label: Texts
    lower: Numbers = field(repr=False)
    upper: Numbers = field(repr=False)
    """The ends of its range; None for an open side."""


@dataclass(frozen=True, eq=False, repr=False)
class LimitStateDescription(_Description):
    """One of ``g``, ``function``, ``series`` and ``parallel`` defines it."""

    g: str | None
    function: Callable[..., Any] | None
    series: tuple[str, ...] | None
    parallel: tuple[str, ...] | None
    variables: tuple[str, ...]
    target_beta: Numbers
    period: Numbers
    """The reference period, in years."""


@dataclass(frozen=True, eq=False, repr=False)
class FactorDescription(_Description):
    value: Numbers
    free: bool = False
    """Whether `calibrate` may move it."""
    min: float | None = None
    max: float | None = None
    step: float | None = None


class Section(Mapping[str, _Value]):
    """A read-only mapping by name, which prints one entry a line."""

    def __init__(self, title: str, entries: Mapping[str, _Value]) -> None:
        self._title, self._entries = title, entries

    def __getitem__(self, name: str) -> _Value:
        if name not in self._entries:
            hint = suggestion(str(name), self._entries) if self._entries else "The study has none."
            raise KeyError(f'"{name}" is not among the {self._title}. {hint}')
        return self._entries[name]

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        lines = [f"{name!r}: {_brief(value)}" for name, value in self._entries.items()]
        return "{" + ",\n ".join(lines) + "}"


@dataclass(frozen=True, eq=False)
class StudyDescription:
    """Each section is worked out when it is first asked for."""

    model: Model

    @cached_property
    def variables(self) -> Section[VariableDescription]:
        batch = Batch.whole(self.model)
        return Section("variables", {name: _variable(batch, name) for name in self.model.variables})

    @cached_property
    def limit_states(self) -> Section[LimitStateDescription]:
        states = self.model.limit_states
        return Section("limit states", {name: _limit_state(self.model, state) for name, state in states.items()})

    @cached_property
    def constants(self) -> Section[Numbers]:
        model = self.model
        left_out = {*model.sections.factors, *_supplied_by_tasks(model)}
        in_order = dict.fromkeys((*model.sections.constants, *model.constants))
        return Section("constants", _values(model, [name for name in in_order if name not in left_out]))

    @cached_property
    def factors(self) -> Section[FactorDescription]:
        values = _values(self.model, list(self.model.sections.factors))
        return Section("factors", {name: _factor(self.model, name, value) for name, value in values.items()})


@np.errstate(all="ignore")
def _variable(batch: Batch, name: str) -> VariableDescription:
    variable = batch.variable(name)
    mean, std = variable.distribution.moments()
    numbers = {"mean": mean, "std": std, "cov": std / np.where(mean == 0, np.nan, np.abs(mean))}
    numbers = {key: np.array(broadcast(value, batch.size)) for key, value in numbers.items()}
    for _, situations, keys in batch.given_keys(name):
        if is_truncated(keys):  # Its keys describe it before the cut.
            continue
        for key in numbers.keys() & keys.keys():  # As typed, without the rounding errors of the fit.
            numbers[key][situations] = keys[key]
    lower, upper = (np.where(np.isinf(end), np.nan, end) for end in variable.distribution.support())
    return VariableDescription(
        family=_texts(batch, name, "dist"),
        mean=_numbers(numbers["mean"]),
        std=_numbers(numbers["std"]),
        cov=_numbers(numbers["cov"]),
        nominal=_numbers(variable.nominal),
        period=_numbers(variable.period),
        pulse=_numbers(variable.pulse),
        role=_texts(batch, name, "role"),
        unit=_texts(batch, name, "unit"),
        label=_texts(batch, name, "label"),
        lower=_numbers(lower),
        upper=_numbers(upper),
    )


def _limit_state(model: Model, state: LimitState) -> LimitStateDescription:
    entry = model.sections.limit_states[state.name]
    assert entry is not None
    return LimitStateDescription(
        g=entry.g.text if entry.g else None,
        function=state.function.call if state.function else None,
        series=entry.series,
        parallel=entry.parallel,
        variables=state.variables,
        target_beta=_numbers(state.target.beta),
        period=_numbers(state.target.period),
    )


def _factor(model: Model, name: str, value: Numbers) -> FactorDescription:
    entry = model.sections.factors[name]
    if not isinstance(entry, FactorEntry):
        return FactorDescription(value)
    free = not model.portfolio.setters(name)
    return FactorDescription(value, free=free, min=entry.min, max=entry.max, step=entry.step)


def _supplied_by_tasks(model: Model) -> Iterator[str]:
    """Names that formulas use as constants, though the study has no value for them."""
    if model.parameter is not None and model.as_built is None:
        yield model.parameter
    if model.sections.has_clock and not model.portfolio.setters(TIME):
        yield TIME
    if model.sections.proof_load:
        yield model.sections.proof_load.parameter


@np.errstate(all="ignore")
def _values(model: Model, names: list[str]) -> dict[str, Numbers]:
    """A name that some case makes a variable of is left out."""
    nodes = {name: model.constants[name] for name in names if name in model.constants}
    values = Batch.whole(model).evaluate(*nodes.values())
    return {name: _numbers(value) for name, value in zip(nodes, values, strict=True)}


def _numbers(values: FloatArray) -> Numbers:
    if np.isnan(values).all():
        return None
    first = float(values.flat[0])
    return first if np.all(values == first) else _read_only(values)


def _texts(batch: Batch, name: str, key: str) -> Texts:
    variable = batch.model.variables[name]
    by_variant = [variant.texts.get(key) if variant else None for variant in variable.variants]
    if len(set(by_variant)) == 1:
        return by_variant[0]
    which = batch.inputs[variable.selector].astype(int)
    return _read_only(np.array(by_variant, dtype=object)[which])


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    copy = values.copy()
    copy.flags.writeable = False
    return copy


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, separator=", ", threshold=6, max_line_width=1000, formatter={"all": _brief})
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
