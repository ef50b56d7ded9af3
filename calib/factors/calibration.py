"""A calibration from start to end: today's factors, the optimum, and the best set on the grid."""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, floats, spread
from calib.errors import listed
from calib.factors.evaluation import Code, Sweep
from calib.factors.objective import FLOOR_TOLERANCE, Goal
from calib.factors.optimum import descend, optimise
from calib.factors.penalties import PENALTIES
from calib.factors.rounding import best_on_grid, grid_limits
from calib.factors.uniqueness import nearest_today, undetermined
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.settings import Settings

_SAMPLED_ROWS = 40


@dataclass(frozen=True, eq=False)
class Calibration:
    goal: Goal
    before: Sweep
    optimum: Sweep | None = None
    rounded: Sweep | None = None
    stopped: Sweep | None = None
    """The sweep whose rows without a β stopped the calibration."""
    undetermined: BoolArray | None = None
    settled: bool = True

    @property
    def recommended(self) -> Sweep | None:
        return self.rounded or self.optimum


def as_it_stands(code: Code) -> Calibration:
    """The portfolio with today's factors alone."""
    factors = code.batch.model.factors
    before = code.sweep(floats([factors[name].value for name in code.names]))
    return Calibration(_goal(before), before)


def calibrate(code: Code, *, thorough: bool = False) -> Calibration:
    """The first sweep is screened as the settings say. The others follow its design points, unless ``thorough``."""
    today = as_it_stands(code)
    goal, before = today.goal, today.before
    if before.failed.any() or not goal.weights.any():
        return Calibration(goal, before, stopped=before)
    quick = code if thorough else replace(code, settings=replace(code.settings, verify="off"))
    found = optimise(replace(before, code=quick), goal)
    if found.blocked is not None:
        return Calibration(goal, before, stopped=found.blocked)
    optimum = found.sweep
    _require_floor(optimum, goal, "within the factors' bounds", "widen the bounds")
    rounded = None if np.isnan(goal.steps).all() else best_on_grid(optimum, goal)
    if rounded is not None and rounded.failed.any():
        return Calibration(goal, before, stopped=rounded)
    if rounded is not None:
        _require_floor(rounded, goal, "on the grid of the steps", "widen the bounds or shorten the steps")
        if goal.value(rounded.beta) < goal.value(optimum.beta) * (1 - 1e-6):  # The grid has found a deeper valley.
            optimum = min(rounded, descend(rounded, goal, rounded.factors).sweep, key=lambda each: goal.rank(each.beta))
    loose = undetermined(optimum, goal)
    if loose.any():
        nearer = quick.sweep(nearest_today(optimum, goal), optimum)
        shortfall, value = goal.rank(nearer.beta)
        if shortfall == 0 and value <= goal.value(optimum.beta) * (1 + 1e-5) + 1e-10 * goal.unit:
            optimum = nearer
    return Calibration(goal, before, optimum, rounded, undetermined=loose, settled=found.settled)


def sampled_shift(sweep: Sweep, goal: Goal, settings: Settings) -> tuple[float, float, int]:
    """How far sampling moves the mean β, the standard error of that, and the rows sampled.

    Many rows are represented by a draw in proportion to their weights. Each has its own random numbers,
    so that their errors average out.
    """
    weights = goal.weights.ravel()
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
        group, column = sweep.code.groups[state], np.array([situation])
        number = group.start + int(sweep.by_case[group, situation].argmin())
        problem = sweep.code.cases[number].problem(sweep.batch.take(column))
        own = replace(settings, seed=settings.seed + row + 1, samples=200 if problem.margin.costly else 200_000)
        estimate = importance_sampling(problem, sweep.answers[number].found.centres(column), own)
        shifts[place] = estimate.beta[0] - sweep.beta[state, situation]
        errors[place] = (estimate.high[0] - estimate.low[0]) / 3.92
    shift = float(shares @ shifts)
    variance = shares**2 @ errors**2 if everything else shares @ (shifts - shift) ** 2 / (_SAMPLED_ROWS - 1)
    return shift, float(np.sqrt(variance)), int(rows.size)


def _goal(before: Sweep) -> Goal:
    code, model = before.code, before.batch.model
    settings = model.sections.calibration
    counts = ~np.isinf(before.beta)
    weights = model.portfolio.weights * counts
    with np.errstate(all="ignore"):
        if settings.target == "present":
            means = (weights * np.where(counts, before.beta, 0)).sum(axis=1) / weights.sum(axis=1)
            target: FloatArray = np.broadcast_to(np.nan_to_num(means)[:, None], counts.shape)
        else:
            target = floats(
                [spread(code.cases[group.start].state.aim.beta, before.batch.size) for group in code.groups]
            )
    entries = [model.factors[name] for name in code.names]
    lower, upper = floats([entry.bounds for entry in entries]).reshape(-1, 2).T
    steps = floats([entry.step or np.nan for entry in entries])
    weights = weights / (weights.sum() or 1)
    goal = Goal(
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
    for name, first, last in zip(code.names, *grid_limits(goal), strict=True):
        if first > last:
            raise model.error(
                f"factors.{name}.step", "no multiple of the step lies between `min` and `max`. Shorten it."
            )
    return goal


def _require_floor(sweep: Sweep, goal: Goal, where: str, way_out: str) -> None:
    if goal.floor is None or not goal.shortfall(sweep.beta) > FLOOR_TOLERANCE:
        return
    model, code = sweep.batch.model, sweep.code
    order = np.argsort(sweep.beta, axis=None)[: np.count_nonzero(sweep.beta < goal.floor - FLOOR_TOLERANCE)]
    rows = [
        f"{model.portfolio.describe(situation) or 'the one situation'} "
        f"({code.cases[code.groups[state].start].state.name}, β = {sweep.beta[state, situation]:.3f})"
        for state, situation in zip(*np.unravel_index(order[:8], sweep.beta.shape), strict=True)
    ]
    more = f"; and {order.size - 8:,} more" if order.size > 8 else ""
    factors = listed(f"{name} = {value:.4g}" for name, value in zip(code.names, sweep.factors, strict=True))
    raise model.error(
        "calibration.beta_min",
        f"no factors {where} give β ≥ {goal.floor:g} everywhere. At best, with {factors}, these stay under it: "
        f"{'; '.join(rows)}{more}. Lower `beta_min`, {way_out}, or give these situations a factor of their own.",
    )
