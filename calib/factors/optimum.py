"""The factors with the least penalty.

Each round minimises the penalty that the last sweep predicts (SLSQP, with exact gradients) and sweeps
again there, until the factors stay put. Rules that take turns to govern put kinks and further minima in
the penalty, so the prediction is then also minimised from a spread of other starts.
"""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, floats
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.objective import FLOOR_TOLERANCE, Objective
from calib.factors.penalties import PENALTIES
from calib.progress import track

_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Optimum:
    sweep: PortfolioEvaluation
    settled: bool
    blocked: PortfolioEvaluation | None = None
    """A sweep with rows that have no answer, if such rows stopped the search."""


def optimise(start: PortfolioEvaluation, objective: Objective) -> Optimum:
    found = descend(start, objective, np.clip(start.factors, objective.lower, objective.upper))
    if has_kinks(start) or objective.rank(found.sweep.beta)[0] > 0:
        for _ in range(3):
            better = _best_of_many(found.sweep, objective)
            other = None if better is None else descend(found.sweep, objective, better)
            if other is None or objective.rank(other.sweep.beta) >= objective.rank(found.sweep.beta):
                break
            found = other
    return found


def descend(
    sweep: PortfolioEvaluation, objective: Objective, start: FloatArray, free: BoolArray | None = None
) -> Optimum:
    """The nearest minimum of the true penalty, moving only the ``free`` factors."""
    code = sweep.problem
    exact = code.settings.method == "form" and all(case.call_log is None for case in code.cases)
    tolerance = 1e-6 if exact else 5e-5
    reach, last, blocked, before = np.inf, np.inf, None, sweep.factors
    for round_ in track("Calibration", range(_ROUNDS)):
        room = np.where(True if free is None else free, reach * objective.scale, 0)
        lower, upper = np.maximum(objective.lower, start - room), np.minimum(objective.upper, start + room)
        factors = minimise_prediction(sweep, objective, start, lower, upper)
        move = float(np.max(np.abs(factors - sweep.factors) / objective.scale))
        if move == 0:
            return Optimum(sweep, True)
        trial = code.evaluate(factors, sweep)
        if (np.isfinite(trial.beta) != objective.counts).any() or trial.failed.any():
            blocked, reach = trial, min(move, reach) / 2
        else:
            if move < tolerance and move < reach / 2:
                return Optimum(trial, True)
            if round_ > 2 and move > 0.7 * last and np.dot(factors - sweep.factors, sweep.factors - before) < 0:
                reach = move / 2  # The prediction overshoots, back and forth.
            before, sweep, start, last = sweep.factors, trial, factors, move
        if reach < tolerance:
            return Optimum(sweep, blocked is None, blocked)
    return Optimum(sweep, False, blocked)


def minimise_prediction(
    sweep: PortfolioEvaluation, objective: Objective, start: FloatArray, lower: FloatArray, upper: FloatArray
) -> FloatArray:
    """A local minimum of the predicted penalty. If the floor cannot be met, the least shortfall."""
    if not (lower < upper).any():
        return start
    found = _minimise(sweep, objective, start, lower, upper)
    # The penalty on P_f is flat far above the target, where a search stalls. That on log P_f leads it back.
    if objective.penalty != PENALTIES["pf"] or not (sweep.predict(found[None]) > objective.target + 0.5).any():
        return found
    guide = _minimise(sweep, replace(objective, penalty=PENALTIES["log_pf"]), found, lower, upper)
    other = _minimise(sweep, objective, guide, lower, upper)
    at_found, at_other = sweep.predict(floats([found, other]))
    shortfall, value = objective.rank(at_found)
    return other if objective.rank(at_other) < (shortfall, value * (1 - 1e-4) - 1e-13 * objective.unit) else found


def _minimise(
    sweep: PortfolioEvaluation, objective: Objective, start: FloatArray, lower: FloatArray, upper: FloatArray
) -> FloatArray:
    watched = np.zeros(0, dtype=np.intp)
    price = 100.0
    for _ in range(12):
        if objective.floor is not None:  # Only the lowest rows can hold the optimum back.
            lowest = np.argsort(np.where(objective.counts, sweep.predict(start[None])[0], np.inf), axis=None)
            watched = np.union1d(watched, lowest[: min(10 * start.size + 10, int(objective.counts.sum()))])
        start = _slsqp(sweep, objective, start, lower, upper, watched, price)
        if objective.floor is None:
            break
        beta = sweep.predict(start[None])[0]
        if not objective.shortfall(beta) > FLOOR_TOLERANCE / 10:
            break
        if beta.argmin() in watched:  # The search knew of the lowest row, so its shortfall was too cheap.
            price *= 100
            if price > 1e6:
                break
    return start


