"""A calibration from start to end: today's factors, the optimum, and the best set on the grid."""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.errors import listed
from calib.factors.evaluation import CalibrationProblem, PortfolioEvaluation
from calib.factors.objective import FLOOR_TOLERANCE, Objective
from calib.factors.optimum import descend, optimise
from calib.factors.penalties import PENALTIES
from calib.factors.rounding import best_on_grid, grid_limits
from calib.factors.uniqueness import nearest_today, undetermined
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.settings import Settings

_SAMPLED_ROWS = 40


@dataclass(frozen=True, eq=False)
class Calibration:
    objective: Objective
    before: PortfolioEvaluation
    optimum: PortfolioEvaluation | None = None
    rounded: PortfolioEvaluation | None = None
    stopped: PortfolioEvaluation | None = None
    """The sweep whose rows without a β stopped the calibration."""
    undetermined: BoolArray | None = None
    converged: bool = True

    @property
    def recommended(self) -> PortfolioEvaluation | None:
        return self.rounded or self.optimum


def current_code(code: CalibrationProblem) -> Calibration:
    """The portfolio with today's factors alone."""
    factors = code.batch.model.factors
    before = code.evaluate(floats([factors[name].value for name in code.factor_names]))
    return Calibration(_goal(before), before)


def calibrate(code: CalibrationProblem, *, thorough: bool = False) -> Calibration:
    """The first sweep is screened as the settings say. The others follow its design points, unless ``thorough``."""
    today = current_code(code)
    objective, before = today.objective, today.before
    if before.failed.any() or not objective.weights.any():
        return Calibration(objective, before, stopped=before)
    quick = code if thorough else replace(code, settings=replace(code.settings, verify="off"))
    found = optimise(replace(before, problem=quick), objective)
    if found.blocked is not None:
        return Calibration(objective, before, stopped=found.blocked)
    optimum = found.sweep
    _require_floor(optimum, objective, "within the factors' bounds", "widen the bounds")
    rounded = None if np.isnan(objective.steps).all() else best_on_grid(optimum, objective)
    if rounded is not None and rounded.failed.any():
        return Calibration(objective, before, stopped=rounded)
    if rounded is not None:
        _require_floor(rounded, objective, "on the grid of the steps", "widen the bounds or shorten the steps")
        if objective.value(rounded.beta) < objective.value(optimum.beta) * (
            1 - 1e-6
        ):  # The grid has found a deeper valley.
            optimum = min(
                rounded, descend(rounded, objective, rounded.factors).sweep, key=lambda each: objective.rank(each.beta)
            )
    loose = undetermined(optimum, objective)
    if loose.any():
        nearer = quick.evaluate(nearest_today(optimum, objective), optimum)
        shortfall, value = objective.rank(nearer.beta)
        if shortfall == 0 and value <= objective.value(optimum.beta) * (1 + 1e-5) + 1e-10 * objective.unit:
            optimum = nearer
    return Calibration(objective, before, optimum, rounded, undetermined=loose, converged=found.settled)


def sampled_shift(sweep: PortfolioEvaluation, objective: Objective, settings: Settings) -> tuple[float, float, int]:
    """How far sampling moves the mean β, the standard error of that, and the rows sampled.

    Many rows are represented by a draw in proportion to their weights. Each has its own random numbers,
    so that their errors average out.
    """
    weights = objective.weights.ravel()
    rows = np.flatnonzero(weights)
    if everything := rows.size <= _SAMPLED_ROWS:
        shares = weights[rows]
    else:
        draw = np.random.default_rng(settings.seed).choice(weights.size, _SAMPLED_ROWS, p=weights)
        rows, counts = np.unique(draw, return_counts=True)
        shares = counts / _SAMPLED_ROWS
    shifts, errors = np.empty((2, rows.size))
    for place, row in enumerate(rows.tolist()):
        state, situation = divmod(row, sweep.batch.size)
        group, column = sweep.problem.groups[state], np.array([situation])
        number = group.start + int(sweep.beta_by_case[group, situation].argmin())
        problem = sweep.problem.cases[number].problem(sweep.batch.take(column))
        own = replace(settings, seed=settings.seed + row + 1, samples=200 if problem.g.is_expensive else 200_000)
        estimate = importance_sampling(problem, sweep.answers[number].search.centres(column), own)
        shifts[place] = estimate.beta[0] - sweep.beta[state, situation]
        errors[place] = (estimate.high[0] - estimate.low[0]) / 3.92
    shift = float(shares @ shifts)
    variance = shares**2 @ errors**2 if everything else shares @ (shifts - shift) ** 2 / (_SAMPLED_ROWS - 1)
    return shift, float(np.sqrt(variance)), int(rows.size)


def _goal(before: PortfolioEvaluation) -> Objective:
    code, model = before.problem, before.batch.model
    settings = model.sections.calibration
    counts = ~np.isinf(before.beta)
    weights = model.portfolio.weights * counts
    with np.errstate(all="ignore"):
        if settings.target == "present":
            means = (weights * np.where(counts, before.beta, 0)).sum(axis=1) / weights.sum(axis=1)
            target: FloatArray = np.broadcast_to(np.nan_to_num(means)[:, None], counts.shape)
        else:
            target = floats(
                [broadcast(code.cases[group.start].limit_state.target.beta, before.batch.size) for group in code.groups]
            )
    entries = [model.factors[name] for name in code.factor_names]
    lower, upper = floats([entry.bounds for entry in entries]).reshape(-1, 2).T
    steps = floats([entry.step or np.nan for entry in entries])
    weights = weights / (weights.sum() or 1)
    objective = Objective(
        penalty=PENALTIES[settings.penalty],
        target=target,
        weights=weights,
        counts=counts,
        floor=settings.beta_min,
        today=before.factors,
        lower=lower,
        upper=upper,
        steps=steps,
    )
    for name, first, last in zip(code.factor_names, *grid_limits(objective), strict=True):
        if first > last:
            raise model.error(
                f"factors.{name}.step", "no multiple of the step lies between `min` and `max`. Shorten it."
            )
    return objective


def _require_floor(sweep: PortfolioEvaluation, objective: Objective, where: str, way_out: str) -> None:
    if objective.floor is None or not objective.shortfall(sweep.beta) > FLOOR_TOLERANCE:
        return
    model, code = sweep.batch.model, sweep.problem
    order = np.argsort(sweep.beta, axis=None)[: np.count_nonzero(sweep.beta < objective.floor - FLOOR_TOLERANCE)]
    rows = [
        f"{model.portfolio.describe(situation) or 'the one situation'} "
        f"({code.cases[code.groups[state].start].limit_state.name}, β = {sweep.beta[state, situation]:.3f})"
        for state, situation in zip(*np.unravel_index(order[:8], sweep.beta.shape), strict=True)
    ]
    more = f"; and {order.size - 8:,} more" if order.size > 8 else ""
    factors = listed(f"{name} = {value:.4g}" for name, value in zip(code.factor_names, sweep.factors, strict=True))
    raise model.error(
        "calibration.beta_min",
        f"no factors {where} give β ≥ {objective.floor:g} everywhere. At best, with {factors}, these stay under it: "
        f"{'; '.join(rows)}{more}. Lower `beta_min`, {way_out}, or give these situations a factor of their own.",
    )
