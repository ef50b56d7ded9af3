"""A design check typed as g: partial factors on the random variables, which counts their uncertainty twice.

A factor may also stand in g soundly, where it sizes the member, as in "gamma_Q * Q_k / phi * R - Q". There it
raises g, and in a design check it lowers g.
"""

import re
from collections.abc import Iterator

import numpy as np

from calib.arrays import floats
from calib.errors import listed
from calib.findings import Code
from calib.study.plausibility.roles import is_named_as_permanent
from calib.study.plausibility.shapes import factors
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject, common_sign

_FACTOR_NAME = re.compile(r"(gamma|γ)_?([GQMRF]\w{0,4}|[gqmf]\d?)|(g|gam)_?(G|Q|M\d?)")
_USUAL_RANGE = (1.0, 2.0)
"""Of a constant that is taken for a partial factor by its name. A unit weight has the same letter."""
_PERMANENT_FACTOR = 1.35
_LOAD_FACTOR_PAIRS = ({1.35, 1.5}, {1.2, 1.6}, {1.25, 1.75}, {1.4, 1.6}, {1.4, 1.7}, {1.25, 1.5})
"""Of EN 1990, ASCE 7, AASHTO, BS 8110, the older ACI 318 and the NBCC. One such number alone may be a lever arm or
a shape factor."""
_MATERIAL_FACTORS = {"c": 1.5, "s": 1.15}
"""Of EN 1992. With any other value, gamma_c or gamma_s may be a unit weight in t/m³."""
_MATERIAL_FACTOR_NAME = re.compile(r"(?:gamma|γ)_?([cCsS])")


def factor_in_g(subject: Subject) -> Iterator[Slip]:
    if subject.formula is None:
        return
    scalings = _scalings(subject)
    named, typed = _named_factors(subject.sample, subject.formula, scalings), _typed_factors(subject, scalings)
    if suspects := [*named, *(f"{number:g}" for number in typed)]:
        what = "looks like a partial factor" if len(suspects) == 1 else "look like partial factors"
        message = (
            f"g holds {listed(suspects)}, which {what}. Then the uncertainty counts twice, and β is too low. "
            "Write g without partial factors; they belong in `rules` under [design]."
        )
        yield Slip(Code.FACTOR_IN_G, subject.place, message)


def _scalings(subject: Subject) -> dict[int, set[int]]:
    """Each constant that multiplies or divides something random, with the random factors beside it."""
    graph, random = subject.model.graph, subject.random_nodes
    products = {place for place in random if graph.nodes[place].operation in ("*", "/")}
    sums_and_others = random - products
    outermost = {argument for place in sums_and_others for argument in graph.nodes[place].arguments}
    scalings: dict[int, set[int]] = {}
    for product in sorted(products & {*outermost, subject.formula}):
        parts = {part for part, _ in factors(graph, product)}
        for constant in sorted(parts - random):
            scalings.setdefault(constant, set()).update(parts & random)
    return scalings


def _named_factors(sample: Subject, g: int, scalings: dict[int, set[int]]) -> list[str]:
    graph = sample.model.graph
    chosen_by_cases = [place for place in scalings if graph.nodes[place].operation == "where"]
    names = {graph.nodes[place].name for place in scalings} | graph.symbols(*chosen_by_cases)
    candidates = [name for name in sample.model.constants if name in names and _is_factor(sample, name)]
    as_typed = sample.linearisation.g
    return [name for name in candidates if _is_above(sample.evaluate(g, at={name: floats(1)})[0], as_typed)]


def _is_above(values: np.ndarray, others: np.ndarray) -> bool:
    return common_sign(np.where(np.isclose(values, others, atol=0), 0.0, values - others)) > 0


def _is_factor(sample: Subject, name: str) -> bool:
    if name == sample.model.parameter:
        return False
    if name in sample.model.sections.factors:
        return True
    value, (least, most) = sample.medians[name], _USUAL_RANGE
    if material := _MATERIAL_FACTOR_NAME.fullmatch(name):
        return bool((value == _MATERIAL_FACTORS[material[1].lower()]).all())
    return bool(_FACTOR_NAME.fullmatch(name)) and bool(((value >= least) & (value <= most)).all())


def _typed_factors(subject: Subject, scalings: dict[int, set[int]]) -> list[float]:
    graph = subject.model.graph
    usual = set().union(*_LOAD_FACTOR_PAIRS)
    loads_by_number = {}
    for place, scaled in scalings.items():
        if graph.nodes[place].number in usual:
            loads = {name for name in graph.symbols(*scaled) if subject.directions.get(name, 0) < 0}
            if loads:
                loads_by_number[graph.nodes[place].number] = loads
    for pair in _LOAD_FACTOR_PAIRS:
        if pair <= set(loads_by_number) and loads_by_number[min(pair)] != loads_by_number[max(pair)]:
            return sorted(pair)
    on_permanent_load = any(map(is_named_as_permanent, loads_by_number.get(_PERMANENT_FACTOR, ())))
    return [_PERMANENT_FACTOR] if on_permanent_load else []
