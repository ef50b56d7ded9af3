"""The entries of a study file. Each is checked on its own, so that one fault does not hide the next."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from numbers import Integral, Real
from typing import Annotated, Any, Self, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from calib.errors import Diagnostics, suggestion
from calib.findings import Code
from calib.formulas.hints import for_equation_as_g
from calib.formulas.parse import Formula, parse
from calib.reliability.methods import method_names
from calib.reliability.settings import VERIFY
from calib.study.messages import shown, validation_message
from calib.study.variable_keys import ROLES

FORMAT = 1
PENALTIES = ("beta", "pf", "log_pf", "lind")

_SMALLEST_SIZE = 1e-30
_PLAIN_NUMBER = re.compile(r"\s*+([-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*+(%?)\s*")


def to_quantity(value: object) -> float | Formula:
    """A number, a percentage such as "10%", or a formula."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, str) and not _PLAIN_NUMBER.fullmatch(value.replace("−", "-")):
        if re.fullmatch(r"[-+−]?\d+,\d+\s*%?", value.strip()):
            raise ValueError(f"{shown(value)} has a comma. Write decimals with a point, and thousands without a sign.")
        return parse(value)
    return to_number(value, wanted='a number, or a formula in quotes such as "2 * b"')


def to_number(value: object, *, infinite: bool = False, wanted: str = "a number") -> float:
    if isinstance(value, str) and (match := _PLAIN_NUMBER.fullmatch(value.replace("−", "-"))):
        number = float(match[1]) / (100 if match[2] else 1)
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    else:
        raise ValueError(f"{shown(value)} is not a number. Write {wanted}.")
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise ValueError(f"{number} is not a finite number. Write {wanted}.")
    return number


def to_formula(value: object) -> Formula:
    return parse(value if isinstance(value, str) else repr(to_number(value, wanted="a formula in quotes")))


def to_g(value: object) -> Formula:
    if isinstance(value, str) and (hint := for_equation_as_g(value)):
        raise ValueError(f'a limit state is a formula without "=". {hint}')
    return to_formula(value)


def one_of(choices: tuple[str, ...]) -> Callable[[object], str]:
    """A check that ignores case, and the difference between spaces, hyphens and underscores."""

    def choose(value: object) -> str:
        for choice in choices:
            if re.sub(r"[\s_-]", "", str(value).lower()) == re.sub(r"[_-]", "", choice):
                return choice
        raise ValueError(f"{shown(value)} is unknown. Choose from {', '.join(choices)}.")

    return choose


def _positive(value: object) -> float:
    if (number := to_number(value)) <= 0:
        raise ValueError(f"{number:g} is not positive. Give a value above 0.")
    return number


def _whole(least: int) -> Callable[[object], int]:
    def check(value: object) -> int:
        number = to_number(value, wanted="a whole number")
        if number < least or number != int(number):
            raise ValueError(f"{number:g} does not fit. Give a whole number of {least} or more.")
        return int(value) if isinstance(value, Integral) else int(number)  # A float would lose digits of a seed.

    return check


def _texts(value: object) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise ValueError('this must be a list of texts. Write it as ["...", "..."].')
    return tuple(items)


def _codes(value: object) -> tuple[Code, ...]:
    """As for other choices, case does not matter, and a space or an underscore will do for a hyphen."""
    known = [code.value for code in Code]
    codes = []
    for typed in _texts(value):
        spelt = re.sub(r"[\s_]+", "-", typed.strip().lower())
        if spelt not in known:
            hint = suggestion(spelt, known, "Take the code from the warning, or from `findings` in the JSON.")
            raise ValueError(f"{shown(typed)} is not the code of a warning. {hint}")
        codes.append(Code(spelt))
    return tuple(dict.fromkeys(codes))


def _points(value: Any) -> tuple[tuple[float, float], ...]:
    try:
        points = tuple((to_number(x), to_number(p)) for x, p in value)
    except (TypeError, ValueError):
        raise ValueError("write pairs of a value and its probability, as [[10, 0.05], [14, 0.5]].") from None
    if len(points) < 2:
        raise ValueError("one point is no distribution. Give two or more.")
    if not all(0 < p < 1 for _, p in points):
        raise ValueError("probability paper has no 0 or 1. Keep each probability between them.")
    if not all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(points)):
        raise ValueError("values and probabilities must both rise from point to point. Sort them.")
    return points


Quantity: TypeAlias = Annotated[float | Formula, PlainValidator(to_quantity)]
Number: TypeAlias = Annotated[float, PlainValidator(to_number)]
Bound: TypeAlias = Annotated[float, PlainValidator(lambda value: to_number(value, infinite=True))]
Positive: TypeAlias = Annotated[float, PlainValidator(_positive)]
Count: TypeAlias = Annotated[int, PlainValidator(_whole(1))]
Texts: TypeAlias = Annotated[tuple[str, ...], PlainValidator(_texts)]


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class VariableEntry(Entry):
    """Which numbers a variable takes depends on its family, so they are kept as extra keys."""

    model_config = ConfigDict(extra="allow")

    dist: str | None = None
    points: Annotated[tuple[tuple[float, float], ...], PlainValidator(_points)] | None = None
    role: Annotated[str, PlainValidator(one_of(ROLES))] | None = None
    unit: str | None = None
    label: str | None = None


