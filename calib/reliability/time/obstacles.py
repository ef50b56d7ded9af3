"""Why Turkstra's rule may have to stand in for the load processes, with the way out."""

from collections.abc import Iterable

from calib.errors import listed

EXPENSIVE = "a function of one point at a time needs too many calls. Let it take arrays"


def correlated(pair: Iterable[str]) -> str:
    reason = f"a correlation of {listed(pair)} has no meaning from pulse to pulse"
    return f"{reason}. Let a variable without `period` stand in both"


def not_nested(one: str, other: str) -> str:
    return f"the pulses of {one} and {other} do not nest. Make the longer a whole multiple of the shorter"


def unchecked_text(obstacle: str) -> str:
    return f"β rests on Turkstra's rule, which nothing has checked: {obstacle}."
