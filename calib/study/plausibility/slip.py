"""A suspected slip, and the verdicts that it casts doubt on."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray
from calib.errors import listed, located
from calib.findings import Code, Finding
from calib.study.model import LimitState, Model


@dataclass(frozen=True, eq=False)
class Slip:
    code: Code
    place: str
    message: str
    """What was seen, the likely cause and the way out."""
    limit_states: tuple[str, ...] = ()
    """Those whose β it affects."""
    unsafe: bool = False
    """Whether it could pass an unsafe member."""
    situations: BoolArray | np.bool_ = np.True_
    also_at: tuple[str, ...] = ()
    """Further places with the same slip."""

    def affects(self, state: LimitState) -> bool:
        """A system is affected through its members."""
        return state.name in self.limit_states or any(map(self.affects, state.members))

    def finding(self, model: Model) -> Finding:
        message = self.message + model.name_situations(self.situations)
        if self.also_at:
            message += f" The same goes for {listed(self.also_at)}."
        return Finding(self.code, self.place, located(model.source, self.place, message))


def limit_states_with(model: Model, variables: Iterable[str]) -> tuple[str, ...]:
    """Those that use any of the variables; all of them, if the variables act through evidence or not at all."""
    names = set(variables)
    users = tuple(state.name for state in model.limit_states.values() if not names.isdisjoint(state.variables))
    return users or tuple(model.limit_states)