class CorrelationEntry(Entry):
    between: Texts
    rho: Quantity


class LimitStateEntry(Entry):
    g: Annotated[Formula, PlainValidator(to_g)] | None = None
    series: Texts | None = None
    parallel: Texts | None = None
    python: Any = None
    target: dict[str, Any] | None = None
    vectorized: bool | None = None
    max_calls: Count | None = None
    step: Positive | None = None

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        if sum(item is not None for item in (self.g, self.series, self.parallel, self.python)) != 1:
            raise ValueError("give exactly one of `g`, `series`, `parallel` and `python`.")
        if self.python is None and {"vectorized", "max_calls", "step"} & self.model_fields_set:
            raise ValueError("`vectorized`, `max_calls` and `step` go with `python` alone. Remove them.")
        return self


class FactorEntry(Entry):
    value: Number
    min: Bound | None = None
    max: Bound | None = None
    step: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.bounds[0] > self.bounds[1]:
            raise ValueError(f"`min` {self.bounds[0]:g} is above `max` {self.bounds[1]:g}. Swap or correct them.")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """A positive factor stays at or above zero unless `min` says otherwise."""
        least = 0.0 if self.value >= 0 else -math.inf
        lower = least if self.min is None else self.min
        upper = math.inf if self.max is None else self.max
        return lower, upper


class DesignEntry(Entry):
    parameter: str
    rules: Texts = ()
    load_factors: dict[str, Quantity] = Field(default_factory=dict)
    min: Bound | None = None
    max: Bound | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.bounds[0] >= self.bounds[1]:
            raise ValueError("`min` is not below `max`. Swap or correct them.")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """A size is positive unless `min` or `max` says otherwise."""
        upper = math.inf if self.max is None else self.max
        least = _SMALLEST_SIZE if upper > 0 else -math.inf
        lower = least if self.min is None else self.min
        return lower, upper


class AlternativeEntry(Entry):
    rules: Texts | None = None
    factors: dict[str, Any] = Field(default_factory=dict)


class CalibrationEntry(Entry):
    penalty: Annotated[str, PlainValidator(one_of(PENALTIES))] = "beta"
    beta_min: Number | None = None
    target: Annotated[str, PlainValidator(one_of(("present",)))] | None = None


class AnalysisEntry(Entry):
    method: Annotated[str, PlainValidator(one_of(method_names()))] | None = None
    verify: Annotated[str, PlainValidator(one_of(VERIFY))] | None = None
    seed: Annotated[int, PlainValidator(_whole(0))] | None = None
    samples: Annotated[int, PlainValidator(_whole(100))] | None = None
    cov: Positive | None = None
    strict: bool | None = None
    trace: bool | None = None
    sensitivities: bool | None = None
    hand: bool | None = None
    start: dict[str, Number] | None = None
    period: Positive | None = None
    accept: Annotated[tuple[Code, ...], PlainValidator(_codes)] = ()


class ValuesEntry(Entry):
    values: list[Any]
    weights: list[Number] | None = None


class RangeEntry(Entry):
    start: Number = Field(alias="from")
    to: Number
    count: Count
    weights: list[Number] | None = None


def to_headers(value: object) -> dict[str, str]:
    """TOML reads `R.cov = "..."` as a table R; here it is the name "R.cov" again."""
    if not isinstance(value, Mapping):
        raise ValueError('this gives names to headers. Write it as { f = "Concrete strength (MPa)" }.')
    headers: dict[str, str] = {}
    for name, header in value.items():
        if isinstance(header, Mapping):
            headers |= {f"{name}.{key}": text for key, text in to_headers(header).items()}
        elif isinstance(header, str) or type(header) is int:
            headers[str(name)] = str(header)
        else:
            raise ValueError(f"{shown(header)} is no header. Give {name} the text of one, in quotes.")
    return headers


class FileEntry(Entry):
    file: str | None = None
    sheet: str | None = None
    decimal: Annotated[str, PlainValidator(one_of((".", ",")))] | None = None
    encoding: str | None = None
    columns: Annotated[dict[str, str], PlainValidator(to_headers)] | None = None


_Entry = TypeVar("_Entry", bound=Entry)


def lowered(raw: object, place: str, diagnostics: Diagnostics) -> dict[str, Any] | None:
    """A table with its keys in lower case: letter case matters in names alone."""
    if not isinstance(raw, Mapping):
        diagnostics.error(place, f"{shown(raw)} is not a table. Write it as {{ key = value, ... }}.")
        return None
    table: dict[str, Any] = {}
    for key, value in raw.items():
        if str(key).lower() in table:
            diagnostics.error(place, f'"{key}" is given twice, in another case. Remove one.')
        if value is not None:
            table[str(key).lower()] = value
    return table


def read_entry(entry_type: type[_Entry], raw: object, place: str, diagnostics: Diagnostics) -> _Entry | None:
    """The entry, or None with its faults recorded."""
    table = lowered(raw, place, diagnostics)
    if table is None:
        return None
    try:
        return entry_type.model_validate(table)
    except ValidationError as failure:
        for error in failure.errors():
            path = ".".join(map(str, error["loc"]))
            diagnostics.error(".".join(filter(None, (place, path))), validation_message(entry_type, path, error))
        return None
