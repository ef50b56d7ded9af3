"""Which variables are loads, and which are resistances."""

from collections.abc import Mapping

import numpy as np

from calib.arrays import BoolArray, FloatArray
from calib.formulas.capacity_demand import LOAD
from calib.study.model import VariableModel
from calib.study.sections import Sections


def stated_roles(sections: Sections, variables: Mapping[str, VariableModel]) -> dict[str, str | None]:
    """For each variable its `role`; else a load if it has a load factor or a period; else None, for α to decide."""
    factored = sections.design.load_factors if sections.design else {}
    roles = {}
    for name, variable in variables.items():
        is_load = name in factored or variable.has("period")
        roles[name] = variable.text("role") or (LOAD if is_load else None)
    return roles


def acts_favourably(alpha: FloatArray, nominal: FloatArray) -> BoolArray:
    """Whether more of a variable makes the structure safer. Of a negative one, more is further below 0."""
    return np.asarray(np.where(nominal < 0, -alpha, alpha) > 0)


def is_load(stated: str | None, alpha: FloatArray, nominal: FloatArray) -> BoolArray:
    """As stated, or else where the variable does harm."""
    does_harm = acts_favourably(-alpha, nominal)
    return does_harm if stated is None else np.full(does_harm.shape, stated == LOAD)
