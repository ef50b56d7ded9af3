"""The entries that describe an existing structure: evidence, time, a planned proof load, adjusted factors."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, TypeAlias

from pydantic import ConfigDict, Field, PlainValidator, field_validator, model_validator

from calib import library
from calib.errors import Diagnostics
from calib.formulas.parse import Formula
from calib.study.schema import (
    Count,
    Entry,
    Positive,
    Quantity,
    Texts,
    lowered,
    one_of,
    read_entry,
    to_formula,
    to_quantity,
)

FormulaText: TypeAlias = Annotated[Formula, PlainValidator(to_formula)]
ADJUSTED_KINDS = ("concrete", "reinforcement", "material", "permanent", "variable")


class EvidenceEntry(Entry):
    kind: str
    at: Quantity = 0.0
    label: str | None = None

    def formulas(self) -> Iterator[Formula]:
        for _, value in self:
            if isinstance(value, Entry | dict):
                items = list(dict(value).values())
            else:
                items = value if isinstance(value, list) else [value]
            yield from (item for item in items if isinstance(item, Formula))


class PriorEntry(Entry):
    mean: Quantity | None = None
    std: Quantity | None = None
    log_mean: Quantity | None = None
    log_std: Quantity | None = None
    n: Quantity | None = None
    dof: Quantity | None = None

    @model_validator(mode="after")
    def _paired(self) -> Self:
        plain = self.mean is not None or self.std is not None
        logarithmic = self.log_mean is not None or self.log_std is not None
        has_mean = self.mean is not None or self.log_mean is not None
        if plain and logarithmic:
            raise ValueError("give `mean` and `std`, or `log_mean` and `log_std`, not some of each.")
        if has_mean != (self.n is not None):
            raise ValueError("a prior mean goes with `n`, the number of tests that it is worth. Give both or neither.")
        if self.dof is not None and self.std is None and self.log_std is None:
            raise ValueError("`dof` says how well a prior standard deviation is known. Give its value too.")
        return self


class SamplesEntry(EvidenceEntry):
    variable: str
    values: list[Quantity] | None = None
    file: str | None = None
    column: str | None = None
    by: str | None = None
    sheet: str | None = None
    decimal: Annotated[str, PlainValidator(one_of((".", ",")))] | None = None
    encoding: str | None = None
    known_std: Quantity | None = None
    known_cov: Quantity | None = None
    min_cov: Quantity | None = None
    prior: PriorEntry | None = None

    @field_validator("prior", mode="before")
    @classmethod
    def _named_prior(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key).lower(): item for key, item in value.items()}
        if not isinstance(value, str):
            return value
        if value.lower() == "vague":
            return None
        return library.numbers(library.entries("priors")[library.find("priors", value)])

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        in_table = self.file is not None or self.sheet is not None
        has_column = self.column is not None
        if bool(self.values) == in_table or has_column != in_table:
            raise ValueError("give the results as `values`, or as `column` with `file` or `sheet`.")
        if self.known_std is not None and self.known_cov is not None:
            raise ValueError("give one of `known_std` and `known_cov`.")
        return self


class EventEntry(EvidenceEntry):
    past: dict[str, Quantity] = Field(default_factory=dict)
    """The values that constants had then."""


class HoldsEntry(EventEntry):
    condition: FormulaText
    years: Quantity | None = None


class MeasuredEntry(EventEntry):
    quantity: FormulaText
    value: Quantity
    error_std: Quantity
    years: Quantity | None = None


def _truth(value: object) -> float | Formula:
    """True is 1, and false is 0."""
    return to_quantity(int(value) if isinstance(value, bool) else value)


class InspectionEntry(EventEntry):
    detection: FormulaText
    found: Annotated[float | Formula, PlainValidator(_truth)]
    years: Quantity | None = None


class ServiceEntry(EventEntry):
    years: Quantity
    limit_states: Texts | None = None


class TimeEntry(Entry):
    years: Count
    required: Count | None = None


class ProofLoadEntry(Entry):
    parameter: str
    condition: FormulaText


class InspectionPlanEntry(Entry):
    detection: FormulaText


class AdjustedEntry(Entry):
    variable: str
    kind: Annotated[str, PlainValidator(one_of(ADJUSTED_KINDS))]
    model_cov: Positive | None = None

    model_config = ConfigDict(protected_namespaces=())

    @model_validator(mode="after")
    def _has_model(self) -> Self:
        if self.kind == "material" and self.model_cov is None:
            raise ValueError("a material other than concrete or reinforcement needs `model_cov`. Add it.")
        return self


KINDS: dict[str, type[EvidenceEntry]] = {
    "samples": SamplesEntry,
    "holds": HoldsEntry,
    "measured": MeasuredEntry,
    "inspection": InspectionEntry,
    "service": ServiceEntry,
}


def read_evidence(raw: object, place: str, diagnostics: Diagnostics) -> EvidenceEntry | None:
    if (table := lowered(raw, place, diagnostics)) is None:
        return None
    if table.get("kind", "") == "":
        diagnostics.error(f"{place}.kind", f"this key is missing. Choose from {', '.join(KINDS)}.")
        return None
    try:
        kind = one_of(tuple(KINDS))(table["kind"])
    except ValueError as error:
        diagnostics.error(f"{place}.kind", str(error))
        return None
    return read_entry(KINDS[kind], {**table, "kind": kind}, place, diagnostics)
