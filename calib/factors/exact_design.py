"""A load case at the size that reaches its target, with what its design point says of each variable."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast
from calib.factors.design_values import achieved_beta
from calib.factors.partial_factors import at_design_point
from calib.factors.resistance_factor import ResistanceFactor
from calib.factors.surface import Surface
from calib.reliability.design_point.form import DesignPoints
from calib.reliability.problem import Problem
from calib.reliability.settings import Settings
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase
from calib.study.roles import acts_favourably, is_load, stated_roles

ByVariable = Mapping[str, FloatArray]


@dataclass(frozen=True, eq=False)
class ExactDesign:
    """One load case, designed to its target. The mappings hold its random variables."""

    case: LoadCase
    batch: Batch
    problem: Problem
    points: DesignPoints
    nominals: ByVariable
    design_values: ByVariable
    alphas: ByVariable
    factors: ByVariable

    @classmethod
    def of(cls, case: LoadCase, batch: Batch, points: DesignPoints) -> "ExactDesign":
        problem = case.problem(batch)
        variables = at_design_point(case, batch, problem, points)
        names, size = case.random_variables, batch.size
        return cls(
            case,
            batch,
            problem,
            points,
            nominals={name: broadcast(variables[name].nominal, size) for name in names},
            design_values={name: broadcast(variables[name].design_value, size) for name in names},
            alphas={name: broadcast(variables[name].alpha, size) for name in names},
            factors={name: broadcast(variables[name].factor, size) for name in names},
        )

    def beta_at(self, size: FloatArray, settings: Settings) -> FloatArray:
        return achieved_beta(self.case, self.batch, size, self.points.u, settings)

    @cached_property
    def all_nominals(self) -> ByVariable:
        """Of the variables that are constant too."""
        return self.batch.values(self.case.limit_state.variables)

    @cached_property
    def surface(self) -> Surface:
        parameter = self.batch.model.design.parameter
        names = tuple(self.all_nominals)
        if parameter in self.problem.constants:
            names += (parameter,)
        point = {**self.problem.constants, **self.design_values}
        return Surface.through(self.case.g, point, names, self.batch.size)

    @cached_property
    def loads(self) -> dict[str, BoolArray]:
        """Where each variable is a load."""
        model = self.batch.model
        stated = stated_roles(model.sections, model.variables)
        return {name: is_load(stated[name], self._slope(name), nominal) for name, nominal in self.all_nominals.items()}

    @cached_property
    def resistance_factor(self) -> ResistanceFactor:
        return ResistanceFactor.of(self.surface, self.all_nominals, self.loads, self.batch.model.design.parameter)

    def is_favourable(self, name: str) -> BoolArray:
        return acts_favourably(self._slope(name), self.all_nominals[name])

    def _slope(self, name: str) -> FloatArray:
        """A number with the sign of ∂g/∂x: α, unless the variable is constant and so has none."""
        of_constant = self.surface.elasticities[name] * np.sign(self.surface.point[name])
        if name not in self.alphas:
            return broadcast(of_constant, self.batch.size)
        return np.where(self.alphas[name] == 0, of_constant, self.alphas[name])
