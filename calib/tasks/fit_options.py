"""The options of `fit`, checked one by one and against each other."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator
from scipy import special

from calib.data import annex_d
from calib.errors import Diagnostics
from calib.probability.distribution_types import canonical_name
from calib.study.schema import Entry, Positive, one_of, read_entry, to_number

_DEFAULT_BETA = 3.8
"""With the default α of 0.8, this is the αβ = 3.04 of Annex D."""
_MOST_BETA = 10


def _cov(value: object) -> float:
    cov = to_number(value)
    if not 0 <= cov < 1:
        raise ValueError(f"{cov:g} is not a CoV from 0 to 1. For a percentage, write it as 0.1 or 10%.")
    return cov


def _family(value: object) -> str:
    return one_of(("normal", "lognormal"))(canonical_name(str(value)))


_Cov = Annotated[float, PlainValidator(_cov)]


class FitOptions(Entry):
    dist: Annotated[str, PlainValidator(_family)]
    known_cov: _Cov | None = None
    min_cov: _Cov
    beta: Positive | None = None
    alpha: Positive = 0.8
    basic_covs: list[_Cov]

    @property
    def alpha_beta(self) -> float:
        return self.alpha * (self.beta or _DEFAULT_BETA)

    @property
    def probability(self) -> float:
        """Of a result below the design value."""
        return annex_d.PRINTED_PROBABILITY if self.beta is None else float(special.ndtr(-self.alpha_beta))


def read_options(given: Mapping[str, Any], diagnostics: Diagnostics, *, is_model: bool) -> FitOptions:
    """``given`` has every option, with None for one that was left out."""
    min_cov = given["min_cov"]
    if min_cov is None:
        min_cov = 0 if is_model else annex_d.MIN_COV  # The floor of D7.1 is for a single property.
    options = read_entry(FitOptions, {**given, "min_cov": min_cov}, "", diagnostics)
    diagnostics.raise_errors()
    assert options is not None
    if given["alpha"] is not None and options.beta is None:
        diagnostics.error("alpha", "this goes with beta. Give both.")
    if options.alpha > 1:
        diagnostics.error("alpha", "a sensitivity factor is at most 1. Give one such as 0.8.")
    if options.beta is not None and options.beta > _MOST_BETA:
        diagnostics.error("beta", f"this is above {_MOST_BETA}. Give a target such as 3.8.")
    if options.known_cov == 0:
        diagnostics.error("known_cov", "results without scatter need no statistics. Give a CoV above 0.")
    if is_model and options.dist == "normal":
        diagnostics.error("dist", "a resistance model (D8) is lognormal. Leave this out.")
    if options.basic_covs and not is_model:
        diagnostics.error("basic_covs", "these are for a resistance model. Add `predicted`.")
    diagnostics.raise_errors()
    return options
