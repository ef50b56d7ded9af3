"""A characteristic value in the wrong tail, mostly from a probability of exceedance typed as `fractile`.

That puts the mean on the unfavourable side, so it passes no unsafe member.
"""

from collections.abc import Iterator

from calib.findings import Code
from calib.study.plausibility.keys import TypedVariable
from calib.study.plausibility.roles import LOAD, RESISTANCE, is_named_as_permanent, role_by_name
from calib.study.plausibility.slip import Slip

_TAIL = 0.25
"""A fractile nearer to the median than this is in neither tail."""
_ROLE_BY_FAMILY = {"gumbel": LOAD, "frechet": LOAD, "lognormal": RESISTANCE, "weibull": RESISTANCE}


def fractile_side(variable: TypedVariable) -> Iterator[Slip]:
    fractile = variable.numbers.get("fractile")
    if fractile is None or not variable.direction:
        return
    # A load may act favourably, and a strength unfavourably, as in capacity design. Both keep their usual tail.
    if _likely_role(variable) == -variable.direction:
        return
    if variable.direction == RESISTANCE:
        wrong, what, side = fractile >= 1 - _TAIL, "a resistance", "an upper"
    else:
        wrong, what, side = fractile <= _TAIL, "a load", "a lower"
    if wrong.any():
        typed = variable.first(fractile, wrong)
        message = (
            f"{variable.name} acts as {what}, but its nominal value is {side} fractile. `fractile` is the probability "
            f"of a value below the nominal one. If {typed:g} is that of a value above it, write {1 - typed:g}."
        )
        yield variable.slip(Code.FRACTILE_SIDE, "fractile", wrong, message, unsafe=False)


def _likely_role(variable: TypedVariable) -> int:
    by_name = LOAD if is_named_as_permanent(variable.name) else role_by_name(variable.name)
    return variable.role or by_name or _ROLE_BY_FAMILY.get(variable.family, 0)
