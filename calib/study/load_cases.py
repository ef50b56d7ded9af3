"""A batch and a limit state to a reliability problem: periods, leading loads and correlation."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, floats, pick
from calib.probability.distribution import Distribution
from calib.probability.joint import Joint, cholesky
from calib.probability.nataf import NormalCorrelation, normal_correlation
from calib.reliability.limit_state_functions import FormulaFunction, LimitStateFunction, SystemFunction
from calib.reliability.problem import Problem
from calib.reliability.python_model import SITUATION, CallLog, PythonModel
from calib.reliability.time.processes import LoadProcess, LoadProcesses
from calib.study.batch import Batch
from calib.study.model import Correlation, LimitState, Model, VariableModel


@dataclass(frozen=True, eq=False)
class LoadCase:
    """A limit state with one load leading. Each situation gives one row of results for it."""

    limit_state: LimitState
    leading: str | None
    random_variables: tuple[str, ...]
    """Its variables, less those that are constant in all situations."""
    g: LimitStateFunction
    call_log: CallLog | None
    """The calls of its Python functions, if it has any."""

    def period_of_maximum(self, batch: Batch, name: str) -> FloatArray:
        """The span that a variable's maximum covers here (Turkstra's rule); NaN if it is time-invariant."""
        variable = batch.variable(name)
        years = pick(self.limit_state.target.period, batch.situations)
        if self.leading not in (None, name) and batch.model.variables[name].has("pulse"):
            leader = batch.variable(str(self.leading))
            years = np.fmin(years, np.maximum(variable.pulse, leader.pulse))
        # No span holds less than one value.
        return np.where(np.isnan(variable.period), np.nan, np.fmax(years, variable.pulse))

    def marginal(self, batch: Batch, name: str) -> Distribution:
        variable = batch.variable(name)
        if not batch.model.variables[name].has("period"):
            return variable.distribution
        count = self.period_of_maximum(batch, name) / np.fmax(variable.period, variable.pulse)
        return variable.distribution.maximum_of(np.where(np.isnan(count), 1.0, count))

    def processes(self, batch: Batch) -> LoadProcesses:
        """Of its loads that have a pulse, for a batch of one situation."""
        loads = {}
        for name in self.random_variables:
            variable = batch.variable(name)
            if np.isfinite(variable.pulse).all():
                one_pulse = variable.distribution.maximum_of(variable.pulse / np.fmax(variable.period, variable.pulse))
                loads[name] = LoadProcess(one_pulse, variable.pulse.item())
        return LoadProcesses(loads)

    def shares_processes(self, other: "LoadCase") -> bool:
        """Whether one run of the load processes serves both. A Python function's calls are counted for each."""
        return self.limit_state.name == other.limit_state.name and self.call_log is None

    def with_period(self, years: float) -> "LoadCase":
        """The same with another reference period."""
        target = replace(self.limit_state.target, period=floats(years))
        return replace(self, limit_state=replace(self.limit_state, target=target))

    def joint(self, batch: Batch, names: tuple[str, ...]) -> Joint:
        return joint_of(batch, {name: self.marginal(batch, name) for name in names})

    def problem(self, batch: Batch) -> Problem:
        joint = self.joint(batch, self.random_variables)
        constants = {
            name: batch.inputs[name] if name in batch.inputs else batch.variable(name).distribution.loc
            for name in self.g.inputs - {*self.random_variables, SITUATION}
        }
        if self.call_log is not None:
            constants[SITUATION] = floats(batch.situations)
        target = pick(self.limit_state.target.beta, batch.situations)
        return Problem(self.random_variables, joint, constants, self.g, (batch.size,), target)