def _slsqp(
    sweep: PortfolioEvaluation,
    objective: Objective,
    start: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    watched: IntArray,
    price: float,
) -> FloatArray:
    """The last unknown is the shortfall under the floor, which costs ``price``; so a solution always exists."""
    from scipy.optimize import minimize

    scale, cache = objective.scale, dict[bytes, tuple[FloatArray, FloatArray]]()

    def predicted(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        if (key := x[:-1].tobytes()) not in cache:
            cache.clear()
            cache[key] = sweep.predict_with_slopes(np.clip(x[:-1] * scale, lower, upper))
        return cache[key]

    x = np.append(start / scale, 0.0)
    first = predicted(x)[0]
    x[-1] = np.nan_to_num(objective.shortfall(first))
    # In this unit the penalty's curvature is near 1, which is what SLSQP assumes at first.
    unit = 20 * max(objective.unit, float(np.nan_to_num(objective.value(first))))
    # At a kink SLSQP may end on a worse point than one that it passed.
    least_cost, best = np.inf, x[:-1]

    def cost_and_gradient(x: FloatArray) -> tuple[float, FloatArray]:
        nonlocal least_cost, best
        beta, slopes = predicted(x)
        value = float(objective.value(beta)) / unit
        if not value < 1e30:  # The rules cannot be met, so the line search must turn back.
            return 1e30, np.zeros(x.size)
        cost = value + price * float(objective.shortfall(beta))
        if cost < least_cost:
            least_cost, best = cost, x[:-1].copy()
        return value + price * x[-1], np.append(objective.gradient(beta, slopes) * scale / unit, price)

    def clearance(x: FloatArray) -> FloatArray:
        return floats(np.nan_to_num(predicted(x)[0].ravel()[watched], nan=-100) + x[-1] - objective.floor)

    def clearance_slopes(x: FloatArray) -> FloatArray:
        slopes = np.nan_to_num(predicted(x)[1].reshape(scale.size, -1)[:, watched].T) * scale
        return np.column_stack([slopes, np.ones(watched.size)])

    minimize(
        cost_and_gradient,
        x,
        jac=True,
        method="SLSQP",
        bounds=[*zip(lower / scale, upper / scale, strict=True), (0, np.inf if watched.size else 0)],
        constraints={"type": "ineq", "fun": clearance, "jac": clearance_slopes} if watched.size else (),
        options={"ftol": 1e-15, "maxiter": 200},
    )
    factors: FloatArray = np.clip(best * scale, lower, upper)
    for bound in (lower, upper):
        factors = np.where(np.abs(factors - bound) < 1e-9 * scale, bound, factors)
    return factors


def has_kinks(sweep: PortfolioEvaluation) -> bool:
    model, code = sweep.batch.model, sweep.problem
    names = (*code.factor_names, model.design.parameter)
    branches = any(model.compiler.pieces(rule.margin, names) for rule in model.rules)
    return len(model.rules) > 1 or branches or len(code.cases) > len(code.groups)


def _best_of_many(sweep: PortfolioEvaluation, objective: Objective) -> FloatArray | None:
    """Factors that the sweep predicts to be better than its own, if any start leads to such."""
    generator, count = np.random.default_rng(0), objective.today.size
    reach = np.maximum(objective.scale, 1)  # A ψ₀ that is small today may be best anywhere up to 1.
    lower = np.maximum(objective.lower, np.minimum(objective.today, sweep.factors) - reach)
    upper = np.minimum(objective.upper, np.maximum(objective.today, sweep.factors) + reach)
    spread = generator.uniform(lower, upper, (max(32 * count, min(1024 * count, 2**17 // sweep.beta.size)), count))
    order = np.argsort(objective.value(sweep.predict(spread)))
    sizes = np.repeat([0.01, 0.03, 0.1, 0.2], count)[:, None] * objective.scale
    nearby = np.clip(sweep.factors + sizes * generator.standard_normal(sizes.shape), objective.lower, objective.upper)
    # A rule that governs nowhere has no slope to follow. One factor at an end of its range may bring it in.
    extremes = [np.where(alone, end, sweep.factors) for alone in np.eye(count, dtype=bool) for end in (lower, upper)]
    starts = [*spread[order[: 2 + 2 * count]], *spread[:count], *nearby, *extremes]
    ends = floats(
        [
            minimise_prediction(sweep, objective, start, objective.lower, objective.upper)
            for start in track("Other starts", starts)
        ]
    )
    ranks = [objective.rank(beta) for beta in sweep.predict(ends)]
    shortfall, value = objective.rank(sweep.beta)
    return (
        ends[ranks.index(min(ranks))]
        if min(ranks) < (shortfall, value - 1e-7 * value - 1e-13 * objective.unit)
        else None
    )