def load_cases(batch: Batch, varied: Iterable[str] = (), updated: Iterable[str] = ()) -> list[LoadCase]:
    """By limit state, then by leading load. The inputs ``varied`` and the variables ``updated`` will change later."""
    model = batch.model
    cases = []
    for state in model.limit_states.values():
        random = tuple(
            name
            for name in state.variables
            if name in updated
            or not model.variables[name].symbols.isdisjoint(varied)
            or batch.variable(name).distribution.scale.any()
        )
        for leading in leading_loads(state, model.variables):
            call_log = CallLog(model.portfolio.size) if runs_python(state) else None
            cases.append(LoadCase(state, leading, random, _limit_state_function(model, state, call_log), call_log))
    return cases


def leading_loads(state: LimitState, variables: Mapping[str, VariableModel]) -> Sequence[str | None]:
    """One for each load case of a limit state; None where there are no loads to combine."""
    pulsed = [name for name in state.variables if variables[name].has("pulse")]
    return pulsed if len(pulsed) > 1 else [None]


def counted_load_cases(batch: Batch, factors: Iterable[str] = ()) -> tuple[LoadCase, ...]:
    """The cases of the limit states that count, for a design parameter and ``factors`` that will change."""
    model = batch.model
    cases = load_cases(batch, varied=[str(model.parameter), *factors])
    return tuple(case for case in cases if case.limit_state.name in model.counted)


def runs_python(state: LimitState) -> bool:
    return state.function is not None or any(map(runs_python, state.members))


def joint_of(batch: Batch, marginals: Mapping[str, Distribution]) -> Joint:
    matrices = correlation_matrices(batch, marginals)
    if not matrices.names:
        return Joint(tuple(marginals.values()))
    correlated = tuple(map(list(marginals).index, matrices.names))
    return Joint(tuple(marginals.values()), correlated, cholesky(matrices.normal), matrices.pearson)


def correlated_pairs(
    batch: Batch, marginals: Mapping[str, Distribution]
) -> Iterator[tuple[Correlation, FloatArray, NormalCorrelation]]:
    """Each correlation among these variables, with its ρ as typed and between the normal scores."""
    sampled = batch.model.tested_variables
    typed = Batch(batch.model, batch.situations, batch.inputs)
    for correlation in batch.model.correlations:
        a, b = correlation.between
        if a in marginals and b in marginals:
            rho = batch.evaluate(correlation.node)[0]
            # Test results change a marginal and not the dependence; and what they leave may have no finite variance.
            one, other = (typed.variable(name).distribution if name in sampled else marginals[name] for name in (a, b))
            yield correlation, rho, normal_correlation(one, other, rho)


@dataclass(frozen=True, eq=False)
class CorrelationMatrices:
    names: list[str]
    """The variables that are correlated."""
    normal: FloatArray
    """The correlation of their normal scores."""
    pearson: FloatArray
    """That of the variables themselves."""


def correlation_matrices(batch: Batch, marginals: Mapping[str, Distribution]) -> CorrelationMatrices:
    pairs = list(correlated_pairs(batch, marginals))
    involved = {name for correlation, _, _ in pairs for name in correlation.between}
    names = [name for name in marginals if name in involved]
    shape = np.broadcast_shapes(*(normal.value.shape for _, _, normal in pairs))
    of_scores, pearson = np.tile(np.eye(len(names)), (2, *shape, 1, 1))
    for correlation, rho, normal in pairs:
        a, b = map(names.index, correlation.between)
        of_scores[..., a, b] = of_scores[..., b, a] = normal.value
        pearson[..., a, b] = pearson[..., b, a] = np.where(normal.value == 0, 0.0, rho)
    return CorrelationMatrices(names, of_scores, pearson)


def _limit_state_function(model: Model, state: LimitState, call_log: CallLog | None) -> LimitStateFunction:
    if state.node is not None:
        return FormulaFunction(model.compiler, state.node)
    if state.function is not None and call_log is not None:
        function = state.function
        arguments = model.compiler.program(*function.arguments.values())
        return PythonModel(
            function.call,
            tuple(function.arguments),
            arguments,
            call_log,
            function.vectorized,
            function.max_calls,
            function.step,
        )
    members = {member.name: _limit_state_function(model, member, call_log) for member in state.members}
    return SystemFunction(state.system == "series", members)
